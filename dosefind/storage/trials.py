"""Trials as an append-only log of events in SQLite."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from dosefind.conduct.record import Event
from dosefind.errors import InputError

# The schema's version is the number of migrations applied. Never change one that is released.
_MIGRATIONS = (
    (
        "CREATE TABLE trials (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE)",
        """CREATE TABLE events (
            trial INTEGER NOT NULL REFERENCES trials, number INTEGER NOT NULL, at TEXT NOT NULL,
            kind TEXT NOT NULL, payload TEXT NOT NULL, PRIMARY KEY (trial, number))""",
        *(
            f"""CREATE TRIGGER no_{change.lower()} BEFORE {change} ON events
                BEGIN SELECT RAISE(ABORT, 'events are append-only'); END"""
            for change in ("UPDATE", "DELETE")
        ),
    ),
)


class TrialStore:
    def __init__(self, data_folder: Path) -> None:
        data_folder.mkdir(parents=True, exist_ok=True)
        self._path = data_folder / "dosefind.sqlite3"
        with self._transaction() as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > len(_MIGRATIONS):
                raise InputError(f"The database is from a newer release (schema {version}).")
            for number, statements in enumerate(_MIGRATIONS[version:], version + 1):
                for statement in (*statements, f"PRAGMA user_version = {number}"):
                    database.execute(statement)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on the disk before it returns."""
        try:
            with closing(sqlite3.connect(self._path, isolation_level=None)) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("BEGIN IMMEDIATE")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise InputError(f"The database failed, and nothing was saved: {error}.") from None

    def names(self) -> dict[int, str]:
        with self._transaction() as database:
            return dict(database.execute("SELECT id, name FROM trials ORDER BY id DESC"))

    def create(self, name: str, *events: tuple[str, dict[str, Any]]) -> int:
        with self._transaction() as database:
            if database.execute("SELECT 1 FROM trials WHERE name = ?", (name,)).fetchone():
                raise InputError(f'Trial name: there is already a trial called "{name}".')
            trial = database.execute("INSERT INTO trials (name) VALUES (?)", (name,)).lastrowid
            assert trial is not None
            for number, (kind, payload) in enumerate(events, 1):
                _insert(database, trial, number, kind, payload)
            return trial

    def append(self, trial: int, kind: str, payload: dict[str, Any], *, after: int) -> None:
        """Add an event, unless the trial has changed since its event number `after`."""
        with self._transaction() as database:
            query = "SELECT max(number) FROM events WHERE trial = ?"
            if database.execute(query, (trial,)).fetchone() != (after,):
                raise InputError("The trial has just changed, so this was not saved. Check it.")
            _insert(database, trial, after + 1, kind, payload)

    def events(self, trial: int) -> list[Event]:
        with self._transaction() as database:
            query = "SELECT at, kind, payload FROM events WHERE trial = ? ORDER BY number"
            rows = database.execute(query, (trial,))
            return [Event(at, kind, json.loads(payload)) for at, kind, payload in rows]


def _insert(database: sqlite3.Connection, trial: int, number: int, kind: str, payload: Any) -> None:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    row = (trial, number, now, kind, json.dumps(payload))
    database.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?)", row)
