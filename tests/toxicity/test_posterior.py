"""The posterior's integrals, against the shares of random draws that are above each target.

Those draws take 20 seconds and use none of the integrals, so their shares are kept in a sample.
Run this file as a script to draw them again.
"""

import json
from itertools import product

import numpy as np
import pytest

from dosefind.toxicity.burden import BurdenScale
from dosefind.toxicity.posterior import BurdenPosterior
from dosefind.toxicity.types import Toxicity
from tests.samples import SAMPLES

SAMPLE = SAMPLES / "posterior_draws.json"
RANDOM_DOSES = list(product([1, 2, 5, 12], [3, 12, 60, 300]))
DOSES_ON_TARGET = list(product([1, 2], [3, 30]))


def random_doses(types, patients):
    """A scale, the counts at 40 doses, and a function that draws the first one's shares."""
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

    def draw():
        draws = [rng.dirichlet(counts[0, j] + 0.1, 1_000_000) @ ratios[j] for j in range(types)]
        return (scale.with_overall(np.transpose(draws)) > scale.targets).mean(axis=0)

    return scale, counts, draw


def dose_on_target(types, patients):
    """The same, for one dose at which every patient had the grade that weighs just the target."""
    toxicities = [Toxicity(name=str(j), weights=[0, 1, 3, 6, 10], target=0.3) for j in range(types)]
    counts = np.tile([0, 0, patients, 0, 0], (1, types, 1))

    def draw():
        gaps = np.random.default_rng(0).gamma(counts[0] + 0.1, size=(2_000_000, types, 5))
        draws = (gaps @ [-0.3, -0.2, 0, 0.3, 0.7]) / gaps.sum(axis=2)
        return np.append((draws.sum(axis=1) > 0).mean(), (draws > 0).mean(axis=0))

    return BurdenScale(toxicities), counts, draw


def name_of(make, types, patients):
    return f"{make.__name__}: {types} types, {patients} patients"


def drawn(*case):
    return pytest.approx(json.loads(SAMPLE.read_text())[name_of(*case)], abs=0.002)


@pytest.mark.parametrize(("types", "patients"), RANDOM_DOSES)
def test_probabilities_agree_with_random_draws(seeds, types, patients):
    scale, counts, _ = random_doses(types, patients)
    counts = counts[seeds(40)[:40]]
    posterior = BurdenPosterior(scale)
    chances = posterior.p_overdose(counts)
    assert chances[0] == drawn(random_doses, types, patients)
    for overall_only, used in ((True, chances[:, :1]), (False, chances)):
        excluded = posterior.is_overdose(counts, 0.8, overall_only=overall_only)
        assert excluded.tolist() == (used > 0.8).any(axis=1).tolist()


@pytest.mark.parametrize(("types", "patients"), DOSES_ON_TARGET)
def test_a_target_exactly_on_the_grade_that_every_patient_had(types, patients):
    scale, counts, _ = dose_on_target(types, patients)
    assert BurdenPosterior(scale).p_overdose(counts)[0] == drawn(dose_on_target, types, patients)


@pytest.mark.parametrize("types", [2, 3, 6])
@pytest.mark.parametrize("cutoff", [0.6, 0.95])
def test_the_quick_bounds_never_change_an_exclusion(seeds, types, cutoff):
    rng = np.random.default_rng(types)
    toxicities = [
        Toxicity(name=str(j), weights=[0, *np.sort(rng.random(4)).tolist()], target=0.4)
        for j in range(types)
    ]
    doses = len(seeds(300))
    posterior, sizes = BurdenPosterior(BurdenScale(toxicities)), rng.integers(1, 60, (doses, 1))
    counts = rng.multinomial(sizes, rng.dirichlet([2, 1, 1, 1, 1], (doses, types)))
    expected = posterior.p_overdose(counts)[:, 0] > cutoff
    assert 0 < expected.sum() < doses
    assert (posterior.is_overdose(counts, cutoff, overall_only=True) == expected).all()


if __name__ == "__main__":
    lines = [
        f'"{name_of(make, *case)}": {make(*case)[2]().tolist()}'
        for make, cases in ((random_doses, RANDOM_DOSES), (dose_on_target, DOSES_ON_TARGET))
        for case in cases
    ]
    SAMPLE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
