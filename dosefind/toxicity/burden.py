"""Toxicity burdens (Liu, Ji and Lin): one for each type, and their weighted sum.

Every array of burdens has the overall burden first on its last axis, then each type's.
"""

from collections.abc import Sequence

import numpy as np

from dosefind.numeric import Floats, Interval, Ints
from dosefind.toxicity.types import OVERALL, Toxicity

POINTS_PER_BURDEN = 100  # so one patient's grade 4 is 100 points


class BurdenScale:
    """What follows from a matrix of weights and each type's target and interval."""

    def __init__(self, toxicities: Sequence[Toxicity]) -> None:
        raw = np.array([toxicity.weights for toxicity in toxicities], dtype=float)
        self.names = (OVERALL, *(toxicity.name for toxicity in toxicities))
        self.weights: Floats = raw / raw.sum()
        self.shares: Floats = self.weights.sum(axis=1)
        self.ratios: Floats = raw / raw[:, -1:]
        """A patient's burden of each type at each grade: 0 at grade 0, 1 at grade 4."""

        self.cell_burdens = self.by_cell(self.ratios, self.shares)

        targets = [toxicity.target or np.nan for toxicity in toxicities]
        intervals = [
            toxicity.interval or Interval.around(target)
            for toxicity, target in zip(toxicities, targets, strict=True)
        ]
        self.targets = self.with_overall(np.array(targets))
        self.lows, self.highs = self.with_overall(np.array(intervals).T)

    def with_overall(self, by_type: Floats) -> Floats:
        """Put the overall burden before the types' on the last axis."""
        return np.concatenate([(by_type @ self.shares)[..., None], by_type], axis=-1)

    def of_patients(self, grades: Ints) -> Floats:
        """The burdens of patients whose worst grades, by type, are on the last axis."""
        return self.with_overall(self.ratios[np.arange(len(self.shares)), grades])

    def total(self, by_grade: Floats | Ints) -> Floats:
        """From (..., type, grade): summed burdens given counts, mean ones given probabilities."""
        return sums_over_cells(by_grade, self.cell_burdens)

    @staticmethod
    def by_cell(values: Floats, shares: Floats) -> Floats:
        """(type × grade, burden): what each type's value at each grade adds to each burden."""
        own = (values[:, :, None] * np.eye(len(values))[:, None]).reshape(-1, len(values))
        return np.column_stack([own @ shares, own])


def mean_burdens(total: Floats, mildest: Floats, patients: Floats | int) -> tuple[Floats, Floats]:
    """The mean burden, and what it would be had the least affected patient had no toxicity."""
    return total / patients, (total - mildest) / patients


def sums_over_cells(by_grade: Floats | Ints, matrix: Floats) -> Floats:
    """(..., column): weighted sums over the last two axes, with a column of weights for each.

    It is one matrix product, far quicker than einsum, and leaves each column together in memory.
    """
    cells = by_grade.astype(matrix.dtype, order="C").reshape(-1, len(matrix))
    sums = matrix.T @ cells.T
    return sums.T.reshape(*by_grade.shape[:-2], matrix.shape[1])
