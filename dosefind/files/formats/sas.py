"""SAS transport files (versions 5 and 8) and SAS data sets, through ReadStat."""

import io
import re
from typing import Any

from dosefind.errors import InputError
from dosefind.files.formats.lines import TOO_MANY_COLUMNS, TOO_MANY_ROWS, Grid, of_table
from dosefind.limits import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES

_TRANSPORT = b"HEADER RECORD*******LIB"
_DATA_SET = bytes(12) + b"\xc2\xea\x81\x60\xb3\x14\x11\xcf"
_CARD = 80  # a transport file is made of records of this length
_CUT_SHORT = "The SAS transport file is cut short, so rows are missing. Copy or export it again."


def is_sas(content: bytes) -> bool:
    return content.startswith((_TRANSPORT, _DATA_SET))


def grid(content: bytes, encoding: str | None) -> Grid:
    is_transport = content.startswith(_TRANSPORT)
    if is_transport and len(content) % _CARD:
        raise InputError(_CUT_SHORT)
    if is_transport and content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("The SAS transport file holds several data sets. Export one to a file.")
    _, about = _read(content, encoding, metadataonly=True)
    if about.number_columns > MAX_COLUMNS:
        raise InputError(TOO_MANY_COLUMNS)
    width = max(sum(about.variable_storage_width.values()), 1)
    most = min(MAX_ROWS, MAX_UNPACKED_BYTES // width)  # a data set can be compressed
    columns, about = _read(content, encoding, row_limit=most + 1)
    rows = len(next(iter(columns.values()), ()))
    if rows > most:
        too_large = f"The SAS file unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB."
        raise InputError(TOO_MANY_ROWS if most == MAX_ROWS else too_large)
    if is_transport:
        _check_nothing_is_missing(content, rows, width)
    return of_table(
        list(columns), (map(_rounded, row) for row in zip(*columns.values(), strict=True))
    )


def _read(content: bytes, encoding: str | None, **options: Any) -> tuple[dict[str, list[Any]], Any]:
    import pyreadstat  # slow to import, and seldom needed

    is_transport = content.startswith(_TRANSPORT)
    read = pyreadstat.read_xport if is_transport else pyreadstat.read_sas7bdat
    # A transport file does not say its encoding.
    for tried in [encoding] if encoding else [None, "cp1252", "latin1"]:
        try:
            return read(io.BytesIO(content), output_format="dict", encoding=tried, **options)
        except Exception:  # a damaged file fails in many ways
            continue
    kind = "SAS transport file" if is_transport else "SAS data set (.sas7bdat)"
    raise InputError(f"The file is a {kind} that is damaged or cut short. Copy or export it again.")


def _check_nothing_is_missing(content: bytes, rows: int, width: int) -> None:
    """After the last row only blanks may follow, to the end of the card."""
    header = re.search(
        rb"HEADER RECORD\*{7}OBS(V8|  )   HEADER RECORD!{7}(.{15}).{17}", content, re.S
    )
    if not header:
        raise InputError(_CUT_SHORT)
    promised = int(header[2]) if header[1] == b"V8" and header[2].strip().isdigit() else 0
    if rows < promised or content[header.end() + rows * width :].strip(b" \x00"):
        raise InputError(_CUT_SHORT)


def _rounded(cell: Any) -> Any:
    """SAS's own floating point is a little off IEEE's, and 0.3 must stay 0.3."""
    return float(f"{cell:.14g}") if isinstance(cell, float) else cell
