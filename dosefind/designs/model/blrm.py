"""The Bayesian logistic regression model, with overdose control."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import model_validator
from scipy.special import expit, logit

from dosefind.designs.base import Design, Estimate, Family, Proposal
from dosefind.designs.batch import NO_DOSE, Trials
from dosefind.designs.model._blrm_prior import prior_from_quantiles
from dosefind.designs.model._quadrature import Grid, above, central_interval
from dosefind.designs.parts.dlt_target import (
    AmountsDesign,
    TargetIntervalDesign,
    highest_within,
    max_increase_setting,
    rise_in_words,
)
from dosefind.designs.parts.selection import highest
from dosefind.designs.parts.yardstick import DLT_RATE
from dosefind.errors import InputError
from dosefind.numeric import Floats, Interval, Ints
from dosefind.validated import Number, Positive, Probability, setting
from dosefind.wording import numbers, percent

DEFAULT_PRIOR = (-0.15, 0.77, 1.40, 0.62, -0.10)
_NEGLIGIBLE = 1e-3
_GRID_SIZES = ((60, 81), (200, 121), (np.inf, 241))
_USUAL_EWOC, _USUAL_INTERVALS = 0.25, ((0.16, 0.33), (0.20, 0.35))


@lru_cache(maxsize=16)
def _grid(
    prior: tuple[float, ...], log_doses: tuple[float, ...], interval: Interval, size: int
) -> Grid:
    mean_a, mean_b, sd_a, sd_b, correlation = prior
    axis = np.linspace(-6, 6, size)
    u, z = (side.ravel() for side in np.meshgrid(axis, axis))
    spread = sd_a * np.sqrt(1 - correlation**2)
    log_odds = mean_a + correlation * sd_a * z + spread * u
    log_odds = log_odds + np.exp(mean_b + sd_b * z) * np.array(log_doses)[:, None]
    log_chances = -np.logaddexp(0, np.vstack([-log_odds, log_odds]))
    tails = [above(log_odds, logit(end), spread * (axis[1] - axis[0])) for end in interval]
    return Grid(-(u**2 + z**2) / 2, log_chances, np.vstack(tails).T)


class Blrm(AmountsDesign, TargetIntervalDesign):
    key = "blrm"
    label = "BLRM"
    family = Family.MODEL
    when_to_use = "A logistic curve on the dose amounts, with a limit on the chance of an overdose."
    references = (
        "Neuenschwander B, Branson M, Gsponer T (2008). Critical aspects of the Bayesian approach "
        "to phase I cancer trials. Stat Med 27:2420-2439.",
    )
    fits_a_model = True

    reference_dose: Positive | None = setting(
        None,
        title="Reference dose",
        help="The amount at which the prior is stated. Empty means the middle dose.",
    )
    max_increase: Positive | None = max_increase_setting()
    ewoc: Probability = setting(
        0.5,
        title="Overdose limit (EWOC)",
        help="A dose is given only while its chance of being above the interval is below this.",
    )
    prior: tuple[Number, Number, Number, Number, Number] | None = setting(
        None,
        title="Prior",
        help="The means of the intercept and the log slope, their standard deviations, and their "
        "correlation. Empty means the calculator's, or else the default.",
        advanced=True,
    )
    prior_quantiles: tuple[Probability, Probability] | None = setting(
        None,
        title="Prior calculator",
        help="Two DLT rates: the lowest dose is 95% sure to be below the first, and the highest "
        "dose 95% sure to be above the second.",
        advanced=True,
    )

    @model_validator(mode="after")
    def _model_is_usable(self) -> Self:
        if self.reference_dose and not 1e-6 <= self.reference_dose / self.amounts[0] <= 1e9:
            raise ValueError("reference_dose: it is far from every dose; check its unit")
        if not 0 < self.dlt_interval.low < self.dlt_interval.high < 1:
            raise ValueError("interval: BLRM needs two different ends, between 0 and 1")
        if self.prior_quantiles and (self.prior or self.dose_count < 2):
            raise ValueError("prior_quantiles: the calculator needs two doses, and no given prior")
        mean_a, mean_b, sd_a, sd_b, correlation = self.prior_in_use
        if not (0 < sd_a <= 5 and 0 < sd_b <= 2 and abs(correlation) <= 0.99):
            raise ValueError(
                "prior: the standard deviations must be above 0 and at most 5 and 2, and the "
                "correlation within ±0.99"
            )
        if abs(mean_a) > 20 or abs(mean_b) > 5:
            raise ValueError("prior: the means must be within ±20 and ±5")
        return self

    @classmethod
    def starting_settings(cls, target: float) -> dict[str, Any]:
        """As most protocols have them."""
        fitting = [ends for ends in _USUAL_INTERVALS if ends[0] < target < ends[1]]
        nearest = min(fitting, key=lambda ends: abs(sum(ends) / 2 - target), default=None)
        return {"ewoc": _USUAL_EWOC, "interval": nearest}

    def carried_over(self, old: Design, new_level: Mapping[int, int]) -> dict[str, Any]:
        kept = super().carried_over(old, new_level)
        if not isinstance(old, Blrm):
            return kept
        if not self.real_amounts and any(was != now for was, now in new_level.items()):
            raise InputError(
                "Dose amounts: give the real ones. The made-up amounts would move with the levels."
            )
        if not self.reference_dose and bool(old.real_amounts) == bool(self.real_amounts):
            # Through a dose that both lists have, as the new list may be in another unit.
            was, now = next(iter(new_level.items()))
            ratio = self.amounts[now - 1] / old.amounts[was - 1]
            kept["reference_dose"] = float(f"{old.reference_amount * ratio:.12g}")
        return kept

    @property
    def reference_amount(self) -> float:
        return self.reference_dose or float(self.amounts[self.middle_dose - 1])

    @property
    def log_doses(self) -> tuple[float, ...]:
        return tuple(np.log(self.amounts / self.reference_amount).tolist())

    @property
    def prior_in_use(self) -> tuple[float, ...]:
        if self.prior_quantiles:
            return prior_from_quantiles(self.log_doses, *self.prior_quantiles)[0]
        return self.prior or DEFAULT_PRIOR

    @property
    def grid(self) -> Grid:
        prior = self.prior_in_use
        # More patients, or a vaguer prior, leave the posterior on fewer of the nodes.
        narrowing = max(prior[2] / 1.5, prior[3] / 0.7, 1) ** 2 * self.sample_size
        size = next(size for most, size in _GRID_SIZES if narrowing <= most)
        return _grid(prior, self.log_doses, self.dlt_interval, size)

    def chances(self, trials: Trials) -> tuple[Floats, Floats]:
        """(trial, dose): that the DLT rate is inside the interval, and that it is above it."""
        not_under, over = np.hsplit(np.clip(self.grid.means(trials.outcome_counts), 0, 1), 2)
        return not_under - over, over

    def within_reach(self, dose: Ints) -> Ints:
        if not self.max_increase:
            return dose + 1
        return highest_within(self.amounts, self.max_increase, dose)

    def reach_in_words(self) -> str:
        return rise_in_words(self.max_increase)

    def overdose_limit(self, trials: Trials) -> Ints:
        return highest(self.chances(trials)[1] < self.ewoc)

    def explain_overdose_limit(self, trial: Trials, dose: int) -> str:
        chance = self.chances(trial)[1][0, dose]
        return (
            f"its chance of overdose is {percent(chance)}, past the limit of {percent(self.ewoc)}"
        )

    def _best(self, trials: Trials, top: Ints) -> Ints:
        inside, over = self.chances(trials)
        in_reach = np.arange(self.dose_count) <= np.minimum(top, trials.ceiling)[:, None]
        admissible = in_reach & (over < self.ewoc)
        inside = np.where(admissible, inside, -1)
        best_chance = inside.max(axis=1)
        is_best = inside >= best_chance[:, None] - 1e-12
        lowest_of_the_best = is_best.argmax(axis=1)
        all_far_too_low = best_chance < _NEGLIGIBLE
        return np.where(all_far_too_low, highest(admissible), lowest_of_the_best)

    @property
    def interval_to_stay(self) -> Interval:
        return self.dlt_interval

    def propose(self, trials: Trials) -> Proposal:
        dose = self._best(trials, self.within_reach(trials.dose))
        return Proposal(dose, dose == NO_DOSE)

    def select(self, trials: Trials) -> Ints:
        return self._best(trials, highest(trials.patients > 0))

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        (weights,), (over,) = self.grid.weights(trial.outcome_counts), self.chances(trial)[1]
        with_dlt, without = np.vsplit(self.grid.log_chances, 2)
        return [
            [
                Estimate(
                    DLT_RATE,
                    self.target,
                    seen,
                    float(rates @ weights),
                    central_interval(rates, weights),
                    chance,
                )
            ]
            for rates, seen, chance in zip(
                expit(with_dlt - without), trial.observed(trial.dlts), over.tolist(), strict=True
            )
        ]

    def explain(self, trial: Trials) -> str:
        ((inside,), (over,)), dose = self.chances(trial), self.propose(trial).dose[0]
        limit = f"the limit of {percent(self.ewoc)}"
        if dose == NO_DOSE:
            return f"even the lowest dose's chance of overdose is {percent(over[0])}, past {limit}"
        return (
            f"{self.dose_labels[dose]} is the best of the doses within reach. Its chance of being "
            f"in the target interval is {percent(inside[dose])}, and its chance of overdose is "
            f"{percent(over[dose])}, under {limit}"
        )

    def step_in_words(self) -> list[str]:
        low, high = map(percent, self.dlt_interval)
        source = (
            ""
            if self.prior or self.prior_quantiles
            else " This default prior is not the authors': it was fitted to the tables of Liu, "
            "Wang and Ji for the amounts 5 to 30, and is untested on others."
        )
        prior = self.prior_in_use
        return [
            "The log odds of a DLT are A + exp(B) × ln(amount / "
            f"{self.reference_amount:g}), "
            f"for the amounts {numbers(self.amounts)}. A and B have a normal prior with means "
            f"{numbers(prior[:2])}, standard deviations {numbers(prior[2:4])}, and correlation "
            f"{prior[4]:g}.{source}",
            f"An overdose is a DLT rate above {high}. After each cohort, a dose is allowed if its "
            f"chance of overdose is below {percent(self.ewoc)}. The next dose is the allowed one "
            f"most likely to have a rate from {low} to {high}.",
        ]

    def ending_in_words(self) -> list[str]:
        return ["It ends with no MTD if no dose is allowed."]

    def selection_in_words(self) -> str:
        return "The MTD is chosen as the next dose is, up to the highest dose tried."
