"""gBOIN."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from dosefind.designs.base import Estimate, Family, OwnTable
from dosefind.designs.batch import Outcomes, Pool, Trials
from dosefind.designs.graded._guard import BurdenIntervalDesign
from dosefind.designs.interval._base import fit_rates
from dosefind.designs.interval.boin import (
    SELECTION_PRIOR,
    boin_step,
    optimal_boundaries,
    place_in_words,
)
from dosefind.designs.parts import beta
from dosefind.designs.parts.selection import nearest_target
from dosefind.numeric import Bools, Floats, Interval, Ints, is_above
from dosefind.toxicity.types import OVERALL
from dosefind.wording import bound, counted, decimal, percent


class Gboin(BurdenIntervalDesign):
    """BOIN, with the sum of the patients' overall burdens in place of their DLTs."""

    key = "gboin"
    label = "gBOIN"
    family = Family.INTERVAL
    when_to_use = "BOIN's boundaries on one overall burden, with no check on each toxicity type."
    references: ClassVar[tuple[str, ...]] = (
        "Mu R, Yuan Y, Xu J, Mandrekar SJ, Yin J (2019). gBOIN: a unified model-assisted phase I "
        "trial design accounting for toxicity grades, and binary or continuous end points. "
        "J R Stat Soc C 68:289-308.",
    )
    presets: ClassVar[dict[str, dict[str, Any]]] = {"published": {"dlt_guard": False}}
    safer_than_published = "As published, the design has no guard on DLTs."

    @model_validator(mode="after")
    def _has_boundaries(self) -> Self:
        self.boundaries.check_holds(self.burden_target)
        return self

    @property
    def burden_target(self) -> float:
        return float(self.scale.targets[0])

    @property
    def boundaries(self) -> Interval:
        if all(toxicity.interval for toxicity in self.toxicities):
            return Interval(float(self.scale.lows[0]), float(self.scale.highs[0]))
        return optimal_boundaries(self.burden_target)

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return super().new_memory(trials) | {"burden": np.zeros((trials, self.dose_count))}

    def remember(self, trials: Trials, outcomes: Outcomes) -> None:
        super().remember(trials, outcomes)
        assert outcomes.grades is not None
        overall = self.scale.of_patients(outcomes.grades)[..., 0]
        of_cohort = np.where(outcomes.treated, overall, 0).sum(axis=1)
        trials.memory["burden"][trials.current] += of_cohort

    def _here(self, trials: Trials) -> tuple[Floats, Ints]:
        return trials.here(trials.memory["burden"]), trials.here(trials.patients)

    def step_on_burdens(self, pool: Pool) -> Ints:
        mean_burden = pool.total(pool.trials.memory["burden"]) / pool.patients
        return boin_step(mean_burden, self.boundaries)

    def too_much_burden(self, trials: Trials) -> Bools:
        total, patients = self._here(trials)
        return self.excludes(total, patients)

    def excludes(self, total: Floats, patients: Ints) -> Bools:
        target, cutoff = self.burden_target, self.exclusion_cutoff or 1
        # By Markov's inequality, the chance is at most the posterior mean over the target.
        may_pass_cutoff = (total + 1) / (patients + 2) > cutoff * target
        suspects = may_pass_cutoff & (patients >= self.exclusion_min_patients)
        chance = np.zeros(total.shape)
        chance[suspects] = beta.p_overdose(total[suspects], patients[suspects], target)
        return is_above(chance, cutoff)

    @property
    def interval_to_stay(self) -> Interval:
        return self.boundaries

    def select(self, trials: Trials) -> Ints:
        allowed = trials.selectable
        fitted = fit_rates(trials.memory["burden"], trials.patients, allowed, SELECTION_PRIOR)
        return nearest_target(fitted, self.burden_target, allowed)

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        return self.beta_estimates(OVERALL, self.burden_target, trial.memory["burden"], trial)

    def own_table(self) -> OwnTable:
        patients = np.arange(1, self.max_patients + 1)
        # The largest sum that does not exclude the dose, found by halving.
        largest_safe, width = np.zeros(len(patients)), patients.astype(float)
        for _ in range(40):
            width /= 2
            is_safe = ~self.excludes(largest_safe + width, patients)
            largest_safe[is_safe] += width[is_safe]
        can_exclude = self.excludes(patients.astype(float), patients)
        return OwnTable(
            "The sum of the patients' overall burdens",
            {
                "patients": patients,
                "escalate_at_most": patients * self.boundaries.low,
                "de_escalate_at_least": patients * self.boundaries.high,
                "exclude_above": np.where(can_exclude, largest_safe, np.nan),
            },
            (
                "Patients at the dose",
                "Escalate if at most",
                "De-escalate if at least",
                "Exclude if above",
            ),
        )

    def explain_burdens(self, trial: Trials) -> str:
        (total,), (patients,) = self._here(trial)
        return (
            f"the overall burden of {decimal(total / patients, *self.boundaries)} in "
            f"{counted(patients, 'patient')} is {place_in_words(total / patients, self.boundaries)}"
        )

    def explain_too_much_burden(self, trial: Trials) -> str:
        (chance,) = beta.p_overdose(*self._here(trial), self.burden_target)
        return (
            "the chance that its overall burden is above the target of "
            f"{bound(self.burden_target)} is {percent(chance)}"
        )

    def step_in_words(self) -> list[str]:
        low, high = map(bound, self.boundaries)
        return [
            "Each patient's worst grades give an overall burden from 0 (no toxicity) to 1 (grade 4 "
            "of every type). After each cohort, average it over all patients at the current dose.",
            f"If it is at most {low}, escalate. If it is at least {high}, de-escalate.",
            "Otherwise stay.",
        ]

    def selection_in_words(self) -> str:
        return (
            "The overall burdens of the doses that were tried and not excluded are smoothed so "
            "that they never fall with dose (isotonic regression). The MTD is the dose whose "
            f"burden is nearest {bound(self.burden_target)}."
        )

    def excluded_measure_in_words(self) -> str:
        return f"its overall burden is above {bound(self.burden_target)}"
