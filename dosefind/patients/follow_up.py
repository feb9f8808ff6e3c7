"""Time in a real trial: what could be seen on a date, and how long each patient was followed."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.patients.patient import Patient

DAYS_IN = {"days": 1, "weeks": 7, "months": 365.25 / 12}


def today() -> date:
    return datetime.now(UTC).date()


def is_in_the_future(day: date) -> bool:
    """It may already be tomorrow at the site."""
    return (day - today()).days > 1


def is_mistyped(day: date, as_of: date) -> bool:
    """For a date of something that has happened. A made-up trial may lie wholly in the future."""
    return is_in_the_future(day) and not is_in_the_future(as_of)


def window_in_days(design: Design) -> float | None:
    return (
        design.window * DAYS_IN[design.window_unit]
        if design.window and design.window_unit
        else None
    )


def share_followed(design: Design, patient: Patient, dlt: bool, as_of: date | None) -> float | None:
    """The share of the window that has passed, or that passed before the DLT; None if unknown."""
    end, days = patient.dlt_date if dlt else as_of, window_in_days(design)
    if days and patient.start_date and end:
        return (end - patient.start_date).days / days
    return (
        patient.followup / design.window if design.window and patient.followup is not None else None
    )


def as_seen(
    design: Design, patients: Sequence[Patient], as_of: date | None
) -> tuple[list[Patient], list[str]]:
    """The patients as they stood on the analysis date, and a warning for what that changed."""
    if design.window and any(p.start_date and p.followup is None for p in patients):
        if not design.window_unit:
            raise InputError(
                "window_unit: to use start dates, the design needs days, weeks or months."
            )
        if not as_of:
            raise InputError("To use start dates, give the date of the analysis with --as-of.")
    seen, warnings, days = [], [], window_in_days(design)
    for patient in patients:
        start, dlt_date = patient.start_date, patient.dlt_date
        if as_of and start and start > as_of:
            warnings.append(f"Patient {patient.id} starts after {as_of}, and is left out.")
            continue
        if as_of and dlt_date and dlt_date > as_of:
            warnings.append(f"Patient {patient.id}'s DLT came after {as_of}, and is not counted.")
            patient = patient.replace(events=(), dlt=False if days else None, dlt_date=None)
        elif days and start and dlt_date and (dlt_date - start).days > days:
            warnings.append(f"Patient {patient.id}'s DLT came after the window, but is counted.")
        if as_of and patient.response_date and patient.response_date > as_of:
            patient = patient.replace(response=None, response_date=None)
        seen.append(patient)
    if not design.window and any(patient.followup is not None for patient in patients):
        warnings.append("The design has no window, so follow-up times were not used.")
    return seen, warnings
