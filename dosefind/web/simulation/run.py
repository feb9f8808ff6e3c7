"""Running a simulation in the background, with progress and a cancel."""

import asyncio
import logging
import threading
from dataclasses import dataclass, field
from typing import Any

from shiny import Inputs, Session, reactive, render, ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.simulation.monte_carlo import MAX_TRIALS, Cancelled, simulate
from dosefind.simulation.results import Simulation
from dosefind.simulation.scenario import Scenario
from dosefind.web.simulation.kept import keep_input
from dosefind.web.simulation.scenario_list import ScenarioList, check_all_fit
from dosefind.web.widgets import explain, notice, problems
from dosefind.web.workspace import Workspace

MAX_SEED = 2**32 - 1
_POLL_SECONDS = 0.25
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """Results, with what they were computed from."""

    design: Design
    scenarios: tuple[Scenario, ...]
    results: Simulation


@dataclass
class _Job:
    """Shared with the worker thread, so it holds nothing reactive."""

    design: Design
    scenarios: tuple[Scenario, ...]
    trials: int
    seed: int
    done: float = 0
    stop: threading.Event = field(default_factory=threading.Event)

    def work(self) -> Run | InputError | None:
        """None if it was cancelled."""
        try:
            results = simulate(
                self.design,
                self.scenarios,
                trials=self.trials,
                seed=self.seed,
                progress=self._note_progress,
                cancelled=self.stop.is_set,
            )
        except Cancelled:
            return None
        except InputError as error:
            return error
        return Run(self.design, self.scenarios, results)

    def _note_progress(self, done: float) -> None:
        self.done = done


def run_ui() -> ui.TagList:
    return ui.TagList(
        ui.div(
            ui.input_numeric(
                "trials", "Trials per scenario", 10_000, min=1, max=MAX_TRIALS, width="10rem"
            ),
            ui.input_numeric("seed", "Seed", 1, min=0, max=MAX_SEED, width="8rem"),
            ui.input_action_button("run", "Run simulation", class_="btn-primary"),
            ui.input_action_button(
                "cancel", "Cancel", disabled=True, class_="btn-outline-secondary"
            ),
            ui.div(ui.output_ui("progress"), class_="simulation-progress"),
            class_="simulation-row",
        ),
        ui.output_ui("run_outcome", aria_live="polite"),
    )


def run_server(
    input: Inputs, session: Session, workspace: Workspace, scenarios: ScenarioList
) -> reactive.Value[Run | None]:
    """Returns the last run that finished. A cancelled or refused run leaves it as it was."""
    keep_input(input, workspace, "trials", ui.update_numeric)
    keep_input(input, workspace, "seed", ui.update_numeric)
    last: reactive.Value[Run | None] = reactive.Value(None)
    running: reactive.Value[_Job | None] = reactive.Value(None)
    outcome: reactive.Value[ui.TagChild] = reactive.Value(None)

    @reactive.extended_task
    async def task(job: _Job) -> Run | InputError | None:
        try:
            return await asyncio.get_running_loop().run_in_executor(None, job.work)
        finally:
            job.stop.set()  # cancelling the task alone would leave the thread running

    session.on_ended(task.cancel)

    @reactive.effect
    @reactive.event(input.run)
    def start() -> None:
        if running():
            return
        try:
            trials = _whole("Trials per scenario", input.trials(), 1, MAX_TRIALS)
            seed = _whole("Seed", input.seed(), 0, MAX_SEED)
            check_all_fit(workspace.design(), scenarios())
        except InputError as error:
            outcome.set(problems(error))
            return
        job = _Job(workspace.design(), scenarios(), trials, seed)
        outcome.set(None)
        running.set(job)
        task(job)

    @reactive.effect
    @reactive.event(input.cancel)
    def cancel() -> None:
        if job := running():
            job.stop.set()

    @reactive.effect
    @reactive.event(task.status)
    async def finish() -> None:
        if task.status() not in ("success", "error"):
            return
        running.set(None)
        if task.status() == "error":
            _log.error("A simulation failed", exc_info=task.error())
            outcome.set(notice("The simulation failed. The server's log has the cause.", "warning"))
        elif isinstance(result := task.result(), Run):
            last.set(result)
            await session.send_custom_message("simulation-finished", {})
        else:
            outcome.set(problems(result) if result else notice("The simulation was cancelled."))

    @reactive.effect
    def enable_buttons() -> None:
        ui.update_action_button("run", disabled=running() is not None)
        ui.update_action_button("cancel", disabled=running() is None)

    @render.ui
    def progress() -> ui.TagChild:
        if (job := running()) is None:
            return explain(
                "More trials give smaller errors. The seed fixes the random draws: the same seed "
                "gives the same results."
            )
        reactive.invalidate_later(_POLL_SECONDS)
        return ui.tags.label(
            f"Simulating: {job.done:.0%}", ui.tags.progress(value=f"{job.done:.3f}", max="1")
        )

    @render.ui
    def run_outcome() -> ui.TagChild:
        return outcome()

    return last


def _whole(label: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, int | float) or not least <= value <= most or value != int(value):
        got = "nothing" if value is None else value
        raise InputError(f"{label}: give a whole number from {least} to {most:,} (got {got}).")
    return int(value)
