import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from dosefind.conduct.record import TrialRecord, creation
from dosefind.errors import InputError
from dosefind.storage.trials import TrialStore

WRITER = """
import sys, pathlib
from dosefind.storage.trials import TrialStore
store = TrialStore(pathlib.Path(sys.argv[1]))
trial = store.create("T", ("created", {}))
for number in range(1, 10_000):
    store.append(trial, "note", {"number": number}, after=number)
    print(number, flush=True)
"""


def sql(folder, script):
    with closing(sqlite3.connect(folder / "dosefind.sqlite3")) as database:
        database.executescript(script)


def test_no_acknowledged_entry_is_lost_to_a_kill(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", WRITER, tmp_path], stdout=subprocess.PIPE
    ) as writer:
        acknowledged = [int(writer.stdout.readline()) for _ in range(20)]
        writer.kill()
        acknowledged += map(int, writer.stdout)
    stored = [event.payload["number"] for event in TrialStore(tmp_path).events(1)[1:]]
    assert stored[: len(acknowledged)] == acknowledged


def test_stale_writes_deletions_and_newer_databases_are_refused(tmp_path, i3):
    store = TrialStore(tmp_path)
    trial = store.create("T", creation(i3()))
    with pytest.raises(InputError, match="just changed"):
        store.append(trial, "note", {}, after=0)
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(tmp_path, "DELETE FROM events")
    sql(tmp_path, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer release"):
        TrialStore(tmp_path)


def test_a_version_1_database_opens(tmp_path):
    """Made up: 1NNN 2TTT 1N, the last closed; patient 4 corrected to N; then dose 2 reopened."""
    sql(tmp_path, (Path(__file__).parent / "version_1.sql").read_text())
    events = TrialStore(tmp_path).events(1)
    held, reopened = TrialRecord(events[:-1]).recommendation, TrialRecord(events).recommendation
    assert (held.next_dose, held.excluded_doses) == (1, (2, 3))
    assert (reopened.next_dose, reopened.excluded_doses) == (2, ())
