"""One made-up trial, with everything that goes wrong in real ones."""

from datetime import timedelta

import docx
import pytest
from playwright.sync_api import expect

from dosefind.patients.follow_up import today


def decide(user, decision, reason="", **doses):
    user.open("Committee")
    user.choose("Decision", decision)
    for label, dose in doses.items():
        user.choose(label, dose)
    user.fill("Reason for the decision", reason)
    user.press("Record the decision")
    expect(user.field("Reason for the decision")).to_have_value("")


def open_the_drawer(user):
    if not user.page.locator("#drawer").is_visible():
        user.press("New patients")


def enrol(user, dose, *patients, reason=None):
    open_the_drawer(user)
    user.choose("Dose received", dose)
    if reason:
        user.fill("Reason for enrolling", reason)
    user.enter(*patients)
    user.sees(f"Saved: {patients[0].split()[0]}")


@pytest.mark.parametrize("user", ["table"], indirect=True)
def test_a_messy_trial(user):
    user.set_doses("25, 50, 100")
    user.sees("Is “25, 50, 100” one dose?")
    user.open("Trial conduct")
    user.fill("New trial's name", "Messy")
    user.press("Create trial")
    user.sees("confirm that they are right as listed")
    user.looks("doubt")
    user.open("Decision table")
    user.set_doses("25 mg; 50 mg; 100 mg; 200 mg; 300 mg")
    user.unfold("Advanced")
    user.fill("Assessment window", 28)
    user.choose("Unit of time", "Days")
    user.open("Rules in words")
    user.sees("followed for 28 days")
    user.create_trial("Messy")

    # Grades that are not yet final, and a stray entry.
    open_the_drawer(user)
    user.choose("Patient 3 status", "Pending")
    user.fill("Patient 3 start date", today() - timedelta(30))
    enrol(user, "25 mg", "A1 0 0", "A2 1 0", "A3 0 1")
    user.sees("due to be confirmed as final")
    user.open("Patients")
    user.tick("A3: Neuropathy 0; Low platelets 1")
    user.looks("confirm")
    user.press("Confirm as final")
    user.is_advised("Escalate to 50 mg")
    open_the_drawer(user)
    user.choose("Dose received", "300 mg")
    user.enter("Z9 0 0")
    user.sees("Nothing was saved. Check the dose.")
    user.looks("barred")
    user.fill("Reason for enrolling", "As the site reported it")
    user.press("Save cohort")
    user.is_advised("De-escalate to 50 mg", "The cohort at 300 mg is not filled")
    user.open("Patients")
    user.press("Correct Z9")
    user.fill("Reason for the correction", "Another trial's patient")
    user.press("Void this entry")
    user.is_advised("Escalate to 50 mg")

    # An ordered skip, a death, and a patient enrolled during the suspension.
    decide(user, "Treat the next patients", "Exposure was negligible", **{"At dose": "100 mg"})
    open_the_drawer(user)
    expect(user.field("Dose received")).to_have_value("3")  # the committee's, from the first moment
    user.tick("Show sites, dates and other events")
    user.fill("Patient 2 other events", "Sepsis 5, Vomiting 1")
    user.fill("Patient 2 site", "02")
    user.enter("B1 1 0", "B2 1 1")
    user.sees("Row 2, other events: “Sepsis 5, Vomiting 1” seems to hold more than one grade")
    user.fill("Patient 2 other events", "Sepsis 5 serious possible; Vomiting 1")
    user.press("Save cohort")
    user.tick("I confirm it")
    user.press("Save cohort")
    user.is_advised("Suspend the trial", "Patient B2 had a grade 5 event")
    enrol(user, "100 mg", "B3 0 1", reason="Dosed before the news came")
    decide(user, "Record the safety review of B2, and go on", "Possibly related")
    user.is_advised("Escalate to 200 mg")
    user.sees_no("overrides")
    user.sees_no("where the design pointed to")

    # The committee's limits.
    decide(user, "Exclude a dose", "Liver signal", **{"Never again this dose, or higher": "200 mg"})
    user.sees("The trial cannot go higher, as 200 mg is excluded")
    decide(user, "Cap the dose", "Drug levels", **{"Highest dose allowed": "50 mg"})
    user.is_advised("De-escalate to 50 mg", "The committee has capped the dose at 50 mg")
    decide(user, "Lift the cap", "The assay was wrong")

    # An amendment: two more doses, smaller cohorts and another toxicity.
    user.follow(lambda: user.pick("Design file", "Amend"))
    user.set_doses("10 mg; 25 mg; 50 mg; 100 mg; 150 mg; 200 mg; 300 mg")
    user.fill("Cohort size", 2)
    user.open("Rules in words")
    user.sees("in cohorts of 2 patients")
    user.open("Weights")
    user.press("Type or paste them")
    user.press("Add a toxicity")
    user.fill("Name of type 3", "Rash")
    for grade, weight in enumerate((0.01, 0.04, 0.1, 0.2), 1):
        user.fill(f"Type 3: Grade {grade}", weight)
    user.sees("Download these weights")  # which is offered only once they can be used
    user.open("Trial conduct")
    user.sees("Toxicity: Rash")
    user.fill("Reason for the amendment", "Amendment 1")
    user.looks("amendment")
    user.follow(lambda: user.press("Amend the trial's design"))
    user.sees("have no grade for rash")
    user.open("Patients")
    user.field("Paste two columns", exact=False).fill("A1\t0\nA2\t0\nA3\t1\nB1\t0\nB2\t2\nB3\t0")
    user.looks("back-fill")
    user.press("Save these grades")
    user.is_advised("Escalate to 150 mg")

    # Grades saved on day 1, and the end.
    open_the_drawer(user)
    expect(user.field("Patient 1 Rash")).to_be_visible()
    user.fill("Patient 1 start date", today())
    enrol(user, "150 mg", "C1 0 0 0", "C2 2 1 0")
    user.is_advised("Wait at 150 mg", "Patient C1 is still in follow-up")
    closing = {"With the MTD": "100 mg", "Recommended phase II dose": "50 mg"}
    decide(user, "Close the trial", "No more drug", **closing)
    user.sees("with 100 mg as the MTD and 50 mg as the recommended phase II dose")
    user.looks("closed")
    user.open("Patients")
    user.sees("Sepsis 5 (serious, attribution: possible)")
    user.sees_no("Correct A1")
    user.open("Record")
    user.sees("Another trial's patient")
    user.looks("audit")
    report = docx.Document(user.download("Committee report (Word)"))
    cells = {cell.text for table in report.tables for row in table.rows for cell in row.cells}
    assert {"Dosed before the news came", "Toxicity: Rash", str(today())} <= cells
    assert "Z9" not in cells


def test_a_longer_window_names_the_outcomes_that_stay_final(trial_page, ti3, history):
    user = trial_page(ti3(window=28, window_unit="days"), history("1:00,00,00"))
    user.follow(lambda: user.pick("Design file", "Amend"))
    user.unfold("Advanced")
    user.fill("Assessment window", 42)
    user.open("Trial conduct")
    user.sees("assessed over the shorter window, and stay final: 1, 2 and 3.")
    user.looks("longer-window")
