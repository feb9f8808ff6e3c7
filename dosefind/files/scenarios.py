"""The scenario file: true DLT rates, or true grade probabilities, at each dose."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.files.cells import as_grade
from dosefind.files.doses import as_level, read_doses
from dosefind.files.formats.grids import Source
from dosefind.files.headers import GRADE_HEADERS, SCENARIO_HEADERS
from dosefind.files.patients import read_patients
from dosefind.files.rows import Problems, ReadOptions, Row, Sheet
from dosefind.files.sheet import Layout, read_sheet
from dosefind.limits import MAX_DOSES, MAX_SCENARIOS
from dosefind.numeric import is_above
from dosefind.patients.patient import Patient, Status
from dosefind.scenarios.scenario import Scenario
from dosefind.tabular import data_frame
from dosefind.toxicity.nets import MID_SCORES
from dosefind.toxicity.types import name_key

if TYPE_CHECKING:
    import pandas as pd

SUM_TOLERANCE = 0.02
_KNOWN_LAYOUTS = """These layouts are read:
A row for each dose: scenario, dose, p_dlt; or scenario, dose, toxicity, grade0 to grade4.
A column for each dose, as papers print them: scenario, Dose 1, Dose 2 and so on.
The same on grades, with a row for each: scenario, toxicity, grade, Dose 1, Dose 2 and so on."""
_A_DOSE = re.compile(r"(dose[ _]?level|dose|level|dl|[dp])?[ _]*[-−]?\d.*", re.IGNORECASE)


@dataclass(frozen=True)
class ScenarioFile:
    scenarios: list[Scenario]
    warnings: list[str]


def _name_doses(headers: dict[str, str]) -> dict[str, str]:
    doses = [h for h, column in headers.items() if not column and _A_DOSE.fullmatch(h)]
    return headers | {header: f"dose {number}" for number, header in enumerate(doses, 1)}


_ACROSS = {name: SCENARIO_HEADERS[name] for name in ("scenario", "toxicity")} | {"grade": ["grade"]}
_LAYOUTS = (
    Layout(SCENARIO_HEADERS, ("scenario", "dose")),
    Layout(
        dict.fromkeys(SCENARIO_HEADERS, ()) | _ACROSS,
        ("scenario", "dose 1"),
        name_others=_name_doses,
    ),
)


def read_scenarios(
    source: Source, design: Design | None = None, options: ReadOptions | None = None
) -> ScenarioFile:
    """With a design, a dose may also be its label or amount."""
    words = (*design.toxicity_names, *design.dose_labels) if design else ()
    sheet = _in_fractions(read_sheet(source, _LAYOUTS, options, words, _KNOWN_LAYOUTS))
    if "dose" not in sheet.columns:
        sheet = _with_a_row_for_each_dose(sheet)
    if not any(
        kind <= sheet.columns
        for kind in ({"p_dlt"}, set(GRADE_HEADERS), {"adjusted_grade", "probability"})
    ):
        needs = "Scenarios need the column p_dlt, or toxicity and grade0 to grade4."
        raise InputError(needs, *_KNOWN_LAYOUTS.splitlines())
    if not sheet.rows:
        raise InputError("There is no scenario under the header.")

    problems, rows_of = Problems(), dict[str, list[Row]]()
    levels = _levels(sheet, design, options.dose_as if options else None, problems)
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


def _with_a_row_for_each_dose(sheet: Sheet) -> Sheet:
    """From a column for each dose. A paper names a scenario once, and stars the true MTD."""
    doses = {column: h for h, column in sheet.headers.items() if column.startswith("dose ")}
    is_graded, above = "grade" in sheet.columns, dict[str, str]()
    rows: dict[tuple[object, ...], Row] = {}
    for row in sheet.rows:
        above |= {name: text for name in ("scenario", "toxicity") if (text := row.text(name))}
        grade = as_grade(row.text("grade") or "")
        if is_graded and grade not in range(len(GRADE_HEADERS)):
            raise row.refuse("grade", "is not one grade from 0 to 4")
        for column, header in doses.items():
            dose = re.sub(r"^[dp](?=\d)|\s*\(%\)$", "", header, flags=re.IGNORECASE)
            place = (*above.values(), dose) if is_graded else (row.number, dose)
            cells = rows.setdefault(place, Row(row.number, above | {"dose": dose})).cells
            if (name := f"grade{grade}" if is_graded else "p_dlt") in cells:
                raise row.refuse("grade", "is repeated in this scenario")
            cells[name] = (row.text(column) or "").replace("*", "").strip()
    given = {"dose", *(GRADE_HEADERS if is_graded else ["p_dlt"])}
    return Sheet(sheet.headers | {name: name for name in given}, list(rows.values()), sheet.notes)


def _in_fractions(sheet: Sheet) -> Sheet:
    """A header with % in it makes its column percentages."""
    for column in [column for header, column in sheet.headers.items() if column and "%" in header]:
        for row in sheet.rows:
            if text := row.text(column):
                row.cells[column] = text.removesuffix("%") + "%"
    return sheet


def _levels(
    sheet: Sheet, design: Design | None, dose_as: str | None, problems: Problems
) -> dict[str, int]:
    texts = [row.text("dose") or "" for row in sheet.rows]
    levels, why_not = {t: as_level(t) for t in set(texts)}, f"is not a level from 1 to {MAX_DOSES}"
    # Every scenario lists every dose, so 1, 2, 3 and so on are positions beyond doubt.
    if design and (dose_as or set(levels.values()) != set(range(1, max(levels.values()) + 1))):
        levels, why_not, _ = read_doses(
            list(filter(None, texts)), design, dose_as, sheet.header_of("dose")
        )
    for row, text in zip(sheet.rows, texts, strict=True):
        if not 1 <= levels.get(text, 0) <= MAX_DOSES:
            problems.found += row.refuse("dose", why_not).problems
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
            return _assembled(curves, correlations, graded, adjusted) | _responses(rows, levels)
    return {}


def _responses(rows: list[Row], levels: dict[str, int]) -> dict[str, Any]:
    """Where a dose has several rows, any one of them may give its response rate."""
    rates: dict[int, float] = {}
    for row in rows:
        if row.text("p_response"):
            rate = _probability(row, "p_response")
            if rates.setdefault(levels[row.required("dose")], rate) != rate:
                raise row.refuse("p_response", "differs from this dose's earlier row")
    if not rates:
        return {}
    doses = sorted({levels[row.required("dose")] for row in rows})
    if missing := [dose for dose in doses if dose not in rates]:
        raise InputError(f"p_response: dose {missing[0]} has none, although other doses have one.")
    return {"p_response": [rates[dose] for dose in doses]}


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
    if not kept:
        raise InputError("The file has no evaluable patient to draw from.")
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


def scenarios_frame(scenarios: Sequence[Scenario]) -> "pd.DataFrame":
    """The table that `read_scenarios` reads back. Resampled patients have no rows in it."""
    rows: list[dict[str, Any]] = []
    for scenario in scenarios:
        for dose in range(scenario.dose_count):
            place = {"scenario": scenario.name, "dose": dose + 1}
            first_row = len(rows)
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
            if scenario.p_response:
                for row in rows[first_row:]:
                    row["p_response"] = scenario.p_response[dose]
    return data_frame(rows, dtype=object)


def scenario_template(design: Design) -> "pd.DataFrame":
    places = [{"scenario": "My scenario", "dose": dose + 1} for dose in range(design.dose_count)]
    responses = {"p_response": None} if design.needs_responses else {}
    if design.endpoint is Endpoint.DLT:
        return data_frame(places).assign(p_dlt=None, **responses)
    rows = [
        place | {"toxicity": name}
        for place in places
        for name in design.toxicity_names or ["Toxicity"]
    ]
    return data_frame(rows).assign(**dict.fromkeys(GRADE_HEADERS), **responses)
