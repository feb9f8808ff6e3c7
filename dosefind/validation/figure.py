"""One published figure, with ours beside it."""

import json
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from dosefind.reference import REFERENCE

TRIALS = 10_000


class Figure(NamedTuple):
    case: str
    measure: str
    published: float
    ours: float
    tolerance: float


class Check(NamedTuple):
    source: str
    design: str
    figures: Callable[[], Iterable[Figure]]
    note: str = ""
    known_gap: bool = False
    """It does not reproduce, for the reason in `note`, and is reported without failing."""


def reference_table(name: str) -> pd.DataFrame:
    return pd.read_csv(REFERENCE / f"{name}.csv")


def reference_cases(name: str) -> Any:
    return json.loads((REFERENCE / f"{name}.json").read_text(encoding="utf-8"))
