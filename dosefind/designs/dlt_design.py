"""The base of the designs whose target is a DLT rate."""

from dosefind.designs.base import Design
from dosefind.model import Probability, setting


class DltDesign(Design):
    target: Probability = setting(
        title="Target DLT rate",
        help="The share of patients who would have a dose-limiting toxicity (DLT) at the MTD.",
    )

    @property
    def target_dlt_rate(self) -> float:
        return self.target
