"""What a file would do to a trial. It never removes a patient, and nothing here stores it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dosefind.caching import cached_property
from dosefind.conduct.cautions import about_start_dates
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.patients.assessment import as_saved, assess
from dosefind.patients.follow_up import today
from dosefind.patients.patient import (
    AdverseEvent,
    Patient,
    Status,
    name_patients,
    of_type,
    worst_so_far,
)
from dosefind.record import entries
from dosefind.record.audit import describe, differences
from dosefind.record.imported_events import after_a_listing, after_worst_grades
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.toxicity.types import name_key
from dosefind.wording import in_sentence, listed

_IN_A_SENTENCE = {"Backfill": "mark as backfill", "Safety review held": "safety review"}


@dataclass(frozen=True)
class ImportPlan:
    record: TrialRecord
    added: list[Patient]
    changed: dict[int, Patient]
    """By position in the record."""
    unchanged: int
    notes: Sequence[str] = ()
    not_voided: Sequence[str] = ()
    """A sentence on each patient of the trial whom the file marks void."""

    @property
    def rows(self) -> list[tuple[str, str, str, str]]:
        """Patient, what, from and to."""
        design, entered = self.record.design, self.record.entered
        rows = [(p.id, "New patient", "", describe(design, p)) for p in self.added]
        for position, new in self.changed.items():
            rows += [(new.id, *row) for row in differences(design, entered[position], new)]
        return rows

    @property
    def losses(self) -> list[str]:
        """A sentence on each death or DLT that the trial has, and would no longer have."""
        design, sentences = self.record.design, []
        for position, new in self.changed.items():
            was, now = assess(design, self.record.entered[position]), assess(design, new)
            if was.died and not now.died:
                sentences.append(f"This would remove the death (grade 5) of patient {new.id}.")
            elif was.dlt and not now.dlt:
                sentences.append(f"This would remove the DLT of patient {new.id}.")
        return sentences

    @property
    def erasures(self) -> list[str]:
        """A sentence, if any is needed, on what is recorded and would be left blank.

        An old file has blanks for what was entered since, and they are easily missed in `rows`.
        """
        patients_of = dict[str, list[Patient]]()
        for position, new in self.changed.items():
            for what in _erased(self.record.design, self.record.entered[position], new):
                patients_of.setdefault(what, []).append(new)
        erased = "; ".join(f"the {what} of {name_patients(of)}" for what, of in patients_of.items())
        return [f"This would erase {erased}. Check that the file is up to date."] if erased else []

    @property
    def doubts_about_dates(self) -> list[str]:
        later = self.record.if_saved("patients_imported", self._payload)
        return list(about_start_dates(later.snapshot))

    @property
    def _payload(self) -> dict[str, Any]:
        corrections = [
            {"position": at, "patient": entries.dumped(p)} for at, p in self.changed.items()
        ]
        return {"patients": list(map(entries.dumped, self.added)), "corrections": corrections}

    @cached_property
    def enrolling(self) -> entries.Enrolling:
        return entries.enrolling(self.record, "patients_imported", self._payload)

    def change(self, source: str, reason: str = "", **more: Any) -> Change:
        if not self.added and not self.changed:
            raise InputError("The trial already has all of this, so nothing was changed.")
        payload = {"source": entries.reasoned(source[:200], needed=False)["reason"]} | self._payload
        payload |= self.enrolling.payload(reason, needed=bool(self.changed))
        pairs = [(self.record.entered[at], p) for at, p in self.changed.items()]
        role = entries.role_for([*pairs, *((None, p) for p in self.added)], self.record.design)
        return Change("patients_imported", payload | more, role)


def _erased(design: Design, old: Patient, new: Patient) -> list[str]:
    """The grades that would be unknown or gone, and the other fields that would be blank."""
    still_graded = _graded(new)
    erased = [
        f"{toxicity} grade".strip()
        for key, toxicity in _graded(old).items()
        if key not in still_graded
    ]
    for name, _, now in differences(design, old, new):
        if not now and name != "Grades":
            erased.append(_IN_A_SENTENCE.get(name, in_sentence(name)))
    return erased


def _graded(patient: Patient) -> dict[str, str]:
    """The names of the toxicities that have a known grade, by key."""
    names = [event.toxicity or "" for event in patient.events if event.grade is not None]
    return {name_key(name): name for name in names}


def _positions(record: TrialRecord) -> dict[str, int]:
    pairs = enumerate(record.entered)
    return {name_key(p.id): at for at, p in pairs if p.status is not Status.VOID}


def plan_import(
    record: TrialRecord,
    patients: Sequence[Patient],
    fields: Collection[str],
    only_types: Collection[str] | None = None,
    void_in_file: Collection[str] = (),
) -> ImportPlan:
    """Of a patient already there, the file replaces only the fields and types that it has."""
    design, positions = record.design, _positions(record)
    voided = {name_key(p.id) for p in record.entered if p.status is Status.VOID} - set(positions)
    added, changed, left_void, notes = [], {}, [], []
    not_voided = [
        f"Patient {code} is void in the file, but stays in the trial: an import removes nobody. "
        "If they were entered in error, press Correct in their row, and then Void this entry."
        for code in void_in_file
        if name_key(code) in positions
    ]
    for patient in patients:
        position = positions.get(name_key(patient.id))
        if position is not None:
            old = record.entered[position]
            merged = _merged(design, old, patient, fields, only_types)
            if old not in (merged, saved := as_saved(design, merged, today())):
                changed[position] = saved
            if "status" in fields and merged.status is not patient.status:
                notes.append(
                    f"Patient {old.id} stays not evaluable ({old.status_reason}), though the file "
                    "does not mark them so. If that no longer holds, press Correct in their row."
                )
        elif patient.status is Status.VOID or name_key(patient.id) in voided:
            left_void.append(patient.id)
        else:
            added.append(as_saved(design, patient, today()))
    if added or changed:
        entries.check_entries(record, changed, added)
    if left_void:
        notes.append(
            f"Left out as void: {listed(left_void)}. If one is a real patient, use Enter a cohort."
        )
    unchanged = len(patients) - len(added) - len(changed) - len(left_void)
    return ImportPlan(record, added, changed, unchanged, notes, not_voided)


def lacking_grades(record: TrialRecord) -> dict[str, list[Patient]]:
    """For each listed type, the patients who count and have no entry for it at all."""
    replay, found = record.snapshot.replay, dict[str, list[Patient]]()
    for patient in replay.counting:
        for name in replay.assessments[patient.id].unrecorded:
            found.setdefault(name, []).append(patient)
    return found


def plan_back_fill(record: TrialRecord, toxicity: str, grades: Mapping[str, int]) -> ImportPlan:
    """One type's worst grade for patients who are already in the trial, by study code."""
    positions, patients = _positions(record), []
    if unknown := [code for code in grades if name_key(code) not in positions]:
        raise InputError(f"Study code: {listed(unknown)} is not in the trial. Nothing was saved.")
    for code, grade in grades.items():
        patient = record.entered[positions[name_key(code)]]
        worst = worst_so_far(of_type(patient.events, toxicity))
        if worst not in (None, grade):
            raise InputError(
                f"Patient {patient.id}, {toxicity}: grade {worst} is already recorded. To change "
                "it, correct the patient. Nothing was saved."
            )
        patients.append(patient.replace(events=[AdverseEvent(toxicity=toxicity, grade=grade)]))
    return plan_import(record, patients, {"events"}, [toxicity])


def _merged(
    design: Design,
    old: Patient,
    new: Patient,
    fields: Collection[str],
    only_types: Collection[str] | None,
) -> Patient:
    values = {name: getattr(new, name) for name in fields if name in Patient.model_fields}
    if "events" in values and only_types is None:
        values["events"] = after_a_listing(old.events, new.events, fields)
    elif "events" in values:
        values["events"] = after_worst_grades(old.events, new.events)
    if "status" in fields and "status_reason" not in fields and old.status is Status.NOT_EVALUABLE:
        # A file with no reasons cannot know why a patient was ruled out, and does not undo it.
        del values["status"]
    if values.get("status") is Status.NOT_EVALUABLE and "status_reason" not in fields:
        values["status_reason"] = new.status_reason
    # A blank clears neither of these. A cohort can come from a heading, with no column.
    values["site"], values["cohort"] = new.site or old.site, new.cohort or old.cohort
    if new.dlt is not None:  # which can come from the patient's own row
        values["dlt"] = new.dlt
    try:
        merged = old.replace(**values)
        # A date with no column is an event's onset, and that event may have been judged no DLT.
        if new.dlt_date and assess(design, merged).dlt:
            merged = merged.replace(dlt_date=new.dlt_date)
    except InputError as error:
        raise InputError(*(f"Patient {old.id}, {problem}" for problem in error.problems)) from None
    if "reviewed" in fields:
        return merged
    return merged.replace(reviewed=entries.keeps_review(design, old, merged))
