"""Addresses, Back, and drafts that outlast a closed tab. tests/web has what needs no browser."""

import json
import re

from playwright.sync_api import expect

from dosefind.examples import example_design
from tests.samples import SAMPLES


def test_a_trial_governs_every_tab_and_back_works(trial_page):
    user = trial_page(example_design().replace(doses=["11 mg", "22 mg", "33 mg"]), name="EX-1")
    page = user.page
    user.open("Committee", "Decision table")
    expect(page).to_have_url(re.compile(r"\?trial=1&tab=table$"))
    expect(page.locator(".context")).to_have_text("EX-1, locked")
    expect(user.field("Design")).to_be_disabled()
    page.emulate_media(media="print")
    user.sees("EX-1")
    user.sees("33 mg")
    user.sees_no("0.7 mg")
    page.emulate_media(media="null")
    page.go_back()
    user.sees("Record a decision")
    page.go_back()
    user.sees("Dose ladder")
    page.go_forward()
    page.go_forward()

    user.follow(lambda: user.pick("Design file", "Copy to a new draft"))
    expect(page.locator(".context")).to_have_text("Draft: Copy of EX-1")
    page.locator(".context").click()
    user.looks("switcher")
    user.follow(page.locator(".dropdown-menu.show").get_by_text("EX-1", exact=True).click)
    expect(page).to_have_url(re.compile(r"\?trial=1&tab=table$"))  # the same tab of the other


def test_a_draft_is_stored_renamed_reset_and_brought_back(server, visitor):
    user = visitor(f"{server.address}?draft=example&tab=table")
    user.choose("Design", "BOIN")
    expect(user.page).to_have_url(re.compile(r"\?draft=1&tab=table$"))
    user.pick("Design file", "Rename")
    user.fill("Name", "<b>Ours</b>")
    user.looks("rename")
    user.page.keyboard.press("Enter")
    expect(user.page.locator(".context")).to_have_text("Draft: <b>Ours</b>")
    user.follow(lambda: user.pick("Design file", "Reset to the example"))
    expect(user.field("Design")).to_have_value("ti3+3")
    user.follow(lambda: user.press("Undo"))
    expect(user.field("Design")).to_have_value("boin")
    assert json.loads(user.saved_design().read_text())["design"] == "boin"

    user.follow(lambda: user.page.goto(server.address))
    user.sees("BOIN · 2 toxicities")
    user.upload("home-design", '{"design": "i3+3", "dosez": 3}', "Theirs.json")
    user.sees('Did you mean "doses"')
    good = b'{"design": "i3+3", "doses": 3, "sample_size": 12, "target": 0.3}'
    user.follow(
        lambda: user.page.locator("#home-design").set_input_files(
            {"name": "Theirs.json", "mimeType": "text/plain", "buffer": good}
        )
    )
    expect(user.page.locator(".context")).to_have_text("Draft: Theirs")


def test_home_takes_in_a_trial_from_another_server(server, visitor):
    user = visitor(server.address)
    exported = (SAMPLES / "trial_2.json").read_text()
    user.press("New trial")
    user.upload("home-trial", exported[:-50], "cut-short.json")
    expect(user.page.locator("#home-outcome .alert-danger")).to_contain_text("JSON")
    user.sees("You have no trial yet")
    whole = {"name": "whole.json", "mimeType": "text/plain", "buffer": exported.encode()}
    user.follow(lambda: user.page.locator("#home-trial").set_input_files(whole))
    expect(user.page.locator(".context")).to_have_text(f"{json.loads(exported)['name']}, locked")


def test_typing_in_a_form_that_sends_nothing_counts_as_activity(server, visitor):
    user = visitor(f"{server.address}?draft=example&tab=conduct")
    user.field("New trial's name").focus()
    user.page.evaluate("() => { const now = Date.now; Date.now = () => now() + 60_000 }")
    user.page.keyboard.type("A")
    user.page.wait_for_function("Shiny.shinyapp.$inputValues.activity")


def test_a_click_before_the_page_is_connected_is_not_lost(server, visitor):
    user = visitor(f"{server.address}help/clinicians.md")
    click = "document.querySelector('.ways-in button').click();"
    user.page.route(
        "**/app.js",
        lambda route: route.fulfill(
            body=route.fetch().text() + click, content_type="text/javascript"
        ),
        times=1,
    )
    user.page.goto(server.address)
    user.sees("Dose ladder")
