import pytest

from dosefind.errors import InputError
from dosefind.scenarios.from_burdens import build_scenario

WANTED = {"Neuropathy": [0, 0.1, 0.3, 0.62, 1], "Low platelets": [0.01, 0.2, 0.2, 0.5, 0.99]}


def test_the_built_grades_give_the_burdens_wanted(ti3):
    design = ti3()
    scenario = build_scenario(design, "Made up", WANTED)
    for toxicity in design.toxicities:
        burdens = [
            sum(p * w for p, w in zip(row, toxicity.weights, strict=True)) / toxicity.weights[4]
            for row in scenario.grades[toxicity.name]
        ]
        assert burdens == pytest.approx(WANTED[toxicity.name], abs=1e-9)


def test_even_weights_at_half_the_burden_give_four_coin_tosses(ti3):
    design = ti3(doses=1, toxicities=[{"name": "Rash", "weights": [0, 1, 2, 3, 4], "target": 0.3}])
    (row,) = build_scenario(design, "Made up", {"Rash": [0.5]}).grades["Rash"]
    assert row == pytest.approx([1 / 16, 4 / 16, 6 / 16, 4 / 16, 1 / 16])


@pytest.mark.parametrize("burden", [None, -0.1, 30, float("nan")])
def test_a_bad_burden_is_named_by_type_and_dose(ti3, burden):
    with pytest.raises(InputError, match="Neuropathy at dose 2: give a burden from 0 to 1"):
        build_scenario(ti3(), "Made up", WANTED | {"Neuropathy": [0, burden, 0.3, 0.4, 0.5]})


def test_a_name_every_type_and_weights_are_needed(i3, ti3):
    with pytest.raises(InputError, match="Scenario name"):
        build_scenario(ti3(), " ", WANTED)
    with pytest.raises(InputError, match="Low platelets: give a burden for each"):
        build_scenario(ti3(), "Made up", {"Neuropathy": WANTED["Neuropathy"]})
    with pytest.raises(InputError, match="needs a design with weights"):
        build_scenario(i3(), "Made up", {})
