"""BOIN."""

from functools import lru_cache
from math import log

import numpy as np

from dosefind.designs.batch import DE_ESCALATE, ESCALATE, STAY, Pool, Trials
from dosefind.designs.interval._base import IntervalDesign
from dosefind.designs.parts.backfill import BackfillDesign
from dosefind.numeric import Floats, Interval, Ints, is_above, is_below
from dosefind.validated import Fraction, Whole, setting
from dosefind.wording import bound, percent

SELECTION_PRIOR = 0.05


@lru_cache(maxsize=64)
def optimal_boundaries(target: float) -> Interval:
    """The rates at which the target and 0.6 times it, or 1.4 times it, are equally likely."""
    if 1.4 * target >= 1:
        raise ValueError("interval: BOIN's own boundaries need a target below 0.71; give one")

    def between(lower: float, upper: float) -> float:
        return log((1 - lower) / (1 - upper)) / log(upper * (1 - lower) / (lower * (1 - upper)))

    return Interval(between(0.6 * target, target), between(target, 1.4 * target))


def boin_step(rate: Floats, boundaries: Interval) -> Ints:
    de_escalates = ~is_below(rate, boundaries.high)
    escalates = ~is_above(rate, boundaries.low) & ~de_escalates
    return escalates.astype(np.int8) - de_escalates  # ESCALATE is 1, and DE_ESCALATE is -1


def place_in_words(rate: float, boundaries: Interval) -> str:
    low, high = (bound(end, rate) for end in boundaries)
    places = {
        ESCALATE: f"at or below {low}",
        STAY: f"between {low} and {high}",
        DE_ESCALATE: f"at or above {high}",
    }
    return places[int(boin_step(np.array([rate]), boundaries)[0])]


class BoinRule(IntervalDesign):
    """Compare the DLT rate with two fixed boundaries."""

    selection_prior = SELECTION_PRIOR
    selects_above_interval = True

    interval: tuple[Fraction, Fraction] | None = setting(
        None,
        title="Target interval",
        help="The boundaries for escalating and de-escalating. Empty means BOIN's own.",
    )
    exclusion_min_patients: Whole = IntervalDesign.with_default("exclusion_min_patients", 3)

    @property
    def dlt_interval(self) -> Interval:
        return Interval(*self.interval) if self.interval else optimal_boundaries(self.target)

    def step(self, dlts: Ints, patients: Ints) -> Ints:
        return boin_step(dlts / patients, self.dlt_interval)

    def explain(self, trial: Trials) -> str:
        dlts, patients = trial.here(trial.dlts), trial.here(trial.patients)
        place = place_in_words(dlts[0] / patients[0], self.dlt_interval)
        return f"{self.rate_in_words(trial)} is {place}"


class Boin(BackfillDesign, BoinRule):
    """The Bayesian optimal interval design."""

    key = "boin"
    label = "BOIN"
    when_to_use = "A widely used design on DLTs: two fixed boundaries for the observed rate."
    references = (
        "Liu S, Yuan Y (2015). Bayesian optimal interval designs for phase I clinical trials. "
        "J R Stat Soc C 64:507-523.",
    )

    stay_on_one_of_three: bool = setting(
        False,
        title="Stay on 1 DLT in 3",
        help="As the 3+3 does, where the boundaries would de-escalate. For targets of about 0.25.",
        advanced=True,
    )

    @property
    def name(self) -> str:
        return "BF-BOIN" if self.backfill else self.label

    def own_step(self, pool: Pool) -> Ints:
        dlts, patients = pool.dlts, pool.patients
        step = self.step(dlts, patients)
        if self.stay_on_one_of_three:
            is_one_of_three = (dlts == 1) & (patients == 3) & pool.is_one_dose
            step[is_one_of_three & (step == DE_ESCALATE)] = STAY
        return step

    def explain(self, trial: Trials) -> str:
        why, pool = super().explain(trial), trial.pool()
        if self.own_step(pool)[0] != self.step(pool.dlts, pool.patients)[0]:
            return f"{why}, but this design stays on 1 DLT in 3"
        return why

    def step_in_words(self) -> list[str]:
        low, high = map(percent, self.dlt_interval)
        but = " But stay on exactly 1 DLT in 3 patients." if self.stay_on_one_of_three else ""
        return [
            "After each cohort, work out the DLT rate among all patients treated at the current "
            "dose.",
            f"If it is at most {low}, escalate. If it is at least {high}, de-escalate.{but}",
            "Otherwise stay.",
        ]
