"""Bringing several patients' outcomes up to date at once."""

from collections.abc import Mapping, Sequence

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.patients.assessment import assess, listed_events
from dosefind.patients.patient import AdverseEvent, Patient, Status, worst_so_far
from dosefind.record import entries
from dosefind.record.trial_record import Change, TrialRecord


def worst_grades(design: Design, patient: Patient) -> list[int | None]:
    """Of each listed type, so far."""
    by_type, _ = listed_events(design, patient.events)
    return [worst_so_far(events) for events in by_type]


def with_worst_grades(design: Design, patient: Patient, grades: Sequence[int | None]) -> Patient:
    """A worse grade is judged afresh: that the milder one was no DLT says nothing of it."""
    events, (by_type, _) = list(patient.events), listed_events(design, patient.events)
    for name, own, was, grade in zip(
        design.toxicity_names, by_type, worst_grades(design, patient), grades, strict=True
    ):
        if grade == was:
            continue
        is_worse = grade is not None and (was is None or grade > was)
        if len(own) == 1:
            dlt = None if is_worse and own[0].dlt is False else own[0].dlt
            events[events.index(own[0])] = own[0].replace(grade=grade, dlt=dlt)
        elif not own or (is_worse and all(event.grade is not None for event in own)):
            events.append(AdverseEvent(toxicity=name, grade=grade))
        else:
            raise InputError(f"{name}: there are several events. Correct them under Patients.")
    return patient.replace(events=events)


def _takes_something_back(design: Design, old: Patient, new: Patient) -> bool:
    """Follow-up only adds: a worst grade cannot fall, and a final entry cannot change."""
    is_final = old.status is not Status.PENDING
    for was, now in zip(worst_grades(design, old), worst_grades(design, new), strict=True):
        if was is not None and (now is None or now < was or (is_final and now != was)):
            return True
    if old.dlt is not None and new.dlt != old.dlt and (old.dlt or is_final):
        return True
    if old.has_responded and not new.has_responded:
        return True
    dates = ((old.start_date, new.start_date), (old.dlt_date, new.dlt_date))
    return any(was and was != now for was, now in dates)


def is_no_dlt_in_spite_of_its_grades(design: Design, patient: Patient) -> bool:
    return patient.dlt is False and bool(assess(design, patient.replace(dlt=None)).dlt)


def _keeps_no_dlt_against_a_new_grade(design: Design, old: Patient, new: Patient) -> bool:
    return new.events != old.events and is_no_dlt_in_spite_of_its_grades(design, new)


def follow_up(record: TrialRecord, updated: Mapping[int, Patient], reason: str) -> list[Change]:
    """The corrections for these positions, and then one confirmation of those now evaluable."""
    changes, to_confirm = list[Change](), list[str]()

    def add(change: Change) -> TrialRecord:
        changes.append(change)
        return record.if_saved(change.kind, change.payload)

    for position, patient in updated.items():
        old = record.entered[position]
        if patient == old:
            continue
        if _takes_something_back(record.design, old, patient) and not reason.strip():
            raise entries.ReasonNeeded(
                f"Reason: this takes back something recorded of patient {old.id}. Say why."
            )
        if _keeps_no_dlt_against_a_new_grade(record.design, old, patient) and not reason.strip():
            raise entries.ReasonNeeded(
                f"Patient {old.id}, DLT: it says No, but a new grade is a DLT. Change it, or give "
                "the reason why this is no DLT."
            )
        if (old.status, patient.status) == (Status.PENDING, Status.EVALUABLE):
            still_pending = patient.replace(status=Status.PENDING)
            entered = [*record.entered[:position], still_pending, *record.entered[position + 1 :]]
            # Under a late-onset design a DLT resolves a patient, with nothing left to confirm.
            if old.id in record.with_entries(entered, record.as_of).recommendation.awaiting:
                to_confirm.append(old.id)
                patient = still_pending
        if patient != old:
            why = reason.strip() or "Follow-up"
            record = add(
                entries.correction(record, position, patient, why, seen=len(record.events))
            )
    if to_confirm:
        add(entries.confirmation(record, to_confirm, seen=len(record.events)))
    if not changes:
        raise InputError("Nothing was changed.")
    return changes
