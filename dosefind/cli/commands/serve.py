"""`dosefind serve`: the browser app."""

import argparse

from dosefind.cli.options import Subparsers, command
from dosefind.errors import InputError


def register(subparsers: Subparsers) -> None:
    parser = command(subparsers, "serve", "run the app", run, data=True)
    parser.add_argument(
        "--host", default="127.0.0.1", help="any address but loopback turns logins on"
    )
    parser.set_defaults(runs_until_stopped=True)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument(
        "--require-login", action="store_true", help="logins on loopback too, as behind a proxy"
    )


def run(options: argparse.Namespace) -> None:
    import uvicorn

    from dosefind.web.access.gate import LOOPBACK
    from dosefind.web.shell.app import create_app

    if not 0 <= options.port <= 65535:
        raise InputError(f"--port: must be from 0 to 65535 (got {options.port}).")
    app = create_app(
        options.data, require_login=options.require_login or options.host not in LOOPBACK
    )
    uvicorn.run(
        app,
        host=options.host,
        port=options.port,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
