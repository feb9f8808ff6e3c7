"""Users and their passwords. Every change goes in the server's log."""

import sqlite3
from functools import cache
from typing import Any, NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from dosefind.errors import InputError
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Database, rows_at_once
from dosefind.storage.server_log import fingerprint, note
from dosefind.validated import Model, Name

SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 200
_HASHER = PasswordHasher()


class User(NamedTuple):
    name: str
    role: Role
    password_hash: str
    enabled: bool
    epoch: int
    """Goes up whenever the user's open logins must end."""
    must_change: bool
    """Whether someone else chose the password."""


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


def users_in(connection: sqlite3.Connection, name: str | None = None) -> list[User]:
    columns = ("name", "role", "password_hash", "enabled", "epoch", "must_change")
    source = "users WHERE ? IS NULL OR name = ? ORDER BY name"
    rows = rows_at_once(connection, columns, source, name, name)
    known = {role.value: role for role in Role}  # any other was written behind the program's back
    return [
        User(
            name,
            known.get(role, Role.VIEWER),
            digest,
            bool(on) and role in known,
            epoch,
            bool(change),
        )
        for name, role, digest, on, epoch, change in rows
    ]


def _as_logged(fields: dict[str, Any]) -> dict[str, Any]:
    """Only what was set is logged, so that a later change cannot vouch for an earlier forgery."""
    logged: dict[str, Any] = {key: fields[key] for key in ("role", "enabled") if key in fields}
    if "password_hash" in fields:
        logged["password"] = fingerprint(fields["password_hash"])
    return logged


def put_account(connection: sqlite3.Connection, who: str, kind: str, user: User) -> None:
    connection.execute("REPLACE INTO users VALUES (?, ?, ?, ?, ?, ?)", user)
    said = {"subject": user.name, "to": user.role, "account": _as_logged(user._asdict())}
    note(connection, who, kind, said)


class UserStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    def all(self) -> list[User]:
        with self.database.reading() as connection:
            return users_in(connection)

    def get(self, name: str) -> User | None:
        with self.database.reading() as connection:
            return next(iter(users_in(connection, name)), None)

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
            if users_in(connection, None if only_if_first else account.name):
                taken = "an administrator" if only_if_first else f'a user called "{account.name}"'
                raise InputError(f"User name: there is already {taken}.")
            is_first = not users_in(connection)
            if is_first and account.role is not Role.ADMINISTRATOR:
                raise InputError("Role: the first user must be an administrator.")
            # The first administrator has chosen their own password.
            user = User(account.name, account.role, digest, True, 0, must_change=not is_first)
            put_account(connection, actor.name, "user_added", user)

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
        self._change(
            actor,
            name,
            "password_reset",
            password_hash=_hashed(password),
            must_change=name.casefold() != actor.name.casefold(),
        )

    def change_own_password(self, actor: Actor, current: str, password: str) -> None:
        if not self.verified(actor.name, current):
            raise InputError("Current password: that is not it.")
        self.choose_password(actor.name, password)

    def choose_password(self, name: str, password: str) -> None:
        """For a user who has just shown that they know the present one."""
        digest = _hashed(password)
        if self.verified(name, password):
            raise InputError("New password: choose one that differs from the present one.")
        actor = Actor(name, Role.VIEWER)
        self._change(actor, name, "password_changed", password_hash=digest, must_change=False)

    def _change(self, actor: Actor, name: str, kind: str, **fields: Any) -> None:
        with self.database.writing() as connection:
            if not (found := users_in(connection, name)):
                raise InputError(f'There is no user called "{name[:100]}".')
            old, new = found[0], found[0]._replace(**fields)
            connection.execute(
                "UPDATE users SET role = ?, password_hash = ?, enabled = ?, must_change = ?, "
                "epoch = epoch + 1 WHERE name = ?",
                (new.role.value, new.password_hash, new.enabled, new.must_change, old.name),
            )
            if not any(
                user.enabled and user.role is Role.ADMINISTRATOR for user in users_in(connection)
            ):
                raise InputError("There must be at least one administrator who can log in.")
            roles = {"from": old.role, "to": new.role} if "role" in fields else {}
            said = {"subject": old.name, "account": _as_logged(fields)}
            note(connection, actor.name, kind, said | roles)
