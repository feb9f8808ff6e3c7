"""Designs and histories written briefly, so that a test reads like a case."""

import gc
import math
import os
import pickle

import pytest
from argon2 import PasswordHasher, profiles
from hypothesis import HealthCheck, Phase, settings

from dosefind.cli import main
from dosefind.designs.counterpart import counterpart
from dosefind.designs.registry import design_from_dict
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.record import amendments, decisions, entries
from dosefind.record.roles import Actor, Role
from dosefind.record.trial_record import TrialRecord
from dosefind.storage import users
from dosefind.storage.database import Database
from dosefind.storage.trials import TrialStore

pytest_plugins = ["tests.servers"]

RANDOM_CASES = float(os.environ.get("RANDOM_CASES", 1))
"""Scales the number of seeded cases that each property is tried on."""


def scaled(cases):
    return math.ceil(cases * RANDOM_CASES)


settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=scaled(40),
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking one failure can take five minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # the default would search all that is being imported, many times over


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("seeds"):
        seeds = {*range(scaled(*marker.args)), *marker.kwargs.get("also", ())}
        metafunc.parametrize("seed", sorted(seeds))


@pytest.fixture
def seeds():
    """`seeds(10)` is the first ten, or as many as RANDOM_CASES makes of that."""
    return lambda usual: range(scaled(usual))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The long tests go first, so that no worker is left alone with one at the end."""
    slow = {"web", "browser", "validation", "toxicity", "storage", "simulation"}
    items.sort(key=lambda item: item.path.parent.name not in slow)
    for item in items:
        # One worker has all of these, and so imports the app for its servers once.
        if item.path.parent.name == "web" or "forked" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("web"))


def pytest_collection_finish():
    """What has been imported lasts to the end, so searching it for garbage is wasted."""
    gc.freeze()


@pytest.fixture(autouse=True)
def cheap_passwords(monkeypatch):
    """A hash is slow on purpose. It states its own cost, so a server checks these quickly too."""
    monkeypatch.setattr(users, "_HASHER", PasswordHasher.from_parameters(profiles.CHEAPEST))


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Only a power cut would show it. Servers, and the writers that are killed, do wait."""
    monkeypatch.setattr("dosefind.storage.database._SYNCHRONOUS", "OFF")


@pytest.fixture
def i3():
    """i3+3 at target 0.3, with any other settings."""
    base = {"design": "i3+3", "doses": 5, "sample_size": 30, "target": 0.3}
    return lambda **settings: design_from_dict(base | settings)


@pytest.fixture
def ti3():
    """Ti3+3 with the paper's weights for neuropathy and low platelets."""

    def build(interval=(0.25, 0.35), **settings):
        shared = {"target": 0.3, "interval": interval}
        toxicities = [
            {"name": "Neuropathy", "weights": [0, 0.03, 0.11, 0.17, 0.42], **shared},
            {"name": "Low platelets", "weights": [0, 0.03, 0.03, 0.07, 0.14], "dlt_grade": 4}
            | shared,
        ]
        base = {"design": "ti3+3", "doses": 5, "sample_size": 30, "toxicities": toxicities}
        return design_from_dict(base | settings)

    return build


@pytest.fixture
def any_design(ti3):
    """The design with this key, on the paper's two toxicities, with a window of 28 days."""
    return lambda key, **settings: counterpart(ti3(window=28, window_unit="days"), key, **settings)


@pytest.fixture
def database(request, tmp_path):
    """That of the test's server, if it has one, so that its pages show what `stored` puts there."""
    if "server" in request.fixturenames:
        return Database.in_folder(request.getfixturevalue("server").data)
    return Database.in_folder(tmp_path / "data")


@pytest.fixture
def stored(database):
    """Starts a trial in the database. Its `do` makes and stores a change, as the app does."""

    class Trial:
        def __init__(self, design, name="Made up"):
            self.store, self.actor = (
                TrialStore(database),
                Actor("tester", Role.ADMINISTRATOR, is_owner=True),
            )
            self.id = self.store.create(name, self.actor, [amendments.creation(design)])

        @property
        def record(self):
            return TrialRecord(self.store.load(self.id).events)

        def do(self, make, *arguments, **keywords):
            head = self.store.load(self.id).head
            self.store.append(
                self.id, self.actor, make(self.record, *arguments, **keywords), after=head
            )

        def add(self, patients, reason=""):
            self.do(entries.addition, patients, reason)

        def correct(self, position, reason="Regraded", **changes):
            new = self.record.entered[position].replace(**changes)
            self.do(entries.correction, position, new, reason, seen=len(self.record.events))

        def void(self, position):
            self.do(entries.voiding, position, "Entered in error", seen=len(self.record.events))

        def amend(self, **settings):
            self.do(amendments.amendment, self.record.design.replace(**settings), "5.0", "Agreed")

        def decide(self, **choice):
            self.do(
                decisions.decision,
                decisions.CommitteeDecision(**choice),
                seen=len(self.record.events),
            )

    return Trial


@pytest.fixture
def command(capsys):
    """Runs the command line, and returns its exit code, output and error output."""

    def run(*arguments):
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


@pytest.fixture
def checks_run_once(tmp_path_factory, monkeypatch):
    """Each published table is recomputed once in a run, by whichever worker first wants it."""
    from dosefind.validation import report

    run_check, own = report.run_check, tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def once(check):
        kept = shared / f"check-{report.CHECKS.index(check)}"
        if not kept.exists():
            result = run_check(pickle.loads(pickle.dumps(check)))  # as a process pool gets it
            (own / "unfinished").write_bytes(pickle.dumps(result))
            (own / "unfinished").replace(kept)
        return pickle.loads(kept.read_bytes())

    monkeypatch.setattr(report, "run_check", once)


@pytest.fixture
def history():
    """Patients from "1NNN 2NTP" or "1:00,12 2:3?".

    N has no DLT, T has one, P is pending, Q is pending with a DLT, X is not evaluable, Y is
    not evaluable with a DLT, and V is void. After a colon come each patient's
    grades of neuropathy and low platelets, "?" being blank. A leading "b" marks backfill.
    """
    letters = {
        "N": {"dlt": False},
        "T": {"dlt": True},
        "P": {"status": "pending"},
        "Q": {"status": "pending", "dlt": True},
        "V": {"status": "void", "dlt": True},
        "Y": {"status": "not evaluable", "status_reason": "Withdrew", "dlt": True},
        "X": {"status": "not evaluable", "status_reason": "Withdrew"},
    }

    def graded(grades):
        return {
            "events": [
                AdverseEvent(toxicity=name, grade=None if grade == "?" else int(grade))
                for name, grade in zip(("Neuropathy", "Low platelets"), grades, strict=True)
            ]
        }

    def build(text):
        patients = []
        for cohort in text.split():
            dose, *rest = cohort.removeprefix("b")
            outcomes = (
                map(graded, "".join(rest[1:]).split(","))
                if rest[0] == ":"
                else map(letters.get, rest)
            )
            for outcome in outcomes:
                code = str(len(patients) + 1)
                patients.append(
                    Patient(id=code, dose=int(dose), backfill=cohort[0] == "b", **outcome)
                )
        return patients

    return build
