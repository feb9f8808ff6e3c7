"""The fields that the forms for patients share, and reading what was typed."""

import json
from collections.abc import Sequence
from typing import Any

from shiny import ui

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.files.cells import as_grade
from dosefind.patients.patient import Attribution, Patient, Status
from dosefind.record.entries import JUST_AMENDED
from dosefind.web.widgets.forms import (
    box,
    button,
    choice,
    choice_by_name,
    date_box,
    grade_picker,
    hidden,
    kept_with_unit,
    labelled,
    tick,
    typed_choice,
    typed_date,
    typed_number,
    when,
)
from dosefind.web.widgets.page_parts import explain
from dosefind.web.widgets.reactions import Values

STATUSES = {status: status.capitalize() for status in Status if status is not Status.VOID}
ATTRIBUTIONS = {None: "Not given"} | {word: word.capitalize() for word in Attribution}
SERIOUS = {None: "Not given", False: "No", True: "Yes"}
RESPONSES = {None: "Not known", False: "No", True: "Yes"}
DLT_ANSWERS = {"True": True, "False": False}


def dlt_choice(name: str, label: str, by_grade: bool, value: bool | None = None) -> ui.Tag:
    return choice(
        name, label, {None: "By grade" if by_grade else "Unknown", False: "No", True: "Yes"}, value
    )


def response_choice(name: str, label: str, old: Patient | None) -> ui.Tag:
    return choice(name, label, RESPONSES, (old.has_responded or old.response) if old else None)


def typed_response(values: Values, suffix: str, old: Patient | None = None) -> dict[str, Any]:
    """Only what has changed. A response that is taken back takes its date with it."""
    if f"response{suffix}" not in values:
        return {}
    answer = DLT_ANSWERS.get(values[f"response{suffix}"])
    if old and answer == (old.has_responded or old.response):
        return {}
    return {"response": answer, "response_date": None}


def dlt_in_words(patient: Patient) -> str:
    return {True: "a DLT", False: "no DLT", None: "no outcome entered"}[patient.dlt]


def dose_choice(design: Design, level: int | None) -> ui.Tag:
    doses = dict(enumerate(design.dose_labels, 1))
    return labelled(choice_by_name("dose", "Dose received", doses, level))


def follow_up_box(design: Design, name: str, label: str, old: Patient | None) -> ui.Tag:
    return kept_with_unit(box(name, label, old.followup if old else None), design.time_unit)


def names_in(design: Design) -> str:
    return json.dumps([design.dose_labels, design.toxicity_names, design.time_unit])


def check_form_is_current(design: Design, values: Values) -> None:
    """A form can be sent just before an amendment redraws it."""
    if values["drawn_for"] != names_in(design):
        raise InputError(JUST_AMENDED)


def titled(title: str, control: ui.TagChild, *, rare: bool = False, note: str = "") -> ui.Tag:
    """A rare field stays out of view until it is wanted or filled. The control has its own name."""
    return ui.div(
        ui.span(title, ui.tags.small(note) if note else None, aria_hidden="true"),
        control,
        class_="titled more" if rare else "titled",
    )


def patient_row(*fields: ui.TagChild) -> ui.Tag:
    return ui.div(*fields, class_="patient-row")


def outcome_fields(
    design: Design, key: str, who: str, old: Patient | None, grades: Sequence[int | None]
) -> list[ui.TagChild]:
    """Of a new patient, or of an `old` one who is being followed up."""
    scored, timed = design.endpoint is Endpoint.SCORE, bool(design.window)
    by_grade = bool(design.toxicities) or scored
    pickers = [
        titled(
            name,
            grade_picker(f"grade{key} {name}", f"{who} {name}", grade),
            note="" if grade is None else f" was {grade}",
        )
        for name, grade in zip(design.toxicity_names, grades, strict=True)
    ]
    status = choice(f"status{key}", f"{who} status", STATUSES, old.status if old else None)
    why = box(f"why{key}", f"{who} reason", old and old.status_reason, size="wide")
    dlt = dlt_choice(f"dlt{key}", f"{who} DLT", by_grade, old.dlt if old else None)
    events = box(f"events{key}", f"{who} other events", size="wide")
    onset = date_box(f"onset{key}", f"{who} DLT date", old.dlt_date if old else None)
    followed = follow_up_box(design, f"followup{key}", f"{who} follow-up", old)
    response = response_choice(f"response{key}", f"{who} response", old)
    is_dated = bool(old and old.start_date)
    return [
        *pickers,
        titled("DLT", dlt),
        titled("Status", status),
        when(f"status{key}", "not_evaluable", titled("Why not evaluable", why)),
        titled("Response", response, rare=not old) if design.backfilling else None,
        titled("Other events", events, rare=not scored),
        titled("DLT date", onset, rare=not design.treats_on_arrival),
        titled(f"Or {design.time_unit} followed", followed, rare=not design.treats_on_arrival)
        if timed and not is_dated
        else None,
    ]


def closing_fields(design: Design, asks: frozenset[str], *extra: ui.TagChild) -> ui.TagList:
    """What follows the patients' rows. The drawer's own buttons press the hidden ones here."""
    scored = design.endpoint is Endpoint.SCORE
    events = "Write other events as “Rash 2; Nausea 3 DLT serious possible”."
    if scored:
        events += " Add “weight 0.5” to count one for less. “0” says that there was none."
    keys = ui.tags.small(
        ui.HTML(
            "<kbd>0</kbd>–<kbd>5</kbd> set and move on <kbd>Tab</kbd> skip <kbd>Del</kbd> unknown"
        ),
        class_="end if-room",
    )
    responses = "responses, " if design.backfilling else ""
    death = tick("confirms_death", "Grade 5 is a death, and suspends the trial. I confirm it.")
    limits = "; ".join(f"{t.name} from grade {t.dlt_grade}" for t in design.toxicities)
    grading = f"Give each worst grade. A blank is unknown, never 0. DLT by grade: {limits}."
    return ui.TagList(
        ui.div(
            *extra,
            tick("more", f"Show {responses}sites, dates and other events"),
            keys if design.toxicities else None,
            class_="line",
        ),
        explain(grading) if design.toxicities else None,
        explain(events).add_class("" if scored else "more"),
        death.add_class(
            "alert alert-danger death asked" if "death" in asks else "alert alert-danger death"
        ),
        ui.div(button("save", "Save"), button("clear", "Clear"), hidden=True),
        hidden("drawn_for", names_in(design)).add_class("no-draft"),
    )


def typed_grade(place: str, text: str) -> int | None:
    if text.strip() and as_grade(text) is None:
        raise InputError(f'{place}: "{text[:20]}" is not a grade from 0 to 5.')
    return as_grade(text)


def typed_dose(values: Values) -> str:
    return typed_choice("Dose received", values["dose"])


def typed_patient(values: Values, suffix: str = "") -> dict[str, Any]:
    """All but the events."""

    def text(name: str) -> str:
        return values.get(name + suffix, "").strip()

    if not text("id"):
        raise InputError("Study code: a value is needed.")
    return {
        "id": text("id"),
        "dose": typed_dose(values),
        "backfill": values["backfill"],
        "dlt": DLT_ANSWERS.get(text("dlt")),
        "status": text("status"),
        "status_reason": text("why"),
        "site": text("site") or None,
        "start_date": typed_date("Start date", text("start")),
        "dlt_date": typed_date("DLT date", text("onset")),
        "followup": typed_number("Follow-up", text("followup")) if text("followup") else None,
    }
