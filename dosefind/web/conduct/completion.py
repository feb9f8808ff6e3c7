"""Completing many patients at once: confirming grades as final, and back-filling a new type."""

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.files.patients import read_one_type
from dosefind.record import entries, imports
from dosefind.record.audit import events_in_words
from dosefind.record.roles import Role
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.conduct.patient_fields import dlt_in_words
from dosefind.web.widgets.forms import (
    button,
    choice_by_name,
    form,
    hidden,
    labelled,
    row,
    text_area,
    tick,
    typed_choice,
)
from dosefind.web.widgets.page_parts import explain
from dosefind.web.widgets.reactions import Outcome, Values, panel
from dosefind.wording import counted, in_sentence, listed


@module.ui
def completion_ui() -> ui.TagList:
    return ui.TagList(*map(ui.output_ui, ("forms", "outcome")))


@module.server
def completion_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    outcome = Outcome("outcome")

    @panel
    def forms() -> ui.TagChild:
        record = trial.record()
        if record.is_closed or trial.why_read_only(Role.DATA_ENTRY):
            return None
        return ui.TagList(
            _back_fill_form(record, trial.draft("back-fill")), _confirmation_form(record)
        )

    @outcome.of(input.confirm)
    def confirm(action: str, values: Values) -> str:
        codes = [name.removeprefix("final ") for name, ticked in values.items() if ticked is True]
        trial.save(lambda record: entries.confirmation(record, codes, seen=int(values["seen"])))
        return f"Confirmed as final: {listed(codes)}."

    @outcome.of(input.back_fill)
    def back_fill(action: str, values: Values) -> str:
        toxicity = typed_choice("Toxicity to fill in", values["toxicity"])
        grades = read_one_type(values["text"], toxicity)

        def change(record: TrialRecord) -> Change:
            plan = imports.plan_back_fill(record, toxicity, grades)
            return plan.change("Pasted grades", f"Back-filled {in_sentence(toxicity)}")

        trial.save(change)
        trial.workspace.finish_draft(trial.draft("back-fill"))
        return f"Saved the {in_sentence(toxicity)} grades of {counted(len(grades), 'patient')}."


def _confirmation_form(record: TrialRecord) -> ui.Tag | None:
    if not (patients := entries.confirmable(record)):
        return None
    ticks = [
        ui.div(
            tick(
                f"final {patient.id}",
                f"{patient.id}: {events_in_words(patient) or dlt_in_words(patient)}",
            )
        )
        for patient in patients
    ]
    return form(
        "confirm",
        ui.h3("Confirm final grades"),
        explain(
            "Tick each patient whose window has ended, and whose grades here are their worst in "
            "it. If a grade has changed, correct it first."
        ),
        hidden("seen", len(record.events)),
        *ticks,
        row(button("confirm", "Confirm as final", primary=True)),
    ).add_class("editor")


def _back_fill_form(record: TrialRecord, draft: str) -> ui.Tag | None:
    if not (lacking := imports.lacking_grades(record)):
        return None
    names = {name: name for name in lacking}
    only_one = next(iter(names)) if len(names) == 1 else None
    return form(
        "back_fill",
        ui.h3("Fill in a toxicity for earlier patients"),
        *(
            explain(
                f"Patients with no grade for {in_sentence(name)}: {listed(p.id for p in patients)}."
            )
            for name, patients in lacking.items()
        ),
        row(labelled(choice_by_name("toxicity", "Toxicity to fill in", names, only_one))),
        text_area("text", "Paste two columns: the study code, and the worst grade"),
        row(button("fill", "Save these grades", primary=True)),
        draft=draft,
    ).add_class("editor")
