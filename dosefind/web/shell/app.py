"""The page, and the server behind it."""

import json
from functools import cache
from pathlib import Path

from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.routing import Route
from starlette.types import ASGIApp
from threadpoolctl import threadpool_limits

from dosefind.files.source import TOO_LARGE
from dosefind.limits import MAX_FILE_BYTES
from dosefind.record.roles import Actor
from dosefind.storage.database import Database
from dosefind.web.access.gate import Gate
from dosefind.web.access.logins import Logins
from dosefind.web.conduct.tab import conduct_server, conduct_ui
from dosefind.web.shell.design_bar import design_bar_server, design_bar_ui
from dosefind.web.shell.help import help_page, shipped
from dosefind.web.shell.plotly_script import PLOTLY_PATH, plotly_script
from dosefind.web.shell.shiny_patches import skip_source_labels
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.simulation.tab import simulation_server, simulation_ui
from dosefind.web.state.server import ServerState
from dosefind.web.state.workspace import Workspace
from dosefind.web.table.tab import table_server, table_ui
from dosefind.web.team.tab import team_server, team_ui
from dosefind.web.validation.tab import validation_server, validation_ui
from dosefind.web.weights.tab import weights_server, weights_ui


def _tab(title: str, id: str, content: ui.TagChild, manual: str) -> ui._navs.NavPanel:
    link = ui.a("Help with this tab", href=f"help/{manual}.md", target="_blank", class_="help")
    return ui.nav_panel(title, link, content, value=id)


@cache
def _tabs(with_team: bool) -> ui.TagChild:
    tabs = [
        _tab("Weights", "weights", weights_ui("weights"), "clinicians"),
        _tab("Decision table", "table", table_ui("table"), "clinicians"),
        _tab("Trial conduct", "conduct", conduct_ui("conduct"), "trial-team"),
        _tab("Simulation", "simulation", simulation_ui("simulation"), "statisticians"),
        _tab("Validation", "validation", validation_ui("validation"), "validation"),
        *[_tab("Team", "team", team_ui("team"), "trial-team")] * with_team,
    ]
    return ui.tags.main(ui.navset_underline(*tabs, id="tab")).tagify()


def page(user: Actor | None) -> ui.Tag:
    """`user` is None where there are no logins."""
    account = user and ui.tags.form(
        f"{user.name} ({user.role}) ",
        ui.tags.button(
            "Log out", class_="btn btn-outline-secondary", data_shiny_no_bind_input=True
        ),
        method="post",
        action="logout",
        id="account",
    )
    lost = ui.div(
        "The connection has ended. What you typed is kept. ",
        ui.a("Reload the page", href="./"),
        id="disconnected",
        class_="alert alert-danger",
        role="alert",
        hidden=True,
    )
    return ui.page_fluid(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.link(rel="stylesheet", href="app.css"),
            ui.tags.script(
                {"async": ""}, src=PLOTLY_PATH, id="plotly-script", fetchpriority="high"
            ),
        ),
        ui.busy_indicators.use(spinners=False, pulse=False),
        ui.tags.header(ui.h1("dosefind"), design_bar_ui("bar"), account, lost),
        _tabs(user is not None),
        ui.tags.footer("dosefind supports a committee's decision. It does not make it."),
        *(ui.tags.script(src=f"{name}.js") for name in ("forms", "charts")),
        ui.tags.script(src="app.js", data_most_bytes=str(MAX_FILE_BYTES), data_too_large=TOO_LARGE),
        title="dosefind",
        lang="en",
    )


def create_app(data_folder: Path | None = None, *, require_login: bool = False) -> ASGIApp:
    skip_source_labels()
    threadpool_limits(1)  # a trial's matrices are small, and idle threads spin
    _tabs(require_login)  # built now, so that the first visitor does not wait for it
    shared = ServerState(Database.in_folder(data_folder))

    def page_for(request: Request) -> ui.Tag:
        return page(gate.actor(request) if require_login else None)

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        connection = session.http_conn  # type: ignore[attr-defined]
        session.on_ended(gate.claim(session.id, connection))

        @reactive.effect
        @reactive.event(input.memory)
        def start() -> None:
            start.destroy()
            shared.keep_watching()
            workspace = Workspace(
                session, shared, lambda: gate.actor(connection), json.loads(input.memory())
            )
            design_bar_server("bar", workspace)
            weights_server("weights", workspace)
            table_server("table", workspace)
            scenarios = ScenarioList(workspace)
            conduct_server("conduct", scenarios)
            simulation_server("simulation", scenarios)
            validation_server("validation", workspace)
            if require_login:
                team_server("team", workspace)

    app = App(page_for, server, static_assets=shipped("www"))
    app.sanitize_errors = True
    own_routes = [Route("/help/{name}", help_page), Route(f"/{PLOTLY_PATH}", plotly_script)]
    app.starlette_app.router.routes[:0] = own_routes
    # On loopback, compressing takes longer than sending.
    served = GZipMiddleware(app, compresslevel=1) if require_login else app
    gate = Gate(served, Logins(shared.users) if require_login else None, shared.trials.heads)
    return gate
