"""The Design file menu, and the notices about the draft or trial as a whole."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, ui
from shiny.module import namespace_context

from dosefind.examples import example_design
from dosefind.files.design_file import write_design
from dosefind.record.audit import moment
from dosefind.storage.drafts import CHANGED_ELSEWHERE, MOST_VERSIONS
from dosefind.web.conduct.amendment import amended_trial, open_amendment
from dosefind.web.home.opening import open_design_file
from dosefind.web.shell.members import members_server, members_ui
from dosefind.web.state.place import Place
from dosefind.web.state.workspace import Workspace, starting_items
from dosefind.web.widgets.forms import box, button, form, labelled, row
from dosefind.web.widgets.page_parts import (
    dialog,
    explain,
    file_input,
    html_table,
    menu,
    notice,
    tab_link,
)
from dosefind.web.widgets.reactions import Outcome, Values, download, panel
from dosefind.web.widgets.signs import icon


def _item(action: str, text: str) -> ui.Tag:
    return ui.tags.button(text, type="button", data_action=action, class_="dropdown-item")


def design_file_menu(is_trial: bool, has_logins: bool) -> ui.Tag:
    if is_trial:
        items = [
            _item("copy", "Copy to a new draft"),
            _item("versions", "Earlier versions of its studies…"),
            ui.hr(),
            _item("amend", "Amend, with a reason…"),
        ]
    else:
        items = [
            _item("open", "Open a design file…"),
            _item("copy", "Duplicate"),
            _item("rename", "Rename…"),
            _item("versions", "Earlier versions…"),
            ui.hr(),
            tab_link("Start a trial from this design…", "conduct", style="dropdown-item"),
            ui.hr(),
            _item("reset", "Reset to the example"),
            _item("delete", "Delete this draft"),
        ]
    if has_logins:
        items.insert(1, _item("members", "Members…"))
    with namespace_context(None), namespace_context("file"):
        return menu("Design file", ui.output_ui("saver"), form("menu", *items), style="plain")


@module.ui
def design_notices_ui(is_trial: bool) -> ui.Tag:
    amend = ui.tags.button(
        "Amend, with a reason…", type="button", data_action="amend", class_="link"
    )
    locked = form(
        "menu",
        icon("lock"),
        ui.span("This is the trial's own design, which changes only by an amendment. ", amend),
    ).add_class("locked-bar screen-only")
    return ui.div(
        locked if is_trial else ui.output_ui("amending"),
        ui.div(*map(ui.output_ui, ("not_kept", "outcome", "undo")), class_="toasts screen-only"),
    )


@module.server
def design_file_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace
) -> None:
    drafts, outcome, in_dialog = workspace.shared.drafts, Outcome("outcome"), Outcome("in_dialog")
    members_server("members", workspace)
    download("save", "design.json", lambda: partial(write_design, workspace.ready_design()))

    # Kept up to date while the menu is shut, so that the items under it never move once it is open.
    @output(suspend_when_hidden=False)
    @panel
    def saver() -> ui.TagChild:
        if why := workspace.unfinished():
            return ui.p("This design cannot be saved to a file yet. ", *why, class_="note")
        return ui.download_link("save", "Save design to a file", class_="dropdown-item")

    @panel
    def amending() -> ui.TagChild:
        if (trial := amended_trial(workspace)) is None:
            return None
        name = workspace.trials()[trial]
        said = f"Changes here do not reach {name} until they are adopted. "
        review = tab_link("Review them, and amend the trial", "conduct")
        return ui.div(icon("pencil"), ui.span(said, review), class_="locked-bar screen-only")

    @panel
    def not_kept() -> ui.TagChild:
        if not (why := workspace.not_kept()):
            return None
        if why != CHANGED_ELSEWHERE:
            return notice(f"Your last change has not been kept yet. {why}", "danger")
        reload = ui.a("Reload the page", href="./", data_reload=True)
        return ui.div(why, " ", reload, class_="alert alert-danger", role="alert")

    @panel
    def undo() -> ui.TagChild:
        if not (last := workspace.undo()):
            return None
        version, change = last
        dismiss = button("dismiss", icon("close"))
        dismiss.attrs["aria-label"] = "Dismiss"
        said = ui.span(f"{change}.", role="status")
        return form("back", said, button(str(version), "Undo"), dismiss).add_class("undo")

    def show(title: str, *content: ui.TagChild) -> None:
        in_dialog.show(None)
        ui.modal_show(dialog(title, *content, ui.output_ui("in_dialog")))

    @outcome.of(input.menu)
    def choose(action: str, values: Values) -> None:
        who = workspace.account
        if action == "open":
            about = explain("It opens as a new draft. This one stays as it is.")
            show("Open a design file", about, file_input("upload", "Design file (JSON)"))
        elif action == "rename":
            name = box("name", "Name", workspace.name(), size="widest", data_takes_focus=True)
            rename = button("rename", "Rename", primary=True)
            show("Rename this draft", form("rename", row(labelled(name), rename)))
        elif action == "members":
            show(f"Members of {workspace.name()}", members_ui("members"))
        elif action == "versions":
            show("Earlier versions", versions())
        elif action == "amend":
            open_amendment(workspace)
        elif action == "copy":
            copy = f"Copy of {workspace.name()}"[:60]
            draft, _ = drafts.create(copy, who, workspace.copy_of_items())
            workspace.go_to(Place(draft=draft).address("table"))
        elif action == "reset" and not workspace.is_locked:
            change = "Reset to the example"
            version = drafts.replace(
                workspace.stored(), who, starting_items(example_design()), change
            )
            workspace.start_again(undo=(version, change))
        elif action == "delete" and not workspace.is_locked:
            drafts.set_deleted(workspace.stored(), who, True)
            workspace.go_to("./")

    def versions() -> ui.Tag:
        kept = drafts.versions(workspace.stored_draft or 0)
        rows = [
            [moment(one.at), one.who, one.before, button(str(one.id), "Go back to before this")]
            for one in kept
        ]
        return form(
            "back",
            explain(
                f"A version is kept before each of the last {MOST_VERSIONS} changes that discarded "
                "work. Going back keeps the present one too."
            ),
            html_table(["When (UTC)", "Who", "Change", "Version"], rows)
            if rows
            else ui.p("There is none yet."),
        )

    @outcome.of(input.back)
    def go_back(action: str, values: Values) -> None:
        if action == "dismiss":
            workspace.undo.set(None)
            return
        drafts.go_back(workspace.stored(), workspace.account, int(action))
        workspace.start_again()

    @in_dialog.of(input.rename)
    def rename(action: str, values: Values) -> None:
        if not workspace.is_locked:
            drafts.rename(workspace.stored(), workspace.account, values["name"])
            workspace.shared.refresh()
        ui.modal_remove()

    @in_dialog.after(input.upload)
    def open_file() -> None:
        open_design_file(workspace, input.upload())
