"""Amending a trial's design to the one in the other tabs."""

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.designs.changes import design_changes
from dosefind.errors import InputError
from dosefind.record import amendments
from dosefind.record.roles import Role
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.forms import box, button, form, labelled, row
from dosefind.web.widgets.page_parts import dose_question, explain, html_table, problems
from dosefind.web.widgets.reactions import Outcome, Values, panel


@module.ui
def amendment_ui() -> ui.TagList:
    return ui.TagList(*map(ui.output_ui, ("amender", "outcome")))


@module.server
def amendment_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    workspace, outcome = trial.workspace, Outcome("outcome")
    outcome.after(trial.id)(lambda: None)

    @panel
    def amender() -> ui.Tag:
        record, design, refusal = trial.record(), workspace.design(), None
        try:
            design = amendments.as_amended(record, design)
        except InputError as error:
            refusal = problems(error)
        changes = design_changes(record.design, design)
        about = "The trial keeps its own design."
        if record.patients:
            about += (
                " It is locked, so a change is recorded as an amendment. Patients keep their dose "
                "and cohort, and past moves are judged by the design of their day."
            )
        amend = ui.TagList(
            dose_question(amendments.new_doubts(record, design)),
            row(
                labelled(box("ctcae", "CTCAE version of the grades", record.ctcae_version)),
                labelled(box("reason", "Reason for the amendment", size="widest")),
                button("amend", "Amend the trial's design", primary=bool(changes)),
            ),
        )
        return form(
            "amend",
            explain(f"{about} To see or change it, copy it to the other tabs, and edit it there."),
            row(button("copy", "Copy this trial's design to the other tabs")),
            html_table(["Setting", "In this trial", "After the amendment"], changes)
            if changes
            else explain("The other tabs have this trial's design."),
            trial.why_unchangeable(Role.COMMITTEE) or refusal or amend,
        )

    @outcome.of(input.amend)
    def amend(action: str, values: Values) -> str:
        if action == "copy":
            workspace.load(trial.record().design)
            return "Copied."
        trial.save(
            lambda record: amendments.amendment(
                record,
                workspace.design(),
                values["ctcae"],
                values["reason"],
                doses_confirmed=values.get("doses_confirmed", False),
            )
        )
        workspace.load(trial.record().design)
        return "Amended."
