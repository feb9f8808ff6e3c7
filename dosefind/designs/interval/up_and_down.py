"""Storer's up-and-down design."""

import numpy as np

from dosefind.designs.base import Family, Proposal
from dosefind.designs.batch import Trials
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
        fit, first = self.fit(trials), (trials.dlts > 0).argmax(axis=1)
        at_first = np.arange(len(trials)), first
        too_high = is_above(trials.dlts[at_first], self.target * trials.patients[at_first])
        # With no rise to go on the answer is dose 1, which is acceptable only if its rate is.
        flat = is_above(trials.dlts.sum(axis=1), self.target * trials.patients.sum(axis=1))
        return np.select(
            [~trials.dlts.any(axis=1), ~fit.rising, fit.separated],
            [highest(trials.patients > 0), -flat.astype(int), first - too_high],
            highest(fit.rates <= self.target + _FIT_TOLERANCE),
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
