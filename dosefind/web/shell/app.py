"""The server behind the page."""

import json
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp
from threadpoolctl import threadpool_limits

from dosefind.errors import InputError
from dosefind.storage.backup import Schedule
from dosefind.storage.database import Database
from dosefind.web.access.gate import Gate
from dosefind.web.access.logins import Logins
from dosefind.web.conduct.start import start_server
from dosefind.web.conduct.tab import conduct_server
from dosefind.web.home.tab import home_server
from dosefind.web.shell.design_file import design_file_server
from dosefind.web.shell.header import header_server
from dosefind.web.shell.help import help_page, shipped
from dosefind.web.shell.page import LOGINS_ARE_OFF, page, prepare_pages, warm
from dosefind.web.shell.plotly_script import PLOTLY_PATH, plotly_script
from dosefind.web.shell.shiny_patches import (
    keep_errors_text_out_of_the_log,
    remember_protocols,
    turn_tracing_off,
)
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.simulation.tab import simulation_server
from dosefind.web.state.place import Place
from dosefind.web.state.server import ServerState
from dosefind.web.state.visit import Visit, end_with
from dosefind.web.state.workspace import Workspace
from dosefind.web.table.tab import table_server
from dosefind.web.team.tab import team_server
from dosefind.web.validation.tab import validation_server
from dosefind.web.weights.tab import weights_server


def _tab_servers(visit: Visit, has_logins: bool) -> dict[str, Callable[[], object]]:
    servers: dict[str, Callable[[], object]] = {
        "validation": lambda: validation_server("validation", visit)
    }
    if has_logins:
        servers["team"] = lambda: team_server("team", visit)
    if not isinstance(visit, Workspace):
        return servers | {"home": lambda: home_server("home", visit)}
    scenarios = cache(lambda: ScenarioList(visit))
    servers |= {
        "weights": lambda: weights_server("weights", visit),
        "table": lambda: table_server("table", visit),
        "conduct": lambda: start_server("start", visit),
        "simulation": lambda: simulation_server("simulation", scenarios()),
    }
    if visit.is_locked:
        servers["conduct"] = lambda: conduct_server("conduct", scenarios())
    return servers


def create_app(
    data_folder: Path | None = None, *, require_login: bool = False, backups: Schedule | None = None
) -> ASGIApp:
    turn_tracing_off()
    remember_protocols()
    keep_errors_text_out_of_the_log()
    threadpool_limits(1)  # a trial's matrices are small, and idle threads spin
    prepare_pages(require_login)
    shared = ServerState(
        database := Database.in_folder(data_folder), backups, is_shared=require_login
    )
    logins = Logins(shared.users) if require_login else None
    if logins:
        shared.confirm_password = logins.confirm_password
    elif shared.users.all():
        print(
            f"{'!' * 70}\nWARNING: {LOGINS_ARE_OFF}\nUse --require-login.\n{'!' * 70}",
            file=sys.stderr,
        )
    if backups:
        threading.Thread(target=backups.run, args=[database], daemon=True).start()

    def page_for(request: Request) -> ui.Tag:
        try:
            if not (user := gate.actor(request)):
                raise InputError("Your login has ended.")
            return page(shared, Place.of(request.url.query), user)
        except InputError as error:
            said = ui.p(f"{error} Reload the page in a moment.", role="alert")
            return ui.page_fluid(ui.h1("dosefind"), said, title="dosefind", lang="en")

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        connection = session.http_conn  # type: ignore[attr-defined]
        session.on_ended(gate.claim(session.id, connection))
        shared.visitors[session.id] = lambda: gate.actor(connection)

        @session.on_ended
        def forget() -> None:
            del shared.visitors[session.id]

        unstarted: dict[str, Callable[[], object]] = {}

        @reactive.effect(priority=3)
        @reactive.event(input.visit)
        async def begin() -> None:
            begin.destroy()
            place, memory = Place.of(input.visit()["place"]), json.loads(input.visit()["memory"])
            given = (session, shared, shared.visitors[session.id], memory)
            try:
                shared.keep_watching()
                visit = Visit(*given) if place.is_home else Workspace(*given, place)
            except InputError as error:
                await end_with(session, error)
                return
            gate.trial_in_view[session.id] = place.trial
            header_server("header", visit)
            if isinstance(visit, Workspace):
                design_file_server("file", visit)
            unstarted.update(_tab_servers(visit, require_login))

        @reactive.effect(priority=2)
        @reactive.event(input.visit, input.tab)
        def start_the_tab() -> None:
            """Only when it is first opened, so that the first screen waits for no other."""
            if start := unstarted.pop(input.tab(), None):
                start()

    app = App(page_for, server, static_assets=shipped("www"))
    app.sanitize_errors = True
    own_routes = [
        Route("/help/{name}", help_page),
        Mount("/help/pictures", StaticFiles(directory=shipped("docs") / "pictures")),
        Route(f"/{PLOTLY_PATH}", plotly_script),
    ]
    app.starlette_app.router.routes[:0] = own_routes
    # On loopback, compressing takes longer than sending.
    served = GZipMiddleware(app, compresslevel=1) if require_login else app
    gate = Gate(served, logins, shared.log, lambda query, user: warm(shared, Place.of(query), user))
    return gate
