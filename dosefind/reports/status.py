"""Where a trial stands, in the words that open its screen, its row at home and its report."""

from datetime import date, timedelta
from enum import StrEnum
from math import ceil
from typing import Any, NamedTuple

from dosefind.conduct.answer import Decision, Recommendation, move_between
from dosefind.conduct.cautions import about_deaths, about_unlisted_toxicities, is_below_the_true_mtd
from dosefind.designs.base import Endpoint
from dosefind.patients.follow_up import window_in_days
from dosefind.record.audit import decision_in_words, is_override
from dosefind.record.orders import Order, standing_order
from dosefind.record.roles import Role
from dosefind.record.trial_record import TrialRecord
from dosefind.wording import capitalised


class NextAction(StrEnum):
    ENTER_PATIENTS = "Enter patients"
    ENTER_GRADES = "Enter grades"
    ENTER_OUTCOMES = "Enter outcomes"
    DECIDE = "Record decision"
    REVIEW = "Record safety review"
    CLOSE = "Close and report"
    READ_REPORT = "Open final report"

    @property
    def needs(self) -> Role:
        if self is NextAction.READ_REPORT:
            return Role.VIEWER
        is_the_committees = self in (NextAction.DECIDE, NextAction.REVIEW, NextAction.CLOSE)
        return Role.COMMITTEE if is_the_committees else Role.DATA_ENTRY


class TrialStatus(NamedTuple):
    move: Decision
    """Gives the hue and the icon."""
    headline: str
    detail: str
    decided: str | None
    """What the committee last decided, while nothing has happened since."""
    warnings: list[str]
    """The most pressing first."""
    action: NextAction
    instruction: str = ""
    """What to do meanwhile, where the headline is to wait."""


class Counts(NamedTuple):
    enrolled: int
    evaluable: int
    pending: int
    dlts: int
    deaths: int


def counts_of(record: TrialRecord) -> Counts:
    """A DLT or a death is counted whether or not the patient is evaluable."""
    replay = record.snapshot.replay
    assessments = replay.assessments.values()
    return Counts(
        enrolled=len(replay.patients),
        evaluable=len(replay.counting) - len(replay.unresolved),
        pending=len(replay.unresolved),
        dlts=sum(bool(one.dlt) for one in assessments),
        deaths=sum(one.died for one in assessments),
    )


def planned_patients(record: TrialRecord) -> int:
    """The sample size, and the backfill patients so far where they are not part of it."""
    replay = record.snapshot.replay
    return record.design.max_patients + len(replay.counting) - replay.enrolled


def next_patient_in_words(record: TrialRecord) -> str | None:
    """With backfill, until the trial ends. The committee's order outranks the design's cohort."""
    result = record.recommendation
    if not result.next_patient or result.decision is Decision.STOP:
        return None
    if expected_dose(record) != result.next_dose:
        return "The committee's decision says where the next cohort goes."
    return result.next_patient.in_words


def backfill_dose(record: TrialRecord) -> int | None:
    """Where the next patient would go, if that is to backfill."""
    where = record.recommendation.next_patient
    return where.dose if where and where.is_backfill and not expected_dose(record) else None


def status_of(record: TrialRecord) -> TrialStatus:
    result = record.recommendation
    headline, detail = _recommended(record)
    status = TrialStatus(result.decision, headline, detail, None, _ranked(record), _action(record))
    if result.decision is Decision.WAIT:
        status = _while_waiting(record, status)
    if record.standing or result.decision is Decision.SUSPEND:
        return status
    if (last := record.last_change).kind == "decision":
        status = status._replace(decided=_has_decided(last.payload))
    order = standing_order(record)
    return _under_the_order(record, status, order) if order else status


def _has_decided(decision: dict[str, Any]) -> str:
    return f"The committee has decided: {decision_in_words(decision)}."


def _under_the_order(record: TrialRecord, status: TrialStatus, order: Order) -> TrialStatus:
    result, words = record.recommendation, _has_decided(order.decision)
    overrides = is_override(order.decision)
    if order.holds:
        agrees_now = bool(result.next_dose) and result.next_dose == order.decision["dose"]
        if overrides and not agrees_now and not order.awaits_its_cohort:
            decided = None if status.decided == words else status.decided
            return _overridden(record, status, order.decision)._replace(decided=decided)
        return status._replace(decided=status.decided or words)
    stale = f"{words} The trial has changed since then."
    if overrides and result.next_dose:
        # Neither the old order nor a recommendation like the one that it overrode is safe to show.
        return status._replace(
            move=Decision.WAIT,
            headline="The committee must decide again",
            detail=f"{stale} The recommendation is now: {result.reason}",
        )
    return status._replace(warnings=[stale, *status.warnings])


def expected_dose(record: TrialRecord) -> int | None:
    """The committee's, if it has decided. If later changes put that in doubt, none is offered."""
    recommended, order = record.recommendation.next_dose, standing_order(record)
    if not order or record.recommendation.decision is Decision.SUSPEND:
        return recommended
    return order.dose


def _while_waiting(record: TrialRecord, status: TrialStatus) -> TrialStatus:
    """A pause has said both of these itself."""
    if record.snapshot.move.is_pause:
        return status
    replay, days = record.snapshot.replay, window_in_days(record.design)
    followed = [p for p in replay.awaiting if replay.assessments[p.id].in_follow_up]
    starts = [patient.start_date for patient in followed if patient.start_date]
    if days and starts and len(starts) == len(followed) and not record.recommendation.needs_review:
        end = max(starts) + timedelta(ceil(days))
        which = "window" if len(starts) == 1 else "last window"
        status = status._replace(detail=f"{status.detail} The {which} ends on {day_in_words(end)}.")
    instruction = "Start no new cohort yet."
    if dose := backfill_dose(record):
        instruction += f" Backfill is open at {record.design.dose_labels[dose - 1]}."
    return status._replace(instruction=instruction)


def day_in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _overridden(record: TrialRecord, status: TrialStatus, decision: dict[str, Any]) -> TrialStatus:
    """What is read from across the room must be what will be done."""
    move, dose = Decision.WAIT, decision["dose"]
    if decision["action"] == "treat":
        move = move_between(record.recommendation.current_dose or dose, dose)
    return status._replace(
        move=move,
        instruction="",
        headline=f"The committee has decided: {decision_in_words(decision)}",
        detail=f"That overrides the recommendation, which is: {record.recommendation.reason}",
    )


def _recommended(record: TrialRecord) -> tuple[str, str]:
    """The recommendation as a headline, and its reason without what the headline has said."""
    result, labels = record.recommendation, record.design.dose_labels
    reason = result.reason
    if record.is_closed and record.standing:
        mtd = record.standing["dose"]
        return f"Closed: the MTD is {labels[mtd - 1]}" if mtd else "Closed with no MTD", reason
    if record.standing:
        return "Suspended", reason
    if result.decision is not Decision.STOP:
        lead, why = lead_and_why(result)
        if lead == "Wait" and result.current_dose:
            return f"Wait at {labels[result.current_dose - 1]}", why
        return lead, why
    if not result.mtd:
        return "Stop with no MTD", reason
    if is_below_the_true_mtd(record.snapshot):
        return "Stop: no MTD was reached", reason
    return f"Stop: the MTD is {labels[result.mtd - 1]}", reason


def lead_and_why(result: Recommendation) -> tuple[str, str]:
    """The reason, cut at its first colon. One in a label, as in "DL2: 20 mg", does not count."""
    masked = result.reason
    for label in sorted((dose.label for dose in result.doses), key=len, reverse=True):
        masked = masked.replace(label, label.replace(": ", "__"))
    colon = len(masked.partition(": ")[0])
    return result.reason[:colon], capitalised(result.reason[colon + 2 :])


def _ranked(record: TrialRecord) -> list[str]:
    """First what bears on the next dose or awaits a review, and last what is true of the design.

    Until the trial ends, the MTD's caveats stand beside the MTD instead.
    """
    result, of_the_design = record.recommendation, record.design.caveats()
    warnings = list(result.warnings)
    if result.decision is not Decision.STOP:
        warnings = [warning for warning in warnings if warning not in result.mtd_caveats]
    deaths = list(about_deaths(record.snapshot.replay))
    pressing = [record.upgrade_warning, *about_unlisted_toxicities(record.snapshot.replay)]

    def rank(warning: str) -> int:
        if warning in deaths:  # the headline or the counts have said so
            return 2
        if warning in of_the_design:
            return 3
        return 0 if warning in pressing else 1

    return sorted(warnings, key=rank)


def _action(record: TrialRecord) -> NextAction:
    result = record.recommendation
    if record.is_closed:
        return NextAction.READ_REPORT
    if result.needs_review and not result.next_dose:
        return NextAction.REVIEW
    if result.decision is Decision.SUSPEND:
        return NextAction.DECIDE

    order = standing_order(record)
    if order and order.dose and not order.awaits_its_cohort:
        return NextAction.ENTER_PATIENTS
    if result.decision is Decision.STOP:
        return NextAction.CLOSE
    if result.decision is Decision.WAIT and result.awaiting:
        on_dlts = record.design.endpoint is Endpoint.DLT
        return NextAction.ENTER_OUTCOMES if on_dlts else NextAction.ENTER_GRADES
    needs_no_meeting = result.open_cohort or record.design.treats_on_arrival or not record.patients
    if result.next_dose and needs_no_meeting and not order:
        return NextAction.ENTER_PATIENTS
    return NextAction.DECIDE
