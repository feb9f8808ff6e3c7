"""The bases of the designs whose target is a DLT rate."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from dosefind.designs.base import Design
from dosefind.designs.parts.selection import nearest_on_curve
from dosefind.numeric import Floats, Interval, Ints, is_above
from dosefind.validated import Fraction, Positive, Probability, setting
from dosefind.wording import numbers, percent


class DltDesign(Design):
    target: Probability = setting(
        title="Target DLT rate",
        help="The share of patients who would have a dose-limiting toxicity (DLT) at the MTD.",
    )

    @property
    def target_dlt_rate(self) -> float:
        return self.target

    def nearest_in_words(self, rates: Floats) -> str:
        """For a model's rates in one trial."""
        (dose,) = nearest_on_curve(rates, self.target)
        return (
            f"the model's DLT rate is nearest the target of {percent(self.target)} at "
            f"{self.dose_labels[dose]}, where it is {percent(rates[0, dose])}"
        )


def max_increase_setting() -> Any:
    return setting(
        None,
        title="Largest rise in amount",
        help="As a fraction: 1 is a doubling. It lets levels be skipped, and one level is always "
        "allowed. Empty means one level at a time.",
        advanced=True,
    )


def highest_within(amounts: Floats, max_increase: float, dose: Ints) -> Ints:
    """The highest dose that is at most this fraction above each of these, or else the next."""
    allowed = ~is_above(amounts / amounts[:, None], 1 + max_increase)
    return np.maximum(allowed.sum(axis=1)[dose] - 1, dose + 1)


def rise_in_words(max_increase: float | None) -> str:
    return f"one level or {percent(max_increase)} in amount" if max_increase else "one level"


class AmountsDesign(DltDesign):
    """A design that fits a curve to the doses' amounts."""

    dose_values: tuple[Positive, ...] | None = setting(
        None,
        title="Dose amounts",
        help="One for each dose. Empty means the amounts in the doses' labels.",
        tied_to="each dose",
    )

    @model_validator(mode="after")
    def _amounts_fit(self) -> Self:
        self.check_one_for_each_dose("dose_values")
        return self

    @property
    def made_up_amounts(self) -> tuple[float, ...]:
        return tuple(5.0 * level for level in range(1, self.dose_count + 1))

    @property
    def real_amounts(self) -> tuple[float, ...] | None:
        return self.dose_values or self.labelled_amounts

    @property
    def amounts(self) -> Floats:
        return np.array(self.real_amounts or self.made_up_amounts)

    def caveats(self) -> list[str]:
        caveats = super().caveats()
        if not self.real_amounts:
            caveats.append(
                f"{self.label} is using made-up amounts ({numbers(self.amounts)}), as the doses' "
                "labels state no rising amounts in one unit. Give the real ones in the labels, or "
                "as the dose amounts (dose_values)."
            )
        if self._amounts_contradict_labels:
            caveats.append(
                f"{self.label} is using the dose amounts {numbers(self.amounts)}, which are not in "
                f"proportion to the doses' labels ({'; '.join(self.dose_labels)}). Check the dose "
                "amounts (dose_values)."
            )
        return caveats

    @property
    def _amounts_contradict_labels(self) -> bool:
        """Another unit is no contradiction, and nor is rounding."""
        if not self.dose_values or not self.labelled_amounts:
            return False
        units = np.divide(self.dose_values, self.labelled_amounts)
        return bool(units.max() > 1.05 * units.min())


class TargetIntervalDesign(DltDesign):
    interval: tuple[Fraction, Fraction] | None = setting(
        None,
        title="Target interval",
        help="The DLT rates that are close enough to the target. Empty means target ± 0.05.",
    )

    @model_validator(mode="after")
    def _interval_holds_target(self) -> Self:
        self.dlt_interval.check_holds(self.target)
        return self

    @property
    def dlt_interval(self) -> Interval:
        return Interval(*self.interval) if self.interval else Interval.around(self.target)
