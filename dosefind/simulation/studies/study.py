"""A study: everything that decides a simulation's numbers."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.limits import MAX_ARMS, MAX_COHORT_SIZE, MAX_SCENARIOS, MAX_TRIALS
from dosefind.scenarios.scenario import Scenario
from dosefind.simulation.engines.timing import (
    DEFAULT_ACCRUAL_PER_WINDOW,
    DEFAULT_BACKFILL_ACCRUAL_PER_WINDOW,
    Timing,
)
from dosefind.toxicity.types import name_key
from dosefind.validated import Model, Name, Number, Whole
from dosefind.version import __version__

NEEDS_A_WINDOW = "accrual: duration needs the design's assessment window (window)."
_CohortSize = Annotated[Whole, Field(ge=1, le=MAX_COHORT_SIZE)]


def _as_design(value: Any) -> Design:
    return value if isinstance(value, Design) else design_from_dict(value)


class Arm(Model):
    """One of the designs that a study runs."""

    name: Name
    design: Annotated[Design, PlainValidator(_as_design), PlainSerializer(design_to_dict)]
    cohort_sizes: tuple[_CohortSize, _CohortSize] | None = None
    """Each cohort's size is drawn evenly from this range."""

    @model_validator(mode="after")
    def _cohorts_can_vary(self) -> Self:
        if self.cohort_sizes and not _cohorts_can_be_random(self.design):
            raise ValueError(f"cohort_sizes: {self.design.name} cannot have random cohorts")
        if self.cohort_sizes and self.cohort_sizes[0] > self.cohort_sizes[1]:
            raise ValueError("cohort_sizes: give the smaller size first")
        return self


def _cohorts_can_be_random(design: Design) -> bool:
    return "cohort_size" not in design.fixed and not design.depends_on_time


class Study(Model):
    """The first arm says what the true MTD is, and the others are compared with it."""

    arms: tuple[Arm, ...] = Field(min_length=1, max_length=MAX_ARMS)
    scenarios: tuple[Scenario, ...] = Field(min_length=1, max_length=MAX_SCENARIOS)
    trials: Whole | None = Field(default=None, ge=1, le=MAX_TRIALS)
    """None computes exactly where that is quick, and otherwise runs the default number."""
    exact: bool = False
    seed: Whole = Field(default=1, ge=0, lt=2**32)
    timing: Timing | None = None
    match_sample_size: bool = False
    """In each scenario, give every design but the 3+3 the 3+3's mean number of patients."""
    benchmark: bool = False
    wanted_accuracy: Number | None = Field(default=None, gt=0, le=1)
    """Set where the arms are sample sizes: the correct selection that is wanted."""
    version: Name = __version__

    @field_validator("arms")
    @classmethod
    def _arms_share_one_trial(cls, arms: tuple[Arm, ...]) -> tuple[Arm, ...]:
        """A design that gives no DLT grades, or no window, takes the others'."""
        designs = [arm.design for arm in arms]
        if len({design.dose_count for design in designs}) > 1:
            raise ValueError("the designs must have the same number of doses")
        if len({_dlt_definition(design) for design in designs if design.toxicities}) > 1:
            raise ValueError(
                "the designs must list the same toxicities, in one order, with the same DLT grades"
            )
        if len({design.window_unit for design in designs if design.window_unit}) > 1:
            raise ValueError("the designs must have the same unit of time")
        shared = {
            name: next(filter(None, (getattr(design, name) for design in designs)), None)
            for name in ("toxicities", "window", "window_unit")
        }

        def completed(arm: Arm) -> Arm:
            missing = {k: v for k, v in shared.items() if v and not getattr(arm.design, k)}
            return arm.replace(design=arm.design.replace(**missing)) if missing else arm

        return tuple(map(completed, arms))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for what, items in (("arms", self.arms), ("scenarios", self.scenarios)):
            if len({item.name for item in items}) < len(items):
                raise ValueError(f"{what}: two have the same name")
        if self.exact and self.trials:
            raise ValueError("trials: an exact result has no number of trials; leave one out")
        if self.timing and not self.judge.window:
            raise ValueError(NEEDS_A_WINDOW)
        return self

    @property
    def judge(self) -> Design:
        return self.arms[0].design

    @property
    def timing_in_use(self) -> Timing | None:
        return timing_for([arm.design for arm in self.arms], self.timing)


def timing_for(designs: Sequence[Design], asked: Timing | None = None) -> Timing | None:
    """What was asked for, with the rest as these designs' papers have it; None if time is not
    modelled."""
    timed = [design for design in designs if design.depends_on_time]
    if not asked and timed:
        per_window = DEFAULT_ACCRUAL_PER_WINDOW
        if timed[0].backfilling:
            per_window = DEFAULT_BACKFILL_ACCRUAL_PER_WINDOW
        asked = Timing.parse({"accrual": per_window / (timed[0].window or 1)})
    if not asked or asked.between_cohorts:
        return asked
    turns_away = any(design.backfilling or design.steps_with_pending for design in timed)
    return asked.replace(between_cohorts="turn-away" if turns_away else "wait")


def timing_of(accrual: Any, **how: Any) -> Timing | None:
    """`how` has any other keys of a `Timing`. One that is empty or False is left at its default."""
    given = {name: value for name, value in how.items() if value}
    if accrual is not None:
        return Timing.parse({"accrual": accrual} | given)
    if given and Timing.parse({"accrual": 1} | given) != Timing(accrual=1):
        raise InputError("accrual: give the patients per unit of time as well.")
    return None


def arms_of(designs: Sequence[Design]) -> list[Arm]:
    """Each named as it goes by, with a number where names repeat."""
    labels = [design.name for design in designs]
    return [
        Arm(
            name=f"{label} ({labels[: at + 1].count(label)})" if labels.count(label) > 1 else label,
            design=design,
        )
        for at, (label, design) in enumerate(zip(labels, designs, strict=True))
    ]


def _dlt_definition(design: Design) -> tuple[tuple[str, int], ...]:
    return tuple((name_key(toxicity.name), toxicity.dlt_grade) for toxicity in design.toxicities)
