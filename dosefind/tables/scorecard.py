"""Ti3+3 on one page: burdens as points, which are added up over the patients at a dose."""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.numeric import TOLERANCE
from dosefind.tables.decision_table import type_outcomes, with_room_to_move
from dosefind.tables.printed import STEPS
from dosefind.toxicity.burden import POINTS_PER_BURDEN
from dosefind.wording import in_sentence, too_close

MOST_COLUMNS = 20
_SHARE_DIGITS = 3
MOST_PATIENTS_LISTED = 6  # who have 210 outcomes


class Limits(NamedTuple):
    """The points between which the burdens that share an interval say stay."""

    burdens: tuple[str, ...]
    for_one: tuple[str, str]
    escalate_below: list[str]
    de_escalate_above: list[str]


class Outcome(NamedTuple):
    grades: tuple[int, ...]
    by_guard: bool
    """The guard on DLTs gives this step. The burden alone would give a bolder one."""


def scored(design: Design) -> GradedDesign | None:
    """The design, if it has a scorecard."""
    return design.weighted if design.steps_on_each_burden else None


def points(burden: float, *limits: float) -> str:
    """One decimal; more only where one would hide which side of a limit it is on."""

    def shown(value: float, digits: int) -> str:
        return f"{POINTS_PER_BURDEN * value:.{digits}f}"

    others = [limit for limit in limits if abs(limit - burden) > TOLERANCE]
    digits = 1
    while digits < 7 and any(shown(burden, digits) == shown(limit, digits) for limit in others):
        digits += 1
    return shown(burden, digits).removesuffix(".0")


def shown_burdens(design: GradedDesign) -> list[int]:
    """Each type's place in the scale, then the overall burden's, unless it is the one type's."""
    types = list(range(1, len(design.toxicities) + 1))
    return [*types, 0] if len(types) > 1 else types


def grade_points(design: GradedDesign) -> dict[str, list[str]]:
    """For each type, a patient's points at grades 0 to 4."""
    rows = zip(design.toxicity_names, design.scale.ratios.tolist(), strict=True)
    return {name: [points(ratio) for ratio in ratios] for name, ratios in rows}


def overall_formula(design: GradedDesign) -> str:
    shares = zip(design.scale.shares, design.toxicity_names, strict=True)
    return " + ".join(f"{share:.{_SHARE_DIGITS}f} × {in_sentence(name)}" for share, name in shares)


def columns(design: Design) -> range:
    """The numbers of patients that full cohorts can bring to one dose."""
    step = min(design.cohort_size, design.max_patients)
    return range(step, design.max_patients + 1, step)[:MOST_COLUMNS]


def limits(design: GradedDesign) -> list[Limits]:
    scale, sharing = design.scale, dict[tuple[float, float], list[str]]()
    for burden in shown_burdens(design):
        interval = round(scale.lows[burden], 9), round(scale.highs[burden], 9)
        sharing.setdefault(interval, []).append(scale.names[burden])
    return [
        Limits(
            tuple(names),
            (points(low), points(high)),
            [points(patients * low) for patients in columns(design)],
            [points(patients * high) for patients in columns(design)],
        )
        for (low, high), names in sharing.items()
    ]


def rounding_margin(design: GradedDesign) -> float:
    """The most, for each patient, by which rounding can move a total against a limit."""
    scale = design.scale
    exact = POINTS_PER_BURDEN * scale.ratios  # (type, grade)
    shown = np.array(list(grade_points(design).values()), dtype=float)
    of_a_type = np.abs(shown - exact).max()

    shown_shares = np.array([round(share, _SHARE_DIGITS) for share in scale.shares.tolist()])
    errors = shown_shares[:, None] * shown - scale.shares[:, None] * exact
    of_the_overall = max(errors.max(axis=1).sum(), -errors.min(axis=1).sum())

    of_a_limit = max(
        abs(float(points(patients * limit)) / patients - POINTS_PER_BURDEN * limit)
        for limit in (*scale.lows, *scale.highs)
        for patients in columns(design)
    )
    margin = max(of_a_type, of_the_overall) + of_a_limit
    return ceil(10 * margin - TOLERANCE) / 10  # up, to one decimal


def too_close_to_call(design: GradedDesign) -> str | None:
    """A sum of rounded points can say to escalate where the design stays."""
    if margin := rounding_margin(design):
        return too_close("A total", f"{margin:g} per patient")
    return None


def guard_rows(design: Design) -> tuple[list[str], list[str]] | None:
    """In each column, the fewest DLTs that hold the dose, and that exclude it."""
    if not (fewest := design.guard_limits()):
        return None
    holds, excludes = ([str(row[n - 1] or "–") for n in columns(design)] for row in fewest)
    return holds, excludes


def patients_listed(design: Design) -> int:
    return min(design.cohort_size, MOST_PATIENTS_LISTED)


def outcomes_by_step(
    design: GradedDesign, toxicity: int, patients: int
) -> dict[str, list[Outcome]]:
    """Every outcome of one type, mildest first, under E, S, D and DU."""
    # The doses and the trial's size have no say, so a change to them finds these worked out.
    return _by_step(with_room_to_move(design).replace(sample_size=patients), toxicity, patients)


@lru_cache(maxsize=64)
def _by_step(design: GradedDesign, toxicity: int, patients: int) -> dict[str, list[Outcome]]:
    table = type_outcomes(design, toxicity, patients)
    unguarded = table
    if design.guard_limits():
        unguarded = type_outcomes(design.replace(dlt_guard=False), toxicity, patients)
    rows = zip(table.burden.round(9), table.grades, table.decision, unguarded.decision, strict=True)
    by_step: dict[str, list[Outcome]] = {step: [] for step in STEPS}
    for _, grades, step, step_without_guard in sorted(rows):
        by_step[step].append(Outcome(tuple(map(int, grades.split())), step != step_without_guard))
    return by_step
