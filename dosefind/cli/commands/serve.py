"""`dosefind serve`: the browser app."""

import argparse
from pathlib import Path

from dosefind.cli.output import Subparsers
from dosefind.errors import InputError


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("serve", help="run the app on this computer")
    parser.add_argument("--host", default="127.0.0.1", help="a loopback address")
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--data", type=Path, help="the folder of the trials (default ~/.dosefind)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    # Imported here, so that the other commands start without the web stack.
    import uvicorn

    from dosefind.web.app import create_app
    from dosefind.web.guard import LOOPBACK

    if options.host not in LOOPBACK:
        raise InputError("--host: there are no logins, so only a loopback address is served.")
    if not 0 <= options.port <= 65535:
        raise InputError(f"--port: must be from 0 to 65535 (got {options.port}).")
    uvicorn.run(create_app(options.data), host=options.host, port=options.port, access_log=False)
