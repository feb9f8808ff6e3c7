"""The Trial conduct tab: enter patients, and get the next dose."""

from collections.abc import Callable

from plotly.graph_objects import Figure
from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui

from dosefind.conduct.record import Change, Event, TrialRecord, creation
from dosefind.errors import InputError
from dosefind.examples import EXAMPLES, example_design
from dosefind.files.patients import read_patients
from dosefind.model import Model, Name
from dosefind.storage.trials import TrialStore
from dosefind.web.charts import output_chart, render_chart
from dosefind.web.conduct import patient_forms
from dosefind.web.conduct.figures import course_figure, estimates_figure
from dosefind.web.conduct.verdict import history_table, patients_table, verdict
from dosefind.web.forms import box, button, choice, form, labelled, row, tick
from dosefind.web.widgets import card, explain, folded, read_upload, reporting
from dosefind.web.workspace import Workspace

_EXAMPLE = "Example (made-up patients)"
_DOSE_READINGS = {"": "Work it out", "level": "Levels", "label": "Labels", "amount": "Amounts"}


class _NewTrial(Model):
    name: Name


@module.ui
def conduct_ui() -> ui.TagList:
    upload = folded(
        "Upload a patient file",
        explain(
            "CSV or Excel with the columns patient, dose, and either one for each toxicity, or "
            "toxicity and grade; dlt is optional."
        ),
        ui.input_file("file", "Patient file"),
        form(
            "upload",
            row(
                labelled(choice("dose_as", "The dose column holds", _DOSE_READINGS)),
                tick("unlisted_is_none", "A toxicity with no row is grade 0"),
                button("add", "Add these patients"),
            ),
        ),
    )
    return ui.TagList(
        card("Trial", ui.output_ui("picker"), ui.output_ui("picker_outcome")),
        ui.panel_conditional(
            "output.has_trial === 'yes'",
            ui.layout_columns(
                card("Recommendation", ui.output_ui("recommendation")),
                card("Enter a cohort", ui.output_ui("entry"), ui.output_ui("outcome"), upload),
            ),
            card(
                "Charts",
                ui.layout_columns(
                    output_chart("course", "Course of the trial"),
                    output_chart("estimates", "Estimates by dose"),
                ),
            ),
            card(
                "Patients",
                ui.output_ui("patients"),
                folded(
                    "Correct or review",
                    *map(ui.output_ui, ("which", "corrector", "correction_outcome")),
                ),
                folded("History", ui.output_ui("history")),
            ),
        ),
        ui.output_text("has_trial").add_class("visually-hidden"),
    )


@module.server
def conduct_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, store: TrialStore
) -> None:
    trial = _picker_server(input, workspace, store)
    saves, position = reactive.Value(0), reactive.Value(0)
    entry_message: reactive.Value[ui.TagChild] = reactive.Value(None)
    correction_message: reactive.Value[ui.TagChild] = reactive.Value(None)

    @reactive.calc
    def record() -> TrialRecord:
        saves()
        return TrialRecord(store.events(req(trial())))

    def save(message: reactive.Value[ui.TagChild], change: Callable[[], Change]) -> None:
        with reporting(message, "Saved."):
            kind, payload = change()
            try:
                store.append(trial(), kind, payload, after=len(record().events))
            finally:
                saves.set(saves() + 1)

    @reactive.effect
    @reactive.event(trial)
    def forget_the_last_trial() -> None:
        position.set(0)
        entry_message.set(None)
        correction_message.set(None)

    @reactive.effect
    @reactive.event(input.cohort)
    def enter() -> None:
        values = input.cohort()["values"]
        save(
            entry_message, lambda: record().add(patient_forms.read_cohort(record().design, values))
        )

    @reactive.effect
    @reactive.event(input.upload)
    def upload() -> None:
        def change() -> Change:
            if not input.file():
                raise InputError("Patient file: choose a file first.")
            file = read_patients(
                read_upload(input.file()[0]), record().design, **input.upload()["values"]
            )
            notes.extend(file.warnings)
            return record().add([p for p in file.patients if p not in record().patients])

        notes: list[str] = []
        save(entry_message, change)
        entry_message.set(ui.TagList(entry_message(), *map(explain, notes)))

    @reactive.effect
    @reactive.event(input.decide)
    def decide() -> None:
        if input.decide()["action"] == "close":
            save(entry_message, record().close_cohort)
        else:
            save(entry_message, lambda: record().reopen(input.decide()["values"]["reason"]))

    @reactive.effect
    @reactive.event(input.pick_patient)
    def pick_patient() -> None:
        position.set(int(input.pick_patient()["values"]["position"]))

    @reactive.effect
    @reactive.event(input.correction)
    def correct() -> None:
        values, old = input.correction()["values"], record().patients[position()]
        save(
            correction_message,
            lambda: record().correct(
                position(), patient_forms.read_correction(old, values), values["reason"]
            ),
        )

    @render.text
    def has_trial() -> str:
        return "yes" if trial() else ""

    @render.ui
    def recommendation() -> ui.TagList:
        reopen = row(
            labelled(box("reason", "Reason for reopening", wide=True)), button("reopen", "Reopen")
        )
        actions = form(
            "decide",
            button("close", "Close the short cohort")
            if record().recommendation.open_cohort
            else None,
            folded("Reopen doses that corrected data no longer exclude", reopen)
            if record().excluded_from
            else None,
        )
        return ui.TagList(verdict(record()), actions)

    @render.ui
    def entry() -> ui.Tag:
        return patient_forms.cohort_form(
            record(), _draft(record(), f"cohort {trial()} {len(record().patients)}")
        )

    @render.ui
    def which() -> ui.Tag:
        codes = dict(enumerate(patient.id for patient in record().patients))
        return form(
            "pick_patient",
            labelled(choice("position", "Patient to correct", codes, position())),
            live=True,
        )

    @render.ui
    def corrector() -> ui.Tag:
        patient = req(record().patients)[position()]
        draft = _draft(record(), f"correction {trial()} {position()} {len(record().events)}")
        return patient_forms.correction_form(record().design, patient, draft)

    @render.ui
    def outcome() -> ui.TagChild:
        return entry_message()

    @render.ui
    def correction_outcome() -> ui.TagChild:
        return correction_message()

    @render.ui
    def patients() -> ui.Tag:
        return (
            patients_table(record())
            if record().patients
            else explain("Enter the first cohort above.")
        )

    @render.ui
    def history() -> ui.Tag:
        return history_table(record())

    @render_chart
    def course() -> Figure:
        return course_figure(record())

    @render_chart
    def estimates() -> Figure:
        return estimates_figure(record())


def _draft(record: TrialRecord, name: str) -> str:
    """With the trial's time of creation, so that another data folder's draft never appears."""
    return f"{record.events[0].at} {name}"


def _picker_server(input: Inputs, workspace: Workspace, store: TrialStore) -> reactive.Value[int]:
    """Returns the open trial's id, or 0."""
    last = workspace.recall("trial")
    trial = reactive.Value(last if last in store.names() else 0)
    message: reactive.Value[ui.TagChild] = reactive.Value(None)

    @render.ui
    def picker() -> ui.Tag:
        workspace.remember("trial", trial())
        names = {0: "Choose…"} | store.names()
        new = row(
            labelled(box("name", "New trial's name", wide=True)),
            button("create", "Create with the current design", primary=not trial()),
            button("example", "Start the example trial"),
        )
        kept = "A trial keeps the design that it was created with"
        if trial():
            kept += f": here, {TrialRecord(store.events(trial())).design.label}"
        return row(
            form("pick", labelled(choice("trial", "Open trial", names, trial())), live=True),
            form("new", new),
            explain(f"{kept}."),
        )

    @reactive.effect
    @reactive.event(input.pick)
    def pick() -> None:
        trial.set(int(input.pick()["values"]["trial"]))

    @reactive.effect
    @reactive.event(input.new)
    def create() -> None:
        with reporting(message):
            if input.new()["action"] == "example":
                trial.set(_example_trial(store))
            else:
                name = _NewTrial.parse(input.new()["values"]).name
                trial.set(store.create(name, creation(workspace.design())))

    @render.ui
    def picker_outcome() -> ui.TagChild:
        return message()

    return trial


def _example_trial(store: TrialStore) -> int:
    if existing := [trial for trial, name in store.names().items() if name == _EXAMPLE]:
        return existing[0]
    created = creation(design := example_design())
    patients = read_patients((EXAMPLES / "made_up_patients.csv").read_bytes(), design).patients
    return store.create(_EXAMPLE, created, TrialRecord([Event("", *created)]).add(patients))
