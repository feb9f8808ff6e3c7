"""The scenario file: true DLT rates, or true grade probabilities, at each dose."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from dosefind.errors import InputError
from dosefind.files.sheet import Problems, Row, read_sheet
from dosefind.limits import MAX_DOSES
from dosefind.numeric import is_above
from dosefind.simulation.scenario import Scenario
from dosefind.toxicity.types import GRADES

SUM_TOLERANCE = 0.02


@dataclass(frozen=True)
class ScenarioFile:
    scenarios: list[Scenario]
    warnings: list[str]


def read_scenarios(source: bytes | str | pd.DataFrame) -> ScenarioFile:
    sheet = read_sheet(source, ("scenario", "dose"))
    graded = "p dlt" not in sheet.columns
    if graded and not {"toxicity", *(f"grade{k}" for k in range(GRADES))} <= set(sheet.columns):
        raise InputError("Scenarios need the column p_dlt, or toxicity and grade0 to grade4.")
    if not sheet.rows:
        raise InputError("There is no scenario under the header.")

    problems, found = Problems(), dict[str, dict[str, dict[int, Any]]]()
    for row in sheet.rows:
        with problems.noted():
            by_type = found.setdefault(row.required("scenario"), {})
            by_dose = by_type.setdefault(row.required("toxicity") if graded else "", {})
            dose = row.decimal("dose")
            if dose not in range(1, MAX_DOSES + 1) or dose in by_dose:
                raise row.refuse("dose", f"is repeated, or is not a level from 1 to {MAX_DOSES}")
            by_dose[int(dose)] = _grades(row) if graded else _probability(row, "p dlt")
    problems.raise_any()

    scenarios = []
    for name, by_type in found.items():
        with problems.noted(f'Scenario "{name[:40]}": '):
            doses = range(1, max(map(max, by_type.values())) + 1)
            if gaps := [d for d in doses for by_dose in by_type.values() if d not in by_dose]:
                raise InputError(f"a row for dose {gaps[0]} is missing.")
            rows = {key: [by_dose[d] for d in doses] for key, by_dose in by_type.items()}
            truth: dict[str, Any] = {"grades": rows} if graded else {"p_dlt": rows[""]}
            scenarios.append(Scenario.parse({"name": name} | truth))
    problems.raise_any()
    falling = [f'In scenario "{s.name}", toxicity falls with dose.' for s in scenarios if s.falls]
    return ScenarioFile(scenarios, falling)


def scenarios_frame(scenarios: list[Scenario]) -> pd.DataFrame:
    """The table that `read_scenarios` reads back."""
    rows: list[dict[str, Any]] = []
    for scenario in scenarios:
        for dose in range(scenario.dose_count):
            place = {"scenario": scenario.name, "dose": dose + 1}
            if scenario.p_dlt:
                rows.append(place | {"p_dlt": scenario.p_dlt[dose]})
            for name, by_dose in (scenario.grades or {}).items():
                chances = {f"grade{grade}": chance for grade, chance in enumerate(by_dose[dose])}
                rows.append(place | {"toxicity": name} | chances)
    return pd.DataFrame(rows)


def _probability(row: Row, column: str) -> float:
    if not 0 <= (value := row.decimal(column)) <= 1:
        raise row.refuse(column, "is not a probability from 0 to 1")
    return value


def _grades(row: Row) -> list[float]:
    chances = [_probability(row, f"grade{grade}") for grade in range(GRADES)]
    if is_above(abs(sum(chances) - 1), SUM_TOLERANCE):
        raise InputError(f"Row {row.number}: the grades sum to {sum(chances):.3g}, not 1.")
    return [chance / sum(chances) for chance in chances]
