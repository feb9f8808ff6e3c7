"""Entering new patients."""

import json
import re
from functools import lru_cache

from shiny import ui

from dosefind.conduct.answer import Decision
from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.files.rows import Problems
from dosefind.limits import MAX_COHORT_SIZE
from dosefind.patients.assessment import as_saved
from dosefind.patients.follow_up import today
from dosefind.patients.patient import Patient, Status
from dosefind.record import entries
from dosefind.record.orders import dose_by_order
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.reports.status import backfill_dose, expected_dose
from dosefind.web.conduct import patient_fields as fields
from dosefind.web.conduct.typed_events import typed_events
from dosefind.web.widgets.forms import (
    box,
    button,
    date_box,
    form,
    labelled,
    row,
    tick,
    when,
)
from dosefind.web.widgets.page_parts import notice
from dosefind.web.widgets.reactions import Values
from dosefind.web.widgets.signs import icon
from dosefind.wording import capitalised, listed


def already_saved(record: TrialRecord, patients: list[Patient]) -> bool:
    """After a dropped connection, the same cohort can come a second time."""
    saved = {patient.id: patient.replace(cohort=None) for patient in record.patients}
    return bool(patients) and all(
        saved.get(patient.id) in (patient, as_saved(record.design, patient, today()))
        for patient in patients
    )


def saved_in_words(record: TrialRecord, patients: list[Patient], repeated: bool) -> str:
    words = f"{'Already saved' if repeated else 'Saved'}: {listed(p.id for p in patients)}."
    early = [p.id for p in patients if as_saved(record.design, p, today()) != p]
    if early:
        words += (
            f" The window has not ended for {listed(early)}, so the grades stay pending until they "
            "are confirmed as final."
        )
    return words


def changes(record: TrialRecord, values: Values) -> list[Change]:
    patients = typed_cohort(record, values)
    if values.get("one_cohort"):
        label = f"entry {len(record.events) + 1}"
        patients = [patient.replace(cohort=label) for patient in patients]
    return [entries.addition(record, patients, values["reason"])]


def _reason_field(record: TrialRecord, asks_reason: bool) -> ui.TagChild:
    """In view only when it is needed: during a suspension, or at a barred dose."""
    field = labelled(box("reason", "Reason for enrolling", size="widest"))
    flagged = "Enter patients only if they were in fact treated. They will be flagged."
    if record.recommendation.decision is Decision.SUSPEND:
        return [notice(f"The trial is suspended. {flagged}", "warning"), field]
    check, barred, ordered = record.snapshot.replay.last_check(), [], dose_by_order(record)
    notices: list[ui.TagChild] = []
    for dose in range(record.design.dose_count):
        if dose + 1 != ordered and (bar := check.bar(dose)):
            barred.append(str(dose + 1))
            notices.append(
                when("dose", barred[-1], notice(f"{capitalised(str(bar))}. {flagged}", "warning"))
            )
    return [notices, field if asks_reason else when("dose", " ".join(barred) or "none", field)]


def _if_another_dose(record: TrialRecord) -> ui.Tag:
    """A half-typed cohort keeps its dose, which a later decision may have left behind."""
    labels, expected = record.design.dose_labels, expected_dose(record)
    others = " ".join(str(level) for level in range(1, len(labels) + 1) if level != expected)
    said = (
        f"The next cohort's dose is {labels[expected - 1]}."
        if expected
        else "No dose is set for a next cohort now."
    )
    warning = notice(f"{said} Check that these patients received the one above.", "warning")
    return when("dose", others, warning).add_class("unless-backfill")


@lru_cache(64)
def _rows(design_as_json: str, count: int) -> ui.HTML:
    """Every open page of a trial draws these again after each save."""
    design = design_from_dict(json.loads(design_as_json))
    return ui.HTML("".join(str(_row(design, number)) for number in range(1, count + 1)))


def _row(design: Design, number: int) -> ui.Tag:
    who, blank = f"Patient {number}", [None] * len(design.toxicities)
    code = box(f"id{number}", f"{who} code", size="code", data_stop=True)
    start = date_box(f"start{number}", f"{who} start date")
    site = box(f"site{number}", f"{who} site", size="medium")
    return fields.patient_row(
        fields.titled("Study code", code),
        fields.titled("Start date", start, rare=not design.window),
        *fields.outcome_fields(design, str(number), who, None, blank),
        fields.titled("Site", site, rare=True),
    )


def cohort_form(record: TrialRecord, rows: int, draft: str, asks: frozenset[str]) -> ui.Tag:
    design, backfill = record.design, backfill_dose(record)
    one_cohort = tick("one_cohort", "These patients are one cohort")
    return form(
        "new",
        row(
            fields.dose_choice(design, backfill or expected_dose(record)),
            tick("backfill", "Backfill: extra patients at a lower dose", bool(backfill)),
            one_cohort if rows > design.cohort_size else None,
            ui.tags.small("Use study codes, never names.", class_="end tick"),
        ),
        _if_another_dose(record),
        _reason_field(record, "reason" in asks),
        _rows(json.dumps(design_to_dict(design)), rows),
        fields.closing_fields(
            design, asks, button("row", [icon("plus"), "Add a row"]).add_class("quiet")
        ),
        live=True,
        draft=draft,
    )


def typed_cohort(record: TrialRecord, values: Values) -> list[Patient]:
    fields.check_form_is_current(record.design, values)
    fields.typed_dose(values)  # it is the whole cohort's, so is refused once and not for each row
    design, patients, problems = record.design, [], Problems()
    for i in (i for i in range(1, MAX_COHORT_SIZE + 1) if f"id{i}" in values):
        typed = [text for name, text in values.items() if re.fullmatch(rf"[a-z]+{i}( .*)?", name)]
        if not any(text.strip() for text in typed if text != Status.EVALUABLE):
            continue
        with problems.noted(f"Row {i}, "):
            events = [
                {"toxicity": n, "grade": fields.typed_grade(n, values[f"grade{i} {n}"])}
                for n in design.toxicity_names
            ]
            events += typed_events(design, values[f"events{i}"])
            outcome = fields.typed_response(values, str(i)) | {"events": events}
            patients.append(Patient.parse(fields.typed_patient(values, str(i)) | outcome))
    problems.raise_any()
    return patients
