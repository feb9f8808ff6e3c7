"""Trials as append-only logs of events. Every write checks the trial and the user's role in it."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from dosefind.caching import cached_property
from dosefind.errors import InputError
from dosefind.limits import MAX_TRIAL_BYTES
from dosefind.record.roles import Actor, Role
from dosefind.record.trial_record import Change, Event
from dosefind.storage.chain import SERVER_LOG, Entry, append, entries_of, first_fault, insert
from dosefind.storage.database import Database, rows_at_once
from dosefind.storage.members import Thing, put_member, require_in
from dosefind.storage.server_log import fault_against, highest_trial_number, last_tie, tie_trial
from dosefind.validated import Model, Name
from dosefind.version import __version__

_MOST_REMEMBERED = 12
_ENTRIES_AT_ONCE = 16


class FailsItsCheck(InputError):
    """A trial has been changed or damaged outside the program."""


class _Named(Model):
    name: Name


@dataclass(frozen=True)
class StoredTrial:
    name: str
    entries: list[Entry]
    head: str
    """The last entry's hash, kept apart so that a log that is cut short is noticed."""
    fault_by_the_log: str | None = None
    checked_before: Sequence[Event] = field(default=(), compare=False)
    """Its first events, where an earlier reading found the very same entries sound."""

    @cached_property
    def fault(self) -> str | None:
        in_the_chain = first_fault(self.name, self.entries, self.head, len(self.checked_before))
        return in_the_chain or self.fault_by_the_log

    def checked(self) -> "StoredTrial":
        if self.fault:
            raise FailsItsCheck(
                f"This trial fails its check: {self.fault}. It has been changed or damaged outside "
                "the program, so it gives no recommendation or report, and takes no entry.",
                "To recover, an administrator restores this trial from the last sound backup, as "
                "the manual's page on deployment describes. Then enter again what came after it.",
            )
        return self

    @cached_property
    def events(self) -> list[Event]:
        return [*self.checked_before, *map(_event_of, self.entries[len(self.checked_before) :])]


def _event_of(entry: Entry) -> Event:
    payload = json.loads(entry.payload)
    # Release 1.0.0 copied every patient into each decision. Nothing reads that, and it is large.
    payload.get("frozen", {}).pop("patients", None)
    return Event(entry.at, entry.who, entry.kind, payload, entry.hash)


class TrialStore:
    def __init__(self, database: Database) -> None:
        self.database, self._last_read = database, dict[int, StoredTrial]()

    def heads(self) -> dict[int, tuple[str, str]]:
        """Each trial's name and last hash, newest trial first."""
        with self.database.reading() as connection:
            source = "trials WHERE id != ? ORDER BY id DESC"
            rows = rows_at_once(connection, ("id", "name", "head"), source, SERVER_LOG)
            return {trial: (name, head) for trial, name, head in rows}

    def last_changed(self) -> dict[int, str]:
        """When each trial had its last entry, the latest first."""
        with self.database.reading() as connection:
            query = (
                "SELECT trial, max(at) FROM events WHERE trial != ? "
                "GROUP BY trial ORDER BY 2 DESC, trial DESC"
            )
            return dict(connection.execute(query, (SERVER_LOG,)))

    def find(self, name: str) -> int:
        names = {known: trial for trial, (known, _) in self.heads().items()}
        if name not in names:
            raise InputError(
                f'There is no trial called "{name}". The trials are: {", ".join(names) or "none"}.'
            )
        return names[name]

    def load(self, trial: int) -> StoredTrial:
        with self.database.reading() as connection:
            return self._load(connection, trial)

    def glance_at(self, trial: int) -> StoredTrial:
        """As `load`, for a list of trials: it does not push those in use out of memory."""
        with self.database.reading() as connection:
            return self._read(connection, trial)

    def is_sound(self, trial: int) -> bool:
        """The check that `load` makes, with only a few entries in memory at a time."""
        with self.database.reading() as connection:
            name, head = _name_and_head(connection, trial)
            query = "SELECT count(*) FROM events WHERE trial = ?"
            (count,) = connection.execute(query, (trial,)).fetchone()
            if fault_against(last_tie(connection, trial), name, count, head):
                return False

        def entries() -> Iterator[Entry]:
            for skipped in range(0, count, _ENTRIES_AT_ONCE):
                most = min(_ENTRIES_AT_ONCE, count - skipped)  # and none that is being added
                with self.database.reading() as connection:
                    some = entries_of(connection, trial, skipped, most)
                yield from some  # so that no writer waits while they are hashed

        return first_fault(name, entries(), head) is None

    def _load(self, connection: sqlite3.Connection, trial: int) -> StoredTrial:
        stored = self._read(connection, trial)
        self._last_read.pop(trial, None)
        self._last_read[trial] = stored
        for oldest in list(self._last_read)[:-_MOST_REMEMBERED]:
            self._last_read.pop(oldest, None)
        return stored

    def _read(self, connection: sqlite3.Connection, trial: int) -> StoredTrial:
        """Every entry is read each time. Those that are as last read are not hashed again."""
        (name, head), entries = _name_and_head(connection, trial), entries_of(connection, trial)
        fault = fault_against(last_tie(connection, trial), name, len(entries), head)
        stored, last = StoredTrial(name, entries, head, fault), self._last_read.get(trial)
        if last and last.name == name and not last.fault:
            known = len(last.entries)
            if entries[:known] == last.entries:
                stored = StoredTrial(name, last.entries + entries[known:], head, fault, last.events)
        return stored

    def create(self, name: str, actor: Actor, changes: Sequence[Change]) -> int:
        """Its maker is its first member, in the role of their account."""
        for change in changes:
            if change.kind != "created" or not actor.may_create_trials:
                actor.require(change.needs)
        with self.database.writing() as connection:
            trial = _new_trial(connection, _Named.parse({"name": name}).name, actor)
            for change in changes:
                _append(connection, trial, actor, change)
            tie_trial(connection, actor.name, trial, "trial_created")
            return trial

    def append(self, trial: int, actor: Actor, *changes: Change, after: str) -> None:
        """Add events, unless the trial has changed since the entry with the hash `after`."""
        with self.database.writing() as connection:
            for change in changes:
                require_in(connection, Thing("trial", trial), actor, change.needs)
            stored = self._load(connection, trial).checked()
            if stored.head != after:
                raise InputError(
                    "The trial has just changed, so this was not saved. Check it, and try again."
                )
            size = sum(len(entry.payload) for entry in stored.entries)
            if size + sum(len(json.dumps(change.payload)) for change in changes) > MAX_TRIAL_BYTES:
                raise InputError(f"Not saved: a trial holds at most {MAX_TRIAL_BYTES // 10**6} MB.")
            for change in changes:
                _append(connection, trial, actor, change)
            tie_trial(connection, actor.name, trial)

    def adopt(self, stored: StoredTrial, actor: Actor) -> int:
        """Take in a trial from another server, entry for entry."""
        actor.require(Role.ADMINISTRATOR)
        with self.database.writing() as connection:
            trial = _new_trial(connection, _Named.parse({"name": stored.name}).name, actor)
            for entry in stored.entries:
                insert(connection, trial, entry)
            tie_trial(connection, actor.name, trial, "trial_imported")
            return trial


def _name_and_head(connection: sqlite3.Connection, trial: int) -> tuple[str, str]:
    query = "SELECT name, head FROM trials WHERE id = ? AND id != ?"
    if not (row := connection.execute(query, (trial, SERVER_LOG)).fetchone()):
        raise InputError("That trial is not in the database.")
    return row[0], row[1]


def _append(connection: sqlite3.Connection, trial: int, actor: Actor, change: Change) -> None:
    """Each entry names the release that made it, so that an upgrade knows which rules it met."""
    append(connection, trial, actor.name, change.kind, change.payload | {"version": __version__})


def _new_trial(connection: sqlite3.Connection, name: str, actor: Actor) -> int:
    if connection.execute("SELECT 1 FROM trials WHERE name = ?", (name,)).fetchone():
        raise InputError(f'Trial name: there is already a trial called "{name}".')
    trial = highest_trial_number(connection) + 1
    connection.execute("INSERT INTO trials (id, name, head) VALUES (?, ?, ?)", (trial, name, name))
    if not actor.is_owner:
        put_member(connection, actor.name, Thing("trial", trial), actor.name, actor.role)
    return trial
