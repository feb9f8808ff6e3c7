"""Posteriors on a fixed grid of parameter values: no random draws, so no noise in a decision."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import sici

from dosefind.caching import cached_property
from dosefind.numeric import Bools, Floats, Ints, distinct_rows

_FLOOR = -60  # lower still adds nothing, and is slow to exponentiate
_MOST_VALUES_KEPT = 4_000_000
_BLOCK_CELLS = 2**17  # keeps a block's weights in the processor's cache


def above(value: Any, cut: Any, step: float) -> Floats:
    """The factor for "value > cut" on an even axis: far more accurate than a 0 or a 1."""
    return 0.5 + sici(np.pi * (value - cut) / step)[0] / np.pi


def _from_logs(weights: Floats) -> Floats:
    """In place: each row of log weights as weights, of which the largest is 1."""
    weights -= weights.max(axis=1, keepdims=True)
    return np.exp(np.maximum(weights, _FLOOR, out=weights), out=weights)


@dataclass(frozen=True, eq=False)
class Grid:
    log_prior: Floats
    log_chances: Floats
    """(outcome, node): the log probability of each outcome at each dose."""
    summaries: Floats
    """(node, summary): the functions whose posterior means the design uses."""

    @cached_property
    def _logs(self) -> Floats:
        return np.vstack([self.log_chances, self.log_prior])

    @cached_property
    def _summaries_and_one(self) -> Floats:
        return np.column_stack([self.summaries, np.ones(len(self.summaries))])

    def _blocks(self, counts: Ints) -> Iterator[Floats]:
        rows = np.column_stack([counts, np.ones(len(counts))])
        size = max(_BLOCK_CELLS // len(self.log_prior), 16)
        for start in range(0, len(rows), size):
            yield _from_logs(rows[start : start + size] @ self._logs)

    def weights(self, counts: Ints) -> Floats:
        """(row, node): the posterior for each row of outcome counts."""
        weights = np.concatenate(list(self._blocks(counts)))
        return weights / weights.sum(axis=1, keepdims=True)

    def means(self, counts: Ints) -> Floats:
        """(row, summary), with each distinct row worked out once."""
        if len(counts) == 1:
            return self._means_of_one(tuple(counts[0].tolist())).copy()
        first, kind = distinct_rows(counts)
        return self._means(counts[first])[kind]

    def _means(self, counts: Ints) -> Floats:
        functions = self._summaries_and_one
        sums = np.concatenate([weights @ functions for weights in self._blocks(counts)])
        return sums[:, :-1] / sums[:, -1:]

    @cached_property
    def _means_of_one(self) -> Callable[[tuple[int, ...]], Floats]:
        """Remembered, as a real trial is replayed from its first patient for every question."""
        return lru_cache(1000)(lambda counts: self._means(np.array([counts])))


class TwoSteps:
    """`Grid.means`, several times as fast where the common outcomes depend on one parameter of two.

    The second parameter is summed out once for each set of counts of the other, rare, outcomes,
    as many trials share them. The grid's nodes must run through the first parameter fastest.
    """

    def __init__(self, grid: Grid, first_points: int, is_common: Bools) -> None:
        def on_both_axes(values: Floats) -> Floats:
            """(first, second, ...) from (node, ...)."""
            return np.ascontiguousarray(np.stack(np.split(values, len(values) // first_points), 1))

        self._is_common = is_common
        self._log_common = grid.log_chances[is_common, :first_points]
        self._log_rare = np.array([on_both_axes(row) for row in grid.log_chances[~is_common]])
        self._log_prior = on_both_axes(grid.log_prior)
        self._summaries = on_both_axes(grid.summaries)
        self._values_each = first_points * (1 + grid.summaries.shape[1])
        self._given_first = lru_cache(_MOST_VALUES_KEPT // self._values_each)(self._sum_out_second)

    def _sum_out_second(self, rare: tuple[int, ...]) -> tuple[Floats, Floats]:
        """At each value of the first parameter: its log weight, and the summaries' means."""
        logs = self._log_prior.copy()
        for count, log_chance in zip(rare, self._log_rare, strict=True):
            if count:
                logs += count * log_chance
        largest = logs.max(axis=1)
        weights = _from_logs(logs)
        total = weights.sum(axis=1)
        sums = (weights[:, None] @ self._summaries)[:, 0]
        return largest + np.log(total), sums / total[:, None]

    def means(self, counts: Ints) -> Floats:
        """(row, summary)."""
        first, kind = distinct_rows(counts)
        size = max(_BLOCK_CELLS // self._values_each, 1)
        means = []
        for start in range(0, len(first), size):
            rows = counts[first[start : start + size]]
            given = [self._given_first(tuple(rare)) for rare in rows[:, ~self._is_common].tolist()]
            logs, means_given = map(np.array, zip(*given, strict=True))
            weights = _from_logs(logs + rows[:, self._is_common] @ self._log_common)
            means.append((weights[:, None] @ means_given)[:, 0] / weights.sum(axis=1)[:, None])
        return np.concatenate(means)[kind]


def central_interval(values: Floats, weights: Floats) -> tuple[float, float]:
    """The 95% credible interval of a quantity with these values at the nodes."""
    order = values.argsort()
    cdf = weights[order].cumsum() - weights[order] / 2
    low, high = np.interp([0.025, 0.975], cdf, values[order])
    return float(low), float(high)
