"""A table's rows under named columns, and the problems found in them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from dosefind.errors import InputError
from dosefind.files.cells import UNKNOWN, as_flag, as_grade, as_number
from dosefind.files.columns import GRADE_OF, is_of_another_time
from dosefind.files.export import NOT_AVAILABLE
from dosefind.files.formats.lines import Verbatim
from dosefind.wording import listed

_MOST_PROBLEMS_SHOWN = 20
_MOST_ROWS_NAMED = 12


@dataclass(frozen=True)
class ReadOptions:
    """The answers that settle an ambiguous file."""

    sheet: str | None = None
    encoding: str | None = None
    dose_as: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """For a header in the file, the column that it is; "" leaves it unread."""
    unlisted_is_none: bool = False
    hidden_rows: str | None = None
    struck_rows: str | None = None
    """Each is "read" or "skip"."""
    start_date_is: str | None = None
    """In a listing of events: "first-dose" or "onset"."""


def is_blank(cell: str) -> bool:
    return not cell or (cell in NOT_AVAILABLE and not isinstance(cell, Verbatim))


class Row(NamedTuple):
    number: int
    cells: dict[str, str]
    banner: str = ""
    """The last line above it that names a cohort or a dose."""

    def text(self, column: str) -> str | None:
        """R's NA and its like are blanks."""
        cell = self.cells.get(column, "")
        return None if is_blank(cell) else str(cell)

    def known(self, column: str) -> str | None:
        """As `text`, with "unknown" and its like taken for a blank too."""
        text = self.text(column)
        return None if not text or text.lower() in UNKNOWN else text

    def refuse(self, column: str, cause: str) -> InputError:
        value = self.text(column)
        found = f'"{value[:40]}"' if value else "a blank"
        return InputError(f"Row {self.number}, {column.removeprefix(GRADE_OF)}: {found} {cause}.")

    def required(self, column: str) -> str:
        if (text := self.text(column)) is None:
            raise self.refuse(column, "is not allowed")
        return text

    def decimal(self, column: str) -> float:
        text = self.required(column)
        if (value := as_number(text.removesuffix("%"))) is None:
            raise self.refuse(column, "is not a number")
        return float(f"{value / 100:.15g}") if text.endswith("%") else value

    def flag(self, column: str) -> bool | None:
        if (text := self.known(column)) and as_flag(text) is None:
            raise self.refuse(column, "is not yes or no")
        return as_flag(text or "")

    def grade(self, column: str) -> int | None:
        if (text := self.known(column)) and as_grade(text) is None:
            raise self.refuse(column, "is not a grade from 0 to 5")
        return as_grade(text or "")


@dataclass(frozen=True)
class Sheet:
    headers: dict[str, str]
    """Each header in the file, and the column that it was taken for, or ""."""
    rows: list[Row]
    notes: tuple[str, ...] = ()
    """What else was not read, and why."""
    why_unread: Mapping[str, str] = field(default_factory=dict)
    """By header, where the reason is not that the header is unknown."""

    @property
    def columns(self) -> set[str]:
        return set(self.headers.values()) - {""}

    def header_of(self, column: str) -> str:
        return next((header for header, taken in self.headers.items() if taken == column), "")

    @property
    def unread(self) -> list[str]:
        def why(header: str) -> str:
            if is_of_another_time(header):
                return "it is not of the assessment window"
            return self.why_unread.get(header, "it is not a column that is used, or repeats one")

        unread = [header for header, column in self.headers.items() if not column]
        return [*(f'The column "{h[:60]}" was not read: {why(h)}.' for h in unread), *self.notes]

    def without_columns(self, reasons: Mapping[str, str]) -> "Sheet":
        """These columns are left unread, each for its reason."""
        dropped = {h: reasons[column] for h, column in self.headers.items() if column in reasons}
        if not dropped:
            return self
        rows = [
            row._replace(cells={c: text for c, text in row.cells.items() if c not in reasons})
            for row in self.rows
        ]
        headers = self.headers | dict.fromkeys(dropped, "")
        return Sheet(headers, rows, self.notes, {**self.why_unread, **dropped})

    def without_rows(self, rows: list[Row], why: str) -> "Sheet":
        if not rows:
            return self
        numbers = {row.number for row in rows}
        kept = [row for row in self.rows if row.number not in numbers]
        return Sheet(
            self.headers, kept, (*self.notes, not_read(sorted(numbers), why)), self.why_unread
        )


def rows_in_words(numbers: list[int]) -> str:
    """ "Row 4", "Rows 4 and 7", or "Rows 4, 7, … and 30 more"."""
    named: list[object] = list(numbers[:_MOST_ROWS_NAMED])
    if len(numbers) > _MOST_ROWS_NAMED:
        named.append(f"{len(numbers) - _MOST_ROWS_NAMED:,} more")
    return f"{'Row' if len(numbers) == 1 else 'Rows'} {listed(named)}"


def not_read(numbers: list[int], why: str) -> str:
    return f"{rows_in_words(numbers)} {'was' if len(numbers) == 1 else 'were'} not read: {why}."


@contextmanager
def about(headers: dict[str, str]) -> Iterator[None]:
    """Problems that are raised within carry these headers."""
    try:
        yield
    except InputError as error:
        error.headers = error.headers or headers
        raise


class Problems:
    """Collects the problems of many rows, so that a user can mend them in one go."""

    def __init__(self) -> None:
        self.found: list[str] = []

    @contextmanager
    def noted(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found += [prefix + problem for problem in error.problems]

    def raise_any(self) -> None:
        if found := list(dict.fromkeys(self.found)):
            found.sort(key=lambda problem: int((re.findall(r"^Row (\d+)", problem) or [0])[0]))
            more = len(found) - _MOST_PROBLEMS_SHOWN
            raise InputError(
                *found[:_MOST_PROBLEMS_SHOWN], *([f"And {more} more."] if more > 0 else [])
            )
