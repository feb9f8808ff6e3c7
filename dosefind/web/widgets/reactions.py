"""Acting on a form, and saying in place what came of it."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeAlias, TypeVar

from shiny import reactive, render, ui
from shiny.types import SilentCancelOutputException, SilentException

from dosefind.errors import InputError
from dosefind.web.widgets.page_parts import notice, problems

Values: TypeAlias = dict[str, Any]
Answer: TypeAlias = ui.TagChild | bool
Given = TypeVar("Given")
UNEXPECTED = "Something went wrong in the program. The server's log has the cause."
_FILE_WRITERS = ThreadPoolExecutor(3, "file")
is_acting = ContextVar("is_acting", default=False)
"""Within an action or a download, which cannot be put off and tried again as a redraw can."""
_log = logging.getLogger("dosefind")


class RefusedDownload(Exception):
    """Only an error makes Shiny break off a download. The browser would else save an empty file."""


@contextmanager
def _acting() -> Iterator[None]:
    token = is_acting.set(True)
    try:
        yield
    finally:
        is_acting.reset(token)


def as_problem(error: BaseException) -> ui.Tag:
    """Only a message that was written for the user reaches the browser."""
    if not isinstance(error, InputError):
        _log.error("An action failed", exc_info=error)
    return problems(error if isinstance(error, InputError) else InputError(UNEXPECTED))


def needed(value: Given | None) -> Given:
    """As Shiny's `req`, for a type checker too: with no value, the output stays empty."""
    if not value:
        raise SilentException
    return value


class Outcome:
    """The place under a form where it is answered."""

    def __init__(self, id: str) -> None:
        self._shown: reactive.Value[ui.TagChild] = reactive.Value(None)

        def draw() -> ui.TagChild:
            return self._shown()

        draw.__name__ = id  # Shiny takes an output's id from its function
        render.ui(draw)

    def show(self, message: Answer) -> None:
        """Words are shown as a success. A function that only set a value has nothing to show."""
        shown = notice(message, "success") if isinstance(message, str) else message
        self._shown.set(None if isinstance(shown, bool) else shown)

    def after(self, *triggers: Callable[[], Any]) -> Callable[[Callable[[], Answer]], None]:
        """Runs the function on each trigger, and shows what it returns, or what was wrong."""

        def register(act: Callable[[], Answer]) -> None:
            @reactive.effect
            @reactive.event(*triggers)
            def run() -> None:
                try:
                    with _acting():
                        self.show(act())
                except SilentException:
                    raise
                except Exception as error:
                    self.show(as_problem(error))

        return register

    def of(self, form: Callable[[], Any]) -> Callable[[Callable[[str, Values], Answer]], None]:
        """As `after`, for a function of a form's action and values."""
        return lambda act: self.after(form)(lambda: act(form()["action"], form()["values"]))


def panel(draw: Callable[[], ui.TagChild]) -> render.ui:
    """An output that shows a problem with its input as a message."""

    @wraps(draw)
    def guarded() -> ui.TagChild:
        try:
            return draw()
        except (SilentException, SilentCancelOutputException):
            raise
        except Exception as error:
            return as_problem(error)

    return render.ui(guarded)


def when_changed(read: Callable[[], Given]) -> Callable[[], Given]:
    """As `reactive.calc`, but its readers are redrawn only when the value differs."""
    latest = reactive.Value[Given]()  # set before any output is drawn, unless `read` must wait

    @reactive.effect(priority=1)
    def follow() -> None:
        value = read()
        with reactive.isolate():
            if not latest.is_set() or value != latest():
                latest.set(value)

    return latest.get


async def write_a_file(write: Callable[[], Given]) -> Given:
    """In threads that do nothing else, so that files and logins never wait for each other."""
    return await asyncio.wrap_future(_FILE_WRITERS.submit(write))


def download(id: str, filename: str, prepare: Callable[[], Callable[[], bytes | str]]) -> None:
    """`prepare` reads the reactive values, and returns the slow work, which is done in a thread."""

    async def content() -> AsyncIterator[bytes | str]:
        try:
            with _acting():
                write = prepare()
            yield await write_a_file(write)
        except InputError as error:
            ui.notification_show(f"There is no file. {error}", duration=30, type="error")
            raise RefusedDownload from None

    content.__name__ = id
    render.download_button(content, filename=filename)
