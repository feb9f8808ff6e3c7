"""Grouping a trial's patients into cohorts."""

from collections.abc import Iterable, Sequence

from dosefind.designs.base import Design
from dosefind.patients.patient import Patient, Status


def places_taken(patients: Iterable[Patient]) -> int:
    """A patient who is not evaluable takes no place, and so can be replaced."""
    return sum(patient.status is not Status.NOT_EVALUABLE for patient in patients)


def cohorts_of(design: Design, patients: Sequence[Patient]) -> list[list[Patient]]:
    """Cohorts in order of their first patient, each at one dose.

    Patients with one `cohort` label belong together. Those without fill cohorts in turn.
    Backfill patients form cohorts of their own, and never interrupt the main ones.
    """
    cohorts: list[list[Patient]] = []
    labelled: dict[tuple[str, int, bool], list[Patient]] = {}
    latest: dict[bool, list[Patient]] = {False: [], True: []}
    for patient in patients:
        cohort = latest[patient.backfill]
        if patient.cohort is not None:
            cohort = labelled.setdefault((patient.cohort, patient.dose, patient.backfill), [])
        elif not _has_room(design, cohort, patient):
            cohort = []
        if not cohort:
            cohorts.append(cohort)
        cohort.append(patient)
        latest[patient.backfill] = cohort
    return cohorts


def _has_room(design: Design, cohort: list[Patient], patient: Patient) -> bool:
    return (
        bool(cohort)
        and (cohort[0].cohort, cohort[0].dose) == (None, patient.dose)
        and places_taken([*cohort, patient]) <= design.cohort_size
    )
