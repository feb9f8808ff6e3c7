"""The order in which a trial's patients were treated."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from dosefind.patients.patient import Patient

_NUMBERED = re.compile(r"(?:cohort|coh|c)?\W*?(\d{1,6}(?:\.\d+)?)\s*([a-z]?)", re.IGNORECASE)


def in_order(patients: Sequence[Patient]) -> list[Patient]:
    """By start date, else by cohort number, else as listed.

    A patient with no date, or no number, keeps their place in the list. So does one who does not
    count, and can therefore never move the others.
    """
    by_cohort = _sorted_where_known(patients, _cohort_number)
    return _sorted_where_known(by_cohort, lambda patient: patient.start_date)


def _cohort_number(patient: Patient) -> tuple[float, str] | None:
    match = _NUMBERED.fullmatch(patient.cohort or "")
    if not match or re.search("[-−–]\\d", match[0][:2]):  # "-1" names a dose level, not a turn
        return None
    return float(match[1]), match[2].lower()


def _sorted_where_known(
    patients: Sequence[Patient], key: Callable[[Patient], Any]
) -> list[Patient]:
    places = [at for at, p in enumerate(patients) if p.counts and key(p) is not None]
    ordered = list(patients)
    for place, patient in zip(
        places, sorted((patients[at] for at in places), key=key), strict=True
    ):
        ordered[place] = patient
    return ordered
