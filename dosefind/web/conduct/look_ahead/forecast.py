"""The rest of the trial, simulated under a scenario."""

from collections.abc import Callable
from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.conduct.look_ahead.forecast import SEED, TRIALS, forecast
from dosefind.conduct.snapshot import Snapshot
from dosefind.scenarios.scenario import Scenario
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.forms import choice, form, labelled
from dosefind.web.widgets.page_parts import html_table, slow_output, tab_link
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel
from dosefind.web.widgets.signs import meter
from dosefind.wording import percent


@module.ui
def forecast_ui() -> ui.TagList:
    return ui.TagList(ui.output_ui("scenario_menu"), ui.output_ui("outcome"), slow_output("rest"))


@module.server
def forecast_server(
    input: Inputs, output: Outputs, session: Session, trial: OpenTrial, scenarios: ScenarioList
) -> None:
    chosen = reactive.Value("")

    def scenario() -> Scenario | None:
        return scenarios.named(chosen()) or next(iter(scenarios.every()), None)

    @panel
    def scenario_menu() -> ui.TagList:
        names = scenarios.menu()
        with reactive.isolate():
            menu = choice("scenario", "If the truth were", names, chosen())
        source = tab_link("Simulation tab", "simulation")
        return ui.TagList(
            form("scenario", labelled(menu), live=True) if names else None,
            ui.p("The scenarios are those of the ", source, ".", class_="explain"),
        )

    @Outcome("outcome").of(input.scenario)
    def choose(action: str, values: Values) -> None:
        chosen.set(values["scenario"])

    @in_thread
    def simulated() -> Callable[[], ui.Tag]:
        return partial(_forecast_table, trial.record().snapshot, needed(scenario()))

    @panel
    def rest() -> ui.Tag:
        return simulated()


def _forecast_table(snapshot: Snapshot, scenario: Scenario) -> ui.Tag:
    doses, no_mtd = forecast(snapshot, scenario)
    rows = [
        [
            ui.strong(f"{dose['label']} (true MTD)") if dose["true_mtd"] else dose["label"],
            ui.div(meter(dose["selection"]), percent(dose["selection"]), class_="chance"),
            f"{dose['patients']:.1f}",
        ]
        for dose in doses.to_dict("records")
    ]
    caption = (
        f"From {TRIALS:,} simulated endings (seed {SEED}). No dose is selected in "
        f"{percent(no_mtd)}."
    )
    if snapshot.replay.departures:
        caption += (
            " This trial has departed from its design. After the next cohort, the simulation "
            "leaves out the safety rules for departures, so the real doses and MTD may be lower."
        )
    return html_table(["Dose", "Selected as MTD", "Patients at the end"], rows, caption)
