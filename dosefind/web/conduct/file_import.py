"""Importing a patient file, or pasted rows."""

from dataclasses import replace
from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.designs.base import Design
from dosefind.errors import InputError, Question
from dosefind.files.export import csv_file
from dosefind.files.headers import COUNT_HEADERS, meaning_of
from dosefind.files.patients import PatientFile, patient_columns, patient_template, read_patients
from dosefind.files.rows import ReadOptions
from dosefind.reports.workbooks import patient_template_workbook
from dosefind.web.conduct import import_preview
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.forms import button, choice, form, hidden, labelled, row, text_area, tick
from dosefind.web.widgets.page_parts import download_button, file_input, folded, question_form
from dosefind.web.widgets.reactions import Outcome, Values, download, needed, panel
from dosefind.web.widgets.uploads import answered, read_upload


@module.ui
def file_import_ui() -> ui.TagList:
    paste = form(
        "paste",
        text_area("text", "Rows with their header, or outcomes such as 1NNN 2NTN"),
        row(button("read", "Preview")),
        draft="pasted patients",
    )
    return ui.TagList(
        row(
            file_input("file", "Patient file (CSV, Excel, REDCap or SAS)"),
            download_button("excel_template", "Template (Excel)"),
            download_button("csv_template", "Template (CSV)"),
        ),
        folded("Or paste", paste),
        *map(ui.output_ui, ("mapping", "outcome", "preview")),
    )


@module.server
def file_import_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    source: reactive.Value[tuple[str, bytes | str] | None] = reactive.Value(None)
    options, outcome = reactive.Value(ReadOptions()), Outcome("outcome")
    download(
        "excel_template",
        "patients.xlsx",
        lambda: partial(patient_template_workbook, trial.record().design),
    )
    download(
        "csv_template",
        "patients.csv",
        lambda: partial(csv_file, patient_template(trial.record().design)),
    )

    def begin(chosen: tuple[str, bytes | str] | None) -> None:
        source.set(chosen)
        options.set(ReadOptions())

    outcome.after(input.file)(lambda: begin((input.file()[0]["name"], read_upload(input.file()))))
    outcome.of(input.paste)(lambda action, values: begin(("Pasted rows", values["text"])))
    outcome.of(input.answer)(lambda action, values: options.set(answered(options(), action)))

    def read() -> partial[PatientFile]:
        return partial(read_patients, needed(source())[1], trial.record_at_once().design, options())

    file = in_thread(read)

    def headers() -> dict[str, str]:
        try:
            return file().headers
        except InputError as error:
            return dict(error.headers)

    @outcome.of(input.columns)
    def remap(action: str, values: Values) -> None:
        # A menu that was left alone is no answer, unless the user says that all are right.
        chosen = {
            header: column
            for name, column in values.items()
            if (header := name.removeprefix("column ")) != name
            if action == "confirm" or column != values[f"was {header}"]
        }
        columns = {**options().columns, **chosen}
        options.set(replace(options(), columns=columns, unlisted_is_none=values["unlisted"]))

    @panel
    def mapping() -> ui.TagChild:
        return _mapping_form(trial.record().design, headers(), options()) if headers() else None

    @panel
    def preview() -> ui.TagChild:
        try:
            return import_preview.preview(trial, file())
        except Question as question:
            return question_form("answer", question)

    @outcome.of(input.confirm)
    def confirm(action: str, values: Values) -> str:
        done = import_preview.confirm(trial, read(), needed(source())[0], values)
        begin(None)
        return done


def _mapping_form(design: Design, headers: dict[str, str], options: ReadOptions) -> ui.Tag:
    known = [*patient_columns(design), *COUNT_HEADERS]
    columns = {"": "Do not read"} | {c: meaning_of(c) for c in known}
    menus = [
        [
            labelled(choice(f"column {header}", f"Column “{header[:40]}”", columns, column)),
            hidden(f"was {header}", column),
        ]
        for header, column in headers.items()
    ]
    unlisted = tick(
        "unlisted", "A toxicity with no row for a patient is grade 0", options.unlisted_is_none
    )
    return form(
        "columns",
        ui.h3("What each column is"),
        row(*menus, button("confirm", "These are right")),
        ui.div(unlisted, hidden="grade" not in headers.values()),
        live=True,
    )
