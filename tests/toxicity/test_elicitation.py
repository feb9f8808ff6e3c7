import pytest

from dosefind.errors import InputError
from dosefind.toxicity.elicitation import Panel, Pattern, pooled

PATTERN = {"reference_grade": 3, "counts": [5, 1 / 0.6, 1, 2.5]}


def panel(second_pattern=None):
    types = [
        {"scores": [8, 8, 8], "pattern": PATTERN},
        {"scores": [2, 4, 6], "pattern": second_pattern},
    ]
    return Panel.parse({"reference_type": 1, "types": types})


def test_the_papers_worked_weights():
    first, second = panel().weights
    assert first == pytest.approx([0, 0.0310, 0.0930, 0.1550, 0.3876], abs=5e-5)
    assert second == pytest.approx([0, 0.0155, 0.0465, 0.0775, 0.1938], abs=5e-5)


def test_an_own_pattern_keeps_its_share_and_panels_are_averaged():
    own = panel({"reference_grade": 4, "counts": [0, 0, 1, 1]})
    assert own.weights[1] == pytest.approx([0, 0, 0, 1 / 6, 1 / 6])
    mean, low, high = pooled([panel(), own])
    assert (mean[1, 3], low[1, 3], high[1, 3]) == pytest.approx((0.1221, 0.0775, 1 / 6), abs=5e-5)


def test_answers_that_make_a_milder_grade_worse_are_refused():
    with pytest.raises(InputError, match="grade 1 worse than grade 2"):
        Pattern.parse({"reference_grade": 3, "counts": [2, 5, 1, 2]})
