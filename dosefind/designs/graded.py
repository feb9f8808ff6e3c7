"""The base of the designs that weigh each type and grade of toxicity."""

from functools import cached_property
from typing import ClassVar, Self

from pydantic import model_validator

from dosefind.designs.base import Design, Endpoint
from dosefind.model import Probability, setting
from dosefind.toxicity.burden import BurdenScale


class GradedDesign(Design):
    endpoint = Endpoint.GRADES
    needs_targets: ClassVar[bool] = True

    dlt_target: Probability = setting(
        0.3,
        title="DLT rate for cross-checks",
        help="The target DLT rate of the checks and second opinions that count DLTs.",
        advanced=True,
    )

    @model_validator(mode="after")
    def _toxicities_are_weighed(self) -> Self:
        if not self.toxicities:
            raise ValueError(f"toxicities: {self.label} needs at least one type, with its weights")
        needed = ("weights", "target") if self.needs_targets else ("weights",)
        missing = [
            f'{key} of "{toxicity.name}"'
            for toxicity in self.toxicities
            for key in needed
            if getattr(toxicity, key) is None
        ]
        if missing:
            raise ValueError(f"toxicities: {self.label} needs the {', and the '.join(missing)}")
        return self

    @property
    def target_dlt_rate(self) -> float:
        return self.dlt_target

    @cached_property
    def scale(self) -> BurdenScale:
        return BurdenScale(self.toxicities)
