"""The last study's charts, tables and downloads."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.files.export import csv_file
from dosefind.files.study_file import write_study
from dosefind.reports import result_tables
from dosefind.reports.chart import Chart
from dosefind.reports.protocol import protocol_section
from dosefind.reports.simulation_charts import allocation_chart, overview_charts, selection_chart
from dosefind.reports.word import to_word
from dosefind.reports.workbooks import simulation_workbook
from dosefind.simulation.studies.results import Simulation
from dosefind.web.simulation.scenario_list import MOST_IN_A_MENU, ScenarioList
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.forms import button, choice, form, labelled, row
from dosefind.web.widgets.page_parts import (
    bullets,
    card,
    columns,
    data_table,
    download_button,
    explain,
    folded,
    notice,
)
from dosefind.web.widgets.reactions import Outcome, Values, download, needed, panel
from dosefind.wording import listed


@module.ui
def results_ui() -> ui.Tag:
    return card("3. Results", *map(ui.output_ui, ("out_of_date", "outcome", "layout")))


@module.server
def results_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    scenarios: ScenarioList,
    last: Callable[[], Simulation | None],
) -> None:
    workspace, outcome, chosen = scenarios.workspace, Outcome("outcome"), reactive.Value("")

    def result() -> Simulation:
        return needed(last())

    def table_file(name: str) -> partial[bytes]:
        about = {"method": result().method, "trials": result().trials, "seed": result().seed}
        return partial(csv_file, getattr(result(), name).assign(**about))

    download("study", "study.json", lambda: partial(write_study, result().study))
    download("excel", "simulation.xlsx", lambda: partial(simulation_workbook, result()))
    download(
        "protocol",
        "protocol-section.docx",
        lambda: partial(lambda r: to_word(protocol_section(r)), result()),
    )
    download("summary", "simulation-summary.csv", lambda: table_file("summary"))
    download("doses", "simulation-by-dose.csv", lambda: table_file("by_dose"))

    @panel
    def out_of_date() -> ui.TagChild:
        study, design = result().study, workspace.design()
        if study.wanted_accuracy:
            design = design.replace(sample_size=study.judge.sample_size)
        changes = {
            "design": design != study.judge,
            "scenarios": study.scenarios != scenarios.every(),
        }
        if changed := [what for what, differs in changes.items() if differs]:
            return notice(
                f"These results are out of date: the {listed(changed)} changed after the run.",
                "warning",
            )
        return None

    @panel
    def layout() -> ui.TagChild:
        if not (found := last()):
            return explain("There are no results yet. Press Run.")
        outcome.show(None)
        with reactive.isolate():
            return _layout(found, chosen())

    outcome.of(input.scenario)(lambda action, values: chosen.set(values["scenario"]))

    @outcome.of(input.adopt)
    def adopt(size: str, values: Values) -> str:
        workspace.load(workspace.design().replace(sample_size=size))
        return (
            f"The design now has {size} patients. Run it again, alone or compared, for the "
            "protocol section."
        )

    def of_scenario(frame: pd.DataFrame) -> pd.DataFrame:
        names = result().summary.scenario
        return frame[frame.scenario == (chosen() if (names == chosen()).any() else names[0])]

    @render_chart
    def first_overview() -> Chart:
        return needed(overview_charts(result()))[0]

    @render_chart
    def second_overview() -> Chart:
        return needed(overview_charts(result()))[1]

    @render_chart
    def selection() -> Chart:
        return selection_chart(of_scenario(result().by_dose))

    @render_chart
    def allocation() -> Chart:
        return allocation_chart(of_scenario(result().by_dose))

    @panel
    def scenario_tables() -> ui.TagChild:
        found = result()
        if len(found.study.arms) == 1:
            return data_table(result_tables.dose_table(found, of_scenario(found.by_dose)))
        gaps = result_tables.metrics_table(
            found, of_scenario(found.differences), "design", signed=True
        )
        return ui.TagList(
            _metrics(
                result_tables.metrics_table(found, of_scenario(found.summary), "design"),
                "In this scenario",
            ),
            _metrics(
                gaps,
                f"Each less {found.study.arms[0].name}"
                + ", with paired standard errors" * bool(found.trials),
            ),
        )


def _metrics(table: pd.DataFrame, caption: str) -> ui.Tag:
    return data_table(table, caption).add_class("metrics")


def _layout(result: Simulation, chosen: str) -> ui.TagList:
    study, size = result.study, result.smallest_sample_size
    names = {scenario.name: scenario.name for scenario in study.scenarios[:MOST_IN_A_MENU]}
    verdict = result_tables.sample_size_verdict(result)
    downloads = row(
        None if verdict else download_button("protocol", "Protocol section (Word)"),
        download_button("study", "Save study"),
        download_button("excel", "Results (Excel)"),
        download_button("summary", "Summary (CSV)"),
        download_button("doses", "By dose (CSV)"),
    )
    means = _metrics(
        result_tables.metrics_table(result, result.overall, "design"),
        f"Means over all {len(study.scenarios):,} scenarios",
    )
    several = len(study.arms) > 1
    each = _metrics(
        result_tables.metrics_table(result, result.summary[:MOST_IN_A_MENU], "scenario"),
        "Each scenario",
    ).add_class("scrolls")
    return ui.TagList(
        ui.p(result.conventions[0]),
        verdict and ui.p(verdict, class_="verdict"),
        form("adopt", row(button(str(size), f"Use {size} patients in the design")))
        if size
        else None,
        [columns(output_chart("first_overview"), output_chart("second_overview")), means]
        if several
        else None,
        form("scenario", labelled(choice("scenario", "Results for", names, chosen)), live=True),
        columns(output_chart("selection", 300), output_chart("allocation", 300)),
        ui.output_ui("scenario_tables"),
        None if several else [each, means],
        explain(
            "After ± comes the standard error: about how much the number would change with "
            "another seed."
        )
        if result.trials
        else None,
        downloads,
        folded(
            "What each measure means",
            bullets(
                f"{m.label}: {m.explanation}"
                for m in result_tables.metrics_in(result.summary).values()
            ),
        ),
        bullets(result.conventions[1:]),
    )
