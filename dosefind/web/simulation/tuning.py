"""The result of tuning: its frontier, and adopting a design from it."""

from collections.abc import Callable
from typing import Any

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.errors import InputError
from dosefind.reports.calibration import fresh_table, frontier_chart, frontier_table
from dosefind.reports.chart import Chart
from dosefind.simulation.studies.tuning import Tuning
from dosefind.web.state.workspace import Workspace
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.forms import button, form
from dosefind.web.widgets.page_parts import bullets, card, columns, data_table, explain, notice
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel


@module.ui
def tuning_ui() -> ui.Tag:
    return card("3. Results", *map(ui.output_ui, ("layout", "outcome")))


@module.server
def tuning_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    last: Callable[[], Tuning | None],
) -> None:
    outcome = Outcome("outcome")

    @panel
    def layout() -> ui.TagChild:
        if not (tuning := last()):
            return explain("There are no results yet. Press Run.")
        outcome.show(None)
        table = frontier_table(tuning)
        buttons: Any = [
            button(str(at), "Use the best design" if best else "Use this design", primary=best)
            for at, best in tuning.frontier.is_best.items()
        ]
        table["Adopt"] = buttons
        of_overall = " Targets are of the overall burden." * bool(tuning.design.weighted)
        fresh = f"On fresh patients: {tuning.fresh.trials:,} trials for each scenario"
        return ui.TagList(
            ui.p(tuning.conventions[0]),
            *(notice(f"The best design: {text}", "warning") for text in tuning.design.caveats()),
            columns(
                output_chart("chart"),
                [data_table(fresh_table(tuning), fresh), bullets(tuning.conventions[1:])],
            ),
            form(
                "adopt",
                data_table(table, f"The frontier: none is beaten on both counts.{of_overall}"),
            ),
        )

    @render_chart
    def chart() -> Chart:
        return frontier_chart(needed(last()))

    @outcome.of(input.adopt)
    def adopt(row: str, values: Values) -> str:
        designs = needed(last()).designs
        if workspace.design() not in designs:
            raise InputError("The design changed after this run. Run it again.")
        workspace.load(designs[int(row)])
        return "The design now has this target and interval."
