"""Random scenarios in which toxicity rises with dose."""

import numpy as np

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.limits import MAX_SCENARIOS
from dosefind.numeric import Floats, Interval, Ints
from dosefind.scenarios.from_burdens import binomial_grades
from dosefind.scenarios.scenario import Scenario
from dosefind.toxicity.types import GRADES, Toxicity


def random_scenarios(design: Design, count: int, seed: int = 1) -> list[Scenario]:
    """One dose, each as likely, is in the target interval; lower doses are below it, higher above.

    A design on DLTs gets DLT rates. Any other gets grades, each type's burden drawn in that way.
    """
    if count not in range(1, MAX_SCENARIOS + 1) or seed not in range(2**32):
        raise InputError(
            f"Random scenarios: ask for 1 to {MAX_SCENARIOS:,} (got {count}), with a seed from 0 "
            f"to {2**32 - 1} (got {seed})."
        )
    rng, names = np.random.default_rng(seed), [f"Random {n}" for n in range(1, count + 1)]
    on_target = rng.integers(design.dose_count, size=(count, 1))
    if design.endpoint is Endpoint.DLT:
        curves = _curves(rng, on_target, design.dose_count, design.dlt_interval).tolist()
        return [Scenario(name=n, p_dlt=curve) for n, curve in zip(names, curves, strict=True)]
    by_type = {}
    for toxicity in design.toxicities or [Toxicity(name="Toxicity")]:
        usual = Interval.around(toxicity.target or (0.3 if toxicity.weights else 0.6))
        burdens = _curves(rng, on_target, design.dose_count, Interval(*toxicity.interval or usual))
        by_type[toxicity.name] = binomial_grades(
            toxicity.weights or range(GRADES), burdens
        ).tolist()
    return [
        Scenario(name=name, grades={toxicity: rows[at] for toxicity, rows in by_type.items()})
        for at, name in enumerate(names)
    ]


def _curves(rng: np.random.Generator, on_target: Ints, doses: int, interval: Interval) -> Floats:
    (low, high), levels = interval, np.arange(doses)
    draws, top = rng.random((len(on_target), doses)), rng.uniform(high, 1, on_target.shape)
    sides = [levels < on_target, levels > on_target]
    values = np.select(
        sides, [low * draws, high + (top - high) * draws], low + (high - low) * draws
    )
    return np.sort(values, axis=1)
