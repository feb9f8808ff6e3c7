"""`dosefind simulate`, and the other commands that run a study."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dosefind.cli.options import (
    Subparsers,
    add_ctcae,
    add_design,
    add_reading,
    chosen,
    command,
    reading,
)
from dosefind.cli.output import (
    check_output,
    print_columns,
    print_csv,
    print_json,
    print_table,
    print_warnings,
    save,
)

if TYPE_CHECKING:
    from dosefind.simulation.studies.results import Simulation

SETTINGS_TO_VARY = ("interval", "cohort-size", "safety-margin", "weights")
_MOST_SCENARIOS_PRINTED = 50
_SCENARIO_OPTIONS = ("seed", "resample", "correlation")
_STUDY_OUTPUT = (
    "also write the study (.json), the results (.csv, .xlsx) or a protocol section (.docx, .html)"
)
_STUDY_ENDINGS = (".json", ".csv", ".xlsx", ".docx", ".html")
_TIME_OPTIONS = ("accrual", "arrivals", "fixed_accrual", "onset", "between_cohorts")


def register(subparsers: Subparsers) -> None:
    def study(name: str, help: str, function: str, *own: str) -> argparse.ArgumentParser:
        parser = command(subparsers, name, help, partial(_study, function, own), json=True)
        _add_scenarios(parser, timed=True)
        parser.add_argument(
            "--trials", type=int, help="force Monte Carlo, with this many trials for each scenario"
        )
        parser.add_argument("--exact", action="store_true", help="insist on an exact result")
        parser.add_argument(
            "--benchmark", action="store_true", help="add the non-parametric optimal benchmark"
        )
        _add_running(parser)
        add_ctcae(parser)
        return parser

    study("simulate", "a design's operating characteristics under each scenario", "simulate")
    compare = study(
        "compare", "several designs on the same virtual patients", "compare", "match_sample_size"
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
        "sample_size",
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
        "sensitivity", "a design with one setting varied", "sensitivity", "vary", "values"
    )
    varied.add_argument("--vary", required=True, choices=SETTINGS_TO_VARY)
    varied.add_argument("--values", nargs="+", metavar="VALUE")

    tune = command(
        subparsers, "tune", "search targets and intervals by simulation", _tune, json=True
    )
    _add_scenarios(tune, timed=False)
    tune.add_argument("--against", metavar="DESIGN", help='a file or a name (default "i3+3")')
    tune.add_argument(
        "--limit",
        type=float,
        metavar="SHARE",
        help="of patients treated above the MTD (default: the comparator's)",
    )
    tune.add_argument("--trials", type=int, help="for each design and scenario (default 2000)")
    _add_running(tune, "also write the best design (.json), or every one tried (.csv)")

    again = command(subparsers, "rerun", "run a saved study to the same numbers", _rerun, json=True)
    again.add_argument("study", help="a study file (JSON)")
    _add_running(again)
    add_ctcae(again)
    one_trial = command(
        subparsers, "watch", "one simulated trial, with the reason for each step", _watch, json=True
    )
    _add_scenarios(one_trial, timed=True)
    one_trial.add_argument("--trial", type=int, default=1, help="its number in the simulation")
    one_trial.add_argument("--time-line", action="store_true", help="list its patients in time too")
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
            "--arrivals",
            choices=("poisson", "uniform", "fixed"),
            help="at random (the default), with uniform gaps, or evenly",
        )
        parser.add_argument("--fixed-accrual", action="store_true", help="as --arrivals fixed")
        parser.add_argument(
            "--onset",
            metavar="uniform|weibull:K|late:L",
            help="the time of a DLT within the window; L is the share in its second half",
        )
        parser.add_argument(
            "--between-cohorts",
            choices=("wait", "turn-away"),
            help="what happens to those who arrive while a cohort is being followed",
        )
    add_reading(parser)


def _add_running(parser: argparse.ArgumentParser, output: str = _STUDY_OUTPUT) -> None:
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
        help=output,
    )


def _check_outputs(options: argparse.Namespace, endings: tuple[str, ...]) -> None:
    for path in options.output:
        check_output(path, endings)


def _study(function: str, own: tuple[str, ...], options: argparse.Namespace) -> None:
    """Runs the function of `api` with this name. `own` names the options that only it takes."""
    from dosefind import api
    from dosefind.simulation.studies.workers import executor_for

    _check_outputs(options, _STUDY_ENDINGS)
    design = options.design
    if function == "compare":
        design = [options.design, *options.against]
    names = (*own, *_SCENARIO_OPTIONS, *_TIME_OPTIONS, "trials", "exact", "benchmark")
    with executor_for(options.workers, options.scheduler) as pool:
        settings = chosen(options, *names) | reading(options)
        _show(options, getattr(api, function)(design, options.scenarios, executor=pool, **settings))


def _tune(options: argparse.Namespace) -> None:
    from dosefind.api import tune
    from dosefind.files.design_file import write_design
    from dosefind.files.export import csv_file
    from dosefind.reports.calibration import fresh_table, frontier_table
    from dosefind.simulation.studies.workers import executor_for

    _check_outputs(options, (".json", ".csv"))
    settings = chosen(options, "against", "limit", "trials", *_SCENARIO_OPTIONS) | reading(options)
    with executor_for(options.workers, options.scheduler) as pool:
        result = tune(options.design, options.scenarios, executor=pool, **settings)
    print_warnings(result.design.caveats())
    for path in options.output:
        save(
            path,
            {
                ".json": lambda: write_design(result.design),
                ".csv": lambda: csv_file(result.candidates),
            },
        )
    if options.json:
        print_json(result.to_dict())
        return
    print(*result.conventions, "", "The frontier", sep="\n")
    print_table(frontier_table(result))
    print(f"On fresh patients: {result.fresh.trials:,} trials for each scenario")
    print_table(fresh_table(result))


def _rerun(options: argparse.Namespace) -> None:
    from dosefind.api import rerun
    from dosefind.simulation.studies.workers import executor_for

    _check_outputs(options, _STUDY_ENDINGS)
    with executor_for(options.workers, options.scheduler) as pool:
        _show(options, rerun(options.study, executor=pool))


def _watch(options: argparse.Namespace) -> None:
    from dosefind.api import time_line, watch
    from dosefind.tabular import records

    settings: dict[str, Any] = chosen(
        options, "trial", *_SCENARIO_OPTIONS, *_TIME_OPTIONS
    ) | reading(options)
    steps = watch(options.design, options.scenarios, **settings)
    tables = {"steps": steps}
    if options.time_line:
        tables["patients"] = time_line(options.design, options.scenarios, **settings)
    if options.json:
        print_json({name: records(table) for name, table in tables.items()})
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
    if options.time_line:
        print_table(tables["patients"].round(2).astype(object).fillna(""))


def _scenarios(options: argparse.Namespace) -> None:
    from dosefind.api import scenarios

    found = scenarios(
        options.design, options.scenarios, **chosen(options, *_SCENARIO_OPTIONS), **reading(options)
    )
    print_csv(found)


def _write(path: Path, result: "Simulation", ctcae_version: str) -> None:
    from dosefind.files.export import csv_file
    from dosefind.files.study_file import write_study
    from dosefind.reports.protocol import protocol_files
    from dosefind.reports.workbooks import simulation_workbook

    writers: dict[str, Callable[[], bytes | str]] = {
        ".json": lambda: write_study(result.study),
        ".csv": lambda: csv_file(result.summary),
        ".xlsx": lambda: simulation_workbook(result),
        **protocol_files(result, ctcae_version),
    }
    save(path, writers)


def _show(options: argparse.Namespace, result: "Simulation") -> None:
    print_warnings(dict.fromkeys(c for arm in result.study.arms for c in arm.design.caveats()))
    for path in options.output:
        _write(path, result, options.ctcae)
    if options.json:
        print_json(result.to_dict())
    else:
        _print_tables(result)


def _print_tables(result: "Simulation") -> None:
    from dosefind.reports import result_tables
    from dosefind.simulation.studies.results import as_arrays
    from dosefind.tabular import rows_where

    by_dose, summary, overall = as_arrays(result)
    print(*result.conventions, "", sep="\n")
    for scenario in result.study.scenarios[:_MOST_SCENARIOS_PRINTED]:
        print(scenario.name)
        if len(result.study.arms) == 1:
            doses = rows_where(by_dose, "scenario", scenario.name)
            print_columns(result_tables.dose_table(result, doses))
        designs = rows_where(summary, "scenario", scenario.name)
        print_columns(result_tables.metrics_table(result, designs, "design"))
    print(f"Means over all {len(result.study.scenarios):,} scenarios")
    print_columns(result_tables.metrics_table(result, overall, "design"))
    if verdict := result_tables.sample_size_verdict(result):
        print(verdict)
