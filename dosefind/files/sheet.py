"""One reader for every table: CSV, TSV, Excel, SAS transport, pasted text or a DataFrame."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from dosefind.errors import InputError, Question
from dosefind.files.cells import UNKNOWN, as_flag, as_grade, as_number
from dosefind.files.grids import Grid, Source, grids
from dosefind.limits import MAX_COLUMNS, MAX_ROWS
from dosefind.wording import listed

_MOST_PROBLEMS_SHOWN = 200
_TITLE_ROWS = 30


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


class Row(NamedTuple):
    number: int
    cells: dict[str, str]

    def text(self, column: str) -> str | None:
        return self.cells.get(column) or None

    def known(self, column: str) -> str | None:
        """As `text`, with "NA" and its like taken for a blank."""
        text = self.cells.get(column, "")
        return None if text.lower() in UNKNOWN else text

    def refuse(self, column: str, cause: str) -> InputError:
        value = self.text(column)
        found = f'"{value[:40]}"' if value else "a blank"
        return InputError(
            f"Row {self.number}, {column.removeprefix('grade of ')}: {found} {cause}."
        )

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

    @property
    def columns(self) -> set[str]:
        return set(self.headers.values()) - {""}

    @property
    def unread(self) -> list[str]:
        return [
            f'The column "{h[:60]}" was not read.'
            for h, column in self.headers.items()
            if not column
        ] + list(self.notes)


@contextmanager
def about(headers: dict[str, str]) -> Iterator[None]:
    """Problems that are raised within carry these headers."""
    try:
        yield
    except InputError as error:
        error.headers = headers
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
            raise InputError(*found[:_MOST_PROBLEMS_SHOWN], *[f"And {more} more."] * (more > 0))


def header_key(header: str) -> str:
    """Headers are the same whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


def read_sheet(
    source: Source,
    names: Mapping[str, Sequence[str]],
    needed: Sequence[str],
    options: ReadOptions | None = None,
    expected: Iterable[str] = (),
) -> Sheet:
    """The table under the first row that has the needed columns, by any of their `names`."""
    options = options or ReadOptions()
    found, likeliest, titles = dict[str, Sheet](), dict[str, str](), []
    for title, grid in grids(source, options.encoding, expected):
        titles.append(title)
        if title in found or (options.sheet and title and title != options.sheet):
            continue
        for number, cells in enumerate(islice(grid, _TITLE_ROWS), 1):
            headers = _match(cells, names, options.columns)
            if set(needed) <= set(headers.values()):
                with about(headers):
                    found[title] = _without_total(
                        headers, _rows(cells, headers, grid, number + 1), needed[0]
                    )
                break
            likeliest = max(likeliest, headers, key=lambda h: (len(set(h.values()) - {""}), len(h)))
    if options.sheet and any(titles) and options.sheet not in titles:
        raise InputError(f'--sheet: there is no "{options.sheet[:40]}" among {listed(titles)}.')
    if not found:
        missing = [column for column in needed if column not in likeliest.values()]
        with about(likeliest):
            raise InputError(f"No header row has the column {listed(missing, 'or')}.")
    filled = {title: sheet for title, sheet in found.items() if sheet.rows} or found
    # A sheet that is named for what is wanted, such as "Patients", is the one.
    filled = {t: sheet for t, sheet in filled.items() if t.lower() == f"{needed[0]}s"} or filled
    if len(filled) > 1 and any(sheet.rows for sheet in filled.values()):
        raise Question(
            "Several sheets hold such a table. Say which to read", "sheet", {t: t for t in filled}
        )
    return next(iter(filled.values()))


def _without_total(headers: dict[str, str], rows: list[Row], key: str) -> Sheet:
    if rows and header_key(rows[-1].text(key) or "") in ("total", "totals", "sum", "grandtotal"):
        return Sheet(headers, rows[:-1], (f"Row {rows[-1].number} is a total, and was not read.",))
    return Sheet(headers, rows)


def _match(
    cells: list[str], names: Mapping[str, Sequence[str]], chosen: Mapping[str, str]
) -> dict[str, str]:
    headers = {cell: chosen.get(cell, "") for cell in cells if cell}
    if unknown := set(chosen.values()) - {"", *names}:
        raise InputError(
            f'--column: there is no "{min(unknown)[:40]}". Choose from: {", ".join(names)}.'
        )
    free = [header for header in headers if header not in chosen]
    # A header with a unit or a note in brackets matches only if no plainer one does.
    for keys in (
        {h: header_key(h) for h in free},
        {h: header_key(re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", h[:200])) for h in free},
    ):
        for column, aliases in names.items():
            for alias in map(header_key, aliases):
                if alias and column not in headers.values():
                    headers |= {
                        h: column for h, key in keys.items() if key == alias and not headers[h]
                    }
    return headers


def _rows(header: list[str], headers: dict[str, str], grid: Grid, first: int) -> list[Row]:
    columns = [headers.get(cell, "") for cell in header]
    if any(header[MAX_COLUMNS:]):
        raise InputError(f"A table holds at most {MAX_COLUMNS} columns.")
    if repeated := {column for column in columns if column and columns.count(column) > 1}:
        raise InputError(f'The column "{min(repeated)}" appears twice.')
    rows = []
    for number, cells in enumerate(grid, first):
        if not any(cells) or cells == header:
            continue
        if number > MAX_ROWS + first:
            raise InputError(f"A table holds at most {MAX_ROWS:,} rows.")
        if any(cells[len(columns) :]):
            raise InputError(f"Row {number} has more cells than the header.")
        rows.append(Row(number, dict(zip(columns, cells, strict=False))))
    return rows
