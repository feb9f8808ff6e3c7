"""The home page."""

from datetime import date
from typing import Any

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.designs.registry import design_from_dict
from dosefind.errors import InputError
from dosefind.record.roles import Role
from dosefind.storage.drafts import Draft
from dosefind.storage.trial_file import read_trial
from dosefind.web.home.opening import example_address, open_design_file
from dosefind.web.home.trial_list import listed_trials, trials_in_words, trials_table, when_in_words
from dosefind.web.state.place import BLANK, EXAMPLE, Place
from dosefind.web.state.visit import Visit
from dosefind.web.widgets.forms import button, form
from dosefind.web.widgets.page_parts import explain, file_input, folded, menu
from dosefind.web.widgets.reactions import Outcome, Values, panel
from dosefind.web.widgets.signs import grade_tile, icon, move_badge
from dosefind.web.widgets.uploads import read_upload
from dosefind.wording import counted

_MOST_DRAFTS_IN_VIEW = 5


def _bars(*bars: tuple[int, str]) -> ui.TagList:
    return ui.TagList(
        *(ui.tags.i(style=f"height:{h}px;background:var(--{hue})") for h, hue in bars)
    )


def _way_in(picture: ui.TagChild, title: str, about: str) -> list[ui.Tag]:
    return [
        ui.span(picture, class_="picture", aria_hidden="true"),
        ui.span(title, icon("next"), class_="name"),
        ui.span(about),
    ]


def _ways_in() -> ui.Tag:
    cohort = [*map(grade_tile, (1, 2, 2)), icon("next"), move_badge("escalate")]
    weights = _bars((4, "g1"), (14, "g2"), (21, "g3"), (52, "g4"))
    picks = _bars((2, "bar-soft"), (8, "bar-soft"), (52, "brand"), (10, "de-escalate"))
    explore = "Follow a trial of made-up patients, and see why each dose was chosen."
    design = "Weigh the toxicities by interview, set the doses, and print the scorecard."
    simulate = "See how often a design finds the right dose, and compare it with others."
    return form(
        "example",
        ui.tags.button(
            *_way_in(cohort, "Explore the example", explore), type="button", data_action="open"
        ),
        ui.a(
            *_way_in(weights, "Design a trial", design), href=Place(draft=BLANK).address("weights")
        ),
        ui.a(
            *_way_in(picks, "Simulate", simulate), href=Place(draft=EXAMPLE).address("simulation")
        ),
    ).add_class("ways-in")


@module.ui
def home_ui() -> ui.TagList:
    def heading(title: str, *rest: ui.TagChild) -> ui.Tag:
        return ui.div(ui.h2(title, class_="title"), *rest, class_="line home-heading")

    opener = ui.input_file(
        "design",
        ui.span("Design file", class_="visually-hidden"),
        button_label="Open a design file",
        accept=".json",
    )
    return ui.TagList(
        heading("Trials", ui.output_ui("needs"), ui.div(ui.output_ui("new_trial"), class_="end")),
        ui.tags.section(ui.output_ui("trials"), class_="card sheet"),
        ui.output_ui("outcome"),
        ui.div(
            ui.div(
                heading("Draft designs", ui.div(opener, class_="end opener")),
                ui.tags.section(ui.output_ui("drafts"), class_="card sheet"),
            ),
            ui.div(heading("Start"), _ways_in()),
            class_="home-lower",
        ),
    )


def _in_short(design_as_stored: Any, unfinished: Any) -> str:
    if unfinished:
        return " ".join(unfinished.values())
    try:
        design = design_from_dict(design_as_stored)
    except InputError as error:
        return error.problems[0]
    parts = [
        design.name,
        counted(design.dose_count, "dose"),
        counted(design.max_patients, "patient"),
    ]
    if design.toxicities:
        parts.insert(1, counted(len(design.toxicities), "toxicity", "toxicities"))
    return " · ".join(parts)


def _draft_line(draft: Draft, about: str, end: ui.TagChild = None) -> ui.Tag:
    name = ui.a(draft.name, href=Place(draft=draft.id).address("weights"))
    changed = when_in_words(date.fromisoformat(draft.changed_at[:10]))
    return ui.div(
        icon("pencil"),
        ui.div(ui.tags.b(draft.name) if draft.is_deleted else name, ui.tags.small(about)),
        ui.tags.small(f"Changed {changed}", ui.br(), f"by {draft.changed_by}", class_="end"),
        end,
        class_="draft",
    )


@module.server
def home_server(input: Inputs, output: Outputs, session: Session, visit: Visit) -> None:
    shared, outcome = visit.shared, Outcome("outcome")
    listing = listed_trials(visit)

    @panel
    def needs() -> ui.Tag:
        lines, is_whole = listing()
        return ui.span(trials_in_words(lines) if is_whole else "Checking the older trials…")

    @panel
    def trials() -> ui.TagChild:
        if not (names := visit.trials()):
            return ui.p("You have no trial yet. Explore the example, or design one.", class_="none")
        lines, is_whole = listing()
        shown = {line.id for line in lines}
        older = [
            ui.tags.li(ui.a(name, href=Place(trial=trial).address("conduct")))
            for trial, name in names.items()
            if trial not in shown
        ]
        state = "none suspended or waiting for a decision" if is_whole else "still being checked"
        more = folded(f"{counted(len(older), 'older trial')}: {state}", ui.tags.ul(*older))
        return ui.TagList(trials_table(lines, visit), more if older else None)

    @panel
    def new_trial() -> ui.TagChild:
        if not visit.account.may_create_trials:
            return None

        def item(text: str, place: Place, tab: str) -> ui.Tag:
            return ui.a(ui.span(text), href=place.address(tab), class_="dropdown-item")

        live = [draft for draft in visit.drafts().values() if not draft.is_deleted]
        moved = [ui.hr(), file_input("trial", "Take in a trial from another server (JSON)")]
        return menu(
            [icon("plus"), "New trial"],
            *(
                item(f"From {d.name}", Place(draft=d.id), "conduct")
                for d in live[:_MOST_DRAFTS_IN_VIEW]
            ),
            item("From the example design", Place(draft=EXAMPLE), "conduct"),
            item("From a blank start", Place(draft=BLANK), "weights"),
            moved if visit.account.may(Role.ADMINISTRATOR) else None,
            stays_open=True,
        )

    @panel
    def drafts() -> ui.TagList:
        everyone = list(visit.drafts().values())
        live = [draft for draft in everyone if not draft.is_deleted]
        in_view = [draft.id for draft in live[:_MOST_DRAFTS_IN_VIEW]]
        designs = shared.drafts.item_of_each(in_view, "design")
        unfinished = shared.drafts.item_of_each(in_view, "unfinished")
        first = [
            _draft_line(draft, _in_short(designs.get(draft.id), unfinished.get(draft.id)))
            for draft in live[:_MOST_DRAFTS_IN_VIEW]
        ]
        rest = [_draft_line(draft, "") for draft in live[_MOST_DRAFTS_IN_VIEW:]]
        deleted = [
            _draft_line(draft, "", button(str(draft.id), "Bring back"))
            for draft in everyone
            if draft.is_deleted
        ]
        return ui.TagList(
            *first or [ui.p("There is no draft yet.", class_="none")],
            folded(counted(len(rest), "older draft"), *rest) if rest else None,
            folded(counted(len(deleted), "deleted draft"), form("revive", *deleted))
            if deleted
            else None,
            explain(
                "A draft is kept on the server from its first change, with its interview, "
                "scenarios and studies."
            ).add_class("ruled"),
        )

    @outcome.of(input.revive)
    def revive(action: str, values: Values) -> None:
        shared.drafts.set_deleted(int(action), visit.account, False)
        shared.refresh()

    @outcome.of(input.example)
    def explore(action: str, values: Values) -> None:
        visit.go_to(example_address(visit))

    @outcome.after(input.design)
    def open_design() -> None:
        open_design_file(visit, input.design())

    @outcome.after(input.trial)
    def take_in() -> None:
        visit.account.require(Role.ADMINISTRATOR)
        trial = shared.trials.adopt(read_trial(read_upload(input.trial())), visit.account)
        visit.go_to(Place(trial=trial).address("conduct"))
