"""The interview's questions on scores and grades, one to a screen, and how each is answered."""

from fractions import Fraction

from shiny import ui

from dosefind.errors import InputError
from dosefind.toxicity.interview import (
    EFFECTS,
    NO_CONCERN,
    Interview,
    PanelAnswers,
    Question,
    TypeAnswers,
)
from dosefind.toxicity.types import Toxicity
from dosefind.web.weights.progress import as_action
from dosefind.web.weights.screen import GRADE_NAMES, choices, footer, heading, onward, tile
from dosefind.web.widgets.forms import (
    as_typed,
    box,
    button,
    choice,
    form,
    hidden,
    labelled,
    typed_number,
)
from dosefind.web.widgets.reactions import Values
from dosefind.wording import in_sentence

_SEVERITY = {1: "Mild", 2: "Moderate", 3: "Severe", 4: "Life-threatening"}
_USUAL_COUNTS = (1, 1.5, 2, 3, 4, 6, 10)
_MOST_PATIENTS, _MOST_DRAWN = 1000, 12


def count_among_its_kind(panel: PanelAnswers, question: Question) -> tuple[int, int]:
    """Its number, and how many there are: the scores are counted apart from the grades."""
    alike = [q for q in panel.questions if (q.about == "score") == (question.about == "score")]
    return alike.index(question) + 1, len(alike)


def question_screen(interview: Interview, at: int, question: Question) -> ui.Tag:
    panel = interview.panels[at]
    number, total = count_among_its_kind(panel, question)
    draw = {"score": _score, "reference": _reference, "pattern": _pattern, "count": _count}
    title, hint, body = draw[question.about](interview, panel, question)
    counter = f"{interview.panel_name(at)} · Question {number} of {total}"
    return form(
        "question",
        hidden("place", as_action((at, question))),
        heading(title, hint, counter, number / total),
        body,
        footer(
            button("back", "Back"),
            onward("next", "Next question"),
            note="Answers are kept as you go",
        ),
        live=True,
    )


_Parts = tuple[str, str, ui.TagChild]


def _score(interview: Interview, panel: PanelAnswers, question: Question) -> _Parts:
    def scale(kind: int, name: str) -> ui.Tag:
        given = panel.types[kind].scores[question.number]
        scores = sorted({*range(1, 11), given or 1})  # a design file may hold a score such as 7.5
        options = {as_typed(score): as_typed(score) for score in scores}
        return ui.div(ui.tags.b(name), choices(f"score {kind}", name, options, as_typed(given)))

    hint = "From 1 (least) to 10 (most). The scores share the weight among the toxicities."
    if len(panel.types) == 1:
        hint = "From 1 (least) to 10 (most). The scores count only if you add a second toxicity."
    scales = [scale(kind, name) for kind, name in enumerate(interview.names)]
    title = f"How much does each toxicity harm {EFFECTS[question.number]}?"
    return title, hint, ui.div(*scales, class_="scales long" if len(scales) > 4 else "scales")


def _reference(interview: Interview, panel: PanelAnswers, question: Question) -> _Parts:
    title = "Which toxicity do you know best?"
    options = {str(kind): name for kind, name in enumerate(interview.names)}
    hint = "You will compare its grades first. The others can then follow its pattern."
    answer = choices("answer", title, options, as_typed(panel.reference))
    return title, hint, answer.add_class("listed")


def _pattern(interview: Interview, panel: PanelAnswers, question: Question) -> _Parts:
    first = panel.reference_type or 0
    name, reference = (in_sentence(interview.names[kind]) for kind in (question.kind, first))
    title = f"Do the grades of {name} compare as those of {reference} do?"
    answers, toxicity = panel.types[first], interview.toxicities[first]
    recalled = [
        ui.div(
            f"{as_typed(count)} × " if count else None,
            tile(toxicity, answers.pair(grade)[0]),
            [" = ", tile(toxicity, answers.pair(grade)[1])] if count else " is of no concern",
        )
        for grade in answers.compared_grades
        if (count := answers.count(grade)) is not None
    ]
    options = {"False": "Yes, the same pattern", "True": "No, it has its own"}
    given = as_typed(panel.types[question.kind].has_own_pattern)
    body = ui.TagList(
        ui.div(ui.p(f"You said of {reference}:"), *recalled, class_="scene recalled")
        if recalled
        else None,
        choices("answer", title, options, given),
    )
    return title, "Only the steps from grade to grade: your scores say how much it matters.", body


def _count(interview: Interview, panel: PanelAnswers, question: Question) -> _Parts:
    answers, grade = panel.types[question.kind], question.number
    milder, worse = answers.pair(grade)
    name = in_sentence(interview.names[question.kind])
    title = f"How many patients with grade {milder} {name} equal one with grade {worse}?"
    options = {as_typed(n): as_typed(n) for n in _USUAL_COUNTS if answers.allows(grade, n)}
    if answers.allows(grade, NO_CONCERN):
        options[as_typed(NO_CONCERN)] = "No concern"
    given = as_typed(answers.count(grade))
    other = box(
        "other",
        "Another number",
        None if given in options else given,
        placeholder="Other",
        inputmode="decimal",
    )
    anchor = choice("anchor", "Compare each grade with", GRADE_NAMES, answers.reference_grade)
    body = ui.TagList(
        ui.output_ui("scene"),
        ui.div(choices("answer", title, options, given), other, class_="counts-offered"),
        ui.div(ui.span("1 means just as bad"), ui.span(_limit(answers, grade)), class_="ends"),
        ui.div(ui.output_ui("reading"), aria_live="polite"),
        labelled(anchor).add_class("inline") if grade == answers.compared_grades[0] else None,
    )
    hint = "Think of separate patients. At what number would the two sides worry you equally?"
    return title, hint, body


def _limit(answers: TypeAnswers, grade: int) -> str | None:
    if not (other := answers.bounding_grade(grade)):
        return None
    if other < answers.reference_grade < grade:
        return None
    side = "Up to" if grade < answers.reference_grade else "At least"
    return f"{side} {as_typed(answers.count(other))}, your answer for grade {other}"


def scene(toxicity: Toxicity, answers: TypeAnswers, grade: int) -> ui.Tag:
    """The two sides of a count, as patients."""
    (milder, worse), count = answers.pair(grade), answers.count(grade)

    def side(tiles: ui.TagChild, words: str, shown: int) -> ui.Tag:
        severity = _SEVERITY[shown] + (" (a DLT)" if shown >= toxicity.dlt_grade else "")
        return ui.div(ui.div(tiles, class_="tiles"), ui.tags.b(words), ui.tags.small(severity))

    one = tile(toxicity, milder)
    tiles: list[ui.TagChild]
    if count is None:
        tiles, words = [one, ui.span("?", class_="part")], f"How many with grade {milder}?"
    elif count == NO_CONCERN:
        tiles, words = [one], f"Grade {milder} is of no concern"
    else:
        words = f"{_patients(count)} with grade {milder}"
        tiles = [one] * int(count) if count <= _MOST_DRAWN else [f"{as_typed(count)} × ", one]
        if count % 1 and count <= _MOST_DRAWN:
            style = f"--part: {count % 1:.0%}; --shade: var(--g{milder})"
            tiles.append(ui.span(class_="part", style=style))
    return ui.div(
        side(tiles, words, milder).add_class("many" if len(tiles) > 3 else ""),
        ui.span("≠" if count == NO_CONCERN else "=", class_="equals"),
        side(tile(toxicity, worse), f"1 patient with grade {worse}", worse),
        class_="scene balance",
    )


def _patients(count: float) -> str:
    return "1 patient" if count == 1 else f"{as_typed(count)} patients"


def reading(answers: TypeAnswers, grade: int) -> str | None:
    """The answer said back in whole patients, or why it no longer stands."""
    (milder, worse), count = answers.pair(grade), answers.count(grade)
    if count is None:
        return None
    if grade not in answers.known_weights:
        return _out_of_order(answers, grade, count)
    if count == NO_CONCERN:
        return f"So grade {milder} adds nothing to a patient's burden, however many have it."
    if count == 1:
        return f"So grade {milder} is just as bad as grade {worse}."
    whole = Fraction(count).limit_denominator(5)
    many, few = whole.as_integer_ratio() if abs(whole - count) < 0.005 else (count, 1)
    return f"So {_patients(many)} with grade {milder} weigh the same as {few} with grade {worse}."


def _out_of_order(answers: TypeAnswers, grade: int, count: float) -> str:
    milder, worse = answers.pair(grade)
    if count >= 1 or (count == NO_CONCERN and grade == milder):
        milder, worse = answers.bounding_grade(grade) or milder, grade
        advice = f"{_limit(answers, grade)}."
    else:
        advice = "Answer 1 or more."
    return f"{as_typed(count)} would make grade {milder} worse than grade {worse}. {advice}"


def answered(panel: PanelAnswers, question: Question, values: Values) -> PanelAnswers:
    """With what the screen holds. A field that is empty leaves its answer as it was."""
    kind, given = question.kind, values.get("answer")
    if question.about == "score":
        for kind, answers in enumerate(panel.types):
            typed = values.get(f"score {kind}")
            if typed and typed != as_typed(answers.scores[question.number]):
                panel = panel.with_score(kind, question.number, typed_number("Score", typed))
        return panel
    if question.about == "count":
        return panel.with_type(kind, _counted(panel.types[kind], question.number, values))
    if not given:
        return panel
    if question.about == "reference":
        return panel.with_reference(int(given))
    return panel.with_type(kind, panel.types[kind].replace(has_own_pattern=given == "True"))


def _counted(answers: TypeAnswers, grade: int, values: Values) -> TypeAnswers:
    if (anchor := int(values.get("anchor", answers.reference_grade))) != answers.reference_grade:
        return answers.replace(reference_grade=anchor)
    typed = values["other"].strip() or values.get("answer")
    if not typed or typed == as_typed(answers.count(grade)):  # which may have more digits
        return answers
    count = typed_number("Another number", typed)
    if not 0 <= count <= _MOST_PATIENTS:
        raise InputError(f"Another number: give one from 1 to {_MOST_PATIENTS} (got {count:g}).")
    if not answers.allows(grade, count):
        raise InputError(_out_of_order(answers, grade, count))
    return answers.with_count(grade, count)
