"""The posterior of one dose's DLT rate under a uniform prior: Beta(1 + DLTs, 1 + the rest).

SciPy is slow to import, so it is left until it is needed. Exclusion does without it.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from dosefind.numeric import Bools, Floats, Ints, is_above


def p_overdose(dlts: Any, patients: Any, target: Any) -> Any:
    from scipy.special import betainc

    return 1 - betainc(1 + dlts, 1 + patients - dlts, target)


def credible_interval(dlts: float, patients: int) -> tuple[float, float]:
    from scipy.special import betaincinv

    low, high = betaincinv(1 + dlts, 1 + patients - dlts, [0.025, 0.975])
    return float(low), float(high)


def is_overdose(dlts: Ints, patients: Ints, target: float, cutoff: float) -> Bools:
    """Whether `p_overdose` is above the cutoff, looked up in a table."""
    size = max(32, 1 << int(patients.max(initial=0)).bit_length())
    return dlts >= _fewest_dlts(target, cutoff, size).take(patients)


@lru_cache(maxsize=256)
def _fewest_dlts(target: float, cutoff: float, size: int) -> Ints:
    """For each number of patients below `size`, the fewest DLTs that are an overdose."""
    safe = ~is_above(p_overdose_table(target, size), cutoff)
    possible = np.tri(size, dtype=bool)  # no more DLTs than patients
    return (possible & safe).sum(axis=1).astype(np.int16)


def p_overdose_table(target: float, size: int) -> Floats:
    """(patients, DLTs): `p_overdose` for whole numbers below `size`.

    With y DLTs in n patients, it is the chance that Binomial(n + 1, target) is at most y.
    """
    binomial = np.zeros((size, size + 1))
    chances = np.ones(1)
    one_more_patient = np.array([1 - target, target])
    for patients in range(size):
        chances = np.convolve(chances, one_more_patient)
        binomial[patients, : len(chances)] = chances
    return binomial[:, :size].cumsum(axis=1)
