"""Moving the true toxicity at each dose, with the charts redrawn at once."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.designs.base import Design, Endpoint
from dosefind.reports.chart import Chart
from dosefind.reports.result_tables import column_with_errors
from dosefind.reports.simulation_charts import allocation_chart, selection_chart
from dosefind.reports.simulation_verdict import verdict_on
from dosefind.scenarios.from_burdens import scenario_from_curve
from dosefind.simulation.engines.exact import why_not_exact
from dosefind.simulation.studies.execution import run_study
from dosefind.simulation.studies.results import Simulation
from dosefind.simulation.studies.study import Study, arms_of
from dosefind.web.simulation.runs import recalled
from dosefind.web.state.workspace import Workspace
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.forms import form
from dosefind.web.widgets.page_parts import card, columns, explain
from dosefind.web.widgets.reactions import Outcome, Values, panel

_QUICK_TRIALS = 1000


@module.ui
def sliders_ui() -> ui.TagList:
    charts = columns(output_chart("selection", 300), output_chart("allocation", 300))
    return ui.TagList(
        ui.div(ui.output_ui("verdict"), class_="study-verdict"),
        card("Move the truth", ui.output_ui("sliders"), ui.output_ui("outcome"), charts),
    )


@module.server
def sliders_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    moved = reactive.Value(recalled(workspace, "sliders", lambda kept: [*map(float, kept)]) or [])

    def curve() -> list[float]:
        doses = workspace.design().dose_count
        return (
            moved()
            if len(moved()) == doses
            else [round(0.55 * (d + 0.5) / doses, 2) for d in range(doses)]
        )

    @panel
    def sliders() -> ui.Tag:
        design = workspace.design()
        with reactive.isolate():
            pairs = list(enumerate(zip(design.dose_labels, curve(), strict=True)))
        what = "chance of a DLT" if design.endpoint is Endpoint.DLT else "burden of every toxicity"
        controls = [
            ui.tags.label(
                f"{label}: ",
                ui.span(f"{value:g}"),
                ui.tags.input(
                    type="range",
                    name=str(dose),
                    min="0",
                    max="0.99",
                    step="0.01",
                    value=str(value),
                    class_="form-range",
                ),
            )
            for dose, (label, value) in pairs
        ]
        return form(
            "curve",
            explain(f"The true {what} at each dose"),
            ui.div(*controls, class_="sliders"),
            live=True,
        )

    @Outcome("outcome").of(input.curve)
    def move(action: str, values: Values) -> None:
        moved.set([float(values[str(dose)]) for dose in range(len(values))])
        workspace.remember("sliders", moved())

    result = in_thread(lambda: partial(_simulate, workspace.ready_design(), curve()))

    @render_chart
    def selection() -> Chart:
        return selection_chart(result().by_dose)

    @render_chart
    def allocation() -> Chart:
        return allocation_chart(result().by_dose)

    @panel
    def verdict() -> ui.TagList:
        summary = result().summary
        (correct,) = column_with_errors(result(), summary, "correct_selection", is_share=True)
        (none,) = column_with_errors(result(), summary, "no_selection", is_share=True)
        figures = f"Correct selection: {correct}. No selection: {none}."
        return ui.TagList(
            ui.h2(verdict_on(result()).headline),
            ui.p(" ".join([figures, *result().conventions[:2]])),
        )


def _simulate(design: Design, curve: list[float]) -> Simulation:
    trials = _QUICK_TRIALS if why_not_exact(design) else None
    return run_study(
        Study(
            arms=tuple(arms_of([design])),
            scenarios=(scenario_from_curve(design, curve),),
            trials=trials,
        )
    )
