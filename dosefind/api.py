"""The Python interface: what the commands do, on paths, dicts and pandas tables.

What a simulation from a file does not need is imported by the function that does need it, so that
the commands start quickly.
"""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

from dosefind.designs.base import Design
from dosefind.designs.counterpart import counterpart
from dosefind.designs.registry import DESIGNS, design_from_dict
from dosefind.errors import InputError, did_you_mean
from dosefind.files.design_file import read_design, write_design
from dosefind.files.rows import ReadOptions
from dosefind.files.scenarios import read_resampled, read_scenarios, scenarios_frame
from dosefind.files.source import FilePath, TableSource, content_of, read_path
from dosefind.scenarios.scenario import Scenario
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies.execution import run_study
from dosefind.simulation.studies.results import Simulation
from dosefind.simulation.studies.study import Arm, Study, arms_of, timing_of
from dosefind.simulation.studies.workers import Runner, executor_for
from dosefind.tabular import data_frame

if TYPE_CHECKING:
    import pandas as pd

    from dosefind.conduct.answer import Recommendation
    from dosefind.simulation.studies.tuning import Tuning
    from dosefind.validation.report import Validation

DesignSource: TypeAlias = Design | Mapping[str, Any] | FilePath


class _Reading(TypedDict, total=False):
    """The answers that settle an ambiguous file."""

    sheet: str | None
    encoding: str | None
    dose_as: Literal["level", "from-start", "label", "amount"] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    start_date_is: Literal["first-dose", "onset"] | None
    hidden_rows: Literal["read", "skip"] | None
    struck_rows: Literal["read", "skip"] | None
    columns: Mapping[str, str]
    unlisted_is_none: bool


class _Scenarios(_Reading, total=False):
    seed: int
    resample: bool
    correlation: float | None


class _Timed(_Scenarios, total=False):
    accrual: float | None
    arrivals: Literal["poisson", "uniform", "fixed"] | None
    fixed_accrual: bool
    onset: str | None
    between_cohorts: Literal["wait", "turn-away"] | None


class _Running(_Timed, total=False):
    trials: int | None
    exact: bool
    benchmark: bool
    workers: int
    executor: Executor | None


def load_design(source: DesignSource) -> Design:
    """A validated design.

    Parameters:
        source: A design file's path, a dict of its keys, or a `Design`, which is returned as it is.

    Returns:
        The `Design`. One that cannot be used raises `InputError`, which lists every problem.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> dosefind.load_design(design).cohort_size
        3
    """
    if isinstance(source, Design):
        return source
    if isinstance(source, Mapping):
        return design_from_dict(source)
    return read_design(read_path(Path(source)))


def save_design(design: DesignSource, path: FilePath) -> None:
    """Write a design file that the app and the commands can open.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        path: The JSON file to write. It holds every setting, defaults too.

    Returns:
        Nothing.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> dosefind.save_design(design, "boin.json")
        >>> dosefind.load_design("boin.json").label
        'BOIN'
    """
    Path(path).write_text(write_design(load_design(design)), encoding="utf-8")


def table(design: DesignSource, *, against: DesignSource | None = None) -> "pd.DataFrame":
    """The design's decision table.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        against: Another design, or a name such as "i3+3", to set beside it.

    Returns:
        A row for each outcome at a dose, with its `decision`: E, S, D, or DU to exclude the dose
        too. With `against`, also `decision_other` and `differs`.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> cells = dosefind.table(design)
        >>> cells[cells.patients == 3].decision.tolist()  # for 0, 1, 2 and 3 DLTs
        ['E', 'S', 'D', 'DU']
    """
    from dosefind.tables.decision_table import decision_table, side_by_side

    design = load_design(design)
    return (
        decision_table(design) if against is None else side_by_side(design, _other(design, against))
    )


def decide(
    design: DesignSource,
    patients: TableSource,
    *,
    close_cohort: bool = False,
    as_of: date | str | None = None,
    **reading: Unpack[_Reading],
) -> "Recommendation":
    """The recommendation for a real trial's patients.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        patients: A patient file's path, a table with its columns, or outcomes such as "1NNN 2NTN",
            in order of enrolment.
        close_cohort: Take a short last cohort as complete.
        as_of: The date of the analysis.
        **reading: The answers that settle an ambiguous file: `sheet`, `encoding`, `dose_as`,
            `date_order`, `start_date_is`, `hidden_rows`, `struck_rows`, `columns` and
            `unlisted_is_none`.

    Returns:
        A `Recommendation`, with the `decision`, `next_dose`, `reason`, `mtd` and `warnings`.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> advice = dosefind.decide(design, "1NNN 2NTT")
        >>> advice.decision.value, advice.next_dose
        ('de-escalate', 1)
    """
    from dosefind.conduct.look_ahead.pathways import full_recommendation
    from dosefind.files.trial_so_far import snapshot_of

    _check_keywords(reading, _Reading)
    snapshot, notes = snapshot_of(
        load_design(design), patients, close_cohort, as_of, ReadOptions(**reading)
    )
    return full_recommendation(snapshot, notes)


def scenarios(
    design: DesignSource, source: TableSource, **options: Unpack[_Scenarios]
) -> "pd.DataFrame":
    """Scenarios as a table, to read, edit or simulate.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        source: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        **options: `seed`, `correlation` and the answers for an ambiguous file, as for `simulate`.

    Returns:
        A table in the layout of a scenario file.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> truth = dosefind.scenarios(design, "random:2", seed=7)
        >>> list(truth.columns), len(truth)
        (['scenario', 'dose', 'p_dlt'], 6)
    """
    _check_keywords(options, _Scenarios)
    found = _scenarios(load_design(design), source, options)
    if found[0].patients:
        raise InputError("Resampled patients have no table of chances.")
    return scenarios_frame(found).infer_objects()


def simulate(
    design: DesignSource, scenarios: TableSource, **options: Unpack[_Running]
) -> Simulation:
    """Operating characteristics under each scenario: exact where that is quick, else Monte Carlo.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        scenarios: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        trials: Use Monte Carlo, with this many trials for each scenario.
        exact: Insist on an exact result.
        seed: 1 unless given. It alone fixes the numbers, whatever the `workers` or the `executor`.
        benchmark: Add the non-parametric optimal benchmark.
        correlation: Between toxicity types, from 0 to 0.99.
        resample: `scenarios` holds real patients to draw from.
        accrual: Patients per unit of time, which adds the trial's duration.
        arrivals: "poisson" unless given; "uniform" gaps; or "fixed", as `fixed_accrual` also says.
        onset: The time of a DLT within the window: "uniform", "weibull:K" or "late:L".
        between_cohorts: Whether arrivals "wait" for the next cohort, or "turn-away".
        workers: The number of local processes.
        executor: Any `concurrent.futures.Executor`, in place of `workers`.
        **options: Also the answers for an ambiguous file, as for `decide`.

    Returns:
        A `Simulation`, whose `by_dose`, `summary` and `overall` are tables.

    Example:
        >>> import dosefind
        >>> import pandas as pd
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> truth = pd.DataFrame({"scenario": "A", "dose": [1, 2, 3], "p_dlt": [0.1, 0.3, 0.5]})
        >>> result = dosefind.simulate(design, truth)
        >>> result.method
        'exact'
        >>> result.by_dose.true_mtd.tolist()
        [False, True, False]
    """
    return _run(arms_of([load_design(design)]), scenarios, options)


def compare(
    designs: Sequence[DesignSource],
    scenarios: TableSource,
    *,
    match_sample_size: bool = False,
    **options: Unpack[_Running],
) -> Simulation:
    """Several designs on the same virtual patients, judged by the first design's true MTD.

    Parameters:
        designs: Two or more. After the first, a name such as "boin" is that design with the first
            one's doses and target.
        scenarios: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        match_sample_size: In each scenario, give each design the 3+3's mean number of patients.
        **options: As for `simulate`.

    Returns:
        A `Simulation`, whose `differences` are each later design less the first.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> result = dosefind.compare([design, "i3+3", "3+3"], "random:5")
        >>> result.overall.design.tolist()
        ['BOIN', 'i3+3', '3+3']
    """
    if isinstance(designs, str | Mapping) or len(designs) < 2:
        raise InputError("designs: give a list of two or more.")
    first = load_design(designs[0])
    arms = arms_of([first, *(_other(first, design) for design in designs[1:])])
    return _run(arms, scenarios, options, match_sample_size=match_sample_size)


def sample_size(
    design: DesignSource,
    scenarios: TableSource,
    *,
    sizes: Sequence[int] | None = None,
    accuracy: float = 0.6,
    **options: Unpack[_Running],
) -> Simulation:
    """The design at each of several sample sizes.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        scenarios: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        sizes: The sizes to try; by default, a range around the design's own.
        accuracy: The correct selection that is wanted, on average over the scenarios.
        **options: As for `simulate`.

    Returns:
        A `Simulation`, whose `smallest_sample_size` is the first to reach the accuracy, or None.

    Example:
        >>> import dosefind
        >>> import pandas as pd
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> truth = pd.DataFrame({"scenario": "A", "dose": [1, 2, 3], "p_dlt": [0.1, 0.3, 0.5]})
        >>> result = dosefind.sample_size(design, truth, sizes=[6, 12, 30], accuracy=0.6)
        >>> result.smallest_sample_size
        12
    """
    from dosefind.simulation.studies.variations import sample_size_arms

    return _run(
        sample_size_arms(load_design(design), sizes), scenarios, options, wanted_accuracy=accuracy
    )


def tune(
    design: DesignSource,
    scenarios: TableSource,
    *,
    against: DesignSource | None = None,
    limit: float | None = None,
    trials: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    **options: Unpack[_Scenarios],
) -> "Tuning":
    """The targets and intervals that select best, with the true MTD held as this design has it.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        scenarios: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        against: The comparator, as a design or a name; by default i3+3.
        limit: The most patients that may be treated above the MTD, as a share; by default, the
            comparator's.
        trials: For each design and scenario in the search; by default 2,000.
        workers: Local processes. The results do not depend on them.
        executor: Any `concurrent.futures.Executor`, in place of `workers`.
        **options: `seed`, `resample` and `correlation`, as for `simulate`.

    Returns:
        A `Tuning`: the best `design`, the `frontier`, and a simulation on `fresh` patients.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> result = dosefind.tune(design, "random:3", trials=200)
        >>> result.fresh.overall.design.tolist()
        ['As designed', 'Tuned', 'i3+3']
    """
    from dosefind.simulation.studies import tuning

    _check_keywords(options, _Scenarios)
    design = load_design(design)
    found, seed = _scenarios(design, scenarios, options), options.get("seed", 1)
    rival = None if against is None else _other(design, against)
    with executor_for(1 if executor else workers) as pool:
        runner = Runner(executor or pool)
        return tuning.tune(
            design, found, rival, limit=limit, trials=trials, seed=seed, runner=runner
        )


def sensitivity(
    design: DesignSource,
    scenarios: TableSource,
    *,
    vary: Literal["interval", "cohort-size", "safety-margin", "weights"],
    values: Sequence[float | str] | None = None,
    **options: Unpack[_Running],
) -> Simulation:
    """The design as it is, and then with one setting changed to each value.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        scenarios: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        vary: The setting to change.
        values: The values to try; by default, a usual range for that setting.
        **options: As for `simulate`.

    Returns:
        A `Simulation`, whose `differences` are each variant less the design as it is.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> result = dosefind.sensitivity(design, "random:5", vary="cohort-size", values=[1, 2])
        >>> len(result.overall)
        3
    """
    from dosefind.simulation.studies.variations import sensitivity_arms

    return _run(
        sensitivity_arms(load_design(design), vary, values, options.get("seed", 1)),
        scenarios,
        options,
    )


def watch(
    design: DesignSource, scenarios: TableSource, *, trial: int = 1, **options: Unpack[_Timed]
) -> "pd.DataFrame":
    """One simulated trial under each scenario, with the reason for each step.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        scenarios: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        trial: Its number in the simulation with the same `seed`, from 1.
        **options: As for `simulate`, without those that say how many trials run, and where.

    Returns:
        A row for each decision: `scenario`, `patients`, `dlts`, `decision`, `next_dose` and
        `reason`.

    Example:
        >>> import dosefind
        >>> import pandas as pd
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> harmless = pd.DataFrame({"scenario": "A", "dose": [1, 2, 3], "p_dlt": 0})
        >>> steps = dosefind.watch(design, harmless)
        >>> steps[steps.patients == 3].next_dose.tolist()
        [2]
    """
    from dosefind.conduct.look_ahead.watch import watch_trial

    _check_keywords(options, _Timed)
    design, timing = load_design(design), _timing(options)
    rows = [
        {
            "scenario": scenario.name,
            "patients": len(patients),
            "dlts": sum(d.dlts for d in advice.doses),
        }
        | {
            "decision": advice.decision.value,
            "next_dose": advice.next_dose,
            "reason": advice.reason,
        }
        for scenario in _scenarios(design, scenarios, options)
        for patients, advice in watch_trial(
            design, scenario, seed=options.get("seed", 1), number=trial, timing=timing
        )
    ]
    return data_frame(rows).astype({"next_dose": "Int64"})


def time_line(
    design: DesignSource, scenarios: TableSource, *, trial: int = 1, **options: Unpack[_Timed]
) -> "pd.DataFrame":
    """The patients of the trial that `watch` shows, in time.

    Parameters:
        design: A `Design`, a design file's path, or a dict of its keys.
        scenarios: A scenario file's path, a table with its columns, "published:NAME" or
            "random:COUNT".
        trial: Its number in the simulation with the same `seed`, from 1.
        **options: As for `watch`. A design in cohorts needs `accrual`.

    Returns:
        A row for each `arrival`, whose `kind` is escalation, backfill or turned away. Those treated
        have a `dose`, the `start` and `end` of their window, any `dlt_at`, and any `response`.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 3, "target": 0.3, "window": 28}
        >>> patients = dosefind.time_line(design, "random:1", accrual=0.1, arrivals="fixed")
        >>> patients.arrival.tolist(), patients.start.tolist()
        ([10.0, 20.0, 30.0], [30.0, 30.0, 30.0])
    """
    from dosefind.simulation.studies.time_line import one_trial
    from dosefind.simulation.studies.time_line import time_line as in_time

    _check_keywords(options, _Timed)
    design, people = load_design(design), one_trial(options.get("seed", 1), trial)
    rows = [
        {"scenario": scenario.name} | row
        for scenario in _scenarios(design, scenarios, options)
        for row in in_time(design, scenario, people, _timing(options)).rows()
    ]
    return data_frame(rows).astype({"dose": "Int64", "dlt_at": float})


def save_study(result: Simulation, path: FilePath) -> None:
    """Write the designs, scenarios, seed and version behind a result to one file.

    Parameters:
        result: From `simulate`, `compare`, `sample_size` or `sensitivity`.
        path: The JSON file to write, which `rerun` and the app can open.

    Returns:
        Nothing.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> dosefind.save_study(dosefind.simulate(design, "random:2", seed=7), "study.json")
        >>> dosefind.rerun("study.json").seed
        7
    """
    from dosefind.files.study_file import write_study

    Path(path).write_text(write_study(result.study), encoding="utf-8")


def save_protocol(source: DesignSource | Simulation, path: FilePath, *, ctcae: str = "5.0") -> None:
    """Write the dose-finding section of a protocol.

    Parameters:
        source: A design, or a `Simulation` of one, which adds its operating characteristics.
        path: The file to write: Word (.docx), or a page to print (.html).
        ctcae: The version of the CTCAE by which toxicities are graded.

    Returns:
        Nothing.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> dosefind.save_protocol(design, "protocol.docx", ctcae="6.0")
    """
    from dosefind.reports.protocol import protocol_files

    writers = protocol_files(
        source if isinstance(source, Simulation) else load_design(source), ctcae
    )
    if not (write := writers.get(Path(path).suffix.lower())):
        raise InputError(f"{path}: the name must end in .docx or .html.")
    Path(path).write_bytes(write())


def rerun(path: FilePath, *, workers: int = 1, executor: Executor | None = None) -> Simulation:
    """Run a saved study, to the same numbers.

    Parameters:
        path: A file from `save_study`, the app or `--output`.
        workers: The number of local processes.
        executor: Any `concurrent.futures.Executor`, in place of `workers`.

    Returns:
        The study's `Simulation`.

    Example:
        >>> import dosefind
        >>> design = {"design": "boin", "doses": 3, "sample_size": 12, "target": 0.3}
        >>> result = dosefind.simulate(design, "random:2", trials=100)
        >>> dosefind.save_study(result, "study.json")
        >>> dosefind.rerun("study.json").summary.equals(result.summary)
        True
    """
    from dosefind.files.study_file import read_study

    return _execute(read_study(read_path(Path(path))), workers, executor)


def validate(*, workers: int = 1) -> "Validation":
    """Recompute every published figure that the program is held to.

    Parameters:
        workers: The number of local processes.

    Returns:
        A `Validation`: `figures` has ours beside each published one, and `summary` each check's
        verdict.

    Example:
        >>> import dosefind
        >>> dosefind.validate().passed
        True
    """
    from dosefind.validation.report import run_validation

    with executor_for(workers) as pool:
        return run_validation(Runner(pool))


def _other(first: Design, source: DesignSource) -> Design:
    if not isinstance(source, str) or source not in DESIGNS:
        return load_design(source)
    try:
        return counterpart(first, source)
    except InputError as error:
        label = DESIGNS[source].label
        raise InputError(*(f"For {label}, {problem}" for problem in error.problems)) from None


def _check_keywords(options: Mapping[str, Any], known: Any) -> None:
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f'"{name}" is not an argument. {did_you_mean(name, known.__annotations__)}')


def _scenarios(design: Design, source: TableSource, options: Mapping[str, Any]) -> list[Scenario]:
    kind, _, detail = source.partition(":") if isinstance(source, str) else ("", "", "")
    if kind == "published" and detail:
        from dosefind.scenarios.published import LIBRARY

        if detail not in LIBRARY:
            raise InputError(
                f'There is no published set "{detail[:30]}". Choose from: {", ".join(LIBRARY)}.'
            )
        found = LIBRARY[detail].scenarios()
    elif kind == "random" and detail.isdecimal():
        from dosefind.scenarios.random_curves import random_scenarios

        found = random_scenarios(design, int(detail[:9]), options.get("seed", 1))
    else:
        reading = ReadOptions(**{k: v for k, v in options.items() if k in _Reading.__annotations__})
        file = (read_resampled if options.get("resample") else read_scenarios)(
            content_of(source), design, reading
        )
        for warning in file.warnings:
            warnings.warn(warning, stacklevel=4)
        found = file.scenarios
    if (correlation := options.get("correlation")) is None:
        return found
    return [scenario.replace(correlation=correlation) for scenario in found]


def _timing(options: Mapping[str, Any]) -> Timing | None:
    how = ("arrivals", "fixed_accrual", "onset", "between_cohorts")
    return timing_of(options.get("accrual"), **{k: v for k, v in options.items() if k in how})


def _run(arms: list[Arm], source: TableSource, options: _Running, **settings: Any) -> Simulation:
    _check_keywords(options, _Running)
    settings |= {k: v for k, v in options.items() if k in ("trials", "exact", "seed", "benchmark")}
    found = _scenarios(arms[0].design, source, options)
    study = Study.parse({"arms": arms, "scenarios": found, "timing": _timing(options)} | settings)
    return _execute(study, options.get("workers", 1), options.get("executor"))


def _execute(study: Study, workers: int, executor: Executor | None) -> Simulation:
    with executor_for(1 if executor else workers) as pool:
        return run_study(study, Runner(executor or pool))
