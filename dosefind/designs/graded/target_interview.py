"""Ti3+3's intervals, fitted to clinicians' decisions on made-up cohorts.

The idea of asking so is Bekele and Thall's (2004). The choice of cohorts and the fit are
dosefind's own.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from dosefind.designs.batch import DE_ESCALATE, ESCALATE, STAY
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.designs.parts.i3_rule import i3_step
from dosefind.errors import InputError
from dosefind.numeric import Floats, Ints
from dosefind.toxicity.burden import mean_burdens
from dosefind.toxicity.elicitation import Cohort, CohortAnswer
from dosefind.toxicity.types import GRADES, name_key
from dosefind.wording import listed

COHORTS_FOR_A_TYPE = 6
_MOST_FOR_A_TYPE = 8
_SURE_ENOUGH = 0.04
_MIXED_COHORTS = 2
_STEPS = {"escalate": ESCALATE, "stay": STAY, "de-escalate": DE_ESCALATE}
# Every interval that is considered: from 0.04 to 0.20 wide, in steps of 0.005.
_LOWS, _WIDTHS = (axis.ravel() / 200 for axis in np.mgrid[4:141, 8:41])
_HIGHS = _LOWS + _WIDTHS
_COHORTS = [
    cohort for size in (3, 6) for cohort in combinations_with_replacement(range(GRADES), size)
]
_COST_OF_A_PATIENT = 0.02  # in bits, so that a small cohort is shown where it tells as much


def cohorts_left(design: GradedDesign, panel: str) -> int:
    """The fewest that this panel has yet to answer."""
    answers, names = usable_answers(design, panel), design.toxicity_names
    left = [COHORTS_FOR_A_TYPE - len(_of_one_type(answers, name)) for name in names]
    if len(names) > 1:
        left.append(_MIXED_COHORTS - sum(len(answer.grades) > 1 for answer in answers))
    return sum(max(count, 0) for count in left)


def usable_answers(design: GradedDesign, panel: str | None = None) -> list[CohortAnswer]:
    """Those on types that the design still lists. A type that was added later was absent."""
    names = set(map(name_key, design.toxicity_names))
    return [
        answer
        for answer in design.cohort_answers
        if panel in (None, answer.panel) and names.issuperset(map(name_key, answer.grades))
    ]


def next_cohort(design: GradedDesign, panel: str, skipped: Sequence[Cohort] = ()) -> Cohort | None:
    """The cohort whose answer is least sure, from this panel's answers so far; None at the end."""
    answers = usable_answers(design, panel)
    for kind, name in enumerate(design.toxicity_names):
        own = _of_one_type(answers, name)
        if _needs_another(design, kind, own):
            passed = [cohort[name] for cohort in skipped if list(cohort) == [name]]
            return {name: _most_telling(design, kind, own, passed)}
    mixed = sum(len(cohort) > 1 for cohort in [*(answer.grades for answer in answers), *skipped])
    if len(design.toxicities) == 1 or mixed >= _MIXED_COHORTS:
        return None
    # All types together, each just short of its interval and then just past it: a check on the sum.
    lows, highs = _fit(design, answers)
    burdens = (lows, highs)[mixed]
    small = np.array([cohort for cohort in _COHORTS if len(cohort) == 3])
    cohort = {}
    for kind, name in enumerate(design.toxicity_names):
        means = design.scale.ratios[kind][small].mean(axis=1)
        nearest = np.where(means < burdens[kind], means, -1).argmax()
        cohort[name] = tuple(np.roll(small[nearest], kind).tolist())
    return cohort


def fitted(design: GradedDesign) -> GradedDesign:
    """With the intervals that agree with the most answers, and each target in the middle."""
    answers = usable_answers(design)
    if unasked := [name for name in design.toxicity_names if not _of_one_type(answers, name)]:
        raise InputError(f"Answer the cohorts of {listed(unasked)} first.")
    return _with_fit(design, design.toxicity_names)


def fitted_so_far(design: GradedDesign) -> tuple[GradedDesign, list[str]]:
    """The fit, for the types whose answers say something of the target; and those types.

    That takes a full set of answers, or else one that escalates and one that does not.
    """
    answers, known = usable_answers(design), []
    for name in design.toxicity_names:
        escalated = [answer.decision == "escalate" for answer in _of_one_type(answers, name)]
        if len(escalated) >= COHORTS_FOR_A_TYPE or len(set(escalated)) > 1:
            known.append(name)
    return _with_fit(design, known) if known else design, known


def has_enough_answers(design: GradedDesign) -> bool:
    """Whether each type has a full set of answers, from all the panels together."""
    answers = usable_answers(design)
    fewest = min(len(_of_one_type(answers, name)) for name in design.toxicity_names)
    return fewest >= COHORTS_FOR_A_TYPE


def _with_fit(design: GradedDesign, names: Sequence[str]) -> GradedDesign:
    lows, highs = _fit(design, usable_answers(design))
    return design.with_toxicities(
        [
            one.replace(target=round((low + high) / 2, 4), interval=(round(low, 3), round(high, 3)))
            if one.name in names
            else one
            for one, low, high in zip(design.toxicities, lows.tolist(), highs.tolist(), strict=True)
        ]
    )


class Judged(NamedTuple):
    """An answer, beside what a design makes of its cohort."""

    answer: CohortAnswer
    tested: int
    """As a place in `scale.names`: the cohort's one type, or else the overall burden."""
    burden: float
    """The cohort's mean of that burden."""
    step: str

    @property
    def agrees(self) -> bool:
        return self.step == self.answer.decision


def burden_tested(design: GradedDesign, cohort: Cohort) -> int:
    keys = list(map(name_key, design.scale.names))
    return keys.index(name_key(next(iter(cohort)))) if len(cohort) == 1 else 0


def judged(design: GradedDesign) -> list[Judged]:
    found = []
    for answer in usable_answers(design):
        tested = burden_tested(design, answer.grades)
        burden = float(_working(design, answer.grades)[0][tested])
        found.append(Judged(answer, tested, burden, step_on(design, answer.grades)))
    return found


def step_on(design: GradedDesign, cohort: Cohort) -> str:
    """What the rule on burdens does after this cohort alone."""
    step = i3_step(*_working(design, cohort), design.scale.lows, design.scale.highs).min()
    return next(word for word, value in _STEPS.items() if value == step)


def _of_one_type(answers: Sequence[CohortAnswer], name: str) -> list[CohortAnswer]:
    return [answer for answer in answers if list(map(name_key, answer.grades)) == [name_key(name)]]


def _working(design: GradedDesign, cohort: Cohort) -> tuple[Floats, Floats]:
    """Each mean burden, the overall one first; and the same without the mildest patient's."""
    by_name = {name_key(name): grades for name, grades in cohort.items()}
    clear = [0] * len(next(iter(cohort.values())))
    grades = np.array([by_name.get(name_key(name), clear) for name in design.toxicity_names])
    burdens = design.scale.of_patients(grades.T)
    return mean_burdens(burdens.sum(axis=0), burdens.min(axis=0), len(burdens))


def _best_intervals(
    design: GradedDesign, kind: int, answers: Sequence[CohortAnswer], lows: Floats, highs: Floats
) -> Ints:
    """Those of this type's intervals that agree with the most answers, given the other types'."""
    all_lows, all_highs = np.tile(lows, (len(_LOWS), 1)), np.tile(highs, (len(_LOWS), 1))
    all_lows[:, kind], all_highs[:, kind] = _LOWS, _HIGHS
    bounds = design.scale.with_overall(all_lows), design.scale.with_overall(all_highs)
    agreed = np.zeros(len(_LOWS), int)
    for answer in answers:
        steps = i3_step(*_working(design, answer.grades), *bounds).min(axis=1)
        agreed += steps == _STEPS[answer.decision]
    return np.flatnonzero(agreed == agreed.max())


def _fit(design: GradedDesign, answers: Sequence[CohortAnswer]) -> tuple[Floats, Floats]:
    """One type at a time: first on its own cohorts, and then on all. Ties go to the central fit."""
    lows, highs = np.full((2, len(design.toxicities)), 0.3)
    # A cohort with one type says nothing of the other types' intervals.
    mixed = [answer for answer in answers if len(answer.grades) > 1]
    for shared in ([], mixed, mixed) if mixed else ([],):
        for kind, name in enumerate(design.toxicity_names):
            used = _of_one_type(answers, name) + shared
            best = _best_intervals(design, kind, used, lows, highs)
            low, high = _LOWS[best], _HIGHS[best]
            central = np.hypot(low - low.mean(), high - high.mean()).argmin()
            lows[kind], highs[kind] = low[central], high[central]
    return lows, highs


def _fitting_alone(design: GradedDesign, kind: int, answers: Sequence[CohortAnswer]) -> Ints:
    anywhere = np.full(len(design.toxicities), 0.3)  # other types have no say on these cohorts
    return _best_intervals(design, kind, answers, anywhere, anywhere)


def _needs_another(design: GradedDesign, kind: int, answers: Sequence[CohortAnswer]) -> bool:
    """The lower end decides escalation, so it gets more cohorts while it is unsure."""
    if not COHORTS_FOR_A_TYPE <= len(answers) < _MOST_FOR_A_TYPE:
        return len(answers) < COHORTS_FOR_A_TYPE
    return bool(np.ptp(_LOWS[_fitting_alone(design, kind, answers)]).round(3) > _SURE_ENOUGH)


def _most_telling(
    design: GradedDesign,
    kind: int,
    answers: Sequence[CohortAnswer],
    skipped: Sequence[tuple[int, ...]],
) -> tuple[int, ...]:
    """The cohort on which the intervals that fit so far are most evenly divided."""
    best = _fitting_alone(design, kind, answers)
    asked = {grades for answer in answers for grades in answer.grades.values()}

    def worth(cohort: tuple[int, ...]) -> float:
        burdens = design.scale.ratios[kind][list(cohort)]
        means = mean_burdens(burdens.sum(), burdens.min(), len(cohort))
        steps = i3_step(*means, _LOWS[best], _HIGHS[best])
        counts = np.bincount(steps - DE_ESCALATE)
        shares = counts[counts > 0] / len(best)
        return round(float(-shares @ np.log2(shares)) - _COST_OF_A_PATIENT * len(cohort), 9)

    fresh = [cohort for cohort in _COHORTS if cohort not in asked]
    return max([cohort for cohort in fresh if cohort not in skipped] or fresh, key=worth)
