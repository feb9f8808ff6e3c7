"""The settings form, made from the fields that a design declares."""

from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from shiny import ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.model import is_advanced
from dosefind.web.forms import box, choice, form, labelled, row
from dosefind.web.widgets import explain, folded

_INTERVAL_QUESTIONS = {
    "low": "Of 100 patients, fewer than how many with a DLT means that the dose is too low?",
    "high": "Of 100 patients, more than how many with a DLT means that it is too high?",
}


def _fields(design: Design) -> dict[str, FieldInfo]:
    fields = type(design).model_fields
    return {name: fields[name] for name in fields if name not in ("toxicities", "elicitation")}


def settings_form(design: Design) -> ui.Tag:
    def controls(advanced: bool) -> ui.Tag:
        fields = _fields(design).items()
        return row(*(_control(design, n, f) for n, f in fields if is_advanced(f) == advanced))

    note = explain(design.safer_than_published)
    more = folded("Advanced settings", controls(advanced=True), note)
    return form("settings", explain(design.when_to_use), controls(advanced=False), more, live=True)


def _control(design: Design, name: str, field: FieldInfo) -> ui.TagChild:
    value, title, help = getattr(design, name), field.title or name, field.description
    if name == "interval":
        ends = [100 * end for end in value] if value else [None, None]
        pairs = zip(_INTERVAL_QUESTIONS.items(), ends, strict=True)
        return [
            labelled(box(key, ask, end), "Empty means the default.") for (key, ask), end in pairs
        ]
    if name == "doses":
        text = value if isinstance(value, int) else "; ".join(value)
        return labelled(box(name, title, text, wide=True), f"{help} Separate labels with “;”.")
    if field.annotation is bool:
        return labelled(choice(name, title, {False: "No", True: "Yes"}, value), help)
    if get_origin(field.annotation) is Literal:
        options = {option: option.capitalize() for option in get_args(field.annotation)}
        return labelled(choice(name, title, options, value), help)
    return labelled(box(name, title, value), help)


def from_settings_form(design: Design, values: dict[str, str]) -> Design:
    changes: dict[str, Any] = {name: text.strip() or None for name, text in values.items()}
    if (doses := changes["doses"]) and not doses.isdecimal():
        changes["doses"] = doses.strip(";").split(";")
    if "low" in changes:
        ends = changes.pop("low"), changes.pop("high")
        try:
            changes["interval"] = [float(end) / 100 for end in ends] if any(ends) else None
        except (TypeError, ValueError):
            raise InputError("Of 100 patients: answer both with a number, or neither.") from None
    return design.replace(**changes)
