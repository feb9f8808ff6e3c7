"""Ti3+3."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from dosefind.caching import cached_property
from dosefind.designs.base import BurdenStep, Estimate, Family, Proposal
from dosefind.designs.batch import (
    COUNT,
    DE_ESCALATE,
    ESCALATE,
    STAY,
    STEP_LETTERS,
    Outcomes,
    Pool,
    Run,
    Trials,
)
from dosefind.designs.graded._guard import BurdenIntervalDesign
from dosefind.designs.parts.backfill import BackfillDesign
from dosefind.designs.parts.i3_rule import i3_step
from dosefind.designs.parts.selection import isotonic_fit, nearest_target
from dosefind.numeric import Bools, Floats, Ints, is_above
from dosefind.toxicity.burden import BurdenScale, mean_burdens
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


class Ti3Plus3(BackfillDesign, BurdenIntervalDesign):
    """Liu, Ji and Lin: i3+3's rule on each burden, and the most cautious step of them all."""

    key = "ti3+3"
    label = "Ti3+3"
    family = Family.MAIN
    steps_on_each_burden = True
    when_to_use = "Weighs every type and grade of toxicity, so that milder side effects count too."
    references = (
        "Liu M, Ji Y, Lin J. The Total i3+3 (Ti3+3) design for assessing multiple types and "
        "grades of toxicity in phase I trials. The New England Journal of Statistics in Data "
        "Science, nejsds.nestat.org/journal/NEJSDS/article/8.",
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
        grades = np.ascontiguousarray(outcomes.grades.T, np.intp)  # (type, patient, trial)
        treated = outcomes.treated.T
        _count_grades(trials, grades, treated)
        _keep_mildest(trials, self.scale, grades, treated)

    def burden_steps(self, pool: Pool) -> BurdenSteps:
        scale, memory = self.scale, pool.trials.memory
        patients = pool.patients.astype(float)
        # These are (burden, trial), as NumPy is far faster on long rows.
        total = scale.total(pool.total(memory["grades"])).T
        mildest = pool.least(memory["mildest"]).T

        observed, without_mildest = mean_burdens(total, mildest, patients)
        step = i3_step(observed, without_mildest, scale.lows[:, None], scale.highs[:, None])
        return BurdenSteps(observed.T, without_mildest.T, step.T)

    def step_on_burdens(self, pool: Pool) -> Ints:
        return self.burden_steps(pool).step.min(axis=1)

    # With backfill, each burden is pooled on its own. DLTs can close a dose or hold a trial back.

    @property
    def pooled_measures(self) -> tuple[str, ...]:
        return tuple(map(in_sentence, self.scale.names))

    def steps_to_pool(self, pool: Pool) -> Ints:
        return self.burden_steps(pool).step

    def steps_that_close(self, pool: Pool) -> Ints:
        on_dlts = np.where(self.guard_holds(pool), DE_ESCALATE, ESCALATE)
        return np.column_stack([self.steps_to_pool(pool), on_dlts])

    def _held_by_a_lower_dose(self, trials: Trials) -> Bools:
        """(trial, dose): the guard holds there, and also on the pool up to the current dose."""
        held = np.zeros(trials.patients.shape, dtype=bool)
        with np.errstate(invalid="ignore", divide="ignore"):
            for dose in range(trials.dose.max()):
                held[:, dose] = (dose < trials.dose) & self.guard_holds(trials.pool(dose))
                if held[:, dose].any():
                    held[:, dose] &= self.guard_holds(Run(trials, np.array([dose]), trials.dose))
        return held

    def propose(self, trials: Trials) -> Proposal:
        proposal = super().propose(trials)
        if not self.backfill:
            return proposal
        held = self.guard_holds(trials.pool()) | self._held_by_a_lower_dose(trials).any(axis=1)
        return Proposal(trials.unless_held(proposal.dose, held))

    def pool_in_words(self, pool: Pool, measure: int) -> str:
        if measure == len(self.pooled_measures):
            return super().pool_in_words(pool, measure)
        burden = self.burden_steps(pool).observed[0, measure]
        return (
            f"{self.pooled_measures[measure]} burden {burden:.2f} in "
            f"{counted(pool.patients[0], 'patient')}"
        )

    def explain_conflict(self, trial: Trials) -> str | None:
        on_burdens = super().propose(trial).dose[0]
        if self.propose(trial).dose[0] == on_burdens:
            return super().explain_conflict(trial)
        if self.guard_holds(trial.pool())[0]:
            return self.explain_guard(trial)
        dose = int(self._held_by_a_lower_dose(trial)[0].argmax())
        alone, pooled = trial.pool(dose), trial.pool(dose, int(trial.dose[0]))
        return (
            f"{self.dose_labels[dose]} has too many DLTs to escalate, both alone "
            f"({super().pool_in_words(alone, 0)}) and pooled with the doses up to this one "
            f"({super().pool_in_words(pooled, 0)})"
        )

    def backfill_in_words(self) -> list[str]:
        guard = (
            "Where the guard on DLTs applies, it closes a dose to backfill if it holds both there "
            "and pooled with the next dose up. It stops an escalation if it holds at the current "
            "dose, or both at a lower dose and pooled from there to the current one."
        )
        return [*super().backfill_in_words(), guard]

    def too_much_burden(self, trials: Trials) -> Bools:
        if self.exclusion_cutoff is None:
            return np.zeros(len(trials), dtype=bool)
        here = trials.pool()
        has_enough_patients = here.patients >= self.exclusion_min_patients
        is_overdose = self.posterior.is_overdose(
            here.total(trials.memory["grades"]),
            self.exclusion_cutoff,
            overall_only=self.exclusion_scope == "overall",
        )
        return has_enough_patients & is_overdose

    def select(self, trials: Trials) -> Ints:
        allowed = trials.selectable
        counts = trials.memory["grades"].swapaxes(0, 1)  # doses first, for speed
        means, variances = self.posterior.moments(counts)
        choices = []
        for burden, target in enumerate(self.scale.targets):
            mean, variance = means[..., burden].T, variances[..., burden].T
            weight = allowed / variance  # and 0 at a dose that is not allowed
            fitted = isotonic_fit(mean, weight)
            choices.append(nearest_target(fitted, target, allowed))
        return np.min(choices, axis=0)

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
        has_enough_patients = trial.pool().patients[0] >= self.exclusion_min_patients
        found = []
        for burden, name in enumerate(scale.names):
            in_scope = burden == 0 or self.exclusion_scope == "all"
            is_past_cutoff = chances[burden] > (self.exclusion_cutoff or 1)
            excludes = bool(is_excluded and has_enough_patients and in_scope and is_past_cutoff)
            is_most_cautious = steps[burden] == min(steps)
            found.append(
                BurdenStep(
                    burden=name,
                    observed=float(working.observed[0, burden]),
                    without_mildest=float(working.without_mildest[0, burden]),
                    interval=(float(scale.lows[burden]), float(scale.highs[burden])),
                    p_overdose=chances[burden],
                    step="DU" if excludes else STEP_LETTERS[steps[burden]],
                    decides=excludes if is_excluded else is_most_cautious,
                )
            )
        return found

    def explain_burdens(self, trial: Trials) -> str:
        working = self.burden_steps(trial.pool())
        steps = working.step[0]
        shown = list(range(1, len(steps)))
        # With one type, the overall burden is that type's, and saying both would confuse.
        if len(self.toxicities) > 1:
            shown.append(0)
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


# The bookkeeping of `remember`. Grades are (type, patient, trial), and `treated` is (patient,
# trial). Each array in memory is indexed as if laid end to end, which is several times as fast.


def _count_grades(trials: Trials, grades: Ints, treated: Bools) -> None:
    """Add each patient to the count of their grade of each type, at the current dose."""
    counts = trials.memory["grades"].reshape(-1)
    first_cell = trials.current_cells * (len(grades) * GRADES)
    added = treated.astype(COUNT).ravel()
    for kind, its_grades in enumerate(grades):
        cells = (first_cell + kind * GRADES) + its_grades
        np.add.at(counts, cells.ravel(), added)


def _keep_mildest(trials: Trials, scale: BurdenScale, grades: Ints, treated: Bools) -> None:
    """Keep the lowest of each burden that any one patient has had at the current dose."""
    if not treated.all():
        grades = np.where(treated, grades, GRADES - 1)  # so that an empty slot is never mildest
    by_type = np.empty(grades.shape)
    for kind, ratios in enumerate(scale.ratios):
        ratios.take(grades[kind], out=by_type[kind], mode="clip")
    overall = (scale.shares @ by_type.reshape(len(grades), -1)).reshape(treated.shape)

    mildest = trials.memory["mildest"].reshape(-1)
    first_cell = trials.current_cells * len(scale.names)
    for burden, of_patients in enumerate([overall, *by_type]):
        np.minimum.at(mildest, first_cell + burden, of_patients.min(axis=0))
