"""The server's log: who logged in and took what, and what each trial and account should now be.

Every write to a trial, an account or a trial's members is noted here in the same transaction, so
that a change made behind the program's back disagrees with the log.
"""

import hashlib
import json
import logging
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd

from dosefind.errors import InputError
from dosefind.record.audit import moment
from dosefind.storage.chain import ENTRY_COLUMNS, SERVER_LOG, Entry, append, entries_of
from dosefind.storage.database import Database
from dosefind.wording import capitalised

LOG_COLUMNS = ["Entry", "When (UTC)", "Who", "Action", "Subject", "From", "To", "Hash"]
ROUTINE = "trial_changed"


class Tie(NamedTuple):
    """What the log last said of a trial."""

    name: str
    entries: int
    head: str


@dataclass
class Expected:
    """What the whole log adds up to."""

    trials: dict[int, Tie] = field(default_factory=dict)
    accounts: dict[str, dict[str, Any]] = field(default_factory=dict)
    members: dict[tuple[int, str], str | None] = field(default_factory=dict)
    """None for one who was removed."""


def fingerprint(password_hash: str) -> str:
    """Shows that a password was replaced, and is no help in guessing it."""
    return hashlib.sha256(password_hash.encode()).hexdigest()


def note(connection: sqlite3.Connection, who: str, kind: str, payload: dict[str, Any]) -> None:
    append(connection, SERVER_LOG, who, kind, payload)


def tie_trial(connection: sqlite3.Connection, who: str, trial: int, kind: str = ROUTINE) -> None:
    tie = connection.execute(
        "SELECT name, (SELECT count(*) FROM events WHERE trial = id), head FROM trials "
        "WHERE id = ?",
        (trial,),
    ).fetchone()
    note(connection, who, kind, {"trial": trial, "tied": trial, "tie": tie})


def last_tie(connection: sqlite3.Connection, trial: int) -> Tie | None:
    row = connection.execute(
        f"SELECT {ENTRY_COLUMNS} FROM events WHERE trial = {SERVER_LOG} "
        "AND json_extract(payload, '$.tied') = ? ORDER BY number DESC LIMIT 1",
        (trial,),
    ).fetchone()
    return expected_by([Entry(*row)]).trials.get(trial) if row else None


def highest_trial_number(connection: sqlite3.Connection) -> int:
    """Ever used. A number is never given again: that would hide a deletion, and mislead a link."""
    (number,) = connection.execute(
        "SELECT max((SELECT max(id) FROM trials), coalesce((SELECT "
        f"max(json_extract(payload, '$.tied')) FROM events WHERE trial = {SERVER_LOG}), 0))"
    ).fetchone()
    return int(number)


def fault_against(tie: Tie | None, name: str, entries: int, head: str) -> str | None:
    if tie is None:
        return "the server's log has no record of it"
    if tie.entries > entries:
        return f"it should have {tie.entries} entries, and has {entries}"
    return None if tie == (name, entries, head) else "it is not as the server's log last had it"


def expected_by(entries: list[Entry]) -> Expected:
    expected = Expected()
    for entry in entries:
        try:
            payload = json.loads(entry.payload)
            if "tie" in payload:
                expected.trials[payload["tied"]] = Tie(*payload["tie"])
            if "account" in payload:
                expected.accounts.setdefault(payload["subject"], {}).update(payload["account"])
            if "member" in payload:
                expected.members[payload["trial"], payload["member"]] = payload["to"]
        except (ValueError, TypeError, KeyError):
            continue  # an altered entry, which the chain of hashes reports
    return expected


class ServerLog:
    def __init__(self, database: Database) -> None:
        self.database = database

    def record(self, who: str, kind: str, subject: str = "", **more: Any) -> None:
        """A store that cannot be written still gives its reports, and says what it left out."""
        try:
            with self.database.writing() as connection:
                note(connection, who, kind, {"subject": subject} | more)
        except InputError as error:
            logging.getLogger("dosefind").error("Not logged: %s by %s. %s", kind, who, error)

    def last(self, *kinds: str) -> tuple[str, datetime] | None:
        """The kind and the time of the latest entry of these kinds."""
        with self.database.reading() as connection:
            row = connection.execute(
                f"SELECT kind, at FROM events WHERE trial = {SERVER_LOG} "
                f"AND kind IN ({', '.join('?' * len(kinds))}) ORDER BY number DESC LIMIT 1",
                kinds,
            ).fetchone()
        return (row[0], datetime.fromisoformat(row[1])) if row else None

    def table(self, name_of: Callable[[int], str | None] = lambda trial: None) -> pd.DataFrame:
        """A trial is given by its number, unless `name_of` may name it to this reader."""
        with self.database.reading() as connection:
            entries = entries_of(connection, SERVER_LOG)
        rows = []
        for entry in entries:
            try:
                payload = json.loads(entry.payload)
            except ValueError:
                payload = {"subject": "This entry is damaged"}
            subjects = [payload.get("member") or payload.get("subject")]
            if trial := payload.get("trial"):
                subjects.append(name_of(trial) or f"trial {trial}")
            to = payload["tie"][2] if "tie" in payload else payload.get("to")
            action = capitalised(entry.kind.replace("_", " "))
            subject = ", ".join(filter(None, subjects))
            lead = [entry.number, moment(entry.at), entry.who, action, subject]
            rows.append([*lead, payload.get("from") or "", to or "", entry.hash])
        return pd.DataFrame(rows, columns=LOG_COLUMNS)
