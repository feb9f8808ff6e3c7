"""Excel workbooks. Text is always written as text, whatever it begins with."""

import io
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from dosefind.designs.base import Design
from dosefind.designs.prose import rules_in_words
from dosefind.designs.registry import design_to_dict
from dosefind.errors import InputError
from dosefind.files.export import HELP_SHEET, needs_marking_as_text
from dosefind.files.patients import patient_template, patients_frame
from dosefind.files.scenarios import scenarios_frame
from dosefind.files.weights import weights_frame
from dosefind.patients.patient import Patient
from dosefind.record.audit import audit_trail
from dosefind.record.trial_record import TrialRecord
from dosefind.reports.committee import facts
from dosefind.reports.document import STEP_LEGEND
from dosefind.reports.status import status_of
from dosefind.reports.trial_tables import decisions_table, flags_table
from dosefind.simulation.studies.results import Simulation
from dosefind.tables.decision_table import decision_table, table_note
from dosefind.tables.pending import pending_table
from dosefind.version import __version__

_MOST_ROWS = 200_000
_WIDEST = 70  # characters


def workbook(sheets: Mapping[str, pd.DataFrame], *, first_column_is_text: bool = False) -> bytes:
    from openpyxl import Workbook  # slow to import, and seldom needed
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    if sum(map(len, sheets.values())) > _MOST_ROWS:
        raise InputError(f"A workbook holds at most {_MOST_ROWS:,} rows. Use CSV or JSON.")
    book, bold = Workbook(write_only=True), Font(name="Calibri", size=11, bold=True)
    # All to the left, or level 1 beside the label 0.7 mg would read as 10.7 mg.
    alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)

    def cell(sheet: Any, value: Any, font: Any = None) -> Any:
        if pd.isna(value):
            return None
        if pd.api.types.is_bool(value):
            value = "yes" if value else "no"
        made = WriteOnlyCell(sheet, value)
        made.alignment = alignment
        if isinstance(value, str):
            made.data_type = "s"
            if needs_marking_as_text(value):
                made.quotePrefix = True  # so that editing the cell does not make it a formula
        elif isinstance(value, float) and value != round(value, 4):
            made.number_format = "0.0000"
        if font:
            made.font = font
        return made

    for title, frame in sheets.items():
        sheet, rows = book.create_sheet(title), frame.to_numpy(dtype=object)
        sheet.freeze_panes = "A2"
        for at, name in enumerate(frame.columns):
            longest = max(
                len(f"{v:.6g}" if isinstance(v, float) else str(v)) for v in (name, *rows[:200, at])
            )
            sheet.column_dimensions[get_column_letter(at + 1)].width = min(
                max(longest + 2, 11), _WIDEST
            )
        if first_column_is_text:
            sheet.column_dimensions["A"].number_format = "@"  # keeps the zeros of 007
        sheet.append([cell(sheet, str(name), bold) for name in frame.columns])
        for number, row in enumerate(rows, 2):
            # Not every spreadsheet program makes a row tall enough for its wrapped text.
            longest = max((len(value) for value in row if isinstance(value, str)), default=0)
            if longest > _WIDEST - 2:
                sheet.row_dimensions[number].height = min(15 * (longest // (_WIDEST - 5) + 1), 409)
            sheet.append([cell(sheet, value) for value in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _notes(*sentences: str) -> pd.DataFrame:
    return pd.DataFrame({"Notes": [*sentences, f"Written by dosefind {__version__}."]})


def _settings(designs: Mapping[str, Design]) -> pd.DataFrame:
    rows = [
        (name, key, json.dumps(value, ensure_ascii=False).strip('"'))
        for name, design in designs.items()
        for key, value in design_to_dict(design).items()
    ]
    return pd.DataFrame(rows, columns=["Design", "Setting", "Value"])


def design_workbook(design: Design) -> bytes:
    rules = [sentence for sentences in rules_in_words(design).values() for sentence in sentences]
    sheets = {
        "Decision table": decision_table(design),
        "Rules": _notes(*rules, STEP_LEGEND, table_note(design)),
    }
    if design.steps_with_pending and not design.weighted:
        sheets = {"With patients pending": pending_table(design)} | sheets
    if design.weighted:
        sheets["Weights"] = weights_frame(design)
    return workbook(sheets | {"Design": _settings({design.label: design})})


def simulation_workbook(result: Simulation) -> bytes:
    sheets = {
        "Summary": result.summary,
        "By dose": result.by_dose,
        "Means": result.overall,
        "Differences": result.differences,
        "Scenarios": scenarios_frame(result.study.scenarios),
        "Designs": _settings({arm.name: arm.design for arm in result.study.arms}),
        "Notes": _notes(*result.conventions),
    }
    return workbook({title: frame for title, frame in sheets.items() if len(frame)})


def _with_cohorts(record: TrialRecord) -> list[Patient]:
    """After an amendment, a file could not work the cohorts out again from the cohort size."""
    replay = record.snapshot.replay
    if not replay.rulings.past.patients:
        return record.patients
    numbers = {p.id: n for n, cohort in enumerate(replay.cohorts, 1) for p in cohort.patients}
    closed = {p.id for cohort in replay.cohorts if not cohort.free_places for p in cohort.patients}
    return [
        p.replace(cohort=str(numbers[p.id]), cohort_closed=p.id in closed) if p.id in numbers else p
        for p in record.patients
    ]


def trial_workbook(name: str, record: TrialRecord) -> bytes:
    result = record.recommendation
    levels = [
        f"Level {level} is {label}." for level, label in enumerate(record.design.dose_labels, 1)
    ]
    return workbook(
        {
            "Patients": patients_frame(_with_cohorts(record)),
            "Estimates": result.by_dose,
            "Decisions": decisions_table(record),
            "Flagged": flags_table(record),
            "Audit trail": audit_trail(record),
            "Design": _settings({record.design.label: record.design}),
            "Notes": _notes(
                f"Trial: {name}",
                f"CTCAE version {record.ctcae_version}.",
                f"As of {record.as_of}. {result.reason}",
                *(f"{name}: {text}" for name, text in facts(record).items()),
                *(f"Warning: {text}" for text in status_of(record).warnings),
                *levels,
            ),
        }
    )


def patient_template_workbook(design: Design) -> bytes:
    help = _notes(
        "In order of enrolment, with study codes and never names.",
        f"Dose: one of {'; '.join(design.dose_labels)}.",
        "Grades: 0 to 5. A blank is unknown, never 0. DLT: yes or no.",
        "Status: evaluable (the default), pending, or not evaluable with a reason.",
        "Dates: such as 2026-03-04.",
    )
    return workbook(
        {"Patients": patient_template(design), HELP_SHEET: help}, first_column_is_text=True
    )
