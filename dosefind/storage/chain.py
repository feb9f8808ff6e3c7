"""A log whose every entry carries the hash of all that came before it."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

SERVER_LOG = 0
"""The log of users and of the server itself is kept as a trial with this id and no name."""


class Entry(NamedTuple):
    """A row of the log, as it is stored and hashed."""

    number: int
    at: str
    who: str
    kind: str
    payload: str
    hash: str


# One damaged bit can turn text into bytes, which could not be hashed.
ENTRY_COLUMNS = ", ".join(["number", *(f"CAST({name} AS TEXT)" for name in Entry._fields[1:])])


def chained(previous: str, entry: Sequence[Any]) -> str:
    """An entry's hash. Before the first entry comes the trial's name."""
    return hashlib.sha256(json.dumps([previous, *entry[:5]]).encode()).hexdigest()


def first_fault(name: str, entries: Iterable[Entry], head: str, sound: int = 0) -> str | None:
    """The first `sound` entries have been checked before."""
    previous, number = name, 0
    for number, entry in enumerate(entries, 1):
        if entry.number != number:
            return f"entry {number} is missing"
        if number > sound and entry.hash != chained(previous, entry):
            return f"entry {number} has been altered"
        previous = entry.hash
    return None if previous == head else f"what came after entry {number} is missing"


def entries_of(
    connection: sqlite3.Connection, trial: int, skipped: int = 0, most: int = -1
) -> list[Entry]:
    query = f"SELECT {ENTRY_COLUMNS} FROM events WHERE trial = ? ORDER BY number LIMIT ? OFFSET ?"
    return list(map(Entry._make, connection.execute(query, (trial, most, skipped))))


def insert(connection: sqlite3.Connection, trial: int, entry: Entry) -> None:
    connection.execute(
        "INSERT INTO events (trial, number, at, who, kind, payload, hash) VALUES (?, ?, ?, ?, ?, "
        "?, ?)",
        (trial, *entry),
    )
    connection.execute("UPDATE trials SET head = ? WHERE id = ?", (entry.hash, trial))


def append(connection: sqlite3.Connection, trial: int, who: str, kind: str, payload: Any) -> None:
    (head,) = connection.execute("SELECT head FROM trials WHERE id = ?", (trial,)).fetchone()
    (last,) = connection.execute(
        "SELECT max(number) FROM events WHERE trial = ?", (trial,)
    ).fetchone()
    now = datetime.now(UTC).isoformat(timespec="seconds")
    row = ((last or 0) + 1, now, who, kind, json.dumps(payload, allow_nan=False))
    insert(connection, trial, Entry(*row, chained(head, row)))
