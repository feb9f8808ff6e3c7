"""`dosefind serve`: the browser app."""

import argparse
import gc
import sys
from pathlib import Path

from dosefind.cli.options import Subparsers, command
from dosefind.cli.output import print_warnings
from dosefind.errors import InputError

_BACKUPS_KEPT = 28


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
    parser.add_argument(
        "--backup-every", type=float, metavar="HOURS", help="take checked backups this often"
    )
    parser.add_argument("--backup-keep", type=int, metavar="N", help=f"default {_BACKUPS_KEPT}")
    parser.add_argument(
        "--backup-to", type=Path, metavar="DIR", help="default: backups, in the data folder"
    )


def _check(options: argparse.Namespace) -> None:
    if not 0 <= options.port <= 65535:
        raise InputError(f"--port: must be from 0 to 65535 (got {options.port}).")
    if options.backup_every is not None:
        if not 0.01 <= options.backup_every <= 8760:
            raise InputError("--backup-every: must be from 0.01 to 8760 hours.")
        if options.backup_keep is not None and options.backup_keep < 1:
            raise InputError("--backup-keep: must be at least 1.")
    elif options.backup_to:
        raise InputError("--backup-to: say how often, with --backup-every.")
    elif options.backup_keep is not None:
        # A refusal would stop a server that has always started with this.
        print_warnings(["--backup-keep: no backup is taken without --backup-every."])


def run(options: argparse.Namespace) -> None:
    _check(options)
    usual_thresholds = gc.get_threshold()
    gc.set_threshold(200_000)  # searching what is being imported for garbage is wasted
    import uvicorn

    from dosefind.storage.backup import Schedule
    from dosefind.storage.database import data_folder
    from dosefind.web.access.gate import LOOPBACK
    from dosefind.web.shell.app import create_app

    backups = None
    if options.backup_every:
        folder = options.backup_to or data_folder(options.data) / "backups"
        backups = Schedule(folder, options.backup_every, options.backup_keep or _BACKUPS_KEPT)
    require_login = options.require_login or options.host not in LOOPBACK
    app = create_app(options.data, require_login=require_login, backups=backups)
    # The thread that answers users should wait neither for a search for garbage that covers all
    # that has been imported, nor for long behind a thread that is computing.
    gc.freeze()
    gc.set_threshold(*usual_thresholds)
    sys.setswitchinterval(0.001)
    uvicorn.run(
        app,
        host=options.host,
        port=options.port,
        access_log=False,
        server_header=False,
        ws_per_message_deflate=require_login,  # on loopback, compressing takes longer than sending
        timeout_graceful_shutdown=3,
    )
