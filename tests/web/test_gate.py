"""The gate, on a real server, through plain HTTP and websocket clients."""

import re

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from dosefind.examples import example_design
from dosefind.record.roles import Actor, Role
from dosefind.storage.checking import faults_in
from dosefind.storage.database import Database
from dosefind.storage.drafts import DraftStore
from dosefind.storage.members import MemberStore, Thing
from dosefind.storage.server_log import ServerLog
from dosefind.storage.users import UserStore
from dosefind.web.conduct.patient_fields import names_in
from dosefind.web.state.workspace import starting_items
from tests.web.clients import ADMIN, PASSWORD, client, in_this_process, visiting

PATHS = [
    "",
    "app.js",
    "help/files.md",
    "lib/x/shiny.js",
    "session/x/download/file-save",
    "session/x/upload/1",
    "session/x/dynamic_route/r",
    "login/../app.js",
    "health/x",
    "__shared/x",
]


@pytest.fixture
def database(team):
    return Database.in_folder(team.data)


def test_nothing_is_open_without_a_login_but_the_login_page_and_the_health_check(team):
    anonymous = client(team)
    for method in ("GET", "POST", "HEAD"):
        assert [anonymous.request(method, path).status_code for path in PATHS] == [303] + [401] * (
            len(PATHS) - 1
        )
    assert [anonymous.get(path).status_code for path in ("login", "health")] == [200, 200]
    assert (
        anonymous.get(
            "",
            headers={
                "Shiny-Server-Credentials": '{"user": "admin"}',
                "Cookie": "dosefind_login=guess",
            },
        ).status_code
        == 303
    )
    with pytest.raises(InvalidStatus), visiting(team, anonymous):
        pass
    page = client(team, "viewer").get("")
    assert (page.status_code, page.headers["cache-control"]) == (200, "no-store")


def test_another_sites_page_cannot_use_a_login(team):
    http = client(team, "admin")
    assert http.post("logout", headers={"Origin": "http://example.org"}).status_code == 403
    with pytest.raises(InvalidStatus), visiting(team, http, origin="http://example.org"):
        pass
    cookie = client(team).post(
        "login",
        data={"name": "admin", "password": PASSWORD},
        headers={"Origin": f"https://127.0.0.1:{team.port}"},
    )
    assert re.search(r"HttpOnly; SameSite=lax; Secure", cookie.headers["set-cookie"])


def test_a_download_belongs_to_its_own_login_and_uploads_are_limited(team):
    owner, other = client(team, "viewer"), client(team, "admin")
    with visiting(team, owner) as visit:
        visit.sees("header-name", "Example design")
        path = f"session/{visit.session}/download/file-save"
        assert (owner.get(path).json()["design"], other.get(path).status_code) == ("ti3+3", 403)
        assert (
            owner.post(f"session/{visit.session}/upload/1", content=bytes(20_000_001)).status_code
            == 413
        )
        assert (
            owner.post(
                f"session/{visit.session}/upload/1", content=iter([b"of no stated length"])
            ).status_code
            == 413
        )


@pytest.mark.parametrize("how", ["log out", "disable"])
def test_ending_a_login_ends_its_connections_and_its_cookie(team, how):
    http, copy = client(team, "nurse"), client(team)
    copy.cookies = httpx.Cookies(dict(http.cookies))
    with visiting(team, http) as visit:
        assert copy.get("app.js").status_code == 200
        http.post("logout") if how == "log out" else team.users.set_enabled(ADMIN, "nurse", False)
        with pytest.raises(ConnectionClosed):
            visit.wait_for("never sent")
    assert copy.get("app.js").status_code == 401


def test_roles_hold_for_forms_that_the_page_does_not_show(team, stored, i3, history):
    trial = stored(i3(doses=list(example_design().dose_labels)))
    trial.add(history("1NNN"))
    for name, role in (("viewer", Role.VIEWER), ("nurse", Role.DATA_ENTRY), ("admin", ADMIN.role)):
        MemberStore(trial.store.database).set(trial.actor, Thing("trial", trial.id), name, role)
    row = {
        "id1": "A",
        "dlt1": "False",
        "status1": "evaluable",
        "events1": "",
        "dose": "2",
        "backfill": False,
        "reason": "",
        "drawn_for": names_in(trial.record.design),
    }
    decision = {"action": "treat", "dose": "2", "members": "", "reason": "", "seen": "2"}
    decision |= {"phase_2": "", "date": ""}
    of_trial, user = (
        f"trial={trial.id}",
        {"name": "x", "role": "administrator", "password": PASSWORD},
    )
    amendment = {"trial": trial.id, "editions": "1", "ctcae": "4", "reason": "None"}
    for name, place, form, values, role in (
        ("viewer", of_trial, "conduct-drawer-new", row, "data entry"),
        ("nurse", of_trial, "conduct-committee-decision", decision, "committee"),
        ("admin", of_trial, "conduct-committee-decision", decision, "data entry"),
        ("nurse", "draft=example", "start-new", {"name": "B", "ctcae": "5"}, "committee"),
        ("nurse", "draft=example", "start-amendment-amend", amendment, "committee"),
        ("nurse", "", "team-add", user, "administrator"),
    ):
        outcomes = [f"{form.rpartition('-')[0]}-outcome", f"{form}_outcome"]
        tab = "conduct" if place else "team"
        with visiting(team, client(team, name), place, tab) as visit:
            visit.show(*outcomes)
            visit.act(form, "save", values)
            assert f"needs the {role} role, and" in visit.wait_for("Nothing was saved")
    assert (len(trial.record.events), len(trial.store.heads()), len(team.users.all())) == (2, 1, 3)


def test_who_is_no_member_sees_a_trial_or_draft_by_no_route(team, database, stored, i3):
    trial, nurse = stored(i3(), "Secret trial"), Actor("nurse", Role.DATA_ENTRY)
    members, thing = MemberStore(database), Thing("trial", trial.id)
    members.set(trial.actor, thing, "nurse", Role.VIEWER)
    DraftStore(database).create("Secret draft", nurse, starting_items(i3()))
    lists = ["home-trials", "home-drafts", "home-new_trial", "header-places"]
    for name, sees in (("nurse", True), ("admin", False)):
        http = client(team, name)
        assert ["Secret" in http.get(f"?{place}=1").text for place in ("trial", "draft")] == [
            sees
        ] * 2
        with visiting(team, http, "", "home") as visit:
            assert ("Secret" in visit.everything_drawn("header-name", *lists)) == sees
    with visiting(team, http, "", "team") as visit:
        assert "Secret" not in visit.everything_drawn("header-name", "team-latest")
    with visiting(team, http, tab="conduct") as visit:
        visit.show("start-amendment-amender")
        visit.act("start-amendment-pick", "edit", {"trial": "1"})
        assert "not a member" in visit.wait_for("alert")
    for place in ("trial=1", "draft=1"):
        with visiting(team, http, place) as visit:
            assert "not a member" in visit.wait_for('"end"')
            assert http.get(f"session/{visit.session}/download/file-save").status_code != 200

    http = client(team, "nurse")
    with visiting(team, http, "trial=1") as visit:
        visit.sees("header-name", "Secret trial")
        assert http.get(path := f"session/{visit.session}/download/file-save").status_code == 200
        members.set(trial.actor, thing, "nurse", None)
        members.set(trial.actor, thing, "viewer", Role.VIEWER)
        assert "not a member" in visit.wait_for('"end"')
        with pytest.raises(ConnectionClosed):
            visit.wait_for("never sent")
        assert http.get(path).status_code != 200


def test_a_member_who_is_removed_loses_a_draft_that_was_new_on_their_page(team, database):
    with visiting(team, client(team, "nurse"), tab="table") as visit:
        visit.act("table-choice-choose", "edit", {"design": "boin"})
        assert "draft=1" in visit.wait_for('"stored"')
        owner, members = ADMIN._replace(is_owner=True), MemberStore(database)
        members.set(owner, Thing("draft", 1), "admin", members.of(Thing("draft", 1))["nurse"])
        members.set(owner, Thing("draft", 1), "nurse", None)
        assert "not a member" in visit.wait_for('"end"')


def test_logins_failures_and_downloads_are_logged(team, database):
    client(team).post("login", data={"name": "a password by mistake", "password": "x"})
    client(team).post("login", data={"name": "NURSE", "password": "wrong"})
    with visiting(team, http := client(team, "nurse")) as visit:
        visit.sees("header-name", "Example design")
        http.get(f"session/{visit.session}/download/file-save")
    http.post("logout")
    assert ServerLog(database).table()[["Action", "Subject"]][3:].to_numpy().tolist() == [
        ["Login failed", "an unknown name"],
        ["Login failed", "nurse"],
        ["Login", "nurse"],
        ["Download", "file-save"],
        ["Logout", "nurse"],
    ]
    assert faults_in(database) == []


def test_a_password_that_another_set_must_be_changed_and_the_link_is_kept(team):
    team.users.reset_password(ADMIN, "nurse", PASSWORD)
    http = client(team)
    login = http.get("?trial=3&tab=table").headers["location"]
    asked = http.post(login, data={"name": "nurse", "password": PASSWORD})
    ticket = re.search(r'name="ticket" value="([^"]+)"', asked.text)[1]
    assert http.get("app.js").status_code == 401

    def choose(password, again=None):
        return http.post(
            login, data={"ticket": ticket, "password": password, "again": again or password}
        )

    assert "differs from the present" in choose(PASSWORD).text
    assert "the two differ" in choose("another made-up one", "a slip").text
    assert choose("another made-up one").headers["location"] == "./?trial=3&tab=table"
    assert http.get("app.js").status_code == 200
    assert "Log in again" in choose("a third made-up one").text


def test_a_store_with_users_warns_when_it_is_served_without_logins(tmp_path, capsys):
    UserStore(Database.in_folder(tmp_path)).add(ADMIN, "admin", "administrator", PASSWORD)
    assert "being served with logins off" in in_this_process(tmp_path, "").text
    assert "WARNING: This store has users" in capsys.readouterr().err


def test_the_first_administrator_needs_the_code_from_the_log_and_only_once(serve):
    with serve("--require-login") as server:
        code, http = re.search(r"administrator: (\S+)", server.log.read_text())[1], client(server)
        assert code not in http.get("login").text
        form = {"name": "first", "password": PASSWORD}
        assert http.post("login", data=form | {"code": "0000"}).status_code == 401
        assert http.post("login", data=form | {"code": code}).status_code == 303
        assert "first (administrator)" in http.get("").text
        again = [
            client(server).post("login", data=form | {"name": "second", "code": code}).status_code
            for _ in range(7)
        ]
        assert (again[:3], set(again)) == ([401] * 3, {401, 429})


@pytest.mark.parametrize(
    ("peer", "headers", "status"),
    [
        ("127.0.0.1", {"origin": "http://localhost:8000"}, 200),
        ("192.0.2.1", {}, 403),
        ("127.0.0.1", {"host": "example.org"}, 403),
        ("127.0.0.1", {"origin": "http://example.org"}, 403),
    ],
)
def test_without_logins_only_this_computers_own_pages_are_served(tmp_path, peer, headers, status):
    assert in_this_process(tmp_path, "app.js", peer, headers).status_code == status


@pytest.fixture
def not_listening(monkeypatch):
    """The apps that `serve` would have served."""
    served = []
    monkeypatch.setattr("uvicorn.run", lambda app, **options: served.append(app))
    for of_the_server in ("gc.freeze", "gc.set_threshold", "sys.setswitchinterval"):
        monkeypatch.setattr(of_the_server, lambda *values: None)
    return served


@pytest.mark.parametrize(("host", "logins"), [("127.0.0.1", False), ("0.0.0.0", True)])
def test_any_other_address_turns_logins_on(command, tmp_path, not_listening, host, logins):
    command("serve", "--host", host, "--data", tmp_path)
    assert bool(not_listening[0].logins) == logins


@pytest.mark.parametrize(
    ("flags", "kept", "warns"),
    [
        ("", None, False),
        ("--backup-keep 5", None, True),
        ("--backup-every 6", 28, False),
        ("--backup-every 6 --backup-keep 5", 5, False),
    ],
)
def test_backups_that_would_never_be_taken_are_warned_of(
    command, tmp_path, monkeypatch, not_listening, flags, kept, warns
):
    monkeypatch.setattr("dosefind.web.shell.app.create_app", lambda data, backups, **_: backups)
    _, _, error = command("serve", "--data", tmp_path, *flags.split())
    (schedule,) = not_listening
    assert (schedule and schedule.keep) == kept
    assert ("no backup is taken without --backup-every" in error) == warns


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--port 65536", "--port: must be from 0 to 65535 (got 65536)"),
        ("--backup-every 0", "--backup-every: must be from 0.01 to 8760 hours"),
        ("--backup-every nan", "--backup-every: must be from 0.01 to 8760 hours"),
        ("--backup-every 6 --backup-keep 0", "--backup-keep: must be at least 1"),
        ("--backup-to elsewhere", "--backup-to: say how often"),
    ],
)
def test_a_bad_flag_starts_no_server(command, tmp_path, monkeypatch, flags, said):
    monkeypatch.setattr("uvicorn.run", lambda *_, **__: pytest.fail("It was served."))
    code, _, error = command("serve", "--data", tmp_path / "data", *flags.split())
    assert (code, said in error, (tmp_path / "data").exists()) == (2, True, False)
