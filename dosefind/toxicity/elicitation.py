"""Weights from clinicians' answers (Liu, Ji and Lin, Appendix A)."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dosefind.numeric import Floats
from dosefind.validated import Model, Number, Whole

MAX_PANELS = 10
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
    """In the order of the design's toxicities."""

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


def pooled(panels: Sequence[Panel]) -> tuple[Floats, Floats, Floats]:
    """The mean, lowest and highest of the panels' weights."""
    weights = np.array([panel.weights for panel in panels])
    return weights.mean(axis=0), weights.min(axis=0), weights.max(axis=0)


def gives(panels: Sequence[Panel], weights: Floats) -> bool:
    """Whether these answers give these standardised weights."""
    same_types = all(len(panel.types) == len(weights) for panel in panels)
    return same_types and np.allclose(pooled(panels)[0], weights, rtol=0, atol=1e-9)
