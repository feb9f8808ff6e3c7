"""Changes to a trial's design and data. Each is checked against the record, and stores nothing."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dosefind.conduct.audit import describe, differences
from dosefind.conduct.cohorts import cohorts_of
from dosefind.conduct.record import Change, TrialRecord
from dosefind.conduct.replay import check_patients
from dosefind.conduct.roles import Role
from dosefind.designs.base import Design
from dosefind.designs.registry import design_to_dict
from dosefind.errors import InputError
from dosefind.model import Model, Name, Note
from dosefind.patients.follow_up import is_in_the_future
from dosefind.patients.patient import Patient, Status
from dosefind.toxicity.types import name_key


class _Texts(Model):
    reason: Note = ""
    ctcae_version: Name = "5.0"


def reasoned(reason: str, *, needed: bool = True) -> dict[str, Any]:
    if needed and not reason.strip():
        raise InputError("Reason: say why, for the record.")
    return {"reason": _Texts.parse({"reason": reason}).reason}


def _settings(design: Design, ctcae_version: str) -> dict[str, Any]:
    version = _Texts.parse({"ctcae_version": ctcae_version}).ctcae_version
    return {"design": design_to_dict(design), "ctcae_version": version}


def creation(design: Design, ctcae_version: str = "5.0") -> Change:
    if design.window and not design.window_unit:
        raise InputError(
            "Unit of time: a real trial with a window needs one. Set it under Decision table."
        )
    return Change("created", _settings(design, ctcae_version), Role.COMMITTEE)


def amendment(record: TrialRecord, design: Design, ctcae_version: str, reason: str) -> Change:
    """The design locks at the first patient: from then on a change needs its reason."""
    settings = creation(design, ctcae_version).payload
    if settings == _settings(record.design, record.ctcae_version):
        raise InputError("The design is the same as the trial's, so there is nothing to amend.")
    old = record.design
    top = max((patient.dose for patient in record.patients), default=0)
    top = max([top, record.excluded_from or 0, (record.standing or {}).get("dose") or 0])
    if design.dose_labels[:top] != old.dose_labels[:top]:
        raise InputError(
            f"Doses: the levels up to {old.dose_labels[top - 1]} are in use, and cannot change. "
            "Higher ones can be added or changed."
        )
    if record.patients and len(old.toxicities) < 2 and design.toxicity_names != old.toxicity_names:
        _check_events_are_named(record.patients)
    if old.window_unit != design.window_unit and any(
        p.followup is not None for p in record.patients
    ):
        raise InputError("Unit of time: follow-up has been recorded in the present unit.")
    check_patients(design, record.patients)
    return Change(
        "design_amended", settings | reasoned(reason, needed=bool(record.patients)), Role.COMMITTEE
    )


def _check_events_are_named(patients: Sequence[Patient]) -> None:
    if unnamed := [p.id for p in patients if any(event.toxicity is None for event in p.events)]:
        raise InputError(f"Patient {unnamed[0]} has a grade with no toxicity named. Name it first.")


def _check_entries(record: TrialRecord, patients: Sequence[Patient]) -> None:
    problems = []
    for patient in patients:
        if patient.status is Status.NOT_EVALUABLE and not patient.status_reason:
            problems.append(f"Patient {patient.id}, status_reason: say why they are not evaluable.")
        if (day := patient.dlt_date or patient.start_date) and is_in_the_future(day):
            problems.append(f"Patient {patient.id}: the date {day} is in the future.")
    if problems:
        raise InputError(*problems)
    if record.design.toxicities:
        _check_events_are_named(patients)


def _exclusion_acted_on(record: TrialRecord, patients: Sequence[Patient], new: int) -> int | None:
    """Enrolling is a decision too, so what was excluded before the last new cohort is recorded."""
    if not new:
        return record.excluded_from
    last = cohorts_of(record.design, patients)[-1]
    before = max(len(patients) - new, patients.index(last[0]))
    unchanged = list(patients[:before]) == record.patients
    then = record.situation if unchanged else replace(record.situation, patients=patients[:before])
    lowest = then.replay.ceiling + 2
    return lowest if lowest <= record.design.dose_count else None


def _dumped(patients: Sequence[Patient]) -> list[dict[str, Any]]:
    return [patient.model_dump(mode="json") for patient in patients]


def _role_for(pairs: Sequence[tuple[Patient | None, Patient]]) -> Role:
    """Saying that a safety review was held is the committee's part."""
    reviews = any(
        new.reviewed and not (old and old.reviewed and old.events == new.events)
        for old, new in pairs
    )
    return Role.COMMITTEE if reviews else Role.DATA_ENTRY


def _check_open(record: TrialRecord) -> None:
    if record.is_closed:
        raise InputError("The trial is closed, so no patient can be added.")


def addition(record: TrialRecord, patients: Sequence[Patient]) -> Change:
    if not patients:
        raise InputError("There is no patient to add. Give each a study code.")
    _check_open(record)
    known = {name_key(patient.id): patient for patient in record.patients}
    if clashes := [known[name_key(p.id)] for p in patients if name_key(p.id) in known]:
        raise InputError(
            *(
                f"Patient {p.id} is already in the trial: {describe(record.design, p)}."
                for p in clashes
            )
        )
    _check_entries(record, patients)
    everyone = [*record.patients, *patients]
    check_patients(record.design, everyone)
    payload = {
        "patients": _dumped(patients),
        "excluded_from": _exclusion_acted_on(record, everyone, len(patients)),
    }
    return Change("patients_added", payload, _role_for([(None, patient) for patient in patients]))


def correction(
    record: TrialRecord, position: int, patient: Patient, reason: str, *, seen: int
) -> Change:
    """`seen` is the entry that last changed this patient when the user began."""
    old, last = record.patients[position], record.last_edit(position)
    if last.entry != seen:
        event = record.events[last.entry - 1]
        raise InputError(
            f"Not saved: {event.who} changed patient {old.id} at {event.at[11:19]} UTC, after you "
            f"began. The entry now reads: {describe(record.design, old)}."
        )
    patient = patient.replace(reviewed=old.reviewed and patient.events == old.events)
    if patient == old:
        raise InputError("Nothing was changed.")
    _check_entries(record, [patient])
    everyone = [*record.patients[:position], patient, *record.patients[position + 1 :]]
    check_patients(record.design, everyone)
    follows_up = old.status is Status.PENDING and (patient.id, patient.dose) == (old.id, old.dose)
    payload = {"position": position, "patient": _dumped([patient])[0]}
    return Change(
        "patient_corrected", payload | reasoned(reason or "Follow-up" * follows_up), Role.DATA_ENTRY
    )


def cohort_closing(record: TrialRecord) -> Change:
    if not record.recommendation.open_cohort:
        raise InputError("There is no open cohort to close.")
    return Change(
        "cohort_closed",
        {"ids": [p.id for p in record.situation.replay.last_cohort]},
        Role.DATA_ENTRY,
    )


@dataclass(frozen=True)
class ImportPlan:
    """What a file would do to a trial. It never removes a patient."""

    record: TrialRecord
    added: list[Patient]
    changed: dict[int, Patient]
    unchanged: int

    @property
    def everyone(self) -> list[Patient]:
        """The trial's patients as they would be."""
        known = (self.changed.get(at, p) for at, p in enumerate(self.record.patients))
        return [*known, *self.added]

    @property
    def rows(self) -> list[tuple[str, str, str, str]]:
        """Patient, what, from and to."""
        design, patients = self.record.design, self.record.patients
        rows = [(p.id, "New patient", "", describe(design, p)) for p in self.added]
        for position, new in self.changed.items():
            rows += [(new.id, *row) for row in differences(design, patients[position], new)]
        return rows

    def change(self, source: str, reason: str = "", **more: Any) -> Change:
        if not self.added and not self.changed:
            raise InputError("The trial already has all of this, so nothing was changed.")
        record = self.record
        payload = {
            "source": reasoned(source[:200], needed=False)["reason"],
            "patients": _dumped(self.added),
            "corrections": [
                {"position": at, "patient": _dumped([p])[0]} for at, p in self.changed.items()
            ],
            "excluded_from": _exclusion_acted_on(record, self.everyone, len(self.added)),
        }
        pairs = [(record.patients[at], p) for at, p in self.changed.items()]
        role = _role_for([*pairs, *((None, patient) for patient in self.added)])
        return Change(
            "patients_imported", payload | reasoned(reason, needed=bool(self.changed)) | more, role
        )


def plan_import(
    record: TrialRecord,
    patients: Sequence[Patient],
    fields: Collection[str],
    only_types: Collection[str] | None = None,
) -> ImportPlan:
    """Of a patient already there, the file replaces only the fields and types that it has."""
    positions = {name_key(patient.id): at for at, patient in enumerate(record.patients)}
    added, changed = [], {}
    for patient in patients:
        if (at := positions.get(name_key(patient.id))) is None:
            added.append(patient)
        elif (
            merged := _merged(record.patients[at], patient, fields, only_types)
        ) != record.patients[at]:
            changed[at] = merged
    if added:
        _check_open(record)
    _check_entries(record, [*added, *changed.values()])
    plan = ImportPlan(record, added, changed, len(patients) - len(added) - len(changed))
    check_patients(record.design, plan.everyone)
    return plan


def _merged(
    old: Patient, new: Patient, fields: Collection[str], only_types: Collection[str] | None
) -> Patient:
    values = {name: getattr(new, name) for name in fields}
    if "events" in values and only_types is not None:
        # A wide file has one grade for each type, so a record that agrees with it keeps its detail.
        events = list(old.events)
        for event in new.events:
            same_type = [e for e in events if e.toxicity == event.toxicity]
            grades = [e.grade for e in same_type]
            if not grades or event.grade != (
                None if None in grades else max(g or 0 for g in grades)
            ):
                events = [*(e for e in events if e not in same_type), event]
        values["events"] = tuple(events)
    if "status" in fields and "status_reason" not in fields and old.status is Status.NOT_EVALUABLE:
        # A file with no reasons cannot know why a patient was ruled out, and does not undo it.
        del values["status"]
    if new.cohort is None:
        values.pop("cohort", None)
    if "reviewed" not in fields and values.get("events", old.events) != old.events:
        values["reviewed"] = False
    try:
        return old.replace(**values)
    except InputError as error:
        raise InputError(*(f"Patient {old.id}, {problem}" for problem in error.problems)) from None
