"""The SDTM mapping that a trial keeps follows its amendments. The patient is made up."""

import pytest

from dosefind.files.sdtm import SdtmMapping
from dosefind.record import imports
from dosefind.web.conduct.sdtm_import import kept_mapping

MAPPING = SdtmMapping(
    window_days=29,
    terms={"PARAESTHESIA": "Neuropathy", "THROMBOCYTOPENIA": "Low platelets"},
    doses={"DRUG 10 mg": 1, "DRUG 20 mg": 2, "DRUG 40 mg": 3, "OTHER 1 mg": 0},
)


@pytest.fixture
def trial(stored, ti3, history):
    trial = stored(ti3(doses=["10 mg", "20 mg", "40 mg"], window=4, window_unit="weeks"))
    plan = imports.plan_import(trial.record, history("1:00"), {"dose", "events"})
    trial.do(lambda record: plan.change("SDTM", mapping=MAPPING.model_dump()))
    return trial


def test_a_window_of_the_users_own_stays_until_the_designs_changes(trial):
    trial.amend(sample_size=36, window=28, window_unit="days")
    assert kept_mapping(trial.record) == MAPPING
    trial.amend(window=42)
    assert kept_mapping(trial.record) == MAPPING.replace(window_days=42)


def test_exposures_follow_their_doses(trial):
    trial.amend(doses=["5 mg", "10 mg", "20 mg"])
    assert kept_mapping(trial.record).doses == {"DRUG 10 mg": 2, "DRUG 20 mg": 3, "OTHER 1 mg": 0}


def test_terms_follow_a_respelled_toxicity_and_leave_a_withdrawn_one(trial):
    trial.amend(toxicities=[trial.record.design.toxicities[0].replace(name="NEUROPATHY")])
    assert kept_mapping(trial.record).terms == {"PARAESTHESIA": "NEUROPATHY"}
