"""Virtual trials of a design in cohorts."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import Trials
from dosefind.numeric import Floats, Ints
from dosefind.scenarios.population import Population
from dosefind.scenarios.virtual_patients import Stream, VirtualPatients
from dosefind.simulation.engines.stepping import Endings, Observer, Step, after_dlts, finish, joined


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
    design, trials = population.design, np.arange(people.trials)
    frailties = population.frailties(people, design.max_patients)
    sizes = _random_sizes(people, design, cohort_sizes) if cohort_sizes else None
    merging = design.endpoint is Endpoint.DLT and sizes is None
    states = begun or rules.start(design, 1 if merging else people.trials)
    rows: Ints = trials if len(states) > 1 else np.zeros_like(trials)
    endings, ending_rows = list[Endings](), np.empty_like(trials)

    for cohort in count():
        advice = rules.advise(design, states, None if sizes is None else sizes[cohort, trials])
        if (stopped := advice.stop != rules.Stop.CONTINUE).any():
            ended = stopped.take(rows)
            earlier = sum(len(part.mtd) for part in endings)
            ending_rows[trials[ended]] = (stopped.cumsum() + earlier - 1).take(rows[ended])
            endings.append(finish(design, states.take(stopped), advice.stop[stopped]))
            trials, rows = trials[~ended], rows[~ended]
        if not len(trials):
            break

        dose, size = advice.dose.take(rows), advice.cohort_size.take(rows)
        frailty = _next_patients(frailties, states.enrolled.take(rows), trials, int(size.max()))
        treated = np.arange(frailty.shape[1])[:, None] < size
        dlts = population.dlts(frailty, dose) & treated
        for observe in observers:
            observe(Step(states, advice, rows, trials, dlts))
        if merging:
            states, rows = _merge(design, states, advice, rows, dlts.sum(axis=0, dtype=np.int8))
        else:
            states = states.take(rows) if len(rows) < len(states) else states
            states.dose, rows = dose, np.arange(len(trials))
            rules.treat(design, states, population.outcomes(frailty, dose, treated.T))
    return joined(endings), ending_rows


def _random_sizes(people: VirtualPatients, design: Design, between: tuple[int, int]) -> Ints:
    draws = people.uniforms(Stream.COHORT_SIZE, design.max_patients + 1).astype(float)
    return (between[0] + draws * (between[1] - between[0] + 1)).astype(np.int16)


def _next_patients(frailties: Floats, enrolled: Ints, trials: Ints, size: int) -> Floats:
    if enrolled.min() == enrolled.max():
        return frailties[:, enrolled[0] : enrolled[0] + size].take(trials, axis=2)
    places = np.minimum(enrolled + np.arange(size)[:, None], frailties.shape[1] - 1)
    return frailties[:, places, trials]


def _merge(
    design: Design, states: Trials, advice: rules.Advice, rows: Ints, dlts: Ints
) -> tuple[Trials, Ints]:
    outcomes = int(dlts.max()) + 1
    branches, taken = rows * outcomes + dlts, np.zeros(len(states) * outcomes, dtype=bool)
    taken[branches] = True
    children, child_rows = after_dlts(
        design, states, advice, *np.divmod(np.flatnonzero(taken), outcomes)
    )
    row_of_branch = np.empty(len(taken), np.intp)
    row_of_branch[taken] = child_rows
    return children, row_of_branch.take(branches)
