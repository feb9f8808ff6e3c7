"""The Simulation tab: choose scenarios, check their truth, run, and read the results."""

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.web.simulation.builder_form import builder_form_server, builder_form_ui
from dosefind.web.simulation.own import own_server, typed_ui, upload_ui
from dosefind.web.simulation.published import published_server, published_ui
from dosefind.web.simulation.results import results_server, results_ui
from dosefind.web.simulation.run import run_server, run_ui
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.simulation.truth import truth_server, truth_ui
from dosefind.web.widgets import card, explain
from dosefind.web.workspace import Workspace


@module.ui
def simulation_ui() -> ui.Tag:
    sources = ui.navset_underline(
        ui.nav_panel("Published", published_ui()),
        ui.nav_panel("Type or paste", typed_ui()),
        ui.nav_panel("Upload", upload_ui()),
        ui.nav_panel("Build", builder_form_ui()),
    )
    return ui.div(
        ui.div(
            card(
                "1. Choose scenarios",
                explain("A scenario is one guess at how toxic each dose truly is."),
                sources,
                ui.input_checkbox("keep", "Keep the scenarios already in the list", width="100%"),
            ),
            card("2. Check the list of scenarios", truth_ui()),
            class_="simulation-setup",
        ),
        card("3. Simulate trials", run_ui()),
        card("4. Read the results", results_ui()),
        class_="simulation",
    )


@module.server
def simulation_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace
) -> None:
    scenarios = ScenarioList(workspace, keep_others=input.keep)
    published_server(input, session, workspace, scenarios)
    own_server(input, workspace, scenarios)
    builder_form_server(input, workspace, scenarios)
    truth_server(input, workspace, scenarios)
    results_server(input, workspace, scenarios, run_server(input, session, workspace, scenarios))
