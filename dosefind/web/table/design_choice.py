"""The menu of designs, and what carries over from one design to another."""

from contextlib import suppress
from typing import Any

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.designs.base import Design
from dosefind.designs.counterpart import SHARED_SETTINGS, counterpart, key_of_dlt_target
from dosefind.designs.registry import DESIGNS, MENU, design_to_dict
from dosefind.errors import InputError
from dosefind.examples import example_design
from dosefind.web.state.workspace import Workspace
from dosefind.web.widgets.forms import choice, form, labelled
from dosefind.web.widgets.page_parts import notice, read_only_if
from dosefind.web.widgets.reactions import Outcome, Values, panel

_USUAL_WINDOW = {"window": 28, "window_unit": "days"}


@module.ui
def design_choice_ui() -> ui.TagList:
    return ui.TagList(ui.output_ui("chooser"), ui.output_ui("outcome"))


@module.server
def design_choice_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace
) -> None:
    @panel
    def chooser() -> ui.TagChild:
        menu = choice("design", "Design", MENU, workspace.design_for_form().key)
        return read_only_if(workspace.is_locked, form("choose", labelled(menu), live=True))

    @Outcome("outcome").of(input.choose)
    def choose(action: str, values: Values) -> ui.TagChild:
        old, key = workspace.design(), values["design"]
        workspace.remember(f"last {old.key}", design_to_dict(old))
        try:
            new = switched(old, key, workspace.recall(f"last {key}") or {})
        except InputError:
            workspace.load(old)  # puts the menu back
            raise
        if new.toxicities != old.toxicities and old.toxicities:
            workspace.undoable(f"Changed the design to {new.label}, with other toxicities")
        workspace.load(new)
        if new.window and not old.window:
            return notice(f"The window is set to {new.window:g} {new.time_unit}. Check it.")
        return None


def switched(design: Design, key: str, last: dict[str, Any]) -> Design:
    """The other design with this one's shared settings, and its own as they `last` were."""
    kind = DESIGNS[key]
    needs: dict[str, Any] = {}
    if kind.treats_on_arrival and not design.window:
        needs |= _USUAL_WINDOW
    if kind.needed_of_each_type:
        given = [getattr(t, name) for t in design.toxicities for name in kind.needed_of_each_type]
        last_weights = [tuple(t["weights"] or ()) for t in last.get("toxicities", ())]
        if not given or None in given:
            needs |= {"toxicities": example_design().toxicities, "elicitation": ()}
        elif not design.weighted and last_weights == [t.weights for t in design.toxicities]:
            needs["elicitation"] = last["elicitation"]
        if not design.weighted and "cohort_answers" in last:
            needs["cohort_answers"] = last["cohort_answers"]
    starting = kind.starting_settings(design.target_dlt_rate)
    own = _still_valid(last, kind, design)
    with suppress(InputError):  # its last settings may not fit this trial
        return counterpart(design, key, **starting | own, **needs)
    return counterpart(design, key, **starting, **needs)


def _still_valid(last: dict[str, Any], kind: type[Design], design: Design) -> dict[str, Any]:
    """A design's own settings, less those chosen for a target or doses that have since changed."""
    outdated, target = set(SHARED_SETTINGS), key_of_dlt_target(kind)
    if last.get(target) != design.target_dlt_rate:
        outdated |= {target, "interval"}
    if last.get("doses") != design_to_dict(design)["doses"]:
        outdated |= {*kind.settings_tied_to("each dose"), *kind.settings_tied_to("a level")}
    return {
        name: value
        for name, value in last.items()
        if name in kind.model_fields and name not in outdated
    }
