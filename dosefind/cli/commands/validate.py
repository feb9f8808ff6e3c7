"""`dosefind validate`: every published figure, with ours beside it."""

import argparse

from dosefind.cli.options import Subparsers, command
from dosefind.cli.output import print_json, print_table


def register(subparsers: Subparsers) -> None:
    parser = command(
        subparsers,
        "validate",
        "recompute the published tables; exits 1 on a failure",
        run,
        json=True,
    )
    parser.add_argument("--summary", action="store_true", help="leave out the single figures")
    parser.add_argument("--workers", type=int, default=1, help="local processes")


def run(options: argparse.Namespace) -> int:
    from dosefind.api import validate

    result = validate(workers=options.workers)
    if options.json:
        print_json(result.to_dict())
    else:
        if not options.summary:
            print_table(result.figures, ".6g")
        print("Each check, with the gap that is largest for its tolerance")
        print_table(result.summary.drop(columns="note"), ".3g")
        for check in result.summary[result.summary.note != ""].itertuples():
            print(f"{check.source}, {check.design} ({check.verdict}): {check.note}")
    return 0 if result.passed else 1
