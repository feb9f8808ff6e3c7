"""What is true in a scenario, on one design's yardstick."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dosefind.designs.base import Design
from dosefind.designs.parts.yardstick import Aim
from dosefind.numeric import Bools, Floats
from dosefind.scenarios.population import population_of
from dosefind.scenarios.scenario import Scenario


class Truths(NamedTuple):
    p_dlt: Floats
    """(scenario, dose)."""
    means: Floats
    """(scenario, dose, measure)."""
    right: Bools
    """(scenario, dose): the true MTDs. None, where the right answer is no dose."""


class Truth(NamedTuple):
    curves: dict[Aim, list[float]]
    rule: str
    mtd: list[int]
    """From 1."""


def truths(design: Design, scenarios: Sequence[Scenario]) -> Truths:
    populations = [population_of(design, scenario) for scenario in scenarios]
    means = np.array([population.true_means() for population in populations])
    p_dlt = np.array([population.p_dlt for population in populations])
    return Truths(p_dlt, means, design.yardstick.right_doses(means, p_dlt))


def truth(design: Design, scenario: Scenario) -> Truth:
    _, (means,), (right,) = truths(design, [scenario])
    curves = dict(zip(design.yardstick.aims, means.T.tolist(), strict=True))
    return Truth(curves, design.yardstick.rule, (np.flatnonzero(right) + 1).tolist())
