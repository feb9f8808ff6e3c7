"""Checked backups of the whole database, by hand and on a schedule, while the server runs."""

import logging
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from dosefind.errors import InputError
from dosefind.storage.checking import damage_in, faults_in
from dosefind.storage.database import FILE_NAME, Database
from dosefind.storage.server_log import ServerLog

BACKUP_KINDS = MADE, MADE_WITH_FAULTS, FAILED = "backup_made", "backup_has_faults", "backup_failed"
_TIME_IN_A_NAME = "%Y%m%dT%H%M%S"
_SECONDS_BETWEEN_TRIES = 600


def copy_database(source: Database, target: Path) -> None:
    """SQLite's own backup gives one moment's state. The file appears only once it is whole."""
    with TemporaryDirectory(dir=target.parent) as folder:
        (partial := Path(folder) / FILE_NAME).touch(0o600)
        try:
            with closing(source.connect()) as reading, closing(sqlite3.connect(partial)) as writing:
                reading.execute("BEGIN")
                reading.execute("SELECT count(*) FROM trials")  # the backup would wait for ever
                reading.backup(writing)
        except sqlite3.Error as error:
            raise InputError(f"The database could not be copied: {error}.") from None
        partial.replace(target)


def back_up(database: Database, target: Path, who: str) -> list[str]:
    """Returns the faults of the copy. It is kept in spite of them, for the sake of the rest."""
    if target.exists():
        raise InputError(f"{target} already exists. Choose another name.")
    log = ServerLog(database)
    try:
        with TemporaryDirectory(dir=target.parent) as folder:
            copy_database(database, unchecked := Path(folder) / FILE_NAME)
            if damage := damage_in(copy := Database(unchecked)):
                raise InputError("No backup was made, as the database is damaged.", *damage[:5])
            faults = faults_in(copy)
            unchecked.replace(target)
    except (InputError, OSError):
        log.record(who, FAILED, target.name)
        raise
    log.record(who, MADE_WITH_FAULTS if faults else MADE, target.name)
    return faults


@dataclass(frozen=True)
class Schedule:
    folder: Path
    hours: float
    keep: int

    def _taken(self, kind: str) -> list[Path]:
        """The oldest first."""
        return sorted(self.folder.glob(f"{kind}-{'[0-9]' * 8}T{'[0-9]' * 6}.sqlite3"))

    def is_due(self, now: datetime) -> bool:
        stamps = [
            path.stem.rpartition("-")[2]
            for kind in ("backup", "faulty")
            for path in self._taken(kind)
        ]
        times = [datetime.strptime(stamp, _TIME_IN_A_NAME).replace(tzinfo=UTC) for stamp in stamps]
        return not any(now - timedelta(hours=self.hours) < taken <= now for taken in times)

    def take(self, database: Database, now: datetime) -> None:
        """Backups with faults are counted apart, so that they never push out the sound ones."""
        self.folder.mkdir(parents=True, exist_ok=True)
        target = self.folder / f"backup-{now:{_TIME_IN_A_NAME}}.sqlite3"
        if back_up(database, target, "schedule"):
            target.rename(target.with_name(target.name.replace("backup", "faulty")))
            logging.getLogger("dosefind").error("The store fails its check. Run: dosefind verify")
        for kind in ("backup", "faulty"):
            for old in self._taken(kind)[: -self.keep]:
                old.unlink()

    def run(self, database: Database) -> None:
        """For a thread that lasts as long as the server."""
        while True:
            wait = min(60, self.hours * 3600)
            try:
                if self.is_due(now := datetime.now(UTC)):
                    self.take(database, now)
            except Exception as error:  # whatever it is, there must be a next try
                logging.getLogger("dosefind").error("The scheduled backup failed: %s", error)
                wait = _SECONDS_BETWEEN_TRIES
            time.sleep(wait)
