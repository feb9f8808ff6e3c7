"""One chunk of Monte Carlo trials: every arm of a study on the same virtual patients."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dosefind.designs.base import Design
from dosefind.designs.batch import COUNT
from dosefind.numeric import Bools, Floats, Ints
from dosefind.scenarios.population import population_of
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.virtual_patients import BLOCK, VirtualPatients
from dosefind.simulation.engines.by_table import can_run_by_table, run_by_table
from dosefind.simulation.engines.calendar import Calendar, run_on_calendar
from dosefind.simulation.engines.cohorts import run_cohorts
from dosefind.simulation.engines.metrics import BY_DOSE, is_right, measure
from dosefind.simulation.engines.stepping import Endings, Observer
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies.study import Arm

_MOST_NUMBERS_AT_ONCE = 4_000_000
_MOST_WITH_BACKFILL = 10_000


class Run(NamedTuple):
    endings: Endings
    rows: Ints
    """Each trial's row among the endings."""
    calendar: Calendar | None


def trials_at_once(design: Design) -> int:
    """As many as take about a second."""
    return min(design.batch_size, _MOST_WITH_BACKFILL) if design.backfilling else design.batch_size


def _chunk_size(arms: Sequence[Arm]) -> int:
    """It depends on the designs alone, so that sums are added in one order for any workers."""
    size = min(
        min(
            trials_at_once(a.design),
            _MOST_NUMBERS_AT_ONCE // a.design.most_patients // (len(a.design.toxicities) or 1),
        )
        for a in arms
    )
    return max(size // BLOCK, 1) * BLOCK


def chunks(arms: Sequence[Arm], seed: int, trials: int) -> list[VirtualPatients]:
    """The virtual patients of so many trials, in the parts that are run at once."""
    size = _chunk_size(arms)
    starts = range(0, trials, size)
    return [VirtualPatients(seed, start, min(size, trials - start)) for start in starts]


def run_arm(
    arm: Arm,
    scenario: Scenario,
    people: VirtualPatients,
    timing: Timing | None,
    observers: Sequence[Observer] = (),
) -> Run:
    """Without `timing`, the design must be one in cohorts."""
    population, sizes = population_of(arm.design, scenario), arm.cohort_sizes
    if timing is None and not sizes and not observers and can_run_by_table(arm.design):
        return Run(*run_by_table(population, people), None)
    if timing is None:
        return Run(*run_cohorts(population, people, cohort_sizes=sizes, observers=observers), None)
    calendar = Calendar(population, people, timing)
    return Run(*run_on_calendar(calendar, cohort_sizes=sizes, observers=observers), calendar)


def _times(run: Run, *, with_backfill: bool) -> Floats:
    """(column, trial): the TIME_METRICS; in a study with backfill, then that at each dose."""
    endings, rows, calendar = run
    if not calendar:
        return np.empty((0, len(rows)))
    wait = calendar.total_wait * calendar.window / endings.patients.sum(axis=1)[rows]
    times = [calendar.duration, wait, calendar.turned_away]
    if with_backfill:
        return np.vstack([*times, calendar.backfilled.sum(axis=1), calendar.backfilled.T])
    return np.vstack(times)


def chunk_sums(
    arms: Sequence[Arm],
    scenario: Scenario,
    right: Bools,
    people: VirtualPatients,
    timing: Timing | None,
) -> Floats:
    """(arm, 3, column): sums of values, of squares, and of squared gaps from the first arm."""
    by_arm, reference, per_dose = [], None, len(BY_DOSE) * len(right)
    with_backfill = any(arm.design.backfilling for arm in arms)
    for arm in arms:
        endings, rows, calendar = run = run_arm(arm, scenario, people, timing)
        times, counts = _times(run, with_backfill=with_backfill), np.bincount(rows).astype(float)
        backfilled: Ints | int = 0
        if calendar and arm.design.backfilling:  # each trial has an ending of its own
            backfilled = calendar.backfilled.sum(axis=1)[rows.argsort()]
        values = measure(arm.design, endings, right, backfilled)
        sums = np.zeros((3, len(values) + len(times)))
        # einsum adds in one order, where a matrix product's order depends on the threads.
        sums[0] = np.append(np.einsum("cr,r->c", values, counts), times.sum(axis=1))
        sums[1] = np.append(np.einsum("cr,r->c", values**2, counts), (times**2).sum(axis=1))
        if len(arms) > 1:
            by_trial = np.vstack([values[per_dose:].take(rows, axis=1), times])
            reference = by_trial if reference is None else reference
            sums[2, per_dose:] = ((by_trial - reference) ** 2).sum(axis=1)
        by_arm.append(sums)
    return np.array(by_arm)


def benchmark_hits(
    judge: Design, scenario: Scenario, right: Bools, people: VirtualPatients, sizes: Sequence[int]
) -> Ints:
    """For each sample size, the trials that choose rightly, knowing every outcome."""
    population, yardstick = population_of(judge, scenario), judge.yardstick
    frailties = population.frailties(people, max(sizes))
    everyone = np.ones((people.trials, max(sizes)), dtype=bool)
    means = np.empty((len(sizes), people.trials, judge.dose_count, len(yardstick.aims)))
    dlt_rates = np.empty(means.shape[:3])
    for dose in range(judge.dose_count):
        outcomes = population.outcomes(frailties, np.full(people.trials, dose), everyone)
        values = yardstick.of_patients(outcomes)
        means[:, :, dose] = [_mean_of_patients(values[:, :size]) for size in sizes]
        dlt_rates[:, :, dose] = [_mean_of_patients(outcomes.dlt[:, :size]) for size in sizes]
    chosen = map(yardstick.best_dose, means, dlt_rates)
    return np.array([is_right(doses, right).sum() for doses in chosen])


def _mean_of_patients(values: Floats | Bools) -> Floats:
    """Of (trial, patient, ...). DLTs are counted, which is several times as fast as `mean`."""
    return values.sum(axis=1, dtype=COUNT if values.dtype == bool else None) / values.shape[1]
