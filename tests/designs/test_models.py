"""CRM, BLRM and CRM-MC, against values from an independent integration."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from dosefind.conduct.recommend import recommend
from dosefind.designs import rules
from dosefind.designs.blrm_prior import prior_from_quantiles
from dosefind.designs.logistic import fit_logistic
from dosefind.errors import InputError
from dosefind.simulation.library import LIBRARY
from dosefind.simulation.truth import truth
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


def test_an_untried_mtd_is_flagged(i3, history):
    result = recommend(i3(design="crm", doses=6), history("1NNN"))
    assert (result.next_dose, result.mtd > 2) == (2, True)
    assert "nobody has received" in result.warnings[0]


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
