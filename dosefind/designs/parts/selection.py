"""Choosing a dose from estimates that are made to rise with dose."""

import numpy as np

from dosefind.designs.batch import NO_DOSE
from dosefind.numeric import TOLERANCE, Bools, Floats, Ints, is_above, is_below


def isotonic_fit(values: Floats, weights: Floats | Ints) -> Floats:
    """The weighted non-decreasing fit to each row of (trial, dose); NaN where the weight is 0.

    It uses the min-max formula, which unlike pooling takes the same steps in every trial.
    """
    weight = np.ascontiguousarray(weights.T, dtype=float)
    moment = np.where(weight > 0, values.T, 0) * weight
    fit = np.full(weight.shape, -np.inf)
    with np.errstate(invalid="ignore"):
        total, mass = np.zeros(weight.shape), np.zeros(weight.shape)
        for first in reversed(range(len(weight))):
            total[first:] += moment[first]
            mass[first:] += weight[first]
            means = total[first:] / mass[first:]
            for last in reversed(range(len(means) - 1)):
                np.fmin(means[last], means[last + 1], out=means[last])
            np.fmax(fit[first:], means, out=fit[first:])
    return np.where(weight > 0, fit, np.nan).T


def nearest_target(fitted: Floats, target: float, allowed: Bools) -> Ints:
    """The allowed dose nearest the target, or NO_DOSE.

    Among equally near doses: the highest at or below the target, or else the lowest.
    """
    distance = np.where(allowed, np.abs(fitted - target), np.inf)
    nearest = allowed & (distance <= distance.min(axis=1, keepdims=True) + TOLERANCE)
    safe = highest(nearest & ~is_above(fitted, target))
    return np.where((safe == NO_DOSE) & nearest.any(axis=1), nearest.argmax(axis=1), safe)


def highest(allowed: Bools) -> Ints:
    """The highest allowed dose of each trial, or NO_DOSE."""
    return (allowed * np.arange(1, allowed.shape[1] + 1, dtype=np.int16)).max(axis=1) - 1


def nearest_on_curve(rates: Floats, target: float) -> Ints:
    """The dose nearest the target on a rising curve; of two, the lower.

    Counting midpoints stays right where a model's rates underflow and tie.
    """
    return is_below(rates[:, 1:] + rates[:, :-1], 2 * target).sum(axis=1)
