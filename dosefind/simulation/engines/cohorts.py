"""Virtual trials of a design in cohorts."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import Trials
from dosefind.numeric import Bools, Floats, Ints
from dosefind.scenarios.population import Population
from dosefind.scenarios.virtual_patients import Stream, VirtualPatients
from dosefind.simulation.engines.stepping import Endings, Observer, Step, after_dlts, finish


def run_cohorts(
    population: Population,
    people: VirtualPatients,
    *,
    cohort_sizes: tuple[int, int] | None = None,
    begun: Trials | None = None,
    observers: Sequence[Observer] = (),
) -> tuple[Endings, Ints]:
    """The endings, and each trial's row among them. `begun` has a row for each trial.

    On DLTs, trials in the same state share a row, so the rule is run once for all of them.
    """
    design = population.design
    frailties = population.frailties(people, design.max_patients)
    random_sizes = None
    if cohort_sizes:
        random_sizes = _random_sizes(people, design, cohort_sizes)
    shares_rows = design.endpoint is Endpoint.DLT and random_sizes is None

    running = np.arange(people.trials)  # the numbers of the trials that have not stopped
    rows: Ints = running  # each one's row in `states`
    if begun:
        states = begun
    elif shares_rows:
        states = rules.start(design, 1)
        rows = np.zeros_like(running)
    else:
        states = rules.start(design, people.trials)
    stopped_trials = _Stopped(people.trials)

    for cohort in count():
        sizes = None if random_sizes is None else random_sizes[cohort, running]
        advice = rules.advise(design, states, sizes)
        stops = advice.stop != rules.Stop.CONTINUE.value
        stopping = np.count_nonzero(stops)
        if stopping == len(states):
            stopped_trials.add(states, advice.stop, running, rows)
            break
        if stopping:
            ends = stops.take(rows)
            row_among_stopped = (stops.cumsum() - 1).take(rows[ends])
            stopped_trials.add(
                states.take(stops), advice.stop[stops], running[ends], row_among_stopped
            )
            running, rows = running[~ends], rows[~ends]

        dose = advice.dose.astype(np.intp).take(rows)
        frailty, treated = _next_cohort(frailties, states, advice, running, rows)
        if shares_rows or observers:
            dlts = population.dlts(frailty, dose)
            dlts &= treated
        for observe in observers:
            observe(Step(states, advice, rows, running, dlts))

        if shares_rows:
            states, rows = _branch(design, states, advice, rows, dlts.sum(axis=0, dtype=np.int8))
        else:
            states.dose = advice.dose
            if stopping:
                states = states.take(rows)
                rows = np.arange(len(running))
            rules.treat(design, states, population.outcomes(frailty, dose, treated.T))
    return stopped_trials.endings(design), stopped_trials.rows


class _Stopped:
    """Keeps the states in which trials stop, as it is faster to select all their MTDs at once."""

    def __init__(self, trials: int) -> None:
        self.rows = np.empty(trials, np.intp)
        """Each trial's row among the endings."""
        self._states: list[Trials] = []
        self._reasons: list[Ints] = []

    def add(self, states: Trials, reasons: Ints, trials: Ints, rows: Ints) -> None:
        """The trials with these numbers have stopped, in these rows of `states`."""
        self.rows[trials] = sum(map(len, self._states)) + rows
        self._states.append(states)
        self._reasons.append(reasons)

    def endings(self, design: Design) -> Endings:
        return finish(design, Trials.joined(self._states), np.concatenate(self._reasons))


def _random_sizes(people: VirtualPatients, design: Design, between: tuple[int, int]) -> Ints:
    smallest, largest = between
    draws = people.uniforms(Stream.COHORT_SIZE, design.max_patients + 1).astype(float)
    return (smallest + draws * (largest - smallest + 1)).astype(np.int16)


def _next_cohort(
    frailties: Floats, states: Trials, advice: rules.Advice, running: Ints, rows: Ints
) -> tuple[Floats, Bools]:
    """The next patients of each running trial, and which are treated, as (patient, trial)."""
    goes_on = advice.cohort_size > 0
    enrolled, sizes = states.enrolled[goes_on], advice.cohort_size[goes_on]
    first, largest = int(enrolled[0]), int(sizes.max())
    if (enrolled == first).all() and (sizes == largest).all():
        # The usual case, and a far faster one: every trial takes the same places in its queue.
        frailty = frailties[:, first : first + largest]
        if len(running) < frailty.shape[2]:
            frailty = frailty.take(running, axis=2)
        return frailty, np.ones((largest, len(running)), dtype=bool)

    slots = np.arange(largest)[:, None]
    last_place = frailties.shape[1] - 1
    places = np.minimum(states.enrolled.take(rows) + slots, last_place)
    return frailties[:, places, running], slots < advice.cohort_size.take(rows)


def _branch(
    design: Design, states: Trials, advice: rules.Advice, rows: Ints, dlts: Ints
) -> tuple[Trials, Ints]:
    """The states after each trial's cohort has so many DLTs, and each trial's row among them.

    A branch is a state and a number of DLTs. Only those that some trial takes are followed.
    """
    outcomes = int(dlts.max()) + 1
    branch_of_trial = rows * outcomes + dlts
    is_taken = np.zeros(len(states) * outcomes, dtype=bool)
    is_taken[branch_of_trial] = True
    taken = np.flatnonzero(is_taken)

    parents = taken // outcomes
    children, child_rows = after_dlts(design, states, advice, parents, taken - parents * outcomes)
    row_of_branch = np.empty(len(is_taken), np.intp)
    row_of_branch[taken] = child_rows
    return children, row_of_branch.take(branch_of_trial)
