import json

import pytest

from dosefind.designs.prose import rules_in_words
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.wording import bound, decimal, percent
from tests.samples import SAMPLES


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
        ({"format_version": 3}, "newer release"),
        ({"target": 30}, "target: must be less than 1"),
        ({"target": float("nan")}, "target: must be a finite number"),
        ({"cohort_size": True}, "cohort_size: must be a number"),
        ({"doses": 101}, "doses.*100"),
        ({"doses": ["1 mg", "1  MG"]}, "listed twice"),
        ({"start_dose": 6}, "no dose 6"),
        ({"interval": [0.35, 0.25]}, "must hold the target"),
        ({"toxicities": [{"name": "A", "weights": [0, 2, 1, 3, 4]}]}, "item 1, weights: grade 2"),
        ({"toxicities": [{"name": "Overall"}]}, "choose another"),
        ({"toxicities": [{"name": "A", "weights": [0, 1, 2, 3]}]}, "weights: give 5 weights"),
        ({"toxicities": [{"name": "A", "weights": [1, 1, 2, 3, 4]}]}, "grade 0 must weigh 0"),
        ({"toxicities": [{"name": "A", "weights": [0] * 5}]}, "grade 4 must weigh more than 0"),
        ({"doses": ["1 mg\a", "2 mg"]}, "doses.*item 1: holds a control character"),
        ({"design": "boin", "preset": "publishd"}, 'preset: .*Did you mean "published"'),
    ],
)
def test_a_bad_setting_is_named(i3, settings, message):
    with pytest.raises(InputError, match=message):
        i3(**settings)


@pytest.mark.parametrize(
    ("key", "settings", "message"),
    [
        ("3+3", {"n_max": 20}, "n_max: only the variant"),
        ("crm", {"prior_mtd": 6}, "prior_mtd: there is no dose 6"),
        ("crm", {"model": "logistic", "intercept": -1}, "intercept: .* below 0.269"),  # 1 / (1 + e)
        ("blrm", {"reference_dose": 1e-9}, "reference_dose: "),
        ("blrm", {"prior": [21, 0, 1, 1, 0]}, "prior: the means"),
        ("blrm", {"doses": 1, "prior_quantiles": [0.1, 0.5]}, "prior_quantiles: .* two doses"),
        ("blrm", {"prior_quantiles": [0.99, 0.01]}, "prior_quantiles: .* as toxic as the highest"),
        ("crm-mc", {"thresholds": [0.5, 0.2]}, "thresholds: they must rise"),
        ("crm-mc", {"thresholds": [0.2, 5]}, "thresholds: .* pass 0.56"),  # 0.42 + 0.14
        ("crm-mc", {"limits": [0.1, 0.3]}, "limits: the first must be above"),
        ("crm-mc", {"half_width": 0.4}, "half_width: must be less than the first limit"),
        ("crm-mc", {"prior_mtd": 6}, "prior_mtd: there is no dose 6"),
        ("eid", {"adjusted_grades": [1, 2, 3, 4, 1, 1, 5, 6]}, "adjusted_grades: a worse grade"),
        ("tite-boin", {"onset_weights": [0.5, 0.5]}, "onset_weights: give three"),
        ("tite-boin", {"onset_weights": [0.5, 0.5, 0.5]}, "onset_weights: .* sum to 1"),
        ("gboin", {"toxicities": [{"name": "A"}]}, 'toxicities: gBOIN needs the weights of "A"'),
    ],
)
def test_a_designs_own_bad_setting_is_named(any_design, key, settings, message):
    with pytest.raises(InputError, match=message):
        any_design(key).replace(**settings)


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


@pytest.mark.parametrize("version", [1, 2])
def test_a_saved_file_of_every_design_opens_whole(version):
    sample = SAMPLES / f"designs_{version}.jsonl"
    lines = sample.read_text().splitlines()
    assert len(lines) == 16
    for saved in map(json.loads, lines):
        opened = design_to_dict(design_from_dict(saved))
        assert saved.pop("format_version") == version
        assert saved.items() <= opened.items()
        if version == 1:
            assert not opened.get("dlt_guard") and not opened["select_untried"]


@pytest.mark.parametrize(
    ("doses", "doubt"),
    [
        (["25, 50, 100"], "one dose?"),
        (["25,50,100"], "one dose?"),
        (["25 mg, 50 mg", "100 mg"], "one dose?"),
        (["25 50 100"], "one dose?"),
        (["10 mg", "30 mg", "20 mg"], "20 mg comes after 30 mg"),
        (["1 g", "500 mg"], "500 mg comes after 1 g"),
        (["1 mg", "1.0 mg"], "is no larger"),
        (["1 mg", "2 mg", "300 mg"], "over 10 times"),
        (["500 mg", "1,000 mg", "1.5 g"], None),
        (["0,5 mg", "1,5 mg"], None),
        (["100 mg QD", "100 mg BID"], None),
        (["Level -1", "Level 1", "Level 2"], None),
        (["DL1 (10 mg)", "DL2 (20 mg)"], None),
        (["3×10^6 cells", "1×10⁷ cells"], None),
    ],
)
def test_a_list_of_doses_that_looks_mistyped_is_questioned(i3, doses, doubt):
    doubts = i3(doses=doses).dose_doubts()
    assert doubt in doubts[0] if doubt else doubts == []
