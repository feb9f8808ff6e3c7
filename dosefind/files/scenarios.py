"""The scenario file: true DLT rates, or true grade probabilities, at each dose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.files.doses import as_level, dose_levels
from dosefind.files.grids import Source
from dosefind.files.headers import GRADE_HEADERS, SCENARIO_HEADERS
from dosefind.files.patients import read_patients
from dosefind.files.sheet import Problems, ReadOptions, Row, Sheet, read_sheet
from dosefind.limits import MAX_DOSES, MAX_SCENARIOS
from dosefind.numeric import is_above
from dosefind.patients.patient import Patient, Status
from dosefind.scenarios.scenario import Scenario
from dosefind.toxicity.nets import MID_SCORES
from dosefind.toxicity.types import name_key

SUM_TOLERANCE = 0.02


@dataclass(frozen=True)
class ScenarioFile:
    scenarios: list[Scenario]
    warnings: list[str]


def read_scenarios(
    source: Source, design: Design | None = None, options: ReadOptions | None = None
) -> ScenarioFile:
    """With a design, a dose may also be its label or amount."""
    words = (*design.toxicity_names, *design.dose_labels) if design else ()
    sheet = _in_fractions(
        read_sheet(source, SCENARIO_HEADERS, ("scenario", "dose"), options, words)
    )
    if not any(
        kind <= sheet.columns
        for kind in ({"p_dlt"}, set(GRADE_HEADERS), {"adjusted_grade", "probability"})
    ):
        raise InputError("Scenarios need the column p_dlt, or toxicity and grade0 to grade4.")
    if not sheet.rows:
        raise InputError("There is no scenario under the header.")

    problems, rows_of = Problems(), dict[str, list[Row]]()
    levels = _levels(sheet.rows, design, options.dose_as if options else None, problems)
    for row in sheet.rows:
        rows_of.setdefault(name_key(row.text("scenario") or ""), []).append(row)
    if len(rows_of) > MAX_SCENARIOS:
        raise InputError(
            f"A file holds at most {MAX_SCENARIOS:,} scenarios (got {len(rows_of):,})."
        )
    problems.raise_any()
    scenarios = []
    for rows in rows_of.values():
        name = rows[0].text("scenario") or ""
        before, truth = len(problems.found), _truth(rows, levels, problems)
        if len(problems.found) == before:
            with problems.noted(f'Scenario "{name[:40]}": '):
                scenarios.append(Scenario.parse({"name": name} | truth))
    problems.raise_any()
    falling = [f'In scenario "{s.name}", toxicity falls with dose.' for s in scenarios if s.falls]
    return ScenarioFile(scenarios, sheet.unread + falling[:20])


def _in_fractions(sheet: Sheet) -> Sheet:
    """A header with % in it makes its column percentages."""
    for column in [column for header, column in sheet.headers.items() if column and "%" in header]:
        for row in sheet.rows:
            if text := row.text(column):
                row.cells[column] = text.removesuffix("%") + "%"
    return sheet


def _levels(
    rows: list[Row], design: Design | None, dose_as: str | None, problems: Problems
) -> dict[str, int]:
    levels = {text: as_level(text) for text in {row.text("dose") or "" for row in rows}}
    # Every scenario lists every dose, so 1, 2, 3 and so on are levels beyond doubt.
    if design and (dose_as or set(levels.values()) != set(range(1, max(levels.values()) + 1))):
        return dose_levels(rows, design, dose_as, problems)
    for row in rows:
        if not 1 <= levels[row.text("dose") or ""] <= MAX_DOSES:
            problems.found += row.refuse("dose", f"is not a level from 1 to {MAX_DOSES}").problems
    return levels


def _truth(rows: list[Row], levels: dict[str, int], problems: Problems) -> dict[str, Any]:
    first = rows[0]
    graded = any(map(first.text, GRADE_HEADERS)) or not {"p_dlt", "adjusted_grade"} & set(
        first.cells
    )
    adjusted = not graded and first.text("adjusted_grade") is not None
    curves, correlations, before = dict[str, dict[int, Any]](), set[float](), len(problems.found)
    spellings = dict[str, str]()
    for row in rows:
        try:
            row.required("scenario")
            if graded:
                name = row.required("toxicity") if "toxicity" in row.cells else "Toxicity"
                key, value = spellings.setdefault(name_key(name), name), _grades(row)
                correlations |= {row.decimal("correlation")} if row.text("correlation") else set()
            else:
                key = row.required("adjusted_grade") if adjusted else ""
                value = [_probability(row, "probability" if adjusted else "p_dlt")]
            if (dose := levels[row.required("dose")]) in curves.setdefault(key, {}):
                raise row.refuse("dose", "is repeated in this scenario")
            curves[key][dose] = value
        except InputError as error:
            problems.found += error.problems
    if len(problems.found) == before:
        with problems.noted(f'Scenario "{first.cells["scenario"][:40]}": '):
            return _assembled(curves, correlations, graded, adjusted)
    return {}


def _assembled(
    curves: dict[str, dict[int, Any]], correlations: set[float], graded: bool, adjusted: bool
) -> dict[str, Any]:
    doses = range(1, max(map(max, curves.values())) + 1)
    if gaps := [dose for dose in doses for curve in curves.values() if dose not in curve]:
        raise InputError(f"a row for dose {gaps[0]} is missing.")
    if len(correlations) > 1:
        raise InputError("its rows give different correlations.")
    if graded:
        grades = {name: [curve[dose] for dose in doses] for name, curve in curves.items()}
        return {"grades": grades, "correlation": max(correlations, default=0)}
    if not adjusted:
        return {"p_dlt": [curves[""][dose][0] for dose in doses]}
    if set(curves) != set(keys := list(map(str, range(len(MID_SCORES))))):
        raise InputError("each dose needs a row for each adjusted grade from 0 to 6.")
    return {
        "adjusted_grades": [_rescaled([curves[k][d][0] for k in keys], f"dose {d}") for d in doses]
    }


def _probability(row: Row, column: str) -> float:
    if not 0 <= (value := row.decimal(column)) <= 1:
        raise row.refuse(column, "is not a probability from 0 to 1 (a percentage needs its % sign)")
    return value


def _grades(row: Row) -> list[float]:
    return _rescaled([_probability(row, column) for column in GRADE_HEADERS], f"Row {row.number}")


def _rescaled(chances: list[float], place: str) -> list[float]:
    if is_above(abs(sum(chances) - 1), SUM_TOLERANCE):
        raise InputError(f"{place}: the grades sum to {sum(chances):.3g}, not 1.")
    return [c / sum(chances) for c in chances] if is_above(abs(sum(chances) - 1), 0) else chances


def read_resampled(
    source: Source, design: Design, options: ReadOptions | None = None
) -> ScenarioFile:
    """A patient file as a scenario. Study codes and dates are left out of it."""
    file = read_patients(source, design, options)
    kept = [patient for patient in file.patients if patient.status is Status.EVALUABLE]
    patients = [
        Patient(
            id=str(n),
            dose=p.dose,
            events=p.events,
            dlt=True if p.dlt_date else p.dlt,
            reviewed=True,
        )
        for n, p in enumerate(kept, 1)
    ]
    left_out = [
        f"Patient {p.id} is {p.status}, and is left out." for p in file.patients if p not in kept
    ]
    scenario = Scenario.parse({"name": "Resampled patients", "patients": patients})
    return ScenarioFile([scenario], file.warnings + left_out)


def scenarios_frame(scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The table that `read_scenarios` reads back. Resampled patients have no rows in it."""
    rows: list[dict[str, Any]] = []
    for scenario in scenarios:
        for dose in range(scenario.dose_count):
            place = {"scenario": scenario.name, "dose": dose + 1}
            if scenario.p_dlt:
                rows.append(place | {"p_dlt": scenario.p_dlt[dose]})
            for grade, chance in enumerate(
                scenario.adjusted_grades[dose] if scenario.adjusted_grades else ()
            ):
                rows.append(place | {"adjusted_grade": grade, "probability": chance})
            for name, by_dose in (scenario.grades or {}).items():
                correlation = {"correlation": scenario.correlation} if scenario.correlation else {}
                chances = dict(zip(GRADE_HEADERS, by_dose[dose], strict=True))
                rows.append(place | {"toxicity": name} | chances | correlation)
    return pd.DataFrame(rows, dtype=object)


def scenario_template(design: Design) -> pd.DataFrame:
    places = [{"scenario": "My scenario", "dose": dose + 1} for dose in range(design.dose_count)]
    if design.endpoint is Endpoint.DLT:
        return pd.DataFrame(places).assign(p_dlt=None)
    rows = [
        place | {"toxicity": name}
        for place in places
        for name in design.toxicity_names or ["Toxicity"]
    ]
    return pd.DataFrame(rows).assign(**dict.fromkeys(GRADE_HEADERS))
