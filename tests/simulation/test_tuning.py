"""Tuning, and what a graded simulation says of DLTs."""

import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import dosefind
from dosefind.errors import InputError
from dosefind.interruption import Cancelled
from dosefind.scenarios.published import LIBRARY
from dosefind.simulation.studies.tuning import MEASURES, tune
from dosefind.simulation.studies.workers import Runner


def test_the_worked_values_of_a_fixed_truth(ti3):
    """A prototype's figures, at 2,000 trials for each of 8 scenarios."""

    def moved(low):
        aims = {"target": 0.32, "interval": (low, 0.37)}
        return ti3().replace(toxicities=[t.replace(**aims) for t in ti3().toxicities])

    designs = [ti3(), "i3+3", moved(0.27), moved(0.3)]
    found = dosefind.compare(designs, "published:two_types", trials=2000).overall[list(MEASURES)]
    expected = [
        [0.592, 0.075, 0.09],
        [0.62, 0.084, 0.154],
        [0.635, 0.13, 0.119],
        [0.644, 0.143, 0.142],
    ]
    three_errors_of_a_difference = 3 * (2 * 0.25 / 16_000) ** 0.5
    assert abs(found.to_numpy() - expected).max() < three_errors_of_a_difference


def test_the_tuned_design_beats_i3_on_fresh_patients(ti3):
    result = dosefind.tune(ti3(), "published:two_types", trials=1000)
    means = result.fresh.overall.set_index("design")
    assert means.correct_selection["Tuned"] > means.correct_selection["i3+3"] + 0.01
    assert means.treated_above["Tuned"] <= means.treated_above["i3+3"]
    assert result.design.replace(toxicities=ti3().toxicities) == ti3()  # the safety settings
    assert result.fresh.seed != 1


@pytest.mark.parametrize("key", ["i3+3", "boin"])
def test_the_frontier_and_the_best_against_plain_searches(i3, key):
    design = i3(design=key, doses=6)
    result = dosefind.tune(design, "random:4", trials=300, limit=0.2)
    rows = list(result.candidates.itertuples())
    for row in rows:
        is_beaten = any(
            (
                other.correct_selection >= row.correct_selection
                and other.treated_above <= row.treated_above
            )
            and (other.correct_selection, -other.treated_above, -other.Index)
            > (row.correct_selection, -row.treated_above, -row.Index)
            for other in rows
        )
        assert row.on_frontier != is_beaten
    (best,) = [row for row in rows if row.is_best]
    assert best.correct_selection == max(
        r.correct_selection for r in rows if r.treated_above <= 0.2
    )
    assert (result.design.target, result.design.interval) == (0.3, (best.low, best.high))
    again = dosefind.compare([design, result.design], "random:4", trials=300).overall
    assert again.correct_selection[1] == pytest.approx(best.correct_selection)


def test_any_executor_progress_and_cancel(i3):
    design, scenarios, seen = i3(doses=6), LIBRARY["dlt_30"].scenarios()[:2], []
    with ThreadPoolExecutor(2) as pool:
        shared = tune(design, scenarios, trials=50, runner=Runner(pool, seen.append))
    assert shared.to_dict() == tune(design, scenarios, trials=50).to_dict()
    assert (seen == sorted(seen), seen[-1]) == (True, 1)
    with pytest.raises(Cancelled):
        tune(design, scenarios, trials=50, runner=Runner(cancelled=lambda: True))


def test_what_cannot_be_tuned_is_refused(i3, any_design):
    for design, settings, message in (
        (any_design("crm"), {}, "has no interval to tune"),
        (i3(), {"limit": 15}, "limit: give a share"),
        (i3(), {"trials": 0}, "trials"),
        (i3(), {"trials": 10_000_000}, "too much work"),
        (i3(), {"against": i3(doses=3)}, "same number of doses"),
    ):
        with pytest.raises(InputError, match=message):
            dosefind.tune(design, "random:200", **settings)
    assert "No design kept" in dosefind.tune(i3(), "random:3", limit=0, trials=50).conventions[1]


def test_the_command_writes_the_best_design(i3, command, tmp_path):
    dosefind.save_design(i3(), tmp_path / "d.json")
    arguments = ("random:2", "--trials", 100, "--output", tmp_path / "tuned.json", "--json")
    best = json.loads(command("tune", tmp_path / "d.json", *arguments)[1])["best"]
    assert dosefind.load_design(tmp_path / "tuned.json").dlt_interval == (best["low"], best["high"])


@pytest.mark.parametrize("name", ["tune", "simulate", "sensitivity", "rerun"])
@pytest.mark.parametrize(("output", "cause"), [("a.pdf", "must end in"), ("no/a.csv", "no folder")])
def test_a_file_that_cannot_be_written_is_refused_before_the_run(
    command, tmp_path, name, output, cause
):
    inputs = {"rerun": [], "sensitivity": ["unread.csv", "--vary", "interval"]}
    outputs = ["--output", tmp_path / "first.csv", "--output", tmp_path / output]
    code, _, error = command(name, "unread.json", *inputs.get(name, ["unread.csv"]), *outputs)
    assert (code, cause in error) == (2, True)
    assert not (tmp_path / "first.csv").exists()


def test_a_graded_simulation_gives_its_results_in_dlts(ti3):
    # Grade 3 weighs little here, so dose 2 is the true MTD with 50% DLTs.
    light = {"name": "Rash", "weights": [0, 0, 0, 0.1, 1], "target": 0.3}
    rows = [
        ["Light", 1, 0.9, 0.1, 0],
        ["Light", 2, 0.5, 0.5, 0],
        ["Fatal", 1, 0, 0, 1],
        ["Fatal", 2, 0, 0, 1],
    ]
    truth = pd.DataFrame(rows, columns=["scenario", "dose", "grade0", "grade3", "grade4"])
    truth = truth.assign(toxicity="Rash", grade1=0, grade2=0)
    result = dosefind.simulate(ti3(doses=2, toxicities=[light]), truth, trials=50)
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))["scenarios"]
    assert [(row["true_mtd_dlt_rate"], row["selection_too_toxic"]) for row in found] == [
        (0.5, 1),
        (None, 0),
    ]
