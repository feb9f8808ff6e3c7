"""Reading the box of other events, such as "Rash 2; Nausea 3 DLT serious possible"."""

import re
from typing import Any

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.limits import MAX_EVENTS_PER_PATIENT, MAX_NAME_LENGTH
from dosefind.patients.patient import Attribution
from dosefind.toxicity.types import as_listed
from dosefind.web.widgets.forms import typed_number

_LONGEST_EVENT = MAX_NAME_LENGTH + 100  # room for the grade and every mark
_MARK = (
    r" (?:(?:no )?(?P<dlt>dlt)|(?:not )?(?P<serious>serious)|weight (?P<weight>[\d.,]+)"
    rf"|(?P<attribution>{'|'.join(Attribution)}))\b"
)
# The grade is a word of its own: "Vomiting" does not end in "G", nor "CD4" in a grade.
_GRADE = r"(?<![^ :])(?:(?:grade|gr\.?|g) ?)?(?P<grade>[0-5])"
_EVENT = re.compile(rf"(?P<name>.*?){_GRADE}(?P<marks>(?:{_MARK})*)", re.IGNORECASE)
# As in "Sepsis 5, Rash", "Sepsis5, Rash" and "Sepsis V, Rash"; but not in "Type 1 diabetes".
_GRADE_IN_A_NAME = re.compile(
    r"(?<![\w.])(?<!type )(?<!\w-)(?:grade|gr|g)?[0-5]\b|(?:[0-5]|\b[iv]{1,3}) ?,", re.IGNORECASE
)


def typed_events(design: Design, text: str) -> list[dict[str, Any]]:
    parts = [" ".join(part.split()) for part in text.split(";") if part.strip()]
    if len(parts) > MAX_EVENTS_PER_PATIENT:
        raise InputError(f"other events: a patient can have at most {MAX_EVENTS_PER_PATIENT}.")
    return [_event(design, part) for part in parts]


def typed_toxicity(design: Design, text: str) -> str | None:
    """In the design's own spelling, where it lists the type."""
    names = design.toxicity_names
    only = names[0] if len(names) == 1 else None
    return as_listed(text, names) or text.strip() or only


def _event(design: Design, text: str) -> dict[str, Any]:
    if len(text) > _LONGEST_EVENT:
        raise _refused(text, "is too long for one event. Put “;” between events.")
    if not (match := _EVENT.fullmatch(text)):
        raise _refused(text, "must be a name, a space and a grade from 0 to 5, such as “Rash 2”.")
    name = typed_toxicity(design, match["name"].rstrip(" :,=-–—"))
    if name and name not in design.toxicity_names and _GRADE_IN_A_NAME.search(name):
        raise _refused(
            text,
            "seems to hold more than one grade. Put “;” between events, and spell out a number "
            "that is part of a name.",
        )
    return {"toxicity": name, "grade": match["grade"]} | _marks(text, match["marks"].lower())


def _marks(text: str, marks: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for mark in re.finditer(_MARK, marks):
        kind = str(mark.lastgroup)
        if kind in found:
            raise _refused(text, f"answers “{'DLT' if kind == 'dlt' else kind}” twice.")
        if kind == "weight":
            found[kind] = typed_number("weight", mark[kind])
        elif kind == "attribution":
            found[kind] = mark[kind]
        else:
            found[kind] = not mark[0].startswith((" no ", " not "))
    return found


def _refused(text: str, why: str) -> InputError:
    shown = text if len(text) <= 60 else f"{text[:60]}…"
    return InputError(f"other events: “{shown}” {why}")
