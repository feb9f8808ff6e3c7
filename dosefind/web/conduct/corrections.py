"""The trial's patients, and correcting or completing one."""

from shiny import Inputs, Outputs, Session, module, reactive, req, ui

from dosefind.conduct import entries
from dosefind.conduct.record import TrialRecord
from dosefind.conduct.roles import Role
from dosefind.designs.base import Design, Endpoint
from dosefind.patients.patient import Patient
from dosefind.reports.trial_tables import patients_table
from dosefind.web.conduct import patient_fields as fields
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.forms import (
    as_typed,
    box,
    button,
    choice,
    date_box,
    form,
    hidden,
    labelled,
    row,
    tick,
    typed_number,
)
from dosefind.web.handlers import Outcome, Values, needed, panel
from dosefind.web.widgets import explain, html_table


@module.ui
def corrections_ui() -> ui.TagList:
    return ui.TagList(*map(ui.output_ui, ("outcome", "editor", "table")))


@module.server
def corrections_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    workspace, outcome = trial.workspace, Outcome("outcome")
    chosen: reactive.Value[list[int] | None] = reactive.Value(workspace.recall("correcting"))
    """The trial, and the patient's position in it."""
    outcome.after(trial.id)(lambda: None)

    def choose(value: list[int] | None) -> None:
        chosen.set(value)
        workspace.remember("correcting", value)

    @panel
    def table() -> ui.Tag:
        record = trial.record()
        if not record.patients:
            return explain("There is no patient yet. Enter or import the first cohort.")
        frame = patients_table(record.design, record.patients, record.recommendation)
        header, rows = list(frame.columns), frame.to_numpy().tolist()
        if not trial.why_read_only(Role.DATA_ENTRY):
            header.append("Correct")
            for position, cells in enumerate(rows):
                cells.append(button(str(position), f"Correct {cells[0]}"))
        return form("pick", html_table(header, rows).add_class("patients"))

    @outcome.of(input.pick)
    def pick(action: str, values: Values) -> None:
        choose([trial.id(), int(action)])

    @panel
    def editor() -> ui.Tag:
        record, (of_trial, position) = trial.record(), needed(chosen())
        req(
            of_trial == trial.id(),
            position < len(record.patients),
            not trial.why_read_only(Role.DATA_ENTRY),
        )
        return _correction_form(record, position, trial.draft(f"correction {position}"))

    @outcome.of(input.correction)
    def correct(action: str, values: Values) -> str | None:
        position = int(values["position"])
        if action == "save":
            old, design = trial.record().patients[position], trial.record().design
            new = _typed(design, old, values)
            trial.save(
                lambda record: entries.correction(
                    record, position, new, values["reason"], seen=int(values["seen"])
                )
            )
        workspace.finish_draft(trial.draft(f"correction {position}"))
        choose(None)
        return (
            f"Corrected {values['id']}. The audit trail keeps the earlier entry."
            if action == "save"
            else None
        )


def _correction_form(record: TrialRecord, position: int, draft: str) -> ui.Tag:
    design, patient = record.design, record.patients[position]
    scored = design.endpoint is Endpoint.SCORE
    events = [*((e.toxicity, e.grade, e.dlt, e.weight) for e in patient.events), (None,) * 4]
    rows = [
        [
            box(f"type{i}", f"Event {i} toxicity", name, size="wide"),
            box(f"grade{i}", f"Event {i} grade", grade),
            fields.dlt_choice(f"dlt{i}", f"Event {i} DLT", True, dlt),
            *[box(f"weight{i}", f"Event {i} weight", weight)] * scored,
        ]
        for i, (name, grade, dlt, weight) in enumerate(events, 1)
    ]
    return form(
        "correction",
        ui.h3(f"Correct or complete {patient.id}"),
        hidden("position", position),
        hidden("seen", record.last_edit(position).entry),
        row(
            labelled(box("id", "Study code", patient.id, size="medium", data_takes_focus=True)),
            fields.dose_choice(design, patient.dose),
            labelled(
                fields.dlt_choice("dlt", "Patient had a DLT", bool(patient.events), patient.dlt)
            ),
            labelled(choice("status", "Status", fields.STATUSES, patient.status)),
            labelled(box("why", "Why not evaluable", patient.status_reason, size="wide")),
            labelled(date_box("start", "Start date", patient.start_date)),
            labelled(date_box("onset", "DLT date", patient.dlt_date)),
            labelled(box("followup", f"Or {design.time_unit} followed", patient.followup))
            if design.window
            else None,
            tick("backfill", "Backfill", patient.backfill),
        ),
        html_table(
            ["Toxicity (the last row adds one)", "Grade", "DLT", *["Weight"] * scored], rows
        ).add_class("fitted"),
        row(
            labelled(box("reason", "Reason for the correction", size="widest")),
            button("save", "Save correction", primary=True),
            button("discard", "Discard"),
        ),
        explain(
            "A patient entered by mistake is marked not evaluable, with that as the reason. "
            "Nothing is deleted."
        ),
        draft=draft,
    ).add_class("editor")


def _typed(design: Design, old: Patient, values: Values) -> Patient:
    events = []
    for i in range(1, len(old.events) + 2):
        name, grade, dlt, weight = (
            values.get(f"{key}{i}", "").strip() for key in ("type", "grade", "dlt", "weight")
        )
        kept = old.events[i - 1].weight if i <= len(old.events) else None
        if name or grade or dlt:
            untouched = f"weight{i}" not in values or weight == as_typed(kept)
            events.append(
                {
                    "toxicity": fields.typed_toxicity(design, name),
                    "grade": fields.typed_grade(f"Event {i}", grade),
                    "dlt": fields.DLT_ANSWERS.get(dlt),
                    "weight": kept
                    if untouched
                    else typed_number(f"Event {i} weight", weight)
                    if weight
                    else None,
                }
            )
    typed = fields.typed_patient(values) | {"events": events}
    if values.get("followup", as_typed(old.followup)) == as_typed(old.followup):
        del typed["followup"]
    return old.replace(**typed)
