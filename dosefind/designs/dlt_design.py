"""The bases of the designs whose target is a DLT rate."""

from typing import Self

from pydantic import model_validator

from dosefind.designs.base import Design
from dosefind.designs.selection import nearest_on_curve
from dosefind.model import Fraction, Probability, setting
from dosefind.numeric import Floats, Interval
from dosefind.wording import percent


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
