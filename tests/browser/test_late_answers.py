"""On a slow line the server's answer comes while the user is already acting on the page."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from dosefind.examples import example_design

DELAY = """() => {
  const socket = Shiny.shinyapp.$socket, receive = socket.onmessage;
  window.delayed = [];
  socket.onmessage = (message) => delayed.push(message);
  window.deliver = () => delayed.forEach((socket.onmessage = receive));
}"""
# However slowly the test runs, its press counts as a click and not as a long hold.
NO_LONG_TIMERS = """() => {
  const wait = setTimeout;
  window.setTimeout = (act, ms, ...rest) => (ms >= 1000 ? 0 : wait(act, ms, ...rest));
}"""


@contextmanager
def answers_delayed(page):
    page.evaluate(DELAY)
    yield
    page.evaluate("deliver()")


def press_as_the_button_is_redrawn(user):
    """Print is drawn anew when the design stops being ready."""
    page = user.page
    with answers_delayed(page):
        user.fill("Cohort size", 0)
        page.wait_for_function("delayed.some(({ data }) => data.includes('Nothing can be down'))")
        page.evaluate("() => { window.print = () => (window.printed = true) }")
        page.get_by_role("button", name="Print one page").hover()
        page.mouse.down()


@pytest.mark.parametrize("user", ["table"], indirect=True)
def test_a_redraw_between_press_and_release_does_not_lose_the_click(user):
    user.page.evaluate(NO_LONG_TIMERS)
    press_as_the_button_is_redrawn(user)
    user.page.mouse.up()
    assert user.page.evaluate("window.printed")
    expect(user.page.get_by_role("button", name="Print one page")).to_be_disabled()


@pytest.mark.parametrize("user", ["table"], indirect=True)
def test_a_press_that_is_never_released_does_not_keep_the_page_out_of_date(user):
    press_as_the_button_is_redrawn(user)
    expect(user.page.get_by_role("button", name="Print one page")).to_be_disabled()
    user.page.mouse.up()


def test_the_design_file_menu_does_not_move_once_it_is_open(user):
    delete = user.page.get_by_role("button", name="Delete this draft")
    with answers_delayed(user.page):
        user.open_menu("Design file")
        aimed_at = delete.bounding_box()
    user.sees("Save design to a file")
    assert delete.bounding_box() == aimed_at


def test_the_list_of_trials_is_not_offered_while_it_is_out_of_date(trial_page):
    user = trial_page(example_design(), name="EX-1")
    switcher = user.page.locator(".context")
    listed = user.page.locator("#header-places a", has_text="EX-1")
    switcher.click()
    expect(listed).to_contain_text("Start")
    switcher.click()
    user.enter("A 0 0", "B 0 0", "C 0 0")
    user.is_advised("Escalate")
    with answers_delayed(user.page):
        switcher.click()
        assert not listed.is_visible()
    expect(listed).to_be_visible()
    expect(listed).to_contain_text("Escalate")
