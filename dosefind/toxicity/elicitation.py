"""Clinicians' answers: on weights (Liu, Ji and Lin, Appendix A), and on made-up cohorts."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from dosefind.limits import MAX_COHORT_SIZE, MAX_TOXICITY_TYPES
from dosefind.numeric import Floats
from dosefind.toxicity.types import Toxicity, name_key
from dosefind.validated import Model, Name, Number, Whole

MAX_PANELS = 10
MAX_COHORT_ANSWERS = 1000
Cohort: TypeAlias = Mapping[str, tuple[int, ...]]
"""Each patient's worst grade, by type. A type that is left out is absent."""
Score = Annotated[Number, Field(ge=1, le=10)]
Count = Annotated[Number, Field(ge=0, le=1000)]


class Pattern(Model):
    """How one type's grades compare with a reference grade, which weighs 1."""

    reference_grade: Whole = Field(ge=1, le=4)
    counts: tuple[Count, Count, Count, Count]
    """For grades 1 to 4, how many of the milder event equal one of the worse; 0 is no concern."""

    @property
    def weights(self) -> list[float]:
        milder = [1 / count if count else 0 for count in self.counts[: self.reference_grade - 1]]
        return [0, *milder, 1, *self.counts[self.reference_grade :]]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        for grade in range(1, 4):
            if self.weights[grade] > self.weights[grade + 1]:
                raise ValueError(f"these answers make grade {grade} worse than grade {grade + 1}")
        return self


class Answers(Model):
    scores: tuple[Score, Score, Score]
    """The effect on survival, on quality of life, and on the chance of later treatment."""
    pattern: Pattern | None = None
    """None where the type follows the reference type's pattern."""


class Panel(Model):
    reference_type: Whole = Field(ge=1)
    types: tuple[Answers, ...]
    """In the order of the design's toxicities. Those that were added later have no answers."""
    name: Name | None = None

    @model_validator(mode="after")
    def _reference_has_pattern(self) -> Self:
        if self.reference_type > len(self.types) or not self.types[self.reference_type - 1].pattern:
            raise ValueError("the reference type needs its own pattern of grades")
        return self

    @property
    def weights(self) -> Floats:
        """Each type's row has its pattern's shape, and a sum in proportion to its score."""
        reference = self.types[self.reference_type - 1].pattern
        assert reference is not None
        shapes = np.array([(answers.pattern or reference).weights for answers in self.types])
        scores = np.array([[sum(answers.scores)] for answers in self.types])
        return shapes / shapes.sum(axis=1, keepdims=True) * scores / scores.sum()


def panel_name(panels: Sequence[Panel], at: int) -> str:
    return (panels[at].name if at < len(panels) else None) or f"Panel {at + 1}"


_Grades = Annotated[
    tuple[Annotated[Whole, Field(ge=0, le=4)], ...], Field(min_length=1, max_length=MAX_COHORT_SIZE)
]


class CohortAnswer(Model):
    """What a panel would do after a made-up cohort."""

    panel: Name
    grades: dict[Name, _Grades] = Field(min_length=1, max_length=MAX_TOXICITY_TYPES)
    decision: Literal["escalate", "stay", "de-escalate"]

    @model_validator(mode="after")
    def _is_one_cohort(self) -> Self:
        if len(set(map(len, self.grades.values()))) > 1:
            raise ValueError("grades: give every type a grade for each patient")
        return self

    def __hash__(self) -> int:
        return hash((self.panel, frozenset(self.grades.items()), self.decision))


def following_names(
    answers: Sequence[CohortAnswer], before: Sequence[Toxicity], after: Sequence[Toxicity]
) -> Sequence[CohortAnswer]:
    """The answers, under the new name of each type that was renamed.

    Such a type has the same place and the same weights, and a name that was not in use.
    """
    still_listed = {name_key(one.name) for one in after}
    in_use = {name_key(one.name) for one in before}
    in_use.update(name_key(name) for answer in answers for name in answer.grades)
    new_names = {}
    for old, new in zip(before, after, strict=False):
        has_new_name = name_key(old.name) not in still_listed and name_key(new.name) not in in_use
        if has_new_name and new.weights == old.weights:
            new_names[name_key(old.name)] = new.name
    if not new_names:
        return answers

    def renamed(answer: CohortAnswer) -> CohortAnswer:
        grades = answer.grades.items()
        return answer.replace(
            grades={new_names.get(name_key(name), name): given for name, given in grades}
        )

    return list(map(renamed, answers))


def pooled(panels: Sequence[Panel]) -> tuple[Floats, Floats, Floats]:
    """The mean, lowest and highest of the panels' weights."""
    weights = np.array([panel.weights for panel in panels])
    return weights.mean(axis=0), weights.min(axis=0), weights.max(axis=0)


def gives(panels: Sequence[Panel], weights: Floats) -> bool:
    """Whether these answers give the weights of the types that they cover, on any scale."""
    covered = weights[: len(panels[0].types)]
    if any(len(panel.types) != len(covered) for panel in panels):
        return False
    return np.allclose(pooled(panels)[0], covered / covered.sum(), rtol=0, atol=1e-9)
