"""Stepping through one simulated trial."""

from collections.abc import Callable
from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.conduct.look_ahead.watch import Moment, watch_trial
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.reports.chart import Chart
from dosefind.reports.simulation_charts import time_line_chart
from dosefind.reports.status import lead_and_why
from dosefind.reports.trial_charts import course_chart, estimates_chart
from dosefind.reports.trial_tables import patients_table
from dosefind.scenarios.scenario import Scenario
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies.time_line import TimeLine, one_trial, time_line
from dosefind.web.conduct.burdens import burden_steps
from dosefind.web.simulation.bench import Bench
from dosefind.web.simulation.question import NO_SCENARIOS, typed_timing
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.forms import button, form, row, typed_whole
from dosefind.web.widgets.page_parts import card, columns, data_table, explain
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel
from dosefind.web.widgets.signs import verdict


@module.ui
def watch_ui() -> ui.Tag:
    steps = form(
        "step",
        row(button("back", "Back"), button("next", "Next cohort"), button("end", "To the end")),
    )
    charts = columns(output_chart("course", 300), output_chart("estimates", 300))
    return card(
        "One simulated trial", steps, *map(ui.output_ui, ("outcome", "moment", "in_time")), charts
    )


@module.server
def watch_server(input: Inputs, output: Outputs, session: Session, bench: Bench) -> None:
    workspace, scenarios = bench.workspace, bench.scenarios
    place, outcome = reactive.Value(0), Outcome("outcome")

    @in_thread
    def watched() -> Callable[[], tuple[list[Moment], TimeLine | None]]:
        """It follows the set-up, and so is never out of date."""
        values = bench.set_up()
        if not (scenario := scenarios.named(values["watched"]) or scenarios.first):
            raise InputError(NO_SCENARIOS)
        seed = typed_whole("Seed", values["seed"])
        number = typed_whole("Trial number", values["number"])
        return partial(
            _watch, workspace.ready_design(), scenario, seed, number, typed_timing(values)
        )

    def moments() -> list[Moment]:
        return watched()[0]

    @reactive.effect(priority=1)
    @reactive.event(bench.set_up, scenarios.current, workspace.design)
    def start_again() -> None:
        place.set(0)

    def now() -> Moment:
        return moments()[place()]

    @outcome.of(input.step)
    def step(action: str, values: Values) -> None:
        last = len(moments()) - 1
        place.set(
            {"back": max(place() - 1, 0), "next": min(place() + 1, last), "end": last}[action]
        )

    @panel
    def moment() -> ui.TagChild:
        patients, advice = now()
        earlier = len(moments()[max(place() - 1, 0)].patients)
        newest = patients_table(Snapshot(workspace.design(), patients), advice)[earlier:]
        return ui.TagList(
            explain(f"Step {place() + 1} of {len(moments())}"),
            verdict(advice.decision, *lead_and_why(advice)),
            columns(
                data_table(newest, "The latest virtual patients") if len(newest) else None,
                burden_steps(advice),
            ),
        )

    @panel
    def in_time() -> ui.TagChild:
        if not watched()[1]:
            return explain("For a time line, give the patients per unit of time, under Advanced.")
        return output_chart("windows", 340)

    @render_chart
    def windows() -> Chart:
        return time_line_chart(needed(watched()[1]), len(needed(now().patients)))

    @render_chart
    def course() -> Chart:
        patients, advice = now()
        return course_chart(workspace.design(), needed(patients), advice)

    @render_chart
    def estimates() -> Chart:
        needed(place())
        return estimates_chart(now().recommendation)


def _watch(
    design: Design, scenario: Scenario, seed: int, number: int, timing: Timing | None
) -> tuple[list[Moment], TimeLine | None]:
    moments = watch_trial(design, scenario, seed=seed, number=number, timing=timing)
    if not timing and not design.depends_on_time:
        return moments, None
    return moments, time_line(design, scenario, one_trial(seed, number), timing)
