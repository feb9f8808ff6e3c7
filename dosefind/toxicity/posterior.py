"""The posterior of a dose's burdens, without random draws.

Each type's grade probabilities are Dirichlet(counts + 0.1), and types are independent.
`counts` is always (..., type, grade).
"""

from functools import lru_cache

import numpy as np

from dosefind.numeric import Bools, Floats, Ints
from dosefind.toxicity.burden import BurdenScale, sums_over_cells
from dosefind.toxicity.imhof import PRIOR, RoughDistributions, distribution, tails_at, tails_on_grid
from dosefind.toxicity.memo import Verdicts
from dosefind.toxicity.types import GRADES

_GRID = 4096
_COARSE_POINTS_PER_TYPE = 32  # below the overall target
_COARSE_ERROR = 0.002
_ROUGH_ERROR = 0.0005
_ROUNDING = 0.001  # more than float32 loses in a sum of burdens
_ROWS_AT_ONCE = 1000
_FINE_ROWS_AT_ONCE = 100

_Types = tuple[tuple[tuple[float, ...], float], ...]  # each type's ratios and share
_Counts = tuple[tuple[int, ...], ...]


class BurdenPosterior:
    def __init__(self, scale: BurdenScale) -> None:
        self.scale = scale
        ratios = map(tuple, scale.ratios.tolist())
        self._types: _Types = tuple(zip(ratios, scale.shares.tolist(), strict=True))
        # What a patient in each cell adds to: each burden, each type's square, and the patients.
        squares = scale.by_cell(scale.ratios**2, scale.shares)[:, 1:]
        is_first_type = np.arange(len(squares)) < GRADES
        self._summands = np.column_stack([scale.cell_burdens, squares, is_first_type])

    def moments(self, counts: Ints) -> tuple[Floats, Floats]:
        """The mean and variance of each burden."""
        types = len(self._types)
        sums = sums_over_cells(counts, self._summands).reshape(-1, 2 * types + 2).T
        sums += PRIOR * self._summands.sum(axis=0)[:, None]
        total = sums[-1]
        sums[:-1] /= total
        mean, mean_square = sums[: types + 1], sums[types + 1 : -1]
        variance = np.empty_like(mean)
        variance[1:] = (mean_square - mean[1:] ** 2) / (total + 1)
        variance[0] = self.scale.shares**2 @ variance[1:]
        shape = (*counts.shape[:-2], types + 1)
        return mean.T.reshape(shape), variance.T.reshape(shape)

    def p_overdose(self, counts: Ints) -> Floats:
        """Pr(burden > its target), for (rows, type, grade) counts."""
        by_type = [self._type_tails(counts, j) for j in range(len(self._types))]
        overall = by_type[0] if len(by_type) == 1 else self._overall_tails(counts)
        return np.stack([overall, *by_type], axis=1)

    def is_overdose(self, counts: Ints, cutoff: float, *, overall_only: bool) -> Bools:
        """Whether any burden's `p_overdose` is above the cutoff.

        The answer is that of `p_overdose`. Bounds spare most rows its integrals.
        """
        may_be = self._may_be_above(counts, cutoff)
        suspects = np.flatnonzero(may_be[0] if overall_only else may_be.any(axis=0))
        result = np.zeros(len(counts), dtype=bool)
        if len(suspects):
            result[suspects] = self._is_above(counts.take(suspects, axis=0), cutoff, overall_only)
        return result

    def _is_above(self, counts: Ints, cutoff: float, overall_only: bool) -> Bools:
        """Rough integrals settle most rows. The exact ones decide those near the cutoff."""
        types = len(self._types)
        floats = counts.astype(float)  # once, as it is slow for one type at a time
        rough = np.array([self._type_tails(floats, j, rough=True) for j in range(types)])
        above = np.zeros(len(counts), dtype=bool)
        if types == 1 or not overall_only:
            for j in range(types):
                above |= rough[j] > cutoff + _ROUGH_ERROR
                near = np.flatnonzero(np.abs(rough[j] - cutoff) <= _ROUGH_ERROR)
                if len(near):
                    above[near] |= self._type_tails(counts[near], j) > cutoff
        if types == 1:
            return above

        # The overall burden is within its target whenever every type is within its own.
        most = 1 - (1 - rough).prod(axis=0)
        unsure = np.flatnonzero(~above & (most > cutoff - _COARSE_ERROR))
        if len(unsure):
            above[unsure] = self._overall_above(counts.take(unsure, axis=0), cutoff)
        return above

    def _may_be_above(self, counts: Ints, cutoff: float) -> Bools:
        """(burden, row). By Markov's inequality, the chance is at most the mean over the target."""
        excess = self.scale.cell_burdens - cutoff * self.scale.targets * self._summands[:, -1:]
        of_patients = sums_over_cells(counts, excess.astype(np.float32)).T
        of_prior = PRIOR * excess.sum(axis=0)
        return of_patients > (-of_prior - _ROUNDING).astype(np.float32)[:, None]

    def _type_tails(self, counts: Ints | Floats, j: int, *, rough: bool = False) -> Floats:
        tails = tails_at(self._types[j][0], float(self.scale.targets[j + 1]), rough=rough)
        return tails(counts[:, j])[:, 0]

    def _overall_tails(self, counts: Ints) -> Floats:
        target = float(self.scale.targets[0])
        return np.array(
            [_overall_tail(tuple(map(tuple, row)), self._types, target) for row in counts.tolist()]
        )

    def _rough_overall_tails(self, counts: Ints) -> Floats:
        bounds, beyond = _points_around(float(self.scale.targets[0]))
        chances = []
        for start in range(0, len(counts), _FINE_ROWS_AT_ONCE):
            some = counts[start : start + _FINE_ROWS_AT_ONCE]
            cdfs = [
                _roughly_on_grid(ratios, share, bounds[1])(some[:, j])
                for j, (ratios, share) in enumerate(self._types)
            ]
            below, above = _sum_at_most(cdfs, bounds)
            chances.append(1 - below - beyond * (above - below))
        return np.concatenate(chances)

    def _overall_above(self, counts: Ints, cutoff: float) -> Bools:
        verdicts = _overall_verdicts(self._types, float(self.scale.targets[0]), cutoff)
        return verdicts.of(counts, lambda new: self._decide_overall(new, cutoff))

    def _decide_overall(self, counts: Ints, cutoff: float) -> Bools:
        """Bound the chance on a coarse grid, and use the fine one only near the cutoff."""
        least, most = self._overall_bounds(counts)
        above = least > cutoff + _COARSE_ERROR
        unsure = np.flatnonzero(~above & (most > cutoff - _COARSE_ERROR))
        if not len(unsure):
            return above
        rough = self._rough_overall_tails(counts[unsure])
        above[unsure] = rough > cutoff
        unsure = unsure[np.abs(rough - cutoff) <= _ROUGH_ERROR]
        above[unsure] = self._overall_tails(counts[unsure]) > cutoff
        return above

    def _overall_bounds(self, counts: Ints) -> Floats:
        """(2, row): the least and most that the overall chance can be."""
        types = len(self._types)
        points = _COARSE_POINTS_PER_TYPE * types
        spacing = float(self.scale.targets[0]) / points
        cdfs = []
        for j, (ratios, share) in enumerate(self._types):
            reach = min(points + 1, int(share / spacing) + 1)
            cdfs.append(1 - tails_on_grid(ratios, spacing / share, reach)(counts[:, j]))
        # Each type is rounded down, by less than one step. One more step allows for the blur.
        return 1 - np.hstack(
            [
                _sum_at_most(
                    [cdf[at : at + _ROWS_AT_ONCE] for cdf in cdfs], (points, points - types - 1)
                )
                for at in range(0, len(counts), _ROWS_AT_ONCE)
            ]
        )

    def credible_intervals(self, counts: Ints) -> Floats:
        """The central 95% interval of each burden at one dose: (burden, 2)."""
        cdfs = _distributions(tuple(map(tuple, counts.tolist())), self._types)
        return np.array([np.interp([0.025, 0.975], cdf, at) for at, cdf in cdfs])


@lru_cache(maxsize=16)
def _overall_verdicts(types: _Types, target: float, cutoff: float) -> Verdicts:
    """One for each question, shared by every design and scenario that asks it."""
    return Verdicts()


def _masses(cdf: Floats) -> Floats:
    masses = cdf.copy()
    masses[:, 1:] -= cdf[:, :-1]
    return masses


def _sum_at_most(cdfs: list[Floats], bounds: tuple[int, ...]) -> Floats:
    """(bound, row): the chance that independent whole numbers sum to at most each bound."""
    *others, last = cdfs
    length = max(bounds) + 1
    mass = _masses(others[0])
    for cdf in others[1:]:
        from scipy.fft import irfft, next_fast_len, rfft  # slow to import; two types do without

        size = next_fast_len(mass.shape[1] + cdf.shape[1], real=True)
        mass = irfft(rfft(mass, size) * rfft(_masses(cdf), size), size)[:, :length]
    chances = []
    for bound in bounds:
        used = min(mass.shape[1], bound + 1)
        rest = last.take(np.arange(bound, bound - used, -1), axis=1, mode="clip")
        chances.append(np.einsum("ri,ri->r", mass[:, :used], rest))
    return np.array(chances)


def _points_around(target: float) -> tuple[tuple[int, int], float]:
    """The fine grid's points on each side of the target, and how far it is beyond the first."""
    point, beyond = divmod(max(target * _GRID - 0.5, 0), 1)
    return (int(point), int(point) + 1), beyond


@lru_cache(maxsize=100_000)
def _overall_tail(counts: _Counts, types: _Types, target: float) -> float:
    bounds, beyond = _points_around(target)
    cdfs = [_on_grid(row, *kind, bounds[1]) for row, kind in zip(counts, types, strict=True)]
    below, above = _sum_at_most(cdfs, bounds)[:, 0]
    return float(1 - below - beyond * (above - below))


@lru_cache(maxsize=2000)
def _on_grid(counts: tuple[int, ...], ratios: tuple[float, ...], share: float, last: int) -> Floats:
    """(1, point): the chance that a type's part of the overall burden rounds to it or lower."""
    return np.interp(_cell_ends(share, last), *distribution(counts, ratios))[None]


@lru_cache(maxsize=24)
def _roughly_on_grid(ratios: tuple[float, ...], share: float, last: int) -> RoughDistributions:
    return RoughDistributions(ratios, _cell_ends(share, last))


@lru_cache(maxsize=48)
def _cell_ends(share: float, last: int) -> Floats:
    points = np.arange(min(int(share * _GRID) + 1, last) + 1)
    return (points + 0.5) / _GRID / share


def _distributions(counts: _Counts, types: _Types) -> list[tuple[Floats, Floats]]:
    """Of the overall burden, by convolution, and then of each type's."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(_GRID + 2 * len(types), real=True)
    spectra, by_type = [], []
    for row, (ratios, share) in zip(counts, types, strict=True):
        spectra.append(rfft(_masses(_on_grid(row, ratios, share, size))[0], size))
        by_type.append(distribution(row, ratios))
    overall = (np.arange(size) + 0.5) / _GRID, np.cumsum(irfft(np.prod(spectra, axis=0), size))
    return [overall, *by_type]
