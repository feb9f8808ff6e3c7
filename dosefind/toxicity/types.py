"""A type of toxicity, as a design lists it."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from dosefind.numeric import Interval
from dosefind.validated import Model, Name, Number, Probability, Whole

GRADES = 5  # 0 to 4; grade 5 is outside every design and calls for a safety review
DEFAULT_DLT_GRADE = 3
OVERALL = "overall"
_HEAVIEST = 10**9


class Toxicity(Model):
    """A design on DLTs needs only `name` and `dlt_grade`; one on burdens needs the rest too."""

    model_config = ConfigDict(defer_build=False)  # once, not again within each kind of design

    name: Name
    weights: tuple[Number, ...] | None = None
    target: Probability | None = None
    interval: tuple[Number, Number] | None = None
    dlt_grade: Whole = Field(default=DEFAULT_DLT_GRADE, ge=1, le=4)

    @field_validator("name")
    @classmethod
    def _name_is_free(cls, name: str) -> str:
        if name_key(name) == OVERALL:
            raise ValueError('"overall" is the name of the combined burden; choose another')
        return name

    @field_validator("weights")
    @classmethod
    def _weights_rise(cls, weights: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if weights is None:
            return None
        if len(weights) != GRADES:
            raise ValueError(f"give 5 weights, for grades 0 to 4 (got {len(weights)})")
        if weights[0] != 0:
            raise ValueError(f"grade 0 must weigh 0 (got {weights[0]:g})")
        for grade, (lower, higher) in enumerate(pairwise(weights)):
            if higher < lower:
                raise ValueError(
                    f"grade {grade + 1} ({higher:g}) must weigh at least as much as "
                    f"grade {grade} ({lower:g})"
                )
        if weights[-1] == 0:
            raise ValueError("grade 4 must weigh more than 0")
        if weights[-1] > _HEAVIEST:
            raise ValueError(f"grade 4 ({weights[-1]:g}) must weigh at most {_HEAVIEST:,}")
        return weights

    @field_validator("interval")
    @classmethod
    def _ends_are_burdens(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and not all(0 <= end <= 1 for end in ends):
            raise ValueError(f"both ends must be from 0 to 1 (got {ends[0]:g} to {ends[1]:g})")
        return ends

    @model_validator(mode="after")
    def _interval_holds_target(self) -> Self:
        if self.interval and self.target is not None:
            Interval(*self.interval).check_holds(self.target)
        return self


@lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """Names are the same whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").casefold().split())


def as_listed(text: str, names: Sequence[str]) -> str | None:
    """The one among `names` that `text` is a spelling of."""
    return next((name for name in names if name_key(name) == name_key(text)), None)


def check_distinct(names: Sequence[str]) -> None:
    keys = [name_key(name) for name in names]
    for position, key in enumerate(keys):
        if key in keys[:position]:
            raise ValueError(f'"{names[position]}" is listed twice')
