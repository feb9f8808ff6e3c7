"""The bases of the designs that use more than DLTs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from dosefind.designs.base import TITRATION_ENDING_GRADE, Design, Endpoint
from dosefind.designs.batch import Outcomes
from dosefind.designs.yardstick import BurdenYardstick, Yardstick
from dosefind.model import Probability, setting
from dosefind.numeric import Bools, Floats
from dosefind.toxicity.burden import BurdenScale
from dosefind.toxicity.elicitation import MAX_PANELS, Panel, gives


class BeyondDltDesign(Design):
    """A design whose own target is not a DLT rate."""

    dlt_target: Probability = setting(
        0.3,
        title="DLT rate for cross-checks",
        help="The target DLT rate of the checks and second opinions that count DLTs.",
        advanced=True,
    )

    @property
    def target_dlt_rate(self) -> float:
        return self.dlt_target


class GradedDesign(BeyondDltDesign):
    endpoint = Endpoint.GRADES

    needed_of_each_type: ClassVar[tuple[str, ...]] = ("weights", "target")

    elicitation: tuple[Panel, ...] = Field(default=(), max_length=MAX_PANELS)
    """The interview's answers, where the weights came from one."""

    @model_validator(mode="after")
    def _toxicities_are_weighed(self) -> Self:
        if not self.toxicities:
            raise ValueError(f"toxicities: {self.label} needs at least one type, with its weights")
        missing = [
            f'{key} of "{toxicity.name}"'
            for toxicity in self.toxicities
            for key in self.needed_of_each_type
            if getattr(toxicity, key) is None
        ]
        if missing:
            raise ValueError(f"toxicities: {self.label} needs the {', and the '.join(missing)}")
        if self.elicitation and not gives(self.elicitation, self.scale.weights):
            raise ValueError("elicitation: the answers do not give these weights")
        return self

    @property
    def yardstick(self) -> Yardstick:
        return BurdenYardstick(self.scale)

    def ends_titration(self, outcomes: Outcomes) -> Bools:
        assert outcomes.grades is not None
        return outcomes.dlt | (outcomes.grades >= TITRATION_ENDING_GRADE).any(axis=2)

    @cached_property
    def scale(self) -> BurdenScale:
        return BurdenScale(self.toxicities)

    def with_toxicities(self, toxicities: Sequence[Any]) -> Self:
        """The interview's answers are kept only while they still give the weights."""
        changed = self.replace(toxicities=toxicities, elicitation=())
        same = [t.weights for t in changed.toxicities] == [t.weights for t in self.toxicities]
        return changed.replace(elicitation=self.elicitation) if same else changed

    def with_weights(self, weights: Floats) -> Self:
        """Scaled to the design's own sum, which CRM-MC's thresholds depend on."""
        total = sum(sum(toxicity.weights or ()) for toxicity in self.toxicities)
        rows = zip(self.toxicities, (weights * total / weights.sum()).tolist(), strict=True)
        return self.with_toxicities([toxicity.replace(weights=row) for toxicity, row in rows])
