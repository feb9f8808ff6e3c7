"""Array types, and comparisons in which values within 1e-9 are equal."""

from itertools import accumulate
from operator import mul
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
    """The first row of each distinct kind, and the kind of every row. No value is below -1.

    Each row is read as the digits of one number, as numbers sort far faster than rows do.
    """
    rows = len(arrays[0])
    if not rows:
        return _ranked(np.zeros(0, np.int64))
    columns = [array.reshape(rows, -1).T for array in arrays]
    digits = np.empty((sum(map(len, columns)), rows), np.result_type(*arrays))
    np.concatenate(columns, out=digits)
    key: Ints | int = 0
    kinds, bases = 1, list[int]()
    for at, top in enumerate(digits.max(axis=1).tolist()):
        base = top + 2
        if kinds * base >= 2**62:  # the number would overflow, so its rank stands in for it
            key = _ranked(_with_digits(key, digits[at - len(bases) : at], bases))[1]
            kinds, bases = rows, []
        bases.append(base)
        kinds *= base
    return _ranked(_with_digits(key, digits[len(digits) - len(bases) :], bases))


def _with_digits(key: Ints | int, digits: Ints, bases: list[int]) -> Ints:
    """Each number with more digits, given as (digit, number), written after it."""
    *place_values, place_of_key = accumulate(reversed(bases), mul, initial=1)
    numbers = np.einsum("d,dn->n", np.array(place_values[::-1], np.int64), digits)
    numbers += key * place_of_key
    return numbers


def _rising_order(key: Ints) -> Ints:
    """As a stable `argsort`, in half the time: NumPy sorts 16-bit numbers by counting."""
    not_negative = (key - key.min(initial=0)).astype("<i8", copy=False)
    quarters = not_negative.view("<u2").reshape(-1, 4)  # the least significant first
    return np.lexsort(quarters.T)


def _ranked(key: Ints) -> tuple[Ints, Any]:
    order = _rising_order(key)
    ordered = key.take(order)
    is_new = np.empty(len(key), dtype=bool)
    is_new[:1] = True
    is_new[1:] = ordered[1:] != ordered[:-1]
    rank = np.empty(len(key), np.int64)
    rank[order] = is_new.cumsum() - 1
    return order.compress(is_new), rank
