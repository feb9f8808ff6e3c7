import io
from contextlib import closing

import pytest

from dosefind.errors import InputError
from dosefind.record.roles import Actor, Role
from dosefind.storage.checking import faults_in
from dosefind.storage.server_log import ServerLog
from dosefind.storage.users import UserStore
from dosefind.web.access.logins import IDLE_SECONDS, LONGEST_SECONDS, Logins

ADMIN, PASSWORD = Actor("admin", Role.ADMINISTRATOR), "a made-up password"


@pytest.fixture
def users(database):
    store = UserStore(database)
    store.add(ADMIN, "admin", "administrator", PASSWORD)
    store.add(ADMIN, "nurse", "data entry", PASSWORD)
    return store


def test_passwords_are_kept_as_argon2_and_never_logged(users, database):
    assert users.get("nurse").password_hash.startswith("$argon2id$")
    assert [
        bool(users.verified(*pair))
        for pair in (("NURSE", PASSWORD), ("nurse", "wrong"), ("nobody", PASSWORD))
    ] == [True, False, False]
    assert PASSWORD.encode() not in database.path.read_bytes()
    with pytest.raises(InputError, match="12 to 200"):
        users.add(ADMIN, "short", "viewer", "short")


def test_logins_expire_when_idle_and_in_the_end(users):
    now = [0]
    logins = Logins(users, lambda: now[0])
    idle, busy = (logins.begin(users.get("nurse")) for _ in range(2))
    while now[0] + IDLE_SECONDS <= LONGEST_SECONDS:
        now[0] += IDLE_SECONDS
        assert logins.actor(busy, is_activity=True) == Actor("nurse", Role.DATA_ENTRY)
        assert bool(logins.actor(idle)) == (now[0] == IDLE_SECONDS)
    now[0] += 1
    assert logins.actor(busy) is None


def test_an_address_slows_only_its_own_attempts_and_many_addresses_slow_a_name(users):
    now, waits = [0], []
    logins = Logins(users, lambda: now[0])
    assert [logins.attempt("Nurse", "guesser") for _ in range(3)] == [0, 0, 0]
    for _ in range(4):
        waits.append(logins.attempt("nurse", "guesser"))
        now[0] += waits[-1]
        assert logins.attempt("nurse", "guesser") == 0
    assert waits == [2, 4, 8, 16]
    assert not any(logins.attempt(f"name {n}", "guesser") for n in range(30))
    assert (logins.has_failed_often("guesser"), logins.has_failed_often("ward")) == (True, False)
    assert (logins.attempt("nurse", "ward"), logins.attempt("admin", "guesser")) == (0, 0)
    assert [bool(logins.attempt("chair", f"peer {n}")) for n in range(12)].index(True) == 10


def test_a_password_cannot_be_guessed_by_confirming_it(users):
    now = [0]
    logins = Logins(users, lambda: now[0])
    for password, said in [*[("wrong", "password")] * 3, (PASSWORD, "Try again in 2 seconds")]:
        with pytest.raises(InputError, match=said):
            logins.confirm_password("nurse", password)
    now[0] += 2
    logins.confirm_password("nurse", PASSWORD)


def test_a_locked_database_ends_no_login(users, database):
    token = (logins := Logins(users)).begin(users.get("nurse"))
    with closing(database.connect()) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert logins.actor(token).name == "nurse"


@pytest.mark.parametrize("role", list(Role)[:-1])
def test_only_an_administrator_manages_users(users, role):
    actor = Actor("someone", role)
    for act in (
        lambda: users.add(actor, "new", "viewer", PASSWORD),
        lambda: users.set_role(actor, "nurse", "administrator"),
        lambda: users.set_enabled(actor, "nurse", False),
        lambda: users.reset_password(actor, "admin", PASSWORD),
    ):
        with pytest.raises(InputError, match="needs the administrator role"):
            act()
    assert len(ServerLog(users.database).table()) == 2


def test_changes_are_audited_and_end_open_logins(users, database):
    logins = Logins(users)
    token = logins.begin(users.get("nurse"))
    users.set_enabled(ADMIN, "nurse", False)
    assert users.verified("nurse", PASSWORD) is None
    users.set_enabled(ADMIN, "nurse", True)
    assert logins.actor(token) is None
    users.set_role(ADMIN, "nurse", "committee")
    assert ServerLog(database).table().iloc[-1, 2:7].tolist() == [
        "admin",
        "Role changed",
        "nurse",
        "data entry",
        "committee",
    ]
    with pytest.raises(InputError, match="at least one administrator"):
        users.set_enabled(ADMIN, "admin", False)
    with pytest.raises(InputError, match="Current password"):
        users.change_own_password(ADMIN, "wrong", PASSWORD)
    assert (users.get("admin").enabled, faults_in(database)) == (True, [])


def test_the_first_administrator_on_the_command_line(command, tmp_path, monkeypatch):
    def user(*arguments):
        monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD + "\n"))
        return command("user", *arguments, "--data", tmp_path)

    assert "must be an administrator" in user("add", "first", "--role", "viewer")[2]
    assert (user("add", "first", "--role", "administrator")[0], user("password", "first")[0]) == (
        0,
        0,
    )
    assert user("list")[1] == "first: administrator\n"
