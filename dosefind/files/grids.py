"""A file as grids of text: one for each sheet of a workbook, or each way to split its lines."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any, TypeAlias

import pandas as pd

from dosefind.errors import InputError
from dosefind.files.export import unescaped
from dosefind.files.source import check_size, decode
from dosefind.limits import MAX_COLUMNS, MAX_UNPACKED_BYTES

Source: TypeAlias = bytes | str | pd.DataFrame
Grid: TypeAlias = Iterator[list[str]]

_XLSX, _XLS, _SAS_TRANSPORT = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"HEADER RECORD*******LIB"


def is_text(source: Source) -> bool:
    return isinstance(source, str) or (
        isinstance(source, bytes) and not source.startswith((_XLSX, _XLS, _SAS_TRANSPORT))
    )


def grids(
    source: Source, encoding: str | None, expected: Iterable[str]
) -> Iterator[tuple[str, Grid]]:
    """Each with its sheet's name, or with none. Rows are read only when they are asked for."""
    if isinstance(source, pd.DataFrame):
        yield "", _frame(source)
    elif is_text(source):
        text = decode(source, encoding, expected)
        for delimiter in "\t;,|":
            yield "", _lines(text, delimiter)
    else:
        assert isinstance(source, bytes)
        check_size(source)
        if source.startswith(_SAS_TRANSPORT):
            yield "", _frame(_sas_transport(source))
        else:
            yield from _old_workbook(source) if source.startswith(_XLS) else _workbook(source)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _frame(frame: pd.DataFrame) -> Grid:
    yield [_text(name) for name in frame.columns]
    for row in frame.itertuples(index=False, name=None):
        yield list(map(_text, row))


def _lines(text: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield [unescaped(cell.strip()) for cell in row[: MAX_COLUMNS + 1]]
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} is not part of a readable table: {error}."
        ) from None


def _sas_transport(content: bytes) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_sas(io.BytesIO(content), format="xport")
    except Exception:  # a damaged file fails in many ways
        raise InputError("The file is not a readable SAS transport file (version 5).") from None

    def value(cell: Any) -> Any:
        if isinstance(cell, bytes):
            return cell.decode("cp1252", "replace")
        return 0 if abs(cell) < 1e-70 else float(f"{cell:.14g}")  # pandas reads 0 as 5.4e-79

    return frame.map(value)


_UNREADABLE = "The file is not a readable Excel workbook. It may be damaged, or have a password."


def _workbook(content: bytes) -> list[tuple[str, Grid]]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [(sheet.title, _worksheet(sheet)) for sheet in book.worksheets]
    except Exception:
        raise InputError(_UNREADABLE) from None
    raise InputError(f"The workbook unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB.")


def _worksheet(sheet: Any) -> Grid:
    try:
        sheet.reset_dimensions()  # some programs record a wrong size
        for row in sheet.iter_rows():
            yield [_as_shown(c.value, c.number_format) for c in islice(row, MAX_COLUMNS + 1)]
    except Exception:
        raise InputError(_UNREADABLE) from None


def _as_shown(value: Any, number_format: str | None) -> str:
    """A code such as 007 may be a number with a format of zeros."""
    text = _text(value)
    padded = (
        not isinstance(value, str) and text.isdecimal() and re.fullmatch("00+", number_format or "")
    )
    return text.zfill(len(padded[0])) if padded else text


def _old_workbook(content: bytes) -> list[tuple[str, Grid]]:
    import xlrd

    def rows(sheet: Any) -> Grid:
        for row in sheet.get_rows():
            yield [shown(cell) for cell in row]

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#ERROR"
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            return _text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_shown(cell.value, number_format and number_format.format_str)

    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, logfile=io.StringIO()
        )
        return [(sheet.name, iter(list(rows(sheet)))) for sheet in book.sheets()]
    except Exception:
        raise InputError(_UNREADABLE) from None
