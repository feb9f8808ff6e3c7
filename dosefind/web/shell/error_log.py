"""Errors reach the server's output as their kind and place. Their text could hold patient data."""

import logging
import sys
import traceback
from typing import Any

from dosefind.web.widgets.reactions import RefusedDownload


def without_its_text(error: BaseException) -> str:
    places = "".join(traceback.format_tb(error.__traceback__))
    said = f"Traceback (most recent call last):\n{places}{type(error).__qualname__}"
    if cause := error.__cause__ or error.__context__:
        said += f"\nIt came of:\n{without_its_text(cause)}"
    return said


class QuietTraceback:
    """Stands in for the traceback module, where Shiny prints an error itself."""

    @staticmethod
    def print_exc() -> None:
        QuietTraceback.print_exception(*sys.exc_info())

    @staticmethod
    def print_exception(kind: Any, error: Any, places: Any) -> None:
        print(without_its_text(error), file=sys.stderr)

    @staticmethod
    def format_exc() -> str:
        return without_its_text(error) if (error := sys.exception()) else ""


class QuietRecord(logging.LogRecord):
    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        if self.exc_info and isinstance(self.exc_info[1], RefusedDownload):
            self.msg = "A download was refused, and its user was told why."
            self.args, self.exc_info = (), None
        elif self.exc_info and self.exc_info[1]:
            if self.name == "asyncio":  # its message repeats the error's
                self.msg, self.args = "A task failed", ()
            self.exc_text, self.exc_info = without_its_text(self.exc_info[1]), None
