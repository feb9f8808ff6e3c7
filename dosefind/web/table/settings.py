"""The settings form, made from the fields that a design declares."""

from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from shiny import ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.validated import is_advanced
from dosefind.web.widgets.forms import (
    as_typed,
    box,
    button,
    choice,
    form,
    labelled,
    row,
    typed_list,
    typed_number,
    with_decimal_point,
)
from dosefind.web.widgets.page_parts import explain, folded
from dosefind.wording import capitalised

_INTERVAL_QUESTIONS = {
    "low": "Of 100 patients, fewer than how many with a DLT means that the dose is too low?",
    "high": "Of 100 patients, more than how many with a DLT means that it is too high?",
}


def _fields(design: Design) -> dict[str, FieldInfo]:
    left_out = {"toxicities", *design.fixed}
    return {
        name: f for name, f in type(design).model_fields.items() if f.title and name not in left_out
    }


def _kinds(field: FieldInfo) -> dict[Any, tuple[Any, ...]]:
    """What the field, or any side of its union, is made of, with the arguments of each."""
    return {
        get_origin(kind): get_args(kind) for kind in (*get_args(field.annotation), field.annotation)
    }


def settings_form(design: Design, draft: str) -> ui.Tag:
    def controls(advanced: bool) -> ui.Tag:
        fields = _fields(design).items()
        return row(*(_control(design, n, f) for n, f in fields if is_advanced(f) == advanced))

    presets = [button(f"preset {name}", f"Use the {name} settings") for name in design.presets]
    safer = presets and [
        explain(design.safer_than_published),
        row(*presets, button("preset", "Use the safe defaults")),
    ]
    more = folded("Advanced settings", controls(advanced=True))
    return form("settings", controls(advanced=False), more, safer, live=True, draft=draft)


def _control(design: Design, name: str, field: FieldInfo) -> ui.TagChild:
    value, title, help = getattr(design, name), field.title or name, field.description
    if name == "interval":
        ends = [100 * end for end in value] if value else [None, None]
        pairs = zip(_INTERVAL_QUESTIONS.items(), ends, strict=True)
        return [
            labelled(box(key, ask, end), "Empty means the default.") for (key, ask), end in pairs
        ]
    if name == "doses":
        return labelled(box(name, title, value, size="widest"), f"{help} Separate labels with “;”.")
    if field.annotation is bool:
        return labelled(choice(name, title, {False: "No", True: "Yes"}, value), help)
    if words := _kinds(field).get(Literal):
        options: dict[Any, str] = {None: "Not set"} if field.default is None else {}
        options |= {word: capitalised(word.replace("_", " ")) for word in words}
        return labelled(choice(name, title, options, value), help)
    if tuple in _kinds(field):
        return labelled(box(name, title, value, size="wide"), f"{help} Separate numbers with “;”.")
    return labelled(box(name, title, value), help)


def from_settings_form(design: Design, action: str, values: dict[str, str]) -> Design:
    changes = (
        _preset(design, action.removeprefix("preset").strip())
        if action != "edit"
        else _typed(design, values)
    )
    try:
        return design.replace(**changes)
    except InputError as error:
        titles = {name: field.title for name, field in _fields(design).items()}
        named = (problem.replace(",", ":", 1).partition(":")[0] for problem in error.problems)
        raise InputError(
            *(
                p.replace(n, titles.get(n) or n, 1)
                for p, n in zip(error.problems, named, strict=True)
            )
        ) from None


def _preset(design: Design, name: str) -> dict[str, Any]:
    """The trial keeps its own size and target. With no name, the defaults come back."""
    presets, fields = design.all_presets(), type(design).model_fields
    defaults = {key: fields[key].default for preset in presets.values() for key in preset}
    starting = design.starting_settings(design.target_dlt_rate)
    settings = presets[name] if name else {k: starting.get(k, v) for k, v in defaults.items()}
    return {key: value for key, value in settings.items() if key not in ("sample_size", "target")}


def _typed(design: Design, values: dict[str, str]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for name, field in _fields(design).items():
        text = values.get(name, "").strip()
        # A number that is shown rounded, and was not retyped, keeps all its digits.
        if name == "interval" or text == as_typed(getattr(design, name)):
            continue
        if name == "doses":
            changes[name] = (
                text if text.isdecimal() else text.strip(";").split(";") if text else None
            )
        else:
            changes[name] = (
                typed_list(text) if tuple in _kinds(field) else with_decimal_point(text)
            ) or None
    if "low" in values:
        ends = [values[key].strip() for key in _INTERVAL_QUESTIONS]
        if any(ends) and not all(ends):
            raise InputError("Of 100 patients: answer both with a number, or neither.")
        if ends != [as_typed(100 * end) for end in getattr(design, "interval", None) or ()]:
            changes["interval"] = [
                typed_number("Of 100 patients", end) / 100 for end in ends if end
            ] or None
    return changes
