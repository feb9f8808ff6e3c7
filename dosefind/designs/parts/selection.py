"""Choosing a dose from estimates that are made to rise with dose."""

import numpy as np

from dosefind.designs.batch import NO_DOSE, dose_by_trial
from dosefind.numeric import TOLERANCE, Bools, Floats, Ints, is_above, is_below


def isotonic_fit(values: Floats, weights: Floats | Ints) -> Floats:
    """The weighted non-decreasing fit to each row of (trial, dose); NaN where the weight is 0.

    It uses the min-max formula, which unlike pooling takes the same steps in every trial. Take the
    weighted mean of each run of doses, from `first` to `last`, that holds a dose. That dose's fit
    is the largest, over `first`, of the smallest, over `last`.
    """
    weight = dose_by_trial(weights).astype(float, copy=False)
    weighted = dose_by_trial(values) * weight
    weighted[np.isnan(weighted)] = 0  # a dose with no weight need have no value
    doses_in_use = np.flatnonzero(weight.any(axis=1)).max(initial=NO_DOSE) + 1

    fit = np.full(weight.shape, -np.inf)
    run_total = np.zeros(weight.shape)  # row `last` is for the run from `first` to `last`
    run_weight = np.zeros(weight.shape)
    with np.errstate(invalid="ignore"):  # a run with no weight is NaN, which fmin and fmax skip
        for first in reversed(range(doses_in_use)):
            onwards = slice(first, doses_in_use)
            run_total[onwards] += weighted[first]
            run_weight[onwards] += weight[first]
            smallest = _smallest_from_here_on(run_total[onwards] / run_weight[onwards])
            np.fmax(fit[onwards], smallest, out=fit[onwards])
        fit *= weight / weight  # NaN where there is no weight, far faster than by `np.where`
    return fit.T


def _smallest_from_here_on(means: Floats) -> Floats:
    """In place, a row at a time, which is several times as fast as `np.fmin.accumulate`."""
    for row in reversed(range(len(means) - 1)):
        np.fmin(means[row], means[row + 1], out=means[row])
    return means


def nearest_target(fitted: Floats, target: float, allowed: Bools) -> Ints:
    """The allowed dose nearest the target, or NO_DOSE.

    Among equally near doses: the highest at or below the target, or else the lowest.
    """
    fitted, allowed = dose_by_trial(fitted), dose_by_trial(allowed)
    distance = np.where(allowed, np.abs(fitted - target), np.inf)
    nearest = allowed & (distance <= distance.min(axis=0) + TOLERANCE)
    nearest_and_safe = nearest & ~is_above(fitted, target)
    highest_safe = highest(nearest_and_safe.T)
    return np.where(highest_safe == NO_DOSE, lowest(nearest.T), highest_safe)


def highest(allowed: Bools) -> Ints:
    """The highest allowed dose of each trial, or NO_DOSE."""
    levels = np.arange(1, allowed.shape[1] + 1, dtype=np.int16)[:, None]
    allowed_levels = dose_by_trial(allowed) * levels  # and 0 for the others
    return allowed_levels.max(axis=0) - 1


def lowest(allowed: Bools) -> Ints:
    """The lowest allowed dose of each trial, or NO_DOSE."""
    top = allowed.shape[1] - 1
    from_the_top = highest(allowed[:, ::-1])
    return np.where(from_the_top == NO_DOSE, NO_DOSE, top - from_the_top)


def nearest_on_curve(rates: Floats, target: float) -> Ints:
    """The dose nearest the target on a rising curve; of two, the lower.

    Counting midpoints stays right where a model's rates underflow and tie.
    """
    return is_below(rates[:, 1:] + rates[:, :-1], 2 * target).sum(axis=1)
