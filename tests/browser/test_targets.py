"""Choosing targets in the app: by a DLT rate, by made-up cohorts, and by tuning."""

import re

from playwright.sync_api import expect

import dosefind


def test_targets_from_a_rate_and_from_decisions(user):
    user.sees("38%")
    user.fill("Wanted DLT rate (%)", 30)
    user.press("Set the targets that give this rate")
    expect(user.field("Type 1: Target")).to_have_value("0.261")

    user.unfold("Or set the targets from your decisions")
    user.fill("Panel that is answering", "Oncology")
    user.open("Weights")
    for number in range(1, 20):
        user.sees(re.compile(f"Made-up cohort {number} of|Oncology has finished"))
        if user.page.get_by_text("Oncology has finished").count():
            break
        cells = user.page.get_by_role("table", name="Made-up cohort").locator("td")
        rows = " ".join(cells.all_inner_texts()).split("Low platelets")
        worst = max(
            sum(map(int, grades)) / len(grades)
            for grades in (r.removeprefix("Neuropathy").split() for r in rows)
        )
        if number == 2:
            user.looks("question")
        user.press("Escalate" if worst < 1.6 else "Stay" if worst < 2.2 else "De-escalate")
    user.sees("The targets that fit best")
    user.looks("fit")
    user.press("Use these targets")
    user.sees("The design now has these targets")
    saved = dosefind.load_design(user.download("Save design"))
    assert [answer.panel for answer in saved.cohort_answers] == ["Oncology"] * (number - 1)
    assert saved.toxicities[0].target != 0.261


def test_tuning_and_adopting_a_design(user):
    user.open("Simulation")
    user.choose("Question", "Which targets and intervals work best?")
    user.fill("Trials per design and scenario", 100)
    user.press("Run")
    user.sees("On fresh patients: 200 trials")
    user.sees("Accuracy against overdosing")
    user.looks("frontier")
    best = user.page.get_by_role("row").filter(has_text="Use the best design")
    target = float(best.locator("td").first.inner_text())
    user.press("Use the best design")
    user.sees("The design now has this target and interval.")
    assert dosefind.load_design(user.download("Save design")).toxicities[0].target == target


def test_chances_and_headroom(user):
    user.open("Trial conduct")
    user.press("Start the example trial")
    user.open("Pathways")
    user.sees("Headroom: what the next 3 patients at 0.7 mg can add")
    user.sees("Under 135.7 points")  # 6 × 25, less two grade 1s of 7.14
    user.sees("Chance")
    user.looks("pathways")
