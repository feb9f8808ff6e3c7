"""The committee's part: decisions, reopening doses, and amendments."""

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.conduct import decisions, entries
from dosefind.conduct.audit import setting_changes
from dosefind.conduct.decisions import Action, CommitteeDecision
from dosefind.conduct.record import TrialRecord
from dosefind.conduct.roles import Role
from dosefind.designs.registry import design_to_dict
from dosefind.reports.trial_tables import decisions_table
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.forms import box, button, choice, form, hidden, labelled, row, tick, when
from dosefind.web.handlers import Outcome, Values, panel
from dosefind.web.widgets import data_table, explain, html_table
from dosefind.wording import listed

_ACTIONS = {
    Action.TREAT: "Treat the next patients",
    Action.WAIT: "Wait",
    Action.SUSPEND: "Suspend the trial",
    Action.RESUME: "Resume the trial",
    Action.CLOSE: "Close the trial",
}


@module.ui
def committee_ui() -> ui.TagList:
    return ui.TagList(*map(ui.output_ui, ("decider", "outcome", "past")))


@module.server
def committee_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    outcome = Outcome("outcome")
    outcome.after(trial.id)(lambda: None)

    @panel
    def decider() -> ui.TagChild:
        record = trial.record()
        reopen = form(
            "reopen",
            ui.h3("The corrected data no longer exclude a dose"),
            row(
                labelled(box("reason", "Reason for reopening", size="widest")),
                button("reopen", "Reopen it"),
            ),
        )
        return trial.why_read_only(Role.COMMITTEE) or ui.TagList(
            _decision_form(record, trial.draft("decision")),
            reopen if decisions.can_reopen(record) else None,
        )

    @outcome.of(input.decision)
    def decide(action: str, values: Values) -> str:
        dose = values["mtd" if values["action"] == Action.CLOSE else "dose"] or None
        fields = {
            name: values.get(name, False)
            for name in ("action", "members", "reason", "confirms_excluded")
        }
        choice = CommitteeDecision.parse(fields | {"dose": dose})
        if int(values["seen"]) != len(trial.record().events):
            # The committee is told what has changed, and can then decide on it.
            trial.workspace.finish_draft(trial.draft("decision"), only="seen")
        trial.save(lambda record: decisions.decision(record, choice, seen=int(values["seen"])))
        trial.workspace.finish_draft(trial.draft("decision"))
        return "The decision is recorded, with the data and the design as they stand."

    @outcome.of(input.reopen)
    def reopen(action: str, values: Values) -> str:
        trial.save(lambda record: decisions.reopening(record, values["reason"]))
        return "Reopened."

    @panel
    def past() -> ui.Tag:
        table = decisions_table(trial.record())
        return (
            data_table(table[::-1], "Past decisions, the latest first")
            if len(table)
            else explain("No decision has been recorded yet.")
        )


def _decision_form(record: TrialRecord, draft: str) -> ui.Tag:
    result, (action, dose) = record.recommendation, decisions.recommended(record)
    actions = {one: _ACTIONS[one] for one in decisions.open_actions(record)}
    if result.needs_review and not record.is_closed:
        actions[Action.RESUME] = (
            f"Record the safety review of {listed(result.needs_review)}, and go on"
        )
    doses = {d.dose: d.label + " (excluded)" * d.excluded for d in result.doses}
    excluded = " ".join(map(str, result.excluded_doses))
    return form(
        "decision",
        explain(
            "The program recommends; the committee decides. A decision that differs needs its "
            "reason."
        ),
        hidden("seen", len(record.events)),
        row(
            labelled(choice("action", "Decision", actions, action)),
            when(
                "action",
                "treat",
                labelled(choice("dose", "At dose", {None: "Choose…"} | doses, dose)),
            ),
            when(
                "action",
                "close",
                labelled(choice("mtd", "With the MTD", {None: "No MTD"} | doses, result.mtd)),
            ),
            labelled(box("members", "Members present", size="wide")),
            labelled(box("reason", "Reason for the decision", size="widest")),
        ),
        when(
            "action",
            "treat close",
            tick(
                "confirms_excluded",
                "If this dose is excluded as too toxic, the committee knows, and confirms it",
            ),
        )
        if excluded
        else None,
        row(button("record", "Record the decision", primary=True)),
        draft=draft,
    )


@module.ui
def amendment_ui() -> ui.TagList:
    return ui.TagList(*map(ui.output_ui, ("amender", "outcome")))


@module.server
def amendment_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    workspace, outcome = trial.workspace, Outcome("outcome")
    outcome.after(trial.id)(lambda: None)

    @panel
    def amender() -> ui.Tag:
        record = trial.record()
        changes = list(
            setting_changes(design_to_dict(record.design), design_to_dict(workspace.design()))
        )
        locked = (
            "It is locked, so a change is recorded as an amendment, and all patients are judged "
            "under the new design."
        )
        amend = row(
            labelled(box("ctcae", "CTCAE version of the grades", record.ctcae_version)),
            labelled(box("reason", "Reason for the amendment", size="widest")),
            button("amend", "Amend the trial's design", primary=bool(changes)),
        )
        return form(
            "amend",
            explain(
                f"The trial keeps its own design. {locked * bool(record.patients)} To see or "
                "change it, copy it to the other tabs, and edit it there."
            ),
            row(button("copy", "Copy this trial's design to the other tabs")),
            html_table(["Setting", "In this trial", "In the other tabs"], changes)
            if changes
            else explain("The other tabs have this trial's design."),
            trial.why_read_only(Role.COMMITTEE) or amend,
        )

    @outcome.of(input.amend)
    def amend(action: str, values: Values) -> str:
        if action == "copy":
            workspace.load(trial.record().design)
            return "Copied."
        trial.save(
            lambda record: entries.amendment(
                record, workspace.design(), values["ctcae"], values["reason"]
            )
        )
        return "Amended."
