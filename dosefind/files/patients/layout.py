"""Settling what a patient table's columns and rows are, before any patient is read."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError, Question, on_the_command_line
from dosefind.files.cells import as_flag
from dosefind.files.columns import header_key, is_before_treatment
from dosefind.files.patients.patient_file import grade_column
from dosefind.files.patients.void_rows import without_void_rows
from dosefind.files.patients.words import as_attribution, as_status
from dosefind.files.rows import ReadOptions, Row, Sheet
from dosefind.toxicity.types import name_key
from dosefind.wording import listed

KNOWN_LAYOUTS = f"""\
These layouts are read. Others can be told what each header means.{on_the_command_line("--column")}
A row for each patient: patient, dose, and then dlt, or a grade column for each toxicity.
A row for each event: patient, dose, toxicity, grade.
A REDCap export of either kind, raw or labelled, with or without repeating instruments.
For a design on DLTs, counts by dose (dose, n, dlts), or outcomes such as 1NNN 2NTN."""
_START_DATES = {"first-dose": "The day of the first dose", "onset": "The day the event began"}
_OF_EVENTS = ("toxicity", "weight", "attribution", "serious", "onset")


def settled(sheet: Sheet, design: Design, options: ReadOptions) -> Sheet:
    """With one layout's columns, and without the rows that do not count."""
    sheet = _with_one_layout(sheet, design)
    sheet = without_void_rows(sheet)  # before the status can be set aside, or their cells be read
    sheet = _without_unusable_columns(sheet, design)
    if "grade" in sheet.columns:
        sheet = _with_start_date_settled(sheet, options)
    earlier = [row for row in sheet.rows if is_before_treatment(row.text("visit") or "")]
    if earlier:
        sheet = _without_outcomes(sheet, earlier)
    return sheet


def _with_one_layout(sheet: Sheet, design: Design) -> Sheet:
    names, columns = design.toxicity_names, sheet.columns
    types = [name for name in names if grade_column(name) in columns]
    on_dlts = design.endpoint is Endpoint.DLT and bool(columns & {"dlt", "dlt_date", "patient_dlt"})
    # With no column of toxicities, "Max grade" only sums up the others.
    sums_up = "toxicity" not in columns and (bool(types) or (len(names) > 1 and on_dlts))
    if "grade" in columns and not sums_up:
        if len(names) > 1 and "toxicity" not in columns:
            raise InputError(
                f'A "toxicity" column must say which of {listed(names)} each grade is.'
            )
        why = "the file has a row for each event"
        return sheet.without_columns(dict.fromkeys(map(grade_column, names), why))

    missing = [name for name in names if name not in types]
    if not on_dlts and (missing or not names):
        needed = listed(missing or ["dlt" if design.endpoint is Endpoint.DLT else "grade"])
        unread = [note for note in sheet.unread if note.startswith("The column")][:8]
        raise InputError(f"The file needs a column for {needed}.", *unread)
    if "grade" in columns:
        sheet = replace(sheet, notes=(*sheet.notes, *_worse_than_listed(sheet, types)))
    reasons = dict.fromkeys(_OF_EVENTS, "the file has a row for each patient, not each event")
    return sheet.without_columns(reasons | {"grade": "it does not say which toxicity it grades"})


def _worse_than_listed(sheet: Sheet, types: list[str]) -> list[str]:
    notes = []
    for row in sheet.rows:
        try:
            worst = row.grade("grade") or 0
            listed_worst = max((row.grade(grade_column(name)) or 0 for name in types), default=0)
        except InputError:
            continue  # a listed type's is refused later, and the other column is not read
        if worst == 5 > listed_worst:
            raise row.refuse("grade", "is a death that no other column shows. Give it as an event")
        if types and worst >= 3 and worst > listed_worst:
            notes.append(
                f'Row {row.number} has grade {worst} under "{sheet.header_of("grade")[:40]}", '
                "which no listed toxicity shows. If it was another toxicity, add it as an event."
            )
    return notes[:20]


def _without_unusable_columns(sheet: Sheet, design: Design) -> Sheet:
    """These change no dose, or another column speaks for them, so they need not stop the file."""
    readers: dict[str, Callable[[str], object]] = {
        "attribution": as_attribution,
        "serious": as_flag,
    }
    if "evaluable" in sheet.columns:
        readers["status"] = as_status
    reasons = {
        column: "its values are not ones that are known"
        for column, read in readers.items()
        if any(read(text) is None for row in sheet.rows if (text := row.known(column)))
    }
    if design.endpoint is not Endpoint.SCORE and name_key(sheet.header_of("weight")).startswith(
        "weight"
    ):
        reasons["weight"] = "it is more likely the patient's weight than an event's"
    if not design.backfilling and "patient_dlt" not in sheet.columns:  # dosefind's own export
        why = "the design does not plan backfill"
        reasons |= dict.fromkeys(("response", "response_date"), why)
    return sheet.without_columns(reasons)


def _with_start_date_settled(sheet: Sheet, options: ReadOptions) -> Sheet:
    """In a listing of events "Start date" is the onset. Only `start_date` is surely the dose's."""
    if options.start_date_is not in (None, *_START_DATES):
        raise InputError(f"--start-date-is: choose from {listed(_START_DATES, 'or')}.")
    header = sheet.header_of("start_date")
    is_doubtful = header_key(header.split("(")[0]) == "startdate" and header != "start_date"
    if not is_doubtful or header in options.columns or sheet.columns & {"onset"}:
        return sheet
    dates: dict[str | None, set[str | None]] = defaultdict(set)
    for row in sheet.rows:
        dates[row.text("patient")] |= {row.known("start_date")} - {None}
    varies = any(len(of_patient) > 1 for of_patient in dates.values())
    answer = options.start_date_is or ("onset" if varies else None)
    if not answer and any(dates.values()):
        asks = f'In a listing of events, "{header}" could be the first dose or the onset. Say which'
        raise Question(asks, "start_date_is", _START_DATES)
    if answer != "onset":
        return sheet
    for row in sheet.rows:
        row.cells["onset"] = row.cells.pop("start_date", "")
    note = (
        f'"{header}" was read as each event\'s onset, so the patients have no date of first dose.'
    )
    return replace(sheet, headers=sheet.headers | {header: "onset"}, notes=(*sheet.notes, note))


def _without_outcomes(sheet: Sheet, rows: list[Row]) -> Sheet:
    """A baseline visit may hold the patient's dose, but its grades are not the drug's."""
    cleared = []
    for row in rows:
        outcomes = [c for c in row.cells if c.startswith("grade") or c in ("dlt", *_OF_EVENTS)]
        cleared += [row] if any(map(row.text, outcomes)) else []
        row.cells.update(dict.fromkeys(outcomes, ""))
    note = sheet.without_rows(cleared, "outcomes at baseline or screening").notes
    return replace(sheet, notes=note)
