"""Grouping the patients who count into cohorts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from dosefind.conduct.rulings import Rulings
from dosefind.designs.base import Design
from dosefind.patients.patient import Patient


@dataclass(eq=False)
class Cohort:
    """Patients who count, at one dose."""

    patients: list[Patient]
    full_size: int
    moves_the_trial: bool = True
    """False for backfill, and for a cohort that began while the last one was still filling."""
    checks_exclusion: bool = True
    """False for most cohorts before an amendment, which the design of their day judged."""

    @property
    def dose(self) -> int:
        """From 0."""
        return self.patients[0].dose - 1

    @property
    def is_backfill(self) -> bool:
        return self.patients[0].backfill

    @property
    def is_closed(self) -> bool:
        return any(patient.cohort_closed for patient in self.patients)

    @property
    def free_places(self) -> int:
        return 0 if self.is_closed else max(self.full_size - len(self.patients), 0)


def cohorts_of(
    design: Design, patients: Sequence[Patient], rulings: Rulings | None = None
) -> list[Cohort]:
    """Cohorts in order of their first patient, from patients who are in order.

    Patients with one `cohort` label belong together. Those without fill cohorts in turn. Backfill
    patients form cohorts of their own, and never interrupt the main ones.
    """
    rulings, cohorts = rulings or Rulings(), list[Cohort]()
    latest: dict[bool, Cohort | None] = {False: None, True: None}
    for group in _kept_together(design, patients, rulings):
        first = group[0]
        cohort = latest[first.backfill]
        if cohort and _can_join(design, cohort, group):
            cohort.patients += group
            continue
        size = rulings.enrolment(first.id).cohort_size or design.cohort_size
        latest[True] = None  # a new cohort of either kind ends a cohort of backfill
        latest[first.backfill] = cohort = Cohort(group, size, moves_the_trial=not first.backfill)
        cohorts.append(cohort)

    if last := last_cohort(cohorts, patients):
        for cohort in cohorts[cohorts.index(last) + 1 :]:
            cohort.moves_the_trial = False
    before_amendment = [c for c in cohorts if c.patients[0].id in rulings.past.patients]
    last_at_dose = {cohort.dose: cohort for cohort in before_amendment}
    for cohort in before_amendment:
        cohort.checks_exclusion = cohort is last_at_dose[cohort.dose]
    return cohorts


def last_cohort(cohorts: Sequence[Cohort], patients: Sequence[Patient]) -> Cohort | None:
    """That of the last patient who counts, leaving backfill aside. It gives the current dose."""
    last = next((p for p in reversed(patients) if p.counts and not p.backfill), None)
    return next((c for c in reversed(cohorts) if any(p is last for p in c.patients)), None)


def _kept_together(
    design: Design, patients: Iterable[Patient], rulings: Rulings
) -> Iterable[list[Patient]]:
    groups: dict[tuple[Any, int, bool], list[Patient]] = {}
    for place, patient in enumerate(patients):
        if patient.counts:
            label = patient.cohort or rulings.enrolment(patient.id).cohort
            # The 3+3 reads only its counts, so a replacement completes them under any label.
            together = ("alone", place) if label is None or design.needs_own_history else label
            groups.setdefault((together, patient.dose, patient.backfill), []).append(patient)
    return groups.values()


def _can_join(design: Design, cohort: Cohort, group: list[Patient]) -> bool:
    begins_its_own = group[0].cohort is not None and not design.needs_own_history
    if begins_its_own and any(patient.cohort for patient in cohort.patients):
        return False
    return cohort.dose == group[0].dose - 1 and len(group) <= cohort.free_places
