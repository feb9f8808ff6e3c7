"""The app's pages over the websocket, with no browser."""

import json
import time
from contextlib import ExitStack

import httpx
import pytest
from lxml import html
from websockets.sync.client import connect

from dosefind.storage.database import Database
from dosefind.storage.drafts import DraftStore
from dosefind.storage.users import UserStore
from tests.web.clients import add_users


class Visit:
    """One open page. An output that fails, fails the test."""

    def __init__(self, socket, page, place, tab, panel):
        self.socket, self.page, self.outputs, self.told = socket, page, {}, {}
        # All in one message, as the server may end the visit on reading it.
        visit = {"place": place, "memory": "{}"}
        self.send("init", {"visit": visit, "tab": tab, "conduct-panel": panel})

    def send(self, method, data):
        self._deadline = time.monotonic() + 60
        self.socket.send(json.dumps({"method": method, "data": data}))

    def open(self, tab, panel="overview"):
        self.send("update", {"tab": tab, "conduct-panel": panel})

    def show(self, *ids):
        self.send("update", {f".clientdata_output_{id}_hidden": False for id in ids})

    def _receive(self):
        message = json.loads(self.socket.recv(self._deadline - time.monotonic()))
        assert not message.get("errors")
        self.outputs |= message.get("values", {})
        self.told |= dict(message.get("custom", {}).get("dosefind", {}).get("messages", ()))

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
        drawn = {
            field.name: field.checked if field.get("type") == "checkbox" else field.value or ""
            for field in form.xpath(".//*[@name][not(@type='file')]")
            if field.get("type") != "radio" or field.checked
        }
        assert typed.keys() <= drawn.keys()
        self.act(name, action, drawn | typed)


@pytest.fixture
def drafts(server):
    return DraftStore(Database.in_folder(server.data))


@pytest.fixture
def page_at(server):
    """Opens an address of the app, such as "draft=example&tab=table"."""
    # It is plain HTTP, and loading the certificates takes longer than most of these tests.
    with ExitStack() as sockets, httpx.Client(trust_env=False, verify=False) as http:

        def opened(address):
            query = address.removeprefix("./").removeprefix("?")
            page = html.fromstring(http.get(f"{server.address}?{query}").text)
            socket = connect(
                f"ws://127.0.0.1:{server.port}/websocket/",
                proxy=None,
                max_size=None,
                max_queue=None,
            )
            asked = dict(httpx.QueryParams(query))
            view = asked.get("tab", "home"), asked.get("panel", "overview")
            return Visit(sockets.enter_context(socket), page, query, *view)

        yield opened


@pytest.fixture
def team(shared_server):
    """A server with logins, and an administrator, a viewer and a nurse."""
    server = shared_server("--require-login")
    server.users = UserStore(Database.in_folder(server.data))
    add_users(server.users)
    return server
