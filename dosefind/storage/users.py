"""Users and their passwords. Every change goes in the server's log."""

import json
import sqlite3
from functools import cache
from typing import Any, NamedTuple

import pandas as pd
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from dosefind.errors import InputError
from dosefind.record.audit import moment
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import SERVER_LOG, Database, append, entries_of
from dosefind.validated import Model, Name
from dosefind.wording import capitalised

SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 200
_HASHER = PasswordHasher()


class User(NamedTuple):
    name: str
    role: Role
    password_hash: str
    enabled: bool
    epoch: int
    """Goes up whenever the user's open logins must end."""


class _Account(Model):
    name: Name
    role: Role


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
        raise InputError(f"Password: use {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters.")
    return _HASHER.hash(password)


@cache
def _decoy() -> str:
    return _HASHER.hash("no user has this password")


def _users(connection: sqlite3.Connection, name: str | None = None) -> list[User]:
    rows = connection.execute(
        "SELECT name, role, password_hash, enabled, epoch FROM users WHERE :name IS NULL OR name "
        "= :name ORDER BY name",
        {"name": name},
    )
    return [
        User(name, Role(role), digest, bool(on), epoch) for name, role, digest, on, epoch in rows
    ]


class UserStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    def all(self) -> list[User]:
        with self.database.reading() as connection:
            return _users(connection)

    def get(self, name: str) -> User | None:
        with self.database.reading() as connection:
            return next(iter(_users(connection, name)), None)

    def verified(self, name: str, password: str) -> User | None:
        """It takes as long for an unknown name as for a wrong password."""
        user = self.get(name.strip())
        try:
            _HASHER.verify(
                user.password_hash if user else _decoy(), password[: LONGEST_PASSWORD + 1]
            )
        except (VerificationError, InvalidHashError):
            return None
        return user if user and user.enabled else None

    def add(
        self, actor: Actor, name: str, role: str, password: str, *, only_if_first: bool = False
    ) -> None:
        actor.require(Role.ADMINISTRATOR)
        account, digest = _Account.parse({"name": name, "role": role}), _hashed(password)
        with self.database.writing() as connection:
            if _users(connection, None if only_if_first else account.name):
                taken = "an administrator" if only_if_first else f'a user called "{account.name}"'
                raise InputError(f"User name: there is already {taken}.")
            if not _users(connection) and account.role is not Role.ADMINISTRATOR:
                raise InputError("Role: the first user must be an administrator.")
            connection.execute(
                "INSERT INTO users VALUES (?, ?, ?, 1, 0)",
                (account.name, account.role.value, digest),
            )
            append(
                connection,
                SERVER_LOG,
                actor.name,
                "user_added",
                {"subject": account.name, "to": account.role},
            )

    def set_role(self, actor: Actor, name: str, role: str) -> None:
        actor.require(Role.ADMINISTRATOR)
        self._change(
            actor, name, "role_changed", role=_Account.parse({"name": name, "role": role}).role
        )

    def set_enabled(self, actor: Actor, name: str, enabled: bool) -> None:
        actor.require(Role.ADMINISTRATOR)
        self._change(actor, name, "user_enabled" if enabled else "user_disabled", enabled=enabled)

    def reset_password(self, actor: Actor, name: str, password: str) -> None:
        actor.require(Role.ADMINISTRATOR)
        self._change(actor, name, "password_reset", password_hash=_hashed(password))

    def change_own_password(self, actor: Actor, current: str, password: str) -> None:
        if not self.verified(actor.name, current):
            raise InputError("Current password: that is not it.")
        self._change(actor, actor.name, "password_changed", password_hash=_hashed(password))

    def _change(self, actor: Actor, name: str, kind: str, **fields: Any) -> None:
        with self.database.writing() as connection:
            if not (found := _users(connection, name)):
                raise InputError(f'There is no user called "{name[:100]}".')
            old, new = found[0], found[0]._replace(**fields)
            connection.execute(
                "UPDATE users SET role = ?, password_hash = ?, enabled = ?, epoch = epoch + 1 "
                "WHERE name = ?",
                (new.role.value, new.password_hash, new.enabled, old.name),
            )
            if not any(
                user.enabled and user.role is Role.ADMINISTRATOR for user in _users(connection)
            ):
                raise InputError("There must be at least one administrator who can log in.")
            roles = {"from": old.role, "to": new.role} if "role" in fields else {}
            append(connection, SERVER_LOG, actor.name, kind, {"subject": old.name} | roles)

    def log(self) -> pd.DataFrame:
        with self.database.reading() as connection:
            entries = entries_of(connection, SERVER_LOG)
        rows = [
            [e.number, moment(e.at), e.who, capitalised(e.kind.replace("_", " "))]
            + [json.loads(e.payload).get(key, "") for key in ("subject", "from", "to")]
            + [e.hash]
            for e in entries
        ]
        return pd.DataFrame(
            rows, columns=["Entry", "When (UTC)", "Who", "Action", "Subject", "From", "To", "Hash"]
        )
