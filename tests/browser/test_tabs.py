"""Weights, Decision table and Trial conduct, as a user goes through them."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from dosefind.reference import REFERENCE


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shows(page, text):
    expect(page.get_by_text(text).locator("visible=true").first).to_be_visible()


def test_the_interview_gives_the_worked_weights_and_is_saved(page):
    page.get_by_text("Work them out by interview").click()
    for name, score in (("Neuropathy", "8"), ("Low platelets", "4")):
        for effect in ("Survival", "Quality of life", "Chance of later treatment"):
            page.get_by_label(f"{name}: {effect}").fill(score)
    for question, count in (
        ("grade 1 events", "5"),
        ("grade 2 events", "1.66667"),
        ("one grade 4", "2.5"),
    ):
        page.get_by_label(question).fill(count)
    click(page, "Use these weights")
    shows(page, "keeps the answers")
    page.reload()
    expect(page.get_by_label("Neuropathy: Grade 4")).to_have_value(re.compile(r"^0\.387"))
    with page.expect_download() as download:
        page.get_by_text("Save design").click()
    saved = json.loads(Path(download.value.path()).read_text())
    assert saved["toxicities"][1]["weights"] == pytest.approx(
        [0, 0.0155, 0.0465, 0.0775, 0.1938], abs=5e-5
    )
    assert saved["elicitation"][0]["types"][0]["scores"] == [8, 8, 8]

    page.get_by_text("Work them out by interview").click()
    page.get_by_label("Panels of clinicians").select_option("2")
    second = page.get_by_role("group", name="Panel 2")
    second.get_by_label("its own pattern").check()
    expect(second.get_by_label("one grade 4")).to_have_count(2)
    for field in second.get_by_role("textbox").all():
        field.fill("1")
    # The second panel weighs all eight grades alike, at 0.125 each.
    shows(page, "0.256 (0.125 to 0.388)")


def test_typed_and_pasted_weights(page):
    page.get_by_label("Neuropathy: Grade 2").fill("9")
    shows(page, "must weigh at least as much as grade 2")
    page.get_by_text("Paste a matrix").click()
    page.get_by_label("One line for each type").fill("<b>Rash</b>\t0\t1\t2\t3\t4")
    click(page, "Use this matrix")
    shows(page, "Grade 2 <b>Rash</b>")
    click(page, "Add a toxicity")
    expect(page.get_by_label("Name of type 2")).to_have_value("Toxicity 2")


def test_decision_tables(page, open_tab):
    def pages():
        return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))

    open_tab("Decision table")
    page.get_by_label("Neuropathy grades").fill("0 0 0")
    page.get_by_label("Low platelets grades").fill("4 4 3")
    click(page, "Show the decision")
    shows(page, "low platelets burden is above the target of 0.30 is 99.7%")
    assert pages() <= 2
    page.get_by_label("Design", exact=True).select_option("i3+3")
    page.get_by_label("fewer than how many").fill("20")
    shows(page, "answer both")
    page.get_by_label("more than how many").fill("40")
    shows(page, "If it is below 20%, escalate")
    assert pages() <= 2
    with page.expect_download() as download:
        page.get_by_text("Download table").click()
    assert "3,0,E\n3,1,S\n3,2,D\n3,3,DU\n" in Path(download.value.path()).read_text()


def test_a_trial_with_mistakes_survives_a_killed_server(blank_page, serve):
    page = blank_page
    with serve() as address:
        page.goto(address)
        page.get_by_role("tab", name="Trial conduct").click()
        click(page, "Start the example trial")
        shows(page, "De-escalate to 0.7 mg: the neuropathy burden")
        page.get_by_label("Patient 1 code").focus()
        for key in "A>0>0>>>B>0>>>>C>7>0":
            page.keyboard.press("Tab" if key == ">" else key)
        page.keyboard.press("Enter")
        shows(page, 'Row 3, Neuropathy: "7" is not a grade')
        page.reload()
        expect(page.get_by_label("Patient 2 code")).to_have_value("B")
        page.get_by_label("Patient 3 Neuropathy").fill("5")
        page.get_by_role("button", name="Save cohort").dblclick()
        shows(page, "Suspend the trial: patient C")
        page.get_by_text("Correct or review", exact=True).click()
        page.get_by_label("Patient to correct").select_option(label="C")
        expect(page.get_by_label("Study code")).to_have_value("C")
        page.get_by_label("Event 1 grade").fill("1")
        page.get_by_label("Reason", exact=True).fill("Typing error")
        click(page, "Save correction")
        shows(page, "Wait: patient B has no grade for low platelets")
    with serve() as address:
        page.goto(address)
        page.get_by_role("tab", name="Trial conduct").click()
        page.get_by_label("Open trial").select_option("1")
        shows(page, "Wait: patient B")
        expect(page.locator("#conduct-patients tbody tr")).to_have_count(9)


ONE_TYPE = {
    "name": "Toxicity",
    "weights": [0, 0, 0.16, 0.33, 0.5],
    "target": 0.31,
    "interval": [0.249, 0.377],
}


@pytest.mark.parametrize(
    ("settings", "excluded", "mtd"),
    [
        ({"design": "ti3+3", "toxicities": [ONE_TYPE]}, 6, 5),
        ({"design": "i3+3", "target": 0.3}, 9, 7),
    ],
)
def test_uploading_a09712(page, open_tab, tmp_path, settings, excluded, mtd):
    (tmp_path / "design.json").write_text(json.dumps({"doses": 9, "sample_size": 45} | settings))
    page.locator("#design_file").set_input_files(tmp_path / "design.json")
    expect(page.get_by_label("Name of type 2")).to_have_count(0)
    open_tab("Trial conduct")
    page.get_by_label("New trial's name").fill("A09712")
    click(page, "Create with the current design")
    page.get_by_text("Upload a patient file").click()
    page.locator("#conduct-file").set_input_files(REFERENCE / "a09712_patients.csv")
    shows(page, "Upload complete")
    click(page, "Add these patients")
    shows(page, f"ended now: dose {mtd}")
    shows(page, f"Excluded doses: dose {excluded}")
    click(page, "Add these patients")
    shows(page, "no new patient")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_serves_the_whole_app(blank_page, serve, tmp_path, source):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    root, copy, uv = Path(__file__).parents[2], tmp_path / "copy", (sys.executable, "-m", "uv")
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    if source == "wheel":
        run(*uv, "build", "-q", "--wheel", "-o", "dist", copy)
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
            run(
                "git",
                "-C",
                copy,
                "-c",
                "user.name=Test",
                "-c",
                "user.email=test@example.org",
                *step,
            )
        package = f"git+{copy.as_uri()}"
    run(*uv, "venv", "-q", "--python", sys.executable, "env")
    run(*uv, "pip", "install", "-q", "--python", "env", "-c", root / "requirements.txt", package)
    with serve([tmp_path / "env/bin/dosefind"], cwd=tmp_path) as address:
        blank_page.goto(address)
        blank_page.get_by_role("tab", name="Trial conduct").click()
        click(blank_page, "Start the example trial")
        shows(blank_page, "De-escalate to 0.7 mg")
        shows(blank_page, "Course of the trial")


def test_a_correction_leaves_a_half_typed_cohorts_dose_alone(page, open_tab):
    open_tab("Trial conduct")
    click(page, "Start the example trial")
    page.get_by_label("Patient 1 code").fill("A")
    page.get_by_text("Correct or review", exact=True).click()
    page.get_by_label("Patient to correct").select_option(label="EX-6")
    expect(page.get_by_label("Study code")).to_have_value("EX-6")
    page.get_by_label("Event 1 grade").fill("2")
    page.get_by_label("Reason", exact=True).fill("Regraded")
    click(page, "Save correction")
    shows(page, "Stay at 1.0 mg")
    expect(page.locator("#conduct-entry").get_by_label("Dose received")).to_have_value("1")
