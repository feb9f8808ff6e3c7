"""The Validation tab, the help, and a patch to the styles."""

import pytest
from playwright.sync_api import expect

# tests/validation runs every check. The page is given the known gaps and one that matches.
WITH_FEW_CHECKS = """
from dosefind.validation import report
report.CHECKS = [c for c in report.CHECKS if c.known_gap or c.design == "EID on trial A09712"]
"""


@pytest.fixture
def server_with_few_checks(serve):
    with serve(first=WITH_FEW_CHECKS) as server:
        yield server


def test_the_validation_page_and_the_help(server_with_few_checks, visitor):
    user = visitor(server_with_few_checks.address)
    user.has_begun()
    user.pick("Help", "Validation")
    user.press("Recompute the published results")
    user.page.get_by_role("heading", name="Summary").wait_for(timeout=300_000)
    user.sees("Every check is within its tolerance, but for 4 known gaps.")
    user.choose("Check", "EID paper, Table 7: EID on trial A09712")
    expect(user.page.locator("tr", has_text="beta 0.25, dose 8")).to_contain_text("83.7")
    user.looks("validation")
    assert user.page.locator(".shiny-output-error:visible").count() == 0
    with user.page.expect_popup() as opened:
        user.pick("Help", "Help with this tab")
    expect(opened.value.get_by_role("heading", level=1)).to_have_text("Validation")


@pytest.mark.parametrize("user", ["conduct"], indirect=True)
def test_shinys_slow_style_rule_is_simplified(user):
    selectors = user.page.evaluate(
        "[...document.styleSheets].flatMap((s) => [...s.cssRules].map((r) => r.selectorText ?? ''))"
    )
    assert any(":where(.shiny-html-output).recalculating > *" in one for one in selectors)
    assert not any(":has(> *).recalculating > *" in one for one in selectors)
