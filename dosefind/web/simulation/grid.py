"""Scenarios typed into a grid: any chances, or the burden wanted at each dose."""

import pandas as pd
from shiny import ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.cells import as_number
from dosefind.files.scenarios import read_scenarios, scenarios_frame
from dosefind.scenarios.from_burdens import build_scenario
from dosefind.scenarios.scenario import Scenario
from dosefind.web.widgets.forms import as_typed, box, labelled, row
from dosefind.web.widgets.page_parts import explain, html_table
from dosefind.web.widgets.reactions import Values

_TITLES = {"p_dlt": "Chance of a DLT", "probability": "Chance"} | {
    f"grade{k}": f"Grade {k}" for k in range(5)
}


def chances_grid(scenario: Scenario) -> ui.TagList:
    if scenario.patients:
        return ui.TagList(explain("Resampled patients have no chances to edit."))
    frame = scenarios_frame([scenario]).drop(columns=["scenario", "correlation"], errors="ignore")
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
    return read_scenarios(
        pd.DataFrame(rows).assign(scenario=values.get("grid name", scenario.name))
    ).scenarios[0]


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
    )


def from_burdens_grid(design: Design, values: Values) -> Scenario:
    burdens = {
        name: [
            as_number(values.get(f"burden {dose} {name}", "")) for dose in range(design.dose_count)
        ]
        for name in design.toxicity_names
    }
    return build_scenario(design, values.get("built name", "My scenario"), burdens)
