"""Tables as CSV that a spreadsheet cannot mistake for formulas."""

from typing import Any

import pandas as pd


def to_csv(frame: pd.DataFrame) -> str:
    return frame.map(_as_text).rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value
