"""`dosefind simulate`: a design's operating characteristics."""

import argparse
import warnings

from dosefind.api import simulate
from dosefind.cli.output import Subparsers, add_json_flag, print_json, print_warnings
from dosefind.errors import InputError


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("simulate", help="simulate trials under each scenario")
    parser.add_argument("design", help="a design file (JSON)")
    parser.add_argument("scenarios", help="a scenario file (CSV or Excel)")
    parser.add_argument("--trials", type=int, default=10_000, help="trials for each scenario")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1, help="processes; results stay the same")
    parser.add_argument("--exact", action="store_true", help="refuse a Monte Carlo result")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    if options.exact:
        raise InputError("--exact: this release computes by Monte Carlo only. Use --trials.")
    settings = {name: getattr(options, name) for name in ("trials", "seed", "workers")}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = simulate(options.design, options.scenarios, **settings)
    print_warnings(str(warning.message) for warning in caught)
    if options.json:
        print_json(result.to_dict())
        return
    print(f"Monte Carlo, {result.trials} trials for each scenario, seed {result.seed}", end="\n\n")
    print(result.by_dose.to_string(index=False, float_format="{:.3f}".format), end="\n\n")
    print(result.summary.set_index("scenario").T.to_string(float_format="{:.3f}".format))
    print("", *result.conventions, sep="\n")
