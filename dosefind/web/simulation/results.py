"""The last run's charts, tables and downloads."""

from collections.abc import Iterator

import pandas as pd
from plotly.graph_objects import Figure
from shiny import Inputs, reactive, render, req, ui

from dosefind.designs.registry import design_to_dict
from dosefind.files.export import to_csv
from dosefind.simulation.metrics import METRICS
from dosefind.web.charts import output_chart, render_chart
from dosefind.web.simulation.figures import allocation_figure, selection_figure
from dosefind.web.simulation.result_tables import dose_table, metrics_table
from dosefind.web.simulation.run import Run
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets import data_table, explain, notice
from dosefind.web.workspace import Workspace
from dosefind.wording import counted, listed


def results_ui() -> ui.Tag:
    return ui.div(ui.output_ui("out_of_date"), ui.output_ui("results"), class_="simulation-results")


def results_server(
    input: Inputs, workspace: Workspace, scenarios: ScenarioList, last: reactive.Value[Run | None]
) -> None:
    def run() -> Run:
        finished = req(last())
        assert finished is not None
        return finished

    @render.ui
    def out_of_date() -> ui.TagChild:
        done = run()
        changes = {
            "the design": design_to_dict(done.design) != design_to_dict(workspace.design()),
            "the scenarios": done.scenarios != scenarios(),
            "the number of trials": done.results.trials != input.trials(),
            "the seed": done.results.seed != input.seed(),
        }
        if changed := [what for what, differs in changes.items() if differs]:
            return notice(
                f"These results are out of date: {listed(changed)} changed after the run. "
                "Run the simulation again.",
                "warning",
            )
        return None

    @render.ui
    def results() -> ui.TagChild:
        if (done := last()) is None:
            return explain("No results yet. Press Run simulation to see how the design behaves.")
        with reactive.isolate():
            return _layout(done, input.shown())

    @reactive.calc
    def doses() -> pd.DataFrame:
        by_dose = run().results.by_dose
        rows = by_dose[by_dose["scenario"] == input.result_shown()]
        req(len(rows))
        return rows

    @render_chart
    def selection_chart() -> Figure:
        return selection_figure(doses())

    @render_chart
    def allocation_chart() -> Figure:
        return allocation_figure(doses())

    @render.ui
    def by_dose() -> ui.TagChild:
        return data_table(dose_table(doses()))

    def as_csv(frame: pd.DataFrame) -> str:
        done = run()
        return to_csv(
            frame.assign(design=done.design.key, trials=done.results.trials, seed=done.results.seed)
        )

    @render.download_button(filename="simulation-summary.csv", media_type="text/csv")
    def download_summary() -> Iterator[str]:
        yield as_csv(run().results.summary)

    @render.download_button(filename="simulation-by-dose.csv", media_type="text/csv")
    def download_by_dose() -> Iterator[str]:
        yield as_csv(run().results.by_dose)


def _layout(run: Run, shown: str | None) -> ui.TagList:
    design, results = run.design, run.results
    names = [scenario.name for scenario in run.scenarios]
    button = "btn-outline-secondary"
    return ui.TagList(
        ui.p(
            f"{design.label} with up to {counted(design.sample_size, 'patient')} in cohorts of "
            f"{design.cohort_size}. Trials per scenario: {results.trials:,}. Seed: {results.seed}."
        ),
        ui.div(
            ui.input_select(
                "result_shown", "Results for", names, selected=shown if shown in names else None
            ),
            ui.download_button("download_by_dose", "Download by dose (CSV)", class_=button),
            ui.download_button("download_summary", "Download summary (CSV)", class_=button),
            class_="simulation-row",
        ),
        ui.div(
            output_chart("selection_chart", "How often each dose is selected", height=280),
            output_chart("allocation_chart", "Patients treated at each dose", height=280),
            class_="simulation-charts",
        ),
        explain(
            "After ± comes the Monte Carlo standard error: about how much the number would "
            "change with another seed. For a percentage it is in percentage points."
        ),
        ui.output_ui("by_dose"),
        ui.h3("All scenarios", class_="h6 mt-3"),
        ui.div(data_table(metrics_table(results)), class_="simulation-metrics"),
        ui.tags.dl(
            *(
                ui.div(ui.tags.dt(metric.label), ui.tags.dd(metric.explanation))
                for metric in METRICS.values()
            ),
            class_="simulation-terms",
        ),
        *(explain(convention) for convention in results.conventions),
    )
