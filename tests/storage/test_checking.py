"""What is done to a store behind the program's back is found, named, and can be put right."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from dosefind.errors import InputError
from dosefind.record.roles import Actor, Role
from dosefind.record.trial_record import Change
from dosefind.storage.backup import FAILED, MADE, Schedule, back_up
from dosefind.storage.checking import faults_in
from dosefind.storage.database import Database
from dosefind.storage.drafts import DraftStore
from dosefind.storage.members import MemberStore, Thing
from dosefind.storage.restoring import restore
from dosefind.storage.schema import MIGRATIONS, has_every_table
from dosefind.storage.server_log import ServerLog
from dosefind.storage.trials import TrialStore
from dosefind.storage.users import User, UserStore, put_account
from tests.samples import SAMPLES

CUT = (
    "DELETE FROM events WHERE trial = 1 AND number = 2; UPDATE trials SET head = "
    "(SELECT hash FROM events WHERE trial = 1) WHERE id = 1"
)
DELETE = "DELETE FROM events WHERE trial = 1; DELETE FROM trials WHERE id = 1; DELETE FROM members"
REGRADE = "UPDATE events SET payload = replace(payload, 'true', 'false') WHERE trial = 1"


def tamper(database, script):
    with closing(sqlite3.connect(database.path)) as connection:
        connection.executescript(
            f"DROP TRIGGER IF EXISTS no_update; DROP TRIGGER IF EXISTS no_delete; {script}"
        )


@pytest.fixture
def trial(database, stored, i3, history):
    """Trials A and B, and the users admin and nurse, who is a member of A."""
    trial = stored(i3(), "A")
    trial.add(history("1NTT"))
    stored(i3(), "B")
    with database.writing() as connection:
        for name, role in (("admin", Role.ADMINISTRATOR), ("nurse", Role.DATA_ENTRY)):
            put_account(
                connection, "tester", "user_added", User(name, role, "hash", True, 0, False)
            )
    MemberStore(database).set(trial.actor, Thing("trial", 1), "nurse", Role.DATA_ENTRY)
    return trial


@pytest.fixture
def on_the_store(command, database):
    return lambda *arguments: command(*arguments, "--data", database.path.parent)


@pytest.mark.parametrize(
    ("script", "named"),
    [
        (DELETE, "A: the trial has been deleted. It had 2 entries."),
        (CUT, "A: it should have 2 entries, and has 1."),
        (
            "DELETE FROM events WHERE trial = 0; UPDATE trials SET head = '' WHERE id = 0",
            "The server log: it has been emptied.",
        ),
        (
            "UPDATE users SET role = 'committee' WHERE name = 'nurse'",
            "User nurse: the role is committee, and should be data entry.",
        ),
        ("UPDATE users SET password_hash = 'x'", "User admin: the password was replaced"),
        ("DELETE FROM users WHERE name = 'nurse'", "User nurse: the account has been deleted."),
        (
            "INSERT INTO users VALUES ('new', 'viewer', '', 1, 0, 0)",
            "User new: the server's log has no",
        ),
        (
            "UPDATE members SET role = 'committee'",
            "A: nurse's role is committee, and should be data",
        ),
    ],
)
def test_verify_finds_and_names_it_and_later_work_does_not_hide_it(
    database, trial, stored, i3, on_the_store, script, named
):
    assert on_the_store("verify")[0] == 0
    tamper(database, script)
    code, printed, _ = on_the_store("verify")
    assert (code, named in printed) == (1, True)
    stored(i3(), "C")
    UserStore(database).set_enabled(trial.actor, "admin", True)
    if "nurse" in {user.name for user in UserStore(database).all()}:
        UserStore(database).set_enabled(trial.actor, "nurse", True)
    assert faults_in(database) != []


@pytest.mark.parametrize("script", [CUT, REGRADE])
def test_a_trial_that_fails_takes_no_entry_and_gives_no_file(
    database, trial, on_the_store, tmp_path, script
):
    trial.store.load(1).events  # noqa: B018 - an earlier sound reading must not vouch for it
    tamper(database, script)
    with pytest.raises(InputError, match="To recover"):
        trial.store.append(
            1, trial.actor, Change("note", {}, Role.VIEWER), after=trial.store.heads()[1][1]
        )
    assert on_the_store("export", "A", tmp_path / "report.docx")[0] == 2
    assert not (tmp_path / "report.docx").exists()


def test_a_reports_hash_finds_a_store_that_was_rolled_back_whole(
    database, trial, history, on_the_store, tmp_path
):
    earlier = database.path.read_bytes()
    trial.correct(0, dlt=True)
    printed = trial.record.events[-1].hash
    trial.correct(0, dlt=False)
    found = json.loads(
        on_the_store("verify", "--json", "--hash", f"{printed[:8]} {printed[8:20]}")[1]
    )
    assert (found["intact"], list(found["hashes"].values())) == (True, [{"trial": "A", "entry": 3}])
    database.path.write_bytes(earlier)
    assert (on_the_store("verify")[0], on_the_store("verify", "--hash", printed)[0]) == (0, 1)
    assert on_the_store("verify", "--hash", "%")[0] == 2


@pytest.mark.parametrize("script", [DELETE, CUT, REGRADE])
def test_one_trial_is_restored_and_the_others_keep_their_later_entries(
    database, trial, on_the_store, tmp_path, script
):
    on_the_store("backup", tmp_path / "sound")
    was, store = trial.store.load(1), TrialStore(database)
    store.append(2, trial.actor, Change("note", {}, Role.VIEWER), after=store.heads()[2][1])
    tamper(database, script)
    assert on_the_store("restore", tmp_path / "sound", "--trial", "A")[0] == 0
    assert (store.load(1), len(store.load(2).entries), faults_in(database)) == (was, 2, [])


def test_a_damaged_trial_is_reported_by_backup_and_blocks_no_other(
    database, trial, command, on_the_store, tmp_path
):
    tamper(database, REGRADE)
    code, printed, _ = on_the_store("backup", tmp_path / "copy")
    assert (code, "A: entry 2 has been altered" in printed, "Backed up" in printed) == (
        1,
        True,
        False,
    )
    code, printed, _ = command("restore", tmp_path / "copy", "--data", tmp_path / "new")
    store = TrialStore(Database.in_folder(tmp_path / "new"))
    assert (code, bool(store.load(1).fault), store.load(2).fault) == (1, True, None)
    assert on_the_store("restore", tmp_path / "copy", "--trial", "A")[0] == 2


def with_a_bit_flipped(database, text, bit, at=0):
    """In each copy of `text` in the file, as SQLite leaves old ones in its free space."""
    damaged = bytearray(text)
    damaged[at] ^= 1 << bit
    content = database.path.read_bytes()
    assert text in content
    database.path.write_bytes(content.replace(text, damaged))


def test_a_byte_that_is_not_text_fails_one_trial_alone(database, trial, tmp_path):
    with_a_bit_flipped(database, b'"patients": [', bit=7)
    assert faults_in(database) == ["A: entry 2 has been altered."]
    assert back_up(database, tmp_path / "copy", "tester") == ["A: entry 2 has been altered."]
    assert [TrialStore(database).is_sound(number) for number in (1, 2)] == [False, True]


@pytest.mark.parametrize(
    ("text", "bit"),
    [
        (b'"tie": ["A", 2', 0),  # the log is no longer JSON
        (b'"tie": ["A", 2', 7),
        (b"is_deleted INTEGER", 1),  # a column has another name
        (b"trials, number INTEGER", 0),  # entries refer to no table
        (b"NOCASE", 2),  # the file's own check cannot run
        (b"TABLE draft_items", 7),  # SQLite's message about it is not text
    ],
)
def test_a_restore_mends_a_file_with_a_flipped_bit(database, trial, tmp_path, text, bit):
    back_up(database, backup := tmp_path / "backup", "tester")
    with_a_bit_flipped(database, text, bit)
    damaged = database.path.read_bytes()
    restored = restore(backup, database.path.parent, "tester")
    assert restored.kept.read_bytes() == damaged
    assert restored.from_the_backup == ["admin", "nurse"]
    assert not faults_in(database)
    assert len(TrialStore(database).load(1).checked().entries) == 2


def test_a_log_that_is_no_longer_json_is_called_damaged_and_can_be_read(database, trial):
    with_a_bit_flipped(database, b'"tie": ["A", 2', bit=0)
    with pytest.raises(InputError, match="The file is damaged"):
        faults_in(database)
    assert [TrialStore(database).is_sound(number) for number in (1, 2)] == [False, True]
    assert ServerLog(database).table().Subject.tolist().count("This entry is damaged") == 1


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_an_upgraded_database_is_not_taken_for_a_damaged_one(tmp_path, version):
    with closing(sqlite3.connect(path := tmp_path / "old.sqlite3")) as connection:
        connection.executescript((SAMPLES / f"database_{version}.sql").read_text())
    with Database(path).reading() as connection:
        assert has_every_table(connection)


def test_a_restore_gives_back_no_access_that_was_taken_away(database, trial, tmp_path):
    back_up(database, tmp_path / "backup", "tester")
    users, members = UserStore(database), MemberStore(database)
    users.set_enabled(trial.actor, "nurse", False)
    members.set(trial.actor, Thing("trial", 1), "nurse", None)
    tamper(database, "UPDATE users SET password_hash = 'forged' WHERE name = 'admin'")
    restore(tmp_path / "backup", database.path.parent, "tester")
    assert (users.get("nurse").enabled, users.get("admin").password_hash) == (False, "hash")
    assert (members.all(), faults_in(database)) == ({}, [])


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM events WHERE trial = 0; UPDATE trials SET head = '' WHERE id = 0",
        "UPDATE users SET role = 'no such role' WHERE name = 'admin'",
    ],
)
def test_nor_when_the_live_store_was_altered(database, trial, on_the_store, tmp_path, script):
    on_the_store("backup", tmp_path / "backup")
    users, members = UserStore(database), MemberStore(database)
    users.set_enabled(trial.actor, "nurse", False)
    members.set(trial.actor, Thing("trial", 1), "nurse", None)
    tamper(database, script)
    assert on_the_store("restore", tmp_path / "backup")[0] == 0
    assert (users.get("nurse").enabled, members.all(), faults_in(database)) == (False, {}, [])
    assert users.get("admin")[1:4] == ("administrator", "hash", True)


def test_a_restore_names_what_it_cannot_vouch_for_and_reuses_no_number(
    database, trial, stored, i3, on_the_store, tmp_path
):
    on_the_store("backup", tmp_path / "backup")
    stored(i3(), "C")
    DraftStore(database).create("Later", trial.actor, {})
    printed = on_the_store("restore", tmp_path / "backup")[1]
    assert ("C: 1 entry" in printed, "draft Later" in printed, "Check" in printed) == (
        True,
        True,
        False,
    )
    assert stored(i3(), "c").id == 4
    (kept,) = database.path.parent.glob("before-restore-*")
    assert 'another trial is called "c"' in on_the_store("restore", kept, "--trial", "C")[2]
    tamper(database, "DROP TABLE members")
    assert "as the backup had it: admin, nurse." in on_the_store("restore", tmp_path / "backup")[1]


def test_a_schedule_keeps_its_number_and_no_faulty_backup_pushes_out_a_sound_one(
    database, trial, tmp_path
):
    plan, start = Schedule(tmp_path / "backups", 6, 2), datetime(2026, 1, 1, tzinfo=UTC)
    for hour in range(0, 36, 3):
        if hour == 18:
            assert ServerLog(database).last(MADE)
            tamper(database, REGRADE)
        if plan.is_due(now := start + timedelta(hours=hour)):
            plan.take(database, now)
    assert sorted(path.stem[:-4] for path in plan.folder.iterdir()) == [
        "backup-20260101T06",
        "backup-20260101T12",
        "faulty-20260102T00",
        "faulty-20260102T06",
    ]


def test_a_schedule_tries_again_after_any_failure(database, trial, tmp_path, monkeypatch, caplog):
    plan, waits = Schedule(tmp_path / "backups", 6, 2), []
    plan.folder.mkdir()
    (stray := plan.folder / "backup-20269999T000000.sqlite3").touch()  # no such day

    def sleep(seconds):
        waits.append(seconds)
        stray.unlink()  # and the second time, this ends the run

    monkeypatch.setattr("dosefind.storage.backup.time", SimpleNamespace(sleep=sleep))
    with pytest.raises(FileNotFoundError):
        plan.run(database)
    assert "The scheduled backup failed" in caplog.text
    assert waits == [600, 60]
    assert ServerLog(database).last(MADE)


def test_a_members_role_rules_and_nobody_raises_their_own(database, trial):
    members, first, second = MemberStore(database), Thing("trial", 1), Thing("trial", 2)
    admin, nurse = Actor("admin", Role.ADMINISTRATOR), Actor("nurse", Role.COMMITTEE)

    def decide(actor, id):
        change = Change("note", {}, Role.COMMITTEE)
        trial.store.append(id, actor, change, after=trial.store.heads()[id][1])

    for act, refusal in (
        (lambda: decide(nurse, 1), "yours is data entry"),
        (lambda: decide(nurse, 2), "not a member"),
        (lambda: decide(admin, 2), "yours is administrator"),
        (lambda: members.set(admin, first, "admin", Role.VIEWER), "not a member"),
        (lambda: members.set(nurse, first, "admin", Role.VIEWER), "cannot change the members"),
        (lambda: members.set(admin, second, "ADMIN", Role.COMMITTEE), "Your own role"),
    ):
        with pytest.raises(InputError, match=refusal):
            act()
    members.set(admin, second, "nurse", Role.COMMITTEE)  # B had no members, so it is theirs to give
    decide(nurse, 2)
    assert members.all()[second] == {"admin": "administrator", "nurse": "committee"}


def test_the_users_of_release_1_0_keep_their_access(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old")) as connection:
        connection.executescript((SAMPLES / "database_2.sql").read_text())
        connection.execute("INSERT INTO users VALUES ('nurse', 'data entry', 'hash', 1, 0)")
        connection.commit()
    database = Database(tmp_path / "old")
    assert MemberStore(database).all() == {
        ("trial", 1): {"admin": "committee", "nurse": "data entry"}
    }
    assert ([user.must_change for user in UserStore(database).all()], faults_in(database)) == (
        [False] * 2,
        [],
    )


def test_a_version_5_database_opens(tmp_path):
    """Made up: a signed decision, a member, a draft, and a user who must change their password."""
    with closing(sqlite3.connect(tmp_path / "old")) as connection:
        connection.executescript((SAMPLES / "database_5.sql").read_text())
    database = Database(tmp_path / "old")
    assert TrialStore(database).load(1).checked().events[-1].kind == "decision_signed"
    assert MemberStore(database).all()["trial", 1] == {
        "admin": "administrator",
        "chair": "committee",
    }
    assert (UserStore(database).get("chair").must_change, faults_in(database)) == (True, [])


def test_an_export_is_read_whatever_the_limit_on_other_files(
    stored, i3, command, database, tmp_path
):
    """Release 1.0.0 copied every patient into each decision, so its exports can be this large."""
    trial = stored(i3())
    trial.do(
        lambda record: Change("note", {"frozen": {"patients": ["x" * 27_000_000]}}, Role.VIEWER)
    )
    assert command("export", "Made up", tmp_path / "t.json", "--data", database.path.parent)[0] == 0
    assert command("import", tmp_path / "t.json", "--data", tmp_path / "other")[0] == 0
    assert TrialStore(Database.in_folder(tmp_path / "other")).load(1) == trial.store.load(1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: b"patient,dose,dlt\nA,1,no", "is not a backup of dosefind"),
        (lambda content: content[:60] + bytes(4) + content[64:], "is not a backup of dosefind"),
        (lambda content: content[: len(content) // 2], "damaged|malformed"),
        (lambda content: content[:-4096] + b"\xff" * 4096, "damaged|malformed"),
    ],
    ids=["a patient file", "another program's database", "cut short", "a page overwritten"],
)
def test_what_is_no_sound_backup_replaces_nothing(database, trial, tmp_path, spoil, message):
    back_up(database, file := tmp_path / "backup", "tester")
    file.write_bytes(spoil(file.read_bytes()))
    heads = trial.store.heads()
    with pytest.raises(InputError, match=message):
        restore(file, database.path.parent, "tester")
    assert (trial.store.heads(), faults_in(database)) == (heads, [])


def with_a_wrong_index(database):
    """Every query still runs, but some would give the wrong rows."""
    tamper(
        database,
        "PRAGMA writable_schema = ON; "
        "UPDATE sqlite_schema SET sql = replace(sql, 'at)', 'who)') WHERE name = 'times'",
    )


def test_a_backup_with_a_wrong_index_replaces_nothing(database, trial, tmp_path):
    back_up(database, file := tmp_path / "backup", "tester")
    with_a_wrong_index(Database(file))
    trial.void(0)
    heads = trial.store.heads()
    with pytest.raises(InputError, match="not restored, as the file is damaged"):
        restore(file, database.path.parent, "tester")
    assert trial.store.heads() == heads


def test_a_damaged_store_leaves_no_file_that_could_pass_for_a_backup(database, trial, tmp_path):
    (folder := tmp_path / "backups").mkdir()
    with_a_wrong_index(database)
    with pytest.raises(InputError, match="No backup was made, as the database is damaged"):
        back_up(database, folder / "backup", "tester")
    assert not list(folder.iterdir())
    assert ServerLog(database).last(MADE, FAILED)[0] == FAILED


def test_a_locked_store_leaves_no_backup(database, trial, tmp_path):
    with closing(database.connect()) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match="could not be copied: database is locked"):
            back_up(database.waiting(0), tmp_path / "backup", "tester")
    assert not (tmp_path / "backup").exists()


def test_a_mistyped_user_changes_nothing(database, trial):
    log = ServerLog(database).table()
    with pytest.raises(InputError, match='There is no user called "nures"'):
        MemberStore(database).set(trial.actor, Thing("trial", 1), "nures", Role.COMMITTEE)
    with pytest.raises(InputError, match='There is no user called "nures"'):
        UserStore(database).set_enabled(trial.actor, "nures", False)
    assert ServerLog(database).table().equals(log)


def test_a_mistyped_folder_is_not_backed_up_as_an_empty_store(command, tmp_path):
    code, _, error = command("backup", tmp_path / "backup", "--data", tmp_path / "mistyped")
    assert code != 0
    assert "--data: there is no database in" in error
    assert not list(tmp_path.iterdir())


def test_a_mistyped_trial_is_answered_with_the_names(trial, on_the_store, tmp_path):
    _, _, error = on_the_store("export", "C", tmp_path / "trial.json")
    assert 'There is no trial called "C". The trials are: B, A.' in error


def test_a_user_is_not_replaced_by_adding_their_name_again(database, trial):
    with pytest.raises(InputError, match='there is already a user called "NURSE"'):
        UserStore(database).add(trial.actor, "NURSE", "administrator", "a made-up password")
