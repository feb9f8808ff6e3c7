"""The Team tab: one's own password, and for administrators the users and the server's log."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

import pandas as pd
from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.files.export import csv_file
from dosefind.record.roles import Role
from dosefind.storage.backup import BACKUP_KINDS, MADE
from dosefind.storage.users import SHORTEST_PASSWORD
from dosefind.web.state.server import ServerState
from dosefind.web.state.visit import Visit
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.forms import box, button, choice, form, labelled, row, when
from dosefind.web.widgets.page_parts import (
    card,
    data_table,
    download_button,
    explain,
    folded,
    html_table,
    notice,
)
from dosefind.web.widgets.reactions import Outcome, Values, download, panel
from dosefind.wording import counted

_ROLES = {role: role.capitalize() for role in Role}
_CHANGES = {
    "role": "Change role",
    "password": "Set a new password",
    "disable": "Disable",
    "enable": "Enable",
}


def _password(name: str, label: str) -> ui.Tag:
    return labelled(box(name, label, size="wide", type="password", autocomplete="new-password"))


def _backups_in_words(shared: ServerState) -> ui.Tag:
    plan, sound, last = shared.backups, shared.log.last(MADE), shared.log.last(*BACKUP_KINDS)
    said, is_well = ["There has been no sound backup."], False
    if sound:
        hours = (datetime.now(UTC) - sound[1]).total_seconds() / 3600
        age = counted(int(60 * hours), "minute") if hours < 2 else counted(int(hours), "hour")
        said = [f"The last sound backup is {age} old."]
        is_well = bool(plan) and hours < 1.5 * (plan.hours if plan else 0) and last == sound
    if last and last != sound:
        said.append("The latest try failed, or found faults in the store: see the server's output.")
    if plan:
        said.append(
            f"One is taken and checked every {plan.hours:g} hours, and {plan.keep} are kept."
        )
    else:
        said.append("None is scheduled.")
    return notice(" ".join(said), "success" if is_well else "warning")


@module.ui
def team_ui() -> ui.TagList:
    own = form(
        "own",
        row(
            _password("current", "Current password"),
            _password("new", "New password"),
            button("change", "Change my password"),
        ),
    )
    help = f"Use {SHORTEST_PASSWORD} characters or more. You will then log in again."
    return ui.TagList(
        *map(ui.output_ui, ("backups", "administration")),
        card("My password", own, ui.output_ui("own_outcome"), help=help),
    )


@module.server
def team_server(input: Inputs, output: Outputs, session: Session, visit: Visit) -> None:
    users, changes, outcome = visit.shared.users, reactive.Value(0), Outcome("outcome")

    def read_log() -> Callable[[], pd.DataFrame]:
        visit.account.require(Role.ADMINISTRATOR)
        changes()
        reactive.invalidate_later(60)
        return partial(visit.shared.log.table, visit.trials().get)

    def log() -> Callable[[], bytes]:
        read = read_log()
        return lambda: csv_file(read())

    whole_log = in_thread(read_log)

    @panel
    def latest() -> ui.Tag:
        rows = whole_log().drop(columns="Hash")
        rows = rows[rows["Action"] != "Trial changed"][::-1][:200]
        caption = "The latest 200. The download has all, with each save to a trial."
        return data_table(rows, caption).add_class("scrolls log")

    @panel
    def backups() -> ui.TagChild:
        if not visit.account.may(Role.ADMINISTRATOR):
            return None
        reactive.invalidate_later(60)
        return card("Backups", _backups_in_words(visit.shared))

    download("log", "server-log.csv", log)

    @panel
    def administration() -> ui.TagChild:
        changes()
        if not visit.account.may(Role.ADMINISTRATOR):
            return None
        everyone = users.all()
        rows = [
            [user.name, _ROLES[user.role], "Yes" if user.enabled else "No"] for user in everyone
        ]
        add = row(
            labelled(box("name", "New user's name", size="wide")),
            labelled(choice("role", "New user's role", _ROLES)),
            _password("password", "First password"),
            button("add", "Add user", primary=True),
        )
        change = row(
            labelled(choice("name", "User to change", {user.name: user.name for user in everyone})),
            labelled(choice("change", "Change", _CHANGES)),
            when("change", "role", labelled(choice("role", "Role to give", _ROLES))),
            when("change", "password", _password("password", "Password to set")),
            button("change", "Apply"),
        )
        return card(
            "Users",
            html_table(["User", "Role", "Can log in"], rows),
            form("add", add),
            folded(
                "Change a user",
                form("change", change),
                explain("Any change ends that user's open logins."),
            ),
            ui.output_ui("outcome"),
            folded(
                "Server log",
                ui.output_ui("latest"),
                download_button("log", "Download (CSV)"),
            ),
            help="A user sees only the trials and drafts that they are a member of, in the role "
            "that they have there: see Members, under Design file. The role here says who may "
            "create trials (committee and administrator), and who manages users. A password that "
            "you set must be changed at first use.",
        )

    @outcome.of(input.add)
    def add(action: str, values: Values) -> str:
        users.add(visit.account, values["name"], values["role"], values["password"])
        changes.set(changes() + 1)
        return f"Added {values['name']}."

    @outcome.of(input.change)
    def change(action: str, values: Values) -> str:
        if values["change"] == "role":
            users.set_role(visit.account, values["name"], values["role"])
        elif values["change"] == "password":
            users.reset_password(visit.account, values["name"], values["password"])
        else:
            users.set_enabled(visit.account, values["name"], values["change"] == "enable")
        changes.set(changes() + 1)
        return f"Changed {values['name']}."

    @Outcome("own_outcome").of(input.own)
    def change_own(action: str, values: Values) -> None:
        users.change_own_password(visit.account, values["current"], values["new"])
        # The login ends now, and would take a message under the form with it.
        visit.tell("done", "Your password has been changed. Log in again with the new one.")
