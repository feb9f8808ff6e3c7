"""The interview that turns a panel's answers into weights."""

from shiny import ui

from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.errors import InputError
from dosefind.files.cells import as_number
from dosefind.files.rows import Problems
from dosefind.toxicity.elicitation import MAX_PANELS, Answers, Panel, Pattern, pooled
from dosefind.web.widgets.forms import box, button, choice, form, labelled, row, tick
from dosefind.web.widgets.page_parts import explain, html_table
from dosefind.web.widgets.reactions import Values

_EFFECTS = ("Survival", "Quality of life", "Chance of later treatment")
_GRADES = {grade: f"Grade {grade}" for grade in range(1, 5)}


def saved_answers(design: GradedDesign) -> Values:
    """The form's values for the answers that a design holds."""
    values: Values = {"panels": len(design.elicitation) or 1}
    for p, panel in enumerate(design.elicitation):
        values[f"{p} reference"] = panel.reference_type
        values[f"{p} name"] = panel.name
        for name, answers in zip(design.toxicity_names, panel.types, strict=False):
            values |= {f"{p} {name} score {q}": f"{s:.15g}" for q, s in enumerate(answers.scores)}
            if pattern := answers.pattern:
                values |= {f"{p} {name} own": True, f"{p} {name} grade": pattern.reference_grade}
                values |= {
                    f"{p} {name} count {g}": f"{c:.15g}" for g, c in enumerate(pattern.counts, 1)
                }
    return values


def shape(values: Values) -> Values:
    """The answers that decide which questions are asked."""
    usual = {"panels": "1", "reference": "1", "own": "False", "grade": "3"}
    return {k: str(v) for k, v in values.items() if usual.get(k.split()[-1], str(v)) != str(v)}


def interview_form(names: tuple[str, ...], values: Values) -> ui.Tag:
    panels = int(values["panels"])
    counts = {count: str(count) for count in range(1, MAX_PANELS + 1)}
    return form(
        "interview",
        labelled(
            choice("panels", "Panels of clinicians", counts, panels), "Their weights are averaged."
        ),
        *(_panel(p, names, values) for p in range(panels)),
        button("use", "Use these weights", primary=True),
        live=True,
    )


def _reference(p: int, names: tuple[str, ...], values: Values) -> int:
    return min(int(values.get(f"{p} reference", 1)), len(names))


def _panel(p: int, names: tuple[str, ...], values: Values) -> ui.Tag:
    def score(name: str, q: int) -> ui.Tag:
        key = f"{p} {name} score {q}"
        return box(key, f"{name}: {_EFFECTS[q]}", values.get(key))

    reference = _reference(p, names, values)
    others = [name for name in names if name != names[reference - 1]]
    return ui.tags.fieldset(
        ui.tags.legend(f"Panel {p + 1}"),
        labelled(box(f"{p} name", f"Name of panel {p + 1}", values.get(f"{p} name"), size="wide")),
        ui.h3("1. From 1 (least) to 10 (most), how much does each toxicity harm…"),
        html_table(["Toxicity", *_EFFECTS], [[n, *(score(n, q) for q in range(3))] for n in names]),
        ui.h3("2. Compare the grades of the toxicity that you know best"),
        labelled(
            choice(f"{p} reference", "Reference toxicity", dict(enumerate(names, 1)), reference)
        ),
        _pattern(p, names[reference - 1], values),
        ui.h3("3. Do the other toxicities worsen with grade in the same way?") if others else None,
        *(
            ui.div(
                tick(
                    f"{p} {n} own", f"No: {n} has its own pattern", bool(values.get(f"{p} {n} own"))
                ),
                _pattern(p, n, values) if values.get(f"{p} {n} own") else None,
            )
            for n in others
        ),
    )


def _pattern(p: int, name: str, values: Values) -> ui.TagList:
    anchor = int(values.get(f"{p} {name} grade", 3))
    questions = [
        labelled(
            box(
                f"{p} {name} count {grade}",
                _question(grade, anchor),
                values.get(f"{p} {name} count {grade}"),
            )
        )
        for grade in _GRADES
        if grade != anchor
    ]
    grade = labelled(choice(f"{p} {name} grade", f"Reference grade of {name}", _GRADES, anchor))
    return ui.TagList(
        row(grade), row(*questions), explain("Answer 0 if a milder grade is of no concern.")
    )


def read_panels(names: tuple[str, ...], values: Values) -> list[Panel]:
    panels, problems = [], Problems()
    for p in range(min(int(values["panels"]), MAX_PANELS)):
        reference, types = _reference(p, names, values), []
        for j, name in enumerate(names, 1):
            with problems.noted(f"Panel {p + 1}, {name}: "):
                types.append(_answers(f"{p} {name}", values, has_pattern=j == reference))
        problems.raise_any()
        title = (values.get(f"{p} name") or "").strip() or None
        panels.append(Panel.parse({"reference_type": reference, "types": types, "name": title}))
    return panels


def _answers(key: str, values: Values, has_pattern: bool) -> Answers:
    def number(name: str, question: str, low: int, high: int) -> float:
        typed = values.get(f"{key} {name}")
        value = as_number("" if typed is None else str(typed))
        if value is None or not low <= value <= high:
            raise InputError(f"answer “{question}” with a number from {low} to {high}.")
        return value

    scores, pattern = (
        [number(f"score {q}", effect, 1, 10) for q, effect in enumerate(_EFFECTS)],
        None,
    )
    if has_pattern or values.get(f"{key} own"):
        anchor = int(values.get(f"{key} grade", 3))
        counts = [
            1 if g == anchor else number(f"count {g}", _question(g, anchor), 0, 1000)
            for g in _GRADES
        ]
        pattern = Pattern.parse({"reference_grade": anchor, "counts": counts})
    return Answers.parse({"scores": scores, "pattern": pattern})


def _question(grade: int, anchor: int) -> str:
    return f"How many grade {min(grade, anchor)} events equal one grade {max(grade, anchor)}?"


def pooled_table(names: tuple[str, ...], panels: list[Panel]) -> ui.Tag:
    mean, low, high = pooled(panels)

    def cell(j: int, g: int) -> str:
        spread = f" ({low[j, g]:.3f} to {high[j, g]:.3f})" if len(panels) > 1 else ""
        return f"{mean[j, g]:.3f}{spread}"

    rows = [[name, *(cell(j, g) for g in _GRADES)] for j, name in enumerate(names)]
    caption = "The weights from these answers (with several panels, the lowest and highest too)"
    return html_table(["Toxicity", *_GRADES.values()], rows, caption)
