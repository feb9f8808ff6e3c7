"""The list of scenarios, and what is true in the one shown."""

from plotly.graph_objects import Figure
from shiny import Inputs, reactive, render, ui

from dosefind.errors import InputError
from dosefind.simulation.scenario import Truth, check_fits, truth
from dosefind.web.charts import output_chart, render_chart
from dosefind.web.simulation.figures import truth_figure
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets import explain, notice
from dosefind.web.workspace import Workspace
from dosefind.wording import counted, listed


def truth_ui() -> ui.TagList:
    return ui.TagList(
        ui.div(
            ui.input_select("shown", "Scenario", []),
            ui.input_action_button("remove", "Remove from list", class_="btn-outline-secondary"),
            class_="simulation-row",
        ),
        ui.output_ui("truth_words"),
        output_chart("truth_chart", "True toxicity at each dose", height=250),
    )


def truth_server(input: Inputs, workspace: Workspace, scenarios: ScenarioList) -> None:
    @reactive.effect
    def list_scenarios() -> None:
        names = [scenario.name for scenario in scenarios()]
        with reactive.isolate():
            wanted = scenarios.newest() or input.shown()
            scenarios.newest.set(None)
        ui.update_select(
            "shown",
            label=f"Scenario shown ({counted(len(names), 'scenario')} in the list)",
            choices=names,
            selected=wanted if wanted in names else next(iter(names), None),
        )
        ui.update_action_button("remove", disabled=not names)

    @reactive.effect
    @reactive.event(input.remove)
    def remove() -> None:
        scenarios.remove(input.shown())

    @reactive.calc
    def shown() -> Truth | InputError | None:
        by_name = {scenario.name: scenario for scenario in scenarios()}
        if not by_name:
            return None
        scenario = by_name.get(input.shown(), scenarios()[0])
        try:
            check_fits(workspace.design(), scenario)
        except InputError as error:
            return error
        return truth(workspace.design(), scenario)

    @render.ui
    def truth_words() -> ui.TagChild:
        known = shown()
        if known is None:
            return notice("The list is empty. Choose scenarios in step 1.")
        if isinstance(known, InputError):
            return notice(f"{known} Choose other scenarios, or change the design.", "warning")
        labels = workspace.design().dose_labels
        right = listed([labels[level - 1] for level in known.mtd], "or") or "none"
        return explain(f"True maximum tolerated dose (MTD): {right}. {known.rule}")

    @render_chart
    def truth_chart() -> Figure | None:
        known = shown()
        if not isinstance(known, Truth):
            return None
        return truth_figure(known, workspace.design().dose_labels)
