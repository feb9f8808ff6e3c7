"""What an import would do to the trial, and doing it."""

from collections.abc import Callable
from typing import Any

from shiny import ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.patients import PatientFile
from dosefind.record.imports import ImportPlan, plan_import
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.forms import box, button, form, hidden, labelled, row
from dosefind.web.widgets.page_parts import bullets, html_table, notice
from dosefind.web.widgets.reactions import Values
from dosefind.wording import counted


def _plan(record: TrialRecord, file: PatientFile) -> ImportPlan:
    return plan_import(record, file.patients, file.fields, file.only_types, file.void)


def _doses(design: Design, file: PatientFile) -> ui.Tag:
    rows = [
        [text, design.dose_labels[level - 1], f"{level} of {design.dose_count}"]
        for text, level in sorted(file.doses.items(), key=lambda pair: pair[1])
    ]
    header = ["In the file", "Taken to mean", "Position, from the lowest"]
    return html_table(header, rows, "What each dose is").add_class("fitted")


def preview(trial: OpenTrial, file: PatientFile) -> ui.TagList:
    plan = _plan(trial.record(), file)
    not_voided = [notice(text, "warning") for text in plan.not_voided]
    if not plan.added and not plan.changed:
        why = "the file has no patient who counts"
        if plan.unchanged:
            why = f"the trial already has the file's {counted(plan.unchanged, 'patient')}"
        return ui.TagList(
            *not_voided,
            bullets([*plan.notes, *file.warnings]),
            notice(f"Nothing to import: {why}."),
        )
    counts = (
        f"{counted(len(plan.added), 'patient')} would be added, {len(plan.changed)} changed and "
        f"{plan.unchanged} left as they are."
    )
    confirm = row(
        labelled(box("reason", "Reason for the changes", size="widest"))
        if plan.changed or plan.enrolling.needs_reason
        else None,
        button("import", "Import these patients", primary=True),
    )
    warnings = [*plan.losses, *plan.erasures, *plan.doubts_about_dates]
    return ui.TagList(
        ui.h3("Preview"),
        *(notice(text, "warning") for text in warnings),
        *not_voided,
        bullets([*plan.notes, *file.warnings]),
        _doses(trial.record().design, file),
        *(notice(f"To be flagged. {text}", "warning") for text in plan.enrolling.in_words),
        html_table(["Patient", "What", "From", "To"], plan.rows, counts).add_class("scrolls"),
        form("confirm", hidden("head", trial.stored().head), confirm),
    )


def confirm(
    trial: OpenTrial, read: Callable[[], PatientFile], source: str, values: Values, **more: Any
) -> str:
    def change(record: TrialRecord) -> Change:
        if values["head"] != trial.stored().head:
            raise InputError(
                "The trial changed after that preview, so nothing was imported. Look at the new "
                "one."
            )
        return _plan(record, read()).change(source, values.get("reason", ""), **more)

    trial.save(change)
    return "Imported."
