"""A matrix of weights: a row for each type, with its name and its weights by grade."""

import re
from typing import Any, NamedTuple

import pandas as pd

from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.errors import InputError
from dosefind.files.cells import as_number
from dosefind.files.formats.grids import Source, is_text
from dosefind.files.headers import GRADE_HEADERS, WEIGHT_HEADERS
from dosefind.files.rows import Problems, ReadOptions
from dosefind.files.sheet import Layout, read_sheet
from dosefind.files.source import decode
from dosefind.toxicity.implied_dlts import with_missing_targets
from dosefind.toxicity.types import GRADES, Toxicity, name_key

_KNOWN_LAYOUT = (
    "Weights have a row for each type: toxicity, grade0, grade1, grade2, grade3, grade4."
)


class WeightsFile(NamedTuple):
    design: GradedDesign
    """With the file's types. One that it already listed keeps its target and DLT grade."""
    warnings: list[str]


def read_weights(source: Source, design: Design, options: ReadOptions | None = None) -> WeightsFile:
    if not design.weighted:
        raise InputError(f"{design.label} does not weigh grades.")
    design = design.weighted
    added_rows = 0
    if not isinstance(source, pd.DataFrame) and is_text(source):
        source, added_rows = _with_header(
            decode(source, options.encoding if options else None, design.toxicity_names)
        )
    sheet = read_sheet(
        source,
        [Layout(WEIGHT_HEADERS, ("toxicity", *list(GRADE_HEADERS)[1:]))],
        options,
        known_layouts=_KNOWN_LAYOUT,
        added_rows=added_rows,
    )
    known = {name_key(toxicity.name): toxicity for toxicity in design.toxicities}
    problems, toxicities = Problems(), []
    for row in sheet.rows:
        with problems.noted():
            name = row.required("toxicity")
            weights = [
                row.decimal(column) if column in sheet.columns else 0 for column in GRADE_HEADERS
            ]
            old = known.get(name_key(name))
            fields: dict[str, Any] = old.model_dump() if old else {"name": name}
            with problems.noted(f"Row {row.number}, "):
                toxicities.append(Toxicity.parse(fields | {"weights": weights}))
    problems.raise_any()
    weighted = design.with_toxicities(with_missing_targets(toxicities, design.dlt_target))
    return WeightsFile(weighted, sheet.unread)


def _with_header(text: str) -> tuple[str, int]:
    """A pasted matrix often has no header, or only spaces between its cells.

    Also returns the number of rows that were added.
    """
    lines = text.rstrip().splitlines()
    if not re.search(r"[\t;,]", text):
        lines = ["\t".join(line.rsplit(None, GRADES)) for line in lines]
    first = next((line for line in lines if line.strip()), "")
    separator = next((mark for mark in "\t;," if mark in first), "\t")
    name, *cells = first.split(separator)
    numbers = [as_number(cell) for cell in cells]
    is_header = numbers == list(range(GRADES)) and name_key(name) in WEIGHT_HEADERS["toxicity"]
    if len(numbers) == GRADES and None not in numbers and not is_header:
        return "\n".join([separator.join(WEIGHT_HEADERS), *lines]), 1
    return "\n".join(lines), 0


def weights_frame(design: Design) -> pd.DataFrame:
    rows = [[t.name, *(t.weights or [None] * GRADES)] for t in design.toxicities]
    return pd.DataFrame(rows, columns=list(WEIGHT_HEADERS))
