"""Amending a trial: its design is copied to a draft, changed there, and adopted with a reason."""

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.designs.base import Design
from dosefind.designs.changes import design_changes
from dosefind.errors import InputError
from dosefind.record import amendments
from dosefind.record.roles import Role
from dosefind.record.trial_record import TrialRecord
from dosefind.storage.members import Thing
from dosefind.web.state.place import Place
from dosefind.web.state.workspace import Workspace, starting_items
from dosefind.web.widgets.forms import box, button, choice, form, hidden, labelled, row
from dosefind.web.widgets.page_parts import card, dose_question, explain, html_table, notice
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel
from dosefind.wording import listed


def _editions(record: TrialRecord) -> int:
    return sum(event.kind in ("created", "design_amended") for event in record.events)


def _if_the_window_is_longer(record: TrialRecord, design: Design) -> ui.Tag | None:
    if not (codes := amendments.final_on_a_shorter_window(record, design)):
        return None
    return notice(
        f"These patients were assessed over the shorter window, and stay final: {listed(codes)}. "
        "If the longer one applies to them, check for later toxicity, and enter it under Patients.",
        "warning",
    )


def open_amendment(workspace: Workspace) -> None:
    """From a trial: makes a draft of its design, which remembers the trial, and goes there."""
    shared, trial = workspace.shared, needed(workspace.place.trial)
    record = shared.present_record(trial)
    items = starting_items(record.design) | {"amends": [trial, _editions(record)]}
    name = f"Amendment of {workspace.name()}"[:60]
    draft, _ = shared.drafts.create(name, workspace.account, items)
    workspace.go_to(Place(draft=draft).address("table"))


def amended_trial(workspace: Workspace) -> int | None:
    """The trial that this draft was made to amend."""
    trial, _ = workspace.recall("amends") or (None, None)
    return trial if trial in workspace.trials() else None


@module.ui
def amendment_ui() -> ui.Tag:
    return ui.output_ui("frame")


@module.server
def amendment_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace
) -> None:
    shared, outcome = workspace.shared, Outcome("outcome")
    chosen = reactive.Value(amended_trial(workspace))

    @outcome.of(input.pick)
    def pick(action: str, values: Values) -> None:
        chosen.set(int(values["trial"]) if values["trial"] else None)

    @panel
    def frame() -> ui.Tag:
        names = needed(workspace.trials())
        with reactive.isolate():
            menu = choice("trial", "Trial to amend", {None: "Choose…"} | names, chosen())
        return card(
            "Amend a trial to this design",
            form("pick", row(labelled(menu)), live=True),
            *map(ui.output_ui, ("amender", "outcome")),
        ).add_class("comes-first" if amended_trial(workspace) else "")

    @panel
    def amender() -> ui.TagChild:
        shared.follow(trial := needed(chosen()))
        may_amend = workspace.actor_in(Thing("trial", trial)).may(Role.COMMITTEE)
        record = shared.present_record(trial)
        design = amendments.as_amended(record, workspace.ready_design())
        changes = design_changes(record.design, design)
        copied_from, editions = workspace.recall("amends") or (None, None)
        overtaken = notice(
            "The trial has been amended since this draft was copied from it. Check that no row "
            "below undoes that amendment.",
            "warning",
        )
        fields = ui.TagList(
            _if_the_window_is_longer(record, design),
            dose_question(amendments.new_doubts(record, design)),
            row(
                labelled(box("ctcae", "CTCAE version of the grades", record.ctcae_version)),
                labelled(box("reason", "Reason for the amendment", size="widest")),
                button("amend", "Amend the trial's design", primary=bool(changes)),
            ),
        )
        return form(
            "amend",
            ui.div(
                hidden("trial", trial), hidden("editions", _editions(record)), class_="no-draft"
            ),
            explain(
                "The change is recorded as an amendment. Patients keep their dose and cohort, and "
                "past moves are judged by the design of their day."
            ),
            overtaken
            if changes and copied_from == trial and editions != _editions(record)
            else None,
            html_table(["Setting", "In the trial", "After the amendment"], changes)
            if changes
            else explain("This draft has the trial's design. Change it in the other tabs."),
            fields if may_amend else explain("This needs the committee role."),
            draft=f"amendment of {trial}",
        )

    @outcome.of(input.amend)
    def amend(action: str, values: Values) -> None:
        shared.refresh()
        trial = int(values["trial"])
        workspace.actor_in(Thing("trial", trial)).require(Role.COMMITTEE)
        stored = shared.trials.load(trial)
        record = shared.record_of(stored, None, None)
        if _editions(record) != int(values["editions"]):
            raise InputError("Not saved: the trial has just been amended. Check the changes again.")
        change = amendments.amendment(
            record,
            workspace.ready_design(),
            values["ctcae"],
            values["reason"],
            doses_confirmed=values.get("doses_confirmed", False),
        )
        shared.trials.append(trial, workspace.account, change, after=stored.head)
        shared.refresh()
        workspace.finish_draft(f"amendment of {trial}")
        workspace.go_to(Place(trial=trial).address("conduct"))
