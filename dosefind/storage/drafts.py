"""Drafts: a design in the making, with the interview, scenarios and studies that go with it.

A draft is a set of named JSON values. It has no audit trail, but keeps its last few versions. A
trial's scenarios and studies are kept in the same way, in a draft that is never listed.
"""

import json
import secrets
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from dosefind.errors import InputError
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Database, rows_at_once
from dosefind.storage.members import EDITOR, Thing, acting_in, members_of, put_member, require_in
from dosefind.validated import Model, Name

MOST_DRAFTS = 2000
MOST_VERSIONS = 20
MOST_CHARACTERS_IN_AN_ITEM = 20_000_000
CHANGED_ELSEWHERE = "This draft has been changed in another window. Reload the page to go on."


class _Named(Model):
    name: Name


class Draft(NamedTuple):
    id: int
    name: str
    changed_at: str
    changed_by: str
    is_deleted: bool
    revision: str
    """New with every save, so that a page can tell that what it holds is out of date."""


class Version(NamedTuple):
    id: int
    at: str
    who: str
    before: str
    """The change that this version came before, in words."""


class DraftStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    @contextmanager
    def _editing(self, draft: int, actor: Actor) -> Iterator[sqlite3.Connection]:
        with self.database.writing() as connection:
            _check_may_edit(connection, draft, actor)
            yield connection

    def all(self) -> dict[int, Draft]:
        """The most recently changed first, deleted ones too."""
        with self.database.reading() as connection:
            source = "drafts WHERE trial IS NULL ORDER BY changed_at DESC, id DESC"
            rows = rows_at_once(connection, Draft._fields, source)
            return {row[0]: Draft._make(row) for row in rows}

    def of_trial(self, trial: int) -> int | None:
        with self.database.reading() as connection:
            row = connection.execute("SELECT id FROM drafts WHERE trial = ?", (trial,)).fetchone()
            return row[0] if row else None

    def load(self, draft: int) -> tuple[dict[str, Any], str]:
        """Its items, and the revision that they belong to."""
        with self.database.reading() as connection:
            items = {key: json.loads(text) for key, text in _texts(connection, draft).items()}
            return items, _revision(connection, draft)

    def item_of_each(self, drafts: Sequence[int], key: str) -> dict[int, Any]:
        with self.database.reading() as connection:
            rows = connection.execute(
                "SELECT draft, value FROM draft_items "
                f"WHERE key = ? AND draft IN ({', '.join('?' * len(drafts))})",
                (key, *drafts),
            )
            return {draft: json.loads(text) for draft, text in rows}

    def create(
        self, name: str, actor: Actor, items: Mapping[str, Any], *, trial: int | None = None
    ) -> tuple[int, str]:
        """A name that is taken gets a number. Returns the draft and its revision."""
        with self.database.writing() as connection:
            taken = _names(connection, actor)
            if len(taken) >= MOST_DRAFTS:
                raise InputError(f"You have {MOST_DRAFTS} drafts, the most. Delete some first.")
            free, number = _Named.parse({"name": name}).name, 1
            while trial is None and free.casefold() in taken:
                number += 1
                free = f"{name[:50].strip()} {number}"
            draft = connection.execute(
                "INSERT INTO drafts (name, trial) VALUES (?, ?)", (free, trial)
            ).lastrowid
            assert draft is not None
            if trial is None and not actor.is_owner:
                put_member(connection, actor.name, Thing("draft", draft), actor.name, EDITOR)
            _check_may_edit(connection, draft, actor)
            return draft, _write(connection, draft, actor, items)

    def save(self, draft: int, actor: Actor, items: Mapping[str, Any], *, after: str | None) -> str:
        """Writes these items, unless the draft has changed since the revision `after`."""
        with self._editing(draft, actor) as connection:
            if after not in (None, _revision(connection, draft)):
                raise InputError(CHANGED_ELSEWHERE)
            return _write(connection, draft, actor, items)

    def rename(self, draft: int, actor: Actor, name: str) -> None:
        name = _Named.parse({"name": name}).name
        with self._editing(draft, actor) as connection:
            if _names(connection, actor).get(name.casefold(), draft) != draft:
                raise InputError(f'Name: there is already a draft called "{name}".')
            connection.execute("UPDATE drafts SET name = ? WHERE id = ?", (name, draft))

    def set_deleted(self, draft: int, actor: Actor, is_deleted: bool) -> None:
        """A deleted draft is only put out of the way, and can be brought back."""
        with self._editing(draft, actor) as connection:
            connection.execute("UPDATE drafts SET is_deleted = ? WHERE id = ?", (is_deleted, draft))

    def keep_version(self, draft: int, actor: Actor, before: str) -> int:
        with self._editing(draft, actor) as connection:
            return _keep_version(connection, draft, actor, before)

    def versions(self, draft: int) -> list[Version]:
        with self.database.reading() as connection:
            query = (
                "SELECT id, at, who, before FROM draft_versions WHERE draft = ? ORDER BY id DESC"
            )
            return list(map(Version._make, connection.execute(query, (draft,))))

    def go_back(self, draft: int, actor: Actor, version: int) -> None:
        """What this replaces becomes a version too, so going back loses nothing."""
        with self._editing(draft, actor) as connection:
            row = connection.execute(
                "SELECT items FROM draft_versions WHERE draft = ? AND id = ?", (draft, version)
            ).fetchone()
            if row is None:
                raise InputError(f"That version is gone: a draft keeps its last {MOST_VERSIONS}.")
            items = {key: json.loads(text) for key, text in json.loads(row[0]).items()}
            _replace(connection, draft, actor, items, "Went back to an earlier version")

    def replace(self, draft: int, actor: Actor, items: Mapping[str, Any], change: str) -> int:
        """Gives the draft these items alone. Returns the version that keeps what it had."""
        with self._editing(draft, actor) as connection:
            return _replace(connection, draft, actor, items, change)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _check_may_edit(connection: sqlite3.Connection, draft: int, actor: Actor) -> None:
    row = connection.execute("SELECT trial FROM drafts WHERE id = ?", (draft,)).fetchone()
    if row and row[0] is not None:
        require_in(connection, Thing("trial", row[0]), actor, Role.DATA_ENTRY)
        return
    thing = Thing("draft", draft)
    if not acting_in(thing, members_of(connection, thing), actor).may(EDITOR):
        raise InputError("You can only read this draft. To work on it, duplicate it.")


def _names(connection: sqlite3.Connection, actor: Actor) -> dict[str, int]:
    """Of this user's drafts alone: another's names are not theirs to learn."""
    source = (
        "drafts WHERE trial IS NULL AND NOT is_deleted "
        "AND (? OR id IN (SELECT id FROM members WHERE kind = 'draft' AND user = ?))"
    )
    rows = rows_at_once(connection, ("name", "id"), source, actor.is_owner, actor.name)
    return {name.casefold(): draft for name, draft in rows}


def _revision(connection: sqlite3.Connection, draft: int) -> str:
    row = connection.execute("SELECT revision FROM drafts WHERE id = ?", (draft,)).fetchone()
    if row is None:
        raise InputError("That draft is not in the database.")
    return str(row[0])


def _texts(connection: sqlite3.Connection, draft: int) -> dict[str, str]:
    return dict(connection.execute("SELECT key, value FROM draft_items WHERE draft = ?", (draft,)))


def _write(
    connection: sqlite3.Connection, draft: int, actor: Actor, items: Mapping[str, Any]
) -> str:
    for key, value in items.items():
        if len(text := json.dumps(value)) > MOST_CHARACTERS_IN_AN_ITEM:
            raise InputError(
                f"Too large to keep with the draft: {key} "
                f"(over {MOST_CHARACTERS_IN_AN_ITEM // 10**6} MB)."
            )
        connection.execute("REPLACE INTO draft_items VALUES (?, ?, ?)", (draft, key, text))
    revision = secrets.token_hex(8)
    connection.execute(
        "UPDATE drafts SET changed_at = ?, changed_by = ?, revision = ? WHERE id = ?",
        (_now(), actor.name, revision, draft),
    )
    return revision


def _keep_version(connection: sqlite3.Connection, draft: int, actor: Actor, before: str) -> int:
    version = connection.execute(
        "INSERT INTO draft_versions (draft, at, who, before, items) VALUES (?, ?, ?, ?, ?)",
        (draft, _now(), actor.name, before, json.dumps(_texts(connection, draft))),
    ).lastrowid
    connection.execute(
        "DELETE FROM draft_versions WHERE id IN "
        "(SELECT id FROM draft_versions WHERE draft = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
        (draft, MOST_VERSIONS),
    )
    assert version is not None
    return version


def _replace(
    connection: sqlite3.Connection, draft: int, actor: Actor, items: Mapping[str, Any], change: str
) -> int:
    version = _keep_version(connection, draft, actor, change)
    connection.execute("DELETE FROM draft_items WHERE draft = ?", (draft,))
    _write(connection, draft, actor, items)
    return version
