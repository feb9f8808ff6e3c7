"""Choosing, saving and opening the design that every tab shares."""

from contextlib import suppress
from functools import partial
from typing import Any

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.designs.base import Design
from dosefind.designs.counterpart import SHARED_SETTINGS, counterpart
from dosefind.designs.registry import DESIGNS, MENU, design_to_dict
from dosefind.errors import InputError
from dosefind.examples import example_design
from dosefind.files.design_file import read_design, write_design
from dosefind.web.state.workspace import Workspace
from dosefind.web.widgets.forms import button, choice, form, row
from dosefind.web.widgets.page_parts import download_button, notice
from dosefind.web.widgets.reactions import Outcome, Values, download, panel
from dosefind.web.widgets.uploads import read_upload

_USUAL_WINDOW = {"window": 28, "window_unit": "days"}


@module.ui
def design_bar_ui() -> ui.Tag:
    opener = ui.input_file(
        "file",
        ui.span("Design file", class_="visually-hidden"),
        button_label="Open design",
        accept=".json",
    )
    return ui.div(
        row(ui.output_ui("chooser"), download_button("save", "Save design"), opener),
        ui.output_ui("outcome"),
        class_="design-bar",
    )


@module.server
def design_bar_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace
) -> None:
    outcome = Outcome("outcome")
    download("save", "design.json", lambda: partial(write_design, workspace.design()))

    @panel
    def chooser() -> ui.Tag:
        menu = choice("design", "Design", MENU, workspace.design_for_form().key)
        return form("choose", row(menu, button("reset", "Reset to the example")), live=True)

    @outcome.of(input.choose)
    def choose(action: str, values: Values) -> ui.TagChild:
        old = workspace.design()
        try:
            new = example_design() if action == "reset" else _switched(workspace, values["design"])
        except InputError:
            workspace.load(old)  # puts the menu back
            raise
        workspace.load(new)
        if new.window and not old.window:
            return notice(
                f"The window is set to {new.window:g} {new.time_unit}. Check it under Decision "
                "table."
            )
        return None

    @outcome.after(input.file)
    def open_design() -> None:
        workspace.load(read_design(read_upload(input.file())))


def _switched(workspace: Workspace, key: str) -> Design:
    """The other design with this one's shared settings, and its own as they last were."""
    design, kind = workspace.design(), DESIGNS[key]
    workspace.remember(f"last {design.key}", design_to_dict(design))
    last: dict[str, Any] = workspace.recall(f"last {key}") or {}
    needs: dict[str, Any] = {}
    if kind.treats_on_arrival and not design.window:
        needs = _USUAL_WINDOW.copy()
    if kind.needed_of_each_type:
        given = [getattr(t, name) for t in design.toxicities for name in kind.needed_of_each_type]
        last_weights = [tuple(t["weights"] or ()) for t in last.get("toxicities", ())]
        if not given or None in given:
            needs = {"toxicities": example_design().toxicities, "elicitation": ()}
        elif not design.weighted and last_weights == [t.weights for t in design.toxicities]:
            needs = {"elicitation": last["elicitation"]}
        if not design.weighted and "cohort_answers" in last:
            needs["cohort_answers"] = last["cohort_answers"]
    starting = kind.starting_settings(design.target_dlt_rate)
    own = {k: v for k, v in last.items() if k in kind.model_fields and k not in SHARED_SETTINGS}
    with suppress(InputError):  # its last settings may not fit these doses
        return counterpart(design, key, **starting | own, **needs)
    return counterpart(design, key, **starting, **needs)
