"""CSV and its like. A stray quotation mark must never swallow rows in silence."""

import csv
import io
import re
from itertools import chain, islice

from dosefind.errors import InputError
from dosefind.files.export import unescaped
from dosefind.files.formats.lines import Grid, Line, Verbatim
from dosefind.limits import MAX_COLUMNS

DELIMITERS = "\t;,| "
_END = "\x00"  # no text holds it, so a cell that does has run to the end of the file
_ROWS_LOOKED_AT = 50


def grid(text: str, delimiter: str) -> Grid:
    lines = _lines(text, delimiter)
    first: list[Line] = []
    try:
        first += islice(lines, _ROWS_LOOKED_AT)
    except InputError:
        yield from first  # so that the header tells whether this is the file's delimiter
        raise
    if _has_row_names(first, text, delimiter):
        first[0] = Line(first[0].number, ["", *first[0].cells])
    yield from chain(first, lines)


def _has_row_names(lines: list[Line], text: str, delimiter: str) -> bool:
    """R's write.table numbers the rows, and gives that column no header."""
    rows = [line.cells for line in lines[1:] if line.cells]
    if not rows or (delimiter == "," and not text.startswith('"')):
        return False
    are_numbered = all(len(row) == len(lines[0].cells) + 1 and row[0].isdecimal() for row in rows)
    # Otherwise these are patients' numbers, and each row just ends with a delimiter.
    is_from_r = text.startswith('"') or any(row[-1] for row in rows)
    return are_numbered and len({row[0] for row in rows}) == len(rows) and is_from_r


def _lines(text: str, delimiter: str) -> Grid:
    source = chain(io.StringIO(text, newline=""), [_END])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    began_at, widest, number = 1, 0, 0
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > began_at:
                _check_quotes(cells, delimiter, widest, began_at, reader.line_num)
            if delimiter != " " and delimiter in cells and len(cells) < widest:
                raise _ditto_marks(began_at, began_at)
            widest, number, began_at = max(widest, len(cells)), number + 1, reader.line_num + 1
            yield Line(number, list(map(_cell, cells[: MAX_COLUMNS + 1])))
    except csv.Error:  # a cell that runs on and on
        raise _unclosed(began_at) from None


def _cell(cell: str) -> str:
    text = cell.strip()
    return Verbatim(plain) if text[:1] == "'" and (plain := unescaped(text)) != text else text


def _check_quotes(cells: list[str], delimiter: str, width: int, first: int, last: int) -> None:
    """A note may run over several lines, but it does not hold a row's worth of cells."""
    if cells[-1].endswith(_END):
        raise _unclosed(first)
    # In prose a comma is followed by a space.
    separator = re.escape(delimiter) + ("(?! [a-z]+ )" if delimiter in ",;" else "")
    for cell in cells:
        holds_a_row = len(re.findall(separator, cell)) >= max(width - 1, 1)
        if width and re.search("[\r\n]", cell) and holds_a_row:
            raise _ditto_marks(first, last)


def _unclosed(line: int) -> InputError:
    return InputError(
        f'Line {line}: a quotation mark (") is never closed, so the lines after it cannot be read. '
        "Close it or remove it. If it is a ditto mark, write the value out."
    )


def _ditto_marks(first: int, last: int) -> InputError:
    place = f"Line {first}" if first == last else f"Lines {first} to {last}"
    return InputError(
        f'{place}: quotation marks (") run several cells together. Remove them. If they are ditto '
        "marks, write the values out."
    )
