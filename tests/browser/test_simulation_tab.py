"""The Simulation tab. The typed scenarios are made up."""

import json

import pandas as pd
import pytest
from playwright.sync_api import expect

import dosefind
from dosefind.examples import example_design
from dosefind.reference import REFERENCE

HARMLESS = "scenario,dose,toxicity,grade0,grade1,grade2,grade3,grade4\n" + "\n".join(
    f"<b>Harmless</b>,{dose},{toxicity},1,0,0,0,0"
    for dose in range(1, 6)
    for toxicity in ("Neuropathy", "Low platelets")
)


@pytest.fixture
def user(user):
    user.open("Simulation")
    user.sees("True maximum tolerated dose")
    return user


def sampled(user, trials):
    user.unfold("Method, seed and time")
    user.choose("Method", "Monte Carlo")
    user.fill("Trials per scenario", trials)


def switch_to_i3(user):
    user.choose("Published set", "DLT rates, target 30% (6 doses)")
    user.press("Use these scenarios")
    user.sees("These scenarios have 6 doses and your design has 5")
    user.press("Switch to the set's own i3+3 design")
    user.sees("of 14 in the list")


def test_results_download_survive_a_reload_and_go_out_of_date(user):
    sampled(user, "2.5")
    user.press("Run")
    user.sees("Trials per scenario: give a whole number (got 2.5)")
    user.fill("Trials per scenario", 200)
    user.press("Run")
    expect(user.page.locator("#simulation-results-allocation .bars .point")).to_have_count(5)
    user.looks("one-design")
    user.page.reload()
    expected = dosefind.simulate(
        example_design(), "published:two_types", trials=200
    ).by_dose.selection
    assert pd.read_csv(user.download("By dose (CSV)")).selection.tolist() == expected.tolist()
    assert user.download("Results (Excel)").read_bytes().startswith(b"PK")
    user.sees_no("out of date")
    user.press("Remove")
    user.sees("out of date: the scenarios changed")


def test_exact_results_and_moving_the_true_rates(user):
    switch_to_i3(user)
    user.press("Run")
    user.sees("Exact: every possible trial is counted")
    user.choose("Question", "What if the true toxicity moves?")
    for dose, rate in enumerate(("0.05", "0.1", "0.2", "0.3", "0.4", "0.5"), 1):
        user.field(f"dose {dose}:", exact=False).fill(rate)
    user.sees("Correct selection: 37.4%")
    expect(user.page.locator("#simulation-sliders-selection")).to_contain_text("33.6%")
    user.looks("sliders")


def test_random_scenarios_and_matched_sample_sizes(user):
    switch_to_i3(user)
    user.choose("Take scenarios from", "Random scenarios")
    user.fill("How many", 2000)
    user.press("Use these scenarios")
    user.sees("of 2,000 in the list")
    user.choose("Question", "How does it compare with other designs?")
    user.field("3+3").check()
    user.tick("Match each design's sample size")
    user.press("Run")
    user.sees("Means over all 2,000 scenarios")
    user.sees("the sample size is the 3+3's mean")
    expect(user.page.locator("#simulation-results-first_overview path.box")).to_have_count(1)
    user.looks("matched")
    user.page.reload()
    user.sees("of 2,000 in the list")


def test_sensitivity_and_a_saved_study(user):
    sampled(user, 100)
    user.choose("Question", "How much do its settings matter?")
    user.choose("Setting to vary", "Cohort size")
    user.press("Run")
    user.sees("Random cohorts of 2 to 5")
    user.looks("sensitivity")
    study, summary = (
        user.download("Save study").read_text(),
        user.download("Summary (CSV)").read_text(),
    )
    assert json.loads(study)["version"] == dosefind.__version__
    user.choose("Setting to vary", "Weights")
    user.press("Run")
    user.sees("Weights ± 20%, draw 8")
    user.choose("Question", "What did a saved study find?")
    user.upload("simulation-study", study)
    user.press("Run")
    user.sees("Random cohorts of 2 to 5")
    assert user.download("Summary (CSV)").read_text() == summary


def test_watching_one_trial(user):
    reasons = (
        dosefind.watch(example_design(), "published:two_types", trial=3)
        .query("scenario.str.endswith('1')")
        .reason.tolist()
    )
    user.choose("Question", "What happens in one trial?")
    user.fill("Trial number", 3)
    user.press("Run")
    for reason in reasons[:3]:
        user.sees(reason)
        user.press("Next cohort")
    user.looks("watch")
    user.press("To the end")
    user.sees(reasons[-1])


def test_each_way_to_give_scenarios(user):
    def use(source, *fields):
        user.choose("Take scenarios from", source)
        for label, text in fields:
            user.fill(label, text)
        user.press("Use these scenarios")

    use(
        "A pasted table",
        ("Scenario table, with its header row", HARMLESS.replace("1,0,0,0,0", "0.5,0,0,0,0", 1)),
    )
    user.sees("Row 2: the grades sum to 0.5")
    user.choose("Take scenarios from", "A scenario file")
    user.upload("simulation-sources-file", HARMLESS)
    use("A scenario file")
    user.sees("(MTD): 1.7 mg.")
    use("A grid of chances", ("Row 10 Grade 0", 0), ("Row 10 Grade 4", 1))
    user.sees("(MTD): 1.5 mg.")
    user.looks("grid")
    user.tick("Keep those already in the list")
    use("The burden at each dose")
    user.sees("Neuropathy at 0.7 mg: give a burden from 0 to 1")
    # Low enough at 1.3 mg for the example's guard on DLTs too.
    burdens = dict(zip(example_design().doses, (0.05, 0.1, 0.15, 0.5, 0.7), strict=True))
    use(
        "The burden at each dose",
        *(
            (f"{name} at {dose}", b)
            for name in ("Neuropathy", "Low platelets")
            for dose, b in burdens.items()
        ),
    )
    user.sees("(MTD): 1.3 mg.")
    user.unfold("Correlation between toxicities")
    user.fill("Correlation, from 0 to 0.99", 0.5)
    user.press("Set for all scenarios")
    user.sees("Correlation between toxicities: 0.5.")
    user.page.reload()
    sampled(user, 50)
    user.press("Run")
    expect(user.page.locator(".metrics").first).to_contain_text("<b>Harmless</b>")


def test_resampling_real_patients_with_a_model_of_time(user):
    user.upload(
        "bar-file",
        json.dumps(
            {"design": "eid", "doses": 9, "sample_size": 60, "preset": "published", "window": 1}
        ),
    )
    user.sees("mean score is nearest 0.476")
    user.choose("Take scenarios from", "Real patients, resampled")
    user.upload("simulation-sources-patients", REFERENCE / "a09712_patients.csv")
    user.press("Use these scenarios")
    user.sees("Put 1 scenario in the list")
    user.unfold("Method, seed and time")
    user.fill("Patients per unit of time", 2)
    user.press("Run")
    user.sees("Patients arrive at random")
    doses = pd.read_csv(user.download("By dose (CSV)"))
    assert doses.selection[7] == pytest.approx(0.837, abs=0.02)
    expect(user.page.locator(".metrics").first).to_contain_text("Duration")


def test_a_long_run_lets_another_user_work_and_can_be_cancelled(user, server, visitor):
    other = visitor(server.address)
    sampled(user, "2,000,000")
    user.press("Run")
    user.sees("Working: ")
    other.open("Simulation")
    sampled(other, 20)
    other.press("Run")
    other.sees("Monte Carlo: 20 trials")
    user.sees("Working: ")
    user.press("Cancel")
    user.sees("Cancelled.")
    user.sees("There are no results yet")
    user.fill("Trials per scenario", 20)
    user.press("Run")
    user.sees("Monte Carlo: 20 trials")
