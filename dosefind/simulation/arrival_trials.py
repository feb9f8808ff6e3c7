"""Virtual trials of a late-onset design, which treats each patient on arrival."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dosefind.designs import rules
from dosefind.designs.batch import COUNT
from dosefind.designs.rules import Stop
from dosefind.numeric import Floats, Ints
from dosefind.simulation.population import Population
from dosefind.simulation.stepping import Endings, Observer, Step, finish, joined
from dosefind.simulation.timing import Timing
from dosefind.simulation.virtual_patients import Stream, VirtualPatients


class Enrolled(NamedTuple):
    """The patients so far, as (patient, trial). Times are in windows from now."""

    doses: Ints
    starts: Floats
    onsets: Floats
    """The time from the start to the DLT, or infinity."""
    ceiling: int


def run_arrivals(
    population: Population,
    people: VirtualPatients,
    timing: Timing,
    *,
    begun: Enrolled | None = None,
    observers: Sequence[Observer] = (),
) -> tuple[Endings, Ints, Floats]:
    """The endings, each trial's row among them, and each trial's duration."""
    design, trials = population.design, np.arange(people.trials)
    assert design.window
    first = len(begun.doses) if begun else 0
    most = max(design.max_patients, first)
    frailties, draws = population.frailties(people, most), people.uniforms(Stream.ONSET, most)
    starts = timing.arrivals(people, most + 1 - first) / design.window
    doses, onsets = np.zeros((most, len(trials)), COUNT), np.full((most, len(trials)), np.inf)
    ceiling = np.full(len(trials), begun.ceiling if begun else design.dose_count - 1)
    if begun:
        doses[:first], onsets[:first] = begun.doses, begun.onsets
        starts = np.vstack([begun.starts, starts])
    places_left = np.zeros(len(trials), int)
    endings, order, duration = list[Endings](), list[Ints](), np.zeros(len(trials))

    def seen(patients: int, among: Ints, now: Floats | float) -> rules.Trials:
        dose, onset = doses[:patients].take(among, axis=1), onsets[:patients].take(among, axis=1)
        followed = now - starts[:patients].take(among, axis=1)
        elapsed = np.minimum(followed, onset)
        return rules.observe(design, dose.T, (onset <= followed).T, elapsed.T, ceiling[among])

    for patient in range(first, most + 1):
        states = seen(patient, trials, starts[patient, trials])
        advice, ceiling[trials] = rules.advise(design, states), states.ceiling
        filling = (places_left[trials] > 0) & (states.dose <= states.ceiling)
        advice.dose[filling], advice.stop[filling] = states.dose[filling], Stop.CONTINUE
        places_left[trials] = np.where(filling, places_left[trials], advice.cohort_size) - 1

        going = advice.stop == Stop.CONTINUE
        if not going.all():
            ended = trials[~going]
            duration[ended] = (starts[patient - 1, ended] + 1) * design.window
            endings.append(finish(design, seen(patient, ended, 1e30), advice.stop[~going]))
            order.append(ended)
        trials, dose = trials[going], advice.dose[going]
        if not len(trials):
            break

        dlts = population.dlts(frailties[:, patient, None].take(trials, axis=2), dose)
        for observe in observers:
            observe(Step(states, advice, np.flatnonzero(going), trials, dlts))
        onset = timing.onsets(draws[patient, trials], population.p_dlt[dose])
        doses[patient, trials], onsets[patient, trials] = dose, np.where(dlts[0], onset, np.inf)
    return joined(endings), np.concatenate(order).argsort(), duration
