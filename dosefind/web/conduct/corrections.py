"""The trial's patients, and correcting or completing one."""

from shiny import Inputs, Outputs, Session, module, reactive, req, ui

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.patients.patient import AdverseEvent, Patient, Status
from dosefind.record import entries
from dosefind.record.roles import Role
from dosefind.record.trial_record import TrialRecord
from dosefind.reports.trial_tables import patients_table
from dosefind.web.conduct import patient_fields as fields
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.conduct.typed_events import typed_toxicity
from dosefind.web.widgets.forms import (
    as_typed,
    box,
    button,
    choice,
    date_box,
    form,
    hidden,
    labelled,
    retyped_number,
    row,
    tick,
)
from dosefind.web.widgets.page_parts import explain, html_table
from dosefind.web.widgets.reactions import Outcome, Values, panel


@module.ui
def corrections_ui() -> ui.TagList:
    return ui.TagList(*map(ui.output_ui, ("outcome", "editor", "table")))


@module.server
def corrections_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    workspace, outcome = trial.workspace, Outcome("outcome")
    chosen: reactive.Value[int | None] = reactive.Value(workspace.recall_in_tab("correcting"))
    """The patient's position in the trial."""

    def choose(value: int | None) -> None:
        chosen.set(value)
        workspace.remember_in_tab("correcting", value)

    @panel
    def table() -> ui.Tag:
        record = trial.record()
        if not record.patients:
            return explain("There is no patient yet. Enter or import the first cohort.")
        frame = patients_table(record.snapshot, record.recommendation, record.flagged)
        header, rows = list(frame.columns), frame.to_numpy().tolist()
        if not trial.why_unchangeable(Role.DATA_ENTRY):
            header.append("Correct")
            for cells in rows:
                cells.append(button(str(record.position_of(cells[0])), f"Correct {cells[0]}"))
        return form("pick", html_table(header, rows).add_class("patients"))

    @outcome.of(input.pick)
    def pick(action: str, values: Values) -> None:
        choose(int(action))

    @panel
    def editor() -> ui.TagChild:
        record, position = trial.record(), chosen()
        if position is None or position >= len(record.entered):
            return None
        req(record.entered[position].status is not Status.VOID)
        req(not trial.why_unchangeable(Role.DATA_ENTRY))
        return correction_form(record, position, trial.draft(f"correction {position}"))

    @outcome.of(input.correction)
    def correct(action: str, values: Values) -> str | None:
        position, seen, reason = int(values["position"]), int(values["seen"]), values["reason"]
        old, done = trial.record().entered[position], None
        if action != "discard":
            _check_is_current(trial.record(), position, int(values["begun_on"]))
        if action == "save":
            new = corrected(trial.record().design, old, values)
            trial.save(lambda record: entries.correction(record, position, new, reason, seen=seen))
            done = f"Corrected {new.id}. The audit trail keeps the earlier entry."
        elif action == "void":
            trial.save(lambda record: entries.voiding(record, position, reason, seen=seen))
            done = f"Voided {old.id}. The entry is in the audit trail, and counts nowhere."
        workspace.finish_draft(trial.draft(f"correction {position}"))
        choose(None)
        return done


def _check_is_current(record: TrialRecord, position: int, begun_on: int) -> None:
    """The form still holds the older values, so saving it again would be refused again."""
    try:
        entries.check_unchanged(record, position, begun_on)
    except InputError as error:
        raise InputError(*error.problems, "Press Discard, then correct it again.") from error


def correction_form(record: TrialRecord, position: int, draft: str) -> ui.Tag:
    design, patient = record.design, record.entered[position]
    scored, followed = design.endpoint is Endpoint.SCORE, f"Or {design.time_unit} followed"
    rows = [
        [
            box(f"type{i}", f"Event {i} toxicity", event.toxicity, size="wide"),
            box(f"grade{i}", f"Event {i} grade", event.grade),
            fields.dlt_choice(f"dlt{i}", f"Event {i} DLT", True, event.dlt),
            choice(f"serious{i}", f"Event {i} serious", fields.SERIOUS, event.serious),
            choice(f"cause{i}", f"Event {i} attribution", fields.ATTRIBUTIONS, event.attribution),
            *([box(f"weight{i}", f"Event {i} weight", event.weight)] if scored else []),
        ]
        for i, event in enumerate([*patient.events, AdverseEvent()], 1)
    ]
    return form(
        "correction",
        ui.h3(f"Correct or complete {patient.id}"),
        hidden("position", position),
        # The first stays with what was typed. The second is renewed when the form is redrawn.
        hidden("begun_on", record.last_changed[position]),
        hidden("seen", len(record.events)).add_class("no-draft"),
        row(
            labelled(box("id", "Study code", patient.id, size="medium", data_takes_focus=True)),
            fields.dose_choice(design, patient.dose),
            labelled(
                fields.dlt_choice("dlt", "Patient had a DLT", bool(patient.events), patient.dlt)
            ),
            labelled(choice("status", "Status", fields.STATUSES, patient.status)),
            labelled(box("why", "Why not evaluable", patient.status_reason, size="wide")),
            labelled(box("site", "Site", patient.site, size="medium")),
            labelled(date_box("start", "Start date", patient.start_date)),
            labelled(date_box("onset", "DLT date", patient.dlt_date)),
            labelled(fields.follow_up_box(design, "followup", followed, patient))
            if design.window
            else None,
            labelled(fields.response_choice("response", "Response", patient))
            if design.backfilling or patient.has_responded
            else None,
            tick("backfill", "Backfill", patient.backfill),
        ),
        html_table(
            [
                "Toxicity (the last row adds one)",
                "Grade",
                "DLT",
                "Serious",
                "Attribution",
                *(["Weight"] if scored else []),
            ],
            rows,
        ).add_class("fitted"),
        row(
            labelled(box("reason", "Reason for the correction", size="widest")),
            button("save", "Save correction", primary=True),
            button("discard", "Discard"),
            button("void", "Void this entry"),
        ),
        explain(
            "Void an entry that was made in error: it stays in the audit trail, and counts "
            "nowhere. A real patient who left too early is not evaluable."
        ),
        draft=draft,
    ).add_class("editor")


def corrected(design: Design, old: Patient, values: Values) -> Patient:
    rows = enumerate([*old.events, None], 1)
    events = [_typed_event(design, number, event, values) for number, event in rows]
    typed = fields.typed_patient(values) | fields.typed_response(values, "", old)
    followed = values.get("followup", as_typed(old.followup))
    typed["followup"] = retyped_number("Follow-up", followed, old.followup)
    return old.replace(**typed, events=[event for event in events if event is not None])


def _typed_event(
    design: Design, number: int, old: AdverseEvent | None, values: Values
) -> Values | None:
    """None for the last row if it was left empty, and for an event that was cleared."""
    name, grade, dlt, serious, cause = (
        values[f"{key}{number}"].strip() for key in ("type", "grade", "dlt", "serious", "cause")
    )
    old_weight = old.weight if old else None
    weight = values.get(f"weight{number}", as_typed(old_weight)).strip()
    if not (name or grade or dlt):
        if not old and (serious or cause or weight):
            raise InputError(f"Event {number}: give its toxicity or its grade, or clear its row.")
        # One that had none of the three is an event of unknown grade, and must not vanish.
        if not old or (old.toxicity, old.grade, old.dlt) != (None, None, None):
            return None
    return {
        "toxicity": typed_toxicity(design, name),
        "grade": fields.typed_grade(f"Event {number}", grade),
        "dlt": fields.DLT_ANSWERS.get(dlt),
        "serious": fields.DLT_ANSWERS.get(serious),
        "attribution": cause or None,
        "weight": retyped_number(f"Event {number} weight", weight, old_weight),
    }
