"""Opening, creating and taking in trials."""

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.examples import EXAMPLES, example_design
from dosefind.files.patients import read_patients
from dosefind.record import amendments, entries
from dosefind.record.roles import Role
from dosefind.record.trial_record import TrialRecord
from dosefind.storage.trial_file import read_trial
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.state.workspace import Workspace
from dosefind.web.widgets.forms import box, button, choice, form, labelled, row
from dosefind.web.widgets.page_parts import dose_question, explain, file_input, folded
from dosefind.web.widgets.reactions import Outcome, Values, panel
from dosefind.web.widgets.uploads import read_upload

_EXAMPLE = "Example (made-up patients)"


@module.ui
def picker_ui() -> ui.Tag:
    return ui.tags.section(
        row(ui.output_ui("menu"), ui.output_ui("creator")),
        ui.output_ui("outcome"),
        class_="sheet picker",
    )


@module.server
def picker_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    workspace, outcome = trial.workspace, Outcome("outcome")
    store = workspace.shared.trials

    @panel
    def menu() -> ui.TagChild:
        if not (names := workspace.shared.trial_names()):
            return None
        return form(
            "pick",
            labelled(choice("trial", "Open trial", {0: "Choose…"} | names, trial.id())),
            live=True,
        )

    @panel
    def creator() -> ui.TagChild:
        if not workspace.actor.may(Role.COMMITTEE):
            return (
                None
                if trial.is_open()
                else explain("Choose a trial. The committee role can create one.")
            )
        new = form(
            "new",
            explain(
                f"A new trial takes the design in the bar above ({workspace.design().label}), "
                "which locks at the first patient. CTCAE is the scale by which toxicities are "
                "graded."
            ),
            dose_question(workspace.design().dose_doubts()),
            row(
                labelled(box("name", "New trial's name", size="wide")),
                labelled(box("ctcae", "CTCAE version", "5.0")),
                button("create", "Create trial", primary=True),
                button("example", "Start the example trial"),
            ),
            draft="new trial",
        )
        moved = folded(
            "Take in a trial exported from another server", file_input("file", "Trial file (JSON)")
        )
        both = [new, moved if workspace.actor.may(Role.ADMINISTRATOR) else None]
        return (
            folded("New trial", *both) if trial.is_open() else ui.div(ui.h2("Start a trial"), *both)
        )

    @outcome.of(input.pick)
    def pick(action: str, values: Values) -> None:
        trial.open(int(values["trial"]))

    @outcome.of(input.new)
    def create(action: str, values: Values) -> None:
        if action == "example":
            trial.open(_example_trial(workspace))
            return
        confirmed = values.get("doses_confirmed", False)
        created = amendments.creation(
            workspace.design(), values["ctcae"], doses_confirmed=confirmed
        )
        trial.open(store.create(values["name"], workspace.actor, [created]))
        workspace.finish_draft("new trial")

    @outcome.after(input.file)
    def take_in() -> str:
        workspace.actor.require(Role.ADMINISTRATOR)
        trial.open(store.adopt(read_trial(read_upload(input.file())), workspace.actor))
        return "The trial was taken in, with its audit trail."


def _example_trial(workspace: Workspace) -> int:
    store = workspace.shared.trials
    if _EXAMPLE in workspace.shared.trial_names().values():
        return store.find(_EXAMPLE)
    created = amendments.creation(design := example_design())
    patients = read_patients((EXAMPLES / "made_up_patients.csv").read_bytes(), design).patients
    empty = TrialRecord([]).if_saved(created.kind, created.payload)
    return store.create(_EXAMPLE, workspace.actor, [created, entries.addition(empty, patients)])
