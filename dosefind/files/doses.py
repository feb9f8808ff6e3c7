"""A column of doses, which may hold levels, labels or amounts, and is judged as a whole."""

import re
from collections.abc import Sequence

from dosefind.designs.base import Design
from dosefind.errors import InputError, Question
from dosefind.files.cells import as_number
from dosefind.files.sheet import Problems, Row
from dosefind.toxicity.types import name_key
from dosefind.wording import listed

READINGS = {
    "level": "Levels: 1 is the lowest dose",
    "label": "The doses' labels",
    "amount": "Amounts",
}


def as_level(text: str) -> int:
    """From 1, or 0. "1,000" is no level, as it may be an amount."""
    number = re.sub(r"^(dl|dose level|dose|level)", "", name_key(text))
    value = None if re.search(r"[.,][0-9]{3}$", number) else as_number(number)
    return int(value) if value and value.is_integer() and 0 < value < 1000 else 0


def dose_levels(
    rows: Sequence[Row], design: Design, dose_as: str | None, problems: Problems
) -> dict[str, int]:
    """The level of each value in the column; 0, with a problem noted, where it has none."""
    if dose_as and dose_as not in READINGS:
        raise InputError(f"--dose-as: choose from {listed(READINGS, 'or')}.")
    texts = {row.text("dose") or "" for row in rows}
    readings = {
        kind: {text: level_of(text, kind, design) for text in texts}
        for kind in ([dose_as] if dose_as else READINGS)
    }
    given = {kind: [level for text, level in r.items() if text] for kind, r in readings.items()}
    fits = [kind for kind, levels in given.items() if all(levels)]
    if any(given[kind] != given[fits[0]] for kind in fits):
        raise Question(
            "The dose column could hold levels or amounts, and they differ. Say which",
            "dose_as",
            {kind: READINGS[kind] for kind in fits},
        )
    best = max(
        readings.values(), key=lambda r: sum(bool(r[row.text("dose") or ""]) for row in rows)
    )
    for row in rows:
        if not best[row.text("dose") or ""]:
            cause = (
                f"is not one of {listed(design.dose_labels, 'or')}, written as the other rows are"
            )
            problems.found += row.refuse("dose", cause).problems
    return best


def level_of(text: str, kind: str, design: Design) -> int:
    """From 1, or 0 where the text is not exactly one dose of that kind."""
    if kind == "level":
        return as_level(text) if as_level(text) <= design.dose_count else 0
    labels = list(enumerate(design.dose_labels, 1))
    matches = [
        level for level, label in labels if kind == "label" and name_key(label) == name_key(text)
    ]
    amounts, unit = _amounts(text)
    matches = matches or [
        level
        for level, label in labels
        if amounts & _amounts(label)[0] and unit == (_amounts(label)[1] if kind == "label" else "")
    ]
    return matches[0] if len(matches) == 1 else 0


def _amounts(text: str) -> tuple[set[float], str]:
    """The numbers that the text may begin with, and its unit."""
    number, unit = re.findall(r"^([0-9.,]*)(.*)$", name_key(text))[0]
    grouped = re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+", number)
    values = as_number(number), as_number(number.replace(",", "")) if grouped else None
    return {value for value in values if value is not None}, unit.replace(" ", "")
