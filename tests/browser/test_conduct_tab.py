"""The Trial conduct tab. Every patient but those of A09712 is made up."""

from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from dosefind.designs.counterpart import counterpart
from dosefind.designs.registry import design_from_dict
from dosefind.examples import EXAMPLES, example_design
from dosefind.files.patients import read_patients
from dosefind.patients.follow_up import today
from dosefind.patients.patient import Patient
from dosefind.reference import REFERENCE

ONE_TYPE = {
    "name": "Toxicity",
    "weights": [0, 0, 0.16, 0.33, 0.5],
    "target": 0.31,
    "interval": [0.249, 0.377],
}


@pytest.fixture
def six_patients(trial_page):
    design = example_design()
    patients = read_patients((EXAMPLES / "made_up_patients.csv").read_bytes(), design).patients
    user = trial_page(design, patients)
    user.is_advised("De-escalate to 0.7 mg", "The neuropathy burden")
    return user


def correct(user, code, changes, reason="Regraded"):
    user.open("Patients")
    user.press(f"Correct {code}")
    user.sees(f"Correct or complete {code}")
    for label, text in (changes | {"Reason for the correction": reason}).items():
        user.fill(label, text)
    user.press("Save correction")
    user.sees(f"Corrected {code}")


def test_mistakes_a_reload_and_a_killed_server_lose_nothing(serve, visitor):
    with serve() as server:
        user = visitor(server.address)
        user.has_begun()
        user.looks("first-visit")
        user.follow(user.page.get_by_role("button", name="Explore the example").click)
        user.is_advised("Stay at 1.3 mg", "The neuropathy burden of 0.27 is within")
        user.looks("example")
        user.type_patients("A 0 0", "B 0 ?", "C 7")
        expect(user.field("Patient 3 Neuropathy")).to_have_value("")  # 7 is no grade
        for key in ("Enter", "Shift+Enter"):
            user.field("Patient 2 Neuropathy").press(key)
            assert user.field("Patient 2 Neuropathy").input_value() == "0", key
        user.fill("Patient 3 start date", "03/04/2026")
        user.page.keyboard.press("Control+Enter")
        user.sees('Row 3, Start date: "03/04/2026" is not one clear date')
        user.page.reload()
        expect(user.field("Patient 2 code")).to_have_value("B")
        user.fill("Patient 3 start date", "")
        for picker in user.page.locator(".patient-row:visible").last.locator(".grades").all():
            picker.get_by_text("1").dblclick()
            expect(picker.locator("input")).to_have_value("1")
        expect(user.page.locator("#drawer .banner")).to_contain_text("B has no grade for low")
        user.looks("preview")
        user.page.get_by_role("button", name="Save cohort").dblclick()
        user.is_advised("Wait at 1.3 mg", "Patient B has no grade for low platelets")
        user.sees("patient B")
        expect(user.page.locator(".burdens .gauges .move")).to_have_text(["Below"] * 3)
        user.press("New patients")
        expect(user.field("Patient 1 code")).to_have_value("")
        user.fill("Patient 1 code", "Half typed")
    user.sees("The connection has ended")
    with serve(port=server.port):
        user.follow(user.page.get_by_role("link", name="Reload the page").click)
        expect(user.field("Patient 1 code")).to_have_value("Half typed")
        # The same cohort again, as after a connection that dropped before the answer.
        user.fill("Patient 1 code", "")
        user.choose("Dose received", "1.3 mg")
        user.enter("A 0 0", "B 0 ?", "C 1 1")
        user.sees("Already saved: A, B and C")
        user.press("Enter grades")
        expect(user.field("Patient B Neuropathy")).to_be_focused()
        user.page.keyboard.type("02")
        user.page.keyboard.press("Control+Enter")
        user.sees("Saved: B.")
        expect(user.page.locator(".counts dd")).to_have_text(["18", "18 / 30", "0", "4", "0"])


def test_two_people_on_one_trial(six_patients, visitor):
    user, other = six_patients, visitor(six_patients.page.url)
    user.type_patients("A")
    user.page.keyboard.press("Escape")
    user.open("Patients")
    user.press("Correct EX-6")
    user.fill("Event 2 grade", 1)
    user.fill("Reason for the correction", "Mine")
    other.press("New patients")
    other.tick("Show sites")  # with no patient typed, this must not keep the dose of the moment
    other.page.keyboard.press("Escape")
    correct(other, "EX-6", {"Event 1 grade": 2})
    user.is_advised("Stay at 1.0 mg")
    expect(user.field("Event 2 grade")).to_have_value("1")
    user.press("Save correction")
    user.sees("The entry now reads: 1.0 mg; Neuropathy 2; Low platelets 2")
    user.looks("stale")
    user.press("New patients")
    expect(user.field("Patient 1 code")).to_have_value("A")
    expect(user.field("Dose received")).to_have_value("1")  # not the new recommendation's
    user.sees("The next cohort's dose is 1.0 mg")
    user.page.keyboard.press("Escape")

    user.open("Committee")
    user.fill("Members present", "All")
    correct(other, "EX-6", {"Event 1 grade": 3})
    user.is_advised("De-escalate to 0.7 mg")
    user.press("Record the decision")
    user.sees("changed the trial after you began")
    user.choose("At dose", "0.7 mg")
    user.press("Record the decision")
    user.sees("The committee has decided: Treat at 0.7 mg")
    correct(other, "EX-6", {"Event 1 grade": 2})
    other.sees("The trial has changed since then")
    other.press("New patients")
    expect(other.field("Dose received")).to_have_value("")


def test_short_and_long_cohorts_a_death_and_closing(trial_page):
    user = trial_page(example_design(), width=390)
    user.enter("A 0 0", "B 0 0")
    user.sees("1 more patient will fill it")
    user.press("Close the short cohort")
    user.is_advised("Escalate to 1.0 mg")
    user.press("New patients")
    user.press("Add a row")
    user.tick("These patients are one cohort")
    user.tick("Show sites, dates and other events")
    user.fill("Patient 4 other events", "Sepsis 5")
    user.enter("C 0 0", "D 0 0", "E 0 0", "F 0 0")
    user.sees("Not saved yet: grade 5 is a death (F)")
    user.tick("I confirm it")
    user.press("Save cohort")
    user.is_advised("Suspend the trial", "Patient F had a grade 5 event")
    user.looks("suspended")
    user.page.get_by_role("link", name="Record safety review").click()
    user.choose("Decision", "Record the safety review of F, and go on")
    user.fill("Reason for the decision", "Unrelated")
    user.press("Record the decision")
    user.is_advised("Escalate to 1.3 mg")
    user.choose("Decision", "Close the trial")
    user.fill("Reason for the decision", "No more drug")
    user.press("Record the decision")
    user.sees("The committee has closed the trial")
    user.open("Record")
    with user.page.expect_popup() as opened:
        user.page.get_by_role("link", name="page to print").click()
    expect(opened.value.get_by_role("heading", level=1)).to_have_text("Final report: Made up")


def test_an_excluded_dose_a_correction_and_the_past(six_patients):
    user = six_patients
    user.press("New patients")
    user.choose("Dose received", "1.0 mg")
    user.enter("A 4 0", "B 4 0", "C 4 0")
    user.is_advised("De-escalate", "1.0 mg and all higher doses are excluded")
    expect(user.page.locator(".ladder .exclude")).to_have_count(4)
    user.open("Committee")
    user.choose("At dose", "1.0 mg (excluded)")
    user.fill("Reason for the decision", "The grades are doubted")
    user.press("Record the decision")
    user.sees("Confirm that the committee knows")
    user.tick("the committee knows")
    user.press("Record the decision")
    user.sees("an excluded dose, confirmed")
    for code in "AB":
        correct(user, code, {"Event 1 grade": 0})
    user.open("Committee")
    top = user.page.get_by_role("heading", name="Record a decision").bounding_box()["y"]
    user.unfold("more warning")
    user.sees("It stays excluded until a recorded decision reopens it")
    assert user.page.get_by_role("heading", name="Record a decision").bounding_box()["y"] == top
    user.unfold("more warning")
    user.sees("The design would have said")
    user.unfold("Second opinion")
    user.sees("DLT rate 0.30; cohorts of 3")
    user.unfold("Charts")
    expect(user.page.locator("#conduct-evidence-estimates .point").first).to_be_visible()
    user.looks("reopen")
    user.fill("Reason for reopening", "Typing errors")
    user.press("Reopen it")
    user.sees("Excluded doses: none")

    user.open("Record")
    user.choose("Kind of entry", "Patient corrected")
    expect(user.page.locator(".audit tbody tr")).to_have_count(2)
    user.fill("Find a patient or any text", "b grades")
    expect(user.page.locator(".audit tbody tr")).to_have_count(1)
    user.field("View the trial as of").select_option("3")
    user.sees("1.0 mg and all higher doses are excluded")
    user.looks("past")
    user.press("Return to the present")
    user.sees_no("1.0 mg and all higher doses are excluded")


def test_follow_up_from_dates(trial_page):
    user = trial_page(counterpart(example_design(), "tite-crm", window=28, window_unit="days"))
    user.press("Enter patients")
    user.fill("Patient 1 start date", today() - timedelta(10))
    user.choose("Patient 1 status", "Pending")
    user.enter("A")
    user.is_advised("Stay at 0.7 mg")
    user.sees("10 of 28 days")
    user.page.get_by_role("button", name="As of").click()
    user.fill("Date of analysis", today() - timedelta(3))
    user.looks("tite")
    user.press("Use this date")
    user.sees("7 of 28 days")
    user.sees("not to today")


def test_last_years_date_is_questioned_before_it_is_saved_and_until_it_is_mended(trial_page):
    design = counterpart(example_design(), "tite-crm", window=28, window_unit="days")
    first = Patient(id="A", dose=1, status="pending", start_date=today() - timedelta(10))
    user, meant = trial_page(design, [first]), today() - timedelta(5)
    doubt = f"Check the year in which patient B started: {meant - timedelta(365)}"
    user.press("Enter patients")
    user.fill("Patient 1 start date", meant - timedelta(365))
    user.choose("Patient 1 status", "Pending")
    user.type_patients("B")
    expect(user.page.locator("#drawer .banner:visible")).to_contain_text(doubt)
    user.looks("last-year")
    user.page.keyboard.press("Control+Enter")
    user.is_advised("Wait at 0.7 mg", doubt)  # as B seems to be past the window
    correct(user, "B", {"Start date": meant}, "The year was mistyped")
    user.open("Overview")
    user.is_advised("Stay at 0.7 mg")
    user.sees("5 of 28 days")
    user.sees_no(doubt)


@pytest.mark.parametrize(
    ("settings", "excluded", "mtd"),
    [
        ({"design": "ti3+3", "toxicities": [ONE_TYPE]}, 6, 5),
        ({"design": "i3+3", "target": 0.3}, 9, 7),
    ],
)
def test_uploading_a09712(trial_page, settings, excluded, mtd):
    user = trial_page(
        design_from_dict({"doses": 9, "sample_size": 45} | settings), panel="patients"
    )
    user.upload("conduct-file-file", REFERENCE / "a09712_patients.csv")
    user.sees("41 patients would be added")
    user.fill("Reason for the changes", "The trial ran under another design")
    user.press("Import these patients")
    user.sees("Imported.")
    user.upload("conduct-file-file", REFERENCE / "a09712_patients.csv", "again.csv")
    user.sees("Nothing to import")
    user.open("Committee")
    user.sees(f"ended now: dose {mtd}")
    user.sees(f"Excluded doses: dose {excluded}")


def test_an_ambiguous_file_is_asked_about(trial_page):
    user = trial_page(example_design().replace(doses=["0.5 mg", "1 mg", "2 mg"]), panel="patients")
    user.upload(
        "conduct-file-file", "Kod;Dose;Toxicity;Grade;Start date\n007;1;Neuropathy;G2;03/04/2026"
    )
    user.sees("No header row has the column patient")
    user.choose("Column “Kod”", "patient")
    user.press("The day of the first dose")
    user.press("Amounts")
    user.sees("could have the day or the month first")
    user.looks("question")
    user.press("Day first: 03/04/2026 is 3 April 2026")
    user.tick("no row for a patient is grade 0")
    user.sees("1 mg; Neuropathy 2; Low platelets 0; evaluable; Start date: 2026-04-03")
    user.sees("To be flagged. 007: enrolled at a barred dose")
    user.fill("Reason for the changes", "As the site reported it")
    user.press("Import these patients")
    user.sees("Imported.")
    user.unfold("Or paste")
    user.field("Rows with their header", exact=False).fill(
        "patient,dose,Neuropathy,Low platelets\n007,1 mg,3,0"
    )
    user.press("Preview")
    user.sees("0 patients would be added, 1 changed")
    assert (
        user.download("Template (CSV)").read_text("utf-8-sig").startswith("patient,dose,Neuropathy")
    )


def test_sdtm_with_a_mapping_that_is_kept(trial_page):
    def choose_files():
        user.unfold("From CDISC SDTM files")
        for domain in ("dm", "ae", "ex"):
            user.upload(
                f"conduct-sdtm-{domain}",
                Path(__file__).parents[1] / "files" / "made_up_sdtm" / f"{domain}.csv",
            )

    user = trial_page(example_design(), panel="patients")
    choose_files()
    user.choose("Type of PARAESTHESIA", "Neuropathy")
    user.fill("Complete up to", "2026-03-10")
    user.press("Preview the import")
    user.sees("Placebo subjects, left out (1)")
    user.looks("sdtm")
    user.press("Import these patients")
    user.sees("Nothing to import")
    # So that only the trial's own mapping, and no typing, can bring the choice back.
    user.page.evaluate("sessionStorage.clear()")
    user.follow(user.page.reload)
    choose_files()
    expect(user.field("Type of PARAESTHESIA")).to_have_value("Neuropathy")

    rows = "S1,Sepsis,5,2026-03-11\nS8,Sepsis,4,2026-01-20"
    user.upload("conduct-sdtm-ae", f"USUBJID,AEDECOD,AETOXGR,AESTDTC\n{rows}")
    expect(user.field("Type of SEPSIS")).to_be_visible()
    user.fill("Complete up to", "2026-03-10")
    user.press("Preview the import")
    user.sees("Deaths that are not counted: S1, SEPSIS, 2026-03-11.")
    user.sees("whose subjects are left out, not counted: S8, SEPSIS, 2026-01-20.")
    user.sees("no row in AE, taken to have had no toxicity: S2; S3.")
    user.looks("sdtm-death")
