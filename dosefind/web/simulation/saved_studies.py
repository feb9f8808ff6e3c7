"""Studies that are kept under a name, with their set-up, scenarios and results."""

import secrets
from collections.abc import Callable
from typing import Any

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.errors import InputError
from dosefind.patients.follow_up import today
from dosefind.reports.simulation_verdict import verdict_on
from dosefind.validated import Model, Name
from dosefind.web.simulation.bench import Bench
from dosefind.web.simulation.runs import Read, Run, readable, recalled
from dosefind.web.widgets.forms import box, button, form, labelled, row
from dosefind.web.widgets.page_parts import explain, menu
from dosefind.web.widgets.reactions import Outcome, Values, panel

MOST_SAVED = 30
_MOST_MB = 20  # in all, as every version of the draft holds a copy
_LIST = "saved studies"


class Saved(Model):
    name: Name
    key: str
    """Under which the workspace remembers the study itself."""
    day: str
    headline: str
    size: int


def _listed(kept: Any) -> list[Saved]:
    return list(map(Saved.parse, kept))


@module.ui
def saved_studies_ui() -> ui.Tag:
    saving = form(
        "save", row(labelled(box("name", "Name for these results")), button("save", "Save"))
    )
    parts = saving, ui.output_ui("outcome"), ui.output_ui("listing")
    return menu("Saved studies", *parts, stays_open=True).add_class("saved-studies")


@module.server
def saved_studies_server(input: Inputs, output: Outputs, session: Session, bench: Bench) -> None:
    workspace, outcome, changes = bench.workspace, Outcome("outcome"), reactive.Value(0)

    def read(key: str, parse: Callable[[Any], Read]) -> Read | None:
        """A trial's studies are its team's, and a colleague may have saved one just now."""
        if (trial := workspace.place.trial) is None:
            return recalled(workspace, key, parse)
        drafts = workspace.shared.drafts
        if (draft := drafts.of_trial(trial)) is None:
            return None
        return readable(drafts.item_of_each([draft], key).get(draft), parse)

    def saved() -> list[Saved]:
        changes()
        return read(_LIST, _listed) or []

    def relist(studies: list[Saved]) -> None:
        workspace.remember(_LIST, [study.model_dump() for study in studies])
        workspace.stored()  # now, so that a refusal is told here
        changes.set(changes() + 1)

    @outcome.of(input.save)
    def save(action: str, values: Values) -> str:
        if not (run := bench.last()):
            raise InputError("There are no results to save yet. Press Run.")
        if not values["name"].strip():
            raise InputError("Name for these results: type a name.")
        study = Saved.parse(
            {
                "name": values["name"],
                "key": f"saved study {secrets.token_hex(4)}",
                "day": today().isoformat(),
                "headline": verdict_on(run.result).headline,
                "size": run.size,
            }
        )
        others = [other for other in saved() if other.name != study.name]
        if len(others) >= MOST_SAVED or sum(s.size for s in (study, *others)) > _MOST_MB * 10**6:
            raise InputError(
                f"At most {MOST_SAVED} studies, of {_MOST_MB} MB in all, are kept here. Remove "
                "one, or export this one's study file."
            )
        if namesake := next((other for other in saved() if other.name == study.name), None):
            workspace.undoable(f"Replaced the study “{study.name}”")
            study = study.replace(key=namesake.key)
        workspace.remember(study.key, run.kept)
        relist([study, *others])
        return f"Saved as “{study.name}”."

    @outcome.of(input.saved)
    def act(action: str, values: Values) -> str:
        verb, _, key = action.partition(" ")
        if not (study := next((study for study in saved() if study.key == key), None)):
            raise InputError("That study has been removed.")
        if verb == "remove":
            workspace.undoable(f"Removed the study “{study.name}”")
            workspace.remember(key, None)
            relist([other for other in saved() if other != study])
            return f"Removed “{study.name}”."
        if not (run := read(key, Run.from_kept)):
            raise InputError(f"“{study.name}” cannot be read by this version.")
        workspace.undoable(f"Opened “{study.name}” in place of the last results")
        bench.go_back_to(run)
        return f"Opened “{study.name}”."

    @panel
    def listing() -> ui.Tag:
        if not saved():
            return explain("A saved study keeps its results, set-up and scenarios on the server.")
        return form("saved", ui.tags.ul(*map(_item, saved()), class_="saved"))


def _item(study: Saved) -> ui.Tag:
    buttons = [button(f"{verb.lower()} {study.key}", verb) for verb in ("Open", "Remove")]
    for one in buttons:
        one.attrs.update(aria_label=f"{one.children[0]} {study.name}")
    about = ui.div(ui.strong(study.name), explain(f"{study.day}. {study.headline}."))
    return ui.tags.li(about, *buttons)
