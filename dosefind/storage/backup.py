"""Backing up and restoring the whole database, while the server may be running."""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from dosefind.errors import InputError
from dosefind.storage.database import FILE_NAME, Database

_SQLITE = b"SQLite format 3\0"


def _copy(source: Database, target: Path) -> None:
    """SQLite's own backup gives one moment's state, and replaces the target all at once."""
    try:
        with closing(source.connect()) as reading, closing(sqlite3.connect(target)) as writing:
            reading.backup(writing)
    except sqlite3.Error as error:
        raise InputError(f"The database could not be copied: {error}.") from None


def back_up(database: Database, target: Path) -> None:
    """The file appears only once it is whole."""
    if target.exists():
        raise InputError(f"{target} already exists. Choose another name.")
    with TemporaryDirectory(dir=target.parent) as folder:
        partial = Path(folder) / FILE_NAME
        partial.touch(0o600)
        _copy(database, partial)
        partial.replace(target)


def restore(backup: Path, folder: Path) -> Path | None:
    """Returns where the database that it replaced is kept, if there was one."""
    with backup.open("rb") as file:
        header = file.read(100)
    if not header.startswith(_SQLITE) or header[60:64] == bytes(4):  # no schema version
        raise InputError(f"{backup} is not a backup of dosefind.")
    with TemporaryDirectory() as scratch:
        source = Database(Path(shutil.copyfile(backup, Path(scratch) / FILE_NAME)))
        if faults := source.faults():
            raise InputError("The backup was not restored, as it fails its check.", *faults)
        live, kept = folder / FILE_NAME, None
        if live.exists():
            kept = folder / f"before-restore-{datetime.now(UTC):%Y%m%dT%H%M%S%f}.sqlite3"
            if _is_damaged(live):
                live.rename(kept)
            else:
                back_up(Database(live), kept)
        _copy(source, Database(live).path)
    return kept


def _is_damaged(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(path)) as connection:
            return connection.execute("PRAGMA quick_check").fetchone() != ("ok",)
    except sqlite3.OperationalError as error:  # locked or out of reach, which is not damage
        raise InputError(f"The database could not be read: {error}.") from None
    except sqlite3.DatabaseError:
        return True
