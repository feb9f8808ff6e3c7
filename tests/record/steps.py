"""What the tests of a stored trial do to it, beside the `stored` fixture."""

from dosefind.files.patients import read_patients
from dosefind.record import amendments, imports
from dosefind.record.roles import Actor
from dosefind.record.trial_record import TrialRecord
from dosefind.storage.members import Thing, put_member


def empty_record(design):
    """Of a trial that has just begun, and is stored nowhere."""
    created = amendments.creation(design)
    return TrialRecord([]).if_saved(created.kind, created.payload)


def act_as(trial, role):
    with trial.store.database.writing() as connection:
        put_member(connection, "tester", Thing("trial", trial.id), "someone", role)
    trial.actor = Actor("someone", role)


def imported(record, text, reason=""):
    file = read_patients(text, record.design)
    return imports.plan_import(record, file.patients, file.fields, file.only_types).change(
        "file", reason
    )


def renamed(patients, prefix):
    return [patient.replace(id=f"{prefix}{patient.id}") for patient in patients]


def departures(trial):
    return trial.record.snapshot.replay.departures
