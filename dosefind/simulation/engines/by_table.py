"""Virtual trials of a design that needs only its decision table.

The table comes from the shared rules, run once on every situation. The trials are those that
`run_cohorts` gives, but sooner, as no rule has to be run at each cohort.

A trial's **position** is whether it has stopped and why, its doses that are not excluded, and its
dose. A dose's **tally** is its cohorts and its DLTs. Each is kept as one number.
"""

from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import COUNT
from dosefind.designs.rules import Stop
from dosefind.interruption import stop_if_unwanted
from dosefind.numeric import Ints, distinct_rows
from dosefind.scenarios.population import Population
from dosefind.scenarios.virtual_patients import VirtualPatients
from dosefind.simulation.engines.stepping import Endings, finish

_MOST_CELLS = 250_000  # which also keeps every tally within a COUNT


class _Table(NamedTuple):
    """Each has a value for each position."""

    stop: Ints
    ceiling: Ints
    dose: Ints
    following: Ints
    """(position, tally): the next position, once a cohort has brought the dose to that tally."""


def _positions(design: Design) -> tuple[int, int, int]:
    return len(Stop), design.dose_count + 1, design.dose_count


def _tallies(design: Design) -> tuple[int, int]:
    return design.max_patients // design.cohort_size + 1, design.max_patients + 1


def can_run_by_table(design: Design) -> bool:
    """For a design in cohorts. Any other trial of it is left to `run_cohorts`."""
    needs_only_counts = design.endpoint is Endpoint.DLT and not design.new_memory(1)
    cohorts_are_full = not design.titration and design.max_patients % design.cohort_size == 0
    is_small = prod(_positions(design)) * prod(_tallies(design)) <= _MOST_CELLS
    return design.has_own_step and needs_only_counts and cohorts_are_full and is_small


@lru_cache(maxsize=64)
def _table(design: Design) -> _Table:
    stop, not_excluded, dose = np.indices(_positions(design)).reshape(3, -1)
    cohorts, dlts = np.indices(_tallies(design), COUNT).reshape(2, -1)
    patients = cohorts * design.cohort_size

    # A trial for each position that treats a cohort, with each tally that can follow from it.
    (treating,) = np.nonzero((stop == Stop.CONTINUE.value) & (dose < not_excluded))
    (possible,) = np.nonzero((patients > 0) & (dlts <= patients))
    position, tally = treating.repeat(len(possible)), np.tile(possible, len(treating))
    trials = rules.start(design, len(position))
    trials.dose[:], trials.ceiling[:] = dose[position], not_excluded[position] - 1
    trials.enrolled[:] = patients[tally]
    trials.add_here(trials.patients, patients[tally])
    trials.add_here(trials.dlts, dlts[tally])
    rules.exclude_if_too_toxic(design, trials)
    advice = rules.advise(design, trials)

    next_dose = np.where(advice.stop == Stop.CONTINUE.value, advice.dose, trials.dose)
    following = np.empty((len(dose), len(dlts)), np.min_scalar_type(len(dose)))
    following.T[:] = np.arange(len(dose), dtype=following.dtype)  # one that has stopped stays so
    following[position, tally] = np.ravel_multi_index(
        (advice.stop, trials.ceiling + 1, next_dose), _positions(design)
    )
    return _Table(stop.astype(np.int8), (not_excluded - 1).astype(COUNT), dose, following)


def run_by_table(population: Population, people: VirtualPatients) -> tuple[Endings, Ints]:
    """The endings, and each trial's row among them."""
    return _endings(population.design, *_walk(population, people))


def _walk(population: Population, people: VirtualPatients) -> tuple[Ints, Ints, Ints, Ints]:
    """Each trial's last dose, ceiling and reason to stop, and its (trial, dose) tallies."""
    design, table = population.design, _table(population.design)
    size, one_cohort = design.cohort_size, _tallies(design)[1]
    frailties = population.frailties(people, design.max_patients)

    # Trials that have stopped go on in a spare row of tallies, which is then thrown away.
    tallies = np.zeros((design.dose_count + 1, people.trials), COUNT)
    row = np.where(table.stop == Stop.CONTINUE.value, table.dose, design.dose_count)
    start_of_row, trial = row * people.trials, np.arange(people.trials)
    end_to_end = tallies.reshape(-1)

    start = Stop.CONTINUE.value, design.dose_count, design.start_dose - 1
    position = np.full(people.trials, np.ravel_multi_index(start, _positions(design)))
    for first in range(0, design.max_patients, size):
        stop_if_unwanted()
        dose = table.dose.take(position)
        dlts = population.dlts(frailties[:, first : first + size], dose).sum(axis=0, dtype=COUNT)
        here = start_of_row.take(position) + trial
        tally = end_to_end.take(here) + (one_cohort + dlts)
        end_to_end[here] = tally
        position = table.following.take(position * table.following.shape[1] + tally).astype(np.intp)
    ceiling, stop = table.ceiling.take(position), table.stop.take(position)
    return dose.astype(COUNT), ceiling, stop, tallies[:-1].T


def _endings(
    design: Design, dose: Ints, ceiling: Ints, stop: Ints, tallies: Ints
) -> tuple[Endings, Ints]:
    """Trials that ended alike share a row, so that the MTD is selected once for all of them."""
    examples, rows = distinct_rows(dose, ceiling, tallies)
    ended = rules.start(design, len(examples))
    ended.dose, ended.ceiling, stop = dose[examples], ceiling[examples], stop[examples]
    tallies, one_cohort = tallies[examples], _tallies(design)[1]
    cohorts = tallies // one_cohort
    ended.patients[:] = cohorts * design.cohort_size
    ended.dlts[:] = tallies - cohorts * one_cohort
    ended.enrolled = ended.patients.sum(axis=1, dtype=COUNT)

    # The table sees one dose's patients, and so cannot tell that the trial is full.
    is_full = ended.enrolled == design.max_patients
    has_no_stronger_reason = (stop == Stop.CONTINUE.value) | (stop == Stop.STOP_AT.value)
    stop[is_full & has_no_stronger_reason] = Stop.SAMPLE_SIZE.value
    return finish(design, ended, stop), rows
