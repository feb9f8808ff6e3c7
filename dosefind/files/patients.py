"""The patient file: wide (a column for each type), long (a row for each event), or "1NNN 2NTN"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError, Question
from dosefind.files.cells import as_date, as_flag, as_grade
from dosefind.files.doses import dose_levels
from dosefind.files.grids import Source, is_text
from dosefind.files.headers import PATIENT_HEADERS
from dosefind.files.sheet import Problems, ReadOptions, Row, Sheet, about, read_sheet
from dosefind.files.source import decode
from dosefind.limits import MAX_PATIENTS
from dosefind.patients.patient import Attribution, Patient, Status
from dosefind.toxicity.types import name_key
from dosefind.wording import counted, listed

_STATUSES = {name_key(status): status for status in Status} | {
    "non-evaluable": Status.NOT_EVALUABLE,
    "not-evaluable": Status.NOT_EVALUABLE,
    "unevaluable": Status.NOT_EVALUABLE,
    "inevaluable": Status.NOT_EVALUABLE,
    "ongoing": Status.PENDING,
    "voided": Status.VOID,
    "entered in error": Status.VOID,
}
_ATTRIBUTIONS = {name_key(word): word for word in Attribution} | {
    "none": Attribution.UNRELATED,
    "not": Attribution.UNRELATED,
    "no": Attribution.UNRELATED,
    "remote": Attribution.UNLIKELY,
    "possibly": Attribution.POSSIBLE,
    "probably": Attribution.PROBABLE,
    "definitely": Attribution.DEFINITE,
    "yes": Attribution.RELATED,
}
_MOST_PASTED = 100_000
_DATES = ("start_date", "dlt_date")
_OUTCOME_STRING = re.compile(r"\s*(?:[0-9]{1,3}[NT]+\s+)*[0-9]{1,3}[NT]+\s*", re.IGNORECASE)


@dataclass(frozen=True)
class PatientFile:
    patients: list[Patient]
    fields: set[str]
    """The fields of a patient that the file speaks of. An import leaves the others as they are."""
    only_types: tuple[str, ...] | None = None
    """For a wide file, the types that it grades."""
    warnings: list[str] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)


def is_outcome_string(text: str) -> bool:
    return bool(_OUTCOME_STRING.fullmatch(text))


def patient_columns(design: Design) -> dict[str, Sequence[str]]:
    """Each column that a file for this design can have, with the headers that it goes by."""
    types: dict[str, Sequence[str]] = {
        _column(name): (name, f"{name} grade", f"grade of {name}") for name in design.toxicity_names
    }
    # A type's name outranks a looser spelling of another column, such as "Event".
    fixed = {name_key(name) for name in PATIENT_HEADERS}
    taken = {name_key(name) for name in design.toxicity_names} - fixed
    others: dict[str, Sequence[str]] = {
        c: [a for a in aliases if name_key(a) not in taken]
        for c, aliases in PATIENT_HEADERS.items()
    }
    return others | types


def _column(toxicity: str) -> str:
    return f"grade of {toxicity}"


def read_patients(
    source: Source, design: Design, options: ReadOptions | None = None
) -> PatientFile:
    options, words = options or ReadOptions(), (*design.toxicity_names, *design.dose_labels)
    if not isinstance(source, pd.DataFrame) and is_text(source):
        source = decode(source, options.encoding, words)
        if is_outcome_string(source):
            return _from_outcome_string(source, design)
    sheet = read_sheet(source, patient_columns(design), ("patient", "dose"), options)
    with about(sheet.headers):
        return _from_sheet(_with_one_layout(sheet, design), design, options)


def _from_sheet(sheet: Sheet, design: Design, options: ReadOptions) -> PatientFile:
    is_long, problems = "grade" in sheet.columns, Problems()
    sheet, voided = _without_void_rows(sheet)
    levels, order = (
        dose_levels(sheet.rows, design, options.dose_as, problems),
        _date_order(sheet, options),
    )

    rows_of = dict[str, list[Row]]()
    for row in sheet.rows:
        with problems.noted():
            rows = rows_of.setdefault(row.required("patient"), [])
            if rows and not is_long:
                raise row.refuse("patient", f"is already in row {rows[0].number}")
            rows.append(row)
    if len(rows_of) > MAX_PATIENTS:
        raise InputError(f"A trial holds at most {MAX_PATIENTS} patients (got {len(rows_of)}).")
    patients = []
    for code, rows in rows_of.items():
        before, fields = (
            len(problems.found),
            _shared_fields(rows, levels, order, problems) | {"id": code},
        )
        if is_long:
            fields["events"] = _long_events(rows, design, options.unlisted_is_none, problems)
        else:
            fields |= _wide_outcome(rows[0], sheet, design, problems)
        if len(problems.found) == before and "dose" in fields:
            with problems.noted(f"Row {rows[0].number}, "):
                patients.append(Patient.parse(fields))
    problems.raise_any()

    given = (sheet.columns - {"dlt"} if is_long else sheet.columns) & set(Patient.model_fields)
    given |= {"events", *["dlt"] * ("patient_dlt" in sheet.columns)}
    types = tuple(name for name in design.toxicity_names if _column(name) in sheet.columns)
    named = {event.toxicity for patient in patients for event in patient.events if event.toxicity}
    unlisted = [
        f'"{name}" is not one of the design\'s types, and is kept as an unlisted toxicity.'
        for name in sorted(named - set(design.toxicity_names))
        if design.toxicities
    ]
    warnings = sheet.unread + voided + unlisted + _rows_missing(patients, design, is_long)
    return PatientFile(patients, given, None if is_long else types, warnings, sheet.headers)


def _without_void_rows(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """An entry made in error may repeat a study code, or hold a dose that does not exist."""

    def is_void(row: Row) -> bool:
        return _STATUSES.get(name_key(row.text("status") or "")) is Status.VOID

    void = [row for row in sheet.rows if is_void(row)]
    live = {row.text("patient") for row in sheet.rows if row.text("status") and not is_void(row)}
    # In a long file the status may stand in only one of a patient's rows.
    if "grade" in sheet.columns:
        codes = {row.text("patient") for row in void} - live
        void = [row for row in sheet.rows if is_void(row) or row.text("patient") in codes]
    if not void:
        return sheet, []
    numbers = {row.number for row in void}
    kept = Sheet(
        sheet.headers, [row for row in sheet.rows if row.number not in numbers], sheet.notes
    )
    rows = "Row" if len(void) == 1 else "Rows"
    return kept, [f"{rows} {listed(sorted(numbers))}: marked void, and left out."]


def _rows_missing(patients: Sequence[Patient], design: Design, is_long: bool) -> list[str]:
    types = len(design.toxicities)
    recorded = (
        {e.toxicity for e in p.events} & set(design.toxicity_names) for p in patients if p.events
    )
    if not is_long or all(len(names) == types for names in recorded):
        return []
    return [
        "A toxicity with no row for a patient is unknown. If it means no toxicity, say so with "
        "--unlisted-is-none (a tick box in the app)."
    ]


def _from_outcome_string(text: str, design: Design) -> PatientFile:
    if design.endpoint is not Endpoint.DLT:
        raise InputError(f"An outcome string gives only DLTs, and {design.label} needs grades.")
    cohorts, patients = re.findall(r"([0-9]+)([NT]+)", text.upper()), list[Patient]()
    if sum(len(letters) for _, letters in cohorts) > MAX_PATIENTS:
        raise InputError(f"A trial holds at most {MAX_PATIENTS} patients.")
    for number, (dose, letters) in enumerate(cohorts, 1):
        if int(dose) not in range(1, design.dose_count + 1):
            raise InputError(
                f"Cohort {number}: there is no dose {dose} among "
                f"{counted(design.dose_count, 'dose')}."
            )
        for letter in letters:
            patients.append(
                Patient(
                    id=str(len(patients) + 1), dose=int(dose), dlt=letter == "T", cohort=str(number)
                )
            )
    return PatientFile(patients, {"dose", "dlt", "cohort"})


def _with_one_layout(sheet: Sheet, design: Design) -> Sheet:
    """Checks that the outcome is there, and marks the other layout's columns as not read."""
    names, columns = design.toxicity_names, sheet.columns
    missing = [name for name in names if _column(name) not in columns]
    if "grade" in columns:
        if len(names) > 1 and "toxicity" not in columns:
            raise InputError(
                f'A "toxicity" column must say which of {listed(names)} each grade is.'
            )
        unused = set(map(_column, names))
    else:
        on_dlts = design.endpoint is Endpoint.DLT
        if not (on_dlts and columns & {"dlt", "dlt_date"}) and (missing or not names):
            needed = listed(missing or ["dlt" if on_dlts else "grade"])
            raise InputError(f"The file needs a column for {needed}.")
        unused = {"toxicity", "weight", "attribution", "serious"}
    # These two change no dose, so a coding that is not known leaves them unread, with a warning.
    for column, read in (("attribution", as_attribution), ("serious", as_flag)):
        if any(read(text) is None for row in sheet.rows if (text := row.known(column))):
            unused.add(column)
    # Elsewhere a column called "weight" is more likely the patient's.
    unused |= (
        set()
        if design.endpoint is Endpoint.SCORE
        else {c for h, c in sheet.headers.items() if name_key(h).startswith("weight")}
    )
    rows = [
        Row(row.number, {c: t for c, t in row.cells.items() if c not in unused})
        for row in sheet.rows
    ]
    return Sheet({h: "" if c in unused else c for h, c in sheet.headers.items()}, rows, sheet.notes)


def _date_order(sheet: Sheet, options: ReadOptions) -> str:
    choices = {
        "dmy": "Day first: 03/04/2026 is 3 April",
        "mdy": "Month first: 03/04/2026 is March 4",
    }
    if options.date_order:
        if options.date_order not in choices:
            raise InputError("--date-order: choose from dmy or mdy.")
        return options.date_order
    texts = [text for row in sheet.rows for column in _DATES if (text := row.known(column))]
    dates = {order: [as_date(text, order) for text in texts] for order in choices}
    if dates["dmy"] != dates["mdy"] and all(dates["dmy"]) and all(dates["mdy"]):
        example = next(t for t in texts if as_date(t, "dmy") != as_date(t, "mdy"))
        raise Question(
            f'The date "{example}" could have the day or the month first. Say which',
            "date_order",
            choices,
        )
    return min(dates, key=lambda order: dates[order].count(None))


def _date(row: Row, column: str, order: str) -> date | None:
    if (text := row.known(column)) and not as_date(text, order):
        raise row.refuse(column, "is not a whole date, written as the other rows are")
    return as_date(text or "", order)


def _status(row: Row) -> Status | None:
    if (text := row.text("status")) and name_key(text) not in _STATUSES:
        raise row.refuse("status", f"is not {listed(Status, 'or')}")
    return _STATUSES.get(name_key(text or ""))


def as_attribution(text: str) -> Attribution | None:
    """From "Possible" or "possibly related"."""
    return _ATTRIBUTIONS.get(name_key(text).removesuffix(" related"))


def _shared_fields(
    rows: list[Row], levels: dict[str, int], order: str, problems: Problems
) -> dict[str, Any]:
    """What all of a patient's rows must agree on."""

    def value(row: Row, column: str) -> Any:
        if column == "dose":
            return levels[row.text("dose") or ""] or None
        if column in _DATES:
            return _date(row, column, order)
        if column in ("backfill", "reviewed", "patient_dlt", "cohort_closed"):
            return row.flag(column)
        if column == "followup":
            return row.decimal(column) if row.known(column) else None
        return _status(row) if column == "status" else row.text(column)

    fields: dict[str, Any] = {}
    shared = (
        "dose",
        "cohort",
        "cohort_closed",
        "site",
        "status",
        "status_reason",
        "backfill",
        "reviewed",
        "patient_dlt",
        "followup",
        *_DATES,
    )
    for row, column in ((row, column) for row in rows for column in shared if column in row.cells):
        with problems.noted():
            found, name = value(row, column), column.removeprefix("patient_")
            if found is not None and fields.setdefault(name, found) != found:
                raise row.refuse(column, "differs from this patient's earlier row")
    return fields


def _wide_outcome(row: Row, sheet: Sheet, design: Design, problems: Problems) -> dict[str, Any]:
    outcome: dict[str, Any] = {"events": []}
    for name in design.toxicity_names:
        if _column(name) in sheet.columns:
            with problems.noted():
                outcome["events"].append({"toxicity": name, "grade": row.grade(_column(name))})
    with problems.noted():
        if (dlt := row.flag("dlt")) is not None:
            outcome["dlt"] = dlt
    return outcome


def _long_events(
    rows: list[Row], design: Design, unlisted_is_none: bool, problems: Problems
) -> list[Any]:
    names, events = design.toxicity_names, list[dict[str, Any]]()
    spelling = {name_key(name): name for name in names}
    for row in rows:
        with problems.noted():
            event: dict[str, Any] = {"grade": row.grade("grade"), "dlt": row.flag("dlt")}
            event["weight"] = row.decimal("weight") if row.known("weight") else None
            event |= {
                "attribution": as_attribution(row.known("attribution") or ""),
                "serious": row.flag("serious"),
            }
            name, alone = row.text("toxicity"), len(rows) == 1
            if (
                alone
                and event["grade"] == 0
                and name_key(name or "none") in {"none", "na", "n/a", "-"} - set(spelling)
            ):
                # A patient's only row, of grade 0 and no type, says that there was no event.
                events += [event | {"toxicity": name} for name in names] or [event]
            elif alone and not name and set(event.values()) == {None}:
                return []
            elif name or len(names) == 1:
                name = name or names[0]
                events.append(
                    event
                    | {
                        "toxicity": spelling.get(name_key(name))
                        or spelling.get(name_key(name.rstrip(".")), name)
                    }
                )
            elif names:
                raise row.refuse("toxicity", "does not say which type the grade is")
            else:
                events.append(event)
    recorded = {event.get("toxicity") for event in events}
    return events + [
        {"toxicity": n, "grade": 0} for n in names if unlisted_is_none and n not in recorded
    ]


def patients_frame(patients: Sequence[Patient]) -> pd.DataFrame:
    """A long table that `read_patients` reads back unchanged."""
    answers = {True: "yes", False: "no", None: None}
    rows = [
        {
            "patient": patient.id,
            "dose": f"level {patient.dose}",
            "toxicity": event and event.toxicity,
            "grade": event and event.grade,
            "dlt": event and answers[event.dlt],
            "event_weight": event and event.weight,
            "attribution": event and event.attribution and event.attribution.value,
            "serious": event and answers[event.serious],
            "patient_dlt": answers[patient.dlt],
            "status": patient.status.value,
            "status_reason": patient.status_reason,
            "cohort": patient.cohort,
            "cohort_closed": answers[patient.cohort_closed],
            "site": patient.site,
            "backfill": answers[patient.backfill],
            "reviewed": answers[patient.reviewed],
            "followup": patient.followup,
            "start_date": patient.start_date,
            "dlt_date": patient.dlt_date,
        }
        for patient in patients
        for event in patient.events or [None]
    ]
    return pd.DataFrame(
        rows,
        columns=list(rows[0]) if rows else ["patient", "dose", "toxicity", "grade", "dlt"],
        dtype=object,
    )


def patient_template(design: Design) -> pd.DataFrame:
    """The columns to fill in under this design."""
    outcome = (
        ["toxicity", "grade", "dlt", "weight"]
        if design.endpoint is Endpoint.SCORE
        else [*design.toxicity_names, "dlt"]
    )
    return pd.DataFrame(columns=["patient", "dose", *outcome, "status", "status_reason", *_DATES])


def read_one_type(text: str, toxicity: str) -> dict[str, int]:
    """Each study code's grade, from two pasted columns. A header is optional."""
    if len(text) > _MOST_PASTED:
        raise InputError(f"Paste at most {_MOST_PASTED:,} characters.")
    grades, problems = dict[str, int](), Problems()
    lines = [(n, line.strip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    headers = {name_key(h) for h in (*PATIENT_HEADERS["patient"], "code")}
    for number, line in lines:
        cells = [cell.strip().strip('"') for cell in re.split(r"[\t;,]", line)]
        cells = line.rsplit(maxsplit=1) if len(cells) == 1 else cells
        is_header = name_key(cells[0]) in headers and as_grade(cells[-1]) is None
        if number == lines[0][0] and is_header:
            continue
        with problems.noted(f"Row {number}, "):
            if len(cells) != 2 or (grade := as_grade(cells[1])) is None:
                raise InputError(
                    f'{toxicity}: "{line[:40]}" is not a study code and then a grade from 0 to 5.'
                )
            if name_key(cells[0]) in map(name_key, grades):
                raise InputError(f"study code: {cells[0][:40]} is listed twice.")
            grades[cells[0]] = grade
    problems.raise_any()
    if not grades:
        raise InputError("Paste a study code and a grade on each line.")
    return grades
