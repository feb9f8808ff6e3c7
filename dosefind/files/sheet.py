"""One reader for every table: CSV, TSV, Excel, pasted text or a DataFrame."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd

from dosefind.errors import InputError
from dosefind.files.source import check_size, decode
from dosefind.toxicity.types import name_key

MAX_ROWS = 50_000
MAX_COLUMNS = 200
MAX_UNPACKED_BYTES = 50_000_000
_MOST_PROBLEMS_SHOWN = 20
_TITLE_ROWS = 20
_YES, _NO = {"1", "1.0", "y", "yes", "true"}, {"0", "0.0", "n", "no", "false"}


@dataclass(frozen=True)
class Row:
    """Cells by their column's `name_key`. A blank or absent cell is None."""

    number: int
    cells: dict[str, str]

    def text(self, column: str) -> str | None:
        return self.cells.get(column) or None

    def refuse(self, column: str, cause: str) -> InputError:
        value = self.text(column)
        found = f'"{value[:40]}"' if value else "a blank"
        return InputError(f"Row {self.number}, {column}: {found} {cause}.")

    def required(self, column: str) -> str:
        if (text := self.text(column)) is None:
            raise self.refuse(column, "is not allowed")
        return text

    def decimal(self, column: str) -> float:
        text = self.required(column)
        if (value := as_number(text.removesuffix("%"))) is None:
            raise self.refuse(column, "is not a number")
        return value / 100 if text.endswith("%") else value

    def flag(self, column: str) -> bool | None:
        if (text := self.text(column)) and text.lower() not in _YES | _NO:
            raise self.refuse(column, "is not yes or no")
        return text.lower() in _YES if text else None


@dataclass(frozen=True)
class Sheet:
    columns: list[str]
    rows: list[Row]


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
        if self.found:
            more = len(self.found) - _MOST_PROBLEMS_SHOWN
            shown = self.found[:_MOST_PROBLEMS_SHOWN]
            raise InputError(*shown, *([f"And {more} more."] if more > 0 else []))


def as_number(text: str) -> float | None:
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text.strip()):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def read_sheet(source: bytes | str | pd.DataFrame, needed: Sequence[str]) -> Sheet:
    """The table under the first row that names the needed columns."""
    for grid in _grids(source):
        for position, header in enumerate(grid[:_TITLE_ROWS]):
            columns = [_column_key(cell) for cell in header]
            if set(needed) <= set(columns):
                return _sheet(columns, grid[position + 1 :], position + 2)
    raise InputError(f"No header row was found. It must name the columns: {', '.join(needed)}.")


def _column_key(header: str) -> str:
    return re.sub(r"^grade (\d)$", r"grade\1", name_key(header))


def _sheet(columns: list[str], grid: list[list[str]], first_row: int) -> Sheet:
    named = [column for column in columns if column]
    if len(grid) > MAX_ROWS or len(columns) > MAX_COLUMNS:
        raise InputError(f"A table holds at most {MAX_ROWS} rows and {MAX_COLUMNS} columns.")
    if repeated := {column for column in named if named.count(column) > 1}:
        raise InputError(f'The column "{min(repeated)}" appears twice.')
    rows = []
    for number, cells in enumerate(grid, first_row):
        if any(cells[len(columns) :]):
            raise InputError(f"Row {number} has more cells than the header.")
        if any(cells):
            rows.append(Row(number, dict(zip(columns, cells, strict=False))))
    return Sheet(named, rows)


def _grids(source: bytes | str | pd.DataFrame) -> Iterator[list[list[str]]]:
    if isinstance(source, pd.DataFrame):
        yield _as_text([source.columns, *source.itertuples(index=False)])
    elif isinstance(source, bytes) and source.startswith(b"PK\x03\x04"):
        yield from _workbook(source)
    else:
        text = decode(source)
        for delimiter in "\t;,":
            try:
                yield _as_text(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter))
            except csv.Error as error:
                raise InputError(f"The file is not a readable table: {error}.") from None


def _workbook(content: bytes) -> list[list[list[str]]]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    check_size(content)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book:
                sheet.reset_dimensions()  # some programs record a wrong size
            return [_as_text(sheet.iter_rows(values_only=True)) for sheet in book]
    except Exception:  # a damaged workbook fails in many ways
        raise InputError("The file is not a readable Excel workbook.") from None
    raise InputError(f"The workbook unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB.")


def _as_text(rows: Iterable[Iterable[Any]]) -> list[list[str]]:
    return [
        ["" if pd.isna(cell) else str(cell).strip() for cell in islice(row, MAX_COLUMNS + 1)]
        for row in islice(rows, MAX_ROWS + _TITLE_ROWS + 1)
    ]
