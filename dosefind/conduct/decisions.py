"""The committee's decisions, which are recorded apart from the program's recommendations."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple

from dosefind.conduct.audit import decision_in_words
from dosefind.conduct.entries import reasoned
from dosefind.conduct.recommendation import Decision
from dosefind.conduct.record import Change, Event, TrialRecord
from dosefind.conduct.roles import Role
from dosefind.conduct.situation import Situation
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.model import Model, Note, Whole
from dosefind.patients.patient import Patient
from dosefind.version import __version__


class Action(StrEnum):
    TREAT = "treat"
    WAIT = "wait"
    SUSPEND = "suspend"
    RESUME = "resume"  # also records the safety review of every patient who needs one
    CLOSE = "close"


class CommitteeDecision(Model):
    action: Action
    dose: Whole | None = None
    """The next dose; on closing, the MTD, if there is one."""
    members: Note = ""
    reason: Note = ""
    confirms_excluded: bool = False


def recommended(record: TrialRecord) -> tuple[Action, int | None]:
    result = record.recommendation
    if result.decision is Decision.STOP:
        return Action.CLOSE, result.mtd
    actions = {Decision.WAIT: Action.WAIT, Decision.SUSPEND: Action.SUSPEND}
    return actions.get(result.decision, Action.TREAT), result.next_dose


def open_actions(record: TrialRecord) -> list[Action]:
    if record.is_closed:
        return [Action.RESUME]
    if record.recommendation.decision is Decision.SUSPEND:
        return [*[Action.SUSPEND] * (not record.standing), Action.RESUME, Action.CLOSE]
    return [a for a in Action if a is not Action.RESUME or record.recommendation.needs_review]


def decision(record: TrialRecord, choice: CommitteeDecision, *, seen: int) -> Change:
    """`seen` is the number of entries in the record that the committee looked at."""
    result, design = record.recommendation, record.design
    if seen != len(record.events):
        raise InputError(
            f"Not saved: {record.events[-1].who} changed the trial after you began. The "
            f"recommendation is now: {result.reason}"
        )
    if choice.action not in open_actions(record):
        raise InputError(
            "Decision: that is not open now. A suspended or closed trial must first be resumed."
        )
    dose = choice.dose if choice.action in (Action.TREAT, Action.CLOSE) else None
    if (dose is not None or choice.action is Action.TREAT) and dose not in range(
        1, design.dose_count + 1
    ):
        raise InputError("Dose: choose one of the trial's doses.")
    differs = (choice.action, dose) != recommended(record)
    if differs and not choice.reason:
        raise InputError("Reason: this differs from the recommendation, so say why.")
    if dose in result.excluded_doses and not choice.confirms_excluded:
        raise InputError(
            f"{design.dose_labels[(dose or 0) - 1]} is excluded as too toxic. Confirm that the "
            "committee knows."
        )
    payload = {
        "action": choice.action.value,
        "dose": dose,
        "members": choice.members,
        "reason": choice.reason,
        "differs": differs,
        "confirmed_excluded": dose in result.excluded_doses,
        "reviewed": list(result.needs_review)
        if choice.action is Action.RESUME and not record.is_closed
        else [],
        "excluded_from": min(result.excluded_doses, default=None),
        "frozen": {
            "recommendation": result.to_dict(),
            "in_short": record.situation.in_short,
            "patients": [patient.model_dump(mode="json") for patient in record.patients],
            "design": design_to_dict(design),
            "excluded_from": record.excluded_from,
            "as_of": record.as_of.isoformat(),
            "version": __version__,
        },
    }
    return Change("decision", payload, Role.COMMITTEE)


def can_reopen(record: TrialRecord) -> bool:
    """Whether a recorded exclusion holds a dose that the data no longer exclude."""
    unheld = (
        replace(record.situation, excluded_from=None) if record.excluded_from else record.situation
    )
    return unheld.replay.ceiling > record.situation.replay.ceiling


def reopening(record: TrialRecord, reason: str) -> Change:
    if not can_reopen(record):
        raise InputError("There is no dose to reopen: the data still exclude those that are out.")
    return Change("doses_reopened", {"excluded_from": None} | reasoned(reason), Role.COMMITTEE)


class PastDecision(NamedTuple):
    event: Event
    recommendation: str
    decided: str
    would_now_be: str | None
    """What would have been recommended on the data as since corrected, where that differs."""


def past_decisions(record: TrialRecord) -> Iterator[PastDecision]:
    for event in record.events:
        if event.kind == "decision":
            frozen = event.payload["frozen"]
            decided = decision_in_words(event.payload)
            yield PastDecision(
                event, frozen["recommendation"]["reason"], decided, _in_hindsight(record, frozen)
            )


def _in_hindsight(record: TrialRecord, frozen: dict[str, Any]) -> str | None:
    """An outcome that was still awaited then is news, not a correction, and is left as it was."""
    unresolved, then = (
        frozen["recommendation"]["awaiting"],
        list(map(Patient.parse, frozen["patients"])),
    )
    corrected = [
        old.replace(dose=new.dose)
        if old.id in unresolved
        else new.model_copy(update={"reviewed": old.reviewed, "cohort": old.cohort})
        for old, new in zip(then, record.patients, strict=False)
    ]
    design = design_from_dict(frozen["design"])
    if corrected == then or any(patient.dose > design.dose_count for patient in corrected):
        return None
    as_of = date.fromisoformat(frozen["as_of"])
    now = Situation(design, corrected, excluded_from=frozen["excluded_from"], as_of=as_of).in_short
    return now if now != frozen["in_short"] else None
