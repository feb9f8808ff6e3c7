"""The patient file: wide (a column for each type) or long (a row for each event)."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dosefind.conduct.patient import AdverseEvent, Patient
from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.files.sheet import Problems, Row, Sheet, as_number, read_sheet
from dosefind.toxicity.types import name_key
from dosefind.wording import listed

_KNOWN = {"patient", "dose", "toxicity", "grade", "dlt", "cohort", "status", "backfill", "reviewed"}


@dataclass(frozen=True)
class PatientFile:
    patients: list[Patient]
    warnings: list[str]


def read_patients(
    source: bytes | str | pd.DataFrame,
    design: Design,
    *,
    unlisted_is_none: bool = False,
    dose_as: str | None = None,
) -> PatientFile:
    sheet = read_sheet(source, ("patient", "dose"))
    is_long = "grade" in sheet.columns
    _check_columns(sheet, design, is_long)
    levels = _dose_levels(sheet.rows, design, dose_as)

    problems, rows_of = Problems(), dict[str, list[Row]]()
    for row in sheet.rows:
        with problems.noted():
            rows = rows_of.setdefault(row.required("patient"), [])
            if rows and not is_long:
                raise row.refuse("patient", f"is already in row {rows[0].number}")
            rows.append(row)
    patients = []
    for code, rows in rows_of.items():
        with problems.noted():
            fields = _shared_fields(rows, levels) | {"id": code}
            if is_long:
                fields["events"] = _long_events(rows, design, unlisted_is_none)
            else:
                fields |= _wide_outcome(rows[0], sheet, design)
            with problems.noted(f"Row {rows[0].number}, "):
                patients.append(Patient.parse(fields))
    problems.raise_any()

    used = _KNOWN | (set() if is_long else set(map(name_key, design.toxicity_names)))
    unused = [column for column in sheet.columns if column not in used]
    return PatientFile(patients, [f'The column "{column}" was not read.' for column in unused])


def parse_grade(text: str) -> int | None:
    """3 from "3", "G3" or "Grade 3"; None if the text is no grade."""
    match = re.fullmatch(r"(?:g|grade)?\s*([0-5])(?:[.,]0+)?", text.strip().lower())
    return int(match[1]) if match else None


def _check_columns(sheet: Sheet, design: Design, is_long: bool) -> None:
    names = design.toxicity_names
    missing = [name for name in names if name_key(name) not in sheet.columns]
    if is_long and len(names) > 1 and "toxicity" not in sheet.columns:
        raise InputError(f'A "toxicity" column must say which of {listed(names)} each grade is.')
    by_dlt = design.endpoint is Endpoint.DLT and "dlt" in sheet.columns
    if not is_long and not by_dlt and (missing or not names):
        raise InputError(f"The file needs a column for {listed(missing or ['dlt'])}.")


def _grade(row: Row, column: str) -> int | None:
    text = row.text(column)
    if text and parse_grade(text) is None:
        raise row.refuse(column, "is not a grade from 0 to 5")
    return parse_grade(text) if text else None


def _wide_outcome(row: Row, sheet: Sheet, design: Design) -> dict[str, Any]:
    events = [
        {"toxicity": name, "grade": _grade(row, name_key(name))}
        for name in design.toxicity_names
        if name_key(name) in sheet.columns
    ]
    return {"events": events, "dlt": row.flag("dlt")}


def _long_events(rows: list[Row], design: Design, unlisted_is_none: bool) -> list[Any]:
    names, events = design.toxicity_names, list[dict[str, Any]]()
    for row in rows:
        event = {"grade": _grade(row, "grade"), "dlt": row.flag("dlt")}
        if name := row.text("toxicity") or (names[0] if len(names) == 1 else None):
            events.append(event | {"toxicity": name})
        elif names and event["grade"] == 0 and len(rows) == 1:
            # A patient's only row, of grade 0 and no type, says that there was no event.
            events += [event | {"toxicity": name} for name in names]
        elif names:
            raise row.refuse("toxicity", "does not say which type the grade is")
        else:
            events.append(event)
    recorded = {name_key(event.get("toxicity", "")) for event in events}
    absent = [name for name in names if unlisted_is_none and name_key(name) not in recorded]
    return [*events, *(AdverseEvent(toxicity=name, grade=0) for name in absent)]


def _shared_fields(rows: list[Row], levels: dict[str, int]) -> dict[str, Any]:
    """What all of a patient's rows must agree on."""
    fields: dict[str, Any] = {}
    for row in rows:
        values = {
            "dose": levels[row.required("dose")],
            "cohort": row.text("cohort"),
            "status": name_key(row.text("status") or "") or None,
            "backfill": row.flag("backfill"),
            "reviewed": row.flag("reviewed"),
        }
        for column, value in values.items():
            if value is not None and fields.setdefault(column, value) != value:
                raise row.refuse(column, "differs from this patient's earlier row")
    return fields


def _dose_levels(rows: list[Row], design: Design, dose_as: str | None) -> dict[str, int]:
    """The level of each value in the dose column, which is judged as a whole."""
    first_rows = {row.required("dose"): row for row in reversed(rows)}
    readings = {
        kind: {text: _level(text, kind, design) for text in first_rows}
        for kind in ([dose_as] if dose_as else ["level", "label", "amount"])
    }
    fits = [reading for reading in readings.values() if all(reading.values())]
    if not fits:
        best = max(readings.values(), key=lambda reading: sum(map(bool, reading.values())))
        row = min((first_rows[t] for t in best if not best[t]), key=lambda row: row.number)
        raise row.refuse("dose", f"is not one of {listed(design.dose_labels, 'or')}")
    if any(reading != fits[0] for reading in fits):
        raise InputError(
            "The dose column could hold levels or amounts, and they differ. Say which with "
            '--dose-as (in the app, "The dose column holds").'
        )
    return fits[0]


def _level(text: str, kind: str, design: Design) -> int:
    """From 1, or 0 where the text is not one dose of that kind."""
    number = as_number(text)
    if kind == "level":
        return int(number or 0) if number in range(1, design.dose_count + 1) else 0
    matches = [
        level
        for level, label in enumerate(design.dose_labels, 1)
        if (
            name_key(label).replace(" ", "") == name_key(text).replace(" ", "")
            if kind == "label"
            else number is not None and number == as_number(re.split(r"[^\d.,]", label)[0])
        )
    ]
    return matches[0] if len(matches) == 1 else 0
