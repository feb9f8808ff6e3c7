"""The bases of the designs that use more than DLTs."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from dosefind.caching import cached_property
from dosefind.designs.base import TITRATION_ENDING_GRADE, Design, Endpoint
from dosefind.designs.batch import COUNT, DE_ESCALATE, Outcomes, Pool, Trials
from dosefind.designs.parts.i3_rule import i3_step
from dosefind.numeric import Bools, Floats, Ints
from dosefind.toxicity.burden import BurdenScale
from dosefind.toxicity.elicitation import (
    MAX_COHORT_ANSWERS,
    MAX_PANELS,
    CohortAnswer,
    Panel,
    following_names,
    gives,
)
from dosefind.toxicity.implied_dlts import ImpliedDlts, common_target, implied_dlts, with_target
from dosefind.validated import Probability, setting
from dosefind.wording import counted, percent


class BeyondDltDesign(Design):
    """A design whose own target is not a DLT rate."""

    dlt_target: Probability = setting(
        0.3,
        title="DLT rate for cross-checks",
        help="The target DLT rate of the checks and second opinions that count DLTs.",
        advanced=True,
    )

    @property
    def target_dlt_rate(self) -> float:
        return self.dlt_target


class GradedDesign(BeyondDltDesign):
    endpoint = Endpoint.GRADES

    needed_of_each_type: ClassVar[tuple[str, ...]] = ("weights", "target")

    elicitation: tuple[Panel, ...] = Field(default=(), max_length=MAX_PANELS)
    """The interview's answers, where the weights came from one."""
    cohort_answers: tuple[CohortAnswer, ...] = Field(default=(), max_length=MAX_COHORT_ANSWERS)
    """The panels' decisions on made-up cohorts, to which targets can be fitted."""

    @model_validator(mode="after")
    def _toxicities_are_weighed(self) -> Self:
        if not self.toxicities:
            raise ValueError(f"toxicities: {self.label} needs at least one type, with its weights")
        missing = [
            f'{key} of "{toxicity.name}"'
            for toxicity in self.toxicities
            for key in self.needed_of_each_type
            if getattr(toxicity, key) is None
        ]
        if missing:
            raise ValueError(f"toxicities: {self.label} needs the {', and the '.join(missing)}")
        if self.elicitation and not gives(self.elicitation, self.scale.weights):
            raise ValueError("elicitation: the answers do not give these weights")
        return self

    @property
    def weighted(self) -> Self:
        return self

    @property
    def one_type_can_exclude(self) -> bool:
        """Whether one type's burden can exclude a dose, whatever the other types show."""
        return len(self.toxicities) == 1

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return {"unweighed": np.zeros((trials, self.dose_count), COUNT)}

    def remember(self, trials: Trials, outcomes: Outcomes) -> None:
        if outcomes.unweighed is not None:
            added = (outcomes.unweighed & outcomes.treated).sum(axis=1, dtype=COUNT)
            trials.add_here(trials.memory["unweighed"], added)

    def is_guarded(self, pool: Pool) -> Bools:
        """Whether DLTs have a say: always, where the weights cannot see one of them."""
        return pool.total(pool.trials.memory["unweighed"]) > 0

    def step_on_dlts(self, dlts: Ints, patients: Ints) -> Ints:
        """i3+3's, at `dlt_target`."""
        return i3_step(dlts / patients, (dlts - 1) / patients, *self.dlt_interval)

    def guard_holds(self, pool: Pool) -> Bools:
        """Whether the DLTs forbid an escalation, whatever the burdens say."""
        guarded = self.is_guarded(pool)
        if not guarded.any():
            return guarded
        return guarded & (self.step_on_dlts(pool.dlts, pool.patients) == DE_ESCALATE)

    def explain_guard(self, trial: Trials) -> str:
        (dlts,), (patients,) = trial.pool().dlts, trial.pool().patients
        return (
            f"{counted(dlts, 'DLT')} in {counted(patients, 'patient')} are too many to escalate "
            f"at a target DLT rate of {percent(self.dlt_target)}{self.why_guarded(trial)}"
        )

    def why_guarded(self, trial: Trials) -> str:
        return " (DLTs count at this dose, as it has one that no listed grade accounts for)"

    def ends_titration(self, outcomes: Outcomes) -> Bools:
        assert outcomes.grades is not None
        return outcomes.dlt | (outcomes.grades >= TITRATION_ENDING_GRADE).any(axis=2)

    @cached_property
    def scale(self) -> BurdenScale:
        return BurdenScale(self.toxicities)

    @cached_property
    def implied_dlts(self) -> ImpliedDlts:
        """For a design in which each type has a target."""
        return implied_dlts(self.toxicities)

    def with_toxicities(self, toxicities: Sequence[Any]) -> Self:
        """The interview's answers are kept only while they still give the weights."""
        changed = self.replace(toxicities=toxicities, elicitation=())
        if self.cohort_answers:
            answers = following_names(self.cohort_answers, self.toxicities, changed.toxicities)
            changed = changed.replace(cohort_answers=answers)
        if self.elicitation and gives(self.elicitation, changed.scale.weights):
            return changed.replace(elicitation=self.elicitation)
        return changed

    def with_targets_for(self, dlt_rate: float) -> Self:
        """One target for every type, at which this share of patients has a DLT."""
        target = common_target(self.toxicities, dlt_rate)
        toxicities = [with_target(toxicity, target) for toxicity in self.toxicities]
        return self.replace(toxicities=toxicities, dlt_target=dlt_rate)

    def target_doubts(self) -> list[str]:
        """Warnings that the targets allow far more DLTs than `dlt_target`."""
        return []

    def with_weights(self, weights: Floats) -> Self:
        """Scaled to the design's own sum, which CRM-MC's thresholds depend on."""
        total = sum(sum(toxicity.weights or ()) for toxicity in self.toxicities)
        rows = zip(self.toxicities, (weights * total / weights.sum()).tolist(), strict=True)
        return self.with_toxicities([toxicity.replace(weights=row) for toxicity, row in rows])
