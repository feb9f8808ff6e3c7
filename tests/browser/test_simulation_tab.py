"""The Simulation tab, as a user goes through it. The typed scenarios are made up."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from dosefind.examples import example_design
from dosefind.simulation.library import LIBRARY
from dosefind.simulation.monte_carlo import MAX_TRIALS, simulate

HARMLESS = "scenario,dose,toxicity,grade0,grade1,grade2,grade3,grade4\n" + "\n".join(
    f"<b>Harmless</b>,{dose},{toxicity},1,0,0,0,0"
    for dose in range(1, 6)
    for toxicity in ("Neuropathy", "Low platelets")
)


@pytest.fixture
def tab(page, open_tab):
    open_tab("Simulation")
    tab = page.locator(".simulation")
    expect(tab).to_contain_text("True maximum tolerated dose")
    return tab


def press(within, name):
    within.get_by_role("button", name=name).click()


def run(tab, trials):
    tab.get_by_label("Trials per scenario").fill(str(trials))
    press(tab, "Run simulation")
    expect(tab).to_contain_text(f"Trials per scenario: {trials:,}.", timeout=60_000)


def test_published_scenarios_run_download_and_go_out_of_date(page, tab):
    run(tab, 200)
    expect(tab.locator("#simulation-selection_chart .bars .point")).to_have_count(5)
    expect(tab.locator("#simulation-allocation_chart .bars .point")).to_have_count(5)
    with page.expect_download() as download:
        tab.get_by_text("Download by dose").click()
    expected = simulate(example_design(), LIBRARY["two_types"].scenarios(), trials=200, seed=1)
    selection = pd.read_csv(download.value.path())["selection"].tolist()
    assert selection == pytest.approx(expected.by_dose["selection"].tolist())

    expect(tab).not_to_contain_text("out of date")
    press(tab, "Remove from list")
    expect(tab).to_contain_text("out of date: the scenarios changed")


def test_a_set_that_does_not_fit_offers_a_design_that_does(page, tab):
    run(tab, 20)
    tab.get_by_label("Published set").select_option("dlt_30")
    expect(tab).to_contain_text("These scenarios have 6 doses and your design has 5")
    press(tab, "Switch to a design that fits")
    press(page, "Switch and use the set")
    expect(tab).to_contain_text("out of date: the design and the scenarios changed")
    expect(tab).to_contain_text("14 scenarios in the list")
    run(tab, 30)
    expect(tab.locator("#simulation-selection_chart .bars .point")).to_have_count(6)


def test_typed_scenarios_are_checked_and_survive_a_reload(page, tab, open_tab):
    tab.get_by_role("tab", name="Type or paste").click()
    table = tab.get_by_label("Scenario table")
    table.fill(HARMLESS.replace("1,0,0,0,0", "0.5,0,0,0,0", 1))
    press(tab, "Use this table")
    expect(tab.locator("#simulation-typed_outcome")).to_contain_text("0.5")
    expect(tab).to_contain_text("8 scenarios in the list")

    table.fill(HARMLESS)
    press(tab, "Use this table")
    run(tab, 50)
    # With no toxicity every trial climbs a dose per cohort, and treats its last 18 at the top.
    expect(tab.locator("#simulation-by_dose tbody tr").last).to_contain_text("18.00 ± 0.00")
    expect(tab.locator(".simulation-metrics")).to_contain_text("<b>Harmless</b>")

    page.reload()
    open_tab("Simulation")
    expect(tab.get_by_label("Scenario shown")).to_have_value("<b>Harmless</b>")
    expect(tab.get_by_label("Trials per scenario")).to_have_value("50")
    expect(table).to_have_value(HARMLESS)


def test_an_upload_and_a_built_scenario_join_the_list(page, tab, open_tab):
    tab.get_by_label("Keep the scenarios already in the list").check()
    tab.get_by_role("tab", name="Upload").click()
    file = {"name": "made-up.csv", "mimeType": "text/csv", "buffer": HARMLESS.encode()}
    tab.locator("#simulation-file").set_input_files(file)
    expect(tab).to_contain_text("9 scenarios in the list")

    tab.get_by_role("tab", name="Build").click()
    press(tab, "Build this scenario")
    expect(tab).to_contain_text("Neuropathy at 0.7 mg: give a burden from 0 to 1")
    cells = tab.locator(".simulation-burdens input")
    for position, burden in enumerate(["0.05", "0.15", "0.3", "0.5", "0.7"] * 2):
        cells.nth(position).fill(burden)
    press(tab, "Build this scenario")
    expect(tab.get_by_label("Scenario shown (10 scenarios")).to_have_value("My scenario")
    expect(tab).to_contain_text("True maximum tolerated dose (MTD): 1.3 mg.")

    page.reload()
    open_tab("Simulation")
    tab.get_by_role("tab", name="Build").click()
    expect(cells.last).to_have_value("0.7")


def test_a_bad_number_of_trials_is_refused_in_place(tab):
    for trials in ("", "2.5", str(MAX_TRIALS + 1)):
        tab.get_by_label("Trials per scenario").fill(trials)
        press(tab, "Run simulation")
        expect(tab.locator("#simulation-run_outcome")).to_contain_text(f"got {trials or 'nothing'}")


def test_a_long_run_lets_another_user_work_and_can_be_cancelled(page, tab):
    other = page.context.browser.new_page()
    other.goto(page.url)
    other.get_by_role("tab", name="Simulation").click()
    other_tab = other.locator(".simulation")
    expect(other_tab).to_contain_text("8 scenarios in the list")

    tab.get_by_label("Trials per scenario").fill(str(MAX_TRIALS))
    press(tab, "Run simulation")
    expect(tab.locator("progress")).to_be_visible()
    press(other_tab, "Remove from list")
    expect(other_tab).to_contain_text("7 scenarios in the list")
    other.close()

    expect(tab.locator("progress")).to_be_visible()
    press(tab, "Cancel")
    expect(tab).to_contain_text("The simulation was cancelled.")
    expect(tab).to_contain_text("No results yet")
    run(tab, 20)
