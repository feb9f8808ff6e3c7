import numpy as np
import pytest

from dosefind.toxicity.nets import Scoring, TargetAnswers


@pytest.mark.parametrize(
    ("grades", "dlts", "ets"),
    [
        ([0], [0], 0),
        ([1, 0], [0, 0], 0.1),
        ([4], [0], 3),
        ([2], [1], 4),
        ([4], [1], 5),
        ([1, 1], [0, 0], 0.148047),
        ([3, 3, 3, 2, 2, 2, 2, 2, 1], [1] + [0] * 8, 4.240489),
    ],
)
def test_scores(grades, dlts, ets):
    assert 6 * Scoring(-2, 0.25).score(np.array(grades), np.array(dlts) > 0) == pytest.approx(
        ets, abs=5e-7
    )


def test_the_papers_target():
    answers = TargetAnswers(
        dlt_rate=0.33, dlt_ratio=(1, 1), no_toxicity=0.07, grade_ratio=(1, 1, 1, 1)
    )
    assert answers.profile == pytest.approx([0.07, 0.15, 0.15, 0.15, 0.15, 0.165, 0.165])
    assert answers.target == pytest.approx(0.47625)
