"""Trial conduct over the websocket: forms that the trial has left behind, and what is shown."""

import io

import pandas as pd
import pytest

from tests.web.clients import client


@pytest.fixture
def page_of(page_at):
    return lambda trial, panel="overview": page_at(f"trial={trial.id}&tab=conduct&panel={panel}")


def test_a_cohort_typed_before_the_doses_were_amended_is_not_saved(page_of, stored, i3):
    trial = stored(i3(doses=["10 mg", "20 mg", "40 mg"]))
    visit = page_of(trial)
    before, typed = visit.part("conduct-drawer-new_fields"), {"id1": "A", "dlt1": "False"}
    trial.amend(doses=["5 mg", "10 mg", "20 mg", "40 mg"], start_dose=2)
    now = visit.part("conduct-drawer-new_fields", "5 mg")

    visit.submit(before, "conduct-drawer-new", "save", typed)  # its level 1 is now 5 mg
    visit.sees("conduct-drawer-new_outcome", "has just been amended")
    assert not trial.record.patients
    visit.submit(now, "conduct-drawer-new", "edit", typed)  # as a redrawn form does by itself
    visit.sees("conduct-drawer-new_preview", "If you save")
    visit.sees("conduct-drawer-new_outcome", "has just been amended")
    visit.submit(now, "conduct-drawer-new", "save", typed)
    visit.sees("conduct-drawer-saved", "Saved: A")
    assert [patient.dose for patient in trial.record.patients] == [2]


@pytest.mark.parametrize("part", ["new", "pending"])
def test_grades_typed_before_a_toxicity_was_added_are_not_saved(
    page_of, stored, ti3, history, part
):
    first, second = ti3().toxicities
    trial = stored(ti3(toxicities=[first]))
    trial.add([history("1:00")[0].replace(status="pending", events=[])])
    visit = page_of(trial)
    before = visit.part(f"conduct-drawer-{part}_fields")
    trial.amend(toxicities=[first, second])
    visit.part(f"conduct-drawer-{part}_fields", "Low platelets")
    visit.submit(before, f"conduct-drawer-{part}", "save", {"id1": "A"} if part == "new" else {})
    visit.sees(f"conduct-drawer-{part}_outcome", "has just been amended")
    assert len(trial.record.events) == 3


def test_a_correction_sent_as_the_doses_are_amended_is_not_saved(page_of, stored, i3, history):
    trial = stored(i3(doses=["10 mg", "20 mg"]))
    trial.add(history("1N"))
    visit = page_of(trial, "patients")
    visit.act("conduct-patients-pick", "0")
    before = visit.part("conduct-patients-editor", "10 mg")
    trial.amend(doses=["5 mg", "10 mg", "20 mg"])
    visit.part("conduct-patients-editor", "5 mg")
    visit.submit(before, "conduct-patients-correction", "save", {"site": "N", "reason": "Late"})
    visit.sees("conduct-patients-outcome", "has just been amended")
    assert [(patient.dose, patient.site) for patient in trial.record.patients] == [(2, None)]


def test_an_import_is_refused_if_the_trial_changed_after_its_preview(page_of, stored, i3, history):
    visit = page_of(trial := stored(i3()), "patients")
    visit.act("conduct-file-paste", "read", {"text": "patient,dose,dlt\nA,Level 1,no"})
    before = visit.part("conduct-file-preview", "1 patient would be added")
    trial.add(history("1N"))
    visit.part("conduct-file-preview", trial.store.load(trial.id).head)
    visit.submit(before, "conduct-file-confirm", "import", {})
    visit.sees("conduct-file-outcome", "The trial changed after that preview")
    assert [patient.id for patient in trial.record.patients] == ["1"]


def test_a_grade_that_is_none_names_its_row_and_toxicity(page_of, stored, ti3):
    visit = page_of(trial := stored(ti3()))
    typed = {"id1": "A", "grade1 Neuropathy": "0", "id2": "B", "grade2 Low platelets": "6"}
    visit.submit(visit.part("conduct-drawer-new_fields"), "conduct-drawer-new", "save", typed)
    said = visit.part("conduct-drawer-new_outcome", "not a grade").text_content()
    assert 'Row 2, Low platelets: "6" is not a grade from 0 to 5' in said
    assert not trial.record.patients


def test_a_decision_that_is_sent_twice_is_recorded_once(page_of, stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNN"))
    visit = page_of(trial, "committee")
    form = visit.part("conduct-committee-decider")
    for said in ("The decision is recorded", "already recorded"):
        visit.submit(form, "conduct-committee-decision", "save", {"members": "All"})
        visit.sees("conduct-committee-outcome", said)
    assert len(trial.record.events) == 3


def test_long_codes_stay_distinct_on_the_ladder(page_of, stored, i3, history):
    codes = ["STUDY-01-001", "STUDY-02-001", "STUDY-02-0011"]
    trial = stored(i3())
    trial.add([p.replace(id=code) for p, code in zip(history("1NTX"), codes, strict=True)])
    ladder = page_of(trial).part("conduct-overview-ladder")
    chips = {chip.text_content(): chip.get("class") for chip in ladder.find_class("chip")}
    assert chips == {
        "…01-001": "chip ",
        "…02-001": "chip dlt",
        "…02-0011": "chip set-aside",
    }


@pytest.mark.parametrize(
    ("before", "pending", "words"),
    [
        # Grades 2 and 3 are 100 × (0.11 + 0.17) / 0.42 points. Three patients stay from 75 to 105.
        ("1:00", "1:20,30", ["under 75 to escalate, up to 105 to stay", "have added 66.7"]),
        ("1:00", "1:30,30", ["no room to escalate, and up to 105 to stay", "have added 81"]),
        ("1:00", "1:30,40", ["above its interval even if nothing is added"]),
        # With twelve more who are well, three grade 4s are 300 points, and under 375 escalates.
        (
            "1:00,00,00 " + "2:00,00,00 " * 4,
            "",
            ["below its interval", "cannot escalate from here"],
        ),
    ],
)
def test_headroom_in_words(page_of, stored, ti3, history, before, pending, words):
    trial, final = stored(ti3(doses=2)), history(before)
    waiting = [p.replace(id=f"P{p.id}", status="pending") for p in history(pending)]
    trial.add([*final, *waiting])
    visit = page_of(trial, "ahead")
    shown = visit.part("conduct-ahead-beside", "Headroom").text_content()
    assert [text for text in words if text not in shown] == []


def test_the_audit_trail_is_downloaded_with_its_hashes(server, page_of, stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNT"))
    visit = page_of(trial, "record")
    visit.sees("conduct-audit-trail")
    with client(server) as http:
        file = http.get(f"session/{visit.session}/download/conduct-audit-csv")
    hashes = pd.read_csv(io.BytesIO(file.content), dtype=str).Hash
    assert set(hashes) == {entry.hash for entry in trial.store.load(trial.id).entries}
