"""Remembering a costly function of rows of grade counts, for thousands of rows at a time."""

import threading
from collections.abc import Callable
from itertools import repeat

import numpy as np

from dosefind.numeric import Bools, Floats, Ints
from dosefind.toxicity.types import GRADES

_MOST_VALUES = 8_000_000
_MOST_ROWS = 200_000
_MOST_VERDICTS = 50_000
_UNKNOWN = -1
_SLOT_BITS = 15
# A row's key is its counts as the digits of one number. The base is past any trial's patients, and
# small enough for a float to hold the number exactly, as NumPy multiplies floats far faster.
_PLACE_VALUES = 1500.0 ** np.arange(GRADES)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing spreads the keys over the slots


class Memo:
    """A dict holds each known row's place. In front of it, a table of guesses finds most at once.

    pandas' hash tables would serve, but cost more for each call than all of this does.
    """

    def __init__(self, compute: Callable[[Floats], Floats], width: int, precision: type) -> None:
        self._compute, self._width, self._precision = compute, width, precision
        self._lock = threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._places: dict[int, int] = {}
        self._guesses = np.zeros(2**_SLOT_BITS, np.intp)
        # Place 0 holds a key that no row has, so that an empty guess is a wrong one.
        self._keys = np.array([-1], np.int64)
        self._values: Floats = np.zeros((1, self._width), self._precision)

    def __call__(self, counts: Ints | Floats) -> Floats:
        """(row, value), from (row, grade)."""
        floats = np.asarray(counts, float)
        keys = (floats @ _PLACE_VALUES).astype(np.int64)
        slots = (keys.view(np.uint64) * _SCRAMBLE >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
        with self._lock:
            if self._values.size > _MOST_VALUES or len(self._keys) > _MOST_ROWS:
                self._forget()
            places = self._guesses.take(slots)
            (wrong,) = (self._keys.take(places) != keys).nonzero()
            if len(wrong):
                places[wrong] = self._looked_up(keys.take(wrong), floats, wrong)
                self._guesses[slots.take(wrong)] = places.take(wrong)
            return self._values.take(places, axis=0)

    def _looked_up(self, keys: Ints, counts: Floats, rows: Ints) -> list[int]:
        """The places of these rows of `counts`, once those that are new have been computed."""
        wanted = keys.tolist()
        row_of = dict(zip(wanted, rows.tolist(), strict=True))
        new = {key: row for key, row in row_of.items() if key not in self._places}
        if new:
            values = self._compute(counts[list(new.values())])
            first = len(self._keys)
            self._values = np.concatenate([self._values, values])
            self._keys = np.concatenate([self._keys, np.array(list(new), np.int64)])
            self._places.update(zip(new, range(first, first + len(new)), strict=True))
        return [self._places[key] for key in wanted]


class Verdicts:
    """A yes or no for the counts of all types at once, which are too many digits for `Memo`."""

    def __init__(self) -> None:
        self._known: dict[bytes, bool] = {}

    def of(self, counts: Ints, decide: Callable[[Ints], Bools]) -> Bools:
        """From (row, type, grade). `decide` is given only the rows that are new."""
        if len(self._known) > _MOST_VERDICTS:
            self._known = {}  # another thread may still be reading the old one
        known = self._known
        cells = np.ascontiguousarray(counts, np.int16).reshape(len(counts), -1)
        keys = cells.view(f"V{cells[0].nbytes}").ravel().tolist()
        verdicts = np.fromiter(map(known.get, keys, repeat(_UNKNOWN)), np.int8, len(keys))
        unknown = np.flatnonzero(verdicts == _UNKNOWN).tolist()
        if unknown:
            new = {keys[row]: row for row in unknown}
            known.update(zip(new, decide(counts[list(new.values())]).tolist(), strict=True))
            verdicts[unknown] = [known[keys[row]] for row in unknown]
        return verdicts.astype(bool)
