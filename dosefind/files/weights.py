"""A pasted matrix of weights."""

import re

from dosefind.errors import InputError
from dosefind.files.sheet import as_number
from dosefind.files.source import decode
from dosefind.toxicity.types import GRADES


def read_weights(text: str) -> list[tuple[str, list[float]]]:
    """Each line holds a type's name, then its weights for grades 0 to 4."""
    rows = []
    for number, line in enumerate(decode(text).splitlines(), 1):
        separator = r"[\t;]" if re.search(r"[\t;]", line) else "," if "," in line else " "
        cells = [cell.strip() for cell in re.split(separator, line.strip())]
        weights = [w for cell in cells[-GRADES:] if (w := as_number(cell)) is not None]
        if not any(cells) or (number == 1 and not weights):  # empty, or a header
            continue
        if len(weights) < GRADES or len(cells) == GRADES:
            raise InputError(f"Line {number}: give a name, then 5 weights for grades 0 to 4.")
        rows.append((" ".join(cells[:-GRADES]), weights))
    return rows
