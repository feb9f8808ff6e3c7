"""Putting a backup, or one trial of it, in place while the server may be running.

The live store is locked against writing from before it is copied aside until it has been replaced,
so a save that was acknowledged is in the copy, or else in the restored store.
"""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from dosefind.errors import InputError
from dosefind.record.roles import Role
from dosefind.storage.backup import copy_database
from dosefind.storage.chain import SERVER_LOG, entries_of, insert
from dosefind.storage.checking import altered_accounts, damage_in, faults_in
from dosefind.storage.database import FILE_NAME, Damaged, Database
from dosefind.storage.members import Thing, members_of, put_member
from dosefind.storage.schema import MIGRATIONS, has_every_table, lifting_the_ban_on_deleting
from dosefind.storage.server_log import Expected, expected_by, highest_trial_number, note, tie_trial
from dosefind.storage.trials import TrialStore
from dosefind.storage.users import put_account, users_in
from dosefind.wording import counted

RESTORED = "store_restored"
_SQLITE = b"SQLite format 3\0"


class Restored(NamedTuple):
    kept: Path | None
    """Where the database that was replaced is kept, if there was one."""
    set_aside: list[str]
    """What that one has and the restored store lacks."""
    faults: list[str]
    from_the_backup: list[str]
    """Who can log in, with access that could not be checked against a sound live store."""


@contextmanager
def _opened(backup: Path) -> Iterator[Database]:
    """A copy, as opening an older backup upgrades it."""
    with backup.open("rb") as file:
        header = file.read(100)
    if not header.startswith(_SQLITE) or header[60:64] == bytes(4):  # no schema version
        raise InputError(f"{backup} is not a backup of dosefind.")
    with TemporaryDirectory() as scratch:
        source = Database(Path(shutil.copyfile(backup, Path(scratch) / FILE_NAME)))
        if damage := damage_in(source):
            raise InputError("The backup was not restored, as the file is damaged.", *damage[:5])
        yield source


def _name_to_keep(folder: Path) -> Path:
    return folder / f"before-restore-{datetime.now(UTC):%Y%m%dT%H%M%S%f}.sqlite3"


def _tables_of(connection: sqlite3.Connection) -> set[str]:
    rows = connection.execute("SELECT name FROM sqlite_schema WHERE type = 'table'")
    return {name for (name,) in rows}


def _is_damaged(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(path)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version == len(MIGRATIONS) and not has_every_table(connection):
                return True
            return connection.execute("PRAGMA quick_check").fetchone() != ("ok",)
    except sqlite3.OperationalError as error:  # locked or out of reach, which is not damage
        raise InputError(f"The database could not be read: {error}.") from None
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        return True


def restore(backup: Path, folder: Path, who: str) -> Restored:
    """A trial that fails its check in the backup fails it afterwards too; the rest can be used."""
    path = folder / FILE_NAME
    kept = _name_to_keep(folder) if path.exists() else None
    with _opened(backup) as source:
        if kept and not _is_damaged(path):
            with suppress(Damaged):  # some damage shows only once the tables are written
                return _put_in_place(source, backup.name, Database(path), who, kept)
        if kept:
            path.replace(kept)
        return _put_in_place(source, backup.name, Database(path), who, kept, is_new=True)


def _put_in_place(
    source: Database,
    name: str,
    database: Database,
    who: str,
    kept: Path | None,
    *,
    is_new: bool = False,
) -> Restored:
    faults = faults_in(source)
    with database.writing() as live, source.writing() as restored:
        if kept and not is_new:
            copy_database(database, kept)
        set_aside = [*_entries_lost(live, restored), *_drafts_lost(live, restored)]
        unchecked = _carry_over_access(live, restored, who)
        note(restored, who, RESTORED, {"subject": name, "from": kept.name if kept else ""})
        if (highest := highest_trial_number(live)) > highest_trial_number(restored):
            note(restored, who, "trial_numbers_kept", {"tied": highest})
        _replace_every_table(live, restored)
    return Restored(kept, set_aside, faults, unchecked)


def restore_trial(backup: Path, folder: Path, name: str, who: str) -> Restored:
    """Every other trial, and every user, stays as it is."""
    database, kept = Database.in_folder(folder, must_exist=True), _name_to_keep(folder)
    with _opened(backup) as source:
        store = TrialStore(source)
        stored = store.load(in_backup := store.find(name))
        if stored.fault:
            raise InputError(f"{name} was not restored. In this backup too, {stored.fault}.")
        with database.writing() as live, source.reading() as old:
            logged = expected_by(entries_of(live, SERVER_LOG))
            ids = {tie.name: trial for trial, tie in logged.trials.items()} | _trial_ids(live)
            trial = ids.get(name) or highest_trial_number(live) + 1
            query = "SELECT name FROM trials WHERE name = ? AND id != ?"
            if other := live.execute(query, (name, trial)).fetchone():
                raise InputError(f'{name} was not restored: another trial is called "{other[0]}".')
            copy_database(database, kept)
            set_aside = list(_entries_lost(live, old, only=name))
            live.execute("REPLACE INTO trials (id, name) VALUES (?, ?)", (trial, name))
            with lifting_the_ban_on_deleting(live):
                live.execute("DELETE FROM events WHERE trial = ?", (trial,))
            for entry in stored.entries:
                insert(live, trial, entry)
            _bring_missing_studies(live, trial, old, in_backup)
            members = _members_by_the_log(logged, trial)
            if name not in ids:
                known = {user.name for user in users_in(live)}
                had = members_of(old, Thing("trial", in_backup))
                members = {user: role for user, role in had.items() if user in known}
            _set_members(live, who, Thing("trial", trial), members)
            tie_trial(live, who, trial)
            note(live, who, RESTORED, {"subject": backup.name, "trial": trial, "from": kept.name})
    return Restored(kept, set_aside, [], [])


def _bring_missing_studies(
    live: sqlite3.Connection, trial: int, old: sqlite3.Connection, in_backup: int
) -> None:
    """Scenarios and studies that the live store has for the trial stay, as they may be newer."""
    query = "SELECT id, name, changed_at, changed_by, revision FROM drafts WHERE trial = ?"
    backed_up = old.execute(query, (in_backup,)).fetchone()
    if not backed_up or live.execute(query, (trial,)).fetchone():
        return
    old_draft, *columns = backed_up
    draft = live.execute(
        "INSERT INTO drafts (name, changed_at, changed_by, revision, trial) VALUES (?, ?, ?, ?, ?)",
        (*columns, trial),
    ).lastrowid
    items = old.execute("SELECT ?, key, value FROM draft_items WHERE draft = ?", (draft, old_draft))
    live.executemany("INSERT INTO draft_items VALUES (?, ?, ?)", items)


def _trial_ids(connection: sqlite3.Connection) -> dict[str, int]:
    return dict(connection.execute("SELECT name, id FROM trials WHERE id != ?", (SERVER_LOG,)))


def _entries_lost(
    live: sqlite3.Connection, restored: sqlite3.Connection, only: str | None = None
) -> Iterator[str]:
    query = "SELECT name, hash FROM events JOIN trials ON id = trial WHERE id != ?"
    lost = set(live.execute(query, (SERVER_LOG,))) - set(restored.execute(query, (SERVER_LOG,)))
    for name in sorted({name for name, _ in lost if only in (None, name)}):
        count = sum(of == name for of, _ in lost)
        yield f"{name}: {counted(count, 'entry', 'entries')} that the backup lacks."


def _drafts_lost(live: sqlite3.Connection, restored: sqlite3.Connection) -> Iterator[str]:
    """A trial's scenarios and studies are kept in a draft too."""

    def changed(query: str) -> list[str]:
        revisions = set(live.execute(query)) - set(restored.execute(query))
        return sorted(name for name, _ in revisions)

    for name in changed(
        "SELECT trials.name, revision FROM drafts JOIN trials ON trials.id = trial"
    ):
        yield f"{name}: its scenarios and studies, as they last stood."
    for name in changed("SELECT name, revision FROM drafts WHERE trial IS NULL AND NOT is_deleted"):
        yield f"The draft {name}, as it last stood."


def _members_by_the_log(logged: Expected, trial: int | None) -> dict[str, Role]:
    members = logged.members.items()
    return {user: Role(role) for (of, user), role in members if of == trial and role}


def _set_members(
    connection: sqlite3.Connection, who: str, thing: Thing, members: dict[str, Role]
) -> None:
    before = members_of(connection, thing)
    for user in sorted(before.keys() | members.keys()):
        if before.get(user) != members.get(user):
            put_member(connection, who, thing, user, members.get(user))


def _carry_over_access(
    live: sqlite3.Connection, restored: sqlite3.Connection, who: str
) -> list[str]:
    """Going back in time must not bring back a password, a role or a member that was taken away.

    Where the live tables disagree with the live log, they are believed only in what they take
    away. Returns the users whose accounts therefore come from the backup.
    """
    logged = expected_by(entries_of(live, SERVER_LOG))
    altered = {name for name, _ in altered_accounts(live, logged)}
    now = {user.name: user for user in users_in(live)}
    disabled = live.execute("SELECT name FROM users WHERE NOT enabled").fetchall()
    sound = {name: user for name, user in now.items() if name not in altered}
    then, from_the_backup = {user.name: user for user in users_in(restored)}, []
    for name, user in (then | sound).items():
        if name not in sound:
            is_off = logged.accounts.get(name, {}).get("enabled") is False
            if is_off or (name,) in disabled:
                user = user._replace(enabled=False)
            elif user.enabled:
                from_the_backup.append(name)
        if user != then.get(name):
            put_account(restored, who, "user_kept", user)

    def in_both(thing: Thing, in_live: int) -> dict[str, Role]:
        """Each with the role that they had, or as a viewer if it has changed since."""
        still = members_of(live, thing._replace(id=in_live))
        had = members_of(restored, thing).items()
        return {
            user: role if still[user] is role else Role.VIEWER
            for user, role in had
            if user in still
        }

    logged_ids, live_ids = {t.name: n for n, t in logged.trials.items()}, _trial_ids(live)
    for name, trial in _trial_ids(restored).items():
        thing = Thing("trial", trial)
        if any(of == logged_ids.get(name) for of, _ in logged.members):
            _set_members(restored, who, thing, _members_by_the_log(logged, logged_ids[name]))
        elif name in live_ids and now:
            _set_members(restored, who, thing, in_both(thing, live_ids[name]))
    query = "SELECT id FROM drafts WHERE trial IS NULL"
    for (draft,) in set(live.execute(query)) & set(restored.execute(query)):
        _set_members(restored, who, thing := Thing("draft", draft), in_both(thing, draft))
    return from_the_backup


def _replace_every_table(live: sqlite3.Connection, restored: sqlite3.Connection) -> None:
    with lifting_the_ban_on_deleting(live):
        for table in _tables_of(live) & _tables_of(restored):
            live.execute(f'DELETE FROM "{table}"')
            rows = restored.execute(f'SELECT * FROM "{table}"')
            places = ", ".join("?" * len(rows.description))
            live.executemany(f'INSERT INTO "{table}" VALUES ({places})', rows)
