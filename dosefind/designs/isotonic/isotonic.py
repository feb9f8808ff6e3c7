"""Isotonic designs in cohorts: IR-A, IR-B and ID on DLTs, and the base of EID."""

from abc import abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from dosefind.designs.base import Design, Estimate, Family, Proposal
from dosefind.designs.batch import Outcomes, Trials
from dosefind.designs.isotonic import _neighbours
from dosefind.designs.parts import cohorts_in_a_row
from dosefind.designs.parts.dlt_target import DltDesign
from dosefind.designs.parts.yardstick import DLT_RATE
from dosefind.numeric import Floats, Ints
from dosefind.validated import Probability, Whole, setting


class IsotonicDesign(Design):
    family = Family.ISOTONIC
    safer_than_published = _neighbours.ADDS_EXCLUSION
    measure: ClassVar[str]

    target: Probability
    run_length: Whole | None = cohorts_in_a_row.run_length_setting(None)
    run_must_stay: bool = setting(
        False,
        title="A run ends only on a stay",
        help="After the cohorts in a row, end the trial only if the next step is to stay.",
        advanced=True,
    )
    selection: Literal["below-target", "last-step"] = setting(
        "below-target",
        title="Choice of the MTD",
        help="The highest dose at or below the target, or the dose that the last step points to.",
        advanced=True,
    )

    @abstractmethod
    def totals(self, trials: Trials) -> Floats | Ints:
        """(trial, dose): the sum of the patients' outcomes."""

    def fitted(self, trials: Trials) -> Floats:
        return _neighbours.smoothed(self.totals(trials), trials.patients)

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return cohorts_in_a_row.new_run(trials)

    def remember_latest(self, trials: Trials, outcomes: Outcomes) -> None:
        cohorts_in_a_row.extend_run(trials, self.run_length)

    def propose(self, trials: Trials) -> Proposal:
        step = _neighbours.neighbour_step(self.fitted(trials), trials.dose, self.target)
        dose, finished = (
            trials.dose + step,
            cohorts_in_a_row.run_is_complete(trials, self.run_length),
        )
        if self.run_must_stay:
            finished &= np.clip(dose, 0, trials.ceiling) == trials.dose
        return Proposal(dose, finished)

    def select(self, trials: Trials) -> Ints:
        if self.selection == "last-step":
            return np.maximum(self.propose(trials).dose, 0)
        return _neighbours.select_below(self.fitted(trials), trials, self.target)

    def cautions(self, trial: Trials) -> list[str]:
        if self.select(trial)[0] > 0:
            return []
        return _neighbours.none_acceptable(self.fitted(trial), self.target)

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        fitted = self.fitted(trial)
        return self.point_estimates(self.measure, self.target, self.totals(trial), fitted, trial)

    def explain(self, trial: Trials) -> str:
        why = _neighbours.step_in_a_clause(
            self.measure, self.fitted(trial), trial.dose, self.target
        )
        if np.any(self.propose(trial).finished):
            return cohorts_in_a_row.after_a_run(self.run_length, why)
        return why

    def step_in_words(self) -> list[str]:
        return _neighbours.step_in_sentences(self.measure, self.target)

    def ending_in_words(self) -> list[str]:
        proviso = ", if the next step is to stay" if self.run_must_stay else ""
        return cohorts_in_a_row.ending_in_words(self.run_length, proviso)

    def selection_in_words(self) -> str:
        if self.selection == "last-step":
            return "The MTD is the dose that the last step points to."
        return _neighbours.select_below_in_words(self.measure, self.target)


_IR_B = {
    "sample_size": 24,
    "target": 1 / 3,
    "exclusion_cutoff": None,
    "run_length": None,
    "run_must_stay": False,
    "selection": "below-target",
}


class Isotonic(IsotonicDesign, DltDesign):
    key = "isotonic"
    label = "Isotonic (IR-A, IR-B, ID)"
    when_to_use = "Pools DLTs across doses, assuming only that toxicity never falls with dose."
    references = (_neighbours.CHAPPLE, _neighbours.CHEN)
    measure = DLT_RATE
    presets: ClassVar[dict[str, dict[str, Any]]] = _neighbours.NO_EXCLUSION | {
        "IR-A": _IR_B | {"run_length": 4},
        "IR-B": _IR_B,
        "ID": _IR_B
        | {"sample_size": 60, "target": 0.33}
        | {"run_length": 4, "run_must_stay": True, "selection": "last-step"},
    }

    target: Probability = DltDesign.with_default("target", 1 / 3)

    def totals(self, trials: Trials) -> Ints:
        return trials.dlts
