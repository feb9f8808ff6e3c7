"""For a design whose decision depends on other doses: how often it takes each, for each count."""

from functools import lru_cache

import numpy as np

from dosefind.designs.base import Design
from dosefind.numeric import Ints
from dosefind.scenarios.random_curves import random_scenarios
from dosefind.scenarios.virtual_patients import VirtualPatients
from dosefind.simulation.engines.stepping import Step
from dosefind.simulation.studies.monte_carlo import run_arm
from dosefind.simulation.studies.study import Study, arms_of

SCENARIOS, TRIALS_EACH = 20, 100
LETTERS = ("D", "S", "E", "DU")


@lru_cache(maxsize=16)
def decision_counts(design: Design) -> Ints:
    """(patients, DLTs, letter), over a fixed set of virtual trials.

    A decision at the lowest or highest open dose is left out, as there a design cannot move freely.
    """
    counts = np.zeros((design.max_patients + 1, design.max_patients + 1, len(LETTERS)), int)

    def tally(step: Step) -> None:
        states, advice = step.states, step.advice
        letter = np.where(
            states.dose > states.ceiling,
            LETTERS.index("DU"),
            np.sign(advice.dose - states.dose) + 1,
        )
        has_room = (states.dose > 0) & (states.dose != states.ceiling)
        rows = step.rows[(has_room | (design.dose_count < 3))[step.rows]]
        # DLTs are known sooner than their absence, so those still in follow-up must count too.
        here = states.here(states.assigned)[rows], states.here(states.dlts)[rows]
        np.add.at(counts, (*here, letter[rows]), 1)

    study = Study(
        arms=tuple(arms_of([design])), scenarios=tuple(random_scenarios(design, SCENARIOS))
    )
    for at, scenario in enumerate(study.scenarios):
        people = VirtualPatients(study.seed, at * TRIALS_EACH, TRIALS_EACH)
        run_arm(study.arms[0], scenario, people, study.timing_in_use, [tally])
    return counts
