"""The form of toxicity types: names, weights, targets and DLT grades."""

from typing import Any

from shiny import ui

from dosefind.designs.base import Design
from dosefind.designs.graded import GradedDesign
from dosefind.files.weights import read_weights
from dosefind.numeric import Interval
from dosefind.toxicity.types import GRADES, Toxicity, name_key
from dosefind.web.forms import box, button, choice, form, row
from dosefind.web.widgets import folded, html_table

_NUMBERS = {f"w{grade}": f"Grade {grade}" for grade in range(1, GRADES)} | {
    "target": "Target",
    "low": "Interval from",
    "high": "Interval to",
}


def _numbers(toxicity: Toxicity) -> dict[str, Any]:
    target = toxicity.target or 0.3
    values = (
        *(toxicity.weights or ())[1:],
        target,
        *(toxicity.interval or Interval.around(target)),
    )
    return dict(zip(_NUMBERS, values, strict=True))


def types_form(design: Design) -> ui.TagList:
    graded, rows = isinstance(design, GradedDesign), []
    for j, toxicity in enumerate(design.toxicities):
        name, grades = toxicity.name, {grade: f"Grade {grade}" for grade in range(1, GRADES)}
        numbers = _numbers(toxicity) if graded else {}
        rows.append(
            [
                box(f"name{j}", f"Name of type {j + 1}", name, wide=True),
                *(box(f"{k}_{j}", f"{name}: {_NUMBERS[k]}", v) for k, v in numbers.items()),
                choice(f"dlt{j}", f"{name}: DLT from", grades, toxicity.dlt_grade),
                button(f"remove {j}", "Remove"),
            ]
        )
    header = ["Toxicity", *(_NUMBERS.values() if graded else ()), "Dose-limiting (DLT) from", ""]
    label = "One line for each type: its name, then its weights for grades 0 to 4"
    area = ui.tags.textarea(
        name="matrix", rows=3, class_="form-control", data_shiny_no_bind_input=True
    )
    paste = form(
        "paste", row(ui.tags.label(label, area), button("use", "Use this matrix")), draft="matrix"
    )
    return ui.TagList(
        form("types", html_table(header, rows), button("add", "Add a toxicity"), live=True),
        folded("Paste a matrix of weights", paste) if graded else None,
    )


def _new_type(name: str) -> dict[str, Any]:
    return {"name": name, "weights": [0, 0.02, 0.05, 0.1, 0.2], "target": 0.3}


def with_toxicities(design: Design, toxicities: list[dict[str, Any]]) -> Design:
    """The interview's answers are kept only while they still give the weights."""
    if not isinstance(design, GradedDesign):
        return design.replace(toxicities=toxicities)
    changed = design.replace(toxicities=toxicities, elicitation=())
    same = [t.weights for t in changed.toxicities] == [t.weights for t in design.toxicities]
    return changed.replace(elicitation=design.elicitation) if same else changed


def from_types_form(design: Design, action: str, values: dict[str, str]) -> Design:
    toxicities = []
    for j, toxicity in enumerate(design.toxicities):
        entry = toxicity.model_dump() | {"name": values[f"name{j}"], "dlt_grade": values[f"dlt{j}"]}
        if isinstance(design, GradedDesign):
            # A number that is shown rounded, and was not retyped, keeps all its digits.
            *weights, target, low, high = (
                old if values[f"{key}_{j}"] == f"{old:.12g}" else values[f"{key}_{j}"]
                for key, old in _numbers(toxicity).items()
            )
            entry |= {"weights": [0, *weights], "target": target, "interval": [low, high]}
        if action != f"remove {j}":
            toxicities.append(entry)
    if action == "add":
        toxicities.append(_new_type(f"Toxicity {len(toxicities) + 1}"))
    return with_toxicities(design, toxicities)


def from_matrix(design: Design, text: str) -> Design:
    known = {name_key(toxicity.name): toxicity.model_dump() for toxicity in design.toxicities}
    toxicities = [
        known.get(name_key(name), _new_type(name)) | {"weights": weights}
        for name, weights in read_weights(text)
    ]
    return with_toxicities(design, toxicities)
