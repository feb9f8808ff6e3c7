"""The random numbers behind virtual patients, which no design can change.

Patient i of trial t gets the same numbers whatever the design, the sample size or the way the work
is cut up. So designs are compared on the same patients, and the seed alone fixes a result.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dosefind.numeric import Floats

BLOCK = 1000
"""Trials that share a generator. Changing it would change every seeded result."""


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
        first, skip = divmod(self.first_trial, BLOCK)
        blocks = [
            np.random.default_rng([self.seed, stream, block]).random((patients, BLOCK), np.float32)
            for block in range(first, (self.first_trial + self.trials - 1) // BLOCK + 1)
        ]
        return np.concatenate(blocks, axis=1)[:, skip : skip + self.trials]
