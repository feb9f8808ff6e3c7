"""Who belongs to each trial and draft, and in what role. Nobody else can see it."""

import sqlite3
from typing import Any, NamedTuple

from dosefind.errors import InputError
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Database, rows_at_once
from dosefind.storage.server_log import note

EDITOR = Role.COMMITTEE
"""Of a draft. Its other members are viewers."""


class Thing(NamedTuple):
    kind: str
    """trial or draft."""
    id: int


def role_in(thing: Thing, members: dict[str, Role], actor: Actor) -> Role | None:
    """What was made with logins off has no members, and is the administrators' to hand over."""
    if actor.is_owner:
        return Role.COMMITTEE
    if not members and actor.role is Role.ADMINISTRATOR:
        return Role.ADMINISTRATOR if thing.kind == "trial" else EDITOR
    return members.get(actor.name)


def acting_in(thing: Thing, members: dict[str, Role], actor: Actor) -> Actor:
    """The user, with the role that they have here in place of their account's."""
    if not (role := role_in(thing, members, actor)):
        raise InputError(f"That {thing.kind} is not on this server, or you are not a member of it.")
    return actor._replace(role=role)


def _role(text: str) -> Role:
    """One that was written behind the program's back must not stop the server, or a restore."""
    return Role(text) if text in list(Role) else Role.VIEWER


def members_of(connection: sqlite3.Connection, thing: Thing) -> dict[str, Role]:
    rows = connection.execute("SELECT user, role FROM members WHERE kind = ? AND id = ?", thing)
    return {user: _role(role) for user, role in rows}


def require_in(connection: sqlite3.Connection, thing: Thing, actor: Actor, needed: Role) -> None:
    acting_in(thing, members_of(connection, thing), actor).require(needed)


def put_member(
    connection: sqlite3.Connection, who: str, thing: Thing, user: str, role: Role | None
) -> None:
    was = members_of(connection, thing).get(user)
    connection.execute("DELETE FROM members WHERE kind = ? AND id = ? AND user = ?", (*thing, user))
    if role:
        connection.execute("INSERT INTO members VALUES (?, ?, ?, ?)", (*thing, user, role.value))
    if thing.kind == "trial":
        change = {"trial": thing.id, "member": user, "from": was, "to": role}
        note(connection, who, "member_set" if role else "member_removed", change)


def manages_members(actor: Actor) -> bool:
    return actor.may(Role.COMMITTEE) or actor.may(Role.ADMINISTRATOR)


def by_thing(rows: list[list[Any]]) -> dict[Thing, dict[str, Role]]:
    found: dict[Thing, dict[str, Role]] = {}
    for kind, id, user, role in rows:
        found.setdefault(Thing(kind, id), {})[user] = _role(role)
    return found


class MemberStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    def rows(self) -> list[list[Any]]:
        with self.database.reading() as connection:
            source = "members ORDER BY kind, id, user"
            return rows_at_once(connection, ("kind", "id", "user", "role"), source)

    def all(self) -> dict[Thing, dict[str, Role]]:
        return by_thing(self.rows())

    def of(self, thing: Thing) -> dict[str, Role]:
        with self.database.reading() as connection:
            return members_of(connection, thing)

    def set(self, actor: Actor, thing: Thing, name: str, role: Role | None) -> None:
        """With no role, the user is a member no longer."""
        with self.database.writing() as connection:
            members = members_of(connection, thing)
            here = acting_in(thing, members, actor)
            if not manages_members(here):
                raise InputError(f"A {here.role} member cannot change the members.")
            row = connection.execute("SELECT name FROM users WHERE name = ?", (name,)).fetchone()
            if row is None:
                raise InputError(f'There is no user called "{name[:100]}".')
            # So that managing members is no way to a dose decision, and someone always manages.
            if row[0] == actor.name and not actor.is_owner:
                raise InputError("Your own role is for another member to change.")
            if not members and not actor.is_owner:
                put_member(connection, actor.name, thing, actor.name, here.role)
            put_member(connection, actor.name, thing, row[0], role)
