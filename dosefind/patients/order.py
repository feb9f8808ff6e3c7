"""The order in which a trial's patients were treated."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import accumulate
from typing import Any

from dosefind.patients.patient import Patient

_NUMBERED = re.compile(r"(?:cohort|coh|c)?\W*?(\d{1,6}(?:\.\d+)?)\s*([a-z]?)", re.IGNORECASE)
_YEAR = timedelta(365)
_USUAL_DISORDER = timedelta(60)  # patients are often listed a few weeks out of turn


def in_order(patients: Sequence[Patient]) -> list[Patient]:
    """By start date, else by cohort number, else as listed.

    A patient with no date, or no number, keeps their place in the list. So does one who does not
    count, and can therefore never move the others.
    """
    by_cohort = _sorted_where_known(patients, _cohort_number)
    return _sorted_where_known(by_cohort, lambda patient: patient.start_date)


def dated_a_year_early(patients: Sequence[Patient], as_of: date) -> list[Patient]:
    """Those whose start dates are far out of turn in the list, and would fit it a year later.

    That is the slip of writing last year's number in January. A list in some other order, such as
    the newest first, is seldom put right in this way.
    """
    dated = [(p, p.start_date) for p in patients if p.counts and p.start_date]
    days = [day for _, day in dated]
    early = _out_of_turn(days)
    for at in early:
        if as_of - days[at] < _YEAR:
            return []  # a year later is still to come
        days[at] += _YEAR
    if _out_of_turn(days):
        return []
    return [dated[at][0] for at in early]


def _out_of_turn(days: Sequence[date]) -> list[int]:
    """The places of the dates that are long before one that is listed ahead of them."""
    latest_so_far = list(accumulate(days, max))
    return [at for at, day in enumerate(days) if latest_so_far[at] - day > _USUAL_DISORDER]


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
