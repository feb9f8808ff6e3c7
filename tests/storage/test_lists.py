"""The lists that grow with a server are read in one step, and come out as a plain query's."""

import random

from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Database, rows_at_once
from dosefind.storage.drafts import DraftStore
from dosefind.storage.users import User, UserStore, put_account
from dosefind.web.state.server import ServerState

AWKWARD = ["", '"', "\\", "\n", "\0", "é", "💊", "\u2028", "[1]", "null", "7", " "]


def test_rows_at_once_are_those_of_a_plain_query_in_its_order(database):
    rng = random.Random(1)
    rows = [
        (rng.choice([None, 0, -1, 2**63 - 1, number]), "".join(rng.choices(AWKWARD, k=3)))
        for number in range(300)
    ]
    with database.writing() as connection:
        connection.execute("CREATE TABLE made_up (number INTEGER, words TEXT)")
        connection.executemany("INSERT INTO made_up VALUES (?, ?)", rows)
        for order in ("words DESC, number", "number, words"):
            source = f"made_up WHERE words != ? ORDER BY {order}"
            plain = connection.execute(f"SELECT number, words FROM {source}", ("777",)).fetchall()
            packed = rows_at_once(connection, ("number", "words"), source, "777")
            assert list(map(tuple, packed)) == plain
        assert rows_at_once(connection, ("number",), "made_up WHERE 0") == []


def test_a_damaged_cell_does_not_stop_the_list(database):
    with database.writing() as connection:
        connection.execute("CREATE TABLE made_up (words TEXT)")
        connection.execute("INSERT INTO made_up VALUES (x'41'), (CAST(x'42e2' AS TEXT)), ('C')")
        assert rows_at_once(connection, ("words",), "made_up") == [["A"], ["B\ufffd"], ["C"]]


def test_a_larger_server_is_watched_in_no_more_steps(database, stored, i3, monkeypatch):
    steps, connect = [], Database.connect

    def counting(self):
        connection = connect(self)
        connection.row_factory = lambda cursor, row: steps.append(row) or row
        return connection

    def steps_after_adding(names):
        for name in names:
            stored(i3(), name)
            with database.writing() as connection:
                put_account(
                    connection, "tester", "user_added", User(name, Role.VIEWER, "", 1, 0, 0)
                )
            DraftStore(database).create(name, Actor(name, Role.COMMITTEE), {})
        steps.clear()
        ServerState(database).refresh()
        UserStore(database).all()
        return len(steps)

    monkeypatch.setattr(Database, "connect", counting)
    assert 0 < steps_after_adding("A") == steps_after_adding("BCD")
