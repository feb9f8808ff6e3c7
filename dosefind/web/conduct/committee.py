"""The committee's part: its decisions, and reopening doses."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.conduct.answer import marked_label
from dosefind.patients.follow_up import today
from dosefind.record import decisions
from dosefind.record.decisions import Action, CommitteeDecision
from dosefind.record.roles import Role
from dosefind.record.trial_record import TrialRecord
from dosefind.reports.trial_tables import decisions_table
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.forms import (
    box,
    button,
    choice,
    choice_by_name,
    date_box,
    form,
    hidden,
    labelled,
    row,
    tick,
    typed_choice,
    typed_date,
    when,
)
from dosefind.web.widgets.page_parts import card, data_table, explain
from dosefind.web.widgets.reactions import Outcome, Values, panel
from dosefind.wording import listed

_ACTIONS = {
    Action.TREAT: "Treat the next patients",
    Action.WAIT: "Wait",
    Action.SUSPEND: "Suspend the trial",
    Action.RESUME: "Resume the trial",
    Action.CLOSE: "Close the trial",
    Action.CAP: "Cap the dose",
    Action.EXCLUDE: "Exclude a dose",
    Action.LIFT_CAP: "Lift the cap",
    Action.LIFT_EXCLUSION: "Lift the committee's exclusion",
}
_DOSE_FIELDS = {Action.TREAT: "dose", Action.CLOSE: "mtd", Action.CAP: "cap", Action.EXCLUDE: "out"}
_DOSE_MENUS = {
    "dose": "At dose",
    "cap": "Highest dose allowed",
    "out": "Never again this dose, or higher",
    "mtd": "With the MTD",
    "phase_2": "Recommended phase II dose",
}
_NO_DOSE = 0
"""On closing, to name no dose is a choice. A blank is none: its dose may have been withdrawn."""


@module.ui
def committee_ui(evidence: ui.TagChild) -> ui.TagList:
    return ui.TagList(
        card("Record a decision", *map(ui.output_ui, ("decider", "outcome"))),
        evidence,
        card("Past decisions", ui.output_ui("past"), note="The latest first"),
    )


@module.server
def committee_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    outcome = Outcome("outcome")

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
        choice = _typed_decision(values)
        if decisions.is_recorded(trial.record(), choice):
            trial.workspace.finish_draft(trial.draft("decision"))
            return "This decision is already recorded."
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

    decided = in_thread(lambda: partial(decisions_table, trial.record()))

    @panel
    def past() -> ui.Tag:
        table = decided()
        return (
            data_table(table[::-1]).add_class("decisions")
            if len(table)
            else explain("No decision has been recorded yet.")
        )


def _typed_dose(values: Values, name: str) -> str | None:
    level = typed_choice(_DOSE_MENUS[name], values[name])
    return None if level == str(_NO_DOSE) else level


def _typed_decision(values: Values) -> CommitteeDecision:
    action = values["action"]
    ticked = [name for name, value in values.items() if value is True and action == Action.RESUME]
    return CommitteeDecision.parse(
        {
            "action": action,
            "dose": _typed_dose(values, _DOSE_FIELDS[action]) if action in _DOSE_FIELDS else None,
            "phase_2_dose": _typed_dose(values, "phase_2") if action == Action.CLOSE else None,
            "meeting_date": typed_date("Date of the meeting", values["date"]),
            "members": values["members"],
            "reason": values["reason"],
            "confirms_excluded": values.get("confirms_excluded", False),
            "set_aside": [
                name.removeprefix("aside ") for name in ticked if name.startswith("aside ")
            ],
        }
    )


def _decision_form(record: TrialRecord, draft: str) -> ui.Tag:
    result, (action, dose) = record.recommendation, decisions.recommended(record)
    actions = {one: _ACTIONS[one] for one in decisions.open_actions(record)}
    to_review = () if record.is_closed else result.needs_review
    if record.is_closed:
        actions[Action.RESUME] = "Reopen the trial"
    elif to_review:
        actions[Action.RESUME] = f"Record the safety review of {listed(to_review)}, and go on"
    counting = {patient.id for patient in record.patients if patient.counts}
    reviews = [
        tick(f"aside {code}", f"The review makes {code} not evaluable")
        if code in counting
        else explain(f"{code} is not evaluable. The review sets their toxicity aside.")
        for code in to_review
    ]
    doses = {dose.dose: marked_label(dose) for dose in result.doses}

    def dose_menu(name: str, level: int | None = None, no_dose: str | None = None) -> ui.Tag:
        none = {_NO_DOSE: no_dose} if no_dose else {}
        unmarked = none | dict(enumerate(record.design.dose_labels, 1))
        menu = choice_by_name(name, _DOSE_MENUS[name], none | doses, level, names=unmarked)
        return labelled(menu)

    return form(
        "decision",
        explain(
            "The program recommends; the committee decides. A decision that differs needs its "
            "reason."
        ),
        explain("Once the safety review has been held, choose it as the decision.")
        if to_review
        else None,
        hidden("seen", len(record.events)),
        row(
            labelled(choice("action", "Decision", actions, action)),
            when("action", "treat", dose_menu("dose", dose)),
            when("action", "cap", dose_menu("cap")),
            when("action", "exclude", dose_menu("out")),
            when("action", "close", dose_menu("mtd", result.mtd or _NO_DOSE, "No MTD")),
            when("action", "close", dose_menu("phase_2", _NO_DOSE, "None")),
            labelled(date_box("date", "Date of the meeting", today())),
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
        if result.excluded_doses
        else None,
        when("action", "resume", row(*reviews)),
        row(button("record", "Record the decision", primary=True)),
        draft=draft,
    )
