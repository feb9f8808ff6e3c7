"""TITE-IR."""

from typing import Any, ClassVar

import numpy as np

from dosefind.designs.base import Estimate
from dosefind.designs.batch import Trials
from dosefind.designs.isotonic import _neighbours
from dosefind.designs.late_onset._base import LateOnsetDesign
from dosefind.designs.parts.yardstick import DLT_RATE
from dosefind.limits import MAX_SAMPLE_SIZE
from dosefind.numeric import Floats, Ints
from dosefind.validated import Fraction, Probability, Whole, setting
from dosefind.wording import bound, counted


class TiteIr(LateOnsetDesign):
    """The isotonic design, with part of a DLT charged to each patient still in follow-up."""

    key = "tite-ir"
    label = "TITE-IR"
    when_to_use = (
        "For toxicity that comes late: enrols without waiting, and needs no prior guesses."
    )
    references = (_neighbours.CHAPPLE,)
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "published": {"exclusion_cutoff": None, "min_completed": 0, "guard": "indexed"}
    }
    safer_than_published = (
        "By default escalation needs three resolved patients and no DLT in the latest patient, as "
        "the paper's text says; its tables and R package do neither. Enrolment can also "
        "pause, and doses can be excluded."
    )

    target: Probability = LateOnsetDesign.with_default("target", 1 / 3)
    safety_margin: Fraction = setting(
        0.05,
        title="Safety margin",
        help="A patient with no follow-up yet counts as the target plus this much of a DLT.",
    )
    min_patients: Whole = setting(
        3,
        title="Patients before a move",
        help="The dose stays until this many have received it, resolved or not.",
        advanced=True,
        ge=1,
        le=MAX_SAMPLE_SIZE,
    )

    def fitted(self, trials: Trials) -> Floats:
        remaining = np.where(trials.memory["resolved"], 0, 1 - trials.memory["elapsed"])
        charged = (self.target + self.safety_margin) * trials.sum_by_dose(remaining)
        return _neighbours.smoothed(trials.dlts + charged, trials.assigned)

    def _too_few_assigned(self, trials: Trials) -> Any:
        return trials.here(trials.assigned) < self.min_patients

    def wanted_dose(self, trials: Trials) -> Ints:
        step = _neighbours.neighbour_step(self.fitted(trials), trials.dose, self.target)
        return np.where(self._too_few_assigned(trials), trials.dose, trials.dose + step)

    def select(self, trials: Trials) -> Ints:
        return _neighbours.select_below(self.fitted(trials), trials, self.target)

    def cautions(self, trial: Trials) -> list[str]:
        return _neighbours.none_acceptable(self.fitted(trial), self.target)

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        return self.point_estimates(DLT_RATE, self.target, trial.dlts, self.fitted(trial), trial)

    def explain_wanted(self, trial: Trials) -> str:
        if self._too_few_assigned(trial)[0]:
            return (
                f"a move needs {counted(self.min_patients, 'patient')} to have received this dose"
            )
        return _neighbours.step_in_a_clause(DLT_RATE, self.fitted(trial), trial.dose, self.target)

    def step_in_words(self) -> list[str]:
        return [
            "Patients are treated on arrival. One who is still in follow-up with no DLT counts as "
            f"{bound(self.target + self.safety_margin)} of a DLT, falling evenly to 0 over the "
            f"window. The dose stays until {counted(self.min_patients, 'patient')} have received "
            "it.",
            *_neighbours.step_in_sentences(DLT_RATE, self.target),
            *self.guards_in_words(),
        ]

    def selection_in_words(self) -> str:
        return _neighbours.select_below_in_words(DLT_RATE, self.target)
