"""The app on a fresh data folder, in Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
expect.set_options(timeout=30_000)


@contextmanager
def _serving(command, data, cwd):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = [*command, "serve", "--port", str(port), "--data", str(data)]
    server = subprocess.Popen(arguments, cwd=cwd, env=os.environ | {"PYTHONPATH": ""})
    try:
        for _ in range(600):
            assert server.poll() is None, "the server stopped"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/"
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def serve(tmp_path):
    """Serves one data folder, and ends the server with SIGKILL."""
    module = (sys.executable, "-m", "dosefind")
    return lambda command=module, cwd=ROOT: _serving(command, tmp_path / "data", cwd)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def blank_page(browser):
    """Fails its test on a console error or a request to another host."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    page, faults, own = context.new_page(), [], ("http://127.0.0.1:", "data:", "blob:")
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def page(blank_page, serve):
    with serve() as address:
        blank_page.goto(address)
        expect(blank_page.get_by_label("Name of type 1")).to_be_visible()
        yield blank_page
        assert blank_page.locator(".shiny-output-error:visible").count() == 0
        blank_page.goto("about:blank")


@pytest.fixture
def open_tab(page):
    return lambda title: page.get_by_role("tab", name=title, exact=True).click()
