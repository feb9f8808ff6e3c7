"""CDISC Dataset-JSON, versions 1.0 and 1.1, and its form with one row to a line (NDJSON)."""

import json
from typing import Any

from dosefind.errors import InputError
from dosefind.files.formats.lines import TOO_MANY_ROWS, Grid, of_table
from dosefind.limits import MAX_ROWS


def grid(text: str) -> Grid:
    try:
        names, rows, promised = _table(text.strip())
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON file is damaged or cut short, at line {error.lineno}: {error.msg}."
        ) from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(
            "The file is JSON, but not one data set in CDISC Dataset-JSON. Give a table, as CSV "
            "or Excel."
        ) from None
    if len(rows) > MAX_ROWS:
        raise InputError(TOO_MANY_ROWS)
    if promised not in (None, len(rows)):
        raise InputError(
            f"The Dataset-JSON file is incomplete: it promises {str(promised)[:20]} records, and "
            f"holds {len(rows)}."
        )
    for number, row in enumerate(rows, 1):
        is_plain = isinstance(row, list) and not any(isinstance(c, list | dict) for c in row)
        if not is_plain or len(row) != len(names):
            raise InputError(f"Record {number} does not have one value for each column.")
    return of_table(names, iter(rows))


def _table(text: str) -> tuple[list[str], list[Any], Any]:
    data, end = json.JSONDecoder().raw_decode(text)
    if "columns" in data:
        lines = text[end:].split("\n", MAX_ROWS + 2)
        more = [json.loads(line) for line in lines[: MAX_ROWS + 2] if line.strip()]
        columns, rows = data["columns"], [*data.get("rows", []), *more]
    else:
        (data,) = (data.get("clinicalData") or data["referenceData"])["itemGroupData"].values()
        columns, rows = data["items"], list(data["itemData"])
    return [str(column["name"]) for column in columns], rows, data.get("records")
