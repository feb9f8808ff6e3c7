"""Published sets of scenarios, each with a design that it was written for."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from dosefind.designs.base import Design, Endpoint
from dosefind.designs.registry import design_from_dict
from dosefind.errors import InputError
from dosefind.reference import REFERENCE
from dosefind.simulation.scenario import Scenario, check_fits
from dosefind.toxicity.types import GRADES
from dosefind.wording import counted, percent


@dataclass(frozen=True)
class PublishedSet:
    title: str
    credit: str
    short_name: str
    """Starts each scenario's name, so that scenarios from several sets can share a list."""
    file: str
    settings: dict[str, Any]
    """The design file of a design that fits."""
    target: float | None = None
    """The target DLT rate that the set was written for; None for a graded set."""

    @property
    def design(self) -> Design:
        return design_from_dict(self.settings)

    def scenarios(self) -> list[Scenario]:
        rows_of = defaultdict(list)
        with (REFERENCE / self.file).open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if self.target is None or float(row["target"]) == self.target:
                    rows_of[row["scenario"]].append(row)
        return [
            Scenario.parse({"name": f"{self.short_name}, scenario {number}", **_chances(rows)})
            for number, rows in rows_of.items()
        ]

    def misfits(self, design: Design) -> list[str]:
        """Why the set cannot be simulated under this design; empty if it can."""
        first, reasons = self.scenarios()[0], []
        if first.dose_count != design.dose_count:
            reasons.append(
                f"These scenarios have {counted(first.dose_count, 'dose')} and your design has "
                f"{design.dose_count}."
            )
        if first.grades is None and design.endpoint is Endpoint.GRADES:
            reasons.append(
                f"They give only the chance of a DLT, and {design.label} needs the chance of "
                "each grade."
            )
        if not reasons:
            try:
                check_fits(design, first)
            except InputError as error:
                reasons.extend(error.problems)
        return reasons


def _chances(rows: list[dict[str, str]]) -> dict[str, Any]:
    """One scenario's rows, which the reference files hold in order of dose."""
    if "p_dlt" in rows[0]:
        return {"p_dlt": [float(row["p_dlt"]) for row in rows]}
    grades = defaultdict(list)
    for row in rows:
        printed = [float(row[f"grade{grade}"]) for grade in range(GRADES)]
        # As printed, a row sums to between 0.99 and 1.01.
        grades[row["toxicity"]].append([chance / sum(printed) for chance in printed])
    return {"grades": dict(grades)}


def _on_dlts(target: float, source: str) -> PublishedSet:
    return PublishedSet(
        title=f"DLT rates, target {percent(target)} (6 doses)",
        credit=f"Ji and Wang (2013), Table A1{source}.",
        short_name=f"Target {percent(target)}",
        file="binary_scenarios.csv",
        settings={"design": "i3+3", "doses": 6, "sample_size": 30, "target": target},
        target=target,
    )


_TI3_CREDIT = (
    "Liu, Ji and Lin, The Total i3+3 (Ti3+3) design, appendix: the scenarios of Table {}. Where "
    "the paper merges two grades, the lower one holds both. Each row is rescaled to sum to 1."
)
_TWO_TYPES = {"target": 0.3, "interval": [0.25, 0.35]}

LIBRARY = {
    "two_types": PublishedSet(
        title="Neuropathy and low platelets, by grade (5 doses)",
        credit=_TI3_CREDIT.format(3),
        short_name="Two types",
        file="ti3_two_type_scenarios.csv",
        settings={
            "design": "ti3+3",
            "doses": 5,
            "sample_size": 30,
            "toxicities": [
                {"name": "Neuropathy", "weights": [0, 0.19, 0.64, 1.03, 2.53]} | _TWO_TYPES,
                {"name": "Low platelets", "weights": [0, 0.17, 0.17, 0.4, 0.85], "dlt_grade": 4}
                | _TWO_TYPES,
            ],
        },
    ),
    "one_type": PublishedSet(
        title="One type of toxicity, by grade (6 doses)",
        credit=_TI3_CREDIT.format(4),
        short_name="One type",
        file="ti3_one_type_scenarios.csv",
        settings={
            "design": "ti3+3",
            "doses": 6,
            "sample_size": 30,
            "toxicities": [
                {
                    "name": "Toxicity",
                    "weights": [0, 0, 0.16, 0.33, 0.5],
                    "target": 0.31,
                    "interval": [0.249, 0.377],
                }
            ],
        },
    ),
    "dlt_30": _on_dlts(0.3, "; scenario 12 ends in 0.5, as in Liu, Wang and Ji (2020)"),
    "dlt_20": _on_dlts(0.2, ""),
    "dlt_17": _on_dlts(
        0.17, ": the 20% set less 0.03, floored at 0, as in Liu, Wang and Ji (2020)"
    ),
    "dlt_10": _on_dlts(0.1, ""),
}


def best_fit(design: Design) -> str | None:
    """The key of the set that fits the design and was written for the nearest target."""

    def distance(key: str) -> float:
        target = LIBRARY[key].target
        return 1 if target is None else abs(target - design.target_dlt_rate)

    fitting = [key for key, published in LIBRARY.items() if not published.misfits(design)]
    return min(fitting, key=distance, default=None)
