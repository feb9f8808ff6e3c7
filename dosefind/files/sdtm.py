"""CDISC SDTM: reading the AE, EX and DM domains, and the mapping that makes patients of them."""

import calendar
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.cells import as_number
from dosefind.files.doses import level_of
from dosefind.files.grids import Source, is_text
from dosefind.files.sheet import Problems, Row, read_sheet
from dosefind.files.source import decode_unasked
from dosefind.patients.follow_up import window_in_days
from dosefind.toxicity.types import name_key
from dosefind.validated import Model, Name, Whole

BLANK = "(BLANK)"
_UNRELATED = {"NONE", "N", "NO", "NOT RELATED", "UNRELATED"}
_VARIABLES = {
    "AE": (
        ("USUBJID", "AESTDTC"),
        ("AEDECOD", "AETERM", "AETOXGR", "AESEV", "AEREL", "AEOUT", "AESDTH"),
    ),
    "EX": (("USUBJID", "EXDOSE", "EXSTDTC"), ("EXTRT", "EXDOSU")),
    "DM": (("USUBJID",), ("RFPENDTC", "DTHDTC")),
}


class SdtmMapping(Model):
    """The user's choices. Terms, relationships and severities are in capitals."""

    format_version: Literal[1] = 1
    window_days: Whole = Field(ge=1, le=3650)
    """The day of the first dose is day 1."""
    terms: dict[str, Name] = Field(default_factory=dict)
    """The design's type for each adverse event term."""
    relationships: dict[str, bool] = Field(default_factory=dict)
    """Whether events with this AEREL count. One that is not here counts."""
    severity_grades: dict[str, Annotated[Whole, Field(ge=1, le=5)]] = Field(default_factory=dict)
    """The grade of each AESEV, for events with no AETOXGR. It is never assumed."""
    doses: dict[str, Annotated[Whole, Field(ge=0)]] = Field(default_factory=dict)
    """The level of each exposure; 0 for a treatment that is not the trial's drug."""
    dose_from: Literal["first", "highest"] = "first"
    """Of the doses begun within the window."""


class Span(NamedTuple):
    """The days that a date, which may be partial or blank, could be."""

    first: date
    last: date

    @property
    def is_whole(self) -> bool:
        return self.first == self.last


def span_of(row: Row, column: str) -> Span:
    text = row.text(column) or ""
    if not text or text.startswith("--"):
        return Span(date.min, date.max)
    match = re.fullmatch(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?|---\d\d)?(?:-*[T ].*)?", text, re.ASCII)
    try:
        if not match or not 1900 <= int(match[1]) <= 2200:
            raise ValueError
        year, month, day = (int(part) if part else None for part in match.groups())
        assert year
        first = date(year, 1 if month is None else month, 1 if day is None else day)
        return Span(
            first, date(year, month or 12, day or calendar.monthrange(year, month or 12)[1])
        )
    except ValueError:
        raise row.refuse(column, "is not an ISO 8601 date, such as 2026-03-04") from None


def coded(row: Row, column: str) -> str:
    return " ".join((row.text(column) or BLANK).upper().split())


def term_of(row: Row) -> str:
    return coded(row, "AEDECOD" if row.text("AEDECOD") else "AETERM")


def exposure_of(row: Row) -> str | None:
    """Such as "DRUG 54 mg"; None for placebo or no dose."""
    amount = as_number(row.text("EXDOSE") or "")
    if amount == 0 or "PLACEBO" in coded(row, "EXTRT"):
        return None
    parts = row.text("EXTRT"), BLANK if amount is None else f"{amount:g}", row.text("EXDOSU")
    return " ".join(filter(None, parts))


@dataclass(frozen=True)
class Domains:
    ae: list[Row]
    ex: list[Row]
    dm: list[Row]

    @property
    def terms(self) -> Counter[str]:
        return Counter(map(term_of, self.ae))

    @property
    def relationships(self) -> list[str]:
        return sorted({coded(row, "AEREL") for row in self.ae})

    @property
    def severities(self) -> list[str]:
        """Of the events that have no grade."""
        return sorted(
            {coded(row, "AESEV") for row in self.ae if not row.known("AETOXGR")} - {BLANK}
        )

    @property
    def exposures(self) -> dict[str, Row]:
        found = {name: row for row in self.ex if (name := exposure_of(row))}
        return dict(
            sorted(found.items(), key=lambda item: as_number(item[1].cells.get("EXDOSE", "")) or 0)
        )

    def draft_mapping(self, design: Design, earlier: SdtmMapping | None = None) -> SdtmMapping:
        """The earlier choices, and for the rest only what the names themselves say."""
        types = {name_key(name): name for name in design.toxicity_names}
        levels = {
            name: level_of(f"{row.cells.get('EXDOSE')} {row.text('EXDOSU') or ''}", "label", design)
            for name, row in self.exposures.items()
        }
        draft = SdtmMapping(
            window_days=min(max(round(window_in_days(design) or 28), 1), 3650),
            terms={term: types[name_key(term)] for term in self.terms if name_key(term) in types},
            relationships={value: value not in _UNRELATED for value in self.relationships},
            doses={name: level for name, level in levels.items() if level},
        )
        if not earlier:
            return draft
        merged = {
            k: getattr(draft, k) | getattr(earlier, k) for k in ("terms", "relationships", "doses")
        }
        return earlier.replace(**merged)


def read_domains(ae: Source, ex: Source, dm: Source | None = None) -> Domains:
    problems, rows = Problems(), dict[str, list[Row]]()
    for domain, source in (("AE", ae), ("EX", ex), ("DM", dm)):
        with problems.noted(f"{domain}: "):
            rows[domain] = [] if source is None else _read(source, *_VARIABLES[domain])
    problems.raise_any()
    return Domains(*rows.values())


def _read(source: Source, needed: Sequence[str], others: Sequence[str]) -> list[Row]:
    if isinstance(source, bytes) and is_text(source):
        source = decode_unasked(source)
    sheet = read_sheet(source, {name: (name,) for name in (*needed, *others)}, needed)
    for either in ({"AEDECOD", "AETERM"}, {"AETOXGR", "AESEV"}):
        if either <= set(others) and not either & sheet.columns:
            raise InputError(f"The file needs the column {' or '.join(sorted(either))}.")
    for row in sheet.rows:
        row.required("USUBJID")
    return sheet.rows
