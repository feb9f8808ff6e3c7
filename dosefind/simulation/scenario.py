"""A scenario is the truth that virtual patients are drawn from."""

from dataclasses import dataclass

import numpy as np

from dosefind.designs.base import Design
from dosefind.designs.graded import GradedDesign
from dosefind.designs.selection import highest
from dosefind.errors import InputError
from dosefind.model import Fraction, Model, Name
from dosefind.numeric import Floats, is_above, is_below
from dosefind.toxicity.types import DEFAULT_DLT_GRADE, GRADES, name_key
from dosefind.wording import listed

DLT_RULE = (
    "On DLTs, the true MTD is any dose in the interval; if none, the highest below the target."
)
BURDEN_RULE = "On burdens, the true MTD is the highest dose with no burden above its interval."


class Scenario(Model):
    name: Name
    p_dlt: tuple[Fraction, ...] | None = None
    grades: dict[Name, tuple[tuple[Fraction, ...], ...]] | None = None
    """For each type, the chance of each grade at each dose."""

    @property
    def dose_count(self) -> int:
        return len(self.p_dlt or next(iter((self.grades or {}).values())))

    @property
    def falls(self) -> bool:
        """Whether the DLT rate, or a type's mean grade, ever falls with dose."""
        curves = np.array(list(self.grades.values())) @ np.arange(GRADES) if self.grades else None
        return bool(is_below(np.diff(np.array(self.p_dlt) if curves is None else curves), 0).any())


@dataclass(frozen=True)
class Truth:
    """A scenario as one design sees it."""

    p_dlt: Floats
    grades: Floats | None
    """(dose, type, grade), under a design that weighs grades."""
    measures: dict[str, list[float]]
    targets: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    rule: str
    mtd: list[int]
    """Every right dose, from 1; empty where the right answer is no dose."""


def truth(design: Design, scenario: Scenario) -> Truth:
    grades = _grades(design, scenario) if scenario.grades else None
    p_dlt = np.array(scenario.p_dlt) if grades is None else _dlt_rates(design, grades)
    if len(p_dlt) != design.dose_count:
        raise InputError(
            f'Scenario "{scenario.name}" has {len(p_dlt)} doses, '
            f"but the design has {design.dose_count}."
        )
    if not isinstance(design, GradedDesign):
        low, high = design.dlt_interval
        inside = np.flatnonzero(~is_below(p_dlt, low) & ~is_above(p_dlt, high))
        right = inside if len(inside) else highest(is_below(p_dlt, design.target_dlt_rate)[None])
        return Truth(
            p_dlt,
            None,
            {"DLT rate": p_dlt.tolist()},
            {"DLT rate": design.target_dlt_rate},
            {"DLT rate": (low, high)},
            DLT_RULE,
            _levels(right.tolist()),
        )
    if grades is None:
        raise InputError(f'Scenario "{scenario.name}" gives no grades, which {design.label} needs.')
    burdens = design.scale.total(grades)
    right = highest(~is_above(burdens, design.scale.highs).any(axis=1)[None])
    measures = dict(zip(design.scale.names, burdens.T.tolist(), strict=True))
    scale = design.scale
    targets = dict(zip(scale.names, scale.targets.tolist(), strict=True))
    intervals = {name: (scale.lows[b], scale.highs[b]) for b, name in enumerate(scale.names)}
    return Truth(p_dlt, grades, measures, targets, intervals, BURDEN_RULE, _levels(right.tolist()))


def check_fits(design: Design, scenario: Scenario) -> None:
    """Refuse a scenario whose doses or toxicities are not the design's."""
    truth(design, scenario)


def _levels(doses: list[int]) -> list[int]:
    return [dose + 1 for dose in doses if dose >= 0]


def _grades(design: Design, scenario: Scenario) -> Floats:
    given = {name_key(name): rows for name, rows in (scenario.grades or {}).items()}
    wanted = [name_key(name) for name in design.toxicity_names]
    if not wanted or len(wanted) == len(given) == 1:
        wanted = list(given)
    if set(wanted) != set(given):
        raise InputError(
            f'Scenario "{scenario.name}" grades {listed(scenario.grades or ())}, '
            f"but the design lists {listed(design.toxicity_names)}."
        )
    grades = np.array([given[key] for key in wanted]).swapaxes(0, 1)
    return grades / grades.sum(axis=2, keepdims=True)


def _dlt_rates(design: Design, grades: Floats) -> Floats:
    limits = np.array([t.dlt_grade for t in design.toxicities] or [DEFAULT_DLT_GRADE])
    return 1 - (grades * (np.arange(GRADES) < limits[:, None])).sum(axis=2).prod(axis=1)
