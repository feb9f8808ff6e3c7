"""A chart, described apart from what draws it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
"""Okabe and Ito's, which the colour-blind can tell apart. Series also differ in mark or pattern."""
MUTED = "#9aa7b4"


@dataclass(frozen=True)
class Series:
    kind: Literal["line", "points", "bars", "box"]
    name: str
    x: Sequence[float | None]
    y: Sequence[float | None]
    """None breaks a line. A box has one x, and all its values."""
    ranges: Sequence[tuple[float, float]] = ()
    labels: Sequence[str] = ()
    muted: Sequence[bool] = ()
    level: float | None = None
    """A dashed line across the chart, in this series' colour."""


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    series: list[Series]
    x_ticks: dict[float, str] = field(default_factory=dict)
    y_ticks: dict[float, str] = field(default_factory=dict)
    in_percent: bool = False
    band: tuple[float, float, str] | None = None
    level: tuple[float, str] | None = None
    has_legend: bool = True
    from_zero: bool = True


def colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]
