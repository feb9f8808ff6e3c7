"""One draft or trial in all tabs: what is stored, what is refused as stale, and what is undone."""

import json

import pytest
from lxml import html

from dosefind.designs.registry import design_from_dict
from dosefind.errors import InputError, Question, on_the_command_line
from dosefind.examples import example_design
from dosefind.record.trial_record import TrialRecord
from dosefind.storage.backup import back_up
from dosefind.storage.restoring import restore
from dosefind.storage.trials import TrialStore
from dosefind.web.access.gate import LOCAL_USER
from dosefind.web.home.trial_list import MOST_RECENT
from dosefind.web.state.place import Place
from dosefind.web.state.workspace import starting_items
from dosefind.web.widgets.page_parts import problems


def choose_design(visit, key):
    visit.open("table")
    visit.submit(visit.part("table-choice-chooser"), "table-choice-choose", "edit", {"design": key})
    return visit.hears("stored")["place"]


@pytest.mark.parametrize(
    ("query", "place"),
    [
        ("", Place()),
        ("?trial=12&tab=table", Place(trial=12)),
        ("draft=example", Place(draft="example")),
        ("draft=7", Place(draft=7)),
        ("trial=x", Place(trial=0)),
        ("draft=²", Place(draft=0)),
        (f"draft={'9' * 30}", Place(draft=0)),
    ],
)
def test_an_address_names_one_place(query, place):
    assert Place.of(query) == place


def test_a_link_to_nothing_shows_the_home_page_and_says_so(page_at):
    for kind in ("trial", "draft"):
        said = page_at(f"{kind}=99").page.text_content()
        assert f"The {kind} in that link is not on this server" in said
        assert "Draft designs" in said


def test_looking_stores_nothing_and_the_first_change_stores_a_draft(page_at, drafts):
    visit = page_at("draft=example&tab=conduct")
    for tab in ("weights", "table", "simulation"):
        visit.open(tab)
    visit.sees("start-creator", "Ti3+3")
    assert drafts.all() == {}
    assert choose_design(visit, "boin") == "draft=1"
    page_at("draft=1&tab=conduct").sees("start-creator", "BOIN")
    page_at("").sees("home-drafts", "BOIN · 2 toxicities · 5 doses · 30 patients")


def test_a_page_that_is_out_of_date_saves_and_starts_nothing(page_at, database, drafts):
    draft, _ = drafts.create("Ours", LOCAL_USER, starting_items(example_design()))
    first, second = (page_at(f"draft={draft}&tab=conduct") for _ in range(2))
    creator = second.part("start-creator", "Ti3+3")
    choose_design(first, "boin")
    second.sees("file-not_kept", "changed in another window")
    second.submit(creator, "start-new", "create", {"name": "Stale"})
    second.sees("start-outcome", "changed in another window")
    second.open("table")
    second.act("table-choice-choose", "edit", {"design": "mtpi"})
    second.sees("table-choice-chooser")
    assert TrialStore(database).heads() == {}
    assert drafts.load(draft)[0]["design"]["design"] == "boin"


def test_a_blank_start_cannot_be_saved_or_started_as_the_example(page_at, database):
    visit = page_at("draft=new&tab=conduct")
    visit.sees("file-saver", "cannot be saved to a file yet")
    visit.sees("start-creator", "This design is not ready")
    visit.act("start-new", "create", {"name": "Too soon", "ctcae": "5.0"})
    visit.sees("start-outcome", "This design is not ready")
    assert TrialStore(database).heads() == {}


def test_a_reset_and_a_deletion_can_be_undone(page_at, drafts, i3):
    items = starting_items(i3()) | {"notes": ["kept"]}
    draft, _ = drafts.create("Ours", LOCAL_USER, items)
    visit = page_at(f"draft={draft}&tab=conduct")
    visit.act("file-menu", "reset")
    version, change = visit.hears("again")["undo"]
    assert (change, drafts.load(draft)[0]["design"]["design"]) == ("Reset to the example", "ti3+3")
    visit = page_at(f"draft={draft}&tab=conduct")
    visit.act("file-back", str(version))
    visit.hears("again")
    assert drafts.load(draft)[0] == items

    visit = page_at(f"draft={draft}&tab=conduct")
    visit.act("file-menu", "delete")
    home = page_at(visit.hears("go"))
    home.sees("home-drafts", "1 deleted draft")
    home.act("home-revive", str(draft))
    home.sees("home-drafts", f"draft={draft}")


def test_a_trials_design_changes_only_by_an_amendment(page_at, stored, ti3, history):
    trial = stored(ti3())
    trial.add(history("1:00,00,00"))
    locked = page_at(f"trial={trial.id}&tab=table")
    locked.act("table-choice-choose", "edit", {"design": "boin"})
    locked.sees("table-choice-outcome", "design is locked")
    locked.act("file-menu", "amend")
    draft = page_at(locked.hears("go"))
    draft.sees("file-amending", "do not reach Made up")
    choose_design(draft, "gboin")
    draft.open("conduct")
    seen = draft.part("start-amendment-amender", "After the amendment")

    trial.amend(sample_size=24)
    draft.sees("start-amendment-amender", "has been amended since this draft was copied")
    draft.submit(seen, "start-amendment-amend", "amend", {"reason": "Simpler"})
    draft.sees("start-amendment-outcome", "has just been amended")
    now = draft.part("start-amendment-amender")
    draft.submit(now, "start-amendment-amend", "amend", {"reason": "Simpler"})
    assert draft.hears("go") == f"./?trial={trial.id}&tab=conduct"
    assert (trial.record.design.key, len(trial.record.events)) == ("gboin", 4)
    locked.sees("table-choice-chooser", 'value=\\"gboin\\" selected')


def test_home_puts_a_suspension_first_and_names_each_next_action(page_at, stored, ti3, history):
    for name, patients in (("Dead", "1:50"), ("Full", "1:00,00,00"), ("Open", "1:00,0?,00")):
        stored(ti3(), name).add(history(patients))
    stored(ti3(), "<i>New</i>")
    rows = page_at("").part("home-trials", "Dead").xpath("//tbody/tr")
    assert [(row.findtext("th/a"), row[-1].text_content()) for row in rows] == [
        ("Dead", "Record safety review"),
        ("Full", "Record decision"),
        ("<i>New</i>", "Enter patients"),
        ("Open", "Enter grades"),
    ]
    assert "1 death" in rows[0].text_content()


def test_an_older_trial_that_needs_attention_is_never_folded_away(page_at, stored, i3, history):
    stored(i3(), "Quiet")
    stored(i3(), "Stopped").add(history("1TTT"))
    stored(i3(), "Full").add(history("1NNN"))
    for number in range(MOST_RECENT):
        stored(i3(), f"Newer {number}")
    home = page_at("")
    listed = home.part("home-trials", "1 older trial: none suspended or waiting for a decision")
    assert listed.xpath("//tbody/tr/th/a/text()")[:3] == ["Full", "Stopped", "Newer 24"]
    assert listed.xpath("//details//a/text()") == ["Quiet"]
    home.sees("home-needs", "2 waiting for a decision")


def test_the_example_trial_is_made_once(page_at, database):
    for _ in range(2):
        (home := page_at("")).act("home-example", "open")
        assert home.hears("go") == "./?trial=1&tab=conduct"
    record = TrialRecord(TrialStore(database).load(1).events)
    assert [patient.dose for patient in record.patients[::3]] == [1, 2, 3, 4, 3]
    assert record.recommendation.warnings == ()


def test_an_altered_trial_gives_no_dose_and_takes_no_entry(page_at, stored, i3, history, database):
    trial = stored(i3())
    trial.add(history("1NTT"))
    before = page_at(f"trial={trial.id}&tab=conduct")
    form = before.part("conduct-drawer-new_fields")
    page_at("").sees("home-trials", "Stay at dose 1")
    with database.writing() as connection:
        connection.execute("DROP TRIGGER no_update")
        connection.execute("UPDATE events SET payload = replace(payload, 'true', 'false')")
    before.submit(form, "conduct-drawer-new", "save", {"id1": "A", "dlt1": "False"})
    for visit in (before, page_at(f"trial={trial.id}&tab=table")):
        said = " ".join(visit.hears("end"))
        assert "entry 2 has been altered" in said
        assert "To recover" in said
    assert len(trial.store.load(trial.id).entries) == 2
    assert "Escalate" not in page_at("").part("home-trials", "Damaged").text_content()


def test_home_lists_a_trial_whose_dates_are_damaged(page_at, stored, i3, database):
    trial = stored(i3())
    with database.writing() as connection:
        connection.execute("DROP TRIGGER IF EXISTS no_update")
        connection.execute("UPDATE events SET at = 'garbled' WHERE trial = ?", (trial.id,))
    page_at("").sees("home-trials", "entry 1 has been altered")


def test_a_restore_tells_every_open_page(page_at, stored, i3, database, tmp_path):
    trial = stored(i3())
    back_up(database, tmp_path / "backup", "tester")
    visit = page_at(f"trial={trial.id}&tab=conduct")
    visit.sees("conduct-overview-answer", "Start at")
    restore(tmp_path / "backup", database.path.parent, "tester")
    assert "restored from a backup" in visit.hears("end")[0]
    page_at(f"trial={trial.id}&tab=conduct").sees("conduct-overview-answer", "Start at")


def test_no_message_in_the_app_names_a_flag():
    for error in (
        InputError("Say so." + on_the_command_line('--column "a (b)=" leaves it out') + "\nMore."),
        Question("Say which", "date_order", {"dmy": "Day first"}),
    ):
        assert ("--" in str(error), "--" in str(problems(error))) == (True, False)


def test_the_list_of_earlier_versions_leads_back_to_one(page_at, drafts, i3):
    draft, _ = drafts.create("Made up", LOCAL_USER, starting_items(i3()))
    visit = page_at(f"draft={draft}&tab=table")
    visit.act("file-menu", "versions")
    visit.wait_for("There is none yet")
    visit.act("file-menu", "reset")
    visit.hears("again")

    visit = page_at(f"draft={draft}&tab=table")
    visit.act("file-menu", "versions")
    shown = json.loads(visit.wait_for("Go back to before this"))["modal"]["message"]["html"]
    (row,) = html.fromstring(shown).xpath("//tbody/tr")
    assert "Reset to the example" in row.text_content()
    visit.act("file-back", *row.xpath(".//@data-action"))
    visit.hears("again")
    assert design_from_dict(drafts.load(draft)[0]["design"]) == i3()
