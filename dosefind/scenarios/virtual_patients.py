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
_GOLDEN_STEP = np.uint64(0x9E3779B97F4A7C15)


class Stream(IntEnum):
    ARRIVAL = 0
    ONSET = 1
    COHORT_SIZE = 2
    SHARED_FRAILTY = 3
    TOXICITY = 4  # and one more for each further type
    RESPONSE = 100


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

    def further_uniforms(self, trials: Ints, turns: Ints) -> Floats:
        """For the arrival after each one who is turned away, of whom there can be any number.

        Each is SplitMix64's output for the seed, the trial's number and the turn, so none is kept.
        """
        numbers = (trials + self.first_trial).astype(np.uint64) + np.uint64(self.seed << 32)
        bits = _mixed(_mixed(numbers) + (turns + 1).astype(np.uint64) * _GOLDEN_STEP)
        return (bits >> np.uint64(11)).view(np.int64) * 2.0**-53

    def _draw(self, stream: int, patients: int) -> Floats:
        first, skip = divmod(self.first_trial, BLOCK)
        last = (self.first_trial + self.trials - 1) // BLOCK
        draws = np.empty((patients, last + 1 - first, BLOCK), np.float32)
        for block in range(first, last + 1):
            bits = np.random.PCG64(np.array([self.seed, stream, block], np.uint32))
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


def _mixed(bits: Ints) -> Ints:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
