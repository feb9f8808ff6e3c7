"""What the committee weighs beside the recommendation: facts, estimates and other designs."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.reports.chart import Chart
from dosefind.reports.committee import facts
from dosefind.reports.trial_charts import course_chart, estimates_chart
from dosefind.reports.trial_tables import (
    estimates_table,
    opinions_table,
)
from dosefind.web.conduct.burdens import burden_gauges, burden_steps
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.page_parts import card, columns, data_table, explain, folded, slow_output
from dosefind.web.widgets.reactions import needed, panel


@module.ui
def evidence_ui() -> ui.Tag:
    return card(
        "The evidence",
        ui.output_ui("known"),
        folded("Estimates by dose", ui.output_ui("by_dose")),
        folded("Charts", columns(output_chart("course"), output_chart("estimates"))),
        folded("Second opinion: what other designs would do", slow_output("opinions")),
    )


@module.server
def evidence_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    @panel
    def known() -> ui.Tag:
        record = trial.record()
        said = [ui.p(ui.strong(f"{name}: "), text) for name, text in facts(record).items()]
        result = record.recommendation
        is_decided = result.next_dose and not result.open_cohort
        return columns(said, (is_decided and burden_steps(result)) or burden_gauges(record))

    others = in_thread(lambda: partial(opinions_table, trial.record().snapshot))

    @panel
    def opinions() -> ui.Tag:
        if not trial.record().patients:
            return explain("There is no patient yet.")
        return data_table(others(), "On the same patients, each with its own default settings")

    @render_chart
    def course() -> Chart:
        record = trial.record()
        patients = needed(record.snapshot.replay.patients)
        return course_chart(record.design, patients, record.recommendation)

    @render_chart
    def estimates() -> Chart:
        result = trial.record().recommendation
        needed(any(dose.estimates for dose in result.doses))
        return estimates_chart(result)

    @panel
    def by_dose() -> ui.Tag:
        return data_table(estimates_table(trial.record().recommendation))
