"""Bringing the grades of pending patients up to date."""

from shiny import ui

from dosefind.designs.base import Endpoint
from dosefind.files.rows import Problems
from dosefind.patients.patient import Patient
from dosefind.record.entries import check_unchanged
from dosefind.record.follow_ups import follow_up, with_worst_grades, worst_grades
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.reports.overview import PatientLine, patient_lines
from dosefind.web.conduct import patient_fields as fields
from dosefind.web.conduct.typed_events import typed_events
from dosefind.web.widgets.forms import (
    as_typed,
    box,
    form,
    hidden,
    labelled,
    retyped_number,
    typed_date,
)
from dosefind.web.widgets.page_parts import explain
from dosefind.web.widgets.reactions import Values


def _key(record: TrialRecord, patient: Patient) -> str:
    """With the entry that last changed the patient, so that older typing is not laid over it."""
    position = record.position_of(patient.id)
    return f"{position}_{record.last_changed[position]}"


def _row(record: TrialRecord, line: PatientLine) -> ui.Tag:
    design, patient = record.design, record.entered[record.position_of(line.patient.id)]
    key, who = _key(record, patient), f"Patient {patient.id}"
    about = f"{design.dose_labels[patient.dose - 1]} · {line.state}"
    return fields.patient_row(
        ui.div(ui.tags.b(patient.id), ui.tags.small(about), class_="who"),
        *fields.outcome_fields(design, key, who, patient, worst_grades(design, patient)),
    )


def pending_form(record: TrialRecord, draft: str, asks: frozenset[str]) -> ui.Tag:
    if not (pending := [line for line in patient_lines(record) if line.is_pending]):
        return explain("No patient is pending. To correct an earlier entry, go to Patients.")
    reason = labelled(box("reason", "Reason for this change", size="widest"))
    what = "outcome is" if record.design.endpoint is Endpoint.DLT else "grades are"
    return form(
        "pending",
        explain(f"Make a patient Evaluable once their window has ended and their {what} final."),
        *(_row(record, line) for line in pending),
        fields.closing_fields(record.design, asks),
        reason if "reason" in asks else hidden("reason", ""),
        live=True,
        draft=draft,
    )


def _typed(record: TrialRecord, old: Patient, key: str, values: Values) -> Patient:
    design = record.design

    def text(name: str) -> str:
        return str(values[name + key]).strip()

    grades = [fields.typed_grade(n, values[f"grade{key} {n}"]) for n in design.toxicity_names]
    patient = with_worst_grades(design, old, grades)
    followed = values.get(f"followup{key}", as_typed(old.followup))
    changed: Values = {
        "events": [*patient.events, *typed_events(design, text("events"))],
        "dlt": fields.DLT_ANSWERS.get(text("dlt")),
        "status": text("status"),
        "status_reason": text("why"),
        "dlt_date": typed_date("DLT date", text("onset")),
        "followup": retyped_number("Follow-up", followed, old.followup),
    }
    return patient.replace(**changed | fields.typed_response(values, key, old))


def changes(record: TrialRecord, values: Values) -> list[Change]:
    fields.check_form_is_current(record.design, values)
    updated, problems = {}, Problems()
    for key in (name.removeprefix("status") for name in values if name.startswith("status")):
        position, last_changed = map(int, key.split("_"))
        check_unchanged(record, position, last_changed)
        old = record.entered[position]
        with problems.noted(f"Patient {old.id}, "):
            updated[position] = _typed(record, old, key, values)
    problems.raise_any()
    return follow_up(record, updated, values["reason"])
