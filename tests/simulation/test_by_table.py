"""Running by the table gives the very trials that running the rules at each cohort gives."""

import random

import pytest

from dosefind.designs.registry import DESIGNS
from dosefind.designs.rules import Stop
from dosefind.scenarios.population import population_of
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.virtual_patients import VirtualPatients
from dosefind.simulation.engines.by_table import can_run_by_table, run_by_table
from dosefind.simulation.engines.cohorts import run_cohorts

ON_A_TABLE = ["i3+3", "boin", "mtpi-2", "mtpi"]


def each_trial(endings, rows):
    return [values.tolist() for values in endings.part(rows)]


@pytest.mark.parametrize("key", ON_A_TABLE)
def test_each_trial_ends_as_it_does_under_the_rules(i3, key):
    reasons = set()
    for seed in range(25):
        rng = random.Random(f"{key} {seed}")
        doses, size = rng.randint(1, 7), rng.randint(1, 4)
        design = i3(
            design=key,
            doses=doses,
            start_dose=rng.randint(1, doses),
            cohort_size=size,
            sample_size=size * rng.randint(1, 12),
            target=rng.choice([0.2, 0.25, 0.3]),
            stop_at=rng.choice([None, 3, 6, 9]),
            exclusion_cutoff=rng.choice([None, 0.7, 0.95]),
            select_untried=rng.random() < 0.5,
            **({"stay_on_one_of_three": rng.random() < 0.5} if key == "boin" else {}),
        )
        rates = sorted(rng.choice([0, 1, *[rng.uniform(0, 0.6)] * 8]) for _ in range(doses))
        population = population_of(design, Scenario(name="A", p_dlt=rates))
        people = VirtualPatients(seed, 700, 400)
        by_table = run_by_table(population, people)
        assert can_run_by_table(design)
        assert each_trial(*by_table) == each_trial(*run_cohorts(population, people)), design
        reasons |= set(by_table[0].stop.tolist())
    assert reasons == {Stop.SAFETY, Stop.SAMPLE_SIZE, Stop.STOP_AT}


def test_which_designs_have_a_table_to_run_by(any_design, i3):
    in_cohorts = [key for key, kind in DESIGNS.items() if not kind.treats_on_arrival]
    assert [key for key in in_cohorts if can_run_by_table(any_design(key))] == ON_A_TABLE
    for settings in ({"titration": True}, {"sample_size": 31}, {"doses": 100}):
        assert not can_run_by_table(i3(**settings))
