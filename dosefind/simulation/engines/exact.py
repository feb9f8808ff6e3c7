"""Exact operating characteristics, for a design on DLT counts with no model of time.

All trials step forward together, and those in the same state merge. The states in which they end
do not depend on the scenario, so each further scenario costs one matrix product.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.limits import MAX_COHORT_SIZE
from dosefind.numeric import Bools, Floats, distinct_rows
from dosefind.simulation.engines.metrics import measure
from dosefind.simulation.engines.stepping import Endings, after_dlts, finish, joined

_SIZES = range(MAX_COHORT_SIZE + 1)
_WAYS = np.array([[math.comb(size, dlts) for dlts in _SIZES] for size in _SIZES], dtype=float)
_STATES_AT_ONCE = 2**13
_SCENARIOS_AT_ONCE = 16


def why_not_exact(design: Design) -> str | None:
    if design.endpoint is not Endpoint.DLT:
        return f"{design.label} does not decide on counts of DLTs"
    return f"{design.label} depends on time" if design.treats_on_arrival else None


def state_budget(design: Design, *, insist: bool) -> int:
    """The most states to visit. It is lower for designs that fit a model in each."""
    return design.batch_size * (40 if insist else 5)


@lru_cache(maxsize=24)
def end_states(design: Design, budget: int) -> tuple[Endings, Floats] | None:
    """Each way to end and the number of paths to it; None past the budget."""
    states, visited = rules.start(design, 1), 0
    paths: Any = np.ones(1)
    endings, ending_paths = [], []
    while True:
        advice = rules.advise(design, states)
        if (stopped := advice.stop != rules.Stop.CONTINUE).any():
            endings.append(finish(design, states.take(stopped), advice.stop[stopped]))
            ending_paths.append(paths[stopped])
        if stopped.all():
            every = joined(endings)
            first, rows = distinct_rows(*every)
            paths = np.bincount(rows, np.concatenate(ending_paths))
            return Endings(*(a[first] for a in every)), paths
        outcomes = (advice.cohort_size + 1) * ~stopped
        if outcomes.sum() > 2 * budget:
            return None
        parents = np.repeat(np.arange(len(states)), outcomes)
        dlts = np.arange(len(parents)) - (outcomes.cumsum() - outcomes)[parents]
        states, rows = after_dlts(design, states, advice, parents, dlts)
        paths = np.bincount(rows, paths[parents] * _WAYS[advice.cohort_size[parents], dlts])
        if (visited := visited + len(states)) > budget:
            return None


def exact_means(design: Design, p_dlt: Floats, right: Bools, budget: int) -> Floats | None:
    """(scenario, column of `measure`); None past the budget."""
    if (found := end_states(design, budget)) is None:
        return None
    endings, paths = found
    # A rate of 0 or 1 gets a finite log, so that no DLT at a rate of 0 still has chance 1.
    logs = np.log(
        np.maximum(np.hstack([p_dlt, 1 - p_dlt, np.full((len(p_dlt), 1), math.e)]), 1e-300)
    )
    first, kinds = distinct_rows(right)
    means = np.zeros(
        (len(p_dlt), len(measure(design, Endings(*(a[:1] for a in endings)), right[0])))
    )
    for start in range(0, len(paths), _STATES_AT_ONCE):
        block = slice(start, start + _STATES_AT_ONCE)
        part = Endings(*(array[block] for array in endings))
        powers = np.vstack([part.dlts.T, (part.patients - part.dlts).T, np.log(paths[block])])
        for kind, example in enumerate(first):
            values, rows = measure(design, part, right[example]).T, np.flatnonzero(kinds == kind)
            for some in np.split(rows, range(_SCENARIOS_AT_ONCE, len(rows), _SCENARIOS_AT_ONCE)):
                chances = logs[some] @ powers
                means[some] += np.exp(chances, out=chances) @ values
    return means
