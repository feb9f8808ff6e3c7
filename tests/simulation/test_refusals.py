"""A study that cannot be run is refused, with the setting and the cause. All data are made up."""

import json
import re

import pandas as pd
import pytest

import dosefind
from dosefind.errors import InputError

BOIN = {"design": "boin", "doses": 3, "sample_size": 6, "target": 0.3}
RATES = {"name": "A", "p_dlt": [0.1, 0.3, 0.5]}
GRADES = [[0.5, 0.2, 0.1, 0.1, 0.1]] * 3


def refused(message):
    return pytest.raises(InputError, match=re.escape(message))


def rates(*p_dlt):
    return pd.DataFrame({"scenario": "A", "dose": range(1, len(p_dlt) + 1), "p_dlt": p_dlt})


@pytest.fixture
def rerun_with(tmp_path):
    """Runs a study file in which someone has edited these keys."""
    path = tmp_path / "study.json"
    dosefind.save_study(dosefind.simulate(BOIN, rates(0.1, 0.3, 0.5)), path)

    def rerun(**keys):
        path.write_text(json.dumps(json.loads(path.read_text()) | keys))
        return dosefind.rerun(path)

    return rerun


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"name": "A"}, "give one of p_dlt, grades, adjusted_grades and patients"),
        (RATES | {"grades": {"Rash": GRADES}}, "give one of p_dlt, grades"),
        (RATES | {"p_response": [0.2, 0.4]}, "p_response: give 3 rates, one a dose (got 2)"),
        (
            {"name": "A", "grades": {"Rash": GRADES, "Fever": GRADES[:2]}},
            "a row of chances for each",
        ),
        (
            {"name": "A", "grades": {"Rash": [*GRADES[:2], [0.5] * 5]}},
            "dose 3 needs 5 chances that",
        ),
        ({"name": "A", "adjusted_grades": GRADES}, "dose 1 needs 7 chances that sum to 1"),
        (
            {"name": "A", "patients": [{"id": str(dose), "dose": dose} for dose in (1, 2, 3)]},
            'Scenario "A" lacks an outcome that BOIN needs, for patient 1.',
        ),
    ],
)
def test_an_edited_scenario(rerun_with, scenario, message):
    with refused(message):
        rerun_with(scenarios=[scenario])


def test_two_scenarios_of_one_name(rerun_with):
    with refused("scenarios: two have the same name"):
        rerun_with(scenarios=[RATES, RATES])


def test_random_cohorts_under_a_design_that_fixes_their_size(rerun_with):
    arm = {"name": "3+3", "design": {"design": "3+3", "doses": 3}, "cohort_sizes": [2, 4]}
    with refused("cohort_sizes: 3+3 cannot have random cohorts"):
        rerun_with(arms=[arm])


def test_too_many_designs_times_scenarios(rerun_with):
    arms = [{"name": str(at), "design": BOIN} for at in range(40)]
    with refused("Designs × scenarios is 100,040, past the limit of 100,000"):
        rerun_with(arms=arms, scenarios=[RATES | {"name": str(at)} for at in range(2501)])


def test_a_weibull_onset_where_a_dlt_is_certain():
    with refused("onset: a Weibull time needs every true DLT rate to be below 1"):
        dosefind.simulate(BOIN | {"window": 28}, rates(1, 1, 1), accrual=0.1, onset="weibull:2")


def test_resampled_patients_have_no_table():
    patients = pd.DataFrame({"patient": ["A", "B", "C"], "dose": [1, 2, 3], "dlt": [0, 0, 1]})
    with refused("Resampled patients have no table of chances"):
        dosefind.scenarios(BOIN, patients, resample=True)


def test_a_protocol_from_several_sample_sizes(tmp_path):
    sizes = dosefind.sample_size(BOIN, rates(0.1, 0.3, 0.5), sizes=[3, 6])
    with refused("A protocol needs one sample size"):
        dosefind.save_protocol(sizes, tmp_path / "protocol.html")
    assert not list(tmp_path.glob("protocol*"))
