import json
from pathlib import Path

import pytest

from dosefind.designs.prose import rules_in_words
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.wording import bound, decimal, percent


def test_defaults(i3, ti3):
    design = i3(target=0.35)
    assert (design.cohort_size, design.start_dose, design.dlt_interval) == (3, 1, (0.3, 0.4))
    assert (design.exclusion_cutoff, design.exclusion_min_patients) == (0.95, 2)
    assert (ti3().exclusion_min_patients, ti3().exclusion_scope) == (3, "all")


def test_a_design_survives_its_keys(i3, ti3):
    for design in (i3(doses=["1 mg", "2 mg"], exclusion_cutoff=None), ti3(stop_at=9)):
        assert design_from_dict(design_to_dict(design)) == design


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sample_sise": 3}, 'sample_sise: unknown key. Did you mean "sample_size"'),
        ({"design": "i3plus3"}, "Did you mean"),
        ({"format_version": 2}, "newer release"),
        ({"target": 30}, "target: must be less than 1"),
        ({"target": float("nan")}, "target: must be a finite number"),
        ({"cohort_size": True}, "cohort_size: must be a number"),
        ({"doses": 31}, "doses.*30"),
        ({"doses": ["1 mg", "1  MG"]}, "listed twice"),
        ({"start_dose": 6}, "no dose 6"),
        ({"interval": [0.35, 0.25]}, "must hold the target"),
        ({"toxicities": [{"name": "A", "weights": [0, 2, 1, 3, 4]}]}, "item 1, weights: grade 2"),
        ({"toxicities": [{"name": "Overall"}]}, "choose another"),
    ],
)
def test_a_bad_setting_is_named(i3, settings, message):
    with pytest.raises(InputError, match=message):
        i3(**settings)


def test_all_problems_come_at_once(i3):
    with pytest.raises(InputError) as error:
        i3(target=2, sample_size=0)
    assert len(error.value.problems) == 2


def test_the_rules_in_words_use_the_designs_numbers(i3):
    text = " ".join(map(" ".join, rules_in_words(i3(target=0.2, stop_at=9)).values()))
    assert "If it is below 15%, escalate" in text
    assert "already has 9 patients" in text


def test_rounding_never_hides_which_side_of_a_bound_a_value_is_on():
    assert (decimal(0.3571, 0.33), bound(0.33, 0.3571)) == ("0.36", "0.33")
    assert (decimal(0.3504, 0.35), bound(0.35, 0.3504)) == ("0.3504", "0.35")
    assert (percent(0.9472), percent(0.99999)) == ("94.7%", "over 99.9%")


def test_a_version_1_file_of_every_design_opens_whole():
    lines = (Path(__file__).parents[1] / "samples" / "designs_1.jsonl").read_text().splitlines()
    assert len(lines) == 16
    for saved in map(json.loads, lines):
        assert saved.items() <= design_to_dict(design_from_dict(saved)).items()
