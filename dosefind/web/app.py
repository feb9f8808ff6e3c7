"""The page, and the server behind it."""

import json
from pathlib import Path

from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.types import ASGIApp

from dosefind.storage.trials import TrialStore
from dosefind.web.conduct.tab import conduct_server, conduct_ui
from dosefind.web.design_bar import design_bar_server, design_bar_ui
from dosefind.web.guard import LoopbackOnly
from dosefind.web.simulation.tab import simulation_server, simulation_ui
from dosefind.web.table.tab import table_server, table_ui
from dosefind.web.weights.tab import weights_server, weights_ui
from dosefind.web.workspace import Workspace

_PACKAGE = Path(__file__).parents[1]
# A wheel carries www/ inside the package; a checkout has it at the top.
WWW = _PACKAGE / "www" if (_PACKAGE / "www").is_dir() else _PACKAGE.parent / "www"


def page() -> ui.Tag:
    return ui.page_fluid(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            *(ui.tags.link(rel="stylesheet", href=f.name) for f in sorted(WWW.glob("*.css"))),
        ),
        ui.tags.header(ui.h1("dosefind"), design_bar_ui()),
        ui.tags.main(
            ui.navset_underline(
                ui.nav_panel("Weights", weights_ui("weights"), value="weights"),
                ui.nav_panel("Decision table", table_ui("table"), value="table"),
                ui.nav_panel("Trial conduct", conduct_ui("conduct"), value="conduct"),
                ui.nav_panel("Simulation", simulation_ui("simulation"), value="simulation"),
                id="tab",
            )
        ),
        ui.tags.footer("dosefind supports a committee's decision. It does not make it."),
        *(ui.tags.script(src=file.name) for file in sorted(WWW.glob("*.js"))),
        title="dosefind",
        lang="en",
    )


def create_app(data_folder: Path | None = None) -> ASGIApp:
    folder = data_folder or Path.home() / ".dosefind"
    store = TrialStore(folder)

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        @reactive.effect
        @reactive.event(input.memory)
        def start() -> None:
            start.destroy()
            workspace = Workspace(session, json.loads(input.memory()))
            design_bar_server(input, workspace)
            weights_server("weights", workspace)
            table_server("table", workspace)
            conduct_server("conduct", workspace, store)
            simulation_server("simulation", workspace)

    app = App(page(), server, static_assets=WWW)
    app.sanitize_errors = True
    return LoopbackOnly(app)
