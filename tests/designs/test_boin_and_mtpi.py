"""Mistakes that other programs have shipped. The validation checks hold these designs to R."""

import pytest

from dosefind.conduct.recommend import recommend
from dosefind.designs import rules
from dosefind.errors import InputError
from dosefind.validation.r_packages import trial_from_counts


def test_boins_own_boundaries(i3):
    assert i3(design="boin").dlt_interval == pytest.approx((0.23649, 0.35852), abs=5e-6)


@pytest.mark.parametrize(
    ("key", "patients", "dlts", "mtd"),
    [
        ("boin", (3, 9), (0, 5), 1),
        ("mtpi-2", (10, 0, 0, 1, 0), (0, 0, 0, 1, 0), 1),
        ("boin", (3, 6, 6), (0, 2, 1), 3),
    ],
)
def test_selection_traps(i3, key, patients, dlts, mtd):
    design = i3(design=key)
    assert rules.select_mtd(design, trial_from_counts(design, patients, dlts))[0] + 1 == mtd


@pytest.mark.parametrize(
    ("settings", "text", "decision", "next_dose", "excluded"),
    [
        ({"target": 0.25, "start_dose": 2}, "2TTT 1NNN", "stay", 1, 4),
        ({"target": 0.25, "stop_at": 3, "titration": True}, "1TTT", "stop", None, 5),
        ({"target": 0.25}, "1TT", "stay", 1, 0),
        ({"stop_at": 9}, "1NNT 1NNT 1NNN 2NTT", "de-escalate", 1, 0),
        # Liu, Wang and Ji (2020), Appendix D: at 3 of 6, mTPI stays and mTPI-2 de-escalates.
        ({"design": "mtpi"}, "1NNN 2NNT 2NTT", "stay", 2, 0),
        ({"design": "mtpi-2"}, "1NNN 2NNT 2NTT", "de-escalate", 1, 0),
    ],
)
def test_conduct(i3, history, settings, text, decision, next_dose, excluded):
    result = recommend(i3(**{"design": "boin"} | settings), history(text))
    assert (result.decision, result.next_dose) == (decision, next_dose)
    assert len(result.excluded_doses) == excluded


@pytest.mark.parametrize(
    "settings", [{"design": "boin", "target": 0.8}, {"design": "mtpi-2", "interval": [0.3, 0.3]}]
)
def test_an_interval_that_the_rule_cannot_use_is_refused(i3, settings):
    with pytest.raises(InputError, match="interval"):
        i3(**settings)
