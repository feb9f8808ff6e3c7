"""Forms whose fields reach the server together, as one input: `{action, values}` (see app.js)."""

from collections.abc import Mapping
from typing import Any

from shiny import module, ui


def form(id: str, *children: ui.TagChild, live: bool = False, draft: str | None = None) -> ui.Tag:
    """A live form is sent on every edit. A draft's typing survives a redraw or a reload."""
    return ui.div(*children, data_form=module.resolve_id(id), data_live=live, data_draft=draft)


def box(name: str, label: str, value: Any = None, *, wide: bool = False) -> ui.Tag:
    shown = "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
    size = "wide" if wide else "narrow"
    return ui.tags.input(
        name=name, value=shown, aria_label=label, autocomplete="off", class_=f"form-control {size}"
    )


def choice(name: str, label: str, options: Mapping[Any, str], value: Any = None) -> ui.Tag:
    items = [
        ui.tags.option(text, value=str(key), selected=key == value) for key, text in options.items()
    ]
    return ui.tags.select(
        *items, name=name, aria_label=label, class_="form-select", data_shiny_no_bind_input=True
    )


def tick(name: str, label: str, value: bool = False) -> ui.Tag:
    mark = ui.tags.input(type="checkbox", name=name, checked=value, data_shiny_no_bind_input=True)
    return ui.tags.label(mark, " ", label, class_="tick")


def labelled(control: ui.Tag, help: str | None = None) -> ui.Tag:
    label = ui.span(str(control.attrs["aria-label"]))
    return ui.tags.label(label, control, help and ui.tags.small(help), class_="field")


def button(action: str, label: str, *, primary: bool = False) -> ui.Tag:
    style = "btn-primary" if primary else "btn-outline-secondary"
    return ui.tags.button(label, type="button", data_action=action, class_=f"btn {style}")


def row(*children: ui.TagChild) -> ui.Tag:
    return ui.div(*children, class_="form-row")
