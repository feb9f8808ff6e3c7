"""The recommendation, with what stands behind it."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.conduct.answer import Decision, Recommendation
from dosefind.conduct.look_ahead.pathways import outlook
from dosefind.errors import InputError
from dosefind.patients.follow_up import is_in_the_future, today
from dosefind.record import entries
from dosefind.record.audit import decision_in_words, is_override, moment
from dosefind.record.roles import Role
from dosefind.record.trial_record import TrialRecord
from dosefind.reports.committee import facts, warnings_to_show
from dosefind.reports.trial_tables import steps_caption, steps_table
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.forms import button, date_box, form, labelled, row, typed_date
from dosefind.web.widgets.page_parts import (
    bullets,
    card,
    columns,
    data_table,
    explain,
    folded,
    notice,
    step_legend,
)
from dosefind.web.widgets.reactions import Outcome, Values, panel
from dosefind.wording import counted

_WARNINGS_IN_VIEW, _CASES_IN_VIEW = 3, 4


def burden_steps(result: Recommendation) -> ui.TagList | None:
    if not result.steps:
        return None
    return ui.TagList(
        data_table(
            steps_table(result),
            steps_caption(result),
            of_steps=True,
        ),
        step_legend(),
        explain(
            "A burden is how much toxicity the patients had, on average, from 0 "
            "(none) to 1 (all grade 4)."
        ),
    )


@module.ui
def verdict_ui() -> ui.Tag:
    said = list(map(ui.output_ui, ("sentence", "pending", "controls", "outcome")))
    return card("Recommendation", columns(said, ui.output_ui("working")))


@module.server
def verdict_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    @panel
    def sentence() -> ui.TagList:
        record = trial.record()
        warnings = [notice(f"Warning: {text}", "warning") for text in warnings_to_show(record)]
        rest, fault = warnings[_WARNINGS_IN_VIEW:], trial.stored().fault
        return ui.TagList(
            fault
            and notice(
                f"The audit trail fails its check: {fault}. Do not rely on this trial until it is "
                "restored.",
                "danger",
            ),
            notice(
                f"This is the trial as it stood at {moment(record.events[-1].at)} UTC.", "warning"
            )
            if trial.entry()
            else None,
            ui.p(record.recommendation.reason, class_="verdict", role="status"),
            _latest_decision(record),
            *warnings[:_WARNINGS_IN_VIEW],
            folded(counted(len(rest), "more warning"), *rest) if rest else None,
            *(
                ui.p(ui.strong(f"{name}: "), text, class_="fact")
                for name, text in facts(record).items()
            ),
        )

    @panel
    def working() -> ui.TagList:
        record = trial.record()
        about = explain(
            f"This trial runs {record.design.label}, with grades by CTCAE {record.ctcae_version}."
        )
        return ui.TagList(None if record.standing else burden_steps(record.recommendation), about)

    ahead = in_thread(lambda: partial(outlook, trial.record().snapshot))

    @panel
    def pending() -> ui.TagChild:
        record = trial.record()
        if record.standing or not record.recommendation.awaiting or not (found := ahead()):
            return None
        cases = bullets(found.cases)
        is_long = len(found.cases) > _CASES_IN_VIEW
        return ui.TagList(
            notice(found.summary), folded("What could follow", cases) if is_long else cases
        )

    @panel
    def controls() -> ui.TagChild:
        record = trial.record()
        if trial.entry():
            return form("control", button("present", "Return to the present", primary=True))
        dated = record.design.window or any(patient.start_date for patient in record.patients)
        can_close = entries.can_close_cohort(record) and not trial.why_read_only(Role.DATA_ENTRY)
        return form(
            "control",
            row(
                [
                    labelled(date_box("date", "Date of analysis", record.as_of)),
                    button("date", "Use this date"),
                ]
                if dated
                else None,
                button("close", "Close the short cohort") if can_close else None,
            ),
        )

    @Outcome("outcome").of(input.control)
    def control(action: str, values: Values) -> None:
        if action == "present":
            trial.entry.set(None)
        elif action == "close":
            trial.save(entries.cohort_closing)
        elif (day := typed_date("Date of analysis", values["date"])) and is_in_the_future(day):
            raise InputError(f"Date of analysis: {day} is in the future.")
        else:
            trial.analysis_date.set(None if day == today() else day)


def _latest_decision(record: TrialRecord) -> ui.Tag | None:
    is_suspended = record.recommendation.decision is Decision.SUSPEND
    if record.standing or is_suspended or not record.decision_to_act_on:
        return None
    decided, up_to_date = record.decision_to_act_on
    words = f"The committee has decided: {decision_in_words(decided)}."
    if not up_to_date:
        is_stale = decided["action"] in ("treat", "wait")
        return notice(f"{words} The trial has changed since then.", "warning") if is_stale else None
    return (
        notice(f"{words} That overrides the recommendation.", "warning fw-bold")
        if is_override(decided)
        else notice(words)
    )
