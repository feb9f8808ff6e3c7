"""The posterior of a dose's burdens, without random draws.

Each type's grade probabilities are Dirichlet(counts + 0.1), and types are independent.
`counts` is always (..., type, grade).
"""

from functools import lru_cache

import numpy as np

from dosefind.numeric import Bools, Floats, Ints
from dosefind.toxicity.burden import BurdenScale

PRIOR = 0.1
_GRID = 4096


def tail(alpha: Floats, ratios: Floats, cuts: Floats) -> Floats:
    """Pr(sum of ratios × Dirichlet(alpha) > cut) by Imhof's integral: (rows of alpha, cuts)."""
    step = min(0.25, 1.4 / np.sqrt(alpha.sum(axis=-1).max()))
    scaled = (ratios[:, None] - cuts)[..., None] * np.exp(np.arange(-14, 40, step))
    angle = np.tensordot(alpha, np.arctan(scaled), 1)
    damping = np.tensordot(alpha, np.log1p(scaled**2), 1)
    return np.clip(0.5 + (np.sin(angle) * np.exp(-damping / 2)).sum(-1) * step / np.pi, 0, 1)


class BurdenPosterior:
    def __init__(self, scale: BurdenScale) -> None:
        self.scale = scale

    def moments(self, counts: Ints) -> tuple[Floats, Floats]:
        """The mean and variance of each burden."""
        alpha = counts + PRIOR
        total = alpha.sum(axis=-1)
        mean = np.einsum("...jk,jk->...j", alpha, self.scale.ratios) / total
        square = np.einsum("...jk,jk->...j", alpha, self.scale.ratios**2) / total
        variance = (square - mean**2) / (total + 1)
        overall = (variance @ self.scale.shares**2)[..., None]
        return self.scale.with_overall(mean), np.concatenate([overall, variance], axis=-1)

    def p_overdose(self, counts: Ints) -> Floats:
        """Pr(burden > its target), for (rows, type, grade) counts."""
        scale = self.scale
        by_type = [
            tail(counts[:, j] + PRIOR, ratios, scale.targets[j + 1 : j + 2])[:, 0]
            for j, ratios in enumerate(scale.ratios)
        ]
        if len(by_type) == 1:
            return np.stack(by_type * 2, axis=1)
        overall = [1 - np.interp(scale.targets[0], *self._cdfs(row)[0]) for row in counts]
        return np.stack([np.array(overall), *by_type], axis=1)

    def is_overdose(self, counts: Ints, cutoff: float, *, overall_only: bool) -> Bools:
        """Whether any burden's `p_overdose` is above the cutoff."""
        used = slice(1 if overall_only else None)
        mean, variance = self.moments(counts)
        gap = np.maximum(self.scale.targets - mean, 0)
        open_rows = np.flatnonzero((variance / (variance + gap**2) > cutoff)[:, used].any(axis=1))
        result = np.zeros(len(counts), dtype=bool)
        if len(open_rows):
            distinct, back = np.unique(counts[open_rows], axis=0, return_inverse=True)
            result[open_rows] = (self.p_overdose(distinct)[:, used] > cutoff).any(axis=1)[back]
        return result

    def credible_intervals(self, counts: Ints) -> Floats:
        """The central 95% interval of each burden at one dose: (burden, 2)."""
        return np.array([np.interp([0.025, 0.975], cdf, at) for at, cdf in self._cdfs(counts)])

    def _cdfs(self, counts: Ints) -> list[tuple[Floats, Floats]]:
        by_type = [
            _cdf(tuple(row), tuple(ratios))
            for row, ratios in zip(counts, self.scale.ratios, strict=True)
        ]
        edges = (np.arange(_GRID + 17) - 0.5) / _GRID
        spectrum = np.prod(
            [
                np.fft.rfft(np.diff(np.interp(edges / share, at, cdf)), 2 * _GRID)
                for share, (at, cdf) in zip(self.scale.shares, by_type, strict=True)
            ],
            axis=0,
        )
        return [(edges[1:], np.cumsum(np.fft.irfft(spectrum))[: _GRID + 16]), *by_type]


@lru_cache(maxsize=20_000)
def _cdf(counts: tuple[int, ...], ratios: tuple[float, ...]) -> tuple[Floats, Floats]:
    knots = np.unique(ratios)
    spread = (1 - np.cos(np.linspace(0, np.pi, 64))) / 2
    at = np.unique(knots[:-1, None] + np.diff(knots)[:, None] * spread)
    cdf = 1 - tail(np.array([counts]) + PRIOR, np.array(ratios), at)[0]
    cdf[0], cdf[-1] = 0, 1
    return at, np.maximum.accumulate(cdf)
