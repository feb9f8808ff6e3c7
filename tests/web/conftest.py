"""The app's pages over the websocket, with no browser."""

from contextlib import ExitStack

import httpx
import pytest
from lxml import html

from dosefind.storage.database import Database
from dosefind.storage.drafts import DraftStore
from dosefind.storage.users import UserStore
from tests.web.clients import add_users, client, visiting


@pytest.fixture
def drafts(server):
    return DraftStore(Database.in_folder(server.data))


@pytest.fixture
def page_at(server):
    """Opens an address of the app, such as "draft=example&tab=table"."""
    with ExitStack() as visits, client(server) as http:

        def opened(address):
            query = address.removeprefix("./").removeprefix("?")
            page = html.fromstring(http.get(f"?{query}").text)
            asked = dict(httpx.QueryParams(query))
            tab, panel = asked.get("tab", "home"), asked.get("panel", "overview")
            visit = visits.enter_context(visiting(server, http, query, tab, panel=panel))
            visit.page = page
            return visit

        yield opened


@pytest.fixture
def team(shared_server):
    """A server with logins, and an administrator, a viewer and a nurse."""
    server = shared_server("--require-login")
    server.users = UserStore(Database.in_folder(server.data))
    add_users(server.users)
    return server
