"""What up-and-down and the likelihood CRM share: Storer's step, and a two-parameter fit."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from dosefind.designs.base import Estimate
from dosefind.designs.batch import DE_ESCALATE, ESCALATE, STAY, Outcomes, Trials
from dosefind.designs.parts.dlt_target import DltDesign
from dosefind.designs.parts.selection import highest
from dosefind.designs.parts.yardstick import DLT_RATE
from dosefind.numeric import Bools, Floats, Ints, is_above

STORER_IN_WORDS = (
    "With no DLT in the latest cohort, escalate; with 1, stay; with 2 or 3, de-escalate."
)
_MOST_ITERATIONS = 200


class LogisticFit(NamedTuple):
    rising: Bools
    """Whether DLTs lean towards the higher doses, so that the slope is positive."""
    separated: Bools
    """Whether no dose with a DLT is below one with a patient free of DLT: the slope is infinite."""
    rates: Floats
    """(trial, dose): the fitted rates, or NaN without a finite, positive slope."""


def fit_logistic(amounts: Floats, dlts: Ints, patients: Ints) -> LogisticFit:
    """logit p = a + b × amount, by maximum likelihood."""
    x = (amounts - amounts.mean()) / (np.ptp(amounts) or 1)
    overall = dlts.sum(axis=1, keepdims=True) / np.maximum(patients.sum(axis=1, keepdims=True), 1)
    rising = is_above((dlts - patients * overall) @ x, 0)
    separated = (dlts > 0).argmax(axis=1) >= highest(patients > dlts)
    rates, fits = np.full(dlts.shape, np.nan), rising & ~separated
    rates[fits] = _newton(x, dlts[fits], patients[fits], logit(overall[fits]))
    return LogisticFit(rising, separated, rates)


def _newton(x: Floats, dlts: Ints, patients: Ints, intercept: Floats) -> Floats:
    log_odds = intercept + 0 * x
    for _ in range(_MOST_ITERATIONS):
        rates = expit(log_odds)
        residual, weight = dlts - patients * rates, patients * rates * (1 - rates)
        centred = x - (weight @ x / weight.sum(axis=1))[:, None]
        slope = (residual * centred).sum(axis=1) / (weight * centred**2).sum(axis=1)
        step = (residual.sum(axis=1) / weight.sum(axis=1))[:, None] + slope[:, None] * centred
        # Far from the maximum a full step can overshoot, so it is held to 1 at every tried dose.
        length = np.where(patients > 0, np.abs(step), 0).max(axis=1, keepdims=True)
        log_odds += step / np.maximum(length, 1)
        if (length < 1e-11).all():
            break
    return expit(log_odds)


class LogisticDesign(DltDesign):
    fixed = ("cohort_size",)

    @property
    def amounts(self) -> Floats:
        return np.arange(1.0, self.dose_count + 1)

    def fit(self, trials: Trials) -> LogisticFit:
        return fit_logistic(self.amounts, trials.dlts, trials.patients)

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return {"storer_step": np.zeros(trials, np.int8)}

    def remember_latest(self, trials: Trials, outcomes: Outcomes) -> None:
        dlts, _ = trials.latest_cohort(outcomes)
        trials.memory["storer_step"][:] = np.maximum(ESCALATE - dlts, DE_ESCALATE)

    def explain(self, trial: Trials) -> str:
        seen = {ESCALATE: "no DLT", STAY: "1 DLT", DE_ESCALATE: "2 or more DLTs"}
        return f"the latest cohort had {seen[trial.memory['storer_step'][0]]}"

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        rates = self.fit(trial).rates
        if np.isnan(rates).any():
            return super().estimates(trial)
        return self.point_estimates(DLT_RATE, self.target, trial.dlts, rates, trial)
