import numpy as np
import pytest

from dosefind.toxicity.burden import BurdenScale
from dosefind.toxicity.posterior import BurdenPosterior
from dosefind.toxicity.types import Toxicity


@pytest.mark.parametrize("patients", [3, 12, 60, 300])
@pytest.mark.parametrize("types", [1, 2, 5, 12])
def test_probabilities_agree_with_random_draws(types, patients):
    rng = np.random.default_rng([types, patients])
    weights = np.sort(rng.random((types, 5)) * [0, 1, 1, 1, 1])
    counts = rng.multinomial(patients, [0.35, 0.3, 0.2, 0.1, 0.05], (40, types))
    ratios = weights / weights[:, -1:]
    # Targets near the first row's burdens, where the probability is most sensitive.
    targets = np.clip((counts[0] * ratios).sum(axis=1) / patients, 0.05, 0.95)
    scale = BurdenScale(
        [
            Toxicity(name=str(j), weights=weights[j].tolist(), target=targets[j])
            for j in range(types)
        ]
    )
    posterior = BurdenPosterior(scale)
    draws = np.array(
        [rng.dirichlet(counts[0, j] + 0.1, 1_000_000) @ ratios[j] for j in range(types)]
    )
    expected = (scale.with_overall(draws.T) > scale.targets).mean(axis=0)
    chances = posterior.p_overdose(counts)
    assert chances[0] == pytest.approx(expected, abs=0.002)
    for overall_only, used in ((True, chances[:, :1]), (False, chances)):
        excluded = posterior.is_overdose(counts, 0.8, overall_only=overall_only)
        assert excluded.tolist() == (used > 0.8).any(axis=1).tolist()


@pytest.mark.parametrize("types", [1, 2])
@pytest.mark.parametrize("patients", [3, 30])
def test_a_target_exactly_on_the_grade_that_every_patient_had(types, patients):
    toxicities = [Toxicity(name=str(j), weights=[0, 1, 3, 6, 10], target=0.3) for j in range(types)]
    counts, rng = np.tile([0, 0, patients, 0, 0], (1, types, 1)), np.random.default_rng(0)
    gaps = rng.gamma(counts[0] + 0.1, size=(2_000_000, types, 5))
    draws = (gaps @ [-0.3, -0.2, 0, 0.3, 0.7]) / gaps.sum(axis=2)
    expected = [(draws.sum(axis=1) > 0).mean(), *(draws > 0).mean(axis=0)]
    assert BurdenPosterior(BurdenScale(toxicities)).p_overdose(counts)[0] == pytest.approx(
        expected, abs=0.002
    )


@pytest.mark.parametrize("types", [2, 3, 6])
@pytest.mark.parametrize("cutoff", [0.6, 0.95])
def test_the_quick_bounds_never_change_an_exclusion(types, cutoff):
    rng = np.random.default_rng(types)
    toxicities = [
        Toxicity(name=str(j), weights=[0, *np.sort(rng.random(4)).tolist()], target=0.4)
        for j in range(types)
    ]
    posterior, sizes = BurdenPosterior(BurdenScale(toxicities)), rng.integers(1, 60, (300, 1))
    counts = rng.multinomial(sizes, rng.dirichlet([2, 1, 1, 1, 1], (300, types)))
    expected = posterior.p_overdose(counts)[:, 0] > cutoff
    assert 0 < expected.sum() < 300
    assert (posterior.is_overdose(counts, cutoff, overall_only=True) == expected).all()
