"""A real trial as it stands in a patient file, a table or a string of outcomes."""

from collections.abc import Sequence
from datetime import date

from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.dates import analysis_date
from dosefind.files.patients import is_outcome_string, read_patients
from dosefind.files.rows import ReadOptions
from dosefind.files.source import TableSource, content_of
from dosefind.patients.assessment import assess
from dosefind.patients.follow_up import is_mistyped
from dosefind.patients.patient import Patient, Status, worst_so_far


def snapshot_of(
    design: Design,
    patients: TableSource,
    close_cohort: bool,
    as_of: date | str | None,
    options: ReadOptions,
) -> tuple[Snapshot, list[str]]:
    """The trial, and the reader's warnings."""
    if isinstance(patients, str) and is_outcome_string(patients):
        file = read_patients(patients, design, options)
    else:
        file = read_patients(content_of(patients), design, options)
    day = analysis_date(as_of)
    if day:
        _check_no_date_hides_toxicity(design, file.patients, day)
    return Snapshot(design, file.patients, close_cohort, as_of=day), file.warnings


def _check_no_date_hides_toxicity(design: Design, patients: Sequence[Patient], as_of: date) -> None:
    """What comes after the analysis is not seen, so a wrong year would take a DLT away."""
    problems = [
        f"Patient {patient.id}, {field}: {day} is in the future, so their toxicity would not be "
        "counted. Correct the date."
        for patient in patients
        if patient.status is not Status.VOID
        for field, day in (("start_date", patient.start_date), ("dlt_date", patient.dlt_date))
        if day and is_mistyped(day, as_of)
        if assess(design, patient).dlt or worst_so_far(patient.events)
    ]
    if problems:
        raise InputError(*problems)
