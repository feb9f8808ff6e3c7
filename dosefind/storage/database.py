"""The SQLite file, and its transactions."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from dosefind.errors import InputError
from dosefind.storage.schema import MIGRATIONS

FILE_NAME = "dosefind.sqlite3"
_SYNCHRONOUS = "EXTRA"  # a commit that has returned outlasts a power cut


class Unavailable(InputError):
    """The database is locked, full or out of reach, which may pass."""


class Damaged(Unavailable):
    """It passes only with a restore."""


class Database:
    def __init__(self, path: Path) -> None:
        """Opens the file, creating or upgrading it. One from a newer release is left untouched."""
        self.path, self._patience = path, 5.0
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(0o600)
        self._address = f"{path.resolve().as_uri()}?mode=rw"
        with self.reading() as connection:
            pending = self._pending(connection)
        if pending:
            with self.writing() as connection:
                for migrate in self._pending(connection):
                    migrate(connection)
                connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

    @classmethod
    def in_folder(cls, folder: Path | None, *, must_exist: bool = False) -> "Database":
        path = data_folder(folder) / FILE_NAME
        if must_exist and not path.is_file():
            raise InputError(f"--data: there is no database in {path.parent}.")
        return cls(path)

    @staticmethod
    def _pending(connection: sqlite3.Connection) -> Sequence[Callable[[sqlite3.Connection], None]]:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > len(MIGRATIONS):
            raise InputError(
                f"The database is from a newer release (schema {version}), and was left untouched."
            )
        return MIGRATIONS[version:]

    def connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._address, uri=True, isolation_level=None, timeout=self._patience
        )
        # A damaged byte then fails one trial's check, and does not stop every query that meets it.
        connection.text_factory = partial(str, encoding="utf-8", errors="replace")
        try:
            connection.execute(f"PRAGMA synchronous = {_SYNCHRONOUS}")
        except sqlite3.Error:
            connection.close()
            raise
        except UnicodeDecodeError:  # SQLite's own message quotes the damaged bytes
            connection.close()
            raise sqlite3.DatabaseError("malformed database schema") from None
        return connection

    @contextmanager
    def _transaction(self, begin: str, failure: str) -> Iterator[sqlite3.Connection]:
        try:
            with closing(self.connect()) as connection:
                connection.execute(begin)
                yield connection
                connection.execute("COMMIT")
        except sqlite3.Error as error:
            if "malformed" in str(error):  # its pages, its schema or the JSON in an index
                advice = "The file is damaged. An administrator must restore the last sound backup."
                raise Damaged(f"{failure}: {error}.", advice) from None
            raise Unavailable(f"{failure}: {error}.") from None

    def reading(self) -> AbstractContextManager[sqlite3.Connection]:
        return self._transaction("BEGIN", "The database could not be read")

    def writing(self) -> AbstractContextManager[sqlite3.Connection]:
        """All or nothing, and on the disk before it returns."""
        return self._transaction(
            "BEGIN IMMEDIATE", "Nothing was saved, as the database could not be written"
        )

    def check_it_can_be_written(self) -> None:
        """By a write that changes nothing, and yet needs the lock and room on the disk."""
        with self.writing() as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            connection.execute(f"PRAGMA user_version = {version}")

    def waiting(self, seconds: float) -> "Database":
        """The same file, for a caller that can wait only so long for another's lock."""
        other = copy(self)
        other._patience = seconds
        return other


def rows_at_once(
    connection: sqlite3.Connection, columns: Sequence[str], source: str, *values: object
) -> list[list[Any]]:
    """The rows of `SELECT columns FROM source`, for a list that grows with the server.

    Python lets other threads run at every row, and must then wait for its turn. Beside a thread
    that computes, a thousand rows would hold up every user. So SQLite packs them into one.
    """
    # One damaged bit can turn text into bytes, which JSON does not hold.
    cells = ", ".join(f"iif(typeof({c}) = 'blob', CAST({c} AS TEXT), {c})" for c in columns)
    rows = f"SELECT {', '.join(columns)} FROM {source}"
    query = f"SELECT json_group_array(json_array({cells})) FROM ({rows})"
    (packed,) = connection.execute(query, values).fetchone()
    return list(json.loads(packed))


def data_folder(folder: Path | None) -> Path:
    return folder or Path(os.environ.get("DOSEFIND_DATA") or Path.home() / ".dosefind")
