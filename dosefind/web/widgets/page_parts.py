"""Pieces of page that every tab uses."""

from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd
from shiny import ui

from dosefind.errors import InputError, Question, without_flags
from dosefind.reports.document import cell_text, step_of
from dosefind.tables.printed import STEPS, Table
from dosefind.web.widgets.forms import button, form, row, tick
from dosefind.web.widgets.signs import icon


def card(
    title: ui.TagChild,
    *children: ui.TagChild,
    help: str | None = None,
    note: ui.TagChild = None,
    aside: ui.TagChild = None,
) -> ui.Tag:
    """`note` follows the title on its line, `aside` ends that line, and `help` is below it."""
    heading = ui.div(
        ui.h2(title),
        ui.tags.small(note) if note else None,
        ui.div(aside, class_="end") if aside else None,
        class_="heading",
    )
    return ui.tags.section(heading, help and explain(help), *children, class_="card sheet")


def with_sidebar(title: str, side: ui.TagChild, *main: ui.TagChild) -> ui.TagChild:
    """A whole tab. On a phone the sidebar comes after the rest."""
    sidebar = ui.sidebar(side, title=ui.h2(title), width=264, open="always", resizable=False)
    return ui.layout_sidebar(sidebar, *main, border=False, border_radius=False, fillable=False)


def menu(
    label: ui.TagChild,
    *items: ui.TagChild,
    style: str = "btn btn-outline-secondary",
    stays_open: bool = False,
) -> ui.Tag:
    """Each item is a link or a button with the class dropdown-item."""
    toggle = ui.tags.button(
        label,
        icon("down"),
        type="button",
        class_=style,
        data_bs_toggle="dropdown",
        data_bs_display="static",
        data_bs_auto_close="outside" if stays_open else None,
        aria_expanded="false",
    )
    return ui.div(toggle, ui.div(*items, class_="dropdown-menu"), class_="dropdown")


def dialog(title: str, *children: ui.TagChild) -> ui.Tag:
    heading = ui.h2(title, class_="modal-title", id="dialog-title")
    close = ui.modal_button("Close", class_="btn-outline-secondary")
    shown = ui.modal(heading, *children, footer=close, easy_close=True, fade=False, size="l")
    shown.attrs["aria-labelledby"] = "dialog-title"
    return shown


def tab_link(
    text: ui.TagChild, tab: str, panel: str | None = None, style: str | None = None
) -> ui.Tag:
    """Goes to another tab, or panel, of the same draft or trial. app.js gives it its address."""
    return ui.a(text, href="#", data_tab=tab, data_panel=panel, class_=style)


def read_only_if(is_locked: bool, *children: ui.TagChild) -> ui.TagChild:
    if is_locked:
        return ui.tags.fieldset(*children, disabled=True, class_="read-only")
    return ui.TagList(*children)


def columns(*children: ui.TagChild) -> ui.Tag:
    return ui.div(*map(ui.div, children), class_="columns")


def folded(title: str, *children: ui.TagChild) -> ui.Tag:
    return ui.tags.details(ui.tags.summary(title), *children)


def slow_output(id: str) -> ui.Tag:
    """Says that it is being worked out, until it is drawn. Not for one that is often empty."""
    return ui.output_ui(id, class_="slow")


def explain(text: str) -> ui.Tag:
    return ui.p(text, class_="explain")


def bullets(items: Iterable[str]) -> ui.Tag:
    return ui.tags.ul(*(ui.tags.li(without_flags(item)) for item in items), class_="explain")


def notice(text: str, kind: str = "info") -> ui.Tag:
    return ui.div(without_flags(text), class_=f"alert alert-{kind}", role="status")


def problems(error: InputError) -> ui.Tag:
    texts = [f"{error.asks}."] if isinstance(error, Question) else error.problems
    lines = (ui.div(without_flags(text)) for text in texts)
    return ui.div(*lines, class_="alert alert-danger", role="alert")


def question_form(id: str, question: Question) -> ui.Tag:
    """Its action is the option and the answer, joined by "="."""
    answers = [button(f"{question.option}={key}", text) for key, text in question.choices.items()]
    return form(id, notice(f"{question.asks}.", "warning"), row(*answers))


def dose_question(doubts: list[str]) -> ui.TagList | None:
    """For a form that would start or amend a trial with doses, or their settings, in doubt."""
    if not doubts:
        return None
    questions = [notice(doubt, "warning") for doubt in doubts]
    return ui.TagList(*questions, tick("doses_confirmed", "These are right as listed"))


def download_button(id: str, label: str, *, primary: bool = False) -> ui.Tag:
    return ui.download_button(
        id, label, class_="btn-primary" if primary else "btn-outline-secondary"
    )


def file_input(id: str, label: str) -> ui.Tag:
    return ui.div(ui.input_file(id, label, button_label="Choose…"), class_="upload")


def step_badge(step: str) -> str:
    return f'<span class="step step-{step}" title="{STEPS[step]}">{step}</span>'


def step_legend() -> ui.Tag:
    keys = (f"<span>{step_badge(step)} {word}</span> " for step, word in STEPS.items())
    return ui.p(ui.HTML("".join(keys)), class_="legend")


def html_table(header: Iterable[Any], rows: Iterable[Iterable[Any]], caption: str = "") -> ui.Tag:
    """Built as one string, which is many times quicker than a tag for each cell."""

    def html(value: Any) -> str:
        return (
            str(value)
            if isinstance(value, ui.Tag | ui.TagList | ui.HTML)
            else escape(cell_text(value))
        )

    head = "".join(f'<th scope="col">{html(name)}</th>' for name in header)
    body = "".join(
        f"<tr>{''.join(f'<td>{html(cell)}</td>' for cell in cells)}</tr>" for cells in rows
    )
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    table = (
        '<table class="table table-sm '
        f'caption-top">{title}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )
    # A table that scrolls must be within reach of the keyboard. One with fields already is.
    return ui.div(
        ui.HTML(table),
        class_="table-responsive",
        tabindex=None if "<input" in body or "<select" in body else "0",
    )


def data_table(frame: pd.DataFrame, caption: str = "", *, of_steps: bool = False) -> ui.Tag:
    def shown(value: Any) -> Any:
        step = isinstance(value, str) and step_of(Table(caption, frame, of_steps), value)
        return ui.HTML(step_badge(step) + escape(value.removeprefix(step))) if step else value

    return html_table(
        frame.columns, (map(shown, cells) for cells in frame.to_numpy(dtype=object)), caption
    )
