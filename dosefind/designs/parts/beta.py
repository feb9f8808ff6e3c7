"""The posterior of one dose's DLT rate under a uniform prior: Beta(1 + DLTs, 1 + the rest)."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv

from dosefind.numeric import Bools, Ints, is_above


def p_overdose(dlts: Any, patients: Any, target: Any) -> Any:
    return 1 - betainc(1 + dlts, 1 + patients - dlts, target)


def credible_interval(dlts: float, patients: int) -> tuple[float, float]:
    low, high = betaincinv(1 + dlts, 1 + patients - dlts, [0.025, 0.975])
    return float(low), float(high)


def is_overdose(dlts: Ints, patients: Ints, target: float, cutoff: float) -> Bools:
    """Whether `p_overdose` is above the cutoff, looked up in a table."""
    size = max(32, 1 << int(patients.max(initial=0)).bit_length())
    return dlts >= _fewest_dlts(target, cutoff, size)[patients]


@lru_cache(maxsize=256)
def _fewest_dlts(target: float, cutoff: float, size: int) -> Ints:
    patients, dlts = np.ogrid[:size, :size]
    possible = dlts <= patients
    toxic = is_above(p_overdose(np.minimum(dlts, patients), patients, target), cutoff)
    return (possible & ~toxic).sum(axis=1).astype(np.int16)
