"""Pieces of page that every tab uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from shiny import reactive, ui

from dosefind.errors import InputError
from dosefind.files.source import read_path

STEPS = {"E": "escalate", "S": "stay", "D": "de-escalate", "DU": "de-escalate and exclude the dose"}


def card(title: str, *children: ui.TagChild, help: str | None = None) -> ui.Tag:
    return ui.tags.section(ui.h2(title), help and explain(help), *children, class_="sheet")


def folded(title: str, *children: ui.TagChild) -> ui.Tag:
    return ui.tags.details(ui.tags.summary(title), *children)


def explain(text: str) -> ui.Tag:
    return ui.p(text, class_="explain")


def notice(text: str, kind: str = "info") -> ui.Tag:
    return ui.div(text, class_=f"alert alert-{kind}", role="status")


def problems(error: InputError | None) -> ui.Tag | None:
    if error is None:
        return None
    return ui.div(*map(ui.div, error.problems), class_="alert alert-danger", role="alert")


@contextmanager
def reporting(outcome: reactive.Value[ui.TagChild], success: str = "") -> Iterator[None]:
    """Put what was wrong with the input, or else the word of success, in `outcome`."""
    try:
        yield
    except InputError as error:
        outcome.set(problems(error))
    else:
        outcome.set(notice(success, "success") if success else None)


def step_badge(step: str) -> ui.Tag:
    return ui.span(step, class_=f"step step-{step}", title=STEPS[step])


def step_legend() -> ui.Tag:
    return ui.p(
        *(ui.span(step_badge(s), f" {word} ") for s, word in STEPS.items()), class_="legend"
    )


def html_table(header: list[Any], rows: list[list[Any]], caption: str | None = None) -> ui.Tag:
    def cell(value: Any) -> ui.Tag:
        return ui.tags.td(f"{value:.3f}" if isinstance(value, float) else value)

    table = ui.tags.table(
        caption and ui.tags.caption(caption),
        ui.tags.thead(ui.tags.tr(*(ui.tags.th(name, scope="col") for name in header))),
        ui.tags.tbody(*(ui.tags.tr(*map(cell, row)) for row in rows)),
        class_="table table-sm caption-top",
    )
    return ui.div(table, class_="table-responsive")


def data_table(frame: pd.DataFrame, caption: str | None = None) -> ui.Tag:
    return html_table(list(frame.columns), frame.to_numpy(dtype=object).tolist(), caption)


def read_upload(info: Any) -> bytes:
    return read_path(Path(info["datapath"]))
