"""Punctuation in a user's names changes nothing that is said of a trial but those names."""

import random
import re

import pytest

from dosefind.conduct.look_ahead.pathways import outlook
from dosefind.conduct.recommend import recommend
from dosefind.conduct.snapshot import Snapshot
from dosefind.record.audit import audit_trail
from dosefind.reports.committee import committee_report
from dosefind.reports.document import Picture
from dosefind.reports.status import lead_and_why, status_of
from dosefind.reports.trial_tables import opinions_table
from dosefind.tables.printed import Table
from tests.conduct.test_untidy_trials import random_design, random_history

PUNCTUATION = ", or: not. at; all"
_HASH_OR_TIME = re.compile(r"[0-9a-f]{64}|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")


def renamed(design, patients, inserted):
    doses = [label + inserted for label in design.dose_labels]
    toxicities = [one.replace(name=one.name + inserted) for one in design.toxicities]
    return design.replace(doses=doses, toxicities=toxicities), [
        patient.replace(
            id=f"P{inserted}{number}",
            events=[event.replace(toxicity=event.toxicity + inserted) for event in patient.events],
        )
        for number, patient in enumerate(patients)
    ]


def all_that_is_said(record):
    said = [status_of(record), record.recommendation, outlook(record.snapshot)]
    said.append(opinions_table(record.snapshot).to_numpy().tolist())
    said.append(audit_trail(record).iloc[:, 2:].to_numpy().tolist())
    for block in committee_report("Made up", record).blocks:
        if not isinstance(block, Picture):
            said.append(block.frame.to_numpy().tolist() if isinstance(block, Table) else block)
    return [_HASH_OR_TIME.sub("", repr(words)) for words in said]


@pytest.mark.seeds(2)
@pytest.mark.parametrize("key", ["ti3+3", "i3+3", "tite-boin", "boin with backfill"])
def test_on_untidy_trials(any_design, stored, key, seed):
    rng = random.Random(f"names {key} {seed}")
    design = random_design(any_design, key, rng)
    patients = random_history(design, rng)
    said = []
    for inserted in ("", PUNCTUATION):
        its_design, its_patients = renamed(design, patients, inserted)
        trial = stored(its_design, f"Made up{inserted}")
        trial.add(its_patients, "As it happened")
        said.append([words.replace(PUNCTUATION, "") for words in all_that_is_said(trial.record)])
    assert said[0] == said[1]


def test_another_mtd_does_not_agree_where_labels_differ_only_after_a_comma(i3, history):
    design = i3(doses=["1,000 mg", "1,200 mg", "1,500 mg", "1,800 mg"], sample_size=12)
    ours = Snapshot(design, history("1NNN 2NNN 3NTN 3NTN"))
    assert ours.move.reason.endswith("The MTD is 1,500 mg.")
    table = opinions_table(ours)
    says_the_same = table["Its recommendation"].str.endswith("The MTD is 1,500 mg.")
    assert table["Its recommendation"].str.endswith("The MTD is 1,200 mg.").any()
    assert (table.Agrees == "Yes").tolist() == says_the_same.tolist()


def test_the_same_dose_agrees_whatever_the_size_of_the_cohort(i3, history):
    table = opinions_table(Snapshot(i3(window=28), history("1N"))).set_index("Design")
    assert table.loc["TITE-IR", "Its recommendation"].startswith("Stay at dose 1")
    assert table.loc["TITE-IR", "Agrees"] == "Yes"


def test_a_colon_in_a_label_does_not_cut_the_wait_for_a_review(i3, history):
    patients = history("1NNN")
    patients[0] = patients[0].replace(events=[{"toxicity": "Rash", "grade": 3, "dlt": False}])
    listed = [{"name": "Neuropathy"}]
    design = i3(doses=["DL1: 1 mg", "DL2: 2 mg"], toxicities=listed)
    lead, why = lead_and_why(recommend(design, patients))
    assert lead == "Wait for a safety review before escalating to DL2: 2 mg"
    assert why.startswith("Patient 1 had severe")
