"""Trials that release 1.0.0 stored. The samples are made up, and were written by that release."""

import json
from datetime import date

from dosefind.patients.patient import Patient
from dosefind.record import decisions, entries
from dosefind.record.trial_record import TrialRecord
from dosefind.record.upgrade import answer_of_1_0
from dosefind.storage.trial_file import read_trial
from tests.samples import SAMPLES


def test_the_old_rules_give_the_old_answers(any_design):
    doses = ["1 mg", "3 mg", "10 mg", "20 mg", "25 mg"]
    for case in map(json.loads, (SAMPLES / "answers_of_1_0.jsonl").read_text().splitlines()):
        design = any_design(case["key"], doses=doses, **case["settings"])
        patients, day = (
            list(map(Patient.parse, case["patients"])),
            date.fromisoformat(case["as_of"]),
        )
        assert list(answer_of_1_0(design, patients, case["excluded_from"], day)) == case["answer"]


def test_the_team_is_told_of_a_changed_recommendation_until_the_trial_moves_on():
    """1NNN 2NTT under i3+3, then a patient at dose 5 who is not evaluable."""
    record = TrialRecord(read_trial((SAMPLES / "trial_1_untidy.json").read_bytes()).events)
    told = "1.0.0 said to de-escalate to dose 3; the corrected rules say to de-escalate to dose 1"
    assert told in record.recommendation.warnings[0]

    def saved(change):
        return record.if_saved(change.kind, change.payload | {"version": "1.1.0"})

    record = saved(entries.voiding(record, 6, "Entered in error", seen=2))
    assert told in record.recommendation.warnings[0]
    record = saved(
        decisions.decision(record, decisions.CommitteeDecision(action="treat", dose=1), seen=3)
    )
    assert record.upgrade_warning is None


def test_an_unchanged_recommendation_needs_no_warning():
    record = TrialRecord(read_trial((SAMPLES / "trial_1.json").read_bytes()).events)
    assert (record.recommendation.next_dose, record.upgrade_warning) == (2, None)
