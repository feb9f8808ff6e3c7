"""Plain HTTP and websocket clients, which use the app with no browser."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import pytest
from lxml import html
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from dosefind.record.roles import Actor, Role
from dosefind.web.shell.app import create_app

ADMIN, PASSWORD = Actor("admin", Role.ADMINISTRATOR), "a made-up password"


def add_users(users):
    for name, role in (("admin", "administrator"), ("viewer", "viewer"), ("nurse", "data entry")):
        users.add(ADMIN, name, role, PASSWORD)
    with users.database.writing() as connection:  # as if each had chosen that password
        connection.execute("UPDATE users SET must_change = 0")


def client(server, name=None):
    # It is plain HTTP, and loading the certificates takes longer than most of these tests.
    http = httpx.Client(base_url=server.address, trust_env=False, verify=False)
    if name:
        assert http.post("login", data={"name": name, "password": PASSWORD}).status_code == 303
    return http


@contextmanager
def visiting(server, http, place="draft=example", tab="", panel="committee", **options):
    """A visit, with the login that `http` has, if any."""
    cookies = {"Cookie": "; ".join(f"{name}={value}" for name, value in http.cookies.items())}
    with connect(
        f"ws://127.0.0.1:{server.port}/websocket/",
        additional_headers=cookies,
        proxy=None,
        max_size=None,
        max_queue=None,
        **options,
    ) as socket:
        yield (visit := Visit(socket, place, tab, panel))
        visit.finish()


def as_drawn(form):
    """What a form sends if nothing is typed."""
    return {
        field.name: field.checked if field.get("type") == "checkbox" else field.value or ""
        for field in form.xpath(".//*[@name][not(@type='file')]")
        if field.get("type") != "radio" or field.checked
    }


class Visit:
    """One open page. An output that fails, fails the test."""

    def __init__(self, socket, place, tab, panel):
        self.socket, self.outputs, self.told = socket, {}, {}
        self.session = json.loads(socket.recv(60))["config"]["sessionId"]
        # All in one message, as the server may end the visit on reading it.
        visit = {"place": place, "memory": "{}"}
        self.send("init", {"visit": visit, "tab": tab, "conduct-panel": panel})

    def send(self, method, data):
        self._deadline = time.monotonic() + 60
        self.socket.send(json.dumps({"method": method, "data": data}))

    def finish(self):
        """Waits for all that was sent, or the server could store it in the next test's database."""
        with suppress(ConnectionClosed):
            # The server answers in order, even a request that it does not know.
            self.socket.send(json.dumps({"method": "ping", "args": [], "tag": "finished"}))
            while json.loads(self.socket.recv(60)).get("response", {}).get("tag") != "finished":
                pass

    def open(self, tab, panel="overview"):
        self.send("update", {"tab": tab, "conduct-panel": panel})

    def show(self, *ids):
        self.send("update", {f".clientdata_output_{id}_hidden": False for id in ids})

    def _receive(self):
        message = json.loads(text := self.socket.recv(self._deadline - time.monotonic()))
        assert not message.get("errors")
        self.outputs |= message.get("values", {})
        self.told |= dict(message.get("custom", {}).get("dosefind", {}).get("messages", ()))
        return text

    def wait_for(self, text):
        """The next message of any kind that holds this text."""
        while text not in (message := self._receive()):
            pass
        return message

    def everything_drawn(self, *ids):
        self.show(*ids)
        while not self.outputs.keys() >= set(ids):
            self._receive()
        return json.dumps(self.outputs)

    def sees(self, id, text=""):
        self.show(id)
        try:
            while not self.outputs.get(id) or text not in json.dumps(
                self.outputs[id], ensure_ascii=False
            ):
                self._receive()
        except TimeoutError:
            pytest.fail(f"{id} lacks {text!r}: {self.outputs.get(id)}")
        return self.outputs[id]

    def hears(self, kind):
        """What the server next tells app.js to do."""
        while kind not in self.told:
            self._receive()
        return self.told.pop(kind)

    def part(self, id, text=""):
        return html.fromstring(f"<div>{self.sees(id, text)['html']}</div>")

    def act(self, name, action, values=None):
        self.send("update", {name: {"action": action, "values": values or {}}})

    def submit(self, within, name, action, typed):
        """Sends the form's fields as they were drawn, but for those typed."""
        (form,) = within.xpath(f"//*[@data-form='{name}']")
        drawn = as_drawn(form)
        assert typed.keys() <= drawn.keys()
        self.act(name, action, drawn | typed)


def in_this_process(folder, path, peer="127.0.0.1", headers=None):
    async def ask():
        transport = httpx.ASGITransport(create_app(folder), client=(peer, 1))
        async with httpx.AsyncClient(transport=transport) as http:
            return await http.get(f"http://localhost:8000/{path}", headers=headers)

    with ThreadPoolExecutor(1) as thread:  # Playwright may hold this thread's event loop
        return thread.submit(asyncio.run, ask()).result()
