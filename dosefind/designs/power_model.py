"""The CRM's model, p = skeleton ** exp(a) with a normal, which TITE-CRM shares."""

from functools import lru_cache
from math import log, sqrt
from typing import Self

import numpy as np
from pydantic import model_validator

from dosefind.designs.base import Estimate
from dosefind.designs.batch import Trials
from dosefind.designs.dlt_design import DltDesign
from dosefind.designs.quadrature import Grid, above, central_interval
from dosefind.designs.selection import nearest_on_curve
from dosefind.designs.yardstick import DLT_RATE
from dosefind.model import Number, Probability, Whole, setting
from dosefind.numeric import Floats, Ints
from dosefind.wording import numbers, percent


def calibrated_skeleton(target: float, half_width: float, prior_mtd: int, doses: int) -> Floats:
    """Lee and Cheung (2009): the model is indifferent between doses within target ± half_width."""
    ratio = log(target + half_width) / log(target - half_width)
    return target ** (ratio ** np.arange(1.0 - prior_mtd, doses + 1 - prior_mtd))


@lru_cache(maxsize=64)
def _grid(skeleton: tuple[float, ...], prior_sd: float) -> Grid:
    nodes = np.linspace(-8, 8, 201 if prior_sd <= 1.2 else 401 if prior_sd <= 2 else 801)
    log_rates = np.log(skeleton)[:, None] * np.exp(prior_sd * nodes)
    log_chances = np.vstack([log_rates, np.log(-np.expm1(log_rates))])
    return Grid(-(nodes**2) / 2, log_chances, prior_sd * nodes[:, None])


class PowerModelDesign(DltDesign):
    skeleton: tuple[Probability, ...] | None = setting(
        None,
        title="Skeleton",
        help="The prior guess of each dose's DLT rate. Empty calculates it from the next two.",
    )
    prior_mtd: Whole | None = setting(
        None,
        title="Prior guess of the MTD",
        help="The level at which the calculated skeleton meets the target. Empty means the middle.",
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

    @model_validator(mode="after")
    def _has_a_skeleton(self) -> Self:
        self.check_one_for_each_dose("skeleton")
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
    def prior_rates(self) -> Floats:
        if self.skeleton:
            return np.array(self.skeleton)
        guess = self.prior_mtd or self.middle_dose
        return calibrated_skeleton(self.target, self.half_width, guess, self.dose_count)

    @property
    def grid(self) -> Grid:
        return _grid(tuple(self.prior_rates), self.prior_sd)

    def posterior(self, trials: Trials) -> Floats:
        """(trial, node)."""
        return self.grid.weights(trials.outcome_counts)

    def parameter(self, trials: Trials) -> Floats:
        """(trial, 1): the posterior mean of a."""
        return self.grid.means(trials.outcome_counts)

    def rates(self, trials: Trials) -> Floats:
        """The model at the posterior mean of its parameter, which is not the mean of the rates."""
        return self.prior_rates ** np.exp(self.parameter(trials))

    def select(self, trials: Trials) -> Ints:
        return nearest_on_curve(self.rates(trials), self.target)

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        (weights,), nodes, prior = (
            self.posterior(trial),
            self.grid.summaries[:, 0],
            self.prior_rates,
        )
        low, high = np.exp(central_interval(nodes, weights))
        on_target = np.log(log(self.target) / np.log(prior))
        safe = np.clip(above(nodes, on_target[:, None], nodes[1] - nodes[0]) @ weights, 0, 1)
        intervals = zip((prior**high).tolist(), (prior**low).tolist(), strict=True)
        columns = zip(
            trial.observed(trial.dlts),
            self.rates(trial)[0].tolist(),
            intervals,
            (1 - safe).tolist(),
            strict=True,
        )
        return [[Estimate(DLT_RATE, self.target, *column)] for column in columns]

    def model_in_words(self) -> list[str]:
        return [
            f"The prior guesses of the DLT rates (the skeleton) are {numbers(self.prior_rates)}. "
            "The model raises them all to one power, exp(a), where a has a normal prior with mean "
            f"0 and standard deviation {self.prior_sd:.3g}.",
            "The model is refitted to all patients at each decision. The next dose is the one "
            f"whose estimated DLT rate is nearest {percent(self.target)}.",
        ]

    def selection_in_words(self) -> str:
        return (
            f"The MTD is the dose whose estimated DLT rate is nearest {percent(self.target)}, "
            "among those not excluded. It can be a dose that nobody has received."
        )
