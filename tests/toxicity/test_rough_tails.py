"""The quick integrals that screen a dose stay far inside the margins that are left for them."""

import numpy as np
import pytest

from dosefind.toxicity.burden import BurdenScale
from dosefind.toxicity.imhof import tails_at
from dosefind.toxicity.memo import Memo, Verdicts
from dosefind.toxicity.posterior import BurdenPosterior
from dosefind.toxicity.types import Toxicity

WEIGHTS = [(0, 0.07, 0.26, 0.4, 1), (0, 0, 0.3, 0.3, 1), (0, 0, 0, 1, 1), (0, 0.01, 0.02, 0.1, 1)]


def random_counts(most, shape):
    rng = np.random.default_rng(most)
    sizes = rng.integers(1, most + 1, (shape[0], 1))
    return rng.multinomial(sizes, rng.dirichlet([1, 0.5, 0.5, 0.5, 0.5], shape))


@pytest.mark.parametrize("ratios", WEIGHTS)
@pytest.mark.parametrize("most", [6, 40, 1000])
def test_a_rough_tail_is_near_the_exact_one(ratios, most):
    counts = random_counts(most, (300, 1))[:, 0]
    # The exact integral starts at e ** -14, and leaves out up to this much below that.
    left_out = most * np.exp(-14) / np.pi
    for cut in (0.02, 0.1, 0.3, 0.6, 0.95):
        rough, exact = tails_at(ratios, cut, rough=True)(counts), tails_at(ratios, cut)(counts)
        assert np.abs(rough - exact).max() < 0.0002 + left_out


@pytest.mark.parametrize("types", [1, 2, 4])
@pytest.mark.parametrize("overall_only", [False, True])
def test_a_cutoff_right_beside_the_chance_is_decided_by_the_exact_one(types, overall_only):
    toxicities = [Toxicity(name=str(j), weights=WEIGHTS[j], target=0.3) for j in range(types)]
    posterior, counts = BurdenPosterior(BurdenScale(toxicities)), random_counts(40, (60, types))
    chances = posterior.p_overdose(counts)
    chances = chances[:, 0] if overall_only else chances.max(axis=1)
    for row, chance in zip(counts[:, None], chances, strict=True):
        if 0.01 < chance < 0.999:
            assert posterior.is_overdose(row, chance - 1e-6, overall_only=overall_only)
            assert not posterior.is_overdose(row, chance + 1e-6, overall_only=overall_only)


def test_a_memo_computes_each_row_once_and_never_confuses_two():
    computed = []

    def same(counts):
        computed.extend(map(tuple, counts.tolist()))
        return counts.astype(float)

    memo, counts = Memo(same, 5, float), random_counts(1000, (50_000, 1))[:, 0]
    for rows in (counts[:30_000], counts, counts[::-1], counts[:0], 0 * counts[:1]):
        assert (memo(rows) == rows).all()
    assert len(computed) == len(set(computed))


def test_a_verdict_is_reached_once_for_each_row_of_all_types():
    asked = []

    def more_of_the_first(counts):
        asked.extend(map(str, counts.tolist()))
        return counts[:, 0, 1] > counts[:, 1, 1]

    verdicts, counts = Verdicts(), random_counts(4, (2000, 2))
    for rows in (counts[:500], counts, counts[::-1, ::-1], 256 * counts[:50]):
        assert (verdicts.of(rows, more_of_the_first) == (rows[:, 0, 1] > rows[:, 1, 1])).all()
    assert len(asked) == len(set(asked))
