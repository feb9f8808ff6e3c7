"""The random numbers behind virtual patients, which no design can change.

Patient i of trial t gets the same numbers whatever the design, the sample size or the way the work
is cut up. So designs are compared on the same patients, and the seed alone fixes a result.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from dosefind.numeric import Floats, Ints

BLOCK = 1000
"""Trials that share a generator. Changing it would change every seeded result."""
_MOST_NUMBERS_KEPT = 400_000  # in one array
_BITS = 24  # in the fraction of a float32


class Stream(IntEnum):
    ARRIVAL = 0
    ONSET = 1
    COHORT_SIZE = 2
    SHARED_FRAILTY = 3
    TOXICITY = 4  # and one more for each further type
    AFTER_PAUSE = 100  # and one more for each further pause before one patient


@dataclass(frozen=True)
class VirtualPatients:
    seed: int
    first_trial: int
    trials: int

    def uniforms(self, stream: int, patients: int) -> Floats:
        """(patient, trial), from 0 up to but not including 1."""
        if patients * self.trials <= _MOST_NUMBERS_KEPT:
            return _kept(self, stream, patients)
        return self._draw(stream, patients)

    def _draw(self, stream: int, patients: int) -> Floats:
        first, skip = divmod(self.first_trial, BLOCK)
        last = (self.first_trial + self.trials - 1) // BLOCK
        draws = np.empty((patients, last + 1 - first, BLOCK), np.float32)
        for block in range(first, last + 1):
            bits = np.random.PCG64([self.seed, stream, block])
            draws[:, block - first] = _whole_numbers(bits, patients * BLOCK).reshape(-1, BLOCK)
        draws *= 2.0**-_BITS
        return draws.reshape(patients, -1)[:, skip : skip + self.trials]


@lru_cache(maxsize=8)
def _kept(people: VirtualPatients, stream: int, patients: int) -> Floats:
    """Each design and scenario of a study asks for the same numbers."""
    draws = people._draw(stream, patients)
    draws.flags.writeable = False
    return draws


def _whole_numbers(bits: "np.random.PCG64", count: int) -> Ints:
    """Those that `Generator.random` makes its float32 values from, at twice its speed."""
    halves = bits.random_raw(count // 2).astype("<u8", copy=False).view("<u4")
    halves >>= 32 - _BITS
    return halves.view("<i4")
