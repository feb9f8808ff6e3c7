"""The result of a simulation."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from dosefind.simulation.metrics import BY_DOSE
from dosefind.simulation.scenario import BURDEN_RULE, DLT_RULE

CONVENTIONS = (
    DLT_RULE,
    BURDEN_RULE,
    "Shares of patients are means of each trial's share. Errors are Monte Carlo standard errors.",
    "An excluded dose is left at once and never selected. Toxicity types are drawn independently.",
)


@dataclass(frozen=True, eq=False)
class Simulation:
    by_dose: pd.DataFrame
    """A row for each scenario and dose."""
    summary: pd.DataFrame
    """A row for each scenario."""
    trials: int
    seed: int
    method: str = "monte-carlo"
    conventions: tuple[str, ...] = CONVENTIONS

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `dosefind simulate`."""
        columns = [name + suffix for name in BY_DOSE for suffix in ("", "_se")]
        scenarios: list[dict[Any, Any]] = []
        for row in self.summary.to_dict("records"):
            doses = self.by_dose[self.by_dose.scenario == row["scenario"]]
            per_dose = {column: doses[column].tolist() for column in columns}
            scenarios.append(
                dict(row.items()) | {**per_dose, "true_mtd": doses.dose[doses.true_mtd].tolist()}
            )
        about = {name: getattr(self, name) for name in ("method", "trials", "seed", "conventions")}
        return about | {"scenarios": scenarios}
