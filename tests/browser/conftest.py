"""The app on a fresh data folder, in Chromium, driven by what a user can see."""

import os
import re
import shutil
from itertools import count
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


class User:
    def __init__(self, page, name):
        self.page, self._name, self._steps = page, name, count(1)

    def field(self, label, exact=True):
        return self.page.get_by_label(label, exact=exact).filter(visible=True).first

    def fill(self, label, text):
        self.field(label).fill(str(text))

    def choose(self, label, option):
        self.field(label).select_option(label=option)

    def tick(self, label):
        self.field(label, exact=False).check()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def open(self, *tabs):
        for tab in tabs:
            self.page.get_by_role("tab", name=tab, exact=True).click()

    def unfold(self, title):
        self.page.locator("summary", has_text=title).filter(visible=True).click()

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def sees_no(self, text):
        expect(self.page.get_by_text(text).filter(visible=True)).to_have_count(0)

    def upload(self, id, content, name="made-up.csv"):
        buffer = content.read_bytes() if isinstance(content, Path) else content.encode()
        self.page.locator(f"#{id}").set_input_files(
            {"name": name, "mimeType": "text/plain", "buffer": buffer}
        )
        expect(self.page.locator(f"#{id}_progress")).to_contain_text("Upload complete")

    def download(self, label):
        with self.page.expect_download() as download:
            self.page.locator("a:not(.disabled), button", has_text=label).filter(
                visible=True
            ).first.click()
        return Path(download.value.path())

    def printed_pages(self):
        return len(re.findall(rb"/Type /Page\b", self.page.pdf(format="A4")))

    def use_design(self, label):
        self.open("Decision table")
        self.choose("Design", label)
        self.sees(f"The rules of this {label} trial")
        self.sees(f"{label}: ")

    def create_trial(self, name="Made up"):
        self.open("Trial conduct")
        self.fill("New trial's name", name)
        self.press("Create trial")
        self.sees("Start at ")

    def enter(self, *patients):
        """Each is a study code and then the grades, typed with the keyboard alone."""
        for row, patient in enumerate(patients, 1):
            self.field(f"Patient {row} code").focus()
            for text in patient.split():
                self.page.keyboard.type(text.strip("?"))
                self.page.keyboard.press("Tab")
        self.page.keyboard.press("Enter")

    def log_in(self, name, password):
        self.fill("User name", name)
        self.fill("Password", password)
        self.press("Log in")
        self.sees(f"{name} (")

    def looks(self, step):
        """Checks for accessibility and overflow. SCREENSHOTS names a folder for a picture."""
        expect(self.page.locator(".recalculating:visible")).to_have_count(0)
        self.page.mouse.move(0, 0)
        self.page.wait_for_timeout(400)  # for fades to end, which would count as low contrast
        if folder := os.environ.get("SCREENSHOTS"):
            width = self.page.viewport_size["width"]
            self.page.screenshot(
                path=f"{folder}/{self._name}-{width}-{next(self._steps):02}-{step}.png",
                full_page=True,
            )
        found = Axe().run(self.page, options={"preload": False}).response["violations"]
        serious = [
            (v["id"], v["nodes"][0]["html"][:150])
            for v in found
            if v["impact"] in ("serious", "critical")
        ]
        assert serious == [], step
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), step


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visitor(browser, request):
    """Opens a page as a new user. A console error or a request to another host fails the test."""
    contexts, faults, own = [], [], ("http://127.0.0.1:", "data:", "blob:")

    def visit(address, width=1366):
        contexts.append(browser.new_context(viewport={"width": width, "height": 768}))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.goto(address)
        return User(page, f"{request.node.originalname[5:25]}-{len(contexts)}")

    yield visit
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def server(serve):
    with serve() as running:
        yield running


@pytest.fixture
def user(server, visitor):
    user = visitor(server.address)
    expect(user.field("Name of type 1")).to_be_visible()
    yield user
    assert user.page.locator(".shiny-output-error:visible").count() == 0
