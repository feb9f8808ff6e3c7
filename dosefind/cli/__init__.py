"""The `dosefind` command. Each module of `commands` adds its own with `register`."""

import argparse
import atexit
import gc
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module

from dosefind.cli import commands
from dosefind.cli.output import print_warnings
from dosefind.errors import InputError
from dosefind.version import __version__

BAD_INPUT = 2


@cache
def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dosefind", description="Design, simulate and run phase I dose-finding trials."
    )
    parser.add_argument("--version", action="version", version=f"dosefind {__version__}")
    parser.set_defaults(runs_until_stopped=False)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(subparsers)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if arguments is None and not options.runs_until_stopped:
        _tune_for_one_command()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # in any locale, as names are in any script
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *details, **named: print_warnings([str(message)])
            return options.run(options) or 0
    except InputError as error:
        for problem in error.problems:
            print(f"error: {problem}", file=sys.stderr)
    except BrokenPipeError:
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return BAD_INPUT


def _tune_for_one_command() -> None:
    """For a process that runs one command and ends, most of whose time goes on starting."""
    # Nearly all its objects come from imports and last to the end, so searching them for garbage,
    # as they load and again at exit, is wasted.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Otherwise pydantic reads every installed package's metadata, in search of plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
