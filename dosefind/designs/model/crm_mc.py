"""The CRM with multiple constraints."""

from functools import lru_cache
from math import log
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator
from scipy.special import log_ndtr, ndtr, ndtri

from dosefind.designs.base import Estimate, Family, Proposal
from dosefind.designs.batch import COUNT, Outcomes, Phase, Trials
from dosefind.designs.isotonic._neighbours import ADDS_EXCLUSION, NO_EXCLUSION
from dosefind.designs.model._quadrature import Grid, TwoSteps, above, central_interval
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.designs.parts.yardstick import NearestYardstick, Yardstick
from dosefind.numeric import Bools, Floats, Ints, is_above, is_below
from dosefind.validated import Positive, Probability, Whole, setting
from dosefind.wording import percent

_INTERCEPT = 3
_DEFAULT_THRESHOLDS = np.array([0.17, 0.26])  # of weights that sum to 1
_SLOPE_AXIS, _GAP_AXIS = np.linspace(-4, 2.6, 101), np.linspace(-3.2, 2, 81)
_S, _R = (side.ravel() for side in np.meshgrid(_SLOPE_AXIS, _GAP_AXIS))
_SLOPE, _GAP = log(2) * np.exp(np.sinh(_S) / 2), np.exp(np.sinh(_R) - 0.5)


def _probit(chance: float) -> float:
    return ndtri(chance) - _INTERCEPT


@lru_cache(maxsize=16)
def _grid(labels: tuple[float, ...], limits: tuple[float, float], jointly: bool) -> Grid:
    x = np.array(labels)[:, None]
    first = _INTERCEPT + _SLOPE * x
    past_first, past_second = log_ndtr(first), log_ndtr(first - _GAP)
    between = past_first + np.log(-np.expm1(np.minimum(past_second - past_first, -1e-300)))
    log_chances = np.stack([log_ndtr(-first), between, past_second], axis=1).reshape(-1, len(_S))

    # A constraint's MTD on the labels' scale is its constant / slope.
    constants = [np.full(len(_S), _probit(limits[0])), _probit(limits[1]) + _GAP]
    midpoints, beyond = (x[1:] + x[:-1]) / 2, []
    for constant in [np.minimum(*constants)] if jointly else constants:
        least_slope = np.minimum(constant, -1e-300) / midpoints
        cut = np.arcsinh(2 * np.log(least_slope / log(2)))
        beyond.append(np.where(constant >= 0, 1, above(_S, cut, _SLOPE_AXIS[1] - _SLOPE_AXIS[0])))
    log_prior = np.log(_SLOPE * np.cosh(_S) * _GAP * np.cosh(_R)) - _SLOPE - _GAP
    return Grid(log_prior, log_chances, np.vstack(beyond).T)


@lru_cache(maxsize=2)
def _in_two_steps(grid: Grid) -> TwoSteps:
    """Most patients reach neither threshold, and the chance of that depends on the slope alone."""
    reaches_neither = np.arange(len(grid.log_chances)) % 3 == 0
    return TwoSteps(grid, len(_SLOPE_AXIS), reaches_neither)


class CrmMc(GradedDesign):
    key = "crm-mc"
    label = "CRM-MC"
    family = Family.MODEL
    when_to_use = "A model on weighed grades that limits both moderate and severe total burdens."
    references = (
        "Lee SM, Cheng B, Cheung YK (2011). Continual reassessment method with multiple toxicity "
        "constraints. Biostatistics 12:386-398.",
    )
    fits_a_model = True
    presets = NO_EXCLUSION
    safer_than_published = ADDS_EXCLUSION
    needed_of_each_type = ("weights",)

    thresholds: tuple[Positive, Positive] | None = setting(
        None,
        title="Thresholds",
        help="The sums of a patient's weights that are moderate and severe. Empty means 0.17 and "
        "0.26 times the sum of all the weights.",
    )
    limits: tuple[Probability, Probability] = setting(
        (0.25, 0.10),
        title="Limits",
        help="The largest acceptable chance of reaching each threshold.",
    )
    prior_mtd: Whole | None = setting(
        None,
        title="Prior guess of the MTD",
        help="A dose level. Empty means the middle.",
        tied_to="a level",
        ge=1,
    )
    half_width: Probability = setting(
        0.08,
        title="Indifference half-width",
        help="Chances this near the first limit are as good as it.",
        advanced=True,
    )
    estimator: Literal["lower-median", "median-of-lower"] = setting(
        "lower-median",
        title="Estimate of the MTD",
        help="The lower of the two constraints' medians, or the median of the lower of the two.",
        advanced=True,
    )
    coherent: bool = setting(
        True,
        title="Hold after a toxic cohort",
        help="Never escalate when anyone in the latest cohort reached a threshold.",
        advanced=True,
    )

    @model_validator(mode="after")
    def _constraints_are_usable(self) -> Self:
        (moderate, severe), most = self.cuts, self._weights[:, -1].sum()
        if moderate >= severe or is_above(severe, most):
            raise ValueError(f"thresholds: they must rise, and no patient's sum can pass {most:g}")
        if self.limits[0] <= self.limits[1]:
            raise ValueError("limits: the first must be above the second")
        if self.half_width >= min(self.limits[0], ndtr(_INTERCEPT) - self.limits[0]):
            raise ValueError("half_width: must be less than the first limit, and than 0.998 − it")
        if (self.prior_mtd or 1) > self.dose_count:
            raise ValueError(f"prior_mtd: there is no dose {self.prior_mtd}")
        return self

    @property
    def _weights(self) -> Floats:
        return np.array([toxicity.weights for toxicity in self.toxicities])

    @property
    def cuts(self) -> Floats:
        return np.array(self.thresholds or _DEFAULT_THRESHOLDS * self._weights.sum())

    @property
    def _measures(self) -> dict[str, float]:
        names = (f"chance of a sum of {cut:.3g} or more" for cut in self.cuts)
        return dict(zip(names, self.limits, strict=True))

    @property
    def labels(self) -> Floats:
        """The doses on the model's own scale."""
        limit, guess = self.limits[0], self.prior_mtd or self.middle_dose
        ratio = _probit(limit + self.half_width) / _probit(limit - self.half_width)
        return (
            _probit(limit) / log(2) * ratio ** np.arange(1.0 - guess, self.dose_count + 1 - guess)
        )

    @property
    def grid(self) -> Grid:
        return _grid(tuple(self.labels), self.limits, self.estimator == "median-of-lower")

    @property
    def yardstick(self) -> Yardstick:
        return NearestYardstick(self._measures, self.reaches, self.dlt_target)

    def reaches(self, outcomes: Outcomes) -> Bools:
        """(trial, patient, threshold)."""
        total = self._weights[np.arange(len(self.toxicities)), outcomes.grades].sum(axis=-1)
        return ~is_below(total[..., None], self.cuts)

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        return super().new_memory(trials) | {
            "categories": np.zeros((trials, self.dose_count, 3), COUNT),
            "held": np.zeros(trials, dtype=bool),
        }

    def remember(self, trials: Trials, outcomes: Outcomes) -> None:
        super().remember(trials, outcomes)
        category = np.where(outcomes.treated, self.reaches(outcomes).sum(axis=2), -1)
        counts = (category[..., None] == np.arange(3)).sum(axis=1, dtype=COUNT)
        trials.memory["categories"][trials.current] += counts

    def remember_latest(self, trials: Trials, outcomes: Outcomes) -> None:
        toxic = (self.reaches(outcomes)[..., 0] & outcomes.treated).any(axis=1)
        toxic |= trials.memory["held"] & (trials.phase == Phase.FILLING)
        trials.memory["held"][:] = self.coherent & toxic

    def _counts(self, trials: Trials) -> Ints:
        return trials.memory["categories"].reshape(len(trials), -1)

    def chances_beyond(self, trials: Trials) -> Floats:
        """(trial, constraint, k): that the constraint's MTD is nearer dose k + 1 than dose k."""
        constraints = 1 if self.estimator == "median-of-lower" else 2
        means = _in_two_steps(self.grid).means(self._counts(trials))
        return means.reshape(len(trials), constraints, self.dose_count - 1)

    def select(self, trials: Trials) -> Ints:
        return (self.chances_beyond(trials) > 0.5).sum(axis=2).min(axis=1)

    def propose(self, trials: Trials) -> Proposal:
        held = trials.memory["held"] | self.guard_holds(trials.pool())
        return Proposal(trials.unless_held(self.select(trials), held))

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        (weights,), counts = self.grid.weights(self._counts(trial)), trial.memory["categories"]
        by_measure = []
        for level, (name, limit) in enumerate(self._measures.items()):
            chances = ndtr(_INTERCEPT + _SLOPE * self.labels[:, None] - level * _GAP)
            observed = trial.observed(counts[..., level + 1 :].sum(axis=2))
            by_measure.append(
                [
                    Estimate(
                        name,
                        limit,
                        seen,
                        float(chance @ weights),
                        central_interval(chance, weights),
                    )
                    for chance, seen in zip(chances, observed, strict=True)
                ]
            )
        return [list(pair) for pair in zip(*by_measure, strict=True)]

    def explain(self, trial: Trials) -> str:
        points = [self.dose_labels[d] for d in (self.chances_beyond(trial)[0] > 0.5).sum(axis=1)]
        why = (
            f"under both limits, the model points to {points[0]}"
            if len(set(points)) == 1
            else f"the limit on moderate burdens points to {points[0]} and the limit on severe "
            f"ones to {points[1]}, and the lower counts"
        )
        if self.propose(trial).dose[0] == self.select(trial)[0]:
            return why
        if trial.memory["held"][0]:
            return f"{why}, but a patient in the latest cohort reached a threshold"
        return f"{why}, but {self.explain_guard(trial)}"

    def guard_in_words(self) -> list[str]:
        return [
            "At a dose with a DLT that no listed grade accounts for, the trial does not escalate "
            f"if i3+3, at a target of {percent(self.dlt_target)}, would de-escalate."
        ]

    def step_in_words(self) -> list[str]:
        (moderate, severe), limits = self.cuts, list(map(percent, self.limits))
        hold = "The trial never escalates when anyone in the latest cohort reached a threshold."
        return [
            "Add up the weights of each patient's worst grades. A sum of "
            f"{moderate:.3g} or more is acceptable in {limits[0]} of patients, and one of "
            f"{severe:.3g} or more in {limits[1]}.",
            "After each cohort a probit model is refitted to all patients, with exponential priors "
            f"and a prior MTD at level {self.prior_mtd or self.middle_dose}. Each limit points to "
            "a dose, and the next dose is the lower of the two.",
            *([hold] if self.coherent else []),
        ]

    def selection_in_words(self) -> str:
        return "The MTD is the dose that the model points to at the end, among those not excluded."
