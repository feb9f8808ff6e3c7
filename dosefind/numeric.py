"""Array types, and comparisons in which values within 1e-9 are equal."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]

TOLERANCE = 1e-9


def is_below(value: Any, bound: Any) -> Any:
    return value < bound - TOLERANCE


def is_above(value: Any, bound: Any) -> Any:
    return value > bound + TOLERANCE


class Interval(NamedTuple):
    """A closed interval."""

    low: float
    high: float

    @classmethod
    def around(cls, target: float, half_width: float = 0.05) -> "Interval":
        return cls(round(max(target - half_width, 0), 12), round(min(target + half_width, 1), 12))

    def check_holds(self, target: float) -> None:
        if is_below(target, self.low) or is_above(target, self.high):
            raise ValueError(
                f"interval: {self.low:g} to {self.high:g} must hold the target, {target:g}, "
                "with the lower end first"
            )
