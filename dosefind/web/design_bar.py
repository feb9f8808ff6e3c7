"""Choosing, saving and opening the design that every tab shares."""

from collections.abc import Iterator

from shiny import Inputs, reactive, render, ui

from dosefind.designs.base import Design
from dosefind.designs.registry import DESIGNS, design_from_dict, design_to_dict
from dosefind.examples import example_design
from dosefind.files.design_file import read_design, write_design
from dosefind.web.forms import button, choice, form, row
from dosefind.web.widgets import read_upload, reporting
from dosefind.web.workspace import Workspace

_CARRIED_OVER = ("doses", "sample_size", "cohort_size", "start_dose", "stop_at", "titration")


def design_bar_ui() -> ui.Tag:
    return ui.div(
        row(
            ui.output_ui("chooser"),
            ui.download_button("save_design", "Save design", class_="btn-outline-secondary"),
            ui.input_file("design_file", None, button_label="Open design", accept=".json"),
        ),
        ui.output_ui("bar_outcome"),
        class_="design-bar",
    )


def design_bar_server(input: Inputs, workspace: Workspace) -> None:
    outcome: reactive.Value[ui.TagChild] = reactive.Value(None)

    @render.ui
    def chooser() -> ui.Tag:
        design = workspace.design_for_form()
        labels = {key: kind.label for key, kind in DESIGNS.items()}
        menu = choice("design", "Design", labels, design.key).add_style("width: auto;")
        return form("choose", row(menu, button("reset", "Reset to the example")), live=True)

    @reactive.effect
    @reactive.event(input.choose)
    def choose() -> None:
        with reporting(outcome):
            if input.choose()["action"] == "reset":
                workspace.load(example_design())
            else:
                workspace.load(_switch(workspace, input.choose()["values"]["design"]))

    @reactive.effect
    @reactive.event(input.design_file)
    def open_design() -> None:
        with reporting(outcome):
            workspace.load(read_design(read_upload(input.design_file()[0])))

    @render.download_button(filename="design.json")
    def save_design() -> Iterator[str]:
        yield write_design(workspace.design())

    @render.ui
    def bar_outcome() -> ui.TagChild:
        return outcome()


def _switch(workspace: Workspace, key: str) -> Design:
    """The other design with this one's shared settings, and its own as they last were."""
    current = design_to_dict(workspace.design())
    workspace.remember(f"last {current['design']}", current)
    if last := workspace.recall(f"last {key}"):
        return design_from_dict(last | {name: current[name] for name in _CARRIED_OVER})
    settings = {name: current[name] for name in (*_CARRIED_OVER, "toxicities")} | {"design": key}
    if "target" in DESIGNS[key].model_fields:
        settings["target"] = workspace.design().target_dlt_rate
    elif not current["toxicities"] or not all(
        t["weights"] and t["target"] for t in current["toxicities"]
    ):
        settings["toxicities"] = example_design().toxicities
    return design_from_dict(settings)
