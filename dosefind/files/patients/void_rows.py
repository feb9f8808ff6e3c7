"""Leaving out the rows of a patient table that were entered in error."""

from dosefind.errors import InputError
from dosefind.files.patients.words import STATUS_COLUMNS, as_status
from dosefind.files.rows import Problems, Row, Sheet, rows_in_words
from dosefind.patients.patient import Patient, Status
from dosefind.toxicity.types import name_key


def without_void_rows(sheet: Sheet) -> Sheet:
    """An entry made in error may repeat a study code, or hold a dose that does not exist."""
    void = [row for row in sheet.rows if _void_column(row)]
    if not void:
        return sheet
    problems = Problems()
    for rows in _rows_by_shared_code(sheet):
        with problems.noted():
            void += _also_void(rows)
    problems.raise_any()
    return sheet.without_rows(void, "marked void")


def void_codes(sheet: Sheet, patients: list[Patient]) -> tuple[str, ...]:
    """The study codes in the void rows, but for those of the `patients` that were read."""
    read = {name_key(patient.id) for patient in patients}
    codes = dict.fromkeys(row.text("patient") for row in sheet.rows if _void_column(row))
    return tuple(code for code in codes if code and name_key(code) not in read)


def _status(row: Row, column: str) -> Status | None:
    return as_status(row.text(column) or "")


def _void_column(row: Row) -> str | None:
    return next((column for column in STATUS_COLUMNS if _status(row, column) is Status.VOID), None)


def _rows_by_shared_code(sheet: Sheet) -> list[list[Row]]:
    if not sheet.columns & {"grade", "instrument", "visit"}:
        return []  # a row is a whole patient, and one with the same code is their second entry
    rows_of = dict[str, list[Row]]()
    for row in sheet.rows:
        if code := row.text("patient"):
            rows_of.setdefault(code, []).append(row)
    return list(rows_of.values())


def _also_void(rows: list[Row]) -> list[Row]:
    """Of one patient's rows, those that are void without being marked.

    A status may stand in only one of a patient's rows, so "void" there could mean the patient or
    that one event. To guess the patient could lose a DLT or a death in another row.
    """
    marked = [(row, column) for row in rows if (column := _void_column(row))]
    others = [row for row in rows if not _void_column(row)]
    if not marked or not others:
        return []
    first, column = marked[0]
    if any(_status(row, column) for row in others):
        return []  # the patient has a status of their own
    others_are_repeated_forms = all(row.text("instrument") for row in others)
    if others_are_repeated_forms and any(not row.text("instrument") for row, _ in marked):
        return others  # in REDCap, the row that is no repeated form speaks for the record
    raise _in_doubt(first, column, others)


def _in_doubt(void: Row, column: str, others: list[Row]) -> InputError:
    code, unmarked = void.required("patient")[:40], rows_in_words([row.number for row in others])
    return void.refuse(
        column,
        f"is in only some of patient {code}'s rows. If the whole patient was entered in error, "
        f"mark {unmarked.lower()} void too. If not, remove the void rows",
    )
