"""The 3+3, up-and-down and the isotonic designs, worked by hand."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

import dosefind
from dosefind.conduct.recommend import recommend
from dosefind.designs.parts.selection import isotonic_fit
from dosefind.patients.patient import Patient


@pytest.mark.parametrize(
    ("variant", "text", "decision", "dose", "mtd"),
    [
        ("standard", "1NNN 2NTT 1NNN", "stop", None, 1),  # never back to a failed dose
        ("standard", "1NNN 2NTT", "de-escalate", 1, None),
        ("standard", "1NNT 1NNN 2NTT", "stop", None, 1),
        ("standard", "1NNT", "stay", 1, None),
        ("standard", "1NNN 2NNN 3NNN", "stay", 3, None),
        ("standard", "1NNN 2NNN 3NNN 3NNT", "stop", None, 3),
        ("L", "1NNT 1NNN", "stop", None, 1),
        ("H", "1NNT 1NNT", "stop", None, 1),
        ("H", "1NNT 1NNN", "escalate", 2, None),
        ("no-de-escalation", "1NNN 2NTT", "stop", None, 1),
        *(
            (variant, "1NTT", "stop", None, None)
            for variant in ("standard", "L", "H", "no-de-escalation")
        ),
    ],
)
def test_3_plus_3(i3, history, variant, text, decision, dose, mtd):
    result = recommend(i3(design="3+3", doses=3, sample_size=None, variant=variant), history(text))
    assert (result.decision, result.next_dose, result.mtd) == (decision, dose, mtd)


@pytest.mark.parametrize(
    "text", ["1NNN 3NNN", "1NNT 2NNN", "1NN 2NNN", "1NNN 2NTT 2NNN", "1NNN 2NNN b1N"]
)
def test_a_history_that_the_3_plus_3_cannot_produce(i3, history, text):
    result = recommend(i3(design="3+3"), history(text))
    assert (result.next_dose, result.mtd) == (None, None)
    assert "cannot produce this history" in result.reason


def test_a_3_plus_3_that_meets_its_sample_size_first_has_no_mtd(i3, history):
    result = recommend(i3(design="3+3", sample_size=6), history("1NNN 2NNN"))
    assert (result.decision, result.mtd) == ("stop", None)


@pytest.mark.parametrize(
    ("text", "dose"),
    [("1NNN", 2), ("1NNN 2NNT", 2), ("1NNN 2NNT 2NNT 2NTT", 1), ("1NNN 2NTT 1NNN 2NNN", 3)],
)
def test_up_and_down_follows_the_latest_cohort(i3, history, text, dose):
    assert recommend(i3(design="up-and-down"), history(text)).next_dose == dose


@pytest.mark.parametrize("key", ["isotonic", "up-and-down", "logistic-crm"])
def test_exclusion_is_on_unless_the_published_preset_is_chosen(i3, history, key):
    assert recommend(i3(design=key), history("1TTT")).decision == "stop"
    assert recommend(i3(design=key, preset="published"), history("1TTT")).next_dose == 1


@pytest.mark.parametrize("key", ["isotonic", "up-and-down"])
def test_falling_back_on_dose_1_says_that_no_dose_was_acceptable(i3, history, key):
    result = recommend(i3(design=key, sample_size=3), history("1NTT"))
    assert result.mtd == 1
    assert "No dose was acceptable" in result.mtd_caveats[0]


@pytest.mark.parametrize(
    ("preset", "decision"), [("IR-A", "stop"), ("IR-B", "escalate"), ("ID", "escalate")]
)
def test_runs_of_four_cohorts(history, preset, decision):
    design = dosefind.load_design({"design": "isotonic", "doses": 3, "preset": preset})
    assert recommend(design, history("1NNT 1NNT 1NNT 1NNN")).decision == decision


def test_eid_scores_every_event_with_its_flag_and_weight():
    design = dosefind.load_design({"design": "eid", "doses": 2, "sample_size": 12})
    events = [{"grade": 3, "dlt": True}, {"grade": 3, "dlt": False, "weight": 0.5}, {"grade": 1}]
    (estimate,) = recommend(design, [Patient(id="A", dose=1, events=events)]).doses[0].estimates
    load = (5 + 0.5 * 3 + 1) / 5
    assert estimate.observed == pytest.approx((4 + 1 / (1 + np.exp(2 - 0.25 * (load - 1)))) / 6)
    assert recommend(design, [Patient(id="A", dose=1, dlt=False)]).decision == "wait"


def test_the_batched_isotonic_fit_is_scipys():
    rng = np.random.default_rng(1)
    values, weights = rng.random((200, 7)), rng.integers(0, 4, (200, 7))
    for fit, value, weight in zip(isotonic_fit(values, weights), values, weights, strict=True):
        used = weight > 0
        assert fit[used] == pytest.approx(isotonic_regression(value[used], weights=weight[used]).x)
        assert np.isnan(fit[~used]).all()
