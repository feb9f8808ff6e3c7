"""The continual reassessment method."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from dosefind.designs.base import Family, Proposal
from dosefind.designs.batch import Outcomes, Trials
from dosefind.designs.power_model import PowerModelDesign
from dosefind.model import setting
from dosefind.numeric import is_below


class Crm(PowerModelDesign):
    key = "crm"
    label = "CRM"
    family = Family.MODEL
    when_to_use = (
        "Fits one curve to all doses. It is efficient, but needs prior guesses of the rates."
    )
    references = (
        "O'Quigley J, Pepe M, Fisher L (1990). Continual reassessment method: a practical design "
        "for phase 1 clinical trials in cancer. Biometrics 46:33-48.",
        "Lee SM, Cheung YK (2009). Model calibration in the continual reassessment method. "
        "Clinical Trials, pages 227-238.",
    )
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "published": {"coherent": False, "exclusion_cutoff": 0.95},
        "dfcrm": {"coherent": True, "exclusion_cutoff": None},
    }
    safer_than_published = (
        "By default the trial never escalates straight after a toxic cohort. The tables of Liu, "
        "Wang and Ji were made without that rule. R's dfcrm has it, but excludes no dose."
    )
    batch_size = 50_000

    coherent: bool = setting(
        True,
        title="Hold after a toxic cohort",
        help="Never escalate when the latest cohort's DLT rate is at or above the target.",
        advanced=True,
    )

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return {"held": np.zeros(trials, dtype=bool)}

    def remember_latest(self, trials: Trials, outcomes: Outcomes) -> None:
        dlts, patients = trials.latest_cohort(outcomes)
        trials.memory["held"][:] = self.coherent & ~is_below(dlts / patients, self.target)

    def propose(self, trials: Trials) -> Proposal:
        return Proposal(trials.unless_held(self.select(trials), trials.memory["held"]))

    def explain(self, trial: Trials) -> str:
        why = self.nearest_in_words(self.rates(trial))
        if self.propose(trial).dose[0] < self.select(trial)[0]:
            return f"{why}, but the latest cohort's DLT rate was at or above the target"
        return why

    def step_in_words(self) -> list[str]:
        hold = "The trial never escalates when the latest cohort's DLT rate is at or above that."
        return self.model_in_words() + [hold] * self.coherent
