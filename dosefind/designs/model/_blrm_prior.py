"""A BLRM prior from two quantiles (Neuenschwander, Branson and Gsponer 2008)."""

from functools import lru_cache
from math import log

import numpy as np
from scipy.special import expit, logit, ndtr

from dosefind.numeric import Floats

_LEVELS = np.array([0.025, 0.5, 0.975])
_NODES = np.linspace(-6, 6, 121)
_NODE_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_LOWER, _UPPER = (-10, -5, 0.05, 0.01, -0.95), (10, 3, 5, 2, 0.95)


def _vague_quantiles(rate: float, chance: float) -> Floats:
    """Of the least informative Beta with Pr(p ≤ rate) = chance."""
    if rate > chance:
        return _LEVELS ** (log(rate) / log(chance))
    return 1 - (1 - _LEVELS) ** (log(1 - rate) / log(1 - chance))


def _model_quantiles(prior: Floats, log_doses: Floats) -> Floats:
    mean_a, mean_b, sd_a, sd_b, correlation = prior
    centres = (
        mean_a + correlation * sd_a * _NODES + np.exp(mean_b + sd_b * _NODES) * log_doses[:, None]
    )
    spread = sd_a * np.sqrt(1 - correlation**2)
    low, width = np.full((len(log_doses), len(_LEVELS)), -40.0), 80.0
    for _ in range(44):
        width /= 2
        cdf = ndtr((low[..., None] + width - centres[:, None]) / spread) @ _NODE_WEIGHTS
        low = np.where(cdf < _LEVELS, low + width, low)
    return expit(low)


@lru_cache(maxsize=64)
def prior_from_quantiles(
    log_doses: tuple[float, ...], lowest_below: float, highest_above: float
) -> tuple[tuple[float, ...], float]:
    """The five parameters, and the largest gap left between wanted and fitted quantiles."""
    from scipy.optimize import least_squares, minimize  # slow to import, and seldom needed

    doses = np.array(log_doses)
    ends = logit(
        [_vague_quantiles(lowest_below, 0.95)[1], _vague_quantiles(highest_above, 0.05)[1]]
    )
    if ends[0] >= ends[1]:
        raise ValueError("prior_quantiles: these make the lowest dose as toxic as the highest")
    medians = expit(np.interp(doses, doses[[0, -1]], ends))
    wanted = np.array([_vague_quantiles(median, 0.5) for median in medians])

    def gaps(prior: Floats) -> Floats:
        return (_model_quantiles(prior, doses) - wanted).ravel()

    def slack(point: Floats) -> Floats:
        gap = gaps(point[:5])
        return np.concatenate([point[5] - gap, point[5] + gap])

    start = least_squares(
        gaps, [0.1, 0.5, 1.4, 0.5, 0.1], bounds=(_LOWER, _UPPER), diff_step=1e-5
    ).x
    best = minimize(
        lambda point: point[5],
        [*start, np.abs(gaps(start)).max()],
        method="SLSQP",
        bounds=[*zip(_LOWER, _UPPER, strict=True), (0, 1)],
        constraints={"type": "ineq", "fun": slack},
        options={"eps": 1e-6, "ftol": 1e-9},
    ).x[:5]
    # Rounded, so that a protocol can print the very prior that decides.
    return tuple(best.round(3).tolist()), float(np.abs(gaps(best)).max())
