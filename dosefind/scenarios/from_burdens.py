"""A graded scenario from the mean burden wanted at each dose.

Many spreads of grades give the same burden. This takes the binomial one, Binomial(4, p): it has a
single peak, which moves from grade 0 to grade 4 as p rises, so each burden has exactly one p.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import comb

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.numeric import Floats
from dosefind.scenarios.scenario import Scenario
from dosefind.toxicity.types import GRADES

_HALVINGS = 50


def build_scenario(
    design: Design, name: str, burdens: Mapping[str, Sequence[float | None]]
) -> Scenario:
    """`burdens` holds, for each of the design's types, the burden at each dose from 0 to 1."""
    weights = {toxicity.name: toxicity.weights for toxicity in design.toxicities}
    if not weights or None in weights.values():
        raise InputError("Building from burdens needs a design with weights, such as Ti3+3.")
    problems = [] if name.strip() else ["Scenario name: a value is needed."]
    grades: dict[str, list[list[float]]] = {}
    for toxicity, by_grade in weights.items():
        wanted = burdens.get(toxicity, ())
        if by_grade is None or len(wanted) != design.dose_count:
            problems.append(f"{toxicity}: give a burden for each of the design's doses.")
            continue
        grades[toxicity] = []
        for label, burden in zip(design.dose_labels, wanted, strict=True):
            if burden is None or not 0 <= burden <= 1:
                got = "nothing" if burden is None else f"{burden:g}"
                problems.append(f"{toxicity} at {label}: give a burden from 0 to 1 (got {got}).")
            else:
                grades[toxicity].append(binomial_grades(by_grade, np.array([burden]))[0].tolist())
    if problems:
        raise InputError(*problems)
    return Scenario.parse({"name": name, "grades": grades})


def scenario_from_curve(design: Design, curve: Sequence[float]) -> Scenario:
    """The curve is the DLT rate, or for a design on grades the burden of every type."""
    if design.endpoint is Endpoint.DLT:
        return Scenario.parse({"name": "Curve", "p_dlt": curve})
    weights = {t.name: t.weights for t in design.toxicities} or {"Toxicity": None}
    grades = {
        name: binomial_grades(row or range(GRADES), np.array(curve)).tolist()
        for name, row in weights.items()
    }
    return Scenario.parse({"name": "Curve", "grades": grades})


def binomial_grades(weights: Sequence[float], burdens: Floats) -> Floats:
    """The chance of each grade, on a new last axis."""
    low, width = np.zeros(burdens.shape), 1.0
    for _ in range(_HALVINGS):
        width /= 2
        is_too_mild = _binomial(low + width) @ np.array(weights) < burdens * weights[-1]
        low = np.where(is_too_mild, low + width, low)
    return _binomial(np.where(burdens < 1, low, 1))


def _binomial(p: Floats) -> Floats:
    grades, top = np.arange(GRADES), GRADES - 1
    return comb(top, grades) * p[..., None] ** grades * (1 - p[..., None]) ** (top - grades)
