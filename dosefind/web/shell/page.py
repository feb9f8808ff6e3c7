"""The page for an address: the header, and the tabs of the home page, a draft or a trial."""

from contextlib import suppress
from functools import cache

from htmltools import HTMLDependency
from shiny import ui

from dosefind.errors import InputError
from dosefind.files.source import TOO_LARGE
from dosefind.limits import MAX_FILE_BYTES
from dosefind.record.roles import Actor
from dosefind.storage.members import role_in
from dosefind.web.conduct.start import start_ui
from dosefind.web.conduct.tab import conduct_ui
from dosefind.web.home.tab import home_ui
from dosefind.web.shell.design_file import design_notices_ui
from dosefind.web.shell.header import header_ui
from dosefind.web.shell.plotly_script import PLOTLY_PATH
from dosefind.web.simulation.tab import simulation_ui
from dosefind.web.state.place import Place
from dosefind.web.state.server import ServerState
from dosefind.web.state.workspace import STARTING_NAMES
from dosefind.web.table.tab import table_ui
from dosefind.web.team.tab import team_ui
from dosefind.web.validation.tab import validation_ui
from dosefind.web.weights.tab import weights_ui
from dosefind.web.widgets.page_parts import notice

LOGINS_ARE_OFF = (
    "This store has users, but is being served with logins off. Anyone at this computer can read "
    "and change every trial, and the audit trail will not say who they were."
)
_STYLES = ("app", "shell", "home", "weights", "table", "conduct", "look-ahead", "simulation")
# Shiny puts these scripts on every page, for controls that the app does not use. An empty
# dependency of a later version takes the place of each.
_UNUSED_SCRIPTS = [
    HTMLDependency(name, "999")
    for name in ("ionrangeslider", "strftime", "bootstrap-datepicker", "selectize")
]


@cache
def _tabs(kind: str, has_logins: bool) -> ui.TagChild:
    """The first is the one that an address with no tab opens."""
    tabs: dict[str, ui.TagChild]
    if kind == "home":
        tabs = {"home": home_ui("home")}
    else:
        tabs = {
            "weights": weights_ui("weights"),
            "table": table_ui("table"),
            "simulation": simulation_ui("simulation"),
        }
        if kind == "trial":
            tabs = {"conduct": conduct_ui("conduct")} | tabs
        else:
            tabs["conduct"] = start_ui("start")
    tabs["validation"] = validation_ui("validation")
    if has_logins:
        tabs["team"] = team_ui("team")
    panels = (ui.nav_panel(name, content, value=name) for name, content in tabs.items())
    return ui.TagList(ui.navset_hidden(*panels, id="tab")).tagify()


def prepare_pages(has_logins: bool) -> None:
    """So that the first visitor does not wait for them."""
    for kind in ("home", "draft", "trial"):
        _tabs(kind, has_logins)


def _name_and_revision(shared: ServerState, place: Place, user: Actor) -> tuple[str, str] | None:
    """None for what is not there, and alike for what is not this user's to see."""
    if not (thing := place.thing):
        return STARTING_NAMES.get(place.draft, ""), ""
    if not role_in(thing, shared.members.of(thing), user):
        return None
    if thing.kind == "trial":
        head = shared.trials.heads().get(thing.id)
        return head and (head[0], "")
    draft = shared.drafts.all().get(thing.id)
    return (draft.name, draft.revision) if draft and not draft.is_deleted else None


def warm(shared: ServerState, place: Place, user: Actor) -> None:
    """Works out a trial's recommendation in a thread, so that no other user waits for it."""
    with suppress(InputError):
        if place.trial is not None and _name_and_revision(shared, place, user):
            shared.worked_out(shared.trials.load(place.trial))


def page(shared: ServerState, place: Place, account: Actor) -> ui.Tag:
    user = None if account.is_owner else account
    missing = None
    if (found := _name_and_revision(shared, place, account)) is None:
        also = ", or you are not a member of it" if user else ""
        missing = notice(f"The {place.kind} in that link is not on this server{also}.", "warning")
        place, found = Place(), ("", "")
    name, revision = found
    lost = ui.div(
        ui.span("The connection has ended. What you typed is kept."),
        " ",
        ui.a("Reload the page", href="./", data_reload=True),
        id="disconnected",
        class_="alert alert-danger",
        role="alert",
        hidden=True,
    )
    return ui.page_fluid(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            *(ui.tags.link(rel="stylesheet", href=f"{style}.css") for style in _STYLES),
        ),
        *_UNUSED_SCRIPTS,
        ui.busy_indicators.use(spinners=False, pulse=False),
        header_ui("header", place, name, user),
        ui.tags.main(
            lost,
            notice(LOGINS_ARE_OFF, "danger") if not user and shared.users.all() else None,
            missing,
            None if place.is_home else design_notices_ui("file", place.trial is not None),
            _tabs(place.kind, user is not None),
        ),
        ui.tags.footer("dosefind supports a committee's decision. It does not make it."),
        ui.tags.script(
            src="forms.js",
            data_place=place.query,
            data_revision=revision,
            data_user=user.name if user else "",
        ),
        ui.tags.script(src="charts.js", data_plotly=PLOTLY_PATH),
        ui.tags.script(src="conduct.js") if place.kind == "trial" else None,
        ui.tags.script(src="app.js", data_most_bytes=str(MAX_FILE_BYTES), data_too_large=TOO_LARGE),
        title=f"{name} · dosefind" if name else "dosefind",
        lang="en",
    )
