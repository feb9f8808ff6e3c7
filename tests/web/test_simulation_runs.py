"""What the Simulation tab keeps, asks and draws, below the browser. The scenarios are made up."""

import json

import lxml.html
import pandas as pd
import pytest

from dosefind.designs.registry import DESIGNS
from dosefind.errors import InputError
from dosefind.reports.scenario_panels import result_panels
from dosefind.scenarios.scenario import Scenario
from dosefind.simulation.studies.execution import run_study
from dosefind.simulation.studies.workers import Runner
from dosefind.web.simulation import question
from dosefind.web.simulation.grid import from_chances_grid
from dosefind.web.simulation.runs import Run, readable
from dosefind.web.simulation.scenario_figure import dose_ticks, scenario_figure
from dosefind.web.simulation.scenario_set import ScenarioSet
from dosefind.web.simulation.set_up import set_up_fields
from dosefind.web.simulation.trade_off_figure import trade_off_figure


def ran(design, scenarios, **typed):
    values = question.completed(design, typed)
    study = question.study_for(design, scenarios.scenarios, values)
    return Run(design, scenarios, values, run_study(study))


def through_json(kept):
    return json.loads(json.dumps(kept, allow_nan=False))


@pytest.mark.parametrize("asked", question.STUDIES)
def test_results_come_back_to_the_last_digit(ti3, asked):
    design = ti3(window=28)
    run = ran(design, ScenarioSet.random(design, 3), question=asked, trials="7", accrual="0.2")
    back = Run.from_kept(through_json(run.kept))
    assert (back.design, back.scenarios, back.set_up) == (design, run.scenarios, run.set_up)
    assert (back.result.study, back.result.to_dict()) == (run.result.study, run.result.to_dict())
    pd.testing.assert_frame_equal(back.result.by_dose, run.result.by_dose)


def test_a_tuning_comes_back_with_its_designs(i3):
    design = i3(sample_size=9)
    scenarios, values = ScenarioSet.random(design, 2), {"question": "tune", "tuning trials": "9"}
    tuning = question.tuning_for(design, scenarios.scenarios, question.completed(design, values))(
        Runner()
    )
    kept = through_json(Run(design, scenarios, values, tuning.fresh, tuning).kept)
    back = Run.from_kept(kept).tuning
    assert (back.design, back.designs) == (tuning.design, tuning.designs)
    assert back.to_dict() == tuning.to_dict()


def test_random_scenarios_are_kept_short_through_edits(ti3):
    drawn = ScenarioSet.random(ti3(), 200, seed=4)
    first, second, third, _, *others = drawn.scenarios
    edited = [
        first.replace(grades=second.grades),
        second.replace(correlation=0.3),
        third.replace(p_response=[0.1, 0.2, 0.3, 0.4, 0.5]),
        *others,
    ]
    own = ScenarioSet((Scenario(name="Own", p_dlt=[0.1] * 5),))
    mixed = drawn.holding(edited).joined(own)
    assert ScenarioSet.from_kept(through_json(mixed.to_kept())) == mixed
    assert len(json.dumps(mixed.to_kept())) < 40 * 200


@pytest.mark.parametrize("name", ["Overall", "NA", "Cohort 1"])
def test_a_scenario_in_the_grid_can_have_any_name(name):
    typed = from_chances_grid(
        Scenario(name="A", p_dlt=[0.1, 0.2]), {"grid name": name, "p_dlt 1": "0.3"}
    )
    assert typed == Scenario(name=name, p_dlt=[0.1, 0.3])


def test_what_cannot_be_read_is_passed_over(i3):
    kept = through_json(ran(i3(sample_size=6), ScenarioSet.random(i3(), 1)).kept)
    assert readable(kept, Run.from_kept)
    kept["result"]["tables"]["summary"][2]["values"] = "AAAA"
    for spoilt in (kept, "text", [], {"scenarios": 1}):
        assert readable(spoilt, Run.from_kept) is None
    typed = {"question": "gone", "seed": 5, "vary": "weights", "against i3+3": True}
    assert question.completed(i3(), typed) == question.starting_set_up(i3())


@pytest.mark.parametrize(
    ("change", "is_same"),
    [
        ({"trials": " 1000"}, True),
        ({"sizes": "12 24", "against crm": False}, True),  # of other questions
        ({"trials": "1001"}, False),
        ({"trials": "many"}, False),
        ({"seed": "2"}, False),
        ({"question": "compare"}, False),
        ({"question": "tune"}, False),
    ],
)
def test_only_a_setting_that_matters_outdates_results(i3, change, is_same):
    before, scenario = {"trials": "1,000"}, Scenario(name="Flat", p_dlt=[0.1] * 5)
    assert question.asks_the_same(i3(), scenario, before | change, before) is is_same


def test_an_exact_result_can_be_insisted_on(ti3):
    with pytest.raises(InputError, match="An exact result cannot be had"):
        ran(ti3(), ScenarioSet.random(ti3(), 1), exact=True)
    with pytest.raises(InputError, match="Trials per scenario: leave it empty"):
        ran(ti3(), ScenarioSet.random(ti3(), 1), exact=True, trials="5")


@pytest.mark.parametrize("key", DESIGNS)
def test_each_design_is_compared_and_drawn_as_it_starts(any_design, key):
    design = any_design(key)
    scenarios = ScenarioSet.to_start(design)
    scenarios = scenarios.holding(scenarios.scenarios[:2])
    result = ran(design, scenarios, question="compare", trials="4").result
    figure = scenario_figure(design, result_panels(result, design.label), 700)
    (heading,) = [trace for trace in through_json(figure)["data"] if trace["name"] == "heading"]
    assert [text.split(" · ")[1] for text in heading["text"]] == [
        f"{correct:.0%} correct" for correct in result.summary.correct_selection[:2]
    ]


def test_a_bar_is_coloured_by_its_side_of_the_mtd(i3):
    # With so few patients and certain outcomes, the one trial picks 3 when 5 is right, then 2.
    design, curves = i3(sample_size=9), {"Harmless": [0] * 5, "Cliff": [0, 0, 1, 1, 1]}
    scenarios = ScenarioSet(tuple(Scenario(name=n, p_dlt=p) for n, p in curves.items()))
    figure = scenario_figure(design, result_panels(ran(design, scenarios).result, "i3+3"), 700)

    def drawn(kind):
        (heights,) = [trace["y"] for trace in figure["data"] if trace["name"] == kind]
        return [top < floor for top, floor in zip(heights[::5], heights[2::5], strict=True)]

    assert drawn("low") == [False, False, True, False, False]
    assert drawn("right") == [False, True]
    assert drawn("high") == [False] * 3


def test_dose_labels_are_shortened_without_becoming_ambiguous():
    assert dose_ticks(["0.7 mg", "10 mg"], 4) == (["0.7", "10"], "mg")
    assert dose_ticks(["5 mg", "5 g"], 4) == (["5 mg", "5 g"], "")
    assert dose_ticks(["5 mg daily", "5 mg twice daily"], 4) == (["1", "2"], "level")


def test_names_that_would_overlap_take_different_sides():
    rows = pd.DataFrame({"treated_above": [0.1, 0.1, 0.3], "correct_selection": [0.6, 0.6, 0.4]})
    (points,) = trade_off_figure(rows, ["<A>", "B", "C"], "B", 300)["data"]
    assert points["text"] == ["&lt;A&gt;", "B", "C"]
    assert points["textposition"][:2] == ["middle left", "middle right"]


@pytest.mark.parametrize("typed", [{}, {"arrivals": "even"}, {"accrual": "2"}, {"exact": True}])
def test_an_advanced_setting_that_is_in_use_is_in_view(i3, typed):
    fields = set_up_fields(i3(), question.completed(i3(), typed), None)
    (fold,) = lxml.html.fromstring(str(fields)).find_class("advanced")
    assert ("open" in fold.attrib) == bool(typed)


def test_each_chance_of_a_response_is_read_or_refused_by_its_dose():
    def read(*typed):
        values = {f"grid response {dose}": text for dose, text in enumerate(typed)}
        scenario = Scenario(name="A", p_dlt=[0.1, 0.2], p_response=[0.5, 0.5])
        return from_chances_grid(scenario, values).p_response

    assert (read("0", "0.4"), read("", " "), read()) == ((0, 0.4), None, (0.5, 0.5))
    for wrong, cause in (("", "got nothing"), ("40", "from 0 to 1")):
        with pytest.raises(InputError, match=f"Response at dose 2: .*{cause}"):
            read("0.2", wrong)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"shape": "2", "late": "70"}, "Weibull shape or a share that come late, not both"),
        ({"late": "0.7"}, "second half: give a percentage from 5 to 95"),
        ({"question": "size", "accuracy": "0.6"}, "selection: give a percentage from 1 to 100"),
    ],
)
def test_a_set_up_that_cannot_be_run_says_why(i3, typed, message):
    values = question.starting_set_up(i3(window=1)) | {"accrual": "2"} | typed
    with pytest.raises(InputError, match=message):
        question.study_for(i3(window=1), [Scenario(name="A", p_dlt=[0.1] * 5)], values)
