"""The extended isotonic design."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from dosefind.designs.base import TITRATION_ENDING_GRADE, Endpoint
from dosefind.designs.batch import Outcomes, Trials
from dosefind.designs.isotonic import _neighbours
from dosefind.designs.isotonic.isotonic import IsotonicDesign
from dosefind.designs.parts import cohorts_in_a_row
from dosefind.designs.parts.beyond_dlts import BeyondDltDesign
from dosefind.designs.parts.yardstick import NearestYardstick, Yardstick
from dosefind.numeric import TOLERANCE, Bools, Floats
from dosefind.toxicity.nets import ADJUSTED_GRADES, Scoring, TargetAnswers
from dosefind.validated import Number, Probability, Whole, setting
from dosefind.wording import numbers


class Eid(IsotonicDesign, BeyondDltDesign):
    """The isotonic design ID, on a score of all of each patient's events."""

    key = "eid"
    label = "EID (toxicity score)"
    endpoint = Endpoint.SCORE
    when_to_use = "Scores all of a patient's events by grade, with no weights to elicit by type."
    references = (_neighbours.CHEN,)
    presets = _neighbours.NO_EXCLUSION
    measure = "score"

    target: Probability = setting(
        0.476,
        title="Target score",
        help=(
            "The average score (TNETS) at the MTD. The Weights tab works it out in four questions."
        ),
    )
    run_length: Whole | None = cohorts_in_a_row.run_length_setting(4)
    run_must_stay: bool = IsotonicDesign.with_default("run_must_stay", True)
    selection: Literal["below-target", "last-step"] = IsotonicDesign.with_default(
        "selection", "last-step"
    )
    alpha: Number = setting(
        -2,
        title="Score intercept (alpha)",
        help="The lower it is, the less a patient's other events add to the worst one.",
        advanced=True,
        ge=-20,
        le=20,
    )
    beta: Number = setting(
        0.25,
        title="Score slope (beta)",
        help="How quickly further events raise the score. The paper suggests 0.1 to 0.5.",
        advanced=True,
        ge=0,
        le=20,
    )
    adjusted_grades: tuple[Annotated[Whole, Field(ge=0, le=20)], ...] = setting(
        ADJUSTED_GRADES,
        title="Adjusted grades",
        help="What grades 1 to 4 count as when they are not DLTs, then when they are.",
        advanced=True,
        min_length=8,
        max_length=8,
    )
    target_answers: TargetAnswers | None = None
    """The interview's answers, where the target came from one."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        grades = np.reshape(self.adjusted_grades, (2, 4))
        if (np.diff(grades) < 0).any() or (np.diff(grades, axis=0) < 0).any() or not grades[1, 0]:
            raise ValueError(
                "adjusted_grades: a worse grade, or a DLT, cannot count for less, nor a DLT for 0"
            )
        if self.target_answers and abs(self.target_answers.target - self.target) > TOLERANCE:
            raise ValueError("target_answers: the answers do not give this target")
        return self

    @property
    def scoring(self) -> Scoring:
        return Scoring(self.alpha, self.beta, self.adjusted_grades)

    @property
    def target_profile(self) -> TargetAnswers | None:
        return self.target_answers

    def replace(self, **changes: Any) -> Self:
        """A target that is set by hand no longer comes from the interview's answers."""
        if changes.get("target", self.target) != self.target:
            changes.setdefault("target_answers", None)
        return super().replace(**changes)

    @property
    def yardstick(self) -> Yardstick:
        return NearestYardstick(
            {"mean score": self.target}, lambda o: _scores(o)[..., None], self.dlt_target
        )

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return super().new_memory(trials) | {"score": np.zeros((trials, self.dose_count))}

    def remember(self, trials: Trials, outcomes: Outcomes) -> None:
        trials.memory["score"][trials.current] += (_scores(outcomes) * outcomes.treated).sum(axis=1)

    def ends_titration(self, outcomes: Outcomes) -> Bools:
        return outcomes.dlt | self.scoring.reaches(_scores(outcomes), TITRATION_ENDING_GRADE)

    def totals(self, trials: Trials) -> Floats:
        return trials.memory["score"]

    def step_in_words(self) -> list[str]:
        return [
            f"Grades 1 to 4 count as {numbers(self.adjusted_grades[:4])}, or as "
            f"{numbers(self.adjusted_grades[4:])} if they are DLTs. A patient's worst event sets "
            f"their score (NETS, from 0 to 1), and each other event adds a little (alpha "
            f"{self.alpha:g}, beta {self.beta:g}).",
            *super().step_in_words(),
        ]


def _scores(outcomes: Outcomes) -> Floats:
    assert outcomes.score is not None
    return outcomes.score
