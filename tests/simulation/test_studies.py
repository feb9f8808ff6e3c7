"""Comparisons, sample size, sensitivity, and running a study again or elsewhere."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product
from math import factorial, prod

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import dosefind
from dosefind.errors import InputError
from dosefind.reference import REFERENCE
from tests.samples import SAMPLES

RATES = pd.DataFrame(
    {"scenario": "A", "dose": range(1, 7), "p_dlt": [0.05, 0.1, 0.2, 0.3, 0.4, 0.5]}
)


def test_designs_that_decide_alike_treat_the_same_patients(i3):
    result = dosefind.compare([i3(doses=6), "mtpi-2", "boin"], RATES, trials=4000)
    twin, other = result.differences.itertuples()
    assert (twin.correct_selection, twin.correct_selection_se, twin.dlt_rate_se) == (0, 0, 0)
    assert (
        0
        < other.correct_selection_se
        < 0.6 * np.hypot(*result.summary.correct_selection_se[[0, 2]])
    )


def test_a_paired_error_is_the_spread_over_seeds(i3):
    runs = pd.concat(
        dosefind.compare([i3(doses=6), "3+3"], RATES, trials=300, seed=seed).differences
        for seed in range(100)
    )
    assert runs.correct_selection.std() == pytest.approx(runs.correct_selection_se.mean(), rel=0.25)


def test_a_design_on_dlts_takes_the_graded_designs_definition_and_truth(ti3, i3):
    result = dosefind.compare(
        [ti3(sample_size=3), i3(sample_size=3)], "published:two_types", trials=2000
    )
    graded, plain = (rows.reset_index() for _, rows in result.by_dose.groupby("design", sort=False))
    assert graded.true_mtd.equals(plain.true_mtd)
    assert graded.dlts.equals(plain.dlts)  # one cohort, of the very same patients
    assert graded.dlts[0] > 0


def test_sample_sizes_are_matched_to_the_3_plus_3s_mean(i3):
    sizes = dosefind.compare(
        [i3(doses=6), "3+3"], RATES, match_sample_size=True
    ).summary.sample_size
    alone = dosefind.simulate(
        i3(doses=6, sample_size=int(np.ceil(sizes[1]))), RATES
    ).summary.sample_size[0]
    assert sizes[0] == alone
    assert abs(sizes[0] - sizes[1]) < 1


def test_the_benchmark_against_a_multinomial_sum(i3):
    # Each of 6 patients has a DLT at both doses, at the higher alone, or at neither. The higher
    # is the MTD with up to 2 DLTs, unless both have 2: a tie above the target goes to the lower.
    expected = sum(
        factorial(6) / prod(map(factorial, n)) * 0.1 ** n[0] * 0.2 ** n[1] * 0.7 ** n[2]
        for n in product(range(7), repeat=3)
        if sum(n) == 6 and n[0] + n[1] <= 2 and n[0] < 2
    )
    row = dosefind.simulate(
        i3(doses=2, sample_size=6), RATES[:2].assign(p_dlt=[0.1, 0.3]), benchmark=True
    ).summary.iloc[0]
    assert abs(row.benchmark - expected) < 4 * row.benchmark_se


def test_the_smallest_sample_size(i3):
    each = {
        n: dosefind.simulate(i3(doses=6, sample_size=n), RATES).summary.correct_selection[0]
        for n in (12, 24, 30)
    }
    assert each[12] < 0.3 < each[24]
    result = dosefind.sample_size(i3(doses=6), RATES, sizes=[30, 12, 24], accuracy=0.3)
    assert (result.smallest_sample_size, result.summary.correct_selection.tolist()) == (
        24,
        list(each.values()),
    )
    assert (
        dosefind.sample_size(i3(doses=6), RATES, sizes=[12], accuracy=0.9).smallest_sample_size
        is None
    )


@pytest.mark.parametrize(
    ("key", "vary", "value", "setting"),
    [
        ("i3+3", "interval", 0.1, {"interval": [0.2, 0.4]}),
        ("boin", "cohort-size", 2, {"cohort_size": 2}),
        ("tite-ir", "safety-margin", 0.2, {"safety_margin": 0.2}),
    ],
)
def test_a_varied_arm_is_that_design(i3, key, vary, value, setting):
    shared = {"design": key, "doses": 6, "window": 6}
    varied = dosefind.sensitivity(
        i3(**shared), RATES, vary=vary, values=[value], trials=500
    ).by_dose.patients.tolist()
    assert (
        varied[6:]
        == dosefind.simulate(i3(**shared, **setting), RATES, trials=500).by_dose.patients.tolist()
    )
    assert varied[6:] != varied[:6]


@pytest.mark.parametrize("half_width", [5, -0.05, "inf", "nan"])
def test_a_half_width_that_no_interval_can_have_is_refused(ti3, half_width):
    with pytest.raises(InputError, match="values: give a half-width from 0 to 1"):
        dosefind.sensitivity(ti3(), "random:1", vary="interval", values=[half_width])


@pytest.mark.parametrize("value", [None, [0.1], "wide"])
def test_a_value_to_vary_that_is_no_number_is_refused(ti3, value):
    with pytest.raises(InputError, match=r"values: .* is not a number"):
        dosefind.sensitivity(ti3(), "random:1", vary="interval", values=[value])


def test_sensitivity_to_the_weights(ti3):
    arms = dosefind.sensitivity(
        ti3(), "random:1", vary="weights", values=[0.2], trials=10
    ).study.arms
    steps = np.array([np.diff(arm.design.scale.weights)[0] for arm in arms])
    assert len(np.unique(steps, axis=0)) == 9
    assert (np.abs(np.log(steps / steps[0])) < np.log(1.2 / 0.8)).all()
    with pytest.raises(InputError, match="no safety margin"):
        dosefind.sensitivity(ti3(), "random:1", vary="safety-margin")


def test_random_scenarios_rise_and_put_the_mtd_anywhere(i3):
    rates = dosefind.scenarios(i3(), "random:3000").p_dlt.to_numpy().reshape(3000, 5)
    inside = (rates >= 0.25) & (rates <= 0.35)
    assert (np.diff(rates) >= 0).all()
    assert (inside.sum(axis=1) == 1).all()
    assert inside.mean(axis=0) == pytest.approx([0.2] * 5, abs=0.03)


def test_resampling_a09712_under_eid_selects_dose_8():
    design = {"design": "eid", "doses": 9, "sample_size": 60, "preset": "published"}
    result = dosefind.simulate(design, REFERENCE / "a09712_patients.csv", resample=True)
    assert result.by_dose.selection[7] == pytest.approx(0.837, abs=0.02)


@contextmanager
def dask_scheduler(workers):
    from distributed import LocalCluster  # slow to import

    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


def test_a_saved_study_gives_the_same_numbers_anywhere(ti3, command, tmp_path):
    designs, path = [ti3(window=28, sample_size=12), "crm", "tite-ir"], tmp_path / "study.json"
    result = dosefind.compare(
        designs, "random:2", trials=600, seed=7, correlation=0.4, accrual=0.2, benchmark=True
    )
    dosefind.save_study(result, path)
    expected = json.loads(json.dumps(result.to_dict()))
    with ThreadPoolExecutor(2) as threads:
        assert dosefind.rerun(path, executor=threads).summary.equals(result.summary)
    assert json.loads(command("rerun", path, "--json", "--workers", 2)[1]) == expected
    with dask_scheduler(workers=2) as address:
        assert json.loads(command("rerun", path, "--json", "--scheduler", address)[1]) == expected


def test_a_scheduler_with_no_workers_is_not_waited_for_in_silence(command, monkeypatch):
    monkeypatch.setattr("dosefind.simulation.studies.workers.SECONDS_WITHOUT_WORKERS", 0.3)
    with dask_scheduler(workers=0) as address:
        code, _, error = command("rerun", SAMPLES / "study_2.json", "--scheduler", address)
    assert (code, "it has had no worker" in error) == (2, True)


def test_a_version_1_study_opens():
    assert dosefind.rerun(SAMPLES / "study_1.json").summary.correct_selection.round(5).tolist() == [
        0.37416,
        0.40274,
    ]


@pytest.mark.parametrize(
    ("scenarios", "options", "message"),
    [
        ("random:1", {"trials": 10**7 + 1}, "trials: must be less than or equal to 10000000"),
        ("random:500", {"trials": 10**7}, "too much work.*Ask for at most"),
        ("random:10001", {}, "1 to 10,000"),
        ("random:1", {"accrual": 2}, "assessment window"),
        ("random:1", {"accrual": 2, "onset": "gamma"}, "onset: must be"),
        ("random:1", {"workers": 0}, "workers"),
        ("random:1", {"correlation": 0.5}, "correlation"),
        ("published:dlt_30", {}, "has 6 doses, but the design has 5"),
        ("published:dlt_31", {}, 'no published set "dlt_31"'),
        ("random:1", {"exact": True, "trials": 10}, "trials: an exact result has no number"),
        ("random:1", {"arrivals": "fixed"}, "accrual: give the patients per unit of time"),
    ],
)
def test_what_cannot_be_run_is_refused(i3, scenarios, options, message):
    with pytest.raises(InputError, match=message):
        dosefind.simulate(i3(), scenarios, **options)


@pytest.mark.parametrize("truth", [[0.05, 0.1, 0.38, 0.6, 0.7], [0.5, 0.6, 0.7, 0.8, 0.9]])
def test_the_benchmark_is_a_ceiling_where_no_dose_is_in_the_interval(i3, truth):
    row = dosefind.simulate(i3(), RATES[:5].assign(p_dlt=truth), benchmark=True).summary.iloc[0]
    # It is right when over 35% of the 30 patients have a DLT at the first dose that is too toxic.
    expected = binom.sf(10, 30, next(rate for rate in truth if rate > 0.35))
    assert abs(row.benchmark - expected) < 4 * row.benchmark_se
    assert row.benchmark > row.correct_selection


def test_with_the_guard_the_true_mtd_has_few_enough_dlts(ti3):
    # Grade 3 neuropathy weighs 0.405, so 60% of it is a burden of only 0.24.
    rows = [
        ("A", dose, name, 1 - rate, 0, 0, rate, 0)
        for name, rates in (("Neuropathy", (0.3, 0.6)), ("Low platelets", (0, 0)))
        for dose, rate in enumerate(rates, 1)
    ]
    truth = pd.DataFrame(
        rows, columns=["scenario", "dose", "toxicity", *(f"grade{g}" for g in range(5))]
    )
    found = [
        dosefind.simulate(ti3(doses=2, dlt_guard=guard), truth, trials=5).by_dose.true_mtd.tolist()
        for guard in (False, True)
    ]
    assert found == [[False, True], [True, False]]


def test_a_version_2_study_reruns():
    result = dosefind.rerun(SAMPLES / "study_2.json")
    design, rates = result.study.judge, result.study.scenarios[0].p_dlt
    assert design.max_increase == 2
    # A fixed figure, as the sum below would move with any change in how the file is read.
    assert result.summary.correct_selection[0] == pytest.approx(0.296440, abs=1e-6)

    def chance_of_dose_2(history, dose):
        """Over every way in which a real trial can go on."""
        total = 0
        for dlts in range(4):
            longer = f"{history} {dose}{'T' * dlts}{'N' * (3 - dlts)}".strip()
            advice = dosefind.decide(design, longer)
            goes_on = advice.next_dose is not None
            then = chance_of_dose_2(longer, advice.next_dose) if goes_on else advice.mtd == 2
            total += binom.pmf(dlts, 3, rates[dose - 1]) * then
        return total

    assert result.summary.correct_selection[0] == pytest.approx(chance_of_dose_2("", 1), abs=1e-9)


def test_a_comparator_that_does_not_fit_is_named(i3):
    with pytest.raises(InputError, match=r"^For TITE-BOIN, window: a value is needed\.$"):
        dosefind.compare([i3(), "boin", "tite-boin"], "random:1")


def test_a_window_too_short_for_the_usual_accrual_is_refused_in_words(i3):
    with pytest.raises(InputError, match="accrual: must be less than"):
        dosefind.simulate(i3(design="tite-boin", window=1e-12), "random:1")


def test_a_design_on_grades_is_not_run_on_dlt_rates(ti3):
    with pytest.raises(InputError, match=r'"A" does not give the chance of each grade'):
        dosefind.simulate(ti3(doses=6), RATES)


def test_designs_of_different_trials_are_not_compared(i3, ti3):
    for designs, message in (
        ([i3()], "two or more"),
        ([i3(window=4, window_unit="days"), i3(window=4, window_unit="weeks")], "unit of time"),
        ([ti3(), ti3(toxicities=ti3().toxicities[::-1])], "the same toxicities, in one order"),
    ):
        with pytest.raises(InputError, match=message):
            dosefind.compare(designs, "random:1")


@pytest.mark.parametrize(
    ("vary", "values", "message"),
    [
        ("intervl", None, 'vary: .* Did you mean "interval"'),
        ("interval", ["wide"], 'values: "wide" is not a number'),
        ("cohort-size", ["4-2"], "give the smaller size first"),
        ("cohort-size", range(1, 41), "fewer than 40 values"),
        ("weights", [2], "values: .* a spread between 0 and 1"),
    ],
)
def test_what_cannot_be_varied_is_refused(ti3, vary, values, message):
    with pytest.raises(InputError, match=message):
        dosefind.sensitivity(ti3(), "published:two_types", vary=vary, values=values)


@pytest.mark.parametrize(
    ("window", "options", "message"),
    [
        (None, {"accrual": 1}, "assessment window"),
        (28, {}, "accrual: a time line needs"),
        (28, {"accrual": 1, "trial": 0}, "a trial number from 1"),
    ],
)
def test_a_time_line_that_cannot_be_drawn_is_refused(i3, window, options, message):
    with pytest.raises(InputError, match=message):
        dosefind.time_line(i3(window=window), "random:1", **options)
