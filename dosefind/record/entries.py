"""Changes to a trial's patients. Each is checked against the record, and stores nothing."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from dosefind.conduct.answer import Decision
from dosefind.conduct.places import backfill_doses
from dosefind.conduct.replay import Replay
from dosefind.conduct.waiting import what_is_awaited
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.patients.assessment import as_saved, assess
from dosefind.patients.follow_up import is_in_the_future, today
from dosefind.patients.patient import FATAL_GRADE, Patient, Status, check_patients, name_patients
from dosefind.record.audit import describe
from dosefind.record.orders import dose_by_order
from dosefind.record.roles import Role
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.toxicity.types import name_key
from dosefind.validated import Model, Note
from dosefind.wording import capitalised, counted, in_sentence

JUST_AMENDED = "Not saved: the design has just been amended. Check the form, and save again."


class ReasonNeeded(InputError):
    """The patients can be saved, but only with a reason for enrolling them."""


class _Reasoned(Model):
    reason: Note = ""


def reasoned(reason: str, *, needed: bool = True) -> dict[str, Any]:
    if needed and not reason.strip():
        raise InputError("Reason: say why, for the record.")
    return {"reason": _Reasoned.parse({"reason": reason}).reason}


def dumped(patient: Patient) -> dict[str, Any]:
    return patient.model_dump(mode="json")


def check_open(record: TrialRecord) -> None:
    if record.is_closed:
        raise InputError(
            "The trial is closed, and takes no entry or correction until the committee reopens it."
        )


def check_events_are_named(patients: Sequence[Patient]) -> None:
    if unnamed := [p.id for p in patients if any(event.toxicity is None for event in p.events)]:
        raise InputError(f"Patient {unnamed[0]} has a grade with no toxicity named. Name it first.")


def check_entries(
    record: TrialRecord, changed: dict[int, Patient], added: Sequence[Patient]
) -> None:
    check_open(record)
    problems, patients = [], [*changed.values(), *added]
    for patient in patients:
        if patient.status is Status.NOT_EVALUABLE and not patient.status_reason:
            problems.append(f"Patient {patient.id}, status_reason: say why they are not evaluable.")
        dates = (patient.start_date, patient.dlt_date, patient.response_date)
        if (day := max(filter(None, dates), default=None)) and is_in_the_future(day):
            problems.append(f"Patient {patient.id}: the date {day} is in the future.")
    if problems:
        raise InputError(*problems)
    if record.design.toxicities:
        check_events_are_named(patients)
    everyone = [*(changed.get(at, patient) for at, patient in enumerate(record.entered)), *added]
    check_patients(record.design, [p for p in everyone if p.status is not Status.VOID])


def keeps_review(design: Design, old: Patient, new: Patient) -> bool:
    """Whether the patient is still the one whom a safety review saw.

    Filling in a listed type's grade, short of a death, does not undo a review. Nor does noting an
    event's attribution or seriousness.
    """
    if old.counts and not new.counts and assess(design, new).dlt:
        return False  # setting a DLT aside is the review's own part

    def graded(patient: Patient) -> set[tuple[str, int | None, bool | None]]:
        known = (event for event in patient.events if event.grade is not None or event.dlt)
        return {(name_key(event.toxicity or ""), event.grade, event.dlt) for event in known}

    seen, now = graded(old), graded(new)
    to_fill = set(map(name_key, design.toxicity_names)) - {name for name, _, _ in seen}
    fills_in = all(name in to_fill and grade != FATAL_GRADE for name, grade, _ in now - seen)
    return old.reviewed and seen <= now and fills_in


def role_for(pairs: Sequence[tuple[Patient | None, Patient]], design: Design) -> Role:
    """Saying that a safety review was held is the committee's part."""
    reviews = any(
        new.reviewed and not (old and keeps_review(design, old, new)) for old, new in pairs
    )
    return Role.COMMITTEE if reviews else Role.DATA_ENTRY


class Enrolling(NamedTuple):
    """What it means to add some patients."""

    flags: dict[str, str]
    """For each who comes in during a suspension or at a barred dose, what was against it."""
    needs_reason: bool
    """False if nobody is flagged but those whose dose the committee ordered."""
    excluded_from: int | None
    """Beginning a cohort is a decision too, so what was excluded by then is recorded."""
    order_lapsed: bool = False
    """The committee ordered a dose, but on a trial that has changed since."""

    @property
    def in_words(self) -> list[str]:
        codes: dict[str, list[str]] = {}
        for code, what in self.flags.items():
            codes.setdefault(what, []).append(code)
        return [f"{', '.join(group)}: {what}." for what, group in codes.items()]

    def payload(self, reason: str, *, needed: bool = False) -> dict[str, Any]:
        if self.needs_reason and not reason.strip():
            raise ReasonNeeded(
                *self.in_words,
                "Nothing was saved. Check the dose. If this is what happened, give a reason: it "
                "will be flagged in the audit trail and the reports.",
            )
        facts: dict[str, Any] = {"flags": self.flags, "excluded_from": self.excluded_from}
        if self.order_lapsed:
            facts["order_lapsed"] = True
        return facts | reasoned(reason, needed=needed)


def enrolling(record: TrialRecord, kind: str, payload: dict[str, Any]) -> Enrolling:
    """For the patients whom this event would add."""
    if not payload["patients"]:
        return Enrolling({}, False, record.excluded_from)
    order_lapsed = bool(record.ordered_dose) and not dose_by_order(record)
    later = record.if_saved(kind, payload | {"order_lapsed": order_lapsed})
    if record.as_of < later.as_of:  # an earlier date of analysis must hide no bar
        record = record.with_entries(record.entered, later.as_of)
    before, after = record.snapshot.replay, later.snapshot.replay
    new = {patient.id: patient for patient in later.entered[len(record.entered) :]}
    begun = [a for a in after.arrivals if all(p.id in new for p in a.cohort.patients)]
    bar_on_arrival = {p.id: arrival.bar for arrival in begun for p in arrival.cohort.patients}
    ordered = {p.id for a in after.arrivals if a.is_ordered for p in a.cohort.patients}

    is_suspended = bool(record.standing) or record.snapshot.move.decision is Decision.SUSPEND
    suspended = set(new) if is_suspended else _after_a_death(after) & set(new)
    flags, check = {}, before.last_check()
    closed = _closed_to(record, list(new.values()))
    for code, patient in new.items():
        against = ["during a suspension"] if code in suspended else []
        # One who does not count is in no cohort, and is judged with those at their dose who are.
        alike = [code] if patient.counts else [p.id for p in new.values() if p.dose == patient.dose]
        bars = [bar_on_arrival[other] for other in alike if other in bar_on_arrival]
        bar = bars[-1] if bars else check.bar(patient.dose - 1)
        if bar:
            against.append(f"at a barred dose ({bar})")
        elif patient.dose in closed and not against:
            against.append(f"as backfill at a closed dose ({closed[patient.dose]})")
        if against:
            flags[code] = f"enrolled {' and '.join(against)}"

    # Backfill beside a cohort that is still filling does not end that cohort.
    ceilings = [a.ceiling for a in begun if not (a.cohort.is_backfill and after.free_places)]
    if ceilings and not after.knows_the_past:
        ceilings.append(before.ceiling_on_data)
    held = min(
        [record.excluded_from or len(record.design.dose_labels) + 1, *(c + 2 for c in ceilings)]
    )
    return Enrolling(
        flags,
        needs_reason=bool(suspended or flags.keys() - ordered),
        excluded_from=held if held <= record.design.dose_count else None,
        order_lapsed=order_lapsed,
    )


def _closed_to(record: TrialRecord, new: list[Patient]) -> dict[int, str]:
    """Why each dose is closed to backfill. That is known only until escalation moves on."""
    if not record.design.backfilling or not all(patient.backfill for patient in new):
        return {}
    below = {dose.dose: dose for dose in backfill_doses(record.snapshot)}
    closed = {}
    for level, coming in Counter(patient.dose for patient in new if patient.counts).items():
        if level not in below:
            closed[level] = "it is not below the current dose"
        elif not below[level].is_open:
            first, _, rest = below[level].reason.removesuffix(".").partition(" ")
            closed[level] = f"{in_sentence(first)} {rest}"
        elif coming > below[level].places:
            closed[level] = f"it has only {counted(below[level].places, 'free place')}"
    return closed


def _after_a_death(replay: Replay) -> set[str]:
    """The patients in cohorts that began after one with a death that has had no review."""
    for at, cohort in enumerate(replay.cohorts):
        if any(replay.assessments[patient.id].unreviewed_death for patient in cohort.patients):
            return {patient.id for later in replay.cohorts[at + 1 :] for patient in later.patients}
    return set()


def addition(record: TrialRecord, patients: Sequence[Patient], reason: str = "") -> Change:
    if not patients:
        raise InputError("There is no patient to add. Give each a study code.")
    known = {name_key(patient.id): patient for patient in record.patients}
    if clashes := [known[name_key(p.id)] for p in patients if name_key(p.id) in known]:
        raise InputError(
            *(
                f"Patient {p.id} is already in the trial: {describe(record.design, p)}."
                for p in clashes
            )
        )
    check_entries(record, {}, patients)
    payload = {"patients": list(map(dumped, patients))}
    payload |= enrolling(record, "patients_added", payload).payload(reason)
    role = role_for([(None, patient) for patient in patients], record.design)
    return Change("patients_added", payload, role)


def check_unchanged(record: TrialRecord, position: int, seen: int) -> None:
    patient, entry = record.entered[position], record.last_changed[position]
    if entry > seen:
        event = record.events[entry - 1]
        raise InputError(
            f"Not saved: {event.who} changed patient {patient.id} at {event.at[11:19]} UTC, after "
            f"you began. The entry now reads: {describe(record.design, patient)}."
        )
    if patient.status is Status.VOID:
        raise InputError(f"The entry for {patient.id} is void. Enter the patient afresh.")


def correction(
    record: TrialRecord, position: int, patient: Patient, reason: str, *, seen: int
) -> Change:
    """`seen` is the last entry that the user had seen."""
    old, design = record.entered[position], record.design
    check_unchanged(record, position, seen)
    # The patient's dose is a level, and their follow-up a number, of the design that was seen.
    if any(event.kind == "design_amended" for event in record.events[seen:]):
        raise InputError(JUST_AMENDED)
    if patient.status is Status.VOID:
        return voiding(record, position, reason, seen=seen)
    stays_put = (patient.dose, patient.backfill) == (old.dose, old.backfill)
    patient = patient.replace(
        reviewed=keeps_review(design, old, patient), cohort_closed=old.cohort_closed and stays_put
    )
    if old in (patient, as_saved(design, patient, today())):
        too_soon = " Grades can be made final only once the window has ended."
        raise InputError("Nothing was changed." + ("" if patient == old else too_soon))
    check_entries(record, {position: patient}, [])
    follows_up = old.status is Status.PENDING and stays_put and patient.id == old.id
    payload = {"position": position, "patient": dumped(patient)}
    has_only_responded = (
        not old.has_responded
        and patient.has_responded
        and patient.replace(response=old.response, response_date=None) == old
    )
    why = reasoned(reason or ("Follow-up" if follows_up or has_only_responded else ""))
    return Change("patient_corrected", payload | why, Role.DATA_ENTRY)


def voiding(record: TrialRecord, position: int, reason: str, *, seen: int) -> Change:
    """For an entry made in error. It stays in the audit trail, and nowhere else."""
    check_open(record)
    check_unchanged(record, position, seen)
    patient = record.entered[position].replace(status=Status.VOID)
    payload = {"position": position, "patient": dumped(patient)}
    return Change("patient_voided", payload | reasoned(reason), Role.DATA_ENTRY)


def confirmable(record: TrialRecord) -> list[Patient]:
    """The pending patients whose grades could now be called final."""
    replay = record.snapshot.replay
    return [
        patient
        for patient in replay.unresolved
        if patient.status is Status.PENDING
        if not (replay.assessments[patient.id].in_follow_up and patient.start_date)
    ]


def confirmation(record: TrialRecord, codes: Sequence[str], *, seen: int) -> Change:
    """That these patients' grades, as they stand, are their worst over the whole window."""
    check_open(record)
    if not codes:
        raise InputError("Tick each patient whose grades are final.")
    design, due = record.design, {patient.id for patient in confirmable(record)}
    confirmed, entered = [], list(record.entered)
    for code in codes:
        if code not in due:
            raise InputError(f"Patient {code} is not pending, or their window has not ended.")
        check_unchanged(record, position := record.position_of(code), seen)
        patient = record.entered[position].replace(status=Status.EVALUABLE)
        if patient.followup is not None and design.window and not assess(design, patient).dlt:
            patient = patient.replace(followup=max(patient.followup, design.window))
        entered[position] = patient
        confirmed.append({"position": position, "patient": dumped(patient)})

    replay = record.with_entries(entered, record.as_of).snapshot.replay
    lacking = [p for p in replay.unresolved if p.id in codes]
    if lacking := [p for p in lacking if not replay.assessments[p.id].unreviewed_death]:
        raise InputError(
            f"{capitalised(what_is_awaited(replay, lacking))}. Complete {name_patients(lacking)} "
            "first: a blank is not grade 0."
        )
    return Change("grades_confirmed", {"confirmed": confirmed}, Role.DATA_ENTRY)


def can_close_cohort(record: TrialRecord) -> bool:
    """The dose that ends titration is always filled."""
    return record.recommendation.open_cohort and not record.snapshot.replay.filling


def cohort_closing(record: TrialRecord) -> Change:
    cohort = record.snapshot.replay.last_cohort
    if not cohort or not can_close_cohort(record):
        raise InputError("There is no open cohort to close.")
    return Change("cohort_closed", {"ids": [p.id for p in cohort.patients]}, Role.DATA_ENTRY)
