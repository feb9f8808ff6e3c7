"""Pieces of page that every tab uses."""

from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd
from shiny import ui

from dosefind.errors import InputError, Question
from dosefind.reports.document import cell_text, step_of
from dosefind.tables.printed import STEPS, Table
from dosefind.web.widgets.forms import button, form, row, tick


def card(title: str, *children: ui.TagChild, help: str | None = None) -> ui.Tag:
    return ui.tags.section(ui.h2(title), help and explain(help), *children, class_="sheet")


def columns(*children: ui.TagChild) -> ui.Tag:
    return ui.div(*map(ui.div, children), class_="columns")


def folded(title: str, *children: ui.TagChild) -> ui.Tag:
    return ui.tags.details(ui.tags.summary(title), *children)


def explain(text: str) -> ui.Tag:
    return ui.p(text, class_="explain")


def bullets(items: Iterable[str]) -> ui.Tag:
    return ui.tags.ul(*map(ui.tags.li, items), class_="explain")


def notice(text: str, kind: str = "info") -> ui.Tag:
    return ui.div(text, class_=f"alert alert-{kind}", role="status")


def problems(error: InputError) -> ui.Tag:
    return ui.div(*map(ui.div, error.problems), class_="alert alert-danger", role="alert")


def question_form(id: str, question: Question) -> ui.Tag:
    """Its action is the option and the answer, joined by "="."""
    answers = [button(f"{question.option}={key}", text) for key, text in question.choices.items()]
    return form(id, notice(f"{question.asks}.", "warning"), row(*answers))


def dose_question(doubts: list[str]) -> ui.TagList | None:
    """For a form that would start or amend a trial with a list of doses that looks mistyped."""
    if not doubts:
        return None
    questions = [notice(doubt, "warning") for doubt in doubts]
    return ui.TagList(*questions, tick("doses_confirmed", "The doses are right as listed"))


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
    title = f"<caption>{escape(caption)}</caption>" * bool(caption)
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
