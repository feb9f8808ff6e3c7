"""TITE-IR and TITE-CRM in a real trial, with follow-up from times and from dates."""

import numpy as np
import pandas as pd
import pytest

import dosefind
from dosefind.errors import InputError


def followed(doses, dlts, times):
    return pd.DataFrame(
        {"patient": range(len(doses)), "dose": doses, "dlt": dlts, "followup": times}
    )


def dated(*rows):
    return pd.DataFrame(
        [(str(n), *row) for n, row in enumerate(rows)],
        columns=["patient", "dose", "dlt", "start_date", "dlt_date"],
    )


@pytest.fixture
def tite(i3):
    return lambda key="tite-crm", **settings: i3(
        **{"design": key, "doses": 6, "window": 28, "window_unit": "days"} | settings
    )


@pytest.mark.parametrize(
    ("weighting", "estimate"), [("linear", -0.407896), ("adaptive", -0.382580)]
)
def test_tite_crm_worked_values(tite, weighting, estimate):
    patients = followed([1, 1, 1, 2, 2, 2], [0, 0, 0, 1, 0, 0], [28, 28, 28, 10, 14, 7])
    result = dosefind.decide(tite(weighting=weighting, preset="published"), patients)
    assert result.doses[3].estimates[0].estimate == pytest.approx(0.3 ** np.exp(estimate), abs=1e-6)
    assert result.next_dose == 3


@pytest.mark.parametrize("weighting", ["linear", "adaptive"])
def test_a_patient_enrolled_today_is_accepted_and_moves_nothing(tite, weighting):
    patients, design = followed([1, 1, 1], [0, 1, 0], [28, 5, 0]), tite(weighting=weighting)
    with_new, without = (
        dosefind.decide(design, rows).doses[0] for rows in (patients, patients[:2])
    )
    assert with_new.patients == 3
    assert with_new.estimates[0].estimate == pytest.approx(without.estimates[0].estimate, abs=1e-12)


def test_follow_up_is_never_negative(tite):
    patients = dated(*((1, 0, f"2026-01-{day:02}", None) for day in (1, 8, 15)))
    result = dosefind.decide(tite(), patients, as_of="2026-01-11")
    assert (result.follow_up, result.doses[0].patients) == ({"0": 10, "1": 3}, 2)
    assert any("Patient 2 starts after 2026-01-11" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("start", "onset", "field"),
    [("2026-01-01", "2126-01-10", "dlt_date"), ("2126-01-01", None, "start_date")],
)
def test_a_wrong_year_takes_no_dlt_away(tite, start, onset, field):
    patients = dated((1, 0, "2026-01-01", None), (1, 1, start, onset))
    with pytest.raises(InputError, match=f"Patient 1, {field}: 2126-01-.. is in the future"):
        dosefind.decide(tite(), patients, as_of="2026-03-01")


def test_a_planned_patient_and_a_made_up_trial_may_lie_in_the_future(tite):
    planned = dated((1, 0, "2026-01-01", None), (1, 0, "2126-01-01", None))
    assert dosefind.decide(tite(), planned, as_of="2026-03-01").doses[0].patients == 1
    made_up = dated((1, 1, "2126-01-01", "2126-01-10"))
    for day, dlts in (("2126-01-09", 0), ("2126-01-10", 1)):
        assert dosefind.decide(tite(), made_up, as_of=day).doses[0].dlts == dlts


def test_dates_need_a_unit_and_a_date_of_analysis(tite):
    patients = dated((1, 0, "2026-01-01", None))
    with pytest.raises(InputError, match="--as-of"):
        dosefind.decide(tite(), patients)
    with pytest.raises(InputError, match="window_unit"):
        dosefind.decide(tite(window_unit=None), patients, as_of="2026-01-11")
    assert dosefind.decide(
        tite(window=4, window_unit="weeks"), patients, as_of="2026-01-15"
    ).follow_up == {"0": 2}


def test_a_dlt_after_the_date_of_analysis_is_not_seen(tite):
    patients = dated((1, 1, "2026-01-01", "2026-01-20"))
    assert [
        dosefind.decide(tite(), patients, as_of=f"2026-01-{day}").doses[0].dlts for day in (19, 20)
    ] == [0, 1]


@pytest.mark.parametrize("key", ["tite-ir", "tite-crm"])
@pytest.mark.parametrize(
    ("dlts", "times", "why"),
    [
        ([0, 0, 0], [28, 28, 27], "needs 3 patients with a DLT or full follow-up"),
        ([0] * 8 + [1], [28] * 8 + [3], "latest patient has had a DLT"),
    ],
)
def test_safe_defaults_hold_escalation(tite, key, dlts, times, why):
    patients = followed([1] * len(dlts), dlts, times)
    result = dosefind.decide(tite(key, pause=False), patients)
    assert (result.next_dose, why in result.reason) == (1, True)
    assert dosefind.decide(tite(key, min_completed=0, guard="none"), patients).next_dose == 2


def test_exclusion_counts_everyone_treated_and_is_for_good(tite):
    well, toxic = [(2, 0, "2026-01-01", None)] * 3, [(2, 1, "2026-01-02", "2026-01-03")] * 3
    later = [(2, 0, "2026-01-05", None)] * 3
    excluded = [
        dosefind.decide(tite(start_dose=2), dated(*rows), as_of="2026-06-01").excluded_doses
        for rows in ([*well, *toxic, *later], [*toxic, *later])
    ]
    assert excluded == [(), (2, 3, 4, 5, 6)]  # on 5 January: 3 DLTs in 6, and 3 in 3


@pytest.mark.parametrize("key", ["tite-ir", "tite-crm"])
def test_a_pause_says_when_it_ends(tite, key):
    patients = dated(*((1, 0, f"2026-01-{day:02}", None) for day in (1, 8, 15, 16)))
    result = dosefind.decide(tite(key), patients, as_of="2026-01-30")
    assert (result.decision, result.resumes_on) == ("wait", "2026-02-12")  # 15 January + 28 days
    assert dosefind.decide(tite(key), patients, as_of="2026-02-12").next_dose == 2
    assert dosefind.decide(tite(key), patients[:2], as_of="2026-01-30").next_dose == 1
    assert (
        "in 18 days" in dosefind.decide(tite(key), followed([1] * 3, [0] * 3, [20, 15, 10])).reason
    )


def test_one_stray_patient_does_not_keep_the_trial_at_their_dose(tite):
    assert dosefind.decide(tite(), "1N 1N 1N 5N").next_dose == 2


def test_a_pause_loses_arrivals_as_a_plain_simulation_does(tite):
    """With no toxicity, dose 2 begins at the first arrival after the third patient's window."""
    design, rate = tite("tite-ir", doses=2, sample_size=4, window=10), 2
    truth = pd.DataFrame({"scenario": "A", "dose": [1, 2], "p_dlt": 0.0})
    row = dosefind.simulate(
        design.replace(target=0.5, safety_margin=0), truth, trials=4000, accrual=rate
    ).summary.iloc[0]
    assert abs(row.duration - (3 / rate + 10 + 1 / rate + 10)) < 4 * row.duration_se


def test_the_trial_ends_only_when_everyone_is_followed(tite):
    design = tite("tite-ir", sample_size=3)
    assert dosefind.decide(design, followed([1] * 3, [0] * 3, [28, 28, 9])).decision == "wait"
    assert dosefind.decide(design, followed([1] * 3, [0] * 3, [28, 28, 28])).mtd == 1


def test_what_is_unknown_makes_it_wait(tite):
    assert dosefind.decide(tite(), followed([1], [None], [5])).decision == "wait"
    assert (
        dosefind.decide(tite(), followed([1], [None], [5]).assign(status="pending")).decision
        == "stay"
    )
    assert (
        "now due"
        in dosefind.decide(tite(), followed([1], [None], [30]).assign(status="pending")).reason
    )


def test_a_cohort_design_waits_for_the_window(i3):
    assert (
        dosefind.decide(i3(window=28), followed([1] * 3, [0] * 3, [28, 28, 9])).decision == "wait"
    )
