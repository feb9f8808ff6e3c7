"""Plain HTTP and websocket clients, for a server with logins."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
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
    http = httpx.Client(base_url=server.address, trust_env=False, verify=False)  # plain HTTP
    if name:
        assert http.post("login", data={"name": name, "password": PASSWORD}).status_code == 303
    return http


@contextmanager
def visit(server, http, place="draft=example", tab="", shown=(), **options):
    """A Shiny session, as its socket and its id."""
    cookies = {"Cookie": "; ".join(f"{name}={value}" for name, value in http.cookies.items())}
    with connect(
        f"ws://127.0.0.1:{server.port}/websocket/",
        additional_headers=cookies,
        proxy=None,
        max_queue=None,
        **options,
    ) as socket:
        session = json.loads(socket.recv(30))["config"]["sessionId"]
        inputs = {"visit": {"place": place, "memory": "{}"}, "tab": tab}
        inputs["conduct-panel"] = "committee"
        inputs |= {f".clientdata_output_{id}_hidden": False for id in ("header-name", *shown)}
        socket.send(json.dumps({"method": "init", "data": inputs}))
        yield socket, session


def wait_for(socket, text):
    while text not in (message := socket.recv(30)):
        pass
    return message


def everything_drawn(socket, outputs):
    drawn = {}
    while not drawn.keys() >= set(outputs):
        drawn |= json.loads(socket.recv(30)).get("values", {})
    return json.dumps(drawn)


def in_this_process(folder, path, peer="127.0.0.1", headers=None):
    async def ask():
        transport = httpx.ASGITransport(create_app(folder), client=(peer, 1))
        async with httpx.AsyncClient(transport=transport) as http:
            return await http.get(f"http://localhost:8000/{path}", headers=headers)

    with ThreadPoolExecutor(1) as thread:  # Playwright may hold this thread's event loop
        return thread.submit(asyncio.run, ask()).result()


def submit(socket, form, action, values):
    socket.send(
        json.dumps({"method": "update", "data": {form: {"action": action, "values": values}}})
    )
