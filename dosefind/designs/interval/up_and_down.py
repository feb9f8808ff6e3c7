"""Storer's up-and-down design."""

import numpy as np

from dosefind.designs.base import Family, Proposal
from dosefind.designs.batch import NO_DOSE, Trials
from dosefind.designs.isotonic._neighbours import (
    ADDS_EXCLUSION,
    CHAPPLE,
    NO_ACCEPTABLE_DOSE,
    NO_EXCLUSION,
)
from dosefind.designs.parts.dlt_target import AmountsDesign
from dosefind.designs.parts.logistic_fit import STORER_IN_WORDS, LogisticDesign
from dosefind.designs.parts.selection import highest
from dosefind.numeric import Ints, is_above
from dosefind.validated import Probability
from dosefind.wording import numbers, percent

_PAPERS_AMOUNTS = (5.0, 10.0, 15.0, 20.0, 30.0, 40.0)
_FIT_TOLERANCE = 1e-6  # a dose is often fitted at exactly the target


class UpAndDown(AmountsDesign, LogisticDesign):
    """Design D of Storer (1989), with the logistic selection of Chapple and others."""

    key = "up-and-down"
    label = "Up-and-down"
    family = Family.INTERVAL
    when_to_use = "Moves on the latest cohort alone and fits a curve at the end. A comparator."
    references = (
        "Storer BE (1989). Design and analysis of phase I clinical trials. Biometrics 45:925-937.",
        CHAPPLE,
    )
    presets = NO_EXCLUSION
    safer_than_published = ADDS_EXCLUSION

    target: Probability = LogisticDesign.with_default("target", 1 / 3)

    @property
    def made_up_amounts(self) -> tuple[float, ...]:
        if self.dose_count == len(_PAPERS_AMOUNTS):
            return _PAPERS_AMOUNTS
        return tuple(range(1, self.dose_count + 1))

    def propose(self, trials: Trials) -> Proposal:
        return Proposal(trials.dose + trials.memory["storer_step"])

    def _highest_acceptable(self, trials: Trials) -> Ints:
        fit, patients, dlts = self.fit(trials), trials.patients, trials.dlts
        # With no rise to go on the answer is dose 1, which is acceptable only if its rate is.
        all_too_toxic = is_above(dlts.sum(axis=1), self.target * patients.sum(axis=1))
        without_a_rise = np.where(all_too_toxic, NO_DOSE, 0)
        # Where DLTs begin abruptly: that dose, or the one below if its rate is too high.
        first_toxic = (dlts > 0).argmax(axis=1)
        there = np.arange(len(trials)), first_toxic
        too_toxic = is_above(dlts[there], self.target * patients[there])
        when_separated = np.where(too_toxic, first_toxic - 1, first_toxic)
        return np.select(
            [~dlts.any(axis=1), ~fit.rising, fit.separated],
            [highest(patients > 0), without_a_rise, when_separated],
            default=highest(fit.rates <= self.target + _FIT_TOLERANCE),
        )

    def select(self, trials: Trials) -> Ints:
        return np.maximum(self._highest_acceptable(trials), 0)

    def cautions(self, trial: Trials) -> list[str]:
        return [NO_ACCEPTABLE_DOSE] if self._highest_acceptable(trial)[0] < 0 else []

    def step_in_words(self) -> list[str]:
        return [STORER_IN_WORDS]

    def selection_in_words(self) -> str:
        target = percent(self.target)
        return (
            f"A logistic curve is fitted to the amounts {numbers(self.amounts)}, and the MTD is "
            f"the highest dose fitted at or below {target}. With no DLT it is the highest dose "
            "tried. If DLTs do not rise with dose, it is the lowest dose. If they begin abruptly "
            f"at one dose, it is that dose, or the one below if its rate is above {target}."
        )
