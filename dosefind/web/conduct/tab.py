"""The Trial conduct tab: enter patients, and get the next dose."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, render, ui

from dosefind.record.roles import Role
from dosefind.reports.chart import Chart
from dosefind.reports.trial_charts import course_chart, estimates_chart
from dosefind.reports.trial_tables import estimates_table, opinions_table
from dosefind.web.conduct import (
    amendment,
    audit_and_reports,
    cohort_form,
    committee,
    completion,
    corrections,
    file_import,
    look_ahead,
    picker,
    sdtm_import,
    verdict,
)
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.page_parts import card, columns, data_table, explain, folded
from dosefind.web.widgets.reactions import needed, panel


@module.ui
def conduct_ui() -> ui.TagList:
    imports: list[ui.TagChild] = [
        ui.output_ui("import_note"),
        file_import.file_import_ui("file"),
        folded("From CDISC SDTM files", sdtm_import.sdtm_import_ui("sdtm")),
    ]
    panels: dict[str, ui.TagChild] = {
        "Enter a cohort": cohort_form.cohort_ui("cohort"),
        "Patients": ui.TagList(
            completion.completion_ui("complete"), corrections.corrections_ui("patients")
        ),
        "Import": ui.TagList(*imports),
        "Committee": committee.committee_ui("committee"),
        "Pathways": look_ahead.look_ahead_ui("ahead"),
        "Second opinion": ui.output_ui("opinions"),
        "Design": amendment.amendment_ui("design"),
        "Audit trail": audit_and_reports.audit_ui("audit"),
        "Reports": audit_and_reports.reports_ui("reports"),
    }
    return ui.TagList(
        picker.picker_ui("picker"),
        ui.panel_conditional(
            "output.is_open === 'yes'",
            verdict.verdict_ui("verdict"),
            ui.tags.section(
                ui.navset_underline(*(ui.nav_panel(*item) for item in panels.items()), id="panel"),
                class_="sheet",
            ),
            card(
                "So far",
                columns(output_chart("course"), output_chart("estimates")),
                ui.output_ui("by_dose"),
            ),
        ),
        ui.div(ui.output_text("is_open"), class_="visually-hidden", aria_hidden="true"),
    )


@module.server
def conduct_server(
    input: Inputs, output: Outputs, session: Session, scenarios: ScenarioList
) -> None:
    trial = OpenTrial(scenarios.workspace)
    picker.picker_server("picker", trial)
    verdict.verdict_server("verdict", trial)
    cohort_form.cohort_server("cohort", trial)
    corrections.corrections_server("patients", trial)
    completion.completion_server("complete", trial)
    file_import.file_import_server("file", trial)
    sdtm_import.sdtm_import_server("sdtm", trial)
    committee.committee_server("committee", trial)
    look_ahead.look_ahead_server("ahead", trial, scenarios)
    amendment.amendment_server("design", trial)
    audit_and_reports.audit_server("audit", trial)
    audit_and_reports.reports_server("reports", trial)

    @render.text
    def is_open() -> str:
        return "yes" * trial.is_open()

    @panel
    def import_note() -> ui.Tag:
        return trial.why_unchangeable(Role.DATA_ENTRY) or explain(
            "You see a preview first. An import is all or nothing, and never removes a patient."
        )

    others = in_thread(lambda: partial(opinions_table, trial.record().snapshot))

    @panel
    def opinions() -> ui.Tag:
        caption = (
            "What each other design would recommend on the same patients, with its own default "
            "settings"
        )
        return (
            data_table(others(), caption)
            if trial.record().patients
            else explain("There is no patient yet.")
        )

    @render_chart
    def course() -> Chart:
        record = trial.record()
        return course_chart(
            record.design, needed(record.snapshot.replay.patients), record.recommendation
        )

    @render_chart
    def estimates() -> Chart:
        result = trial.record().recommendation
        needed(any(dose.estimates for dose in result.doses))
        return estimates_chart(result)

    @panel
    def by_dose() -> ui.Tag:
        if not trial.record().patients:
            return explain("The charts appear here once the first patient is entered.")
        table = data_table(estimates_table(trial.record().recommendation))
        return folded("The estimates as a table", table)
