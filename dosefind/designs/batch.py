"""A batch of trials: arrays whose first axis is the trial. Doses count from 0 here."""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dosefind.numeric import Bools, Ints

NO_DOSE = -1
COUNT = np.int16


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

    def take(self, rows: Ints | Bools) -> Self:
        """A copy with the chosen trials, which may repeat."""
        arrays = {
            column.name: getattr(self, column.name)[rows]
            for column in fields(self)
            if column.name != "memory"
        }
        return type(self)(
            **arrays,
            memory={name: values[rows] for name, values in self.memory.items()},
        )

    def copy(self) -> Self:
        return self.take(np.arange(len(self)))

    @property
    def current(self) -> tuple[Ints, Ints]:
        """The index of each trial's current dose in any (trial, dose, ...) array."""
        return np.arange(len(self)), self.dose

    @property
    def selectable(self) -> Bools:
        """(trial, dose): tried, and not excluded."""
        return (self.patients > 0) & (np.arange(self.patients.shape[1]) <= self.ceiling[:, None])
