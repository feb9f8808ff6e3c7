import json
import random
import sqlite3
import time
from contextlib import closing, contextmanager, suppress
from multiprocessing import Pipe

import pytest

from dosefind.errors import InputError
from dosefind.record import amendments
from dosefind.record.roles import Role
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.storage.backup import back_up
from dosefind.storage.checking import faults_in
from dosefind.storage.database import Database
from dosefind.storage.drafts import DraftStore
from dosefind.storage.members import MemberStore, Thing
from dosefind.storage.restoring import restore, restore_trial
from dosefind.storage.server_log import ServerLog
from dosefind.storage.trial_file import read_trial, write_trial
from dosefind.storage.trials import TrialStore
from dosefind.storage.users import UserStore
from tests.samples import SAMPLES

WRITER = """
import itertools, resource, time
from dosefind.record.trial_record import Change
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Database
from dosefind.storage.trials import TrialStore
if disk:
    resource.setrlimit(resource.RLIMIT_FSIZE, (disk, disk))
try:
    store = TrialStore(Database(path))
    for number in itertools.count():
        note = f"{name}.{number}"
        change = Change("note", {"note": note, "filler": "x" * filler}, Role.VIEWER)
        began = time.monotonic()
        try:
            store.append(1, Actor("writer", Role.VIEWER, True), change, after=store.heads()[1][1])
        except ValueError:
            if goes_on_if_refused:
                continue
            raise
        pipe.send(note)
        if takes_turns:
            time.sleep(time.monotonic() - began)
except Exception as error:
    pipe.send(error.args)
"""


def sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


@pytest.fixture
def writer(forked):
    """A process that saves notes until SIGKILL, and the pipe by which it acknowledges each.

    SQLite's lock has no queue, so another writer gets it only if this one `takes_turns`.
    """

    @contextmanager
    def writing(database, name, **options):
        ours, its = Pipe(duplex=False)
        usual = {"disk": None, "filler": 9000, "goes_on_if_refused": False, "takes_turns": False}
        with forked(WRITER, path=database.path, name=name, pipe=its, **usual | options):
            its.close()
            yield ours

    return writing


def rest_of(pipe):
    sent = []
    with suppress(EOFError):
        while True:
            sent.append(pipe.recv())
    return sent


@pytest.fixture
def trial(stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNN 2NNT"))
    trial.decide(action="treat", dose=1, reason="Caution")
    return trial


def test_a_commit_waits_for_the_disk(database, forked):
    """In a process of its own, as the tests' own does not wait. SQLite's number for EXTRA is 3."""
    ours, its = Pipe(duplex=False)
    asking = """
from dosefind.storage.database import Database
with Database(path).writing() as connection:
    pipe.send(connection.execute("PRAGMA synchronous").fetchone())
"""
    with forked(asking, path=database.path, pipe=its):
        its.close()
        assert ours.recv() == (3,)


def test_no_acknowledged_entry_is_lost_or_doubled_over_repeated_kills(writer, database, trial):
    rng, acknowledged = random.Random(1), []
    for round in range(8):
        with writer(database, round) as pipe:
            acknowledged.append(pipe.recv())
            time.sleep(rng.uniform(0, 0.1))
        acknowledged += rest_of(pipe)
    notes = [event.payload["note"] for event in trial.store.load(1).events[3:]]
    assert (
        len(set(notes)) == len(notes) <= len(acknowledged) + 8
    )  # one a round, saved but not yet acknowledged
    assert [note for note in notes if note in acknowledged] == acknowledged
    assert faults_in(database) == []


def test_a_full_disk_is_reported_with_nothing_half_saved(writer, database, trial):
    with writer(database, 0, disk=200_000) as pipe:
        *acknowledged, error = rest_of(pipe)
    assert "Nothing was saved, as the database could not be written" in str(error)
    assert [event.payload["note"] for event in trial.store.load(1).events[3:]] == acknowledged != []
    assert faults_in(database) == []


def test_a_read_only_disk_is_reported_and_can_still_be_read(database, trial, monkeypatch):
    # File modes do not bind root, so SQLite is told that the file is read-only.
    monkeypatch.setattr(
        database,
        "connect",
        lambda: sqlite3.connect(
            f"{database.path.as_uri()}?mode=ro", uri=True, isolation_level=None
        ),
    )
    with pytest.raises(InputError, match=r"Nothing was saved.*readonly"):
        trial.correct(0, dlt=True)
    assert len(trial.record.events) == 3


def test_stale_writes_and_deletions_are_refused(database, trial):
    with pytest.raises(InputError, match="just changed"):
        trial.store.append(
            1, trial.actor, Change("note", {}, Role.VIEWER), after=trial.record.events[0].hash
        )
    for statement in ("DELETE FROM events", "UPDATE events SET who = ''"):
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            sql(database.path, statement)


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        (
            "UPDATE events SET payload = replace(payload, 'true', 'false') WHERE number = 2",
            "entry 2 has been altered",
        ),
        ("UPDATE events SET who = 'another' WHERE number = 3", "entry 3 has been altered"),
        (
            "UPDATE events SET at = '2020-01-01T00:00:00+00:00' WHERE number = 1",
            "entry 1 has been altered",
        ),
        ("DELETE FROM events WHERE number = 2", "entry 2 is missing"),
        ("DELETE FROM events WHERE number = 3", "after entry 2 is missing"),
        ("DELETE FROM trials WHERE id = 1", "a trial that is missing"),
    ],
)
def test_an_altered_audit_trail_is_detected(database, trial, command, statement, fault):
    assert command("verify", "--data", database.path.parent)[0] == 0
    sql(database.path, f"DROP TRIGGER no_update; DROP TRIGGER no_delete; {statement}")
    code, printed, _ = command("verify", "--data", database.path.parent)
    assert (code, fault in printed) == (1, True)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE events SET who = 'another' WHERE number = 17",
        "UPDATE events SET payload = '{}' WHERE number = 40",
        "DELETE FROM events WHERE number = 16",
        "DELETE FROM events WHERE number = 40",
        "UPDATE trials SET name = 'Another' WHERE id = 1",
    ],
)
def test_a_long_trial_is_checked_in_parts_as_it_is_whole(database, stored, i3, statement):
    trial = stored(i3())
    notes = [Change("note", {"note": str(number)}, Role.VIEWER) for number in range(39)]
    trial.store.append(1, trial.actor, *notes, after=trial.store.load(1).head)
    assert trial.store.is_sound(1)
    sql(database.path, f"DROP TRIGGER no_update; DROP TRIGGER no_delete; {statement}")
    assert not trial.store.is_sound(1)
    assert trial.store.glance_at(1).fault


def test_a_newer_database_is_refused_untouched(database, trial, command, tmp_path):
    command("backup", tmp_path / "backup", "--data", database.path.parent)
    sql(database.path, "PRAGMA user_version = 99")
    before = database.path.read_bytes()
    for arguments in (["verify"], ["serve"], ["restore", tmp_path / "backup"]):
        code, _, error = command(*arguments, "--data", database.path.parent)
        assert (code, "newer release" in error) == (2, True)
    assert command("restore", database.path, "--data", tmp_path / "other")[0] == 2
    assert database.path.read_bytes() == before


def test_a_restored_backup_has_its_trials_and_users_and_is_logged(
    database, trial, command, tmp_path
):
    def content(path):
        store = Database(path)
        return TrialStore(store).load(1), UserStore(store).all(), faults_in(store)

    UserStore(database).add(trial.actor, "admin", "administrator", "a made-up password")
    source, data = content(database.path), database.path.parent
    assert command("backup", tmp_path / "backup", "--data", data)[0] == 0
    assert command("backup", tmp_path / "backup", "--data", data)[0] == 2
    trial.correct(0, dlt=True)
    later = dump(database.path)
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged" / database.path.name).write_bytes(b"damaged" * 1000)
    for folder in (data, tmp_path / "new", tmp_path / "damaged"):
        code, printed, _ = command("restore", tmp_path / "backup", "--data", folder)
        assert (code, "Made up: 1 entry that the backup lacks" in printed) == (0, folder == data)
        assert content(path := folder / database.path.name) == source
        assert ServerLog(Database(path)).table().Action.iloc[-1] == "Store restored"
    assert [dump(kept) for kept in data.glob("before-restore-*")] == [later]


def test_one_trial_is_restored_to_another_server_with_the_members_known_there(
    database, trial, command, tmp_path
):
    other = Database.in_folder(tmp_path / "other")
    for where, name in ((database, "nurse"), (database, "monitor"), (other, "nurse")):
        UserStore(where).add(trial.actor, name, "administrator", "a made-up password")
    here, there = ("--data", database.path.parent), ("--data", other.path.parent)
    for name in ("nurse", "monitor"):
        assert command("user", "member", name, "Made up", "--role", "data entry", *here)[0] == 0
    command("backup", tmp_path / "backup", *here)
    assert command("restore", tmp_path / "backup", "--trial", "Made up", *there)[0] == 0
    assert (TrialStore(other).load(1), faults_in(other)) == (trial.store.load(1), [])
    assert MemberStore(other).all() == {Thing("trial", 1): {"nurse": Role.DATA_ENTRY}}
    command("user", "member", "nurse", "Made up", "--role", "none", *there)
    assert MemberStore(other).all() == {}


def test_a_restored_trial_brings_its_studies_to_a_server_that_has_none_for_it(
    database, trial, stored, i3, tmp_path
):
    second = stored(i3(), "Second")
    DraftStore(database).create("Studies", trial.actor, {"note": "Backed up"}, trial=second.id)
    back_up(database, tmp_path / "backup", "tester")
    there = DraftStore(Database.in_folder(tmp_path / "other"))
    there.create("Unrelated", trial.actor, {"note": "Unrelated"})

    restore_trial(tmp_path / "backup", tmp_path / "other", "Second", "tester")
    both = [1, there.of_trial(1)]
    assert there.item_of_each(both, "note") == {1: "Unrelated", there.of_trial(1): "Backed up"}
    assert there.item_of_each([1], "note") == {1: "Unrelated"}
    there.save(there.of_trial(1), trial.actor, {"note": "Newer"}, after=None)
    restore_trial(tmp_path / "backup", tmp_path / "other", "Second", "tester")
    assert there.load(there.of_trial(1))[0] == {"note": "Newer"}
    assert faults_in(there.database) == []


def test_a_restore_during_saves_loses_none_that_was_acknowledged(writer, database, trial, tmp_path):
    back_up(database, tmp_path / "backup", "tester")
    acknowledged, files = [], [database.path]
    with writer(database, 0, filler=9, goes_on_if_refused=True, takes_turns=True) as pipe:
        for _ in range(5):
            acknowledged.append(pipe.recv())
            files.append(restore(tmp_path / "backup", database.path.parent, "tester").kept)
    acknowledged += rest_of(pipe)
    events = [event for file in files for event in TrialStore(Database(file)).load(1).events]
    assert set(acknowledged) <= {event.payload.get("note") for event in events}
    assert faults_in(database) == []


def test_a_backup_taken_during_writes_is_whole(writer, database, trial, command, tmp_path):
    with writer(database, 0, takes_turns=True) as pipe:
        pipe.recv()
        code = command("backup", tmp_path / "backup", "--data", database.path.parent)[0]
    assert (code, faults_in(Database(tmp_path / "backup"))) == (0, [])
    assert len(TrialStore(Database(tmp_path / "backup")).load(1).entries) > 3


def test_a_whole_trial_moves_to_another_server(database, trial, command, tmp_path):
    file, other = tmp_path / "trial.json", tmp_path / "other"
    assert command("export", "Made up", file, "--data", database.path.parent)[0] == 0
    assert [command("import", file, "--data", other)[0] for _ in range(2)] == [0, 2]
    assert TrialStore(Database.in_folder(other)).load(1) == trial.store.load(1)
    with pytest.raises(InputError, match="entry 3 has been altered"):
        read_trial(file.read_text().replace("Caution", "Whim"))
    with pytest.raises(InputError, match="newer release"):
        read_trial(json.dumps(json.loads(write_trial(trial.store.load(1))) | {"format_version": 3}))


def test_an_export_whose_hashes_check_but_which_is_no_trial_is_refused(stored, i3):
    trial = stored(i3())
    trial.do(lambda _: Change("patient_voided", {"position": 7}, Role.DATA_ENTRY))
    with pytest.raises(InputError, match="its entries do not add up to a trial"):
        read_trial(write_trial(trial.store.load(trial.id)))


def test_a_trial_at_its_limit_of_size_takes_no_more_and_stays_sound(database, trial, monkeypatch):
    before = trial.store.load(trial.id)
    size = sum(len(entry.payload) for entry in before.entries)
    monkeypatch.setattr("dosefind.storage.trials.MAX_TRIAL_BYTES", size)
    with pytest.raises(InputError, match="Not saved: a trial holds at most"):
        trial.void(0)
    assert (trial.store.load(trial.id), faults_in(database)) == (before, [])


def test_users_text_stays_text_in_sql(stored, i3):
    trial = stored(i3(), "x'); DROP TABLE events; --")
    assert trial.store.find("x'); DROP TABLE events; --") == trial.id
    with pytest.raises(InputError, match="name"):
        trial.store.create(" ", trial.actor, [amendments.creation(i3())])


def test_a_version_1_database_opens(tmp_path):
    """Made up: 1NNN 2TTT 1N, the last closed; patient 4 corrected to N; then dose 2 reopened."""
    sql(tmp_path / "old", (SAMPLES / "database_1.sql").read_text())
    database = Database(tmp_path / "old")
    events = TrialStore(database).load(1).events
    held, reopened = TrialRecord(events[:-1]).recommendation, TrialRecord(events).recommendation
    assert (held.next_dose, held.excluded_doses) == (1, (2, 3))
    assert (reopened.next_dose, reopened.excluded_doses, faults_in(database)) == (2, (), [])


def test_a_version_2_database_and_a_version_1_trial_file_open(tmp_path):
    """Made up, with an event of every kind. The file is the database's trial."""
    sql(tmp_path / "old", (SAMPLES / "database_2.sql").read_text())
    database, trial = (
        Database(tmp_path / "old"),
        read_trial((SAMPLES / "trial_1.json").read_bytes()),
    )
    assert (TrialStore(database).load(1), faults_in(database)) == (trial, [])
    assert UserStore(database).verified("admin", "a made-up password").role == "administrator"
    record = TrialRecord(trial.events)
    assert (len(record.patients), record.design.sample_size, record.recommendation.next_dose) == (
        7,
        24,
        2,
    )


def test_a_version_3_database_and_a_version_2_trial_file_open(tmp_path):
    """Made up: grades confirmed, a cap, a patient above it, a void entry and a new lowest dose."""
    sql(tmp_path / "old", (SAMPLES / "database_3.sql").read_text())
    database, trial = (
        Database(tmp_path / "old"),
        read_trial((SAMPLES / "trial_2.json").read_bytes()),
    )
    assert (TrialStore(database).load(1), faults_in(database)) == (trial, [])
    record = TrialRecord(trial.events)
    assert (len(record.patients), record.cap, record.flagged) == (7, 3, ["7"])
    assert record.recommendation.reason.startswith("De-escalate to 20 mg: the committee has capped")
