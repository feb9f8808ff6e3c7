"""Sampling error, time, and mistakes that other programs have shipped."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm, weibull_min

import dosefind
from dosefind.cli import main
from dosefind.scenarios.population import population_of
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.virtual_patients import VirtualPatients
from dosefind.simulation.engines.cohorts import run_cohorts
from dosefind.simulation.engines.timing import Timing


def rates(*p_dlt):
    return pd.DataFrame({"scenario": "A", "dose": range(1, len(p_dlt) + 1), "p_dlt": p_dlt})


def test_exact_values_are_within_monte_carlo_error(i3):
    result = dosefind.simulate(i3(doses=6), rates(0.05, 0.1, 0.2, 0.3, 0.4, 0.5), trials=100_000)
    exact = np.array([0.00349, 0.08133, 0.33612, 0.37416, 0.16832, 0.03637])
    error = np.sqrt(exact * (1 - exact) / 100_000)
    assert (abs(result.by_dose.selection - exact) < 4 * error).all()
    assert result.by_dose.selection_se.tolist() == pytest.approx(error, rel=0.1)
    assert result.summary.correct_selection[0] == result.by_dose.selection[3]


def test_titration_starts_at_the_start_dose(i3):
    design = i3(doses=4, start_dose=3, sample_size=12, titration=True)
    result = dosefind.simulate(design, rates(0, 0, 0, 0), trials=5)
    assert result.by_dose.patients.tolist() == [0, 0, 1, 11]


def test_certain_toxicity(i3):
    row = dosefind.simulate(i3(doses=3), rates(1, 1, 1), trials=5).summary.iloc[0]
    assert (row.sample_size, row.no_selection, row.correct_selection, row.treated_above) == (
        3,
        1,
        1,
        1,
    )


@pytest.mark.parametrize("p_dlt", [(0.1, 0.29, 0.5), (0.1, 0.3, 0.3, 0.5)])
def test_every_metric_is_reported(i3, p_dlt):
    result = dosefind.simulate(i3(doses=len(p_dlt)), rates(*p_dlt), trials=500)
    assert result.summary.notna().all(axis=None)
    assert result.by_dose.true_mtd.tolist() == [0.25 < p < 0.35 for p in p_dlt]


def test_the_command_gives_one_result_whatever_the_workers(i3, tmp_path, capsys):
    dosefind.save_design(i3(doses=2), tmp_path / "d.json")
    rates(0.1, 0.4).to_csv(tmp_path / "s.csv", index=False)
    results = []
    for workers in "12":
        main(
            [
                "simulate",
                f"{tmp_path}/d.json",
                f"{tmp_path}/s.csv",
                "--json",
                "--trials",
                "250000",
                "--workers",
                workers,
            ]
        )
        results.append(json.loads(capsys.readouterr().out))
    assert results[0] == results[1]
    (scenario,) = results[0]["scenarios"]
    assert sum(scenario["selection"]) + scenario["no_selection"] == pytest.approx(1)
    assert results[0]["conventions"]


def test_certain_toxicity_stops_boin_for_a_safety_reason(i3):
    steps = dosefind.watch(i3(design="boin", doses=3), rates(1, 1, 1))
    assert steps.patients.tolist() == [0, 3]
    assert "no MTD: the lowest dose, dose 1, is excluded" in steps.reason[1]


def test_duration_and_waiting_by_hand(i3):
    # Arrivals at 1 to 6. The cohorts start at 3 and at 13, and wait 2 + 1 + 0 and 9 + 8 + 7.
    design = i3(doses=2, sample_size=6, window=10)
    row = dosefind.simulate(
        design, rates(0, 0), trials=3, accrual=1, fixed_accrual=True
    ).summary.iloc[0]
    assert (row.duration, row.waiting_time) == (23, 27 / 6)
    late = i3(design="tite-ir", doses=2, sample_size=6, window=10)
    # The third patient's window ends at 13, and the nine who arrive before then are lost.
    for pause, duration in ((False, 16), (True, 25)):
        row = dosefind.simulate(
            late.replace(pause=pause), rates(0, 0), trials=3, accrual=1, fixed_accrual=True
        ).summary.iloc[0]
        assert (row.duration, row.waiting_time) == (duration, 0)


def test_weibull_onset_is_a_weibull_cut_off_at_the_window():
    shape, rate, draws = 4, 0.3, np.linspace(0, 0.99, 12)
    scale = (-np.log(1 - rate)) ** (-1 / shape)
    onsets = Timing(accrual=1, onset="weibull:4").onsets(draws, np.array([rate]))
    assert onsets == pytest.approx(weibull_min.ppf(draws * rate, shape, scale=scale))


def test_the_copula_against_scipys_bivariate_normal(ti3):
    rows = [
        ("A", 1, "Neuropathy", 0.5, 0.1, 0.1, 0.3, 0),
        ("A", 1, "Low platelets", 0.5, 0.1, 0.1, 0.1, 0.2),
    ]
    table = pd.DataFrame(
        rows, columns=["scenario", "dose", "toxicity", *(f"grade{k}" for k in range(5))]
    )
    expected = 1 - multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).cdf(norm.ppf([0.7, 0.8]))
    row = dosefind.simulate(
        ti3(doses=1, sample_size=3), table, correlation=0.7, trials=40_000
    ).by_dose.iloc[0]
    assert row.p_dlt == pytest.approx(expected, abs=1e-4)
    assert abs(row.dlts - 3 * expected) < 4 * row.dlts_se


def test_random_cohorts_are_as_likely_to_be_of_each_size(i3):
    design, sizes = i3(doses=1, sample_size=30), []
    population = population_of(design, Scenario(name="A", p_dlt=(0,)))

    def observer(step):
        sizes.append(step.advice.cohort_size[step.rows])

    run_cohorts(
        population, VirtualPatients(1, 0, 20_000), cohort_sizes=(2, 5), observers=[observer]
    )
    assert np.bincount(sizes[1]) / 20_000 == pytest.approx(
        [0, 0, 0.25, 0.25, 0.25, 0.25], abs=0.013
    )
