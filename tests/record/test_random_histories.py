"""Made-up trials in which entries, corrections, decisions and amendments come in any order."""

import json
import random
import re
from contextlib import suppress

import pytest

from dosefind.conduct.look_ahead.pathways import pathways
from dosefind.errors import InputError
from dosefind.files.patients import read_patients
from dosefind.patients.patient import Patient
from dosefind.record import amendments, decisions, entries
from dosefind.record.trial_record import TrialRecord
from dosefind.reports.workbooks import trial_workbook

DESIGNS = [
    ("ti3+3", {}),
    ("ti3+3", {"backfill": True}),
    ("boin", {"backfill": True}),
    ("tite-gboin", {}),
    ("crm", {"titration": True}),
]


def any_dose(rng, record):
    return rng.randint(1, record.design.dose_count)


def any_grades(rng, record):
    return [
        {"toxicity": name, "grade": rng.choice([0, 0, 0, 0, 1, 1, 2, 3, 4, None])}
        for name in record.design.toxicity_names
    ]


def add(rng, record):
    dose = rng.choice([record.recommendation.next_dose] * 3 + [None]) or any_dose(rng, record)
    patients = [
        Patient(
            id=str(len(record.entered) + number),
            dose=dose,
            events=any_grades(rng, record),
            status=rng.choice(["evaluable"] * 7 + ["pending"]),
            followup=28,
            backfill=rng.random() < 0.2,
        )
        for number in range(rng.randint(1, 3))
    ]
    return entries.addition(record, patients, "It happened")


def correct(rng, record):
    at = rng.randrange(len(record.entered))
    changes = [{"dose": any_dose(rng, record)}, {"events": any_grades(rng, record)}]
    new = record.entered[at].replace(**rng.choice([*changes, {"status": "void"}]))
    return entries.correction(record, at, new, "Mistyped", seen=len(record.events))


def decide(rng, record):
    action, dose = rng.choice(decisions.open_actions(record)), any_dose(rng, record)
    choice = decisions.CommitteeDecision(action=action, dose=dose, reason="Agreed")
    return decisions.decision(record, choice, seen=len(record.events))


def amend(rng, record):
    amounts = {int(label.split()[0]) for label in record.design.dose_labels}
    amounts ^= {rng.choice([5, 10, 15, 20, 30, 35, 50])}  # one is added, or dropped
    doses = [f"{amount} mg" for amount in sorted(amounts)]
    changes = rng.choice([{"doses": doses}, {"cohort_size": rng.randint(1, 4)}])
    design = record.design.replace(**changes)
    return amendments.amendment(record, design, "5.0", "Agreed", doses_confirmed=True)


def saved(record, change):
    return record.if_saved(change.kind, json.loads(json.dumps(change.payload)))


def as_entered(patients):
    return {
        p.id: (p.dose, p.status, p.backfill, [e.grade for e in p.events if e.grade is not None])
        for p in patients
    }


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.seeds(20)
def test_any_history_gives_sound_advice_and_can_be_read_back(any_design, seed):
    rng, (key, settings) = random.Random(seed), DESIGNS[seed % len(DESIGNS)]
    doses = ["10 mg", "20 mg", "30 mg", "40 mg", "50 mg"]
    design = any_design(key, doses=doses, start_dose=rng.randint(1, 2), **settings)
    record = saved(TrialRecord([]), amendments.creation(design))
    record = saved(record, add(rng, record))
    for act in rng.choices([add, add, correct, decide, amend], k=8):
        change = None
        with suppress(InputError):  # such as an entry in a closed trial
            change = act(rng, record)
        record = saved(record, change) if change else record
        result = record.recommendation
        assert not re.search(r"\bnan\b", " ".join([result.reason, *result.warnings]))
        if result.next_dose:
            assert result.next_dose not in result.excluded_doses
            assert result.next_dose <= (record.cap or result.next_dose)

    assert TrialRecord(record.events).recommendation.to_dict() == result.to_dict()
    if record.patients:
        exported = read_patients(trial_workbook("Made up", record), record.design)
        assert as_entered(exported.patients) == as_entered(record.patients)
    if len(record.snapshot.replay.unresolved) <= 2:  # more would be slow
        chances = [step.chance for step in pathways(record.snapshot) if step.chance is not None]
        assert not chances or sum(chances) == pytest.approx(1)
