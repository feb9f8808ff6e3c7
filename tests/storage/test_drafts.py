"""Drafts in the database."""

import sqlite3
from contextlib import closing

import pytest

from dosefind.designs.registry import design_from_dict
from dosefind.errors import InputError
from dosefind.record.roles import Actor, Role
from dosefind.storage.backup import back_up
from dosefind.storage.checking import faults_in
from dosefind.storage.database import Database
from dosefind.storage.drafts import MOST_CHARACTERS_IN_AN_ITEM, MOST_VERSIONS, DraftStore
from dosefind.storage.restoring import restore
from tests.samples import SAMPLES

ONE, TWO = (Actor(name, Role.VIEWER, is_owner=True) for name in ("one", "two"))


@pytest.fixture
def drafts(database):
    return DraftStore(database)


def test_a_save_from_an_older_revision_changes_nothing(drafts):
    draft, first = drafts.create("A", ONE, {"a": 1, "b": 2})
    second = drafts.save(draft, TWO, {"a": 3}, after=first)
    with pytest.raises(InputError, match="another window"):
        drafts.save(draft, ONE, {"b": 4}, after=first)
    with pytest.raises(InputError, match="Too large"):
        drafts.save(draft, ONE, {"b": 4, "c": "x" * MOST_CHARACTERS_IN_AN_ITEM}, after=second)
    assert drafts.load(draft) == ({"a": 3, "b": 2}, second)
    assert drafts.all()[draft].changed_by == TWO.name


def test_going_back_keeps_what_it_replaces(drafts):
    draft, _ = drafts.create("A", ONE, {"a": 1})
    drafts.go_back(draft, ONE, drafts.replace(draft, ONE, {"b": 2}, "Reset"))
    assert drafts.load(draft)[0] == {"a": 1}
    drafts.go_back(draft, ONE, drafts.versions(draft)[0].id)
    assert drafts.load(draft)[0] == {"b": 2}


def test_each_draft_keeps_its_own_last_versions(drafts):
    (draft, _), (other, _) = drafts.create("A", ONE, {}), drafts.create("B", ONE, {})
    others, oldest = (
        drafts.keep_version(other, ONE, "Theirs"),
        drafts.keep_version(draft, ONE, "First"),
    )
    for number in range(MOST_VERSIONS):
        drafts.keep_version(draft, ONE, str(number))
    assert (len(drafts.versions(draft)), len(drafts.versions(other))) == (MOST_VERSIONS, 1)
    for version in (oldest, others):
        with pytest.raises(InputError, match="gone"):
            drafts.go_back(draft, ONE, version)


def test_names_differ_and_stay_text(drafts):
    name = "x'); DROP TABLE drafts; --"
    made = [drafts.create(text, ONE, {})[0] for text in (name, name.upper())]
    assert [drafts.all()[draft].name for draft in made] == [name, f"{name.upper()} 2"]
    for taken in (name, " "):
        with pytest.raises(InputError, match=r"[Nn]ame"):
            drafts.rename(made[1], ONE, taken)


def test_a_version_4_database_opens(tmp_path):
    """Made up: a draft that was reset once, a deleted one, and a trial with what is kept for it."""
    with closing(sqlite3.connect(tmp_path / "old")) as connection:
        connection.executescript((SAMPLES / "database_4.sql").read_text())
    drafts = DraftStore(database := Database(tmp_path / "old"))
    assert {(d.name, d.is_deleted) for d in drafts.all().values()} == {("Ours", 0), ("Old", 1)}
    assert design_from_dict(drafts.load(1)[0]["design"]).key == "ti3+3"
    drafts.go_back(1, ONE, drafts.versions(1)[0].id)
    assert design_from_dict(drafts.load(1)[0]["design"]).key == "i3+3"
    assert (drafts.of_trial(1), faults_in(database)) == (3, [])


def test_a_restore_names_the_drafts_and_trials_whose_work_it_sets_aside(
    database, drafts, stored, i3, tmp_path
):
    def studies_of(trial):
        return drafts.create("A trial's studies", trial.actor, {"a": 1}, trial=trial.id)[0]

    same, changed, begun = (stored(i3(), name) for name in ("Same", "Changed", "Begun"))
    studies_of(same)
    studies = studies_of(changed)
    drafts.create("Untouched", ONE, {})
    edited, _ = drafts.create("Edited", ONE, {})
    back_up(database, tmp_path / "backup", "tester")
    drafts.save(studies, changed.actor, {"a": 2}, after=None)
    drafts.save(edited, ONE, {"a": 2}, after=None)
    studies_of(begun)
    assert restore(tmp_path / "backup", database.path.parent, "tester").set_aside == [
        "Begun: its scenarios and studies, as they last stood.",
        "Changed: its scenarios and studies, as they last stood.",
        "The draft Edited, as it last stood.",
    ]


def test_a_deleted_draft_makes_room_for_another(drafts, monkeypatch):
    monkeypatch.setattr("dosefind.storage.drafts.MOST_DRAFTS", 2)
    (first, _), _ = drafts.create("A", ONE, {}), drafts.create("B", ONE, {})
    with pytest.raises(InputError, match="You have 2 drafts, the most"):
        drafts.create("C", ONE, {})
    drafts.set_deleted(first, ONE, True)
    assert drafts.load(drafts.create("C", ONE, {"c": 3})[0])[0] == {"c": 3}
