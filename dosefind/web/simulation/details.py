"""A study in full: every measure, one scenario at a time, the differences and the method."""

from collections.abc import Callable

import pandas as pd
from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.reports import result_tables
from dosefind.reports.chart import Chart
from dosefind.reports.simulation_charts import allocation_chart, overview_charts, selection_chart
from dosefind.simulation.studies.results import Simulation
from dosefind.tabular import data_frame
from dosefind.web.simulation.scenario_list import MOST_IN_A_MENU
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.forms import choice, form, labelled, segments
from dosefind.web.widgets.page_parts import bullets, card, columns, data_table, explain
from dosefind.web.widgets.reactions import Outcome, needed, panel

ANCHOR = "simulation-in-detail"
_PARTS = {
    "tables": "Tables",
    "one": "One scenario",
    "differences": "Paired differences",
    "method": "Method",
}


@module.ui
def details_ui() -> ui.Tag:
    shown = card(
        "In detail", ui.output_ui("outcome"), ui.output_ui("part"), aside=ui.output_ui("parts")
    )
    return ui.div(shown, id=ANCHOR, tabindex="-1")


@module.server
def details_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    result: Callable[[], Simulation],
    arm: Callable[[], str],
) -> None:
    chosen, asked, outcome = reactive.Value(""), reactive.Value(""), Outcome("outcome")
    outcome.of(input.scenario)(lambda action, values: chosen.set(values["scenario"]))
    outcome.of(input.asked)(lambda action, values: asked.set(action))

    def offered() -> dict[str, str]:
        study = result().study
        has_rivals = len(study.arms) > 1 and not study.wanted_accuracy
        return {key: text for key, text in _PARTS.items() if has_rivals or key != "differences"}

    def in_view() -> str:
        return asked() if asked() in offered() else "tables"

    @panel
    def parts() -> ui.Tag:
        return form("asked", segments("Detail shown", offered(), in_view()))

    @panel
    def part() -> ui.TagChild:
        if in_view() == "one":
            charts = columns(output_chart("selection", 300), output_chart("allocation", 300))
            return ui.TagList(ui.output_ui("menu"), charts, ui.output_ui("one"))
        if in_view() == "differences":
            return columns(output_chart("reliability"), output_chart("safety"))
        return method() if in_view() == "method" else tables()

    @render_chart
    def reliability() -> Chart:
        return needed(overview_charts(result()))[0]

    @render_chart
    def safety() -> Chart:
        return needed(overview_charts(result()))[1]

    def of_scenario(frame: pd.DataFrame) -> pd.DataFrame:
        names = result().summary.scenario
        return frame[frame.scenario == (chosen() if (names == chosen()).any() else names[0])]

    def metrics(rows: pd.DataFrame, by: str, caption: str, signed: bool = False) -> ui.Tag:
        table = data_frame(result_tables.metrics_table(result(), rows, by, signed=signed))
        return data_table(table, caption).add_class("metrics")

    def tables() -> ui.TagList:
        found, count = result(), len(result().study.scenarios)
        rows = found.summary[found.summary.design == arm()][:MOST_IN_A_MENU]
        which = "each scenario"
        if count > len(rows):
            which = f"the first {len(rows)} scenarios (the exports have all)"
        errors = "After ± comes the standard error: about how much another seed would change it."
        return ui.TagList(
            metrics(rows, "scenario", f"{arm()}, in {which}").add_class("scrolls"),
            explain(errors) if found.trials else None,
            metrics(found.overall, "design", f"Means over all {count:,} scenarios")
            if count > 1 or len(found.study.arms) > 1
            else None,
        )

    @panel
    def menu() -> ui.Tag:
        names = {one.name: one.name for one in result().study.scenarios[:MOST_IN_A_MENU]}
        with reactive.isolate():
            menu = choice("scenario", "Results for", names, chosen())
        return form("scenario", labelled(menu), live=True)

    @render_chart
    def selection() -> Chart:
        return selection_chart(of_scenario(result().by_dose))

    @render_chart
    def allocation() -> Chart:
        return allocation_chart(of_scenario(result().by_dose))

    @panel
    def one() -> ui.TagChild:
        found, doses = result(), of_scenario(result().by_dose)
        by_dose = data_frame(result_tables.dose_table(found, doses[doses.design == arm()]))
        tables = [data_table(by_dose, f"{arm()}, by dose")]
        if len(found.study.arms) > 1:
            gaps = f"Each less {found.study.arms[0].name}"
            if found.trials:
                gaps += ", with paired standard errors"
            tables.append(metrics(of_scenario(found.summary), "design", "In this scenario"))
            tables.append(metrics(of_scenario(found.differences), "design", gaps, signed=True))
        return ui.TagList(*tables)

    def method() -> ui.Tag:
        measures = result_tables.metrics_in(result().summary).values()
        return columns(
            bullets(result().conventions),
            bullets(f"{measure.label}: {measure.explanation}" for measure in measures),
        )
