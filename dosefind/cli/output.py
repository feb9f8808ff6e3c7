"""What commands share: results go to standard output, warnings to standard error."""

import json
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dosefind.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_table(frame: "pd.DataFrame", digits: str = ".3f") -> None:
    print(frame.to_string(index=False, na_rep="", float_format=f"{{:{digits}}}".format), end="\n\n")


def print_columns(table: Mapping[str, list[str]]) -> None:
    """As `print_table`, for cells that are text already."""
    columns = [[title, *cells] for title, cells in table.items()]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print(*map(str.rjust, row, widths))
    print()


def print_csv(frame: "pd.DataFrame") -> None:
    from dosefind.files.export import to_csv

    print(to_csv(frame).replace("\r\n", "\n"), end="")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def check_output(path: Path, endings: Collection[str]) -> None:
    """Also called before a long run, whose results would otherwise be lost."""
    from dosefind.wording import listed

    if path.suffix.lower() not in endings:
        raise InputError(f"{path}: the name must end in {listed(endings, 'or')}.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}.")


def save(path: Path, writers: Mapping[str, Callable[[], bytes | str]]) -> None:
    """In the format that the file's name ends in."""
    check_output(path, writers)
    content = writers[path.suffix.lower()]()
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    print(f"Wrote {path}.", file=sys.stderr)
