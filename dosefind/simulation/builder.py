"""A graded scenario from the mean burden wanted at each dose.

Many spreads of grades give the same burden. This takes the binomial one, Binomial(4, p): it has a
single peak, which moves from grade 0 to grade 4 as p rises, so each burden has exactly one p.
"""

from collections.abc import Mapping, Sequence
from math import comb

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.simulation.scenario import Scenario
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
    grades: dict[str, list[tuple[float, ...]]] = {}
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
                grades[toxicity].append(_chances_with_burden(by_grade, burden))
    if problems:
        raise InputError(*problems)
    return Scenario.parse({"name": name, "grades": grades})


def _chances_with_burden(weights: Sequence[float], burden: float) -> tuple[float, ...]:
    if burden in (0, 1):
        return _binomial(float(burden))
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        mean = sum(p * weight for p, weight in zip(_binomial(middle), weights, strict=True))
        low, high = (middle, high) if mean < burden * weights[-1] else (low, middle)
    return _binomial(high)


def _binomial(p: float) -> tuple[float, ...]:
    top = GRADES - 1
    return tuple(comb(top, k) * p**k * (1 - p) ** (top - k) for k in range(GRADES))
