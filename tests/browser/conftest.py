"""The app on an empty store, in Chromium, driven by what a user can see."""

import os
import re
import shutil
from itertools import count
from pathlib import Path

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect, sync_playwright

from dosefind.record import amendments, entries
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Database
from dosefind.storage.trials import TrialStore
from tests.record.steps import empty_record

TIMEOUT_MS = int(os.environ.get("BROWSER_TIMEOUT_MS", 60_000))
expect.set_options(timeout=TIMEOUT_MS)

# No page lives long enough to repay V8's optimising compilers, and no core is free to run them.
LIGHT_JAVASCRIPT = "--js-flags=--no-turbofan --no-maglev --single-threaded-gc"
# Text that is fading would count as low contrast.
NO_FADES = """
const sheet = new CSSStyleSheet();
sheet.replaceSync("*, ::before, ::after { transition: none !important }");
document.adoptedStyleSheets = [sheet];
"""
# Shiny notices in the next frame that an output has come into view, and tells the server with the
# next input. The server answers in order, so its answer to any request comes after the redraw.
REDRAWN = """async () => {
  let drawn;
  const note = () => (drawn = true);
  $(document).on("shiny:value", note);
  do {
    drawn = false;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    await new Promise((done) => requestAnimationFrame(done));
    Shiny.setInputValue("ping", 0, { priority: "event" });
    await new Promise((done) => Shiny.shinyapp.makeRequest("ping", [], done, done));
  } while (drawn);
  $(document).off("shiny:value", note);
  return true;
}"""
# A finding has its rule's impact, so the lesser rules need not run.
SERIOUS_FINDINGS = """async () => {
  const lesser = axe._audit.rules.filter(({ impact }) => ["minor", "moderate"].includes(impact));
  const rules = Object.fromEntries(lesser.map(({ id }) => [id, { enabled: false }]));
  const { violations } = await axe.run({ rules, preload: false, resultTypes: ["violations"] });
  return violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .map(({ id, nodes }) => [id, nodes[0].html.slice(0, 150)]);
}"""

KEY_TOWARDS = """(control) => {
  if (document.activeElement === control || document.activeElement === control.closest("a, button"))
    return null;
  const isBehind = document.activeElement.compareDocumentPosition(control) & 2;
  return isBehind ? "Shift+Tab" : "Tab";
}"""


class User:
    def __init__(self, page, name):
        self.page, self._name, self._steps = page, name, count(1)

    def field(self, label, exact=True):
        in_reach = self.page.locator("body:not(:has(dialog[open])), dialog[open]")
        return in_reach.get_by_label(label, exact=exact).filter(visible=True).first

    def fill(self, label, text):
        self.field(label).fill(str(text))

    def choose(self, label, option):
        self.field(label).select_option(label=option)

    def tick(self, label, exact=False):
        self.field(label, exact).check()

    def click(self, control):
        control.click()

    def focus(self, control):
        control.focus()

    def press(self, name):
        self.click(self.page.get_by_role("button", name=name, exact=True))

    def has_begun(self):
        self.page.wait_for_function("window.Shiny?.shinyapp?.$inputValues?.visit")
        self.page.wait_for_function(REDRAWN)

    def open(self, *tabs):
        """A hidden panel is out of date until it has been drawn again, so this waits for that."""
        for tab in tabs:
            link = self.page.locator("nav a, [role=tab]").get_by_text(tab, exact=True)
            if not link.filter(visible=True).count():
                self._open_the_header()
            self.click(link.filter(visible=True).first)
            self.has_begun()

    def follow(self, act):
        """For what leads to another draft or trial, or loads the page anew."""
        with self.page.expect_event("load"):
            act()
        self.has_begun()

    def _open_the_header(self):
        """On a phone, its tabs and menus are behind a button."""
        toggler = self.page.locator(".navbar-toggler")
        if toggler.is_visible() and not self.page.locator("#sections").is_visible():
            toggler.click()
            self.page.locator("#sections.show").wait_for()

    def open_menu(self, menu):
        self._open_the_header()
        self.click(self.page.locator("header").get_by_role("button", name=menu))

    def pick(self, menu, item):
        self.open_menu(menu)
        self.click(self.page.locator(".dropdown-menu.show").get_by_text(item))

    def unfold(self, title):
        self.click(self.page.locator("summary", has_text=title).filter(visible=True))

    def sees(self, text):
        # Not `expect`, which describes the whole page each time that it looks and does not find.
        self.page.get_by_text(text).filter(visible=True).first.wait_for()

    def is_advised(self, headline, reason=""):
        """What the banner in view says, not its preview."""
        banner = self.page.locator(".banner:visible:not(#drawer *)")
        shown = banner.filter(has=self.page.locator(".hero", has_text=headline), has_text=reason)
        shown.wait_for()

    def sees_no(self, text):
        self.page.get_by_text(text).filter(visible=True).first.wait_for(state="detached")

    def upload(self, id, content, name="made-up.csv"):
        buffer = content.read_bytes() if isinstance(content, Path) else content.encode()
        self.page.locator(f"#{id}").set_input_files(
            {"name": name, "mimeType": "text/plain", "buffer": buffer}
        )
        self.page.locator(f"#{id}_progress", has_text="Upload complete").wait_for(state="attached")

    def download(self, label):
        with self.page.expect_download() as download:
            links = self.page.locator("a:not(.disabled), button", has_text=label)
            self.click(links.filter(visible=True).first)
        return Path(download.value.path())

    def saved_design(self):
        self.open_menu("Design file")
        return self.download("Save design to a file")

    def printed_pages(self):
        return len(re.findall(rb"/Type /Page\b", self.page.pdf(format="A4")))

    def use_design(self, label):
        self.open("Decision table")
        self.choose("Design", label)
        self.page.locator("#table-editor").get_by_text(
            re.compile(f"^{re.escape(label)}: ")
        ).wait_for()

    def set_doses(self, doses):
        self.unfold("Type a list")
        self.fill("All doses", doses)
        self.press("Use this list")
        self.sees_no("Use this list")  # the form has been drawn again

    def answer(self, question, keys):
        """In the interview, with the keyboard alone, from where the question leaves the focus."""
        self.page.locator(":is(h1, h2, h3, h4):focus", has_text=question).wait_for()
        for key in [*keys, "Enter"]:
            self.page.keyboard.press(key)

    def create_trial(self, name="Made up"):
        self.open("Trial conduct")
        self.fill("New trial's name", name)
        self.follow(lambda: self.press("Create trial"))
        self.sees("Start at ")

    def type_patients(self, *patients):
        """Each is a study code and then the grades, typed with the keyboard alone."""
        if not self.page.locator("#drawer").is_visible():
            self.press("New patients")
        for row, patient in enumerate(patients, 1):
            code, *grades = patient.split()
            self.focus(self.field(f"Patient {row} code"))
            self.page.keyboard.type(code)
            if grades:
                fields = self.page.locator(".patient-row:visible").nth(row - 1)
                self.focus(fields.locator(".grades input").first)
            for grade in grades:
                self.page.keyboard.press("Tab" if grade == "?" else grade)

    def enter(self, *patients):
        self.type_patients(*patients)
        self.page.keyboard.press("Control+Enter")

    def log_in(self, name, password, chooses=None):
        self.fill("User name", name)
        self.fill("Password", password)
        if chooses:
            self.press("Log in")
            self.fill("New password, of 12 characters or more", chooses)
            self.fill("The same again", chooses)
        self.follow(lambda: self.press("Change it and log in" if chooses else "Log in"))

    def looks(self, step):
        """Checks for accessibility and overflow. SCREENSHOTS names a folder for a picture."""
        if self.page.evaluate("!!window.Shiny"):  # the login page has none
            self.page.wait_for_function(REDRAWN)
        self.page.locator(".recalculating:visible").first.wait_for(state="detached")
        self.page.mouse.move(0, 0)
        if folder := os.environ.get("SCREENSHOTS"):
            width = self.page.viewport_size["width"]
            self.page.screenshot(
                path=f"{folder}/{self._name}-{width}-{next(self._steps):02}-{step}.png",
                full_page=True,
            )
        if not self.page.evaluate("!!window.axe"):
            self.page.add_script_tag(content=AXE_SCRIPT)
        assert self.page.evaluate(SERIOUS_FINDINGS) == [], step
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), step


class KeyboardUser(User):
    """Reaches every control with Tab, and never uses the pointer."""

    def focus(self, control):
        self.page.wait_for_function(f"!window.Shiny || ({REDRAWN})()")
        for _ in range(200):
            if not (key := control.evaluate(KEY_TOWARDS)):
                return
            self.page.keyboard.press(key)
        pytest.fail(f"Tab does not reach {control}")

    def click(self, control):
        control.wait_for()
        self.focus(control)
        self.page.keyboard.press("Enter")

    def fill(self, label, text):
        self.focus(self.field(label))
        self.page.keyboard.press("Control+A")
        self.page.keyboard.insert_text(str(text))

    def choose(self, label, option):
        self.focus(field := self.field(label))
        self.page.keyboard.press("Space")
        self.page.keyboard.type(option)
        self.page.keyboard.press("Enter")
        expect(field.locator("option:checked")).to_have_text(option)

    def tick(self, label, exact=False):
        self.focus(field := self.field(label, exact))
        if not field.is_checked():
            self.page.keyboard.press("Space")


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        found = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=found, args=[LIGHT_JAVASCRIPT])


@pytest.fixture(scope="session")
def _spare_pages():
    """A page that has compiled Plotly and Shiny before loads the app in a third of the time."""
    return []


@pytest.fixture
def visitor(browser, _spare_pages, request):
    """Opens a page as a new user. A console error or a request to another host fails the test."""
    pages, faults, own = [], [], ("http://127.0.0.1:", "data:", "blob:")
    listeners = {
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": lambda sent: sent.url.startswith(own) or faults.append(sent.url),
    }

    def new_page():
        page = browser.new_context().new_page()
        page.set_default_timeout(TIMEOUT_MS)
        page.add_init_script(NO_FADES)
        return page

    def visit(address, width=1366, by_keyboard=False):
        pages.append(page := _spare_pages.pop() if _spare_pages else new_page())
        page.set_viewport_size({"width": width, "height": 768})
        for event, listener in listeners.items():
            page.on(event, listener)
        page.goto(address)
        kind = KeyboardUser if by_keyboard else User
        return kind(page, f"{request.node.originalname[5:25]}-{len(pages)}")

    yield visit
    for page in reversed(pages):
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
        for popup in page.context.pages[1:]:
            popup.close()
        # Cleared as the page goes, since a late answer from the server would be stored again.
        page.evaluate("addEventListener('pagehide', () => sessionStorage.clear())")
        page.goto("about:blank")
        page.emulate_media(media="null")  # the next test may print
        page.context.clear_cookies()
        _spare_pages.append(page)
    assert faults == []


@pytest.fixture
def user(server, visitor, request):
    """On a tab of the example draft: Weights, unless the test's parameter names another."""
    user = visitor(f"{server.address}?draft=example&tab={getattr(request, 'param', 'weights')}")
    user.has_begun()
    yield user
    assert user.page.locator(".shiny-output-error:visible").count() == 0


@pytest.fixture
def user_of(server, visitor):
    """Opens the stored trial with this id."""

    def opened(trial, panel="overview", width=1366):
        user = visitor(f"{server.address}?trial={trial}&tab=conduct&panel={panel}", width)
        user.has_begun()
        return user

    return opened


@pytest.fixture
def trial_page(server, user_of):
    """Stores a trial of made-up patients, and opens it. It is quicker than the forms."""

    def opened(design, patients=(), panel="overview", name="Made up", width=1366):
        store, actor = (
            TrialStore(Database.in_folder(server.data)),
            Actor("tester", Role.COMMITTEE, is_owner=True),
        )
        changes = [amendments.creation(design)]
        if patients:
            changes.append(entries.addition(empty_record(design), patients))
        return user_of(store.create(name, actor, changes), panel, width)

    return opened
