"""Forms whose fields reach the server together, as one input: `{action, values}` (see forms.js)."""

import json
import re
from collections.abc import Mapping
from datetime import date
from html import escape
from typing import Any

from shiny import module, ui

from dosefind.errors import InputError
from dosefind.files.cells import as_date, as_number


def form(id: str, *children: ui.TagChild, live: bool = False, draft: str | None = None) -> ui.Tag:
    """A live form is sent on every edit. A draft's typing survives a redraw or a reload."""
    return ui.div(*children, data_form=module.resolve_id(id), data_live=live, data_draft=draft)


def as_typed(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(as_typed, value))
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1 else f"{value:.6g}"
    return "" if value is None else str(value)


def box(
    name: str, label: str, value: Any = None, *, size: str = "narrow", **attributes: Any
) -> ui.Tag:
    defaults: dict[str, Any] = {
        "autocomplete": "off",
        "placeholder": " ",
        "data_shiny_no_bind_input": True,
    }
    return ui.tags.input(
        name=name,
        value=as_typed(value),
        aria_label=label,
        class_=f"form-control {size}",
        **defaults | attributes,
    )


def date_box(name: str, label: str, value: date | None = None) -> ui.Tag:
    return box(name, label, value, size="medium", placeholder="YYYY-MM-DD")


def text_area(name: str, label: str, rows: int = 4) -> ui.Tag:
    area = ui.tags.textarea(
        name=name,
        rows=rows,
        spellcheck="false",
        class_="form-control",
        data_shiny_no_bind_input=True,
    )
    return ui.tags.label(label, area, class_="area")


def hidden(name: str, value: Any) -> ui.Tag:
    return ui.tags.input(type="hidden", name=name, value=str(value))


def choice(name: str, label: str, options: Mapping[Any, Any], value: Any = None) -> ui.Tag:
    """An option whose text is itself a mapping is a group."""

    def items(options: Mapping[Any, Any]) -> list[ui.Tag]:
        return [
            ui.tags.optgroup(*items(text), label=str(key))
            if isinstance(text, Mapping)
            else ui.tags.option(text, value="" if key is None else str(key), selected=key == value)
            for key, text in options.items()
        ]

    return ui.tags.select(
        *items(options),
        name=name,
        aria_label=label,
        class_="form-select",
        data_shiny_no_bind_input=True,
    )


def keeping_only_edits(proposals: ui.Tag) -> ui.Tag:
    """For a form of proposals, which should follow the design until the user has chosen."""
    proposals.attrs["data-only-edits"] = ""
    return proposals


def choice_by_name(
    name: str,
    label: str,
    options: Mapping[Any, str],
    value: Any = None,
    *,
    names: Mapping[Any, str] | None = None,
) -> ui.Tag:
    """A menu whose options can change while its form is half typed. The draft holds the name of
    the choice, and goes back to "Choose…" if none has that name any more.

    An option's name is its text, unless `names` gives one that lasts longer.
    """
    menu = choice(name, label, {None: "Choose…", **options}, value)
    menu.attrs["data-names"] = json.dumps(names or options)
    return menu


def kept_with_unit(field: ui.Tag, unit: str) -> ui.Tag:
    """For a number whose unit can change while its form is half typed. It then comes back with
    the old unit after it, as "3 weeks", which is refused until it has been typed again."""
    field.attrs["data-unit"] = unit
    return field


def tick(name: str, label: str, value: bool = False) -> ui.Tag:
    mark = ui.tags.input(type="checkbox", name=name, checked=value, data_shiny_no_bind_input=True)
    return ui.tags.label(mark, " ", label, class_="tick")


def grade_picker(name: str, label: str, value: int | None = None, *, highest: int = 5) -> ui.HTML:
    """One field, which takes a digit or a click on a segment. Blank is unknown (see forms.js)."""
    shown = "" if value is None else value
    digits = "".join(f'<span class="g{grade}">{grade}</span>' for grade in range(highest + 1))
    return ui.HTML(
        f'<span class="grades"><input name="{escape(name)}" aria-label="{escape(label)}" '
        f'value="{shown}" inputmode="numeric" autocomplete="off" data-shiny-no-bind-input>'
        f'<span aria-hidden="true">{digits}</span></span>'
    )


def segments(label: str, options: Mapping[str, str], chosen: str | None) -> ui.Tag:
    """Buttons in a row, of which one is pressed. Each key is an action of the form."""
    buttons = (
        ui.tags.button(
            text, type="button", data_action=key, aria_pressed=str(key == chosen).lower()
        )
        for key, text in options.items()
    )
    return ui.div(*buttons, class_="segments", role="group", aria_label=label)


def labelled(control: ui.Tag, help: str | None = None) -> ui.Tag:
    label = ui.span(str(control.attrs["aria-label"]))
    return ui.tags.label(label, control, help and ui.tags.small(help), class_="field")


def button(action: str, label: ui.TagChild, *, primary: bool = False) -> ui.Tag:
    style = "btn-primary" if primary else "btn-outline-secondary"
    return ui.tags.button(label, type="button", data_action=action, class_=f"btn {style}")


def row(*children: ui.TagChild) -> ui.Tag:
    return ui.div(*children, class_="form-row")


def when(name: str, values: str, *children: ui.TagChild) -> ui.Tag:
    """Shown only while the form's field `name` has one of these values, separated by spaces.

    A space within a value is written as an underscore.
    """
    return ui.div(*children, data_when=name, data_is=values, hidden=True)


def with_decimal_point(text: str) -> str:
    """ "1,000" could be one or a thousand, so it keeps its comma, and is then refused."""
    return text if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text.strip()) else text.replace(",", ".")


def typed_choice(label: str, value: str) -> str:
    if not value:
        raise InputError(f"{label}: choose one.")
    return value


def typed_number(label: str, text: str) -> float:
    if (value := as_number(text)) is None or "," in with_decimal_point(text):
        raise InputError(f"{label}: give a plain number (got {text.strip()[:20] or 'nothing'}).")
    return value


def retyped_number(label: str, text: str, old: float | None) -> float | None:
    """A form shows `old` rounded, so it keeps all its digits unless it was retyped or cleared."""
    if text == as_typed(old):
        return old
    return typed_number(label, text) if text.strip() else None


def typed_whole(label: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}|[0-9]{1,3}(,[0-9]{3}){1,3}", text.strip()):
        raise InputError(f"{label}: give a whole number (got {text.strip()[:20] or 'nothing'}).")
    return int(text.replace(",", ""))


def typed_list(text: str) -> list[str]:
    """Separated by ";", so that an item can hold a space, as "Level 1" does; or else by spaces."""
    items = text.split(";") if ";" in text else re.split(r",?\s+", text)
    return [with_decimal_point(item.strip()) for item in items if item.strip()]


def typed_date(label: str, text: str) -> date | None:
    readings = {as_date(text, order) for order in ("dmy", "mdy", "ymd")} - {None}
    if text.strip() and len(readings) != 1:
        raise InputError(f'{label}: "{text[:20]}" is not one clear date. Write it as 2026-03-04.')
    return readings.pop() if readings else None
