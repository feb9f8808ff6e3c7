"""Pathways, and the rest of the trial under a scenario."""

from collections.abc import Callable
from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.conduct.look_ahead.forecast import SEED, TRIALS, forecast
from dosefind.conduct.look_ahead.headroom import HEADROOM_NOTE, headroom_in_words
from dosefind.conduct.look_ahead.pathways import (
    MOST_COHORTS_AHEAD,
    PATH_NUMBERING,
    PathStep,
    pathways,
    pathways_frame,
    pathways_note,
)
from dosefind.conduct.snapshot import Snapshot
from dosefind.reports.chart import Chart
from dosefind.reports.trial_charts import pathways_chart
from dosefind.scenarios.scenario import Scenario
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.forms import choice, form, labelled
from dosefind.web.widgets.page_parts import columns, data_table, explain, html_table
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel
from dosefind.wording import percent


@module.ui
def look_ahead_ui() -> ui.TagList:
    counts = {count: str(count) for count in range(1, MOST_COHORTS_AHEAD + 1)}
    return ui.TagList(
        ui.output_ui("headroom"),
        form("depth", labelled(choice("cohorts", "Cohorts ahead", counts)), live=True),
        columns(ui.output_ui("table"), output_chart("chart")),
        ui.h3("Simulate the rest of the trial"),
        *map(ui.output_ui, ("scenario_menu", "outcome", "rest")),
    )


@module.server
def look_ahead_server(
    input: Inputs, output: Outputs, session: Session, trial: OpenTrial, scenarios: ScenarioList
) -> None:
    cohorts, chosen, outcome = reactive.Value(1), reactive.Value(""), Outcome("outcome")
    outcome.of(input.depth)(lambda action, values: cohorts.set(int(values["cohorts"])))

    def snapshot() -> Snapshot:
        return trial.record().snapshot

    @in_thread
    def steps() -> Callable[[], tuple[PathStep, ...]]:
        return tuple if trial.record().standing else partial(pathways, snapshot(), cohorts())

    @panel
    def headroom() -> ui.TagChild:
        if trial.record().standing or not (found := headroom_in_words(snapshot())):
            return None
        return ui.TagList(data_table(found[1], found[0]), explain(HEADROOM_NOTE))

    @panel
    def table() -> ui.TagChild:
        design = snapshot().design
        if not steps():
            return explain("No further cohort is recommended now, so there is no pathway.")
        caption = PATH_NUMBERING * (cohorts() > 1)
        return ui.TagList(
            data_table(pathways_frame(design, steps()), caption).add_class("scrolls"),
            explain(pathways_note(design)),
        )

    @render_chart
    def chart() -> Chart:
        return pathways_chart(snapshot().design, needed(steps()))

    @panel
    def scenario_menu() -> ui.TagList:
        with reactive.isolate():
            value = chosen()
        menu = choice(
            "scenario", "If the truth were", {"": "Choose a scenario…"} | scenarios.menu(), value
        )
        return ui.TagList(
            form("scenario", labelled(menu), live=True),
            explain("These are the scenarios in the Simulation tab."),
        )

    @outcome.of(input.scenario)
    def choose(action: str, values: Values) -> None:
        chosen.set(values["scenario"])

    @in_thread
    def simulated() -> Callable[[], ui.Tag]:
        return partial(_forecast_table, snapshot(), needed(scenarios.named(chosen())))

    @panel
    def rest() -> ui.Tag:
        return simulated()


def _forecast_table(snapshot: Snapshot, scenario: Scenario) -> ui.Tag:
    doses, no_mtd = forecast(snapshot, scenario)
    rows = [
        [
            d["label"],
            "yes" if d["true_mtd"] else "no",
            percent(d["selection"]),
            f"{d['patients']:.1f}",
        ]
        for d in doses.to_dict("records")
    ]
    caption = (
        f"From {TRIALS:,} simulated endings (seed {SEED}). No dose is selected in "
        f"{percent(no_mtd)}."
    )
    return html_table(
        ["Dose", "True MTD", "Selected as MTD", "Patients at the end"], rows, caption
    ).add_class("fitted")
