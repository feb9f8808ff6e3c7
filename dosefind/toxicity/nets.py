"""The normalised equivalent toxicity score, NETS (Chen, Krailo, Azen and Tighiouart 2010)."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dosefind.numeric import Bools, Floats, Ints, is_above, is_below
from dosefind.validated import Fraction, Model, Number, Probability

ADJUSTED_GRADES = (1, 2, 3, 4, 5, 5, 5, 6)
"""Of grades 1 to 4 that are not DLTs, then of grades 1 to 4 that are."""
LOWEST_DLT = 5
MID_SCORES = np.array([0, 11 / 120, *((2 * grade - 1) / 12 for grade in range(2, 7))])
"""The middle of the scores that each worst adjusted grade, 0 to 6, can give."""
_Ratio = Annotated[Number, Field(ge=0, le=1000)]


@dataclass(frozen=True)
class Scoring:
    alpha: float
    beta: float
    adjusted_grades: tuple[int, ...] = ADJUSTED_GRADES

    def score(self, grades: Ints, dlts: Bools, weights: Floats | float = 1) -> Floats:
        """From 0 to 1, for patients whose events are on the last axis."""
        from scipy.special import expit  # slow to import, and most designs never score

        plain, limiting = self.adjusted_grades[:4], self.adjusted_grades[4:]
        adjusted = np.array([0, *plain, limiting[0], *limiting])[grades + 5 * dlts]
        worst, events = adjusted.max(axis=-1), (adjusted > 0).sum(axis=-1)
        load = (weights * adjusted).sum(axis=-1) / np.maximum(worst, 1)
        for_several_events = expit(self.alpha + self.beta * (load - 1))
        for_one_event = np.where(worst == 1, 0.1, 0)
        others = np.where(events > 1, for_several_events, for_one_event)
        return (np.maximum(worst - 1, 0) + others) / max(self.adjusted_grades)

    def reaches(self, score: Floats, grade: int) -> Bools:
        """Whether a score is at least that of one event of this grade, 2 to 4."""
        return ~is_below(score, self.score(np.array([grade]), np.array([False])))


class TargetAnswers(Model):
    """The four questions that give the target score, TNETS. Each is about patients at the MTD."""

    dlt_rate: Probability
    dlt_ratio: tuple[_Ratio, _Ratio]
    """Grade 3 DLTs to grade 4 DLTs."""
    no_toxicity: Fraction
    grade_ratio: tuple[_Ratio, _Ratio, _Ratio, _Ratio]
    """Among the other patients, a worst grade of 1, 2, 3 and 4."""

    @model_validator(mode="after")
    def _add_up(self) -> Self:
        if is_above(self.dlt_rate + self.no_toxicity, 1):
            raise ValueError("the patients with a DLT and those with no toxicity are over 100%")
        if not sum(self.dlt_ratio) or not sum(self.grade_ratio):
            raise ValueError("each ratio needs a number above 0")
        return self

    @property
    def profile(self) -> Floats:
        """The chance of each worst adjusted grade, 0 to 6."""
        milder = (1 - self.dlt_rate - self.no_toxicity) * np.array(self.grade_ratio)
        dlts = self.dlt_rate * np.array(self.dlt_ratio) / sum(self.dlt_ratio)
        return np.array([self.no_toxicity, *milder / sum(self.grade_ratio), *dlts])

    @property
    def target(self) -> float:
        return float(self.profile @ MID_SCORES)
