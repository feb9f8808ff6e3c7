"""Servers, and other processes of the app's own, for the tests to talk to and to kill."""

import os
import socket
import subprocess
import time
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from multiprocessing import get_context
from types import SimpleNamespace

import pytest

from dosefind.storage.database import Database

SERVER = """
import os
from dosefind.cli import main
os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), 2)
exec(first)
raise SystemExit(main(arguments))
"""


@contextmanager
def _forked(source, **names):
    """Each is a copy of one process that has imported the app, as that takes most of a start."""
    context = get_context("forkserver")
    context.set_forkserver_preload(["dosefind.web.shell.app", "uvicorn"])
    process = context.Process(target=exec, args=(source, names))
    process.start()
    try:
        yield process.is_alive
    finally:
        process.kill()
        process.join()


@pytest.fixture
def forked():
    """Runs Python source with these names in a new process, until SIGKILL."""
    return _forked


@contextmanager
def _installed(program, arguments, log):
    """From a folder of its own, so that it can find nothing of this tree."""
    with log.open("a") as file:
        process = subprocess.Popen(
            [program, *arguments], cwd=log.parent, env=os.environ | {"PYTHONPATH": ""}, stderr=file
        )
    try:
        yield lambda: process.poll() is None
    finally:
        process.kill()
        process.wait()


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def _serving(data, flags, first="", program=None, port=None):
    port = port or _free_port()
    arguments = ["serve", "--port", str(port), "--data", str(data), *flags]
    log = data.with_suffix(".log")  # which the server appends to, so that a test can empty it
    log.write_text("")
    if program:
        process = _installed(program, arguments, log)
    else:
        process = _forked(SERVER, first=first, arguments=arguments, log=log)
    with process as is_running:
        while "Uvicorn running" not in log.read_text():
            assert is_running(), log.read_text()
            time.sleep(0.02)
        yield SimpleNamespace(address=f"http://127.0.0.1:{port}/", port=port, log=log, data=data)
    assert "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture
def serve(tmp_path):
    """Serves a data folder, until SIGKILL. A traceback in its log fails the test.

    `first` is Python source that the server runs before it starts. `program` is an installed copy.
    """
    return lambda *flags, **how: _serving(tmp_path / "data", flags, **how)


@pytest.fixture(scope="session")
def _lasting_server(tmp_path_factory):
    with ExitStack() as servers:

        @cache
        def start(*flags):
            data = tmp_path_factory.mktemp("server") / "data"
            return servers.enter_context(_serving(data, flags))

        yield start


@pytest.fixture
def shared_server(_lasting_server, tmp_path):
    """As `serve`, without the wait: the server outlives the test, and its store is emptied."""
    used = []

    def emptied(*flags):
        used.append(server := _lasting_server(*flags))
        with (
            closing(Database.in_folder(tmp_path / "empty").connect()) as empty,
            closing(Database.in_folder(server.data).connect()) as live,
        ):
            empty.backup(live)
        return server

    yield emptied
    for server in used:
        logged = server.log.read_text()
        server.log.write_text("")
        assert "Traceback" not in logged, logged


@pytest.fixture
def server(shared_server):
    return shared_server()
