"""Finding the table in a file. Every line under its header is read, or reported with the reason."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from dosefind.errors import InputError, Question
from dosefind.files import columns
from dosefind.files.cells import as_number
from dosefind.files.export import DITTO_MARKS, HELP_SHEET
from dosefind.files.formats.grids import Source, grids, is_text
from dosefind.files.formats.lines import (
    TOO_MANY_COLUMNS,
    TOO_MANY_ROWS,
    Grid,
    Line,
    Merged,
    Struck,
    Unsaved,
    Verbatim,
)
from dosefind.files.rows import (
    Problems,
    ReadOptions,
    Row,
    Sheet,
    about,
    is_blank,
    not_read,
    rows_in_words,
)
from dosefind.files.two_row_headers import (
    holds_no_values,
    reads_as_parts,
    two_rows_as_one,
    under_headings,
)
from dosefind.limits import MAX_COLUMNS, MAX_ROWS
from dosefind.wording import listed

_TITLE_ROWS = 30
_TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?\b|(sum|overall|mean|all patients)\b\W*(n\b.*|\d.*)?$|n ?=", re.I
)
_ONLY_A_TOTAL = re.compile(
    r"((grand |sub-? ?)?totals?|sum|overall|mean|all patients)"
    r"( (weight|burden|score|ae|event|dlt|patient)s?)?\W*([:=(]\s*(n\b|\d).*)?",
    re.I,
)
_STUDY_CODE = re.compile(r"[a-z]+([-_/][\w/-]*\d| 0\d)[\w/-]*", re.I)
_NAMES = {"toxicity", "scenario"}
_NOTE = re.compile(r"[*†‡#]|(foot)?notes?\b|n\.?b\b|source\b|abbreviations?\b|comments?\b", re.I)
_BANNER = re.compile(r"(cohort|dose level|dose|level|dl|site|cent(re|er))\W*[-−]?\d", re.I)
_MEANS_MORE = re.compile(r"back-? ?fill|evaluable|pending|withdr|screen|replac|exclu|void", re.I)
_FREE_TEXT = {"status_reason"}


class Layout(NamedTuple):
    names: Mapping[str, Sequence[str]]
    """Each column, with the headers that it goes by."""
    needed: Sequence[str]
    """The first is what each row is about."""
    is_kept_by_hand: bool = True
    """Whether to expect banners, totals, notes and empty slots among the rows."""
    name_others: Callable[[dict[str, str]], dict[str, str]] = lambda headers: headers
    """For a layout whose columns are not known by their names alone."""


class _Header(NamedTuple):
    layout: Layout
    cells: list[str]
    headers: dict[str, str]
    lines_used: int
    rows_above: tuple[int, ...]
    """Those too full to be a title. Sorting a sheet can put patients above its header."""


def read_sheet(
    source: Source,
    layouts: Sequence[Layout],
    options: ReadOptions | None = None,
    expected: Iterable[str] = (),
    known_layouts: str = "",
    added_rows: int = 0,
) -> Sheet:
    """The table under the first row that has a layout's needed columns, by any of their names.

    `added_rows` were put above what the user gave, and are left out of the rows' numbers.
    """
    options = options or ReadOptions()
    found, likeliest, titles = dict[str, tuple[_Header, Grid]](), dict[str, str](), []
    for title, grid in grids(source, options.encoding, expected):
        titles.append(title)
        if title in found or (options.sheet and title and title != options.sheet):
            continue
        if added_rows:
            grid = (line._replace(number=line.number - added_rows) for line in grid)
        top, rest = _first_lines(grid)
        for header in _possible_headers(top, layouts, options):
            if _is_complete(header):
                found[title] = header, chain(top[header.lines_used :], rest)
                break
            if header.layout is layouts[0]:
                likeliest = max(
                    likeliest, header.headers, key=lambda h: (len(set(h.values()) - {""}), len(h))
                )
        if title and len(top) < _TITLE_ROWS and title not in found:
            next(rest, None)  # a sheet that is damaged says so
    if options.sheet and any(titles) and options.sheet not in titles:
        raise InputError(f'--sheet: there is no "{options.sheet[:40]}" among {listed(titles)}.')
    if not found:
        with about(likeliest):
            raise _no_table(likeliest, layouts[0], options, known_layouts)

    title = _choose(found, layouts[0])
    header, lines = found[title]
    with about(header.headers):
        sheet = _Body(header, options, is_workbook=not is_text(source)).read(lines)
    if others := [f'"{other[:40]}"' for other in titles if other not in ("", title, HELP_SHEET)]:
        note = f'Only the sheet "{title[:40]}" was read, and not {listed(others[:20], "or")}.'
        return Sheet(sheet.headers, sheet.rows, (*sheet.notes, note))
    return sheet


def _first_lines(grid: Grid) -> tuple[list[Line], Grid]:
    """A fault among them is raised by the rest, as this may not be the way to read the file."""

    def failing(error: InputError) -> Grid:
        yield from ()
        raise error

    lines: list[Line] = []
    try:
        lines += islice(grid, _TITLE_ROWS)
    except InputError as error:
        if not lines:
            raise
        return lines, failing(error)
    return lines, grid


def _is_complete(header: _Header) -> bool:
    return set(header.layout.needed) <= set(header.headers.values())


def _possible_headers(
    lines: list[Line], layouts: Sequence[Layout], options: ReadOptions
) -> Iterator[_Header]:
    for at, line in enumerate(lines):
        for layout in layouts if any(line.cells) else ():

            def header(
                cells: list[str], used: int, layout: Layout = layout, at: int = at
            ) -> _Header:
                matched = columns.match_headers(cells, layout.names, options.columns)
                full = tuple(x.number for x in lines[:at] if _is_like_data(x.cells, cells))
                return _Header(layout, cells, layout.name_others(matched), used, full)

            above = lines[at - 1].cells if at else []
            alone = header(under_headings(above, line.cells, layout.names), at + 1)
            below = lines[at + 1].cells if at + 1 < len(lines) else []
            if layout.is_kept_by_hand and _continues(alone, below):
                both = header(two_rows_as_one(line.cells, below, layout.names), at + 2)
                if _has_more(both, alone) or reads_as_parts(alone.cells, below):
                    yield both
            yield alone


def _is_like_data(cells: list[str], header: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not isinstance(cell, Merged)]
    return len(filled) > max(1, sum(map(bool, header)) / 2)


def _continues(header: _Header, below: list[str]) -> bool:
    """Whether the line below has nothing of its own where each row of data has its key."""
    keys = [
        at
        for at, cell in enumerate(header.cells)
        if header.headers.get(cell) == header.layout.needed[0]
    ]
    if not keys or not any(below):
        return False
    return keys[0] >= len(below) or below[keys[0]] in ("", header.cells[keys[0]])


def _has_more(both: _Header, alone: _Header) -> bool:
    """Whether a second row brings a column, or one that the user is asked about."""
    if set(both.headers.values()) - set(alone.headers.values()) - {""}:
        return True
    return bool(columns.doubtful_headers(both.headers, both.layout.names, alone.headers))


def _no_table(
    headers: dict[str, str], layout: Layout, options: ReadOptions, known: str
) -> InputError:
    missing = [column for column in layout.needed if column not in headers.values()]
    doubts = columns.doubtful_headers(headers, layout.names, options.columns)
    return InputError(
        f"No header row has the column {listed(missing, 'or')}.", *doubts, *known.splitlines()
    )


def _choose(found: dict[str, tuple[_Header, Grid]], layout: Layout) -> str:
    filled = []
    for title, (header, lines) in found.items():
        first = list(islice((line for line in islice(lines, MAX_ROWS + 1) if any(line.cells)), 1))
        found[title] = header, chain(first, lines)
        filled += [title] if first else []
    # A sheet that is named for what is wanted, such as "Patients", is the one.
    filled = [title for title in filled if title.lower() == f"{layout.needed[0]}s"] or filled
    filled = [title for title in filled if found[title][0].layout is layout] or filled
    if len(filled) > 1:
        choices = {title: title for title in filled}
        raise Question("Several sheets hold such a table. Say which to read", "sheet", choices)
    return filled[0] if filled else next(iter(found))


class _Body:
    """Sorts the lines under a header into rows of data, and the rest."""

    def __init__(self, header: _Header, options: ReadOptions, *, is_workbook: bool) -> None:
        self.header, self.options, self.is_workbook = header, options, is_workbook
        self.columns = [header.headers.get(cell, "") for cell in header.cells]
        self.key = self.columns.index(header.layout.needed[0])
        self.skipped: dict[str, list[int]] = defaultdict(list)
        if header.rows_above:
            self.skipped["above the header"] += header.rows_above
        self.outside: list[int] = []
        self.problems = Problems()

    def read(self, grid: Grid) -> Sheet:
        self._check_header()
        lines = [line for line in islice(grid, MAX_ROWS + 1) if not all(map(is_blank, line.cells))]
        if len(lines) > MAX_ROWS or any(any(line.cells) for line in grid):
            raise InputError(TOO_MANY_ROWS)
        data = (
            self._data_lines(lines)
            if self.header.layout.is_kept_by_hand
            else [(x, "") for x in lines]
        )
        if self.header.layout.is_kept_by_hand and data:
            self._refuse_more_headers(data[0][0])
        data = self._marked(data, "hidden_rows", "hidden", lambda line: line.is_hidden)
        data = self._marked(data, "struck_rows", "struck through", self._is_struck)
        rows = [self._row(line, banner) for line, banner in data]
        self.problems.raise_any()

        notes = [not_read(numbers, why) for why, numbers in self.skipped.items()]
        if self.outside:
            notes.append(f"{rows_in_words(self.outside)}: cells under no header were not read.")
        return Sheet(self.header.headers, rows, tuple(notes))

    def _check_header(self) -> None:
        layout = self.header.layout
        if any(self.header.cells[MAX_COLUMNS:]):
            raise InputError(TOO_MANY_COLUMNS)
        if repeated := {c for c in self.columns if c and self.columns.count(c) > 1}:
            raise InputError(f'The column "{min(repeated)}" appears twice.')
        if doubts := columns.doubtful_headers(
            self.header.headers, layout.names, self.options.columns
        ):
            raise InputError(*doubts)

    def _refuse_more_headers(self, first: Line) -> None:
        """Were it refused as a row of data, the user might delete what tells its columns apart."""
        words = [cell for cell in dict.fromkeys(first.cells) if cell not in self.header.cells]
        words = [f'"{cell[:40]}"' for cell in words if cell]
        needed = [self.columns.index(column) for column in self.header.layout.needed]
        has_no_key = all(
            first.cells[at : at + 1] in ([], [""], [self.header.cells[at]]) for at in needed
        )
        if words and has_no_key and holds_no_values(first.cells):
            raise InputError(
                f"Row {first.number} seems to be more of the header, and is not understood: "
                f"{listed(words[:4])}. Write the header in one row, with a name for every column, "
                "and keep the plain name for the one that is to be read."
            )

    def _data_lines(self, lines: list[Line]) -> list[tuple[Line, str]]:
        """Each with the banner above it."""
        texts = [
            {c for c in line.cells if not is_blank(c) and not isinstance(c, Unsaved)}
            for line in lines
        ]
        in_use = [self._in_use(line) for line in lines]
        last = max(
            (at for at, cells in enumerate(in_use) if len(set(cells.values())) > 1), default=-1
        )
        data, banner = [], ""
        for at, (line, cells) in enumerate(zip(lines, in_use, strict=True)):
            first = next((c for c in line.cells if not is_blank(c)), "")
            is_alone = len(texts[at]) == 1 and (len(cells) < 2 or as_number(first) is None)
            if line.cells == self.header.cells:
                why = "the header again"
            elif self._is_a_total(cells, first):
                why = "a total"
            elif is_alone and _BANNER.match(first) and not _MEANS_MORE.search(first):
                why, banner = "a heading, from which only a cohort or a dose is taken", first
            elif self._is_empty_slot(cells):
                why = "a study code with no dose and no outcome"
            elif not cells or (is_alone and (at > last or _NOTE.match(first))):
                why = "a note"
                if not cells and is_alone and at < last and _MEANS_MORE.search(first):
                    self._refuse_heading(line, first)
            elif (is_alone and " " in first.strip()) or (is_alone and _MEANS_MORE.search(first)):
                self._refuse_heading(line, first)
                continue
            else:
                data.append((line, banner))
                continue
            self.skipped[why].append(line.number)
        return data

    def _is_a_total(self, cells: dict[str, str], first: str) -> bool:
        """ "Total bilirubin" is a toxicity, and "SUM-001" is a patient."""
        text = cells.get(self.header.layout.needed[0], first)
        if isinstance(text, Verbatim) or _STUDY_CODE.fullmatch(text):
            return False
        if any(cells.get(column) == text for column in _NAMES):
            return bool(_ONLY_A_TOTAL.fullmatch(text))
        return bool(_TOTAL.match(text))

    def _refuse_heading(self, line: Line, text: str) -> None:
        self.problems.found.append(
            f'Row {line.number} holds only "{text[:40]}", which may say something of the rows '
            "under it. Put that in a column, or remove the row."
        )

    def _in_use(self, line: Line) -> dict[str, str]:
        pairs = zip(self.columns, line.cells, strict=False)
        return {
            c: text
            for c, text in pairs
            if c and not is_blank(text) and not isinstance(text, Unsaved)
        }

    def _is_empty_slot(self, cells: dict[str, str]) -> bool:
        code = cells.get("patient", "")
        is_a_code = len(code) <= 30 and len(code.split()) <= 2 and bool(re.search(r"\d", code))
        return (
            is_a_code
            and set(cells) <= {"patient", "site", "cohort"}
            and not _MEANS_MORE.search(code)
        )

    def _is_struck(self, line: Line) -> bool:
        return self.key < len(line.cells) and isinstance(line.cells[self.key], Struck)

    def _marked(
        self, data: list[tuple[Line, str]], option: str, mark: str, has_mark: Callable[[Line], bool]
    ) -> list[tuple[Line, str]]:
        """A row may be hidden by a filter or struck as done, or either to say that it is gone."""
        answer, choices = (
            getattr(self.options, option),
            {"read": "Read them", "skip": "Leave them out"},
        )
        if answer not in (None, *choices):
            raise InputError(f"--{option.replace('_', '-')}: choose from read or skip.")
        numbers = [line.number for line, _ in data if has_mark(line)]
        if not numbers or answer == "read":
            return data
        if not answer:
            are = "is" if len(numbers) == 1 else "are"
            asks = f"{rows_in_words(numbers)} {are} {mark}. Say whether such rows count"
            raise Question(asks, option, choices)
        self.skipped[mark] += numbers
        return [(line, banner) for line, banner in data if not has_mark(line)]

    def _row(self, line: Line, banner: str) -> Row:
        row = Row(line.number, dict(zip(self.columns, line.cells, strict=False)), banner)
        row.cells.pop("", None)
        headers = self.header.cells
        if any(line.cells[len(headers) :]) and not self.is_workbook:
            self.problems.found.append(
                f"Row {line.number} has more cells than the header. Does a value hold the "
                "separator, without quotation marks?"
            )
        elif any(cell for at, cell in enumerate(line.cells) if not any(headers[at : at + 1])):
            self.outside.append(line.number)
        for column, cell in row.cells.items():
            if cause := self._why_unusable(line, column, cell):
                place = f"Row {line.number}, {column.removeprefix(columns.GRADE_OF)}"
                self.problems.found.append(f"{place}: {cause}.")
        return row

    def _why_unusable(self, line: Line, column: str, cell: str) -> str | None:
        if column in _FREE_TEXT or not cell:
            return None
        if isinstance(cell, Unsaved):
            return "a formula has no saved value. Open the workbook in Excel, and save it again"
        if isinstance(cell, Struck) and not self._is_struck(line):
            return f'"{cell[:40]}" is struck through. Put the right value there, or clear it'
        if cell in DITTO_MARKS and not isinstance(cell, Verbatim):
            return "a ditto mark is not a value. Write the value out"
        return None
