"""A half-typed form keeps its meaning when someone else changes the trial. Patients are made up."""

import re

import pytest
from playwright.sync_api import expect

from dosefind.record import imports
from dosefind.record.follow_ups import worst_grades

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


def test_closing_with_a_dose_that_was_withdrawn_does_not_become_no_dose(user_of, trial):
    user = user_of(trial.id, "committee")
    user.choose("Decision", "Close the trial")
    user.choose("With the MTD", "No MTD")
    user.field("Recommended phase II dose").select_option("2")
    user.fill("Reason for the decision", "Exposure")
    trial.amend(doses=["10 mg", "15 mg", "40 mg"])
    shows(user.field("Recommended phase II dose"), "Choose…", once_it_offers="15 mg")
    shows(user.field("With the MTD"), "No MTD", once_it_offers="15 mg")
    user.press("Record the decision")
    user.sees("Recommended phase II dose: choose one.")
    user.looks("closing-dose-withdrawn")

    user.choose("Recommended phase II dose", "None")
    user.press("Record the decision")
    user.sees("changed the trial after you began")
    user.press("Record the decision")
    user.sees("The decision is recorded")
    assert (trial.record.standing["dose"], trial.record.standing["phase_2_dose"]) == (None, None)


def test_a_correction_outlives_an_amendment_and_keeps_its_dose(user_of, trial):
    user = user_of(trial.id, "patients")
    user.press("Correct 1")
    user.choose("Patient had a DLT", "Yes")
    user.fill("Reason for the correction", "Regraded")
    trial.amend(doses=["5 mg", *DOSES], start_dose=2)
    shows(user.field("Dose received"), "10 mg", once_it_offers="5 mg")
    user.press("Save correction")
    user.sees("Corrected 1")
    assert (dose_of(trial, "1"), trial.record.patients[0].dlt) == ("10 mg", True)


def test_a_correction_that_another_has_overtaken_says_how_to_go_on(user_of, trial):
    user = user_of(trial.id, "patients")
    user.press("Correct 1")
    user.fill("Reason for the correction", "Regraded")
    trial.correct(0, site="North")
    user.sees("North")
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
    assert (trial.record.patients[0].site, trial.record.patients[0].dlt) == ("North", True)


def test_follow_up_outlives_new_doses_but_is_not_read_in_a_new_unit(user_of, stored, i3, history):
    trial = stored(i3(design="tite-boin", doses=DOSES, window=4, window_unit="weeks"))
    trial.add([history("1N")[0].replace(status="pending", dlt=None)])
    user = user_of(trial.id)
    user.page.locator("[data-opens=pending]:visible").first.click()
    user.fill("Patient 1 follow-up", "3")
    trial.amend(doses=["5 mg", "10 mg", "20 mg"], start_dose=2)
    expect(user.page.locator("[data-part=pending] [name=drawn_for]")).to_have_value(
        re.compile("5 mg")
    )
    expect(user.field("Patient 1 follow-up")).to_have_value("3")

    trial.amend(window=28, window_unit="days")
    expect(user.field("Patient 1 follow-up")).to_have_value("3 weeks")
    user.page.keyboard.press("Control+Enter")
    expect(user.page.locator("#drawer .refusal:visible")).to_contain_text("got 3 weeks")
    user.looks("unit-amended")
    user.fill("Patient 1 follow-up", "21")
    user.page.keyboard.press("Control+Enter")
    user.sees("Saved: 1")
    assert trial.record.patients[0].followup == 21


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


def choose_sdtm_files(user, events, amount=10):
    user.unfold("From CDISC SDTM files")
    user.upload("conduct-sdtm-ae", f"USUBJID,AEDECOD,AETOXGR,AESTDTC\n{events}")
    dosing = f"USUBJID,EXTRT,EXDOSE,EXDOSU,EXSTDTC\nA,DRUG,{amount},mg,2026-01-05"
    user.upload("conduct-sdtm-ex", dosing)


def preview_sdtm(user):
    user.fill("Complete up to", "2026-03-10")
    user.press("Preview the import")


def test_an_sdtm_mapping_follows_a_longer_window_and_a_new_toxicity(user_of, stored, ti3):
    first, second = ti3().toxicities
    trial = stored(ti3(doses=DOSES, toxicities=[first], window=28, window_unit="days"))
    user = user_of(trial.id, "patients")
    events = "A,Neuropathy,3,2026-02-08\nA,Thrombocytopenia,2,2026-01-10"  # days 35 and 6
    choose_sdtm_files(user, events)
    preview_sdtm(user)
    user.press("Import these patients")
    user.sees("Nothing to import")

    trial.amend(toxicities=[first, second], window=42)
    expect(user.field("Window, in days from the first dose")).to_have_value("42")
    user.sees_no("Nothing to import")
    user.fill("Window, in days from the first dose", "28")
    preview_sdtm(user)
    user.sees("up to day 28, but the design's window ends on day 42")
    user.sees("and so get grade 0: Low platelets")
    user.looks("sdtm-left-behind")

    user.fill("Window, in days from the first dose", "42")
    user.choose("Type of THROMBOCYTOPENIA", "Low platelets")
    user.sees_no("and so get grade 0")
    preview_sdtm(user)
    user.fill("Reason for the changes", "Amended")
    user.press("Import these patients")
    user.sees("Nothing to import")
    assert worst_grades(trial.record.design, trial.record.patients[0]) == [3, 2]


def test_sdtm_choices_outlive_an_amendment_and_what_was_only_proposed_follows_it(
    user_of, stored, ti3
):
    first, second = ti3().toxicities
    trial = stored(ti3(doses=DOSES, toxicities=[first], window=28, window_unit="days"))
    user = user_of(trial.id, "patients")
    choose_sdtm_files(user, "A,Tingling,1,2026-01-10\nA,Low platelets,2,2026-02-08", amount=21)
    user.choose("Type of TINGLING", "Neuropathy")
    user.choose("DRUG 21 mg", "20 mg")
    user.fill("Window, in days from the first dose", "21")
    user.fill("Complete up to", "2026-03-10")

    trial.amend(doses=WITH_15, toxicities=[first, second], window=42)
    shows(user.field("DRUG 21 mg"), "20 mg", once_it_offers="15 mg")
    expect(user.field("Type of TINGLING")).to_have_value("Neuropathy")
    expect(user.field("Type of LOW PLATELETS")).to_have_value("Low platelets")
    expect(user.field("Window, in days from the first dose")).to_have_value("42")
    user.press("Preview the import")
    user.fill("Reason for the changes", "As treated")
    user.looks("sdtm-choices-kept")
    user.press("Import these patients")
    user.sees("Nothing to import")
    assert dose_of(trial, "A") == "20 mg"
    assert worst_grades(trial.record.design, trial.record.patients[0]) == [1, 2]


def test_an_sdtm_choice_is_kept_until_the_trial_keeps_a_later_mapping(user_of, stored, ti3):
    trial = stored(ti3(doses=DOSES))
    user, events = user_of(trial.id, "patients"), "A,Tingling,1,2026-01-10"
    choose_sdtm_files(user, events)
    preview_sdtm(user)
    user.press("Import these patients")
    user.sees("Imported.")
    expect(user.field("Complete up to")).to_have_value("")
    user.choose("Type of TINGLING", "Low platelets")
    user.upload(
        "conduct-sdtm-ae", f"USUBJID,AEDECOD,AETOXGR,AESTDTC\n{events}\nA,Rash,1,2026-01-11"
    )
    expect(user.field("Type of RASH")).to_be_visible()
    expect(user.field("Type of TINGLING")).to_have_value("Low platelets")
    preview_sdtm(user)
    user.sees("Import these patients")

    colleague = user_of(trial.id, "patients")
    choose_sdtm_files(colleague, events)
    colleague.choose("Type of TINGLING", "Neuropathy")
    preview_sdtm(colleague)
    colleague.fill("Reason for the changes", "Mapped")
    colleague.press("Import these patients")
    expect(user.field("Type of TINGLING")).to_have_value("Neuropathy")
    user.sees_no("Import these patients")
