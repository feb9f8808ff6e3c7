"""A half-typed form keeps its meaning when someone else changes the trial. Patients are made up."""

import pytest
from playwright.sync_api import expect

from dosefind.record import imports

DOSES = ["10 mg", "20 mg", "40 mg"]
WITH_15 = ["10 mg", "15 mg", "20 mg", "40 mg"]


@pytest.fixture
def trial(stored, i3, history):
    """Its next cohort's dose is 20 mg."""
    trial = stored(i3(doses=DOSES))
    trial.add(history("1NNN"))
    return trial


def shows(menu, option, once_it_offers):
    expect(menu).to_contain_text(once_it_offers)
    expect(menu.locator("option:checked")).to_have_text(option)


def dose_of(trial, code):
    record = trial.record
    return record.design.dose_labels[record.entered[record.position_of(code)].dose - 1]


def test_a_cohort_keeps_its_dose_when_another_takes_that_level(user_of, trial):
    user = user_of(trial.id)
    user.type_patients("A")
    user.choose("Patient 1 DLT", "Yes")
    trial.amend(doses=WITH_15)
    shows(user.field("Dose received"), "20 mg", once_it_offers="15 mg")
    user.sees("The next cohort's dose is 15 mg")
    user.looks("dose-kept")

    user.follow(user.page.reload)
    shows(user.field("Dose received"), "20 mg", once_it_offers="15 mg")
    user.fill("Reason for enrolling", "Treated before the amendment")
    user.page.keyboard.press("Control+Enter")
    user.sees("Saved: A")
    assert dose_of(trial, "A") == "20 mg"


def test_a_cohort_whose_dose_was_withdrawn_needs_a_new_choice(user_of, trial):
    user = user_of(trial.id)
    user.type_patients("A")
    user.choose("Patient 1 DLT", "No")
    trial.amend(doses=["10 mg", "15 mg", "40 mg"])
    shows(user.field("Dose received"), "Choose…", once_it_offers="15 mg")
    user.page.keyboard.press("Control+Enter")
    expect(user.page.locator("#drawer .refusal:visible")).to_have_text("Dose received: choose one.")
    user.looks("dose-withdrawn")
    assert len(trial.record.patients) == 3


def test_a_decision_keeps_its_dose_when_another_takes_that_level(user_of, trial):
    user = user_of(trial.id, "committee")
    user.choose("Decision", "Cap the dose")
    user.field("Highest dose allowed").select_option("2")
    user.fill("Members present", "All")
    user.fill("Reason for the decision", "Exposure")
    trial.amend(doses=["10 mg", "40 mg", "80 mg"])
    shows(user.field("Highest dose allowed"), "Choose…", once_it_offers="80 mg")

    user.field("Highest dose allowed").select_option("2")
    trial.amend(doses=["10 mg", "20 mg", "30 mg", "40 mg"])
    expect(user.field("Highest dose allowed")).to_contain_text("30 mg")
    user.press("Record the decision")
    user.sees("changed the trial after you began")
    user.press("Record the decision")
    user.sees("The decision is recorded")
    assert trial.record.design.dose_labels[trial.record.cap - 1] == "40 mg"


def test_a_correction_shows_its_own_dose_and_says_how_to_go_on(user_of, trial):
    user = user_of(trial.id, "patients")
    user.press("Correct 1")
    user.fill("Reason for the correction", "Regraded")
    trial.amend(doses=["5 mg", *DOSES], start_dose=2)
    shows(user.field("Dose received"), "10 mg", once_it_offers="5 mg")
    user.press("Save correction")
    user.sees("Press Discard")
    user.looks("correction-left-behind")

    user.press("Discard")
    user.sees_no("Save correction")
    user.press("Correct 1")
    user.choose("Patient had a DLT", "Yes")
    user.fill("Reason for the correction", "Regraded")
    user.press("Save correction")
    user.sees("Corrected 1")
    assert dose_of(trial, "1") == "10 mg"


def test_pasted_grades_do_not_pass_to_another_toxicity(user_of, stored, ti3, history):
    trial = stored(ti3())
    trial.add(history("1N"))
    user = user_of(trial.id, "patients")
    user.sees("Patients with no grade for low platelets")
    user.choose("Toxicity to fill in", "Low platelets")
    user.field("Paste two columns", exact=False).fill("1,3")
    trial.do(lambda r: imports.plan_back_fill(r, "Low platelets", {"1": 3}).change("Lab", "Late"))
    user.sees_no("Patients with no grade for low platelets")
    user.press("Save these grades")
    user.sees("Toxicity to fill in: choose one")
    user.looks("toxicity-withdrawn")
    assert [event.grade for event in trial.record.patients[0].events] == [3]
