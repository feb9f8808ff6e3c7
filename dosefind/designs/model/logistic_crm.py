"""The likelihood CRM with a two-parameter logistic model."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from dosefind.designs.base import Family, Proposal
from dosefind.designs.batch import Outcomes, Trials
from dosefind.designs.isotonic._neighbours import ADDS_EXCLUSION, CHEN
from dosefind.designs.parts import coherence, cohorts_in_a_row
from dosefind.designs.parts.logistic_fit import STORER_IN_WORDS, LogisticDesign
from dosefind.designs.parts.selection import nearest_on_curve
from dosefind.numeric import Ints
from dosefind.validated import Probability, Whole
from dosefind.wording import percent


class LogisticCrm(LogisticDesign):
    key = "logistic-crm"
    label = "Likelihood CRM"
    family = Family.MODEL
    when_to_use = (
        "A logistic curve with no prior. A comparator; its published table is only neared."
    )
    references = (CHEN,)
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "published": {"exclusion_cutoff": None, "coherent": False}
    }
    safer_than_published = f"{ADDS_EXCLUSION} Nor does it escalate straight after a toxic cohort."

    target: Probability = LogisticDesign.with_default("target", 0.33)
    run_length: Whole | None = cohorts_in_a_row.run_length_setting(3)
    coherent: bool = coherence.coherent_setting()

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return (
            super().new_memory(trials)
            | cohorts_in_a_row.new_run(trials)
            | coherence.new_hold(trials)
        )

    def remember_latest(self, trials: Trials, outcomes: Outcomes) -> None:
        super().remember_latest(trials, outcomes)
        cohorts_in_a_row.extend_run(trials, self.run_length)
        if self.coherent:
            coherence.hold_if_toxic(trials, outcomes, self.target)

    def _wanted_dose(self, trials: Trials) -> Ints:
        rates = self.fit(trials).rates
        towards = np.sign(nearest_on_curve(rates, self.target) - trials.dose)
        step = np.where(np.isnan(rates[:, 0]), trials.memory["storer_step"], towards)
        return trials.dose + step

    def propose(self, trials: Trials) -> Proposal:
        dose = trials.unless_held(self._wanted_dose(trials), trials.memory["held"])
        finished = cohorts_in_a_row.run_is_complete(trials, self.run_length)
        if not self.select_untried:
            # The MTD is where this move points, so the trial must first try that dose.
            pointed_to = np.clip(dose, 0, np.maximum(trials.ceiling, 0))
            finished &= trials.patients[np.arange(len(trials)), pointed_to] > 0
        return Proposal(dose, finished)

    def select(self, trials: Trials) -> Ints:
        return np.maximum(self.propose(trials).dose, 0)

    def explain(self, trial: Trials) -> str:
        rates = self.fit(trial).rates
        if np.isnan(rates).any():
            why = f"no rising curve can be fitted yet, and {super().explain(trial)}"
        else:
            why = self.nearest_in_words(rates)
        if self.propose(trial).dose[0] < self._wanted_dose(trial)[0]:
            why = f"{why}, but {coherence.WHY_HELD}"
        if np.any(self.propose(trial).finished):
            return cohorts_in_a_row.after_a_run(self.run_length, why)
        return why

    def step_in_words(self) -> list[str]:
        return [
            "After each cohort, fit a logistic curve to the dose levels by maximum likelihood, and "
            "move one level towards the dose whose fitted DLT rate is nearest "
            f"{percent(self.target)}.",
            f"Until a rising curve can be fitted, the latest cohort decides. {STORER_IN_WORDS}",
            *coherence.hold_in_words(self.coherent),
        ]

    def ending_in_words(self) -> list[str]:
        proviso = "" if self.select_untried else ", unless the next move is to an untried dose"
        return cohorts_in_a_row.ending_in_words(self.run_length, proviso)

    def selection_in_words(self) -> str:
        return "The MTD is the dose that the last move points to."
