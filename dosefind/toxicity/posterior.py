"""The posterior of a dose's burdens, without random draws.

Each type's grade probabilities are Dirichlet(counts + 0.1), and types are independent.
`counts` is always (..., type, grade).
"""

from functools import lru_cache
from typing import Any

import numpy as np

from dosefind.numeric import Bools, Floats, Ints
from dosefind.toxicity.burden import BurdenScale

PRIOR = 0.1
_GRID = 4096
_COARSE_GRID = 500
_WIDEST_STEP = 0.25


def _step(total: float) -> float:
    """The integrand swings faster with more patients."""
    return _WIDEST_STEP if total < 32 else 0.125 if total < 128 else 0.04


def _integrand_parts(ratios: Floats, cuts: Floats, step: float) -> Floats:
    scaled = (ratios[:, None] - cuts)[..., None] * np.exp(np.arange(-14, 40, step))
    return np.stack([np.arctan(scaled), -np.log1p(scaled**2) / 2], axis=1)


def _integrate(alpha: Floats, parts: Floats, step: float) -> Floats:
    """Pr(burden > cut) by Imhof's integral, as (row of Dirichlet parameters, cut)."""
    angle, damping = np.tensordot(alpha.astype(parts.dtype), parts, 1).swapaxes(0, 1)
    integrand = np.sin(angle) * np.exp(np.maximum(damping, -40))
    return np.clip(0.5 + integrand.sum(axis=-1).astype(float) * step / np.pi, 0, 1)


class BurdenPosterior:
    def __init__(self, scale: BurdenScale) -> None:
        self.scale = scale
        self._types = list(
            zip(map(tuple, scale.ratios.tolist()), scale.shares.tolist(), strict=True)
        )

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
        by_type = [self._type_tails(counts, j) for j in range(len(scale.ratios))]
        if len(by_type) == 1:
            return np.stack(by_type * 2, axis=1)
        overall = [self._overall_tail(row) for row in counts]
        return np.stack([np.array(overall), *by_type], axis=1)

    def is_overdose(self, counts: Ints, cutoff: float, *, overall_only: bool) -> Bools:
        """Whether any burden's `p_overdose` is above the cutoff."""
        # Many trials of a batch have the same counts.
        flat = np.ascontiguousarray(counts).reshape(len(counts), -1)
        keys = flat.view(f"V{flat.shape[1] * flat.itemsize}")[:, 0]
        _, first, back = np.unique(keys, return_index=True, return_inverse=True)
        return self._is_overdose(counts[first], cutoff, overall_only)[back]

    def _is_overdose(self, counts: Ints, cutoff: float, overall_only: bool) -> Bools:
        scale, (mean, variance) = self.scale, self.moments(counts)
        # Cantelli's bound clears most doses without an integral.
        may_be = variance / (variance + np.maximum(scale.targets - mean, 0) ** 2) > cutoff
        result = np.zeros(len(counts), dtype=bool)
        one_type = len(scale.ratios) == 1
        for j in range(0 if overall_only and not one_type else len(scale.ratios)):
            rows = np.flatnonzero(may_be[:, j + 1] & ~result)
            result[rows] = self._type_tails(counts[rows], j) > cutoff
        if not one_type:
            rows = np.flatnonzero(may_be[:, 0] & ~result)
            result[rows] = self._overall_above(counts[rows], cutoff)
        return result

    def _type_tails(self, counts: Ints, j: int) -> Floats:
        ratios, target = self._types[j][0], float(self.scale.targets[j + 1])
        return np.array([_tail_at(tuple(row), ratios, target) for row in counts[:, j].tolist()])

    def _overall_above(self, counts: Ints, cutoff: float) -> Bools:
        """Bound the chance on a coarse grid, and use the fine one only near the cutoff."""
        if not len(counts):
            return np.zeros(0, dtype=bool)
        spectrum: Any = np.ones(1, np.complex64)
        for j, (ratios, share) in enumerate(self._types):
            rows = counts[:, j].tolist()
            spectrum = spectrum * [_coarse_spectrum(tuple(row), ratios, share) for row in rows]
        mass = np.fft.irfft(spectrum)
        # Each type was rounded down, by less than one step.
        cut = int(self.scale.targets[0] * _COARSE_GRID) + 1
        above = mass[:, cut:].sum(axis=1) > cutoff
        unsure = ~above & (mass[:, max(cut - len(self._types), 0) :].sum(axis=1) > cutoff)
        above[unsure] = [self._overall_tail(row) > cutoff for row in counts[unsure]]
        return above

    def _overall_tail(self, counts: Ints) -> float:
        return float(1 - np.interp(self.scale.targets[0], *self._cdfs(counts)[0]))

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
    alpha = np.array([counts]) + PRIOR
    step = _step(alpha.sum())
    at, parts = _kernel(ratios, step)
    cdf = 1 - _integrate(alpha, parts, step)[0]
    cdf[0], cdf[-1] = 0, 1
    return at, np.maximum.accumulate(cdf)


@lru_cache(maxsize=200_000)
def _tail_at(counts: tuple[int, ...], ratios: tuple[float, ...], cut: float) -> float:
    alpha = np.array([counts]) + PRIOR
    step = _step(alpha.sum())
    return float(_integrate(alpha, _parts_at(ratios, cut, step), step)[0, 0])


@lru_cache(maxsize=256)
def _parts_at(ratios: tuple[float, ...], cut: float, step: float) -> Floats:
    return _integrand_parts(np.array(ratios), np.array([cut]), step)


@lru_cache(maxsize=20_000)
def _coarse_spectrum(counts: tuple[int, ...], ratios: tuple[float, ...], share: float) -> Any:
    edges = np.arange(int(share * _COARSE_GRID) + 2) / _COARSE_GRID
    mass = np.diff(np.interp(edges / share, *_cdf(counts, ratios)))
    return np.fft.rfft(mass, _COARSE_GRID + 12).astype(np.complex64)


@lru_cache(maxsize=24)
def _kernel(ratios: tuple[float, ...], step: float) -> tuple[Floats, Floats]:
    """Where a type's distribution is evaluated, and the parts of the integrand free of counts."""
    # The density is steepest at each grade's own ratio, so the points crowd there.
    # More patients narrow the distribution, which then needs more points.
    knots = np.unique(ratios)
    spread = (1 - np.cos(np.linspace(0, np.pi, 64 if step == _WIDEST_STEP else 192))) / 2
    at = np.unique(knots[:-1, None] + np.diff(knots)[:, None] * spread)
    # Far out, the integrand matters only at a ratio itself, so the range is cut there.
    parts = _integrand_parts(np.array(ratios), at, step)
    return at, np.ascontiguousarray(parts[..., : int(40 / step)], dtype=np.float32)
