"""Published tables, exact values, and mistakes that other programs have shipped."""

import json

import numpy as np
import pandas as pd
import pytest

import dosefind
from dosefind.cli import main
from dosefind.reference import REFERENCE


def rates(*p_dlt):
    return pd.DataFrame({"scenario": "A", "dose": range(1, len(p_dlt) + 1), "p_dlt": p_dlt})


TWO_TYPES = [
    {"name": "Neuropathy", "weights": [0, 0.19, 0.64, 1.03, 2.53], "target": 0.3},
    {"name": "Low platelets", "weights": [0, 0.17, 0.17, 0.40, 0.85], "target": 0.3},
]
ONE_TYPE = [
    {
        "name": "Toxicity",
        "weights": [0, 0, 0.16, 0.33, 0.5],
        "target": 0.31,
        "interval": [0.249, 0.377],
    }
]


@pytest.mark.parametrize(
    ("table", "scenarios", "settings", "within"),
    [
        (3, "two", {"toxicities": TWO_TYPES, "preset": "published"}, 0.07),
        (4, "one", {"toxicities": ONE_TYPE, "doses": 6}, 0.08),
    ],
)
def test_ti3plus3_tables(ti3, table, scenarios, settings, within):
    published = pd.read_csv(REFERENCE / f"ti3_table{table}.csv").query("design == 'ti3+3'")
    ours = dosefind.simulate(ti3(**settings), REFERENCE / f"ti3_{scenarios}_type_scenarios.csv")
    assert ours.by_dose.selection.tolist() == pytest.approx(
        published.selection.tolist(), abs=within
    )


@pytest.mark.parametrize("key", ["i3+3", "mtpi", "mtpi-2", "boin"])
def test_appendix_c(i3, key):
    scenarios = pd.read_csv(REFERENCE / "binary_scenarios.csv").groupby(["target", "scenario"])
    published = pd.read_csv(REFERENCE / "i3_appendix_c.csv").query("design == @key")
    assert len(published) >= 30
    for (target, name), rows in published.groupby(["target", "scenario"]):
        design = i3(design=key, doses=6, target=target, interval=[target - 0.05, target + 0.05])
        ours = dosefind.simulate(design, scenarios.get_group((target, name))).by_dose
        assert ours.selection.tolist() == pytest.approx(rows.selection.tolist(), abs=0.045)
        assert ours.patients.tolist() == pytest.approx(rows.patients.tolist(), abs=1)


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
            ["simulate", f"{tmp_path}/d.json", f"{tmp_path}/s.csv", "--json", "--workers", workers]
        )
        results.append(json.loads(capsys.readouterr().out))
    assert results[0] == results[1]
    (scenario,) = results[0]["scenarios"]
    assert sum(scenario["selection"]) + scenario["no_selection"] == pytest.approx(1)
    assert results[0]["conventions"]
