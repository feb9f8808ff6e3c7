"""BOIN."""

from math import log

import numpy as np

from dosefind.designs.batch import Trials
from dosefind.designs.interval import DE_ESCALATE, ESCALATE, STAY, IntervalDesign
from dosefind.model import Fraction, Whole, setting
from dosefind.numeric import Interval, Ints, is_above, is_below
from dosefind.wording import bound, percent


def optimal_boundaries(target: float) -> Interval:
    """The rates at which the target and 0.6 times it, or 1.4 times it, are equally likely."""
    if 1.4 * target >= 1:
        raise ValueError("interval: BOIN's own boundaries need a target below 0.71; give one")

    def between(lower: float, upper: float) -> float:
        return log((1 - lower) / (1 - upper)) / log(upper * (1 - lower) / (lower * (1 - upper)))

    return Interval(between(0.6 * target, target), between(target, 1.4 * target))


class Boin(IntervalDesign):
    """The Bayesian optimal interval design: compare the DLT rate with two fixed boundaries."""

    key = "boin"
    label = "BOIN"
    when_to_use = "A widely used design on DLTs: two fixed boundaries for the observed rate."
    references = (
        "The rule of the R package BOIN 2.7.2, which de-escalates only past the boundary.",
    )
    selection_prior = 0.05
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
        rate, (low, high) = dlts / patients, self.dlt_interval
        return np.select(
            [~is_below(rate, high), is_above(rate, low)], [DE_ESCALATE, STAY], ESCALATE
        )

    def explain(self, trial: Trials) -> str:
        dlts, patients = trial.dlts[trial.current], trial.patients[trial.current]
        rate, (low, high) = dlts[0] / patients[0], self.dlt_interval
        place = {
            ESCALATE: f"at or below {bound(low, rate)}",
            STAY: f"between {bound(low, rate)} and {bound(high, rate)}",
            DE_ESCALATE: f"at or above {bound(high, rate)}",
        }
        return f"{self.rate_in_words(trial)} is {place[self.step(dlts, patients)[0]]}"

    def step_in_words(self) -> list[str]:
        low, high = map(percent, self.dlt_interval)
        return [
            "After each cohort, work out the DLT rate among all patients treated at the current "
            "dose.",
            f"If it is at most {low}, escalate. If it is at least {high}, de-escalate.",
            "Otherwise stay.",
        ]
