"""The Look ahead panel, on made-up trials that are stored before the page opens."""

import pytest
from playwright.sync_api import expect

DOSES = ["0.7 mg", "1.0 mg", "<b>1.3 mg", "1.5 mg"]


@pytest.fixture
def looking_ahead(user_of):
    def open_panel(trial, width=1366):
        user = user_of(trial.id, width=width)
        user.open("Look ahead")
        return user

    return open_panel


def test_a_graded_trial_until_a_death_suspends_it(stored, ti3, history, looking_ahead):
    trial = stored(ti3(doses=DOSES))
    patients = history("1:00,10,01 2:11,00,21 3:21,00,30 4:31,23,32 3:23,31,20,50")
    trial.add(patients[:-1])
    user = looking_ahead(trial)
    user.sees("After the next cohort, the trial will most likely stay at <b>1.3 mg")
    user.sees("the risk may be understated")
    expect(user.page.locator(".moves .hero")).to_have_text(["22%", "76%", "2%"])
    # Nine patients stay from 225 to 315 points, and six have 100 × 0.67 / 0.42.
    user.sees("Neuropathy is the tightest: under 65.5 to escalate, up to 155.5 to stay.")
    expect(user.page.locator(".examples").first.locator(".cohort")).to_have_text(["122", "224"])
    user.sees("After cohort 7")
    first_lines = user.page.locator(".links").first.locator("path")
    up, stay, down = (float(line.get_attribute("stroke-width")) for line in first_lines.all())
    assert stay > up > down
    user.looks("graded")

    trial.add(patients[-1:])
    user.sees("No cohort lies ahead until the committee has decided")
    user.sees("Patient 16 had a grade 5 event")
    user.sees_no("Pathways")


def test_a_trial_on_dlts_by_keyboard_on_a_phone(stored, i3, history, looking_ahead):
    trial = stored(i3(doses=DOSES))
    user = looking_ahead(trial, width=390)
    user.sees("No patient at 0.7 mg has a final outcome yet")
    trial.add(history("1NNN 2NTP"))
    user.sees("After the outcome of patient 6, the trial is as likely to stay at 1.0 mg as to de-")
    expect(user.page.locator(".outcomes .chance")).to_have_text(["50%", "50%"])

    user.page.get_by_role("button", name="3", exact=True).press("Enter")
    user.sees("After cohort 4")
    for title in ("Every outcome, as a table", "Simulate the rest of the trial"):
        user.page.locator("summary", has_text=title).press("Enter")
    user.sees("1.1.1")
    user.sees("From 2,000 simulated endings")
    before = user.page.locator("#conduct-ahead-forecast-rest").inner_text()
    user.field("If the truth were").select_option(index=2)
    expect(user.page.locator("#conduct-ahead-forecast-rest")).not_to_have_text(
        before, use_inner_text=True
    )
    user.sees_no("has departed from its design")
    trial.add([history("4N")[0].replace(id="7")], "Given in error")
    user.sees("has departed from its design")
    user.looks("dlts")


HELD_UNTIL = """
import pathlib, time
from dosefind.web.conduct.look_ahead import panel
tree = panel._tree
def held(record, cohorts):
    while cohorts > 1 and not pathlib.Path({file!r}).exists():
        time.sleep(0.02)
    return tree(record, cohorts)
panel._tree = held
"""


def test_pathways_say_that_they_are_being_worked_out(serve, visitor, tmp_path):
    go, said = tmp_path / "go", "output => getComputedStyle(output, '::before').content"
    with serve(first=HELD_UNTIL.format(file=str(go))) as server:
        user = visitor(server.address)
        user.follow(user.page.get_by_role("button", name="Explore the example").click)
        user.open("Look ahead")
        user.sees("Headroom")
        drawing = user.page.locator("#conduct-ahead-drawing")
        expect(drawing).to_be_visible()
        assert drawing.evaluate(said) == '"Working this out…"'
        go.touch()
        user.sees("After cohort")
        assert drawing.evaluate(said) == "none"
        user.page.goto("about:blank")
