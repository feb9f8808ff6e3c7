"""What a patient's record means under a design. What is not recorded stays unknown."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dosefind.conduct.patient import FATAL_GRADE, AdverseEvent, Patient, Status
from dosefind.designs.base import Design
from dosefind.designs.graded import GradedDesign
from dosefind.toxicity.types import DEFAULT_DLT_GRADE, GRADES, name_key

SERIOUS_GRADE = 3


@dataclass(frozen=True)
class Assessment:
    grades: tuple[int | None, ...]
    """The worst grade of each listed type, with grade 5 counted as 4."""
    dlt: bool | None
    known: bool
    """Whether the design can count this patient."""
    burdens: tuple[float, ...] | None
    """Overall, then by type; only under a design that weighs grades."""
    unrecorded: tuple[str, ...]
    """The listed types with no entry at all, not even a blank one."""
    unreviewed_death: bool
    unreviewed_unlisted: tuple[str, ...]
    """Types that the design does not list, but that were a DLT or of grade 3 or worse."""


def assess(design: Design, patient: Patient) -> Assessment:
    by_type, unlisted = _sort_events(design, patient.events)
    grades = tuple(_worst_grade(events) for events in by_type)
    fatal = any(event.grade == FATAL_GRADE for event in patient.events)
    dlt = fatal or _had_dlt(design, patient, by_type, unlisted)

    complete, burdens = dlt is not None, None
    if isinstance(design, GradedDesign):
        complete = None not in grades and all(event.grade is not None for event in unlisted)
        if None not in grades:
            burdens = tuple(design.scale.of_patients(np.array(grades)).tolist())

    serious = [
        event.toxicity or "an unnamed toxicity"
        for event in unlisted
        if event.dlt or (event.grade is not None and event.grade >= SERIOUS_GRADE)
    ]
    unreviewed_death = fatal and not patient.reviewed
    return Assessment(
        grades=grades,
        dlt=dlt,
        known=complete and patient.status is Status.EVALUABLE and not unreviewed_death,
        burdens=burdens,
        unrecorded=tuple(
            name for name, events in zip(design.toxicity_names, by_type, strict=True) if not events
        ),
        unreviewed_death=unreviewed_death,
        # A design that lists no types leaves none out: it counts every DLT alike.
        unreviewed_unlisted=(
            tuple(dict.fromkeys(serious)) if design.toxicities and not patient.reviewed else ()
        ),
    )


def _sort_events(
    design: Design, events: Iterable[AdverseEvent]
) -> tuple[list[list[AdverseEvent]], list[AdverseEvent]]:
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
