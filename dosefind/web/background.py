"""Slow work, kept off the one thread that answers every user."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from shiny import Inputs, Session, reactive, render, req, ui

from dosefind.errors import InputError
from dosefind.simulation.workers import Cancelled, Runner
from dosefind.web.forms import button, form, row
from dosefind.web.handlers import Outcome, as_problem
from dosefind.web.shared import WORKERS, Shared
from dosefind.web.widgets import notice

Result = TypeVar("Result")
_QUICK_SECONDS, _POLL_SECONDS = 0.05, 0.05
_PROGRESS_SECONDS = 0.25


def in_thread(prepare: Callable[[], Callable[[], Result]]) -> Callable[[], Result]:
    """As `reactive.calc`, where `prepare` reads the reactive values and returns the slow work.

    Nothing runs until an output that is in view asks. Of work that piles up, only the last runs.
    """
    thread, latest = ThreadPoolExecutor(1), list[Future[Result]]()

    @reactive.calc
    def started() -> Future[Result]:
        work = prepare()
        while latest:
            latest.pop().cancel()
        latest.append(thread.submit(work))
        wait(latest, _QUICK_SECONDS)
        return latest[0]

    def result() -> Result:
        if not (future := started()).done():
            reactive.invalidate_later(_POLL_SECONDS)
            req(False, cancel_output="progress")
        return future.result()

    return result


@dataclass
class _Progress:
    """Shared with the worker thread, so it holds nothing reactive."""

    done: float = 0
    stop: threading.Event = field(default_factory=threading.Event)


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
        shared: Shared,
        finished: Callable[[Result], None],
    ) -> None:
        self.outcome = outcome = Outcome("job_outcome")
        self._running: reactive.Value[_Progress | None] = reactive.Value(None)

        @reactive.extended_task
        async def task(work: Callable[[Runner], Result], progress: _Progress) -> Result | Exception:
            runner = Runner(
                shared.pool(),
                lambda done: setattr(progress, "done", done),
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

        self._task = task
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
            reactive.invalidate_later(_PROGRESS_SECONDS)
            return ui.tags.label(
                f"Working: {progress.done:.0%}",
                ui.tags.progress(value=f"{progress.done:.3f}", max="1"),
            )

    def start(self, work: Callable[[Runner], Result]) -> None:
        if self._running():
            raise InputError("A run is under way. Wait for it, or cancel it.")
        self._running.set(progress := _Progress())
        self._task(work, progress)
