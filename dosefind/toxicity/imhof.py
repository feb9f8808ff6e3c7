"""One type's burden under a Dirichlet posterior: the chance that it is above a cut.

Imhof's integral, by the trapezoid rule on a logarithmic axis. `counts` is (row, grade).
"""

from functools import lru_cache

import numpy as np

from dosefind.numeric import TOLERANCE, Floats, Ints

PRIOR = 0.1
_STEPS = (0.25, 0.125, 0.04)
_PATIENTS_FOR_STEP = (32, 128)  # the integrand swings faster with more patients
_CELLS_AT_ONCE = 2**16
_MOST_REMEMBERED_VALUES = 8_000_000


def step_for(patients: int) -> float:
    return _STEPS[int(np.searchsorted(_PATIENTS_FOR_STEP, patients, side="right"))]


class Tails:
    """Pr(burden > cut) at fixed cuts. It remembers each row of counts, as trials repeat them."""

    def __init__(
        self, ratios: Floats, cuts: Floats, reach: float, precision: type[np.floating]
    ) -> None:
        """The integral stops at e ** reach, which blurs the burden by about e ** -reach."""
        self._gaps, self._reach, self._precision = ratios[:, None] - cuts, reach, precision
        self._parts: dict[float, Floats] = {}
        self._known: tuple[Ints, Ints, Floats] = self._nothing_known()

    def _nothing_known(self) -> tuple[Ints, Ints, Floats]:
        end = np.array([np.iinfo(np.int64).max])  # so that every search lands on a key
        return end, np.zeros(1, int), np.zeros((1, self._gaps.shape[1]), self._precision)

    def __call__(self, counts: Ints) -> Floats:
        """(row, cut)."""
        wanted = counts.astype(np.int64) @ (1 << 12 * np.arange(counts.shape[1]))
        keys, rows, values = self._known  # one tuple, so that threads see it whole
        if values.size > _MOST_REMEMBERED_VALUES:
            keys, rows, values = self._nothing_known()
        at = keys.searchsorted(wanted)
        if (missing := keys[at] != wanted).any():
            new, first = np.unique(wanted[missing], return_index=True)
            places = keys.searchsorted(new)
            keys = np.insert(keys, places, new)
            rows = np.insert(rows, places, len(values) + np.arange(len(new)))
            values = np.vstack([values, self.compute(counts[missing][first])])
            self._known, at = (keys, rows, values), keys.searchsorted(wanted)
        return values.take(rows[at], axis=0)

    def compute(self, counts: Ints) -> Floats:
        tails = np.empty((len(counts), self._gaps.shape[1]), self._precision)
        which = np.searchsorted(_PATIENTS_FOR_STEP, counts.sum(axis=1), side="right")
        for step, rows in ((_STEPS[s], np.flatnonzero(which == s)) for s in set(which.tolist())):
            angles, dampings = self._integrand_parts(step)
            widths = np.full(angles.shape[1] // tails.shape[1], step / np.pi, self._precision)
            size = max(_CELLS_AT_ONCE // angles.shape[1], 1)
            for some in (rows[start : start + size] for start in range(0, len(rows), size)):
                alpha = (counts[some] + PRIOR).astype(self._precision)
                damping = alpha @ dampings
                integrand = alpha @ angles
                np.sin(integrand, out=integrand)
                integrand *= np.exp(np.maximum(damping, -40, out=damping), out=damping)
                tails[some] = 0.5 + (integrand.reshape(-1, len(widths)) @ widths).reshape(
                    len(some), -1
                )
        return np.clip(tails, 0, 1)

    def _integrand_parts(self, step: float) -> Floats:
        if step not in self._parts:
            nodes = np.exp(
                np.arange(max(-self._reach + 2 * np.log(4 * step), -14), self._reach, step)
            )
            scaled = (self._gaps[..., None] * nodes).reshape(len(self._gaps), -1)
            self._parts[step] = np.array(
                [np.arctan(scaled), -np.log1p(scaled**2) / 2], self._precision
            )
        return self._parts[step]


@lru_cache(maxsize=64)
def tails_at(ratios: tuple[float, ...], cut: float) -> Tails:
    # A cut that is on a grade's ratio but for rounding is put on it.
    nearest = min(ratios, key=lambda ratio: abs(ratio - cut))
    cut = nearest if abs(nearest - cut) < TOLERANCE else cut
    # Only near a ratio does the integrand fade slowly.
    reach = 18 if abs(nearest - cut) > 0.01 else 40
    return Tails(np.array(ratios), np.array([cut]), reach, np.float64)


@lru_cache(maxsize=48)
def tails_on_grid(ratios: tuple[float, ...], spacing: float, points: int) -> Tails:
    """At each multiple of the spacing, blurred by far less than the spacing."""
    return Tails(np.array(ratios), spacing * np.arange(1, points + 1), 9, np.float32)


@lru_cache(maxsize=10_000)
def distribution(counts: tuple[int, ...], ratios: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Burdens from 0 to 1, and the chance of being at or below each."""
    at, tails = _fine_tails(ratios, step_for(sum(counts)) < _STEPS[0])
    cdf = 1 - tails.compute(np.array([counts]))[0].astype(float)
    cdf[0], cdf[-1] = 0, 1
    return at, np.maximum.accumulate(cdf)


@lru_cache(maxsize=24)
def _fine_tails(ratios: tuple[float, ...], narrow: bool) -> tuple[Floats, Tails]:
    # The density is steepest at each grade's own ratio, so the points crowd there.
    knots = np.unique(ratios)
    spread = (1 - np.cos(np.linspace(0, np.pi, 192 if narrow else 64))) / 2
    at = np.unique(knots[:-1, None] + np.diff(knots)[:, None] * spread)
    return at, Tails(np.array(ratios), at, 16, np.float32)
