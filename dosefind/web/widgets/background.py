"""Slow work, kept off the one thread that answers every user."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count
from typing import Generic, TypeVar

from shiny import Inputs, Session, reactive, render, req, ui
from shiny.session import require_active_session

from dosefind.errors import InputError
from dosefind.simulation.studies.workers import Cancelled, Runner
from dosefind.web.state.server import WORKERS, ServerState
from dosefind.web.widgets.forms import button, form, row
from dosefind.web.widgets.page_parts import notice
from dosefind.web.widgets.reactions import Outcome, as_problem

Result = TypeVar("Result")
_QUICK_SECONDS = 0.02


class _Bell:
    """Lets another thread wake the reactive readers that are listening."""

    def __init__(self) -> None:
        self.listen = reactive.Value(0)
        self._loop, self._rings, self._is_over = asyncio.get_running_loop(), count(1), False
        require_active_session(None).on_ended(lambda: setattr(self, "_is_over", True))

    def ring(self) -> None:
        if not self._is_over:
            asyncio.run_coroutine_threadsafe(self._wake(), self._loop)

    async def _wake(self) -> None:
        async with reactive.lock():
            if not self._is_over:
                self.listen.set(next(self._rings))
                await reactive.flush()


def in_thread(prepare: Callable[[], Callable[[], Result]]) -> Callable[[], Result]:
    """As `reactive.calc`, where `prepare` reads the reactive values and returns the slow work.

    Nothing runs until an output that is in view asks. Of work that piles up, only the last runs.
    """
    thread, bell, latest = ThreadPoolExecutor(1), _Bell(), list[Future[Result]]()

    @reactive.calc
    def started() -> Future[Result]:
        work = prepare()
        while latest:
            latest.pop().cancel()
        latest.append(future := thread.submit(work))
        if wait(latest, _QUICK_SECONDS).not_done:
            future.add_done_callback(lambda _: bell.ring())
        return future

    def result() -> Result:
        if not (future := started()).done():
            bell.listen()
            req(False, cancel_output="progress")
        return future.result()

    return result


@dataclass
class _Progress:
    """Shared with the worker thread."""

    bell: _Bell
    percent: int = 0
    stop: threading.Event = field(default_factory=threading.Event)

    def note(self, done: float) -> None:
        if (percent := int(100 * done)) != self.percent:
            self.percent = percent
            self.bell.ring()


def job_ui() -> ui.TagList:
    return ui.TagList(
        ui.div(ui.output_ui("job_controls"), ui.output_ui("job_progress"), class_="job"),
        ui.output_ui("job_outcome"),
    )


class Job(Generic[Result]):
    """A long run in the server's worker processes, with a progress bar and a cancel."""

    def __init__(
        self,
        input: Inputs,
        session: Session,
        shared: ServerState,
        finished: Callable[[Result], None],
    ) -> None:
        self.outcome = outcome = Outcome("job_outcome")
        self._running: reactive.Value[_Progress | None] = reactive.Value(None)

        @reactive.extended_task
        async def task(work: Callable[[Runner], Result], progress: _Progress) -> Result | Exception:
            runner = Runner(
                shared.pool(),
                progress.note,
                progress.stop.is_set,
                WORKERS,
            )
            try:
                return await asyncio.to_thread(work, runner)
            except BrokenExecutor:
                shared.pool(renew=True)
                return InputError("A worker process ended, perhaps for want of memory. Try again.")
            except Exception as error:
                return error
            finally:
                progress.stop.set()  # cancelling the task alone would leave the thread running

        self._task, self._bell = task, _Bell()
        session.on_ended(task.cancel)

        @reactive.effect
        @reactive.event(task.result)
        def finish() -> None:
            self._running.set(None)
            if isinstance(result := task.result(), Exception):
                outcome.show(
                    notice("Cancelled.") if isinstance(result, Cancelled) else as_problem(result)
                )
            else:
                finished(result)

        @reactive.effect
        @reactive.event(input.cancel)
        def cancel() -> None:
            if progress := self._running():
                progress.stop.set()

        @render.ui
        def job_controls() -> ui.TagChild:
            return form("cancel", row(button("cancel", "Cancel"))) if self._running() else None

        @render.ui
        def job_progress() -> ui.TagChild:
            if not (progress := self._running()):
                return None
            progress.bell.listen()
            return ui.tags.label(
                f"Working: {progress.percent}%",
                ui.tags.progress(value=progress.percent, max="100"),
            )

    def start(self, work: Callable[[Runner], Result]) -> None:
        if self._running():
            raise InputError("A run is under way. Wait for it, or cancel it.")
        self._running.set(progress := _Progress(self._bell))
        self._task(work, progress)
