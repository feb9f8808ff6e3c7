"""Reading a user's file, and asking when it can be read in several ways."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from shiny import Inputs, ui

from dosefind.errors import Question
from dosefind.files.rows import ReadOptions
from dosefind.files.source import read_path
from dosefind.web.widgets.page_parts import question_form
from dosefind.web.widgets.reactions import Outcome, Values

Use = Callable[[ReadOptions], ui.TagChild]


def read_upload(files: Sequence[Any]) -> bytes:
    return read_path(Path(files[0]["datapath"]))


def answered(options: ReadOptions, action: str) -> ReadOptions:
    option, _, answer = action.partition("=")
    changes: Values = {option: answer}
    return replace(options, **changes)


def asking_reader(input: Inputs, outcome: Outcome) -> Callable[..., ui.TagChild]:
    """Returns a function that tries a use of a file, and tries it again after each answer."""
    pending: list[tuple[Use, ReadOptions]] = []

    def attempt(use: Use, options: ReadOptions | None = None) -> ui.TagChild:
        pending[:] = [(use, options or ReadOptions())]
        try:
            return use(pending[0][1])
        except Question as question:
            return question_form("answer", question)

    @outcome.of(input.answer)
    def answer(action: str, values: Values) -> ui.TagChild:
        use, options = pending[0]
        return attempt(use, answered(options, action))

    return attempt
