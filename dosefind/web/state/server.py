"""What all visits to one server share."""

import asyncio
import contextvars
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from shiny import reactive
from shiny.session import session_context

from dosefind.errors import InputError
from dosefind.patients.follow_up import today
from dosefind.record.roles import Actor, Role
from dosefind.record.trial_record import TrialRecord
from dosefind.reports.status import TrialStatus, status_of
from dosefind.storage.backup import Schedule
from dosefind.storage.database import Database
from dosefind.storage.drafts import Draft, DraftStore
from dosefind.storage.members import MemberStore, Thing, by_thing
from dosefind.storage.restoring import RESTORED
from dosefind.storage.server_log import ServerLog
from dosefind.storage.trials import StoredTrial, TrialStore
from dosefind.storage.users import UserStore
from dosefind.web.state.jobs import JobQueue

_WATCH_SECONDS = 0.5
_SECONDS_TO_WAIT_FOR_A_LOCK = 2
_MOST_KEPT, _MOST_RECORDS, _MOST_ENTRIES_TO_ADD = 20, 16, 10


class ServerState:
    def __init__(
        self, database: Database, backups: Schedule | None = None, *, is_shared: bool = False
    ) -> None:
        # Every user waits while this thread does, so it does not wait long.
        self.database, self.backups = database.waiting(_SECONDS_TO_WAIT_FOR_A_LOCK), backups
        self.trials, self.users = TrialStore(self.database), UserStore(self.database)
        self.drafts, self.members = DraftStore(self.database), MemberStore(self.database)
        self.log, self.jobs = ServerLog(self.database), JobQueue(is_shared=is_shared)
        self.every_trial = reactive.Value(dict[int, str]())
        self.every_draft = reactive.Value(dict[int, Draft]())
        """These two are for `Visit`, which shows a user only what they are a member of."""
        self.memberships = reactive.Value(dict[Thing, dict[str, Role]]())
        self.last_restore = reactive.Value[tuple[str, datetime] | None](None)
        self.visitors: dict[str, Callable[[], Actor | None]] = {}
        """The user of each open Shiny session."""
        self.confirm_password: Callable[[str, str], None] = _needs_logins
        self.summaries: dict[int, tuple[Any, Any]] = {}
        """For the home page: each trial's line, with the version that it was made from."""
        self._versions: dict[int, reactive.Value[tuple[str, date] | None]] = {}
        self._versions_seen, self._member_rows = dict[int, tuple[str, date]](), list[Any]()
        self._kept = OrderedDict[str, Any]()
        self._records, self._records_lock = OrderedDict[Any, TrialRecord](), threading.Lock()
        self._being_worked_out: dict[str, threading.Lock] = {}
        self._watcher: asyncio.Task[None] | None = None

    def follow(self, trial: int) -> None:
        """Makes a reactive reader depend on this trial's entries, and on the date."""
        if trial in self._versions:
            self._versions[trial]()

    def refresh(self, database: Database | None = None) -> None:
        database = database or self.database
        # The members last, so that nothing new is ever seen without them.
        heads, drafts = TrialStore(database).heads(), DraftStore(database).all()
        restore, member_rows = ServerLog(database).last(RESTORED), MemberStore(database).rows()
        versions = {trial: (head, today()) for trial, (_, head) in heads.items()}
        latest: list[tuple[reactive.Value[Any], Any]] = [
            (self.every_trial, {trial: name for trial, (name, _) in heads.items()}),
            (self.every_draft, drafts),
            (self.last_restore, restore),
        ]
        if member_rows != self._member_rows:
            latest.append((self.memberships, by_thing(member_rows)))
        # Outside any session, as Shiny destroys what a session made when the session ends.
        with session_context(None), reactive.isolate():
            for trial, version in versions.items() - self._versions_seen.items():
                self._versions.setdefault(trial, reactive.Value(None)).set(version)
            for value, now in latest:
                if value() != now:
                    value.set(now)
        self._versions_seen, self._member_rows = versions, member_rows

    def keep_watching(self) -> None:
        """For what commands write, such as a restore. The app's own writes call `refresh`."""

        async def watch() -> None:
            while True:
                await asyncio.sleep(_WATCH_SECONDS)
                async with reactive.lock():
                    with suppress(InputError):  # while it is locked, pages stay as they are
                        self.refresh(self.database.waiting(0))
                    await reactive.flush()

        self.refresh()
        if not self._watcher or self._watcher.done():
            self._watcher = asyncio.create_task(watch(), context=contextvars.Context())

    def record_of(self, trial: StoredTrial, entry: int | None, as_of: date | None) -> TrialRecord:
        """As of an earlier entry, or of a date. Users on one trial share its replay.

        Refuses a trial that fails its check. It may be called from any thread.
        """
        events = trial.checked().events[:entry]
        then = date.fromisoformat(events[-1].at[:10]) if entry else as_of
        keys = [(event.hash, then, today()) for event in events[-_MOST_ENTRIES_TO_ADD:]]
        with self._records_lock:
            record = next((self._records[k] for k in reversed(keys) if k in self._records), None)
        if record is None:
            record = TrialRecord(events, then)
        for event in events[len(record.events) :]:
            record = record.after(event)
        with self._records_lock:
            _put(self._records, keys[-1], record, _MOST_RECORDS)
        return record

    def working_on(self, name: str) -> threading.Lock:
        """The pages that show a trial all ask at once. One does the work, and the rest find it."""
        return self._being_worked_out.setdefault(name, threading.Lock())

    def worked_out(
        self, trial: StoredTrial, entry: int | None = None, as_of: date | None = None
    ) -> tuple[TrialRecord, TrialStatus]:
        """For a thread."""
        with self.working_on(trial.name):
            record = self.record_of(trial, entry, as_of)
            return record, status_of(record)

    def present_record(self, trial: int) -> TrialRecord:
        return self.record_of(self.trials.load(trial), None, None)

    def keep(self, value: Any) -> str:
        """Holds what is too large for a browser to keep over a reload. Returns its secret key."""
        _put(self._kept, key := secrets.token_urlsafe(), value, _MOST_KEPT)
        return key

    def kept(self, key: Any) -> Any:
        return self._kept.get(key) if isinstance(key, str) else None


def _needs_logins(name: str, password: str) -> None:
    raise InputError("Signing needs a server with logins.")


def _put(cache: OrderedDict[Any, Any], key: Any, value: Any, most: int) -> None:
    cache[key] = value
    cache.move_to_end(key)
    if len(cache) > most:
        cache.popitem(last=False)
