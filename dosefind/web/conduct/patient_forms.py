"""Forms for a cohort and for a correction, and reading what was typed in them."""

from typing import Any

from shiny import ui

from dosefind.conduct.patient import Patient, Status
from dosefind.conduct.record import TrialRecord
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.patients import parse_grade
from dosefind.files.sheet import Problems
from dosefind.web.forms import box, button, choice, form, labelled, row, tick
from dosefind.web.widgets import explain, html_table

_STATUSES = {status: status.capitalize() for status in Status}
_DLT = {"True": True, "False": False}
Values = dict[str, Any]


def _dlt(name: str, label: str, design: Design, value: bool | None = None) -> ui.Tag:
    unset = "By grade" if design.toxicities else "Unknown"
    return choice(name, label, {None: unset, False: "No", True: "Yes"}, value)


def _dose(design: Design, level: int | None) -> ui.Tag:
    levels = {"": "Choose…"} | dict(enumerate(design.dose_labels, 1))
    return labelled(choice("dose", "Dose received", levels, level))


def _grade(text: str, place: str) -> int | None:
    if text.strip() and parse_grade(text) is None:
        raise InputError(f'{place}: "{text[:20]}" is not a grade from 0 to 5.')
    return parse_grade(text)


def cohort_form(record: TrialRecord, draft: str) -> ui.Tag:
    design, names = record.design, record.design.toxicity_names
    rows = [
        [
            box(f"id{i}", f"Patient {i} code"),
            *(box(f"grade{i} {j}", f"Patient {i} {name}") for j, name in enumerate(names)),
            _dlt(f"dlt{i}", f"Patient {i} DLT", design),
            choice(f"status{i}", f"Patient {i} status", _STATUSES),
        ]
        for i in range(1, design.cohort_size + 1)
    ]
    return form(
        "cohort",
        row(
            _dose(design, record.recommendation.next_dose),
            tick("backfill", "Backfill: extra patients at a lower dose"),
        ),
        html_table(["Study code", *names, "DLT", "Status"], rows),
        explain(
            "Give each worst grade, 0 to 5. A blank is unknown, not 0. DLT is dose-limiting "
            "toxicity. Tab moves on and Enter saves. Add other toxicities under Correct or "
            "review."
        ),
        button("save", "Save cohort", primary=True),
        draft=draft,
    )


def read_cohort(design: Design, values: Values) -> list[Patient]:
    patients, problems = [], Problems()
    for i in range(1, design.cohort_size + 1):
        typed = {name: values[f"grade{i} {j}"] for j, name in enumerate(design.toxicity_names)}
        dlt, status = _DLT.get(values[f"dlt{i}"]), values[f"status{i}"]
        if (
            not "".join([values[f"id{i}"], *typed.values()]).strip()
            and dlt is None
            and status == Status.EVALUABLE
        ):
            continue
        with problems.noted(f"Row {i}, "):
            if not values[f"id{i}"].strip():
                raise InputError("study code: a value is needed.")
            events = [{"toxicity": n, "grade": _grade(text, n)} for n, text in typed.items()]
            fields = {"id": values[f"id{i}"], "events": events, "dlt": dlt, "status": status}
            patients.append(
                Patient.parse(
                    fields | {"dose": values["dose"] or None, "backfill": values["backfill"]}
                )
            )
    problems.raise_any()
    return patients


def correction_form(design: Design, patient: Patient, draft: str) -> ui.Tag:
    events = [*((e.toxicity, e.grade, e.dlt) for e in patient.events), (None, None, None)]
    rows = [
        [
            box(f"type{i}", f"Event {i} toxicity", name, wide=True),
            box(f"grade{i}", f"Event {i} grade", grade),
            _dlt(f"dlt{i}", f"Event {i} DLT", design, dlt),
        ]
        for i, (name, grade, dlt) in enumerate(events, 1)
    ]
    return form(
        "correction",
        row(
            labelled(box("id", "Study code", patient.id)),
            _dose(design, patient.dose),
            labelled(_dlt("dlt", "Patient had a DLT", design, patient.dlt)),
            labelled(choice("status", "Status", _STATUSES, patient.status)),
        ),
        html_table(["Toxicity (the last row adds one)", "Grade", "DLT"], rows),
        row(
            tick("backfill", "Backfill", patient.backfill),
            tick("reviewed", "A safety review has been held", patient.reviewed),
        ),
        row(
            labelled(box("reason", "Reason", wide=True)),
            button("save", "Save correction", primary=True),
        ),
        draft=draft,
    )


def read_correction(patient: Patient, values: Values) -> Patient:
    events = [
        {
            "toxicity": values[f"type{i}"].strip() or None,
            "grade": _grade(values[f"grade{i}"], f"Event {i}"),
            "dlt": _DLT.get(values[f"dlt{i}"]),
        }
        for i in range(1, len(patient.events) + 2)
    ]
    return patient.replace(
        events=[event for event in events if set(event.values()) != {None}],
        dlt=_DLT.get(values["dlt"]),
        **{name: values[name] for name in ("id", "dose", "status", "backfill", "reviewed")},
    )


def trial_cohort_form(design: Design) -> ui.Tag:
    boxes = [labelled(box(name, f"{name} grades", wide=True)) for name in design.toxicity_names]
    return form(
        "try_cohort", row(*boxes, button("try", "Show the decision", primary=True)), draft="try"
    )


def read_trial_cohort(design: Design, values: Values) -> list[Patient]:
    """One closed cohort at the starting dose."""
    typed = {name: values.get(name, "").replace(",", " ").split() for name in design.toxicity_names}
    if len({len(grades) for grades in typed.values()}) > 1 or not any(typed.values()):
        raise InputError("Give one grade for each patient under every toxicity, such as 0 1 2.")
    return [
        Patient.parse(
            {"id": str(i), "dose": design.start_dose, "cohort": "1"}
            | {
                "events": [
                    {"toxicity": n, "grade": _grade(g, n)}
                    for n, g in zip(typed, grades, strict=True)
                ]
            }
        )
        for i, grades in enumerate(zip(*typed.values(), strict=True), 1)
    ]
