"""What a patient's record means under a design. What is not recorded stays unknown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import Outcomes
from dosefind.numeric import is_below
from dosefind.patients.follow_up import share_followed, window_in_days
from dosefind.patients.patient import FATAL_GRADE, AdverseEvent, Patient, Status
from dosefind.toxicity.nets import Scoring
from dosefind.toxicity.types import DEFAULT_DLT_GRADE, GRADES, name_key

SERIOUS_GRADE = 3


@dataclass(frozen=True)
class Assessment:
    grades: tuple[int | None, ...]
    """The worst grade of each listed type, with grade 5 counted as 4."""
    grades_so_far: tuple[int, ...]
    """The same, were all that is unknown to turn out well."""
    has_toxicity: bool
    dlt: bool | None
    unweighed: bool
    """A DLT that no listed grade accounts for: a death, an unlisted type, or a judgement."""
    known: bool
    """Whether the patient's outcome is final, and holds all that the design needs."""
    in_follow_up: bool
    """Part of the way through the window, with no DLT so far; under TITE-gBOIN, DLT or not."""
    elapsed: float | None
    """The share of the window that has passed, or that passed before the DLT."""
    score: float | None
    """Of the events so far."""
    unrecorded: tuple[str, ...]
    """The listed types with no entry at all, not even a blank one."""
    died: bool
    unreviewed_death: bool
    unreviewed_dlt: bool
    """Marked not evaluable in spite of a DLT, which no review has set aside."""
    unreviewed_unlisted: tuple[str, ...]
    """Types that the design does not list, but that were a DLT or of grade 3 or worse."""

    @property
    def needs_review(self) -> bool:
        return self.unreviewed_death or self.unreviewed_dlt or bool(self.unreviewed_unlisted)


def assess(design: Design, patient: Patient, as_of: date | None = None) -> Assessment:
    by_type, unlisted = listed_events(design, patient.events)
    grades = tuple(_worst_grade(events) for events in by_type)
    fatal = any(event.grade == FATAL_GRADE for event in patient.events)
    dlt = fatal or bool(patient.dlt_date) or _had_dlt(design, patient, by_type, unlisted)

    complete, score = dlt is not None, None
    if design.endpoint is not Endpoint.DLT:
        complete = bool(patient.events) and None not in grades
        complete &= all(event.grade is not None for event in unlisted)
    if design.scoring:
        score = _score(design, design.scoring, bool(dlt), by_type, unlisted)

    so_far = tuple(
        min(max((e.grade or 0 for e in events), default=0), GRADES - 1) for events in by_type
    )
    final, pending = patient.status is Status.EVALUABLE, patient.status is Status.PENDING
    is_over = bool(dlt)  # whether the rest of the window has nothing to add
    if design.treats_on_arrival and design.weighted:
        burden = design.weighted.scale.of_patients(np.array(so_far))[0]
        is_over = bool(design.resolves_early(dlt, burden))
        final = final or (pending and is_over)
        # Without dates, the time beside a final DLT is when it came, and not the follow-up.
        is_over |= final and bool(dlt) and not patient.start_date
    elapsed = share_followed(design, patient, is_over, as_of)
    early = not is_over and elapsed is not None and bool(is_below(elapsed, 1))
    if dlt and design.treats_on_arrival and not design.weighted:
        final = (final or pending) and not (design.needs_onset_times and elapsed is None)

    serious = [
        event.toxicity or "an unnamed toxicity"
        for event in unlisted
        if event.dlt or (event.grade is not None and event.grade >= SERIOUS_GRADE)
    ]
    unreviewed_death = fatal and not patient.reviewed
    return Assessment(
        grades=grades,
        grades_so_far=so_far,
        has_toxicity=any(e.grade for e in patient.events) if score is not None else any(so_far),
        dlt=dlt,
        unweighed=fatal or (bool(dlt) and not _grades_account_for(design, so_far, unlisted)),
        known=complete and final and not early and not unreviewed_death,
        in_follow_up=early and (pending or (final and complete)),
        elapsed=elapsed,
        score=score,
        unrecorded=tuple(
            name for name, events in zip(design.toxicity_names, by_type, strict=True) if not events
        ),
        died=fatal,
        unreviewed_death=unreviewed_death,
        unreviewed_dlt=bool(dlt) and not patient.counts and not patient.reviewed,
        # A design that lists no types leaves none out: it counts every DLT alike.
        unreviewed_unlisted=(
            tuple(dict.fromkeys(serious)) if design.toxicities and not patient.reviewed else ()
        ),
    )


def as_saved(design: Design, patient: Patient, day: date) -> Patient:
    """Grades that are saved before the window has ended stay pending until they are confirmed."""
    days = window_in_days(design)
    if patient.status is not Status.EVALUABLE or not days or not patient.start_date:
        return patient
    if not is_below((day - patient.start_date).days, days):
        return patient
    if design.endpoint is Endpoint.DLT and assess(design, patient).dlt:
        return patient  # a DLT is final, and is all that the design needs
    return patient.model_copy(update={"status": Status.PENDING})


def as_outcomes(design: Design, patients: Sequence[Assessment]) -> Outcomes:
    """These patients as one cohort of one trial, with what is unknown turning out well."""
    treated = np.ones((1, len(patients)), dtype=bool)
    dlt = np.array([[bool(patient.dlt) for patient in patients]], dtype=bool)
    if design.endpoint is Endpoint.GRADES:
        grades = np.array([[patient.grades_so_far for patient in patients]], int)
        return Outcomes(treated, dlt, grades, unweighed=np.array([[p.unweighed for p in patients]]))
    if design.endpoint is Endpoint.SCORE:
        return Outcomes(treated, dlt, score=np.array([[patient.score for patient in patients]]))
    return Outcomes(treated, dlt)


def in_each_trial(design: Design, patient: Assessment, trials: int) -> Outcomes:
    """This one patient, as a cohort in each of so many trials."""
    return as_outcomes(design, [patient]).picked(np.zeros(trials, int))


def clear_outcomes(design: Design, trials: int, patients: int) -> Outcomes:
    """A cohort with no toxicity, in each of these trials."""
    none = np.zeros((trials, patients), dtype=bool)
    grades = np.zeros((trials, patients, len(design.toxicities)), int)
    return Outcomes(~none, none, grades, np.zeros(none.shape), none)


def _grades_account_for(
    design: Design, grades: Sequence[int], unlisted: list[AdverseEvent]
) -> bool:
    """Whether a patient's DLT is one that the listed types' grades show."""
    if any(_is_dlt(event, DEFAULT_DLT_GRADE) for event in unlisted):
        return False
    return any(g >= t.dlt_grade for g, t in zip(grades, design.toxicities, strict=True))


def _score(
    design: Design,
    scoring: Scoring,
    dlt: bool,
    by_type: list[list[AdverseEvent]],
    unlisted: list[AdverseEvent],
) -> float:
    limits = [*(toxicity.dlt_grade for toxicity in design.toxicities), DEFAULT_DLT_GRADE]
    events = [
        (e, limit) for group, limit in zip([*by_type, unlisted], limits, strict=True) for e in group
    ] or [(AdverseEvent(), DEFAULT_DLT_GRADE)]
    grades = np.array([event.grade or 0 for event, _ in events])
    dlts = np.array([dlt and bool(_is_dlt(event, limit)) for event, limit in events])
    dlts |= grades == FATAL_GRADE
    # A DLT that is tied to no event belongs to the worst one.
    dlts[grades.argmax()] |= dlt and not dlts.any()
    weights = np.array([1 if event.weight is None else event.weight for event, _ in events])
    return float(scoring.score(np.minimum(grades, GRADES - 1), dlts, weights))


def listed_events(
    design: Design, events: Iterable[AdverseEvent]
) -> tuple[list[list[AdverseEvent]], list[AdverseEvent]]:
    """The events of each listed type, and then the rest."""
    by_key: dict[str, list[AdverseEvent]] = {name_key(name): [] for name in design.toxicity_names}
    only_type = design.toxicity_names[0] if len(by_key) == 1 else ""
    unlisted: list[AdverseEvent] = []
    for event in events:
        by_key.get(name_key(event.toxicity or only_type), unlisted).append(event)
    return list(by_key.values()), unlisted


def _worst_grade(events: list[AdverseEvent]) -> int | None:
    grades = [event.grade for event in events if event.grade is not None]
    return min(max(grades), GRADES - 1) if grades and len(grades) == len(events) else None


def _had_dlt(
    design: Design,
    patient: Patient,
    by_type: list[list[AdverseEvent]],
    unlisted: list[AdverseEvent],
) -> bool | None:
    if any(event.dlt for event in patient.events):
        return True
    if patient.dlt is not None:
        return patient.dlt
    verdicts = [_is_dlt(event, DEFAULT_DLT_GRADE) for event in unlisted]
    for toxicity, events in zip(design.toxicities, by_type, strict=True):
        verdicts += [_is_dlt(event, toxicity.dlt_grade) for event in events] or [None]
    if any(verdicts):
        return True
    return None if None in verdicts or not verdicts else False


def _is_dlt(event: AdverseEvent, dlt_grade: int) -> bool | None:
    if event.dlt is not None or event.grade is None:
        return event.dlt
    return event.grade >= dlt_grade
