"""What a stored trial knows beyond its patients' data. A file of patients has none of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Enrolment:
    """How one patient came into the trial. Doses count from 1."""

    ordered_dose: int | None = None
    """The dose that the committee had ordered for this patient's cohort."""
    highest_allowed: int | None = None
    """The highest dose that the record's caps and exclusions allowed that day."""
    cohort: int | None = None
    """Patients with one number stay together, once a decision or an amendment has seen them so."""
    cohort_size: int | None = None
    """The size of a full cohort that day, if an amendment has changed it since."""


@dataclass(frozen=True)
class Past:
    """Moves that are not judged again: those before the last amendment, or before a pathway."""

    patients: frozenset[str] = frozenset()
    reached: frozenset[int] = frozenset()
    """From 0, on today's list of doses."""
    departures: tuple[str, ...] = ()
    is_final: bool = True
    """False while an outcome that is still awaited could change that judgement."""


@dataclass(frozen=True)
class Rulings:
    """Doses count from 1."""

    cap: int | None = None
    """The highest dose that the committee allows."""
    excluded_by_committee: int | None = None
    """The lowest dose that the committee has ruled out, whatever the data say."""
    enrolments: Mapping[str, Enrolment] = field(default_factory=dict)
    """By study code."""
    past: Past = Past()

    def enrolment(self, code: str) -> Enrolment:
        return self.enrolments.get(code, _UNRECORDED)


_UNRECORDED = Enrolment()
