"""One design of each family, as drawn. tests/web takes them all through the same steps."""

import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize("key", ["3+3", "blrm", "eid", "tite-crm"])
def test_a_trial_its_table_and_a_simulation(trial_page, any_design, history, key):
    user = trial_page(any_design(key, sample_size=12), history("1:00,00,00"))
    user.is_advised("Escalate to dose 2")
    expect(user.page.locator(".burdens .gauges .bar")).to_have_count(1)
    user.open("Committee")
    user.unfold("Charts")
    expect(user.page.locator("#conduct-evidence-estimates .point").first).to_be_visible()
    user.open("Decision table", "Full tables")
    expect(user.page.locator("#table-tables table").first).to_be_visible()
    user.open("Simulation")
    user.fill("Trials per scenario", 50)
    user.press("Run")
    user.sees("picks the true MTD in")
    expect(user.page.locator("#simulation-results-scenarios")).to_contain_text("Scenario 8 · ")
