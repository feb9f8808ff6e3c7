"""The arms of a study of sample size or sensitivity. The design as it stands comes first."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dosefind.designs.base import Design
from dosefind.errors import InputError, did_you_mean
from dosefind.limits import MAX_ARMS, MAX_SAMPLE_SIZE
from dosefind.numeric import Interval
from dosefind.simulation.studies.study import Arm
from dosefind.toxicity.elicitation import panel_name

_PERTURBED_MATRICES = 8


def sample_size_arms(design: Design, sizes: Sequence[int] | None = None) -> list[Arm]:
    if not sizes:
        step = max(design.cohort_size, 3) * -(-design.max_patients // 15)
        sizes = range(2 * step, min(9 * step, MAX_SAMPLE_SIZE) + 1, step) or [MAX_SAMPLE_SIZE]
    _check_count(sizes)
    designs = sorted(
        {design.replace(sample_size=size) for size in sizes}, key=lambda d: d.max_patients
    )
    return [Arm(name=f"{sized.max_patients} patients", design=sized) for sized in designs]


def _check_count(values: Sequence[Any]) -> None:
    if len(values) >= MAX_ARMS:
        raise InputError(f"Give fewer than {MAX_ARMS} values (got {len(values)}).")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f'values: "{str(value)[:20]}" is not a number.') from None


def _interval(design: Design, value: Any, seed: int) -> list[Arm]:
    if not 0 <= (half := _number(value)) <= 1:
        raise InputError(f"values: give a half-width from 0 to 1, such as 0.05 (got {half:g}).")
    if design.weighted:
        types = [
            t.replace(interval=Interval.around(t.target or 0, half)) for t in design.toxicities
        ]
        changed: Design = design.replace(toxicities=types)
    else:
        changed = design.replace(interval=Interval.around(design.target_dlt_rate, half))
    return [Arm(name=f"Target ± {half:g}", design=changed)]


def _cohort_size(design: Design, value: Any, seed: int) -> list[Arm]:
    low, is_range, high = str(value).partition("-")
    if not is_range:
        return [Arm(name=f"Cohorts of {low}", design=design.replace(cohort_size=low))]
    return [
        Arm.parse(
            {
                "name": f"Random cohorts of {low} to {high}"[:99],
                "design": design,
                "cohort_sizes": (low, high),
            }
        )
    ]


def _safety_margin(design: Design, value: Any, seed: int) -> list[Arm]:
    margin = _number(value)
    return [Arm(name=f"Safety margin {margin:g}", design=design.replace(safety_margin=margin))]


def _weights(design: Design, value: Any, seed: int) -> list[Arm]:
    assert design.weighted
    design = design.weighted
    if value == "panels":
        arms = []
        for at, panel in enumerate(design.elicitation):
            weights = design.scale.weights.copy()
            covered = weights[: len(panel.types)]  # a type that was added later keeps its own
            covered[:] = panel.weights * covered.sum()
            name = f"{panel_name(design.elicitation, at)[:80]}'s weights"
            arms.append(Arm(name=name, design=design.with_weights(weights)))
        return arms
    if not 0 < (spread := _number(value)) < 1:
        raise InputError(f'values: give "panels", or a spread between 0 and 1 (got {value}).')
    rng, steps = np.random.default_rng(seed), np.diff(design.scale.weights, prepend=0)
    return [
        Arm(
            name=f"Weights ± {spread:.0%}, draw {number}",
            design=design.with_weights((steps * factors).cumsum(axis=1)),
        )
        for number, factors in enumerate(
            rng.uniform(1 - spread, 1 + spread, (_PERTURBED_MATRICES, *steps.shape)), 1
        )
    ]


class Variation(NamedTuple):
    label: str
    help: str
    defaults: tuple[str, ...]
    applies: Callable[[Design], bool]
    arms: Callable[[Design, Any, int], list[Arm]]


VARIATIONS = {
    "interval": Variation(
        "Target interval",
        "Half-widths of the interval around each target.",
        ("0.02", "0.05", "0.08", "0.1"),
        lambda d: "interval" in type(d).model_fields or "target" in d.needed_of_each_type,
        _interval,
    ),
    "cohort-size": Variation(
        "Cohort size",
        "Fixed sizes, or a range such as 2-5 for a random size.",
        ("2", "3", "4", "5", "6", "2-5"),
        lambda design: "cohort_size" not in design.fixed,
        _cohort_size,
    ),
    "safety-margin": Variation(
        "Safety margin",
        "What an unresolved patient is charged above the target.",
        ("0", "0.05", "0.1", "0.2"),
        lambda design: "safety_margin" in type(design).model_fields,
        _safety_margin,
    ),
    "weights": Variation(
        "Weights",
        "“panels” is each panel's own matrix. 0.2 is eight matrices in which each step from one "
        "grade to the next is moved at random by up to 20%.",
        ("panels", "0.2"),
        lambda design: bool(design.weighted),
        _weights,
    ),
}


def sensitivity_arms(
    design: Design, vary: str, values: Sequence[Any] | None = None, seed: int = 1
) -> list[Arm]:
    if vary not in VARIATIONS:
        raise InputError(f'vary: "{vary[:30]}" is not known. {did_you_mean(vary, VARIATIONS)}')
    variation = VARIATIONS[vary]
    if not variation.applies(design):
        raise InputError(f"vary: {design.label} has no {variation.label.lower()} to vary.")
    _check_count(values or ())
    arms = [Arm(name="As designed", design=design)]
    for value in values or ():
        arms += variation.arms(design, value, abs(seed))
    for value in () if values else variation.defaults:
        with suppress(InputError):  # a default that this design cannot take
            arms += variation.arms(design, value, abs(seed))
    return list({arm.name: arm for arm in arms}.values())
