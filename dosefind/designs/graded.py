"""The base of the designs that weigh each type and grade of toxicity."""

from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from dosefind.designs.base import Design, Endpoint
from dosefind.model import Probability, setting
from dosefind.toxicity.burden import BurdenScale
from dosefind.toxicity.elicitation import MAX_PANELS, Panel, gives


class GradedDesign(Design):
    endpoint = Endpoint.GRADES

    dlt_target: Probability = setting(
        0.3,
        title="DLT rate for cross-checks",
        help="The target DLT rate of the checks and second opinions that count DLTs.",
        advanced=True,
    )

    elicitation: tuple[Panel, ...] = Field((), max_length=MAX_PANELS)
    """The interview's answers, where the weights came from one."""

    @model_validator(mode="after")
    def _toxicities_are_weighed(self) -> Self:
        if not self.toxicities:
            raise ValueError(f"toxicities: {self.label} needs at least one type, with its weights")
        missing = [
            f'{key} of "{toxicity.name}"'
            for toxicity in self.toxicities
            for key in ("weights", "target")
            if getattr(toxicity, key) is None
        ]
        if missing:
            raise ValueError(f"toxicities: {self.label} needs the {', and the '.join(missing)}")
        if self.elicitation and not gives(self.elicitation, self.scale.weights):
            raise ValueError("elicitation: the answers do not give these weights")
        return self

    @property
    def target_dlt_rate(self) -> float:
        return self.dlt_target

    @cached_property
    def scale(self) -> BurdenScale:
        return BurdenScale(self.toxicities)
