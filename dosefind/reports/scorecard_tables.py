"""Ti3+3's scorecard on paper, in the points that the Decision table shows."""

from collections.abc import Iterator
from typing import Any

from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.reports.document import (
    GRADE_LOOKS,
    STEP_LOOKS,
    Block,
    Cell,
    section,
    table_of,
)
from dosefind.tables import scorecard
from dosefind.tables.printed import Table
from dosefind.toxicity.types import GRADES
from dosefind.wording import capitalised, counted, in_sentence, listed


def scorecard_blocks(design: GradedDesign) -> Iterator[Block]:
    rows = [
        [name, *map(Cell, points, GRADE_LOOKS)]
        for name, points in scorecard.grade_points(design).items()
    ]
    grades = [f"Grade {grade}" for grade in range(GRADES)]
    yield table_of("1. Give each patient points: their burden × 100", ["Toxicity", *grades], rows)
    if len(design.toxicities) > 1:
        yield f"A patient's overall points are {scorecard.overall_formula(design)}."
    yield _limits(design)
    yield (
        "Between the two limits, stay. Above the upper limit, also stay if the sum without the "
        "mildest patient is below the lower limit. The most cautious step decides. Exclusion is "
        "not a limit on points. Decisions use exact values."
    )
    if caution := scorecard.too_close_to_call(design):
        yield caution
    yield _outcomes(design)


def _limits(design: GradedDesign) -> Table:
    rows: list[list[Any]] = []
    for limits in scorecard.limits(design):
        names, (low, high) = capitalised(listed(map(in_sentence, limits.burdens))), limits.for_one
        rows += [
            section(f"{names}: {low} to {high} points for each patient"),
            [Cell("Escalate below", STEP_LOOKS["E"]), *limits.escalate_below],
            [Cell("De-escalate above", STEP_LOOKS["D"]), *limits.de_escalate_above],
        ]
    if guard := scorecard.guard_rows(design):
        rows += [
            section("The guard: DLTs of any type, whatever the points say"),
            [Cell("Do not escalate with DLTs ≥", STEP_LOOKS["S"]), *guard[0]],
            [Cell("Exclude with DLTs ≥", STEP_LOOKS["DU"]), *guard[1]],
        ]
    caption = "2. Add up the points of all the patients at the current dose"
    return table_of(caption, ["Patients", *map(str, scorecard.columns(design))], rows)


def _outcomes(design: GradedDesign) -> Table:
    patients, rows = scorecard.patients_listed(design), []
    for at, name in enumerate(design.toxicity_names):
        rows.append(section(name))
        for step, outcomes in scorecard.outcomes_by_step(design, at, patients).items():
            grades = ("".join(map(str, outcome.grades)) for outcome in outcomes)
            rows.append([Cell(step, STEP_LOOKS[step]), ", ".join(grades) or "None"])
    caption = f"Each type's own step after {counted(patients, 'patient')} at a new dose"
    return table_of(caption, ["Step", "Their worst grades, in rising order"], rows)
