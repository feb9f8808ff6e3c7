"""Scenarios typed into a grid: any chances, or the burden wanted at each dose."""

from collections.abc import Sequence

import pandas as pd
from shiny import ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.cells import as_number
from dosefind.files.scenarios import read_scenarios, scenarios_frame
from dosefind.scenarios.from_burdens import build_scenario
from dosefind.scenarios.scenario import Scenario
from dosefind.web.widgets.forms import as_typed, box, labelled, row, typed_number
from dosefind.web.widgets.page_parts import explain, html_table
from dosefind.web.widgets.reactions import Values

_TITLES = {"p_dlt": "Chance of a DLT", "probability": "Chance"} | {
    f"grade{k}": f"Grade {k}" for k in range(5)
}


def _response_rates(design: Design, source: str, rates: Sequence[float] | None) -> ui.TagChild:
    if not design.needs_responses:
        return None
    boxes = (
        labelled(box(f"{source} response {dose}", f"Response at {label}", rates and rates[dose]))
        for dose, label in enumerate(design.dose_labels[: len(rates or design.dose_labels)])
    )
    help = "Give each dose's chance of a response, from 0 to 1. With none, every patient responds."
    return ui.TagList(row(*boxes), explain(help))


def _with_responses(scenario: Scenario, source: str, values: Values) -> Scenario:
    names = (f"{source} response {dose}" for dose in range(scenario.dose_count))
    if not (typed := [values[name].strip() for name in names if name in values]):
        return scenario
    if not any(typed):
        return scenario.replace(p_response=None)
    return scenario.replace(p_response=[_response(*one) for one in enumerate(typed, 1)])


def _response(level: int, text: str) -> float:
    label = f"Response at dose {level}"
    if not 0 <= (chance := typed_number(label, text)) <= 1:
        raise InputError(f"{label}: give a chance from 0 to 1 (got {chance:g}).")
    return chance


def chances_grid(design: Design, scenario: Scenario) -> ui.TagList:
    if scenario.patients:
        return ui.TagList(explain("Resampled patients have no chances to edit."))
    left_out = ["scenario", "correlation", "p_response"]
    frame = scenarios_frame([scenario]).drop(columns=left_out, errors="ignore")
    rows = [
        [
            box(f"{c} {at}", f"Row {at + 2} {_TITLES[c]}", cell) if c in _TITLES else cell
            for c, cell in cells.items()
        ]
        for at, cells in enumerate(frame.to_dict("records"))
    ]
    header = [
        _TITLES.get(column) or column.replace("_", " ").capitalize() for column in frame.columns
    ]
    return ui.TagList(
        labelled(box("grid name", "Scenario name", scenario.name, size="wide")),
        html_table(["Row", *header], [[at + 2, *cells] for at, cells in enumerate(rows)]).add_class(
            "scrolls chances"
        ),
        _response_rates(design, "grid", scenario.p_response),
    )


def from_chances_grid(scenario: Scenario, values: Values) -> Scenario:
    if scenario.patients:
        raise InputError("Resampled patients have no chances to edit.")
    rows = [
        {
            c: cell
            if values.get(f"{c} {at}", as_typed(cell)) == as_typed(cell)
            else values[f"{c} {at}"]
            for c, cell in cells.items()
        }
        for at, cells in enumerate(scenarios_frame([scenario]).to_dict("records"))
    ]
    # Its name is given afterwards: in a file, "Overall" would be a total and "NA" a blank.
    (typed,) = read_scenarios(pd.DataFrame(rows).assign(scenario="the grid")).scenarios
    named = typed.replace(name=values.get("grid name", scenario.name))
    return _with_responses(named, "grid", values)


def burdens_grid(design: Design) -> ui.TagList:
    return ui.TagList(
        explain(
            "Give the average burden at each dose, from 0 (no toxicity) to 1 (grade 4 in "
            "everyone). Grades are spread around one peak to give that average."
        ),
        row(labelled(box("built name", "Name of the built scenario", "My scenario", size="wide"))),
        html_table(
            ["Dose", *design.toxicity_names],
            (
                [
                    label,
                    *(
                        box(f"burden {dose} {name}", f"{name} at {label}")
                        for name in design.toxicity_names
                    ),
                ]
                for dose, label in enumerate(design.dose_labels)
            ),
        ),
        _response_rates(design, "built", None),
    )


def from_burdens_grid(design: Design, values: Values) -> Scenario:
    burdens = {
        name: [
            as_number(values.get(f"burden {dose} {name}", "")) for dose in range(design.dose_count)
        ]
        for name in design.toxicity_names
    }
    built = build_scenario(design, values.get("built name", "My scenario"), burdens)
    return _with_responses(built, "built", values)
