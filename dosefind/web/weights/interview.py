"""The interview on weights: naming the toxicities, answering, and using the panels' weights."""

from collections.abc import Mapping

from shiny import Inputs, ui

from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.errors import InputError
from dosefind.examples import example_design
from dosefind.files.rows import Problems
from dosefind.toxicity.elicitation import gives, pooled
from dosefind.toxicity.implied_dlts import with_missing_targets
from dosefind.toxicity.interview import Interview, Question, TypeAnswers
from dosefind.toxicity.preview import Preview
from dosefind.toxicity.types import DEFAULT_DLT_GRADE, Toxicity, check_distinct, name_key
from dosefind.web.weights import questions
from dosefind.web.weights.meaning import weights_table
from dosefind.web.weights.progress import (
    INTERVIEW,
    PANELS,
    TARGET,
    TOXICITIES,
    TYPED,
    Place,
    Progress,
    as_action,
    has_targets,
)
from dosefind.web.weights.screen import GRADE_NAMES, footer, heading, onward, quiet
from dosefind.web.widgets.forms import box, button, choice, form
from dosefind.web.widgets.page_parts import html_table
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel
from dosefind.wording import counted


def toxicities_screen(interview: Interview, is_example: bool) -> ui.Tag:
    def dlt_grade(key: str, label: str, grade: int) -> ui.Tag:
        return choice(key, f"{label}: DLT from", GRADE_NAMES, grade)

    rows = [
        [
            box(f"name {at}", f"Name of type {at + 1}", one.name, size="wide"),
            dlt_grade(f"dlt {at}", f"Type {at + 1}", one.dlt_grade),
            quiet(f"remove {at}", "Remove", f"Remove type {at + 1}"),
        ]
        for at, one in enumerate(interview.toxicities)
    ]
    prompt = "Another toxicity" if rows else "Such as neuropathy"
    rows.append(
        [
            box("name new", "New toxicity", size="wide", placeholder=prompt, data_enter="add"),
            dlt_grade("dlt new", "New toxicity", DEFAULT_DLT_GRADE),
            button("add", "Add"),
        ]
    )
    hint = "Name those that the trial will grade in every patient, and say when each is a DLT."
    example = ui.p(
        "These two, and the weights beside them, are a worked example. Answer the questions to "
        "weigh them yourself, or replace them with your own.",
        class_="scene",
    )
    return form(
        "toxicities",
        heading("Which toxicities matter in this trial?", hint),
        html_table(["Toxicity", "Dose-limiting (DLT) from", ""], rows).add_class("listing"),
        example if is_example else None,
        footer(None, onward("next", "Next: score them"), note="Answers are kept as you go"),
        live=True,
    )


def panels_screen(interview: Interview, is_in_use: bool) -> ui.Tag:
    rows = []
    for at, one in enumerate(interview.panels):
        left, name = len(one.open_questions), interview.panel_name(at)
        label = "Continue" if left else "Change answers"
        rows.append(
            [
                box(
                    f"name {at}", f"Name of panel {at + 1}", one.name, size="wide", placeholder=name
                ),
                f"{counted(left, 'question')} to go" if left else "Finished",
                quiet(f"ask {at}", label, f"{label}: panel {at + 1}"),
                quiet(f"remove {at}", "Remove", f"Remove panel {at + 1}"),
            ]
        )
    hint = "Each panel of clinicians answers on its own, and their weights are averaged."
    return form(
        "panels",
        heading("Does another panel want to answer?", hint),
        html_table(["Panel", "Answers", "", ""], rows).add_class("listing"),
        ui.p(button("add", "Add a panel")),
        ui.output_ui("compared"),
        footer(
            button("back", "Back"),
            onward("use", "Next: the target" if is_in_use else "Use these weights"),
            note="These weights are in use" if is_in_use else None,
        ),
        live=True,
    )


def carried_toxicities(design: Design, interview: Interview, is_blank: bool) -> list[Toxicity]:
    """The interview's list, with what the design knows of each type of the same name."""
    known = {} if is_blank else {name_key(one.name): one for one in design.toxicities}
    return [
        known.get(name_key(one.name), one).replace(name=one.name, dlt_grade=one.dlt_grade)
        for one in interview.toxicities
    ]


def with_new_names(design: Design, names: Mapping[str, str]) -> Design:
    """A type whose weights came from answers keeps them under a new name, and so all else too.

    To type over a name with no answers, such as the example's, is to replace that toxicity.
    """
    panels = design.weighted.elicitation if design.weighted else ()
    answered = design.toxicities[: len(panels[0].types)] if panels else ()
    new_names = {name_key(old): new for old, new in names.items()}
    toxicities = list(design.toxicities)
    for at, one in enumerate(answered):
        toxicities[at] = one.replace(name=new_names.get(name_key(one.name), one.name))
    try:
        check_distinct([one.name for one in toxicities])
    except ValueError:
        return design  # the name is that of a type which only the interview has dropped so far
    return design.with_toxicities(toxicities)


def with_answers(design: GradedDesign, interview: Interview, is_blank: bool) -> GradedDesign:
    """Targets that the user chose are kept. With new weights, others give the wanted DLT rate."""
    panels, carried = interview.finished(), carried_toxicities(design, interview, is_blank)
    usual = (example_design(), design.with_targets_for(design.dlt_target))
    unchosen = {None, *(one.toxicities[0].target for one in usual)}
    # On the design's own scale, which is that of CRM-MC's thresholds.
    total = sum(sum(one.weights or ()) for one in design.toxicities)
    rows = (pooled(panels)[0] * total).tolist()
    weighed = [one.replace(weights=row) for one, row in zip(carried, rows, strict=True)]
    toxicities = with_missing_targets(weighed, design.dlt_target)
    new = design.replace(toxicities=toxicities, elicitation=panels)
    has_new_weights = is_blank or not gives(panels, design.scale.weights)
    if has_new_weights and unchosen.issuperset(one.target for one in carried):
        return new.with_targets_for(design.dlt_target)
    return new


def listed_as_typed(interview: Interview, action: str, values: Values) -> Interview:
    keys: list[int | str] = [at for at in range(len(interview.names)) if action != f"remove {at}"]
    if action == "add" or (action == "next" and values["name new"].strip()):
        keys.append("new")
    problems, toxicities = Problems(), []
    for key in keys:
        with problems.noted(f"Type {key + 1}, " if isinstance(key, int) else "New toxicity, "):
            if not values[f"name {key}"].strip():
                raise InputError("name: type one, such as Neuropathy.")
            fields = {"name": values[f"name {key}"], "dlt_grade": values[f"dlt {key}"]}
            toxicities.append(Toxicity.parse(fields))
    problems.raise_any()
    were = [key if isinstance(key, int) else None for key in keys]
    return interview.with_toxicities(toxicities, were)


def interview_server(input: Inputs, progress: Progress, outcome: Outcome) -> None:
    _toxicities_server(input, progress, outcome)
    _question_server(input, progress, outcome)
    _panels_server(input, progress, outcome)


def _toxicities_server(input: Inputs, progress: Progress, outcome: Outcome) -> None:
    workspace = progress.workspace

    @outcome.of(input.toxicities)
    def name_toxicities(action: str, values: Values) -> None:
        old, design = progress.interview(), workspace.design()
        if sum(key.startswith("name") for key in values) != len(old.names) + 1:
            return  # a second click on a list that has changed
        new = listed_as_typed(old, action, values)
        if action.startswith("remove"):
            workspace.undoable(f"Removed {old.names[int(action.split()[1])]}")
        kept = [name for at, name in enumerate(old.names) if action != f"remove {at}"]
        renamed = with_new_names(design, dict(zip(kept, new.names, strict=False)))
        if renamed != design and not progress.is_blank():
            workspace.edit(renamed)
            old, design = progress.interview(), renamed
        if progress.pending() or new.names != old.names:
            progress.change(new)
        elif new != old:  # a DLT grade alone, which no weight depends on
            workspace.edit(design.with_toxicities(carried_toxicities(design, new, False)))
        if action == "next":
            if not new.names:
                raise InputError("Name at least one toxicity first.")
            progress.go(progress.places()[1])
        elif action != "edit":
            progress.redraw()


def _question_server(input: Inputs, progress: Progress, outcome: Outcome) -> None:
    def count_in_view() -> tuple[Toxicity, TypeAnswers, int]:
        place, interview = progress.place(), progress.interview()
        at, question = needed(None if isinstance(place, str) else place)
        needed(question.about == "count")
        answers = interview.panels[at].types[question.kind]
        return interview.toxicities[question.kind], answers, question.number

    @panel
    def scene() -> ui.Tag:
        return questions.scene(*count_in_view())

    @panel
    def reading() -> ui.Tag:
        return ui.p(questions.reading(*count_in_view()[1:]), class_="reading")

    @outcome.of(input.question)
    def answer(action: str, values: Values) -> None:
        place, interview = progress.place(), progress.interview()
        if isinstance(place, str) or values["place"] != as_action(place):
            return  # a second click on a question that has gone
        at, question = place
        old = new = interview.panels[at]
        try:
            new = questions.answered(old, question, values)
        except InputError:
            if action != "back":
                raise
        if question.about == "reference" and new.types != old.types:
            progress.workspace.undoable("Changed the toxicity that the others follow")
        progress.change(interview.with_panel(at, new))
        first_count = Question("count", question.kind, new.types[question.kind].compared_grades[0])
        if new.types[question.kind].reference_grade != old.types[question.kind].reference_grade:
            progress.go((at, first_count))
        elif action == "back":
            progress.go(_beside(progress, place, -1))
        elif action == "next":
            if not new.has_answered(question):
                is_score = question.about == "score"
                raise InputError("Score each toxicity first." if is_score else "Answer this first.")
            progress.carry_on()
            progress.go(_beside(progress, place, 1))


def _beside(progress: Progress, place: Place, step: int) -> Place:
    """The next or the last screen. A panel's questions end at the list of panels."""
    places = progress.places()
    found = places[places.index(place) + step]
    return PANELS if not isinstance(found, str) and found[0] != place[0] else found


def _panels_server(input: Inputs, progress: Progress, outcome: Outcome) -> None:
    workspace = progress.workspace

    @panel
    def compared() -> ui.TagChild:
        interview = progress.interview()
        if not (done := interview.finished_panels):
            return None
        caption = "The weights from these answers"
        if len(done) > 1:
            caption = f"The mean of {len(done)} panels' weights, with the lowest and highest"
        return weights_table(Preview.of_answers(interview.toxicities, done), caption)

    @outcome.of(input.panels)
    def act(action: str, values: Values) -> str | None:
        interview = progress.interview()
        if len(values) != len(interview.panels):
            return None  # a second click on a list that has changed
        for at, one in enumerate(interview.panels):
            interview = interview.with_panel(
                at, one.replace(name=values[f"name {at}"].strip() or None)
            )
        progress.change(interview)
        verb, _, number = action.partition(" ")
        if verb == "use":
            return use_weights(interview)
        if verb == "back":
            progress.go(progress.places()[-2])
        elif verb == "remove":
            workspace.undoable(f"Removed {interview.panel_name(int(number))}")
            progress.change(interview.without_panel(int(number)))
            progress.redraw()
        elif verb in ("add", "ask"):
            if verb == "add":
                progress.change(interview := interview.with_another_panel())
            at = int(number or len(interview.panels) - 1)
            asked = interview.panels[at].open_questions or interview.panels[at].questions
            progress.go((at, asked[0]) if asked else TOXICITIES)
        return None

    def use_weights(interview: Interview) -> str | None:
        design = needed(workspace.design().weighted)
        if interview.is_complete and not progress.pending():
            progress.go(TARGET)
            return None
        new = with_answers(design, interview, progress.is_blank())
        if not progress.is_blank():
            workspace.undoable("Replaced the design's weights")
        workspace.load(new)
        progress.finish(INTERVIEW, TYPED)
        progress.go(TARGET)
        said = "The design now has these weights, and keeps the answers."
        return f"{said} Now check its targets." if has_targets(new) else said
