"""Excel workbooks, with each cell as the sheet shows it."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any
from xml.etree.ElementTree import iterparse

from dosefind.errors import InputError
from dosefind.files.formats.lines import Grid, Line, Merged, Struck, Unsaved, Verbatim, as_text
from dosefind.limits import MAX_COLUMNS, MAX_UNPACKED_BYTES

_UNREADABLE = "The file is not a readable Excel workbook. It may be damaged, or have a password."
_Range = tuple[int, int, int, int]  # first column and row, then last column and row, from 1


def workbook(content: bytes) -> list[tuple[str, Grid]]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [(sheet.title, _worksheet(sheet, archive)) for sheet in book.worksheets]
    except Exception:  # a damaged file fails in many ways
        raise InputError(_UNREADABLE) from None
    raise InputError(f"The workbook unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB.")


@dataclass
class _Marks:
    """What openpyxl's quick reader leaves out of a sheet."""

    merged: list[_Range] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    unsaved: set[tuple[int, int]] = field(default_factory=set)


def _marks(xml: bytes, never_calculated: bool) -> _Marks:
    from openpyxl.utils import range_boundaries

    marks, row = _Marks(), 0
    if not re.search(rb"mergeCell|hidden=|[<:]f[ >/]", xml):
        return marks
    for _, element in iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            marks.merged.append(range_boundaries(element.get("ref")))
        elif tag == "row":
            row, column = int(element.get("r", row + 1)), 0
            if element.get("hidden") in ("1", "true"):
                marks.hidden_rows.add(row)
            for cell in element:
                column = range_boundaries(cell.get("r"))[0] if cell.get("r") else column + 1
                if cell.find("{*}f") is not None and _lacks_value(cell, never_calculated):
                    marks.unsaved.add((row, column))
            element.clear()
    return marks


def _lacks_value(cell: Any, never_calculated: bool) -> bool:
    """A program that does not calculate saves no value, or a 0 in its place."""
    value = cell.findtext("{*}v")
    if never_calculated and value in ("0", ""):
        return True
    return not value and cell.get("t") not in ("str", "inlineStr")


def _worksheet(sheet: Any, archive: zipfile.ZipFile) -> Grid:
    def lines(marks: _Marks) -> Grid:
        sheet.reset_dimensions()  # some programs record a wrong size
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [
                Unsaved("a formula") if (number, column) in marks.unsaved else _cell(cell)
                for column, cell in enumerate(islice(row, MAX_COLUMNS + 1), 1)
            ]
            yield Line(number, cells, number in marks.hidden_rows)

    try:
        never_calculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        marks = _marks(archive.read(sheet._worksheet_path), never_calculated)
        yield from _with_merged_cells(lines(marks), marks.merged)
    except Exception:
        raise InputError(_UNREADABLE) from None


def _cell(cell: Any) -> str:
    if cell.value is None:
        return ""
    text = _as_shown(cell.value, cell.number_format)
    if cell.font.strike:
        return Struck(text)
    return Verbatim(text) if cell.style_array.quotePrefix else text


def _as_shown(value: Any, number_format: str | None) -> str:
    """A number's format can give it zeros in front (007), a unit, or a % sign."""
    text = as_text(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not number_format:
        return text
    if text.isdecimal() and re.fullmatch("00+", number_format):
        return text.zfill(len(number_format))
    with_unit = re.fullmatch(r'(?:General|[0#,.]+)((?:\\.|"[^"]*"| )+)', number_format)
    if with_unit:
        return f"{text} {re.sub(_QUOTING, '', with_unit[1]).strip()}".strip().replace(" %", "%")
    return f"{100 * value:.12g}%" if "%" in number_format else text


_QUOTING = re.compile(r'["\\]')


def _with_merged_cells(lines: Grid, merged: Iterable[_Range]) -> Grid:
    """A merged cell holds for every row and column that it spans."""
    beginning: dict[int, list[_Range]] = defaultdict(list)
    for span in merged:
        beginning[span[1]].append(span)
    spanning: list[tuple[_Range, str]] = []
    for line in lines:
        cells = line.cells
        spanning = [(span, text) for span, text in spanning if span[3] >= line.number]
        for span in beginning.get(line.number, ())[: MAX_COLUMNS + 1 - len(spanning)]:
            if span[0] <= len(cells):
                spanning.append((span, cells[span[0] - 1]))
        for (left, top, right, _), text in spanning:
            right = min(right, MAX_COLUMNS)
            cells += [""] * (right - len(cells))
            for column in range(left, right + 1):
                if (line.number, column) != (top, left):
                    cells[column - 1] = text if isinstance(text, Struck | Unsaved) else Merged(text)
        yield line


def old_workbook(content: bytes) -> list[tuple[str, Grid]]:
    import xlrd

    def lines(sheet: Any) -> Grid:
        for at, row in enumerate(sheet.get_rows()):
            is_hidden = at in sheet.rowinfo_map and bool(sheet.rowinfo_map[at].hidden)
            yield Line(at + 1, [shown(cell) for cell in row], is_hidden)

    def shown(cell: Any) -> str:
        style = book.xf_list[cell.xf_index]
        number_format = book.format_map.get(style.format_key)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            text = "#ERROR"
        elif cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            text = as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        else:
            text = _as_shown(cell.value, number_format and number_format.format_str)
        return Struck(text) if book.font_list[style.font_index].struck_out else text

    def grid(sheet: Any) -> Grid:
        merged = [(c + 1, r + 1, right, bottom) for r, bottom, c, right in sheet.merged_cells]
        return iter(list(_with_merged_cells(lines(sheet), merged)))

    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, logfile=io.StringIO()
        )
        return [(sheet.name, grid(sheet)) for sheet in book.sheets()]
    except Exception:
        raise InputError(_UNREADABLE) from None
