"""The fields that the cohort form and the correction form share, and reading what was typed."""

from typing import Any

from shiny import ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.cells import as_grade
from dosefind.patients.patient import Attribution, Patient, Status
from dosefind.toxicity.types import name_key
from dosefind.web.widgets.forms import choice, labelled, typed_date, typed_number
from dosefind.web.widgets.reactions import Values

STATUSES = {status: status.capitalize() for status in Status if status is not Status.VOID}
ATTRIBUTIONS = {None: "Not given"} | {word: word.capitalize() for word in Attribution}
SERIOUS = {None: "Not given", False: "No", True: "Yes"}
DLT_ANSWERS = {"True": True, "False": False}


def dlt_choice(name: str, label: str, by_grade: bool, value: bool | None = None) -> ui.Tag:
    return choice(
        name, label, {None: "By grade" if by_grade else "Unknown", False: "No", True: "Yes"}, value
    )


def dlt_in_words(patient: Patient) -> str:
    return {True: "a DLT", False: "no DLT", None: "no outcome entered"}[patient.dlt]


def dose_choice(design: Design, level: int | None) -> ui.Tag:
    levels = {None: "Choose…"} | dict(enumerate(design.dose_labels, 1))
    return labelled(choice("dose", "Dose received", levels, level))


def typed_grade(place: str, text: str) -> int | None:
    if text.strip() and as_grade(text) is None:
        raise InputError(f'{place}: "{text[:20]}" is not a grade from 0 to 5.')
    return as_grade(text)


def typed_toxicity(design: Design, text: str) -> str | None:
    """In the design's own spelling, where it lists the type."""
    listed = {name_key(name): name for name in design.toxicity_names}
    only = design.toxicity_names[0] if len(listed) == 1 else None
    return listed.get(name_key(text), text.strip() or only)


def typed_patient(values: Values, suffix: str = "") -> dict[str, Any]:
    """All but the events."""

    def text(name: str) -> str:
        return values.get(name + suffix, "").strip()

    if not text("id"):
        raise InputError("Study code: a value is needed.")
    if not values["dose"]:
        raise InputError("Dose received: choose one.")
    return {
        "id": text("id"),
        "dose": values["dose"],
        "backfill": values["backfill"],
        "dlt": DLT_ANSWERS.get(text("dlt")),
        "status": text("status"),
        "status_reason": text("why"),
        "site": text("site") or None,
        "start_date": typed_date("Start date", text("start")),
        "dlt_date": typed_date("DLT date", text("onset")),
        "followup": typed_number("Follow-up", text("followup")) if text("followup") else None,
    }
