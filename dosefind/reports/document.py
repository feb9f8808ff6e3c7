"""A document, described apart from what writes it."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from dosefind.reports.chart import Chart
from dosefind.tables.printed import STEPS, Table

STEP_FILLS = {"E": "cfe6f7", "S": "eceff1", "D": "fde2b8", "DU": "e8a598"}
STEP_LEGEND = "; ".join(f"{letter}: {word}" for letter, word in STEPS.items()) + "."


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Emphasis:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Flow:
    steps: list[tuple[str, str]]
    """Each step's words, and where it leads if its answer is yes."""


@dataclass(frozen=True)
class Signatures:
    roles: tuple[str, ...]

    @property
    def table(self) -> Table:
        rows = [[f"\n{role}\n", "", "", ""] for role in self.roles]
        return Table("", pd.DataFrame(rows, columns=["Role", "Name", "Signature", "Date"]))


Block: TypeAlias = str | Heading | Emphasis | Bullets | Table | Chart | Flow | Signatures


@dataclass(frozen=True)
class Document:
    title: str
    footer: str
    blocks: list[Block]


def cell_text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return f"{value:.3f}" if isinstance(value, float) else str(value)


def step_of(table: Table, text: str) -> str | None:
    letter = text.partition(" ")[0]
    return letter if table.of_steps and letter in STEPS else None
