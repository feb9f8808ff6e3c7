"""Running a study: exactly where that can be had, and otherwise by Monte Carlo."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from math import ceil

import numpy as np

from dosefind.designs.base import Design
from dosefind.designs.counterpart import counterpart
from dosefind.errors import InputError, on_the_command_line
from dosefind.limits import MAX_PATIENTS_SIMULATED, MAX_RUNS
from dosefind.numeric import TOLERANCE, Floats
from dosefind.scenarios.population import population_of
from dosefind.scenarios.truth import Truths, truths
from dosefind.scenarios.virtual_patients import VirtualPatients
from dosefind.simulation.engines import exact
from dosefind.simulation.engines.metrics import METRICS
from dosefind.simulation.studies import monte_carlo
from dosefind.simulation.studies.results import Figures, Simulation, tabulate
from dosefind.simulation.studies.study import Arm, Study
from dosefind.simulation.studies.workers import Runner

DEFAULT_TRIALS = 10_000
_SCENARIOS_IN_A_TASK = 2500
Arms = list[tuple[Arm, ...]]  # for each scenario


def run_study(study: Study, runner: Runner | None = None) -> Simulation:
    runner = runner or Runner()
    if (runs := len(study.arms) * len(study.scenarios)) > MAX_RUNS:
        raise InputError(
            f"Designs × scenarios is {runs:,}, past the limit of {MAX_RUNS:,}. Use fewer."
        )
    true = truths(study.judge, study.scenarios)
    for arm in study.arms[1:]:
        population_of(arm.design, study.scenarios[0])
    arms = _matched(study, true) if study.match_sample_size else [study.arms] * len(true.right)

    why_not = None if study.trials else _why_not_exact(study)
    figures = None if why_not or study.trials else _exactly(study, arms, true, runner)
    if isinstance(figures, str):
        why_not, figures = figures, None
    if why_not and study.exact:
        raise InputError(
            f"An exact result cannot be had: {why_not}. Use Monte Carlo."
            + on_the_command_line("--trials")
        )
    figures = figures or _by_monte_carlo(study, arms, true, runner)
    benchmark = _benchmark(study, arms, true, runner) if study.benchmark else None
    return tabulate(study, true, figures, benchmark, why_not)


def _why_not_exact(study: Study) -> str | None:
    reasons = [exact.why_not_exact(arm.design) for arm in study.arms]
    if any(arm.cohort_sizes for arm in study.arms):
        reasons.append("the cohort size is random")
    return next(filter(None, reasons), "time is modelled" if study.timing else None)


def _matched(study: Study, true: Truths) -> Arms:
    """As Ji and Wang (2013) do, with the 3+3's mean rounded up."""
    own = [arm.design for arm in study.arms if arm.design.sets_own_sample_size]
    rule = own[0] if own else counterpart(study.judge, "3+3")
    means = exact.exact_means(rule, true.p_dlt, true.right, exact.state_budget(rule, insist=True))
    if means is None:
        raise InputError("There are too many doses to match the 3+3's sample size. Set one.")
    column = list(METRICS).index("sample_size") - len(METRICS)
    sizes = [ceil(mean - TOLERANCE) for mean in means[:, column]]

    def resized(arm: Arm, size: int) -> Arm:
        keeps = arm.design.sets_own_sample_size
        return arm if keeps else arm.replace(design=arm.design.replace(sample_size=size))

    of_size = {size: tuple(resized(arm, size) for arm in study.arms) for size in set(sizes)}
    return [of_size[size] for size in sizes]


def _exactly(study: Study, arms: Arms, true: Truths, runner: Runner) -> Figures | str:
    """Or why not."""
    scenarios_of: dict[int, list[int]] = defaultdict(list)
    for scenario, its_arms in enumerate(arms):
        scenarios_of[id(its_arms)].append(scenario)
    parts: list[tuple[int, Design, list[int], int]] = [
        (
            at,
            arm.design,
            rows[start : start + _SCENARIOS_IN_A_TASK],
            exact.state_budget(arm.design, insist=study.exact),
        )
        for rows in scenarios_of.values()
        for at, arm in enumerate(arms[rows[0]])
        for start in range(0, len(rows), _SCENARIOS_IN_A_TASK)
    ]
    parts.sort(key=lambda part: -part[1].max_patients)  # the likeliest to pass the budget first
    tasks = (partial(exact.exact_means, d, true.p_dlt[r], true.right[r], b) for _, d, r, b in parts)
    means = np.empty(0)
    for (at, design, rows, budget), found in zip(
        parts, runner.results(tasks, len(parts)), strict=True
    ):
        if found is None:
            return (
                f"{design.label} with {design.max_patients} patients has more states than the "
                f"budget of {budget:,} (fewer doses or patients, or larger cohorts, have fewer)"
            )
        means = means if means.size else np.empty((len(study.arms), len(arms), found.shape[1]))
        means[at, rows] = found
    return Figures(means, 0 * means, 0 * means, trials=None)


def _by_monte_carlo(study: Study, arms: Arms, true: Truths, runner: Runner) -> Figures:
    trials = study.trials or DEFAULT_TRIALS
    check_work([arm.design for arm in study.arms], len(study.scenarios), trials)
    chunks, timing = monte_carlo.chunks(study.arms, study.seed, trials), study.timing_in_use
    tasks = (
        partial(monte_carlo.chunk_sums, its_arms, scenario, right, people, timing)
        for its_arms, scenario, right in zip(arms, study.scenarios, true.right, strict=True)
        for people in chunks
    )
    totals: list[Floats] = []
    for done, sums in enumerate(runner.results(tasks, len(arms) * len(chunks))):
        totals.append(totals.pop() + sums if done % len(chunks) else sums)
    means, squares, squared_gaps = np.transpose(totals, (2, 1, 0, 3)) / trials

    def error(mean: Floats, square: Floats) -> Floats:
        return np.sqrt(np.maximum(square - mean**2, 0) / max(trials - 1, 1))

    return Figures(means, error(means, squares), error(means - means[0], squared_gaps), trials)


def check_work(designs: Sequence[Design], scenarios: int, trials: int) -> None:
    """A design that is slower has a smaller batch, and its patients count for more."""
    costs = [max(20_000 / monte_carlo.trials_at_once(design), 0.2) for design in designs]
    work = scenarios * sum(d.max_patients * cost for d, cost in zip(designs, costs, strict=True))
    if trials * work > MAX_PATIENTS_SIMULATED:
        raise InputError(
            f"trials: {trials:,} is too much work for these designs and scenarios. Ask for at most "
            f"{int(MAX_PATIENTS_SIMULATED / work):,}, or use fewer scenarios or designs."
        )


def _benchmark(study: Study, arms: Arms, true: Truths, runner: Runner) -> Figures:
    trials = min(study.trials or DEFAULT_TRIALS, DEFAULT_TRIALS, 2_000_000 // len(arms))
    people = VirtualPatients(study.seed, 0, trials)
    tasks = (
        partial(
            monte_carlo.benchmark_hits,
            study.judge,
            scenario,
            right,
            people,
            [a.design.max_patients for a in its],
        )
        for its, scenario, right in zip(arms, study.scenarios, true.right, strict=True)
    )
    shares = np.array(list(runner.results(tasks, len(arms)))).T / trials
    errors = np.sqrt(shares * (1 - shares) / max(trials - 1, 1))
    return Figures(shares, errors, errors, trials)
