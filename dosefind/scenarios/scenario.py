"""A scenario is the truth that virtual patients are drawn from."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from dosefind.limits import MAX_DOSES, MAX_PATIENTS, MAX_TOXICITY_TYPES
from dosefind.numeric import is_below
from dosefind.patients.patient import Patient
from dosefind.toxicity.nets import MID_SCORES
from dosefind.toxicity.types import GRADES
from dosefind.validated import Fraction, Model, Name, Number

_ROUNDING = 0.04  # what a chance printed to two decimals can add to a mean grade
_Chances = tuple[tuple[Fraction, ...], ...]


class Scenario(Model):
    """Exactly one of the four kinds of truth is given."""

    name: Name
    p_dlt: tuple[Fraction, ...] | None = Field(default=None, min_length=1, max_length=MAX_DOSES)
    grades: dict[Name, _Chances] | None = Field(
        default=None, min_length=1, max_length=MAX_TOXICITY_TYPES
    )
    """For each type, the chance of each worst grade at each dose."""
    adjusted_grades: _Chances | None = None
    """At each dose, the chance of each worst adjusted grade of the toxicity score, 0 to 6."""
    patients: tuple[Patient, ...] | None = Field(
        default=None, min_length=1, max_length=MAX_PATIENTS
    )
    """Real patients, who are drawn with replacement from those at the dose."""
    correlation: Number = Field(default=0, ge=0, le=0.99)
    """Between any two types of `grades`, in a Gaussian copula."""
    p_response: tuple[Fraction, ...] | None = None
    """The chance of a response at each dose, whatever the toxicity. Only backfill uses it."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.p_dlt, self.grades, self.adjusted_grades, self.patients).count(None) != 3:
            raise ValueError("give one of p_dlt, grades, adjusted_grades and patients")
        if self.correlation and not self.grades:
            raise ValueError("correlation: only the chances of each type's grades can have one")
        if self.grades:
            _check_chances(list(self.grades.values()), GRADES)
        if self.adjusted_grades is not None:
            _check_chances([self.adjusted_grades], len(MID_SCORES))
        if self.patients and (
            empty := set(range(1, self.dose_count)) - {patient.dose for patient in self.patients}
        ):
            raise ValueError(f"patients: dose {min(empty)} has no evaluable patient to draw from")
        if self.p_response is not None and len(self.p_response) != self.dose_count:
            raise ValueError(
                f"p_response: give {self.dose_count} rates, one a dose (got {len(self.p_response)})"
            )
        return self

    @property
    def dose_count(self) -> int:
        if self.patients:
            return max(patient.dose for patient in self.patients)
        return len(self.p_dlt or self.adjusted_grades or next(iter((self.grades or {}).values())))

    @property
    def falls(self) -> bool:
        """Whether the DLT rate, or a type's mean grade, ever falls with dose."""
        if self.p_dlt:
            return any(map(is_below, self.p_dlt[1:], self.p_dlt))
        tables = [self.adjusted_grades] if self.adjusted_grades else (self.grades or {}).values()
        means = [np.array(table) @ np.arange(len(table[0])) for table in tables]
        return any(is_below(np.diff(curve), -_ROUNDING).any() for curve in means)


def _check_chances(tables: list[_Chances], width: int) -> None:
    if len({len(table) for table in tables}) > 1 or not tables[0]:
        raise ValueError("every type needs a row of chances for each dose")
    for dose, row in (item for table in tables for item in enumerate(table, 1)):
        if len(row) != width or abs(sum(row) - 1) > 1e-6:
            raise ValueError(f"dose {dose} needs {width} chances that sum to 1")
