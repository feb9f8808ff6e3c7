"""The CRM's one-parameter model, which TITE-CRM shares: link(p) = exp(a) × link(skeleton)."""

from dataclasses import dataclass
from functools import lru_cache
from math import sqrt
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy.special import expit, log_expit, logit

from dosefind.designs.base import Estimate
from dosefind.designs.batch import Trials
from dosefind.designs.model._quadrature import Grid, above, central_interval
from dosefind.designs.parts.dlt_target import DltDesign
from dosefind.designs.parts.selection import nearest_on_curve
from dosefind.designs.parts.yardstick import DLT_RATE
from dosefind.numeric import Bools, Floats, Ints, is_above
from dosefind.validated import Number, Probability, Whole, setting
from dosefind.wording import numbers, percent


@dataclass(frozen=True)
class Link:
    """The power model's is log p. The logistic model's is logit p − intercept."""

    intercept: float | None = None

    def of_rates(self, rates: Any) -> Floats:
        return np.log(rates) if self.intercept is None else logit(rates) - self.intercept

    def rates(self, values: Floats) -> Floats:
        return np.exp(values) if self.intercept is None else expit(self.intercept + values)

    def log_chances(self, values: Floats) -> Floats:
        """Of a DLT at each dose, then of none."""
        if self.intercept is None:
            return np.vstack([values, np.log(-np.expm1(values))])
        log_odds = self.intercept + values
        return log_expit(np.vstack([log_odds, -log_odds]))


POWER = Link()
_GRID_SIZES = ((1.2, 201), (2, 401), (np.inf, 801))  # a vaguer prior needs more nodes


def calibrated_skeleton(
    target: float, half_width: float, prior_mtd: int, doses: int, link: Link = POWER
) -> Floats:
    """Lee and Cheung (2009): the model is indifferent between doses within target ± half_width."""
    ratio = link.of_rates(target + half_width) / link.of_rates(target - half_width)
    levels_above_mtd = np.arange(1.0 - prior_mtd, doses + 1 - prior_mtd)
    return link.rates(link.of_rates(target) * ratio**levels_above_mtd)


@lru_cache(maxsize=64)
def _grid(skeleton: tuple[float, ...], prior_sd: float, link: Link) -> Grid:
    size = next(size for widest, size in _GRID_SIZES if prior_sd <= widest)
    if link is not POWER:
        size = 4 * size - 3  # the logistic model's posterior is about a quarter as wide
    nodes = np.linspace(-8, 8, size)
    values = link.of_rates(skeleton)[:, None] * np.exp(prior_sd * nodes)
    return Grid(-(nodes**2) / 2, link.log_chances(values), prior_sd * nodes[:, None])


class PowerModelDesign(DltDesign):
    fits_a_model = True

    skeleton: tuple[Probability, ...] | None = setting(
        None,
        title="Skeleton",
        help="The prior guess of each dose's DLT rate. Empty calculates it from the next two.",
        tied_to="each dose",
    )
    prior_mtd: Whole | None = setting(
        None,
        title="Prior guess of the MTD",
        help="The level at which the calculated skeleton meets the target. Empty means the middle.",
        tied_to="a level",
        ge=1,
    )
    half_width: Probability = setting(
        0.05,
        title="Indifference half-width",
        help="DLT rates this near the target are as good as it. Wider gives a steeper skeleton.",
    )
    prior_sd: Number = setting(
        sqrt(1.34),
        title="Prior standard deviation",
        help="Of the model's parameter. The default is the square root of 1.34.",
        advanced=True,
        ge=0.05,
        le=4,
    )
    model: Literal["power", "logistic"] = setting(
        "power",
        title="Model",
        help="Power: the skeleton to the power exp(a). Logistic: its log odds, less the intercept, "
        "times exp(a).",
        advanced=True,
    )
    intercept: Number = setting(
        3, title="Intercept", help="Of the logistic model.", advanced=True, ge=-5, le=10
    )
    safety_stop: tuple[Probability, Probability] | None = setting(
        None,
        title="Safety stop",
        help="A DLT rate and a chance: stop with no MTD once the model's chance that the lowest "
        "dose is above that rate passes it.",
        advanced=True,
    )

    @model_validator(mode="after")
    def _has_a_skeleton(self) -> Self:
        self.check_one_for_each_dose("skeleton")
        highest = self.skeleton[-1] if self.skeleton else self.target + self.half_width
        if self.model == "logistic" and expit(self.intercept) <= highest < 1:
            raise ValueError(
                f"intercept: with {self.intercept:g}, the model's DLT rates stay below "
                f"{expit(self.intercept):.3f}, and so must the skeleton"
            )
        if self.skeleton:
            return self
        if self.half_width >= min(self.target, 1 - self.target):
            raise ValueError("half_width: must be less than the target, and than 1 − the target")
        if (self.prior_mtd or 1) > self.dose_count:
            raise ValueError(f"prior_mtd: there is no dose {self.prior_mtd}")
        if (np.diff([0, *self.prior_rates, 1]) <= 0).any():
            raise ValueError(
                "half_width: the skeleton reaches 0 or 1 over so many doses; narrow it"
            )
        return self

    @property
    def link(self) -> Link:
        return Link(self.intercept) if self.model == "logistic" else POWER

    @property
    def prior_rates(self) -> Floats:
        if self.skeleton:
            return np.array(self.skeleton)
        guess = self.prior_mtd or self.middle_dose
        return calibrated_skeleton(self.target, self.half_width, guess, self.dose_count, self.link)

    @property
    def grid(self) -> Grid:
        return _grid(tuple(self.prior_rates), self.prior_sd, self.link)

    def posterior(self, trials: Trials) -> Floats:
        """(trial, node)."""
        return self.grid.weights(trials.outcome_counts)

    def parameter(self, trials: Trials) -> Floats:
        """(trial, 1): the posterior mean of a."""
        return self.grid.means(trials.outcome_counts)

    def rates(self, trials: Trials) -> Floats:
        """The model at the posterior mean of its parameter, which is not the mean of the rates."""
        return self._rates_at(self.parameter(trials))

    def _rates_at(self, parameter: Any) -> Floats:
        return self.link.rates(self.link.of_rates(self.prior_rates) * np.exp(parameter))

    def chances_above(self, rate: float, posterior: Floats) -> Floats:
        """(trial, dose): that the DLT rate is above this one. It falls as the parameter rises."""
        if self.link.of_rates(rate) >= 0:
            return np.zeros((len(posterior), self.dose_count))
        nodes = self.grid.summaries[:, 0]
        at_that_rate = np.log(self.link.of_rates(rate) / self.link.of_rates(self.prior_rates))
        below = posterior @ above(nodes[:, None], at_that_rate, nodes[1] - nodes[0])
        return 1 - np.clip(below, 0, 1)

    def stops_for_safety(self, trials: Trials) -> Bools | None:
        if not self.safety_stop:
            return None
        rate, chance = self.safety_stop
        too_likely = is_above(self.chances_above(rate, self.posterior(trials))[:, 0], chance)
        # The prior alone never stops a trial.
        return too_likely & trials.dlts.any(axis=1)

    def explain_safety_stop(self, trial: Trials) -> str:
        rate, limit = self.safety_stop or (1, 1)
        chance = self.chances_above(rate, self.posterior(trial))[0, 0]
        return (
            f"the model's chance that its DLT rate is above {percent(rate)} is {percent(chance)}, "
            f"past the limit of {percent(limit)}"
        )

    def guard_in_words(self) -> list[str]:
        if not self.safety_stop:
            return []
        rate, chance = map(percent, self.safety_stop)
        return [
            "The trial stops with no MTD when a DLT has been seen, and the model's chance that "
            f"the lowest dose's DLT rate is above {rate} is over {chance}."
        ]

    def select(self, trials: Trials) -> Ints:
        return nearest_on_curve(self.rates(trials), self.target)

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        posterior = self.posterior(trial)
        least, most = central_interval(self.grid.summaries[:, 0], posterior[0])
        intervals = zip(self._rates_at(most).tolist(), self._rates_at(least).tolist(), strict=True)
        columns = zip(
            trial.observed(trial.dlts),
            self.rates(trial)[0].tolist(),
            intervals,
            self.chances_above(self.target, posterior)[0].tolist(),
            strict=True,
        )
        return [[Estimate(DLT_RATE, self.target, *column)] for column in columns]

    def model_in_words(self) -> list[str]:
        model = "The model raises them all to one power, exp(a)"
        if self.model == "logistic":
            model = (
                f"The model's log odds of a DLT are {self.intercept:g} + exp(a) × (the skeleton's "
                f"log odds − {self.intercept:g})"
            )
        return [
            f"The prior guesses of the DLT rates (the skeleton) are {numbers(self.prior_rates)}. "
            f"{model}, where a has a normal prior with mean "
            f"0 and standard deviation {self.prior_sd:.3g}.",
            "The model is refitted to all patients at each decision. The next dose is the one "
            f"whose estimated DLT rate is nearest {percent(self.target)}.",
        ]

    def selection_in_words(self) -> str:
        return (
            f"The MTD is the dose whose estimated DLT rate is nearest {percent(self.target)}, "
            "among those not excluded."
        )
