"""CRM, BLRM and CRM-MC, against values from an independent integration."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit, logit
from scipy.stats import norm

import dosefind
from dosefind.conduct.recommend import recommend
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs import rules
from dosefind.designs.model._blrm_prior import prior_from_quantiles
from dosefind.designs.parts.logistic_fit import fit_logistic
from dosefind.errors import InputError
from dosefind.scenarios.published import LIBRARY
from dosefind.scenarios.truth import truth
from dosefind.validation.r_packages import trial_from_counts

PATIENTS, DLTS = (3, 3, 6, 0, 0, 0), (0, 0, 2, 0, 0, 0)


def test_crm_worked_values(i3):
    design = i3(design="crm", doses=6)
    trial = trial_from_counts(design, PATIENTS, DLTS)
    assert design.prior_rates == pytest.approx(
        [0.062520, 0.122529, 0.203956, 0.3, 0.401819, 0.501346], abs=5e-7
    )
    assert design.parameter(trial).item() == pytest.approx(-0.036701, abs=5e-7)
    assert design.rates(trial)[0, 2:4] == pytest.approx([0.215982, 0.313302], abs=5e-7)
    assert design.select(trial) + 1 == 4


def test_crms_chance_of_overdose_and_interval_against_scipy(i3):
    design = i3(design="crm", doses=6)
    skeleton, (estimate,) = (
        design.prior_rates,
        design.estimates(trial_from_counts(design, PATIENTS, DLTS))[2],
    )

    def density(a):
        rates = skeleton ** np.exp(a)
        return norm.pdf(a, scale=1.34**0.5) * np.prod(
            rates**DLTS * (1 - rates) ** np.subtract(PATIENTS, DLTS)
        )

    def above(rate):
        return (
            quad(density, -9, np.log(np.log(rate) / np.log(skeleton[2])))[0]
            / quad(density, -9, 9)[0]
        )

    assert estimate.p_overdose == pytest.approx(above(0.3), abs=1e-5)
    assert list(map(above, estimate.interval)) == pytest.approx([0.975, 0.025], abs=0.002)


@pytest.mark.parametrize(("settings", "dose"), [({}, 2), ({"preset": "published"}, 3)])
def test_coherence(i3, history, settings, dose):
    assert recommend(i3(design="crm", doses=6, **settings), history("1NNN 2NNT")).next_dose == dose


def test_backfill_is_not_the_latest_cohort(i3, history):
    assert recommend(i3(design="crm", doses=6), history("1NNN 2NNT b1NNN")).next_dose == 2


def test_an_untried_mtd_needs_a_preset_and_is_flagged(i3, history):
    assert recommend(i3(design="crm", doses=6), history("1NNN")).mtd == 1
    result = recommend(i3(design="crm", doses=6, preset="dfcrm"), history("1NNN"))
    assert (result.next_dose, result.mtd > 2) == (2, True)
    assert "nobody has an outcome" in result.warnings[0]


def test_blrm_worked_values(i3):
    design = i3(design="blrm", doses=6)
    (inside,), (over,) = design.chances(trial_from_counts(design, PATIENTS, DLTS))
    assert inside == pytest.approx([0.00448, 0.06596, 0.25469, 0.18103, 0.09769, 0.05894], abs=5e-6)
    assert over == pytest.approx([0.00073, 0.02019, 0.24390, 0.65812, 0.83467, 0.90498], abs=5e-6)


@pytest.mark.parametrize(
    ("target", "text", "dose", "over"),
    [(0.3, "1NNT", 1, 0.20968), (0.3, "1NTT", None, 0.60657), (0.1, "1NNT", None, 0.57077)],
)
def test_blrms_first_cohort(i3, history, target, text, dose, over):
    result = recommend(i3(design="blrm", doses=6, target=target), history(text))
    assert (result.next_dose, result.mtd) == (dose, dose)
    assert result.doses[0].estimates[0].p_overdose == pytest.approx(over, abs=5e-6)


@pytest.mark.parametrize(
    ("quantiles", "prior", "gap"),
    [
        ((0.4, 0.2), (0.188, 0.599, 1.467, 0.110, 0.95), 0.0273),
        ((0.2, 0.3), (0.256, 0.984, 1.387, 0.032, 0.95), 0.0357),
    ],
)
def test_blrms_prior_calculator(i3, quantiles, prior, gap):
    design = i3(design="blrm", doses=6, prior_quantiles=quantiles)
    assert design.prior_in_use == pytest.approx(prior, abs=0.0015)
    assert prior_from_quantiles(design.log_doses, *quantiles)[1] == pytest.approx(gap, abs=5e-5)


def test_crm_mc_worked_values(ti3):
    design = ti3(design="crm-mc")
    trial = rules.start(design, 1)
    trial.memory["categories"][0, :3] = [(3, 0, 0), (3, 0, 0), (4, 0, 2)]
    assert design.labels == pytest.approx(
        [-7.00465, -6.09367, -5.30117, -4.61173, -4.01196], abs=5e-6
    )
    expected = [0.95214, 0.70339, 0.26070, 0.03290, 0.80838, 0.40076, 0.08501, 0.00719]
    assert design.chances_beyond(trial).ravel() == pytest.approx(expected, abs=6e-5)
    assert design.select(trial) + 1 == 2
    trial.memory["categories"][0, 2] = (5, 1, 0)
    assert design.select(trial) + 1 == 4


@pytest.mark.parametrize("patients", [0, 3, 30, 300])
@pytest.mark.parametrize("estimator", ["lower-median", "median-of-lower"])
def test_crm_mc_in_two_steps_is_the_sum_over_the_whole_grid(ti3, estimator, patients):
    design, rng = ti3(design="crm-mc", estimator=estimator), np.random.default_rng(patients)
    counts = rng.multinomial(patients, rng.dirichlet([2, 0.3, 0.3] * 5, 300))
    trials = rules.start(design, 300)
    trials.memory["categories"][:] = counts.reshape(300, 5, 3)
    whole = design.grid.weights(counts) @ design.grid.summaries
    assert np.abs(design.chances_beyond(trials).reshape(300, -1) - whole).max() < 1e-12


def test_crm_mcs_true_mtds(ti3):
    truths = [
        truth(ti3(design="crm-mc"), scenario) for scenario in LIBRARY["two_types"].scenarios()
    ]
    assert [found.mtd for found in truths] == [[2], [3], [4], [5], [1], [2], [3], [4]]
    assert [curve[1] for curve in truths[0].curves.values()] == pytest.approx(
        [0.14376 + 0.10525, 0.10525], abs=1e-5
    )


def test_the_logistic_fit_solves_the_likelihood_equations():
    rng, amounts = np.random.default_rng(1), np.array([5.0, 10, 15, 20, 30, 400])
    patients = rng.integers(0, 12, (2000, 6))
    dlts = rng.binomial(patients, np.linspace(0.02, 0.7, 6))
    fit = fit_logistic(amounts, dlts, patients)
    residuals = (dlts - patients * fit.rates)[fit.rising & ~fit.separated]
    assert len(residuals) > 1500
    assert np.abs(residuals @ np.c_[np.ones(6), amounts]).max() < 1e-6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"design": "crm", "skeleton": [0.1, 0.2]}, "skeleton: give 5 values"),
        ({"design": "crm", "skeleton": [0.1, 0.2, 0.2, 0.3, 0.4]}, "above the one before"),
        ({"design": "crm", "half_width": 0.3}, "half_width"),
        ({"design": "crm", "doses": 30, "half_width": 0.2}, "reaches 0 or 1"),
        ({"design": "blrm", "prior": [0, 0, 1, 1, 1]}, "correlation"),
        ({"design": "blrm", "target": 0.05}, "two different ends"),
        ({"design": "3+3", "cohort_size": 2}, "cohort_size: 3\\+3 cannot change"),
        ({"design": "tite-crm"}, "window: a value is needed"),
    ],
)
def test_unusable_settings_are_refused(i3, settings, message):
    with pytest.raises(InputError, match=message):
        i3(**settings)


def test_the_logistic_crm_against_cheungs_table_and_a_plain_integral(i3, history):
    skeleton = np.array([0.05, 0.12, 0.25, 0.4, 0.55])
    design = i3(
        design="crm",
        model="logistic",
        skeleton=list(skeleton),
        target=0.25,
        cohort_size=1,
        start_dose=3,
        preset="dfcrm",
    )
    replay = Snapshot(design, history("3N 5N 5T 3N 4N 4N")).replay
    assert design.parameter(replay.trial).item() == pytest.approx(0.345, abs=5e-4)  # Table 3.2

    a = np.linspace(-10, 10, 200_001)
    rates = expit(3 + np.exp(a)[:, None] * (logit(skeleton) - 3))
    weights = (
        np.exp(-(a**2) / 2 / 1.34) * rates[:, 4] * ((1 - rates) ** [0, 0, 2, 2, 1]).prod(axis=1)
    )
    ours = [estimates[0].p_overdose for estimates in design.estimates(replay.trial)]
    assert ours == pytest.approx(weights @ (rates > 0.25) / weights.sum(), abs=1e-3)


def test_a_logistic_skeleton_is_indifferent_at_each_boundary(i3):
    # Lee and Cheung's definition: where one dose is at target + δ, the one below is at target − δ.
    labels = logit(i3(design="crm", model="logistic").prior_rates) - 3
    slopes = (logit(0.35) - 3) / labels[1:]
    assert expit(3 + slopes * labels[:-1]) == pytest.approx([0.25] * 4)


@pytest.mark.parametrize("key", ["crm", "tite-crm"])
def test_the_safety_stop(i3, history, key):
    design = i3(design=key, window=28, safety_stop=[0.3, 0.72], exclusion_cutoff=None)
    stopped = recommend(design, history("1NTT"))
    assert (stopped.decision, stopped.mtd) == ("stop", None)
    assert "past the limit of 72%" in stopped.reason
    assert recommend(design, history("1NNT")).next_dose == 1
    truth = pd.DataFrame({"scenario": "A", "dose": range(1, 6), "p_dlt": 0.95})
    assert dosefind.simulate(design, truth, trials=200).summary.no_selection[0] == 1


def test_max_increase_skips_levels_but_one_level_is_always_allowed(i3, history):
    doses = ["10 mg", "12 mg", "15 mg", "20 mg", "100 mg", "110 mg"]
    design = i3(design="crm", doses=doses, max_increase=1, prior_mtd=6)
    assert [recommend(design, history(text)).next_dose for text in ("1NNN", "1NNN 4NNN")] == [4, 5]
    with pytest.raises(InputError, match="labels must state rising amounts"):
        i3(design="crm", max_increase=1)


@pytest.mark.parametrize("key", ["blrm", "up-and-down"])
def test_made_up_amounts_are_declared_with_every_result(i3, history, key):
    design = i3(design=key, sample_size=6)
    assert any("made-up amounts" in w for w in recommend(design, history("1NNN")).warnings)
    assert any("made-up amounts" in c for c in dosefind.simulate(design, "random:1").conventions)
    labelled = design.replace(doses=["500 mcg", "1 mg", "2 mg", "4 mg", "8 mg"])
    assert (labelled.amounts.tolist(), labelled.caveats()) == ([500, 1000, 2000, 4000, 8000], [])


@pytest.mark.parametrize("key", ["blrm", "up-and-down"])
def test_amounts_that_contradict_the_labels_are_declared(i3, history, key):
    def is_declared(amounts):
        design = i3(design=key, doses=["10 mg", "33.3 mg", "60 mg"], dose_values=amounts)
        return any("not in proportion" in w for w in recommend(design, history("1NNN")).warnings)

    assert is_declared([10, 33.3, 600])
    assert not is_declared([0.01, 0.033, 0.06])  # in grams, and rounded
