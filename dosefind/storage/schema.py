"""The database's tables, as the migrations that made them."""

import hashlib
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from dosefind.storage.chain import SERVER_LOG, append, chained, entries_of


def _forbid(connection: sqlite3.Connection, change: str) -> None:
    connection.execute(
        f"CREATE TRIGGER no_{change.lower()} BEFORE {change} ON events "
        "BEGIN SELECT RAISE(ABORT, 'events are append-only'); END"
    )


@contextmanager
def lifting_the_ban_on_deleting(connection: sqlite3.Connection) -> Iterator[None]:
    """For a restore, within its transaction. It also puts back a ban that someone had dropped."""
    for change in ("update", "delete"):
        connection.execute(f"DROP TRIGGER IF EXISTS no_{change}")
    yield
    _forbid(connection, "UPDATE")
    _forbid(connection, "DELETE")


def _add_trials(connection: sqlite3.Connection) -> None:
    connection.execute(
        "CREATE TABLE trials (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE)"
    )
    connection.execute(
        "CREATE TABLE events (trial INTEGER NOT NULL REFERENCES trials, number INTEGER NOT NULL, "
        "at TEXT NOT NULL, kind TEXT NOT NULL, payload TEXT NOT NULL, PRIMARY KEY (trial, number))"
    )
    _forbid(connection, "UPDATE")
    _forbid(connection, "DELETE")


def _add_users_and_hashes(connection: sqlite3.Connection) -> None:
    for statement in (
        "CREATE TABLE users (name TEXT PRIMARY KEY COLLATE NOCASE, role TEXT NOT NULL, "
        "password_hash TEXT NOT NULL, enabled INTEGER NOT NULL, epoch INTEGER NOT NULL)",
        "ALTER TABLE trials ADD COLUMN head TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE events ADD COLUMN who TEXT NOT NULL DEFAULT 'not recorded'",
        "ALTER TABLE events ADD COLUMN hash TEXT NOT NULL DEFAULT ''",
        "DROP TRIGGER no_update",
        f"INSERT INTO trials (id, name) VALUES ({SERVER_LOG}, '')",
    ):
        connection.execute(statement)
    for trial, head in connection.execute("SELECT id, name FROM trials").fetchall():
        for entry in entries_of(connection, trial):
            head = chained(head, entry)
            connection.execute(
                "UPDATE events SET hash = ? WHERE trial = ? AND number = ?",
                (head, trial, entry.number),
            )
        connection.execute("UPDATE trials SET head = ? WHERE id = ?", (head, trial))
    _forbid(connection, "UPDATE")


def _allow_voids_and_limits(connection: sqlite3.Connection) -> None:
    """No table changes. An older release must refuse the file, as it would ignore a dose cap."""


def _add_drafts(connection: sqlite3.Connection) -> None:
    for statement in (
        "CREATE TABLE drafts (id INTEGER PRIMARY KEY, name TEXT NOT NULL, "
        "trial INTEGER UNIQUE REFERENCES trials, is_deleted INTEGER NOT NULL DEFAULT 0, "
        "changed_at TEXT, changed_by TEXT, revision TEXT)",
        "CREATE TABLE draft_items (draft INTEGER NOT NULL REFERENCES drafts, key TEXT NOT NULL, "
        "value TEXT NOT NULL, PRIMARY KEY (draft, key))",
        "CREATE TABLE draft_versions (id INTEGER PRIMARY KEY, "
        "draft INTEGER NOT NULL REFERENCES drafts, at TEXT NOT NULL, who TEXT NOT NULL, "
        "before TEXT NOT NULL, items TEXT NOT NULL)",
    ):
        connection.execute(statement)


def _add_members_and_ties(connection: sqlite3.Connection) -> None:
    """Each user keeps what they could do in each trial, and the log is told how all now stands."""
    for statement in (
        "ALTER TABLE users ADD COLUMN must_change INTEGER NOT NULL DEFAULT 0",
        "CREATE TABLE members (kind TEXT NOT NULL, id INTEGER NOT NULL, user TEXT NOT NULL, "
        "role TEXT NOT NULL, PRIMARY KEY (kind, id, user))",
        "CREATE INDEX ties ON events (json_extract(payload, '$.tied'), number) "
        f"WHERE trial = {SERVER_LOG}",
        f"CREATE INDEX kinds ON events (kind, number) WHERE trial = {SERVER_LOG}",
        "CREATE INDEX times ON events (trial, at)",
        "INSERT INTO members SELECT 'draft', drafts.id, users.name, 'committee' FROM drafts, users "
        "WHERE drafts.trial IS NULL",
    ):
        connection.execute(statement)

    def note(kind: str, payload: dict[str, object]) -> None:
        append(connection, SERVER_LOG, "upgrade", kind, payload)

    users = connection.execute("SELECT name, role, enabled, password_hash FROM users").fetchall()
    for name, role, enabled, password_hash in users:
        password = hashlib.sha256(password_hash.encode()).hexdigest()
        account = {"role": role, "enabled": bool(enabled), "password": password}
        note("user_kept", {"subject": name, "to": role, "account": account})
    trials = connection.execute(
        "SELECT id, name, (SELECT count(*) FROM events WHERE trial = id), head FROM trials "
        f"WHERE id != {SERVER_LOG}"
    ).fetchall()
    for trial, *tie in trials:
        note("trial_kept", {"trial": trial, "tied": trial, "tie": tie})
        for name, role, _, _ in users:
            here = "committee" if role == "administrator" else role
            connection.execute("INSERT INTO members VALUES ('trial', ?, ?, ?)", (trial, name, here))
            note("member_set", {"trial": trial, "member": name, "to": here})


# The schema's version is the number of migrations applied. Never change one that is released.
MIGRATIONS: tuple[Callable[[sqlite3.Connection], None], ...] = (
    _add_trials,
    _add_users_and_hashes,
    _allow_voids_and_limits,
    _add_drafts,
    _add_members_and_ties,
)


def has_every_table(connection: sqlite3.Connection) -> bool:
    """And every index, each defined as the migrations define it."""
    with closing(sqlite3.connect(":memory:")) as fresh:
        for migrate in MIGRATIONS:
            migrate(fresh)
        return _definitions(fresh) <= _definitions(connection)


def _definitions(connection: sqlite3.Connection) -> set[bytes]:
    query = "SELECT CAST(sql AS BLOB) FROM sqlite_schema WHERE type != 'trigger' AND sql NOT NULL"
    return {b"".join(sql.split()) for (sql,) in connection.execute(query)}
