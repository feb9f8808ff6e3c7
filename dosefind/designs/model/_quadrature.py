"""Posteriors on a fixed grid of parameter values: no random draws, so no noise in a decision."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import sici

from dosefind.numeric import Floats, Ints, distinct_rows

_FLOOR = -60  # lower still adds nothing, and is slow to exponentiate
_BLOCK_CELLS = 2**17  # keeps a block's weights in the processor's cache


def above(value: Any, cut: Any, step: float) -> Floats:
    """The factor for "value > cut" on an even axis: far more accurate than a 0 or a 1."""
    return 0.5 + sici(np.pi * (value - cut) / step)[0] / np.pi


@dataclass(frozen=True, eq=False)
class Grid:
    log_prior: Floats
    log_chances: Floats
    """(outcome, node): the log probability of each outcome at each dose."""
    summaries: Floats
    """(node, summary): the functions whose posterior means the design uses."""

    def _blocks(self, counts: Ints) -> Iterator[Floats]:
        table = np.vstack([self.log_chances, self.log_prior])
        rows = np.column_stack([counts, np.ones(len(counts))])
        size = max(_BLOCK_CELLS // len(self.log_prior), 16)
        for start in range(0, len(rows), size):
            weights = rows[start : start + size] @ table
            weights -= weights.max(axis=1, keepdims=True)
            yield np.exp(np.maximum(weights, _FLOOR, out=weights), out=weights)

    def weights(self, counts: Ints) -> Floats:
        """(row, node): the posterior for each row of outcome counts."""
        weights = np.concatenate(list(self._blocks(counts)))
        return weights / weights.sum(axis=1, keepdims=True)

    def means(self, counts: Ints) -> Floats:
        """(row, summary), with each distinct row worked out once."""
        first, kind = distinct_rows(counts)
        functions = np.column_stack([self.summaries, np.ones(len(self.summaries))])
        sums = np.concatenate([weights @ functions for weights in self._blocks(counts[first])])
        return (sums[:, :-1] / sums[:, -1:])[kind]


def central_interval(values: Floats, weights: Floats) -> tuple[float, float]:
    """The 95% credible interval of a quantity with these values at the nodes."""
    order = values.argsort()
    cdf = weights[order].cumsum() - weights[order] / 2
    low, high = np.interp([0.025, 0.975], cdf, values[order])
    return float(low), float(high)
