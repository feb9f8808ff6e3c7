"""A batch of trials: arrays whose first axis is the trial. Doses count from 0 here."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dosefind.caching import cached_property
from dosefind.numeric import Bools, Floats, Ints, distinct_rows

NO_DOSE = -1
COUNT = np.int16
_BITS_IN_A_COUNT = 10  # enough for a trial's most patients
ESCALATE, STAY, DE_ESCALATE = 1, 0, -1
STEP_LETTERS = {ESCALATE: "E", STAY: "S", DE_ESCALATE: "D"}


class Phase(IntEnum):
    TITRATING = 0
    FILLING = 1  # the dose at which titration ended is being filled to a cohort
    MAIN = 2


@dataclass(frozen=True)
class Outcomes:
    """One cohort in each trial, as (trial, patient). Slots that are not `treated` are ignored."""

    treated: Bools
    dlt: Bools
    grades: Ints | None = None
    """(trial, patient, type): the worst grade, 0 to 4, of each of the design's toxicities."""
    score: Floats | None = None
    """The normalised score of all a patient's events, under a design that uses one."""
    unweighed: Bools | None = None
    """A DLT that no listed grade accounts for, so that it adds nothing to a burden."""

    @classmethod
    def joined(cls, cohorts: Sequence["Outcomes"]) -> "Outcomes":
        """One cohort of all these patients."""
        columns = {}
        for column in fields(cls):
            parts = [getattr(cohort, column.name) for cohort in cohorts]
            if parts[0] is not None:
                columns[column.name] = np.concatenate(parts, axis=1)
        return cls(**columns)

    def picked(self, patients: Ints) -> "Outcomes":
        """From one trial's patients, a batch of trials that each have one of them."""
        known = {name: values for name, values in vars(self).items() if values is not None}
        return Outcomes(**{name: values[0][patients, None] for name, values in known.items()})


@dataclass
class Trials:
    """Everything that a design's next decision may depend on."""

    dose: Ints
    """The current dose."""
    ceiling: Ints
    """The highest dose that is not excluded, or NO_DOSE."""
    enrolled: Ints
    """The patients who count towards the sample size."""
    phase: Ints
    patients: Ints
    """(trial, dose): patients whose outcome is known."""
    dlts: Ints
    memory: dict[str, NDArray[Any]] = field(default_factory=dict)
    """What else the design keeps. Exact computation merges equal states, so it keeps little."""

    def __len__(self) -> int:
        return len(self.dose)

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        """One batch of all these trials."""
        first = batches[0]
        if len(batches) == 1:
            return first
        counts = {
            name: np.concatenate([getattr(batch, name) for batch in batches]) for name in _ARRAYS
        }
        memory = {
            name: np.concatenate([batch.memory[name] for batch in batches]) for name in first.memory
        }
        return cls(**counts, memory=memory)

    def _with_each_array(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Self:
        counts = {name: change(getattr(self, name)) for name in _ARRAYS}
        memory = {name: change(values) for name, values in self.memory.items()}
        return type(self)(**counts, memory=memory)

    def take(self, rows: Ints | Bools) -> Self:
        """A copy with the chosen trials, which may repeat."""
        chosen: Any = np.flatnonzero(rows) if rows.dtype == bool else rows
        return self._with_each_array(lambda values: _rows_of(values, chosen))

    def at(self, rows: Ints, doses: Ints) -> "Trials":
        """The same counts, not copied, with a row whose current dose is each of these cells.

        A cell may repeat. Only what is read and added at the current dose has a meaning in it.
        """
        cells = _Cells(doses, self.ceiling, self.enrolled, self.phase, self.patients, self.dlts)
        cells.memory, cells.flat = self.memory, rows * self.patients.shape[1] + doses
        return cells

    def view(self, rows: slice) -> Self:
        """These trials, not copied."""
        return self._with_each_array(lambda values: values[rows])

    def copy(self) -> Self:
        return self.take(np.arange(len(self)))

    def merged(self) -> tuple[Self, Ints]:
        """Each distinct state once, and the row of each trial among them."""
        counts = (self.dose, self.ceiling, self.phase, self.patients, self.dlts)
        first, row = distinct_rows(*counts, *self.memory.values())
        return self.take(first), row

    def latest_cohort(self, outcomes: Outcomes) -> tuple[Ints, Ints]:
        """The DLTs and patients just added; with the single patient whom they join in titration."""
        filling = self.phase == Phase.FILLING
        new_dlts = (outcomes.dlt & outcomes.treated).sum(axis=1)
        new_patients = outcomes.treated.sum(axis=1)
        dlts = np.where(filling, self.here(self.dlts), new_dlts)
        patients = np.where(filling, self.here(self.patients), new_patients)
        return dlts, patients

    @property
    def current(self) -> tuple[Ints, Ints]:
        """The index of each trial's current dose in any (trial, dose, ...) array."""
        return np.arange(len(self)), self.dose

    @property
    def current_cells(self) -> Ints:
        """The same, where the array's first two axes are laid end to end, which is faster."""
        return _first_cells(*self.patients.shape) + self.dose

    def here(self, by_dose: NDArray[Any]) -> NDArray[Any]:
        """Each trial's values at its current dose."""
        return _end_to_end(by_dose).take(self.current_cells, axis=0)

    def add_here(self, by_dose: Ints, added: Ints) -> None:
        """Add to each trial's count at its current dose."""
        np.add.at(by_dose.reshape(-1), self.current_cells, added)

    def pool(self, first: int | None = None, last: int | None = None) -> "Pool":
        """The patients at the doses from `first` to `last`; by default, at the current dose."""
        if first is None:
            return CurrentDose(self)
        return SameRun(self, first, first if last is None else last)

    @property
    def assigned(self) -> Ints:
        """(trial, dose): `patients`, and on a calendar those in follow-up too."""
        return self.memory.get("assigned", self.patients)

    def with_pending_as_clear(self) -> Self:
        """These trials, not copied, had nobody in follow-up any further toxicity."""
        return replace(self, patients=self.assigned)

    @property
    def outcome_counts(self) -> Ints:
        """Each dose's patients with a DLT, then each dose's without."""
        return np.hstack([self.dlts, self.patients - self.dlts])

    def observed(self, totals: Floats | Ints) -> list[float | None]:
        """The first trial's mean at each dose, or None where it has no patient."""
        pairs = zip(totals[0].tolist(), self.patients[0].tolist(), strict=True)
        return [total / patients if patients else None for total, patients in pairs]

    def unless_held(self, dose: Ints, held: Bools) -> Ints:
        """These doses, with no escalation where a trial is held."""
        return np.where(held, np.minimum(dose, self.dose), dose)

    def sum_by_dose(self, values: Floats | Bools) -> Any:
        """(trial, dose) from (trial, patient), for a batch that keeps each patient's dose."""
        sums = np.bincount(self._patients_cells().ravel(), values.T.ravel(), self.patients.size)
        return sums.reshape(self.patients.shape)

    def count_by_dose(self, *marks: Bools) -> list[Ints]:
        """(trial, dose) for each of up to three (trial, patient) arrays: the patients marked.

        A patient's marks are packed into one number, so that each dose takes one sum.
        """
        doses, packed = self.memory["doses"].T, np.zeros(marks[0].T.shape, np.int32)
        for at, marked in enumerate(marks):
            packed |= marked.T.astype(np.int32) << (_BITS_IN_A_COUNT * at)
        sums = np.zeros(self.patients.shape, np.int32)
        for dose in range(doses.max(initial=NO_DOSE) + 1):
            sums[:, dose] = np.einsum("pt,pt->t", packed, doses == dose)
        counts = (sums >> (_BITS_IN_A_COUNT * at) for at in range(len(marks)))
        return [(count & (2**_BITS_IN_A_COUNT - 1)).astype(COUNT) for count in counts]

    def _patients_cells(self) -> Ints:
        """(patient, trial): each one's place in a (trial, dose) array laid end to end."""
        return self.memory["doses"].T + _first_cells(*self.patients.shape)

    @property
    def selectable(self) -> Bools:
        """(trial, dose): tried, and not excluded."""
        doses = np.arange(self.patients.shape[1], dtype=COUNT)[:, None]
        tried = dose_by_trial(self.patients) > 0
        return (tried & (doses <= self.ceiling)).T


class _Cells(Trials):
    flat: Ints

    @property
    def current(self) -> tuple[Ints, Ints]:
        return self.flat // self.patients.shape[1], self.dose

    @property
    def current_cells(self) -> Ints:
        return self.flat


def _end_to_end(by_dose: NDArray[Any]) -> NDArray[Any]:
    """(cell, ...) from (trial, dose, ...)."""
    return by_dose.reshape(-1, *by_dose.shape[2:])


def _rows_of(values: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """A late-onset batch's patients lie in memory as (patient, trial), and are taken that way."""
    if values.flags.c_contiguous:
        return values.take(rows, axis=0)
    return values.T.take(rows, axis=-1).T


_ARRAYS = [column.name for column in fields(Trials) if column.name != "memory"]


def dose_by_trial(values: NDArray[Any]) -> NDArray[Any]:
    """(dose, trial) from (trial, dose). NumPy is far faster on a few long rows than many short."""
    return np.ascontiguousarray(values.T)


def _first_cells(trials: int, doses: int) -> Ints:
    if trials <= _MOST_TRIALS_KEPT:
        return _kept_range(0, trials * doses, doses)
    return np.arange(0, trials * doses, doses)


_MOST_TRIALS_KEPT = 20_000
_kept_range = lru_cache(maxsize=4)(np.arange)  # each cohort asks for the same one a dozen times


class Pool(ABC):
    """Patients who are taken together. A design's step on them has a value for each pool.

    It keeps its counts once they are read, so make a new one after the trials have changed.
    """

    trials: Trials

    @abstractmethod
    def combined(self, by_dose: NDArray[Any], how: np.ufunc, empty: float) -> NDArray[Any]:
        """From (trial, dose, ...) to (pool, ...). A dose that is left out counts as `empty`."""

    @property
    @abstractmethod
    def is_one_dose(self) -> Bools | bool: ...

    def total(self, by_dose: NDArray[Any]) -> NDArray[Any]:
        return self.combined(by_dose, np.add, 0)

    def least(self, by_dose: NDArray[Any]) -> NDArray[Any]:
        return self.combined(by_dose, np.minimum, np.inf)

    @cached_property
    def patients(self) -> Ints:
        return self.total(self.trials.patients)

    @cached_property
    def dlts(self) -> Ints:
        return self.total(self.trials.dlts)


@dataclass(frozen=True)
class CurrentDose(Pool):
    """A pool for each trial: its current dose."""

    trials: Trials
    is_one_dose = True

    @cached_property
    def _cells(self) -> Ints:
        return self.trials.current_cells

    def combined(self, by_dose: NDArray[Any], how: np.ufunc, empty: float) -> NDArray[Any]:
        return _end_to_end(by_dose).take(self._cells, axis=0)


@dataclass(frozen=True)
class SameRun(Pool):
    """A pool for each trial: the doses from `first` to `last`."""

    trials: Trials
    first: int
    last: int

    @property
    def is_one_dose(self) -> bool:
        return self.first == self.last

    def combined(self, by_dose: NDArray[Any], how: np.ufunc, empty: float) -> NDArray[Any]:
        return how.reduce(by_dose[:, self.first : self.last + 1], axis=1, initial=empty)


@dataclass(frozen=True)
class Run(Pool):
    """The same, where each trial has a `first` and a `last` of its own."""

    trials: Trials
    first: Ints
    last: Ints

    @property
    def is_one_dose(self) -> Bools:
        return self.first == self.last

    def combined(self, by_dose: NDArray[Any], how: np.ufunc, empty: float) -> NDArray[Any]:
        doses = np.arange(by_dose.shape[1])
        inside = (self.first[:, None] <= doses) & (doses <= self.last[:, None])
        inside = inside.reshape(*inside.shape, *[1] * (by_dose.ndim - 2))
        return how.reduce(np.where(inside, by_dose, empty), axis=1)


@dataclass(frozen=True)
class EachDose(Pool):
    """A pool for each dose of each trial, with the trials laid end to end."""

    trials: Trials
    is_one_dose = True

    def combined(self, by_dose: NDArray[Any], how: np.ufunc, empty: float) -> NDArray[Any]:
        return _end_to_end(by_dose)


class EachPair(EachDose):
    """The same, for each dose together with the next one up."""

    is_one_dose = False

    def combined(self, by_dose: NDArray[Any], how: np.ufunc, empty: float) -> NDArray[Any]:
        cells, doses = super().combined(by_dose, how, empty), by_dose.shape[1]
        pairs = np.empty_like(cells)
        how(cells[:-1], cells[1:], out=pairs[:-1])
        pairs[doses - 1 :: doses] = cells[doses - 1 :: doses]  # the top dose has no next one
        return pairs
