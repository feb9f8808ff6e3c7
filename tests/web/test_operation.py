"""What a running server does beside its pages: health, backups, errors and scripts."""

import json
import re
from contextlib import closing
from importlib.metadata import version
from importlib.resources import files

from dosefind.storage.database import Database
from dosefind.storage.drafts import DraftStore
from dosefind.storage.server_log import ServerLog
from dosefind.storage.users import UserStore
from tests.web.clients import ADMIN, PASSWORD, add_users, client, visiting

IMPATIENT = """
from dosefind.web.access import health
from dosefind.web.state import server, workspace
health._SECONDS_AN_ANSWER_HOLDS = server._SECONDS_TO_WAIT_FOR_A_LOCK = 0.1
workspace._SECONDS_TO_THE_NEXT_TRY = 0.1
"""


def test_a_locked_store_fails_the_health_check_and_closes_no_page(serve, tmp_path):
    database = Database.in_folder(tmp_path / "data")
    add_users(UserStore(database))
    with (
        serve("--require-login", first=IMPATIENT) as server,
        visiting(server, http := client(server, "nurse"), "", "home") as visit,
        visiting(server, http, tab="table") as draft,
    ):
        visit.sees("home-drafts", "no draft yet")
        draft.show("file-not_kept")
        draft.sees("header-name", "Example design")
        with closing(database.connect()) as other:
            other.execute("BEGIN EXCLUSIVE")
            while (health := http.get("health")).status_code == 200:  # an answer holds a while
                pass
            assert health.text == "The store cannot be written: database is locked."
            assert "database is locked" in http.get("?trial=1").text
            draft.act("table-choice-choose", "edit", {"design": "boin"})
            draft.wait_for("database is locked")
        assert "draft=1" in draft.wait_for('"stored"')  # with no further act of the user's
        assert DraftStore(database).load(1)[0]["design"]["design"] == "boin"
        visit.act("home-example", "open", {})
        assert "trial=1" in visit.wait_for('"go"')
        while http.get("health").status_code != 200:
            pass


def test_the_server_takes_backups_and_tells_administrators_their_age(serve, tmp_path):
    UserStore(Database.in_folder(tmp_path / "data")).add(ADMIN, "admin", "administrator", PASSWORD)
    with serve("--require-login", "--backup-every", "6", "--backup-keep", "2") as server:
        while not ServerLog(Database.in_folder(server.data)).last("backup_made"):
            assert server.log.read_text().count("failed") == 0
        with visiting(server, client(server, "admin"), "", "team") as visit:
            said = visit.sees("team-backups", "sound backup")["html"]
    assert "is 0 minutes old. One is taken and checked every 6 hours, and 2 are kept" in said
    (backup,) = (server.data / "backups").iterdir()
    assert [user.name for user in UserStore(Database(backup)).all()] == ["admin"]


def test_an_unexpected_error_reaches_the_log_and_not_the_browser(team):
    with visiting(team, client(team, "admin"), tab="conduct") as visit:
        visit.show("start-amendment-outcome")
        visit.act("start-amendment-pick", "edit", {"trial": "Patient 0042"})
        message = visit.wait_for("alert")
    assert ("Something went wrong" in message, "ValueError" in message) == (True, False)
    assert ("ValueError" in team.log.read_text(), "0042" in team.log.read_text()) == (True, False)
    team.log.write_text("")


def test_a_chart_that_fails_does_not_end_the_page(serve):
    broken = "import dosefind.web.weights.beside as b; b.weights_figure = lambda *_: int('0042 x')"
    with serve(first=broken) as server:
        with visiting(server, client(server), tab="weights") as visit:
            visit.show("weights-chart")
            while not (errors := json.loads(visit.socket.recv(60)).get("errors")):
                pass
            visit.sees("header-name", "Example design")
        logged = server.log.read_text()
        server.log.write_text("")
    assert list(errors) == ["weights-chart"]
    assert ("ValueError" in logged, "0042" in logged + str(errors)) == (True, False)


def test_a_download_that_is_refused_says_why(team):
    with visiting(team, http := client(team, "nurse"), "draft=new") as visit:
        visit.sees("header-name")
        assert http.get(f"session/{visit.session}/download/file-save").is_error
        assert "This design is not ready" in visit.wait_for("There is no file.")
    while "ERROR" not in (logged := team.log.read_text()):
        assert http.get("health").is_success
    assert "A download was refused" in logged
    assert "Traceback" not in logged


def test_plotly_is_served_as_it_ships_and_may_be_kept(team):
    http = client(team, "viewer")
    path = re.search(r'"(lib/plotly[^"]*)"', http.get("").text)[1]
    script = http.get(path)
    assert version("plotly") in path
    assert script.content == (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    (seconds,) = re.findall(r"max-age=(\d+)", script.headers["cache-control"])
    assert int(seconds) >= 24 * 60 * 60
    assert "immutable" in script.headers["cache-control"]


def test_the_team_tab_changes_a_role_and_passwords(team):
    def logs_in(name, password):
        return client(team).post("login", data={"name": name, "password": password}).is_redirect

    with visiting(team, client(team, "admin"), "", "team") as visit:
        visit.act(
            "team-change", "change", {"name": "viewer", "change": "role", "role": "committee"}
        )
        visit.sees("team-outcome", "Changed viewer")
        reset = {"name": "nurse", "change": "password", "password": "a second password"}
        visit.act("team-change", "change", reset)
        visit.sees("team-outcome", "Changed nurse")
        visit.act("team-own", "change", {"current": PASSWORD, "new": "a third password"})
        assert "password has been changed" in visit.hears("done")
    assert team.users.get("viewer").role == "committee"
    assert team.users.get("nurse").must_change
    assert not logs_in("nurse", PASSWORD)
    assert (logs_in("admin", "a third password"), logs_in("admin", PASSWORD)) == (True, False)
