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


def distinct_rows(*arrays: Ints | Bools) -> tuple[Ints, Ints]:
    """One row of each distinct kind, and the kind of every row. No value is below -1."""
    rows = len(arrays[0])
    key, kinds = np.zeros(rows, np.int64), 1
    for array in arrays if rows else ():
        columns = np.ascontiguousarray(array.reshape(rows, -1).T)
        for column, top in zip(columns, columns.max(axis=1).tolist(), strict=True):
            if kinds * (top + 2) >= 2**62:
                key, kinds = _ranked(key)[1], rows
            key *= top + 2
            key += column
            kinds *= top + 2
    return _ranked(key)


def _ranked(key: Ints) -> tuple[Ints, Any]:
    order = key.argsort()
    ordered, is_new = key[order], np.ones(len(key), dtype=bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    rank = np.empty(len(key), np.int64)
    rank[order] = is_new.cumsum() - 1
    return order[is_new], rank
