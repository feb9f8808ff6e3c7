"""`dosefind simulate`, and the other commands that run a study."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dosefind import api
from dosefind.cli.options import Subparsers, add_design, add_reading, chosen, command, reading
from dosefind.cli.output import print_csv, print_json, print_table, print_warnings, save
from dosefind.errors import InputError
from dosefind.files.export import csv_file, records
from dosefind.files.study_file import write_study
from dosefind.reports import result_tables
from dosefind.reports.protocol import protocol_section
from dosefind.reports.word import to_word
from dosefind.reports.workbooks import simulation_workbook
from dosefind.simulation.studies.results import Simulation
from dosefind.simulation.studies.variations import VARIATIONS
from dosefind.simulation.studies.workers import executor_for

_MOST_SCENARIOS_PRINTED = 50
_SCENARIO_OPTIONS = ("seed", "resample", "correlation")
_TIME_OPTIONS = ("accrual", "fixed_accrual", "onset")


def register(subparsers: Subparsers) -> None:
    def study(
        name: str, help: str, ask: Callable[..., Simulation], *own: str
    ) -> argparse.ArgumentParser:
        def run(options: argparse.Namespace) -> None:
            design = [options.design, *options.against] if ask is api.compare else options.design
            names = (*own, *_SCENARIO_OPTIONS, *_TIME_OPTIONS, "trials", "exact", "benchmark")
            with executor_for(options.workers, options.scheduler) as pool:
                _show(
                    options,
                    ask(
                        design,
                        options.scenarios,
                        executor=pool,
                        **chosen(options, *names),
                        **reading(options),
                    ),
                )

        parser = command(subparsers, name, help, run, json=True)
        _add_scenarios(parser, timed=True)
        parser.add_argument(
            "--trials", type=int, help="force Monte Carlo, with this many trials for each scenario"
        )
        parser.add_argument("--exact", action="store_true", help="insist on an exact result")
        parser.add_argument(
            "--benchmark", action="store_true", help="add the non-parametric optimal benchmark"
        )
        _add_running(parser)
        return parser

    study("simulate", "a design's operating characteristics under each scenario", api.simulate)
    compare = study(
        "compare", "several designs on the same virtual patients", api.compare, "match_sample_size"
    )
    compare.add_argument(
        "--against",
        nargs="+",
        required=True,
        metavar="DESIGN",
        help='design files, or names such as "boin"',
    )
    compare.add_argument(
        "--match-sample-size", action="store_true", help="to the 3+3's mean, in each scenario"
    )
    size = study(
        "sample-size",
        "accuracy and overdosing against the number of patients",
        api.sample_size,
        "sizes",
        "accuracy",
    )
    size.add_argument("--sizes", nargs="+", type=int, metavar="N")
    size.add_argument(
        "--accuracy",
        type=float,
        default=0.6,
        help="the correct selection that is wanted (default 0.6)",
    )
    varied = study(
        "sensitivity", "a design with one setting varied", api.sensitivity, "vary", "values"
    )
    varied.add_argument("--vary", required=True, choices=list(VARIATIONS))
    varied.add_argument("--values", nargs="+", metavar="VALUE")

    again = command(subparsers, "rerun", "run a saved study to the same numbers", _rerun, json=True)
    again.add_argument("study", help="a study file (JSON)")
    _add_running(again)
    watch = command(
        subparsers, "watch", "one simulated trial, with the reason for each step", _watch, json=True
    )
    _add_scenarios(watch, timed=True)
    watch.add_argument("--trial", type=int, default=1, help="its number in the simulation")
    _add_scenarios(
        command(subparsers, "scenarios", "print published or random scenarios as CSV", _scenarios),
        timed=False,
    )


def _add_scenarios(parser: argparse.ArgumentParser, *, timed: bool) -> None:
    add_design(parser)
    parser.add_argument("scenarios", help='a scenario file, "published:NAME" or "random:COUNT"')
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--resample", action="store_true", help="the file holds real patients to draw from"
    )
    parser.add_argument("--correlation", type=float, help="between toxicity types, from 0 to 0.99")
    if timed:
        parser.add_argument(
            "--accrual", type=float, metavar="RATE", help="patients per unit of time"
        )
        parser.add_argument(
            "--fixed-accrual", action="store_true", help="they arrive evenly, not at random"
        )
        parser.add_argument(
            "--onset", metavar="uniform|weibull:K", help="the time of a DLT within the window"
        )
    add_reading(parser)


def _add_running(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=int, default=1, help="local processes; results stay the same"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=(
            "also write the study (.json), the results (.csv, .xlsx) or a protocol section (.docx)"
        ),
    )


def _rerun(options: argparse.Namespace) -> None:
    with executor_for(options.workers, options.scheduler) as pool:
        _show(options, api.rerun(options.study, executor=pool))


def _watch(options: argparse.Namespace) -> None:
    settings: dict[str, Any] = chosen(
        options, "trial", *_SCENARIO_OPTIONS, *_TIME_OPTIONS
    ) | reading(options)
    steps = api.watch(options.design, options.scenarios, **settings)
    if options.json:
        print_json({"steps": records(steps)})
        return
    for name, rows in steps.groupby("scenario", sort=False):
        print(
            name,
            *(
                f"{row.patients} patients, {row.dlts} with a DLT. {row.reason}"
                for row in rows.itertuples()
            ),
            sep="\n  ",
        )


def _scenarios(options: argparse.Namespace) -> None:
    found = api.scenarios(
        options.design, options.scenarios, **chosen(options, *_SCENARIO_OPTIONS), **reading(options)
    )
    print_csv(found)


def _protocol(result: Simulation) -> bytes:
    if result.study.wanted_accuracy:
        raise InputError(
            "--output: a protocol needs one sample size. Set it, and use simulate or compare."
        )
    return to_word(protocol_section(result))


def _show(options: argparse.Namespace, result: Simulation) -> None:
    print_warnings(dict.fromkeys(c for arm in result.study.arms for c in arm.design.caveats()))
    for path in options.output:
        writers: dict[str, Callable[[], bytes | str]] = {
            ".json": lambda: write_study(result.study),
            ".csv": lambda: csv_file(result.summary),
            ".xlsx": lambda: simulation_workbook(result),
            ".docx": lambda: _protocol(result),
        }
        save(path, writers)
    if options.json:
        print_json(result.to_dict())
        return
    print(*result.conventions, "", sep="\n")
    for scenario in result.study.scenarios[:_MOST_SCENARIOS_PRINTED]:
        doses, summary = (
            frame[frame.scenario == scenario.name] for frame in (result.by_dose, result.summary)
        )
        print(scenario.name)
        if len(summary) == 1:
            print_table(result_tables.dose_table(result, doses))
        print_table(result_tables.metrics_table(result, summary, "design"))
    print(f"Means over all {len(result.study.scenarios):,} scenarios")
    print_table(result_tables.metrics_table(result, result.overall, "design"))
    if verdict := result_tables.sample_size_verdict(result):
        print(verdict)
