"""The form of toxicity types: names, weights, targets and DLT grades.

Its rows are kept as they were typed, so a new type can wait there for the interview's weights.
"""

from collections.abc import Sequence
from typing import Any

from shiny import ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.rows import Problems
from dosefind.limits import MAX_TOXICITY_TYPES
from dosefind.toxicity.implied_dlts import with_missing_targets
from dosefind.toxicity.types import DEFAULT_DLT_GRADE, GRADES, Toxicity
from dosefind.web.widgets.forms import as_typed, box, button, choice, form, typed_number
from dosefind.web.widgets.page_parts import html_table
from dosefind.web.widgets.reactions import Values

_WEIGHTS = {f"w{grade}": f"Grade {grade}" for grade in range(1, GRADES)}
_AIMS = {"target": "Target", "low": "Interval from", "high": "Interval to"}
Row = dict[str, Any]


def rows_of(design: Design) -> list[Row]:
    return [
        {"name": t.name, "dlt": t.dlt_grade, "target": t.target}
        | dict(zip(_WEIGHTS, (t.weights or ())[1:], strict=False))
        | dict(zip(("low", "high"), t.interval or (), strict=False))
        for t in design.toxicities
    ]


def _numbers(design: Design) -> dict[str, str]:
    if not design.weighted:
        return {}
    return _WEIGHTS | (_AIMS if "target" in design.needed_of_each_type else {})


def types_form(design: Design, rows: list[Row]) -> ui.Tag:
    grades, numbers = dict(enumerate(_WEIGHTS.values(), 1)), _numbers(design)
    cells = [
        [
            box(f"name {j}", f"Name of type {j + 1}", row["name"], size="wide"),
            *(
                box(f"{key} {j}", f"Type {j + 1}: {label}", row.get(key))
                for key, label in numbers.items()
            ),
            choice(f"dlt {j}", f"Type {j + 1}: DLT from", grades, int(row["dlt"])),
            button(f"remove {j}", "Remove"),
        ]
        for j, row in enumerate(rows)
    ]
    table = html_table(["Toxicity", *numbers.values(), "Dose-limiting (DLT) from", "Remove"], cells)
    return form("types", table if rows else None, ui.p(button("add", "Add a toxicity")), live=True)


def edited(rows: list[Row], action: str, values: Values) -> list[Row]:
    """A number that is shown rounded, and was not retyped, keeps all its digits."""
    changed = [
        row
        | {
            key: text
            for key in ("name", "dlt", *_WEIGHTS, *_AIMS)
            if (text := values.get(f"{key} {j}")) not in (None, as_typed(row.get(key)))
        }
        for j, row in enumerate(rows)
        if action != f"remove {j}"
    ]
    if action == "add" and len(rows) >= MAX_TOXICITY_TYPES:
        raise InputError(f"A design has at most {MAX_TOXICITY_TYPES} toxicity types.")
    return changed + [{"name": "", "dlt": DEFAULT_DLT_GRADE}] * (action == "add")


def _is_blank(row: Row, *keys: str) -> bool:
    return not any(as_typed(row.get(key)).strip() for key in keys)


def named(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not _is_blank(row, "name")]


def unweighed(design: Design, rows: list[Row]) -> list[Row]:
    return [row for row in named(rows) if design.weighted and _is_blank(row, *_WEIGHTS)]


def toxicities_of(
    rows: list[Row], weights: Sequence[Sequence[float]] | None = None
) -> list[Toxicity]:
    """`weights`, from the interview, take the place of those in the rows."""

    def number(row: Row, key: str) -> float:
        value = row.get(key)
        return (
            value
            if isinstance(value, int | float)
            else typed_number((_WEIGHTS | _AIMS)[key], value or "")
        )

    problems, toxicities = Problems(), []
    for j, row in enumerate(rows):
        with problems.noted(f"{row['name'].strip()[:40] or 'A type with no name'}, "):
            fields = {"name": row["name"], "dlt_grade": row["dlt"]}
            if weights or not _is_blank(row, *_WEIGHTS):
                fields["weights"] = (
                    weights[j] if weights else [0, *(number(row, key) for key in _WEIGHTS)]
                )
            if not _is_blank(row, "target"):
                fields["target"] = number(row, "target")
            if not _is_blank(row, "low", "high"):
                fields["interval"] = [number(row, "low"), number(row, "high")]
            toxicities.append(Toxicity.parse(fields))
    problems.raise_any()
    return toxicities


def design_from_rows(design: Design, rows: list[Row]) -> Design:
    waiting = unweighed(design, rows)
    toxicities = toxicities_of(
        [r for r in rows if r not in waiting and not _is_blank(r, "name", *_WEIGHTS)]
    )
    return design.with_toxicities(with_missing_targets(toxicities, design.target_dlt_rate))
