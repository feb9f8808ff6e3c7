"""Entering a cohort from the keyboard."""

import re
from typing import Any

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.conduct.answer import Decision
from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.files.rows import Problems
from dosefind.limits import MAX_COHORT_SIZE
from dosefind.patients.assessment import as_saved
from dosefind.patients.follow_up import today
from dosefind.patients.patient import Attribution, Patient, Status
from dosefind.record import entries
from dosefind.record.roles import Role
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.web.conduct import patient_fields as fields
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.forms import (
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
    when,
)
from dosefind.web.widgets.page_parts import explain, html_table, notice
from dosefind.web.widgets.reactions import Outcome, Values, panel
from dosefind.wording import capitalised, listed

_EVENT = re.compile(
    r"(?P<name>.*?)\s*(?:grade|g)?\s*(?<![\d.,])(?P<grade>[0-5])"
    r"(?:\s+(?:(?P<dlt>no dlt|dlt)|(?P<serious>not serious|serious)|weight\s+(?P<weight>\S+)"
    rf"|(?P<attribution>{'|'.join(Attribution)})))*",
    re.IGNORECASE,
)


@module.ui
def cohort_ui() -> ui.TagList:
    return ui.TagList(ui.output_ui("entry"), ui.output_ui("outcome"))


@module.server
def cohort_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    workspace, outcome = trial.workspace, Outcome("outcome")
    extra_rows = reactive.Value(workspace.recall("extra rows") or 0)
    asks_reason = reactive.Value(False)
    outcome.after(trial.id)(lambda: asks_reason.set(False))

    @panel
    def entry() -> ui.TagChild:
        record = trial.record()
        rows = min(record.design.cohort_size + extra_rows(), MAX_COHORT_SIZE)
        return trial.why_unchangeable(Role.DATA_ENTRY) or _cohort_form(
            record, rows, trial.draft("cohort"), asks_reason=asks_reason()
        )

    def save(patients: list[Patient], values: Values) -> None:
        if values["doses"] != _doses(trial.record().design):
            for field in ("doses", "dose"):
                workspace.finish_draft(trial.draft("cohort"), only=field)
            raise InputError("Dose received: the doses were amended after you began. Choose again.")
        try:
            trial.save(lambda record: _addition(record, patients, values))
        except entries.ReasonNeeded:
            asks_reason.set(True)
            raise

    @outcome.of(input.cohort)
    def enter(action: str, values: Values) -> str | None:
        record = trial.record()
        patients = [] if action == "row" else _typed_cohort(record.design, values)
        repeated = _already_saved(record, patients)
        if action == "save" and not repeated:
            save(patients, values)
        extra_rows.set(extra_rows() + 1 if action == "row" else 0)
        workspace.remember("extra rows", extra_rows())
        if action == "row":
            return None
        asks_reason.set(False)
        workspace.finish_draft(trial.draft("cohort"))
        return _saved_in_words(trial.record(), patients, repeated)


def _doses(design: Design) -> str:
    return ";".join(design.dose_labels)


def _already_saved(record: TrialRecord, patients: list[Patient]) -> bool:
    """After a dropped connection, the same cohort can come a second time."""
    saved = {patient.id: patient.replace(cohort=None) for patient in record.patients}
    return bool(patients) and all(
        saved.get(patient.id) in (patient, as_saved(record.design, patient, today()))
        for patient in patients
    )


def _saved_in_words(record: TrialRecord, patients: list[Patient], repeated: bool) -> str:
    words = f"{'Already saved' if repeated else 'Saved'}: {listed(p.id for p in patients)}."
    early = [p.id for p in patients if as_saved(record.design, p, today()) != p]
    if early:
        words += (
            f" The window has not ended for {listed(early)}, so the grades stay pending until they "
            "are confirmed under Patients."
        )
    return words


def _addition(record: TrialRecord, patients: list[Patient], values: Values) -> Change:
    if values.get("one_cohort"):
        label = f"entry {len(record.events) + 1}"
        patients = [patient.replace(cohort=label) for patient in patients]
    return entries.addition(record, patients, values["reason"])


def _reason_field(record: TrialRecord, asks_reason: bool) -> ui.TagChild:
    """In view only when it is needed: during a suspension, or at a barred dose."""
    field = labelled(box("reason", "Reason for enrolling", size="widest"))
    flagged = "Enter patients only if they were in fact treated. They will be flagged."
    if record.recommendation.decision is Decision.SUSPEND:
        return [notice(f"The trial is suspended. {flagged}", "warning"), field]
    check, barred = record.snapshot.replay.last_check(), []
    notices: list[ui.TagChild] = []
    for dose in range(record.design.dose_count):
        if dose + 1 != record.ordered_dose and (bar := check.bar(dose)):
            barred.append(str(dose + 1))
            notices.append(
                when("dose", barred[-1], notice(f"{capitalised(str(bar))}. {flagged}", "warning"))
            )
    return [notices, field if asks_reason else when("dose", " ".join(barred) or "none", field)]


def _expected_dose(record: TrialRecord) -> int | None:
    """The committee's, if it has decided. If later changes put that in doubt, none is offered."""
    recommended, latest = record.recommendation.next_dose, record.decision_to_act_on
    if not latest or latest[0]["action"] not in ("treat", "wait"):
        return recommended
    decided, up_to_date = latest
    return decided["dose"] if up_to_date or decided["dose"] == recommended else None


def _cohort_form(record: TrialRecord, rows: int, draft: str, *, asks_reason: bool) -> ui.Tag:
    design, names = record.design, record.design.toxicity_names
    scored, timed = design.endpoint is Endpoint.SCORE, bool(design.window)

    def cells(i: int) -> dict[str, tuple[ui.Tag, bool]]:
        """By heading: the field, and whether it is always in view."""
        who = f"Patient {i}"
        return {
            "Study code": (box(f"id{i}", f"{who} code", size="medium"), True),
            **{f"{name} ": (box(f"grade{i} {name}", f"{who} {name}"), True) for name in names},
            "Other events": (box(f"events{i}", f"{who} other events", size="wide"), scored),
            "DLT": (fields.dlt_choice(f"dlt{i}", f"{who} DLT", bool(names) or scored), True),
            "Status": (choice(f"status{i}", f"{who} status", fields.STATUSES), True),
            "Why not evaluable": (box(f"why{i}", f"{who} reason", size="medium"), False),
            "Site": (box(f"site{i}", f"{who} site", size="medium"), False),
            "Start date": (date_box(f"start{i}", f"{who} start date"), timed),
            "DLT date": (date_box(f"onset{i}", f"{who} DLT date"), timed),
        } | (
            {f"Or {design.time_unit} followed": (box(f"followup{i}", f"{who} follow-up"), True)}
            if timed
            else {}
        )

    def shown(content: ui.TagChild, always: bool) -> ui.Tag:
        return ui.span(content, class_=None if always else "more")

    table = html_table(
        [shown(heading, always) for heading, (_, always) in cells(1).items()],
        ([shown(*cell) for cell in cells(i).values()] for i in range(1, rows + 1)),
    )
    return form(
        "cohort",
        hidden("doses", _doses(design)),
        row(
            fields.dose_choice(design, _expected_dose(record)),
            tick("backfill", "Backfill: extra patients at a lower dose"),
            tick("more", "Show sites, dates and other events"),
            tick("one_cohort", "These patients are one cohort")
            if rows > design.cohort_size
            else None,
        ),
        _reason_field(record, asks_reason),
        table.add_class("cohort"),
        explain(
            "Use study codes, never names. "
            + "Give each worst grade, 0 to 5: a blank is unknown, not 0. " * bool(names)
            + (
                "DLT is the clinician's judgement of dose-limiting toxicity. Tab moves on and "
                "Enter saves."
            )
        ),
        explain(
            "Write other events as “Rash 2; Nausea 3 DLT serious possible”."
            + " Add “weight 0.5” to count one for less. “0” says that there was none." * scored
        ).add_class("" if scored else "more"),
        row(button("save", "Save cohort", primary=True), button("row", "Add a row")),
        draft=draft,
    )


def _typed_events(design: Design, text: str) -> list[dict[str, Any]]:
    events = []
    for part in filter(None, map(str.strip, text[:5000].split(";"))):
        if not (match := _EVENT.fullmatch(part[:150])):
            raise InputError(
                f'other events: write "{part[:30]}" as a name and a grade from 0 to 5, such as '
                "Rash 2."
            )
        events.append(
            {
                "toxicity": fields.typed_toxicity(design, match["name"]),
                "grade": match["grade"],
                "dlt": match["dlt"] and match["dlt"].lower() == "dlt",
                "serious": match["serious"] and match["serious"].lower() == "serious",
                "attribution": match["attribution"] and match["attribution"].lower(),
                "weight": match["weight"] and typed_number("weight", match["weight"]),
            }
        )
    return events


def _typed_cohort(design: Design, values: Values) -> list[Patient]:
    patients, problems = [], Problems()
    for i in (i for i in range(1, MAX_COHORT_SIZE + 1) if f"id{i}" in values):
        typed = [text for name, text in values.items() if re.fullmatch(rf"[a-z]+{i}( .*)?", name)]
        if not any(text.strip() for text in typed if text != Status.EVALUABLE):
            continue
        with problems.noted(f"Row {i}, "):
            events = [
                {"toxicity": n, "grade": fields.typed_grade(n, values[f"grade{i} {n}"])}
                for n in design.toxicity_names
            ]
            events += _typed_events(design, values[f"events{i}"])
            patients.append(
                Patient.parse(fields.typed_patient(values, str(i)) | {"events": events})
            )
    problems.raise_any()
    return patients
