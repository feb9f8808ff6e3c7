"""Ti3+3."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from dosefind.designs.base import BurdenStep, Estimate, Family
from dosefind.designs.batch import (
    COUNT,
    DE_ESCALATE,
    ESCALATE,
    STAY,
    STEP_LETTERS,
    Outcomes,
    Pool,
    Trials,
)
from dosefind.designs.graded._guard import BurdenIntervalDesign
from dosefind.designs.parts.i3_rule import i3_step
from dosefind.designs.parts.selection import isotonic_fit, nearest_target
from dosefind.numeric import Bools, Floats, Ints, is_above
from dosefind.toxicity.posterior import BurdenPosterior
from dosefind.toxicity.types import GRADES
from dosefind.validated import setting
from dosefind.wording import bound, counted, decimal, in_sentence, listed, percent


@dataclass(frozen=True)
class BurdenSteps:
    """The working of the rule at the current dose, as (trial, burden), the overall one first."""

    observed: Floats
    without_mildest: Floats
    """The mean burden had the least affected patient had no toxicity."""
    step: Ints


class Ti3Plus3(BurdenIntervalDesign):
    """Liu, Ji and Lin: i3+3's rule on each burden, and the most cautious step of them all."""

    key = "ti3+3"
    label = "Ti3+3"
    family = Family.MAIN
    steps_on_each_burden = True
    when_to_use = "Weighs every type and grade of toxicity, so that milder side effects count too."
    references = (
        "Liu M, Ji Y, Lin J. The Total i3+3 (Ti3+3) design for assessing multiple types and "
        "grades of toxicity in phase I trials.",
    )
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "published": {"exclusion_scope": "overall", "dlt_guard": False}
    }
    safer_than_published = (
        "By default any one type of toxicity can exclude a dose, as the paper's text says. "
        "The paper's simulations appear to have excluded on the overall burden alone, and "
        "it has no guard on DLTs."
    )

    exclusion_scope: Literal["all", "overall"] = setting(
        "all",
        title="Burdens that can exclude a dose",
        help="All: any one type's burden, or the overall one. Overall: only the overall burden.",
        advanced=True,
    )

    @cached_property
    def posterior(self) -> BurdenPosterior:
        return BurdenPosterior(self.scale)

    @property
    def one_type_can_exclude(self) -> bool:
        return self.exclusion_scope == "all" or len(self.toxicities) == 1

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return super().new_memory(trials) | {
            "grades": np.zeros((trials, self.dose_count, len(self.toxicities), GRADES), COUNT),
            "mildest": np.ones((trials, self.dose_count, len(self.scale.names))),
        }

    def remember(self, trials: Trials, outcomes: Outcomes) -> None:
        super().remember(trials, outcomes)
        assert outcomes.grades is not None
        types, cells = len(self.toxicities), trials.current_cells
        counts, mildest = trials.memory["grades"].reshape(-1), trials.memory["mildest"].reshape(-1)
        grades, treated = np.ascontiguousarray(outcomes.grades.T, np.intp), outcomes.treated.T
        burdens = np.array(list(map(np.take, self.scale.ratios, grades)))
        added = treated.astype(COUNT).ravel()
        for j in range(types):
            np.add.at(counts, ((cells * types + j) * GRADES + grades[j]).ravel(), added)
        for b, values in enumerate([np.tensordot(self.scale.shares, burdens, 1), *burdens]):
            np.minimum.at(
                mildest, cells * (types + 1) + b, np.where(treated, values, 1).min(axis=0)
            )

    def burden_steps(self, pool: Pool) -> BurdenSteps:
        scale, memory, patients = self.scale, pool.trials.memory, pool.patients
        total = np.ascontiguousarray(scale.total(pool.total(memory["grades"])).T)
        observed = total / patients
        without_mildest = (total - pool.least(memory["mildest"]).T) / patients
        step = i3_step(observed, without_mildest, scale.lows[:, None], scale.highs[:, None])
        return BurdenSteps(observed.T, without_mildest.T, step.T)

    def step_on_burdens(self, pool: Pool) -> Ints:
        return self.burden_steps(pool).step.min(axis=1)

    def too_much_burden(self, trials: Trials) -> Bools:
        if self.exclusion_cutoff is None:
            return np.zeros(len(trials), dtype=bool)
        enough = trials.here(trials.patients) >= self.exclusion_min_patients
        return enough & self.posterior.is_overdose(
            trials.here(trials.memory["grades"]),
            self.exclusion_cutoff,
            overall_only=self.exclusion_scope == "overall",
        )

    def select(self, trials: Trials) -> Ints:
        mean, variance = self.posterior.moments(trials.memory["grades"])
        allowed = trials.selectable
        by_burden = [
            nearest_target(isotonic_fit(mean[..., b], allowed / variance[..., b]), target, allowed)
            for b, target in enumerate(self.scale.targets)
        ]
        return np.min(by_burden, axis=0)

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        scale = self.scale
        by_dose: list[list[Estimate]] = []
        for counts, patients in zip(trial.memory["grades"][0], trial.patients[0], strict=True):
            if not patients:
                by_dose.append([])
                continue
            columns = zip(
                scale.names,
                scale.targets.tolist(),
                (scale.total(counts) / patients).tolist(),
                self.posterior.moments(counts)[0].tolist(),
                map(tuple, self.posterior.credible_intervals(counts).tolist()),
                self.posterior.p_overdose(counts[None])[0].tolist(),
                strict=True,
            )
            by_dose.append([Estimate(*column) for column in columns])
        return by_dose

    def burdens_at_current_dose(self, trial: Trials, is_excluded: bool) -> list[BurdenStep]:
        working, scale = self.burden_steps(trial.pool()), self.scale
        steps = working.step[0].tolist()
        chances = self.posterior.p_overdose(trial.here(trial.memory["grades"]))[0].tolist()
        can_exclude = is_excluded and trial.pool().patients[0] >= self.exclusion_min_patients
        found = []
        for burden, name in enumerate(scale.names):
            in_scope = burden == 0 or self.exclusion_scope == "all"
            excludes = bool(
                can_exclude and in_scope and chances[burden] > (self.exclusion_cutoff or 1)
            )
            found.append(
                BurdenStep(
                    burden=name,
                    observed=float(working.observed[0, burden]),
                    without_mildest=float(working.without_mildest[0, burden]),
                    interval=(float(scale.lows[burden]), float(scale.highs[burden])),
                    p_overdose=chances[burden],
                    step="DU" if excludes else STEP_LETTERS[steps[burden]],
                    decides=excludes if is_excluded else steps[burden] == min(steps),
                )
            )
        return found

    def explain_burdens(self, trial: Trials) -> str:
        working = self.burden_steps(trial.pool())
        steps = working.step[0]
        # With one type, the overall burden is that type's, and saying both would confuse.
        shown = [*range(1, len(steps)), 0] if len(steps) > 2 else [1]
        clauses = [self._burden_clause(working, b) for b in shown if steps[b] == steps.min()]
        if steps.min() == ESCALATE and len(clauses) > 1:
            return f"every burden is below its target interval ({'; '.join(clauses)})"
        return "; ".join(clauses)

    def _burden_clause(self, working: BurdenSteps, burden: int) -> str:
        low, high = self.scale.lows[burden], self.scale.highs[burden]
        observed, without = working.observed[0, burden], working.without_mildest[0, burden]
        step, name = working.step[0, burden], in_sentence(self.scale.names[burden])
        seen = f"the {name} burden of {decimal(observed, low, high)}"
        if step == ESCALATE:
            return f"{seen} is below {bound(low, observed)}"
        if step == STAY and not is_above(observed, high):
            return f"{seen} is within its target interval of {bound(low)} to {bound(high)}"
        link, verdict = ("and", "still not below") if step == DE_ESCALATE else ("but", "below")
        return (
            f"{seen} is above {bound(high, observed)}, {link} without the mildest patient's "
            f"toxicity it would be {decimal(without, low)}, {verdict} {bound(low, without)}"
        )

    def explain_too_much_burden(self, trial: Trials) -> str:
        chances = self.posterior.p_overdose(trial.here(trial.memory["grades"]))[0]
        worst = 0 if self.exclusion_scope == "overall" else int(chances.argmax())
        return (
            f"the chance that its {in_sentence(self.scale.names[worst])} burden is above the "
            f"target of {bound(self.scale.targets[worst])} is {percent(chances[worst])}"
        )

    def step_in_words(self) -> list[str]:
        scale = self.scale
        intervals = [
            f"{in_sentence(name)} {bound(low)} to {bound(high)} (target {bound(target)})"
            for name, low, high, target in zip(
                scale.names, scale.lows, scale.highs, scale.targets, strict=True
            )
        ]
        return [
            "Each patient's worst grade of each toxicity gives a burden from 0 (none) to 1 "
            "(grade 4). The overall burden is the weighted mean of these.",
            "After each cohort, average each burden over all patients treated at the current dose "
            f"and compare it with its target interval: {listed(intervals)}.",
            "Below the interval, that burden says escalate. Within it, stay. Above it, "
            "de-escalate; but stay if the average would fall below the interval had the mildest "
            "patient had no toxicity.",
            "The trial takes the most cautious of these steps.",
        ]

    def selection_in_words(self) -> str:
        return (
            "For each burden, the estimates at the doses that were tried and not excluded are "
            "smoothed so that they never fall with dose (isotonic regression), and the dose "
            "nearest that burden's target is found. The MTD is the lowest of these doses."
        )

    def exclusion_in_words(self) -> str:
        which = "its overall burden" if self.exclusion_scope == "overall" else "any of its burdens"
        return (
            f"at least {counted(self.exclusion_min_patients, 'patient')} have been evaluated at it "
            f"and the chance that {which} is above the target is over "
            f"{percent(self.exclusion_cutoff or 1)}, under a Dirichlet prior of 0.1 for each grade"
        )
