"""Patients from a table with a row for each patient, or for each event, or for each form."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from dosefind.designs.base import Design
from dosefind.errors import InputError, on_the_command_line
from dosefind.files.cells import as_flag, as_number
from dosefind.files.columns import unit_in
from dosefind.files.dates import date_in, date_order
from dosefind.files.doses import read_doses
from dosefind.files.formats.grids import Source, is_text
from dosefind.files.headers import COUNT_HEADERS
from dosefind.files.patients.counts import from_counts
from dosefind.files.patients.layout import KNOWN_LAYOUTS, settled
from dosefind.files.patients.outcome_string import from_outcome_string, is_outcome_string
from dosefind.files.patients.patient_file import PatientFile, grade_column, patient_columns
from dosefind.files.patients.void_rows import void_codes
from dosefind.files.patients.words import STATUS_COLUMNS, as_attribution, as_status
from dosefind.files.rows import Problems, ReadOptions, Row, Sheet, about, rows_in_words
from dosefind.files.sheet import Layout, read_sheet
from dosefind.files.source import decode
from dosefind.limits import MAX_PATIENTS
from dosefind.patients.follow_up import DAYS_IN
from dosefind.patients.order import in_order
from dosefind.patients.patient import Patient, Status
from dosefind.toxicity.types import DEFAULT_DLT_GRADE, as_listed, name_key
from dosefind.wording import listed

_DATES = ("start_date", "dlt_date", "response_date", "enrolled")
_FLAGS = ("backfill", "reviewed", "patient_dlt", "cohort_closed")
_OF_THE_PATIENT = ("dose", "cohort", "site", "status", "status_reason", "evaluable", "followup")
_NO_EVENT = {"none", "n/a", "-", "no ae", "no aes", "no toxicity", "no adverse events", "nil"}
_MOST_CAUTIOUS_FIRST = (Status.NOT_EVALUABLE, Status.PENDING, Status.EVALUABLE)


def read_patients(
    source: Source, design: Design, options: ReadOptions | None = None
) -> PatientFile:
    options, words = options or ReadOptions(), (*design.toxicity_names, *design.dose_labels)
    if isinstance(source, bytes | str) and is_text(source):
        source = decode(source, options.encoding, words)
        if is_outcome_string(source):
            return from_outcome_string(source, design, options.dose_as)
    names = patient_columns(design)
    layouts = [
        Layout(names | dict.fromkeys(COUNT_HEADERS.keys() - names, ()), ("patient", "dose")),
        Layout(dict.fromkeys(names, ()) | COUNT_HEADERS, ("dose", "patients", "dlts")),
    ]
    sheet = read_sheet(source, layouts, options, words, KNOWN_LAYOUTS)
    with about(sheet.headers):
        if "patient" not in sheet.columns:
            return from_counts(sheet, design, options)
        file = _Reader(settled(sheet, design, options), design, options).read()
    return replace(file, void=void_codes(sheet, file.patients))


class _Reader:
    def __init__(self, sheet: Sheet, design: Design, options: ReadOptions) -> None:
        self.sheet, self.design, self.options = sheet, design, options
        self.is_long = "grade" in sheet.columns
        self.has_forms = bool(sheet.columns & {"instrument", "visit"})
        """A REDCap export: one row for the patient, and one for each repeat of a form."""
        self.types = [name for name in design.toxicity_names if grade_column(name) in sheet.columns]
        self.problems, self.early_events = Problems(), list[int]()

        texts = [text for row in sheet.rows if (text := row.text("dose"))]
        # dosefind's own export gives positions, as "level 2", whatever the levels are called.
        self.is_export = {"patient_dlt", "event_weight"} <= set(sheet.headers)
        self.is_export &= all(re.fullmatch(r"level \d+", text) for text in texts)
        dose_as = options.dose_as or ("level" if self.is_export else None)
        self.doses = read_doses(texts, design, dose_as, sheet.header_of("dose"))
        self.order = date_order(sheet, (*_DATES, "onset"), options.date_order)

    def read(self) -> PatientFile:
        found: list[tuple[Patient, date | None]] = []
        for code, rows in self._rows_by_patient().items():
            before = len(self.problems.found)
            fields = self._shared_fields(rows) | {"id": code}
            enrolled = fields.pop("enrolled", None)
            if self.is_long:
                self._add_events(rows, fields)
            else:
                self._add_grades(rows, fields)
            if len(self.problems.found) == before:
                with self.problems.noted(f"Row {rows[0].number}, "):
                    found.append((Patient.parse(fields), enrolled))
        self.problems.raise_any()
        if all(day for patient, day in found if patient.counts):
            found.sort(key=lambda pair: pair[1] or date.max)
        elif any(day for _, day in found):
            code = next(patient.id for patient, day in found if patient.counts and not day)
            raise InputError(f"Patient {code}, enrolled: a date is needed, as the others have one.")
        patients = [patient for patient, _ in found]
        only_types = None if self.is_long else tuple(self.types)
        warnings = [*self.sheet.unread, *self.doses.notes, *self._remarks(patients)]
        return PatientFile(
            patients, self._fields(), only_types, warnings, self.sheet.headers, self.doses.levels
        )

    def _fields(self) -> set[str]:
        columns = self.sheet.columns
        given = {"events"} | columns & set(Patient.model_fields)
        if self.is_long and "patient_dlt" not in columns:
            given.discard("dlt")
        implied = {"patient_dlt": "dlt", "evaluable": "status"}
        if self.is_long:
            implied |= {"dlt": "event_dlt", "weight": "event_weight"}
        return given | {field for column, field in implied.items() if column in columns}

    def _rows_by_patient(self) -> dict[str, list[Row]]:
        rows_of = dict[str, list[Row]]()
        for row in self.sheet.rows:
            with self.problems.noted():
                rows = rows_of.setdefault(row.required("patient"), [])
                if rows and not self.is_long and not self.has_forms:
                    raise row.refuse("patient", f"is already in row {rows[0].number}")
                rows.append(row)
        if len(rows_of) > MAX_PATIENTS:
            raise InputError(f"A trial holds at most {MAX_PATIENTS} patients (got {len(rows_of)}).")
        return rows_of

    # What all of a patient's rows must agree on

    def _shared_fields(self, rows: list[Row]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for row in rows:
            for column in (c for c in (*_OF_THE_PATIENT, *_FLAGS, *_DATES) if row.text(c)):
                with self.problems.noted():
                    found, name = self._value(row, column), column.removeprefix("patient_")
                    if found is not None and fields.setdefault(name, found) != found:
                        raise row.refuse(column, "differs from this patient's earlier row")
        if not any(row.text("dose") for row in rows):
            self.problems.found += rows[0].refuse("dose", self.doses.why_not).problems
        with self.problems.noted():  # one that is seen at any visit counts
            responses = {row.flag("response") for row in rows if row.text("response")} - {None}
            if responses:
                fields["response"] = any(responses)
        if "cohort" not in self.sheet.columns and (
            banner := re.match(r"cohort\s*(\d+[a-z]?)\b", rows[0].banner, re.IGNORECASE)
        ):
            fields["cohort"] = banner[1]
        if "evaluable" in self.sheet.columns:
            # A blank there is a patient who has not been assessed yet.
            statuses = {fields.pop("evaluable", None), fields.get("status")} - {None}
            fields["status"] = min(statuses or [Status.PENDING], key=_MOST_CAUTIOUS_FIRST.index)
            if fields["status"] is Status.NOT_EVALUABLE:
                fields.setdefault("status_reason", "Marked so in the file")
        return fields

    def _value(self, row: Row, column: str) -> Any:
        text = row.required(column)
        if column == "dose":
            if not self.doses.levels[text]:
                raise row.refuse("dose", self.doses.why_not)
            return self.doses.levels[text]
        if column in _DATES:
            return date_in(row, column, self.order)
        if column in _FLAGS:
            return row.flag(column)
        if column == "followup":
            return self._follow_up(row) if row.known(column) else None
        if column in STATUS_COLUMNS:
            return _status(row, column, self.sheet.header_of(column))
        is_no_cohort = column == "cohort" and text in ("-", "–", "—", "?") and not self.is_export
        return None if is_no_cohort else text

    def _follow_up(self, row: Row) -> float:
        """In the window's unit."""
        number, own_unit = re.findall(
            r"^(.*?)\s*([a-z]*)$", row.required("followup").lower(), re.S
        )[0]
        written = own_unit or unit_in(self.sheet.header_of("followup"), "followup")
        units = {"d": "days", "w": "weeks", "m": "months"}
        is_unit = not written or re.fullmatch(r"d(ays?)?|w((ee)?ks?)?|mo(nth)?s?", written)
        if (value := as_number(number)) is None or not is_unit:
            raise row.refuse("followup", "is not a number of days, weeks or months")
        if not written or not self.design.window:
            return value
        if not self.design.window_unit:
            unit = units[written[0]]
            raise row.refuse("followup", f"is in {unit}, and the design has no unit (window_unit)")
        return value * DAYS_IN[units[written[0]]] / DAYS_IN[self.design.window_unit]

    # The outcome

    def _add_grades(self, rows: list[Row], fields: dict[str, Any]) -> None:
        """Of several forms, the worst that any records."""
        fields["events"] = []
        for name in self.types:
            with self.problems.noted():
                column = grade_column(name)
                grades = [row.grade(column) for row in rows if row.text(column)]
                worst = max((grade for grade in grades if grade is not None), default=None)
                fields["events"].append({"toxicity": name, "grade": worst})
                if worst is not None and None in grades:
                    fields["events"].append({"toxicity": name, "grade": None})
        with self.problems.noted():
            flags = [row.flag("dlt") for row in rows if row.text("dlt")]
            if any(flags) or (flags and None not in flags):
                fields["dlt"] = any(flags) or fields.get("dlt", False)

    def _add_events(self, rows: list[Row], fields: dict[str, Any]) -> None:
        names, events, onsets = self.design.toxicity_names, list[dict[str, Any]](), list[date]()
        for row in rows:
            with self.problems.noted():
                found = self._events_in(row, fields, is_alone=len(rows) == 1)
                events += found
                onset, start = date_in(row, "onset", self.order), fields.get("start_date")
                if found and onset and start and onset < start:
                    self.early_events.append(row.number)
                elif found and onset and start and self._is_dlt(found[0]):
                    onsets.append(onset)
        if onsets and fields.get("dlt") is not False:
            fields.setdefault("dlt_date", min(onsets))
        if self.options.unlisted_is_none:
            recorded = {event.get("toxicity") for event in events}
            events += [{"toxicity": name, "grade": 0} for name in names if name not in recorded]
        fields["events"] = events or ([{"grade": 0}] if self.options.unlisted_is_none else [])

    def _events_in(
        self, row: Row, fields: dict[str, Any], *, is_alone: bool
    ) -> list[dict[str, Any]]:
        names, name = self.design.toxicity_names, row.text("toxicity")
        is_listed = as_listed(name or "none", names) is not None
        event: dict[str, Any] = {
            "grade": row.grade("grade"),
            "dlt": row.flag("dlt"),
            "weight": row.decimal("weight") if row.known("weight") else None,
            "attribution": as_attribution(row.known("attribution") or ""),
            "serious": row.flag("serious"),
        }
        if not name and not row.text("grade"):
            # The patient's own row, unless it shows that there was an event, of unknown grade.
            shows_an_event = event["serious"] or (self.is_export and not is_alone)
            if event["dlt"] is None and not shows_an_event:
                return []
            if event["dlt"] is not None and (names or self.has_forms):
                # A judgement of the patient as a whole.
                fields["dlt"] = event["dlt"] or fields.get("dlt", False)
                return []
        says_none = name_key(name or "none") in _NO_EVENT and not is_listed
        # "None" needs no grade, unless the row says that something did happen.
        happened = self.is_export or event["dlt"] or event.get("serious") or row.text("grade")
        if is_alone and says_none and (event["grade"] == 0 or (name and not happened)):
            return [event | {"toxicity": each, "grade": 0} for each in names] or [
                event | {"grade": 0}
            ]
        if not name and len(names) > 1:
            raise row.refuse("toxicity", "does not say which type the grade is")
        if name and names and as_number(name) is not None and not is_listed:
            raise row.refuse("toxicity", "is a code, not a name. Export the file with its labels")
        if name := name or next(iter(names), None):
            event["toxicity"] = as_listed(name, names) or as_listed(name.rstrip("."), names) or name
        return [event]

    def _is_dlt(self, event: dict[str, Any]) -> bool:
        limits = {toxicity.name: toxicity.dlt_grade for toxicity in self.design.toxicities}
        if event["dlt"] is not None:
            return event["dlt"]
        return (event["grade"] or 0) >= limits.get(event.get("toxicity", ""), DEFAULT_DLT_GRADE)

    def _remarks(self, patients: Sequence[Patient]) -> list[str]:
        names = set(self.design.toxicity_names)
        named = [{e.toxicity for e in patient.events if e.toxicity} for patient in patients]
        remarks = [
            f'"{name}" is not one of the design\'s types, and is kept as an unlisted toxicity.'
            for name in sorted(set().union(*named) - names)
            if names
        ]
        if self.is_long and any(names - of_patient for of_patient in named):
            remarks.append(
                "A toxicity with no row for a patient is unknown. If it means no toxicity, say so."
                + on_the_command_line("--unlisted-is-none")
            )
        if self.early_events:
            remarks.append(
                f"{rows_in_words(self.early_events)}: the event began before the first dose, but "
                "is counted. Remove it if it is not the drug's."
            )
        return remarks + _remarks_on_order([p for p in patients if p.counts], self.design)


def _remarks_on_order(patients: list[Patient], design: Design) -> list[str]:
    dated = [patient.start_date for patient in patients if patient.start_date]
    if dated != sorted(dated):
        remarks = ["The rows are not in order of date, so the dates give the order."]
        if undated := [patient.id for patient in patients if not patient.start_date]:
            remarks.append(f"With no date, {listed(undated[:12])} kept their place in the file.")
        return remarks

    # Many teams call a dose's patients "cohort 2" even when the trial has come back to that dose.
    main = [patient for patient in patients if not patient.backfill]
    if not main or (latest := in_order(main)[-1]).dose == main[-1].dose:
        return []
    labels = design.dose_labels
    return [
        f"The cohort numbers give the order, so the current dose is {labels[latest.dose - 1]}, "
        f"although the last patient listed had {labels[main[-1].dose - 1]}. If the numbers do not "
        "say which cohort came first, give start dates, or leave that column out."
    ]


def _status(row: Row, column: str, header: str) -> Status | None:
    text = row.required(column)
    answer = as_flag(text) if column == "evaluable" or "evaluab" in header.lower() else None
    if answer is not None:
        return Status.EVALUABLE if answer else Status.NOT_EVALUABLE
    if status := as_status(text):
        return status
    if text in ("-", "–", "—"):
        return None
    if not row.known(column):
        return Status.PENDING
    raise row.refuse(column, f"is not {listed(Status, 'or')}")
