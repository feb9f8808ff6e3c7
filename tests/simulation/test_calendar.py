"""Time in virtual trials: who is treated when, who is turned away, and backfill."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest

import dosefind
from dosefind.conduct.look_ahead.forecast import forecast
from dosefind.conduct.recommend import recommend
from dosefind.conduct.snapshot import Snapshot
from dosefind.conduct.virtual_trial import decisions_on, seen_at
from dosefind.errors import InputError
from dosefind.files.scenarios import read_scenarios, scenarios_frame
from dosefind.scenarios.from_burdens import scenario_from_curve
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.virtual_patients import VirtualPatients
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies.monte_carlo import run_arm
from dosefind.simulation.studies.study import Arm
from dosefind.simulation.studies.time_line import time_line
from tests.samples import SAMPLES

HARMLESS = pd.DataFrame({"scenario": "A", "dose": [1, 2, 3], "p_dlt": 0})
EVERY_OTHER_DAY = {"trials": 2, "accrual": 0.5, "arrivals": "fixed"}


@pytest.fixture
def small(i3):
    base = {"design": "boin", "doses": 3, "sample_size": 9, "window": 10}
    return lambda **settings: i3(**base | settings)


def test_three_kinds_of_design_by_hand(small):
    # Dose 1 is given on days 0, 2 and 4, and is resolved on day 14. In cohorts the next ones start
    # on days 14 and 28, and the four who arrive before each are lost, or else backfill dose 1.
    # TITE-BOIN goes on when two of three are resolved: on days 12 and 24.
    designs = [small(backfill=True), small(), small(design="tite-boin")]
    result = dosefind.compare(designs, HARMLESS, **EVERY_OTHER_DAY)
    columns = ["design", "duration", "turned_away", "backfilled", "sample_size", "early_stop"]
    assert result.summary[columns].to_numpy().tolist() == [
        ["BF-BOIN", 42, 4, 4, 13, 0],
        ["BOIN", 42, 8, 0, 9, 0],
        ["TITE-BOIN", 38, 6, 0, 9, 0],
    ]
    assert result.to_dict()["scenarios"][0]["backfilled_by_dose"] == [4, 0, 0]
    assert any("every patient is taken to respond" in text for text in result.conventions)

    # Alone, a design in cohorts keeps a queue: they start on days 6, 16 and 26 from opening.
    assert dosefind.simulate(small(), HARMLESS, **EVERY_OTHER_DAY).summary.duration[0] == 36
    asked = dosefind.simulate(small(), HARMLESS, between_cohorts="turn-away", **EVERY_OTHER_DAY)
    assert asked.summary.duration[0] == 42


def test_the_time_line_of_that_trial(small):
    steps = dosefind.time_line(small(backfill=True), HARMLESS, accrual=0.5, arrivals="fixed")
    assert steps.start.dropna().tolist() == [0, 2, 4, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32]
    assert steps[steps.kind == "backfill"].arrival.tolist() == [20, 22, 24, 26]
    assert steps[steps.kind == "turned away"].arrival.tolist() == [6, 8, 10, 12]


def test_a_study_with_time_that_release_1_0_0_saved_keeps_its_numbers():
    summary = dosefind.rerun(SAMPLES / "study_1_timed.json").summary
    assert summary.duration.tolist() == pytest.approx([43.555693190, 34.576479069, 25.854318548])
    assert summary.waiting_time.tolist() == pytest.approx([12.861210201, 5.112408962, 0])


@pytest.mark.parametrize("arrivals", ["poisson", "uniform"])
@pytest.mark.parametrize("in_a_window", [4, 300])
def test_those_turned_away_are_those_who_arrive_in_a_window(small, arrivals, in_a_window):
    # Of a renewal process that starts at an arrival: rate × time + (variance / mean² − 1) / 2.
    expected = 2 * (in_a_window + {"poisson": 0, "uniform": -1 / 3}[arrivals])
    options = {"accrual": in_a_window / 10, "arrivals": arrivals, "between_cohorts": "turn-away"}
    row = dosefind.simulate(small(), HARMLESS, trials=2000, **options).summary.iloc[0]
    assert abs(row.turned_away - expected) < 4 * row.turned_away_se


def test_the_further_numbers_are_uniform_and_belong_to_the_trial():
    turns, trials = np.arange(60)[:, None], np.arange(80)
    draws = VirtualPatients(5, 0, 80).further_uniforms(trials, turns)
    assert kstest(draws.ravel(), "uniform").pvalue > 0.01
    for these, those in ((draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1])):
        assert abs(np.corrcoef(these.ravel(), those.ravel())[0, 1]) < 4 / draws.size**0.5
    assert (VirtualPatients(5, 7, 1).further_uniforms(trials[:1], turns) == draws[:, 7:8]).all()


def test_a_late_onset_puts_its_share_in_the_second_half():
    half = Timing(accrual=1, onset="late:0.5")
    assert half.onsets(np.array([0.25, 0.25]), np.array([0.3, 1])) == pytest.approx(
        [0.2616, 0.25], abs=5e-5
    )
    rates = np.array([0.05, 0.3, 0.9])
    assert Timing(accrual=1, onset="late:0.8").onsets(np.full(3, 0.2), rates) == pytest.approx(0.5)
    with pytest.raises(InputError, match="arrivals: uniform contradicts fixed_accrual"):
        Timing.parse({"accrual": 1, "arrivals": "uniform", "fixed_accrual": True})


@pytest.mark.parametrize("key", ["boin", "i3+3", "ti3+3"])
def test_with_no_response_backfill_changes_nothing(any_design, ti3, key):
    scenario = scenario_from_curve(ti3(), [0.1, 0.2, 0.3, 0.45, 0.6]).replace(p_response=[0] * 5)
    designs = [any_design(key, stop_at=12, backfill=backfill) for backfill in (False, True)]
    differences = dosefind.compare(designs, scenarios_frame([scenario]), trials=300).differences
    assert differences.iloc[0, 2:].tolist() == pytest.approx([0] * (differences.shape[1] - 2))


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("boin", {"target": 0.25, "stop_at": 9, "backfill_cap": 9}),
        ("boin", {"cohort_size": 1, "exclusion_cutoff": 0.8, "backfill_needs": "nothing"}),
        ("i3+3", {"backfill_to": "lowest", "pool_from": "lowest", "start_dose": 2}),
        ("ti3+3", {"dlt_guard": True, "backfill_needs": "response-at"}),
    ],
)
def test_conduct_places_each_patient_where_the_simulation_did(any_design, ti3, key, settings):
    design = any_design(key, backfill=True, sample_size=15, **settings)
    scenario = scenario_from_curve(ti3(), [0.15, 0.2, 0.3, 0.4, 0.5]).replace(p_response=[0.5] * 5)
    timing = Timing(accrual=0.2, between_cohorts="turn-away")
    run = run_arm(Arm(name=key, design=design), scenario, VirtualPatients(1, 0, 100), timing)
    endings, rows, backfilled = run.endings, run.rows, 0

    # The first trial, and the one with the most DLTs below its highest dose.
    lower_dlts = (endings.dlts[:, :-1] * (endings.patients[:, 1:] > 0)).sum(axis=1)[rows]
    for trial in {0, int(lower_dlts.argmax())}:
        line = time_line(design, scenario, VirtualPatients(1, trial, 1), timing)
        doses = [one.record.dose for one in line.patients]
        assert (
            np.bincount(doses, minlength=6)[1:].tolist() == endings.patients[rows[trial]].tolist()
        )
        *decided, (_, last) = decisions_on(line)
        assert (last.decision, last.mtd or 0) == ("stop", endings.mtd[rows[trial]] + 1)
        assert not [warning for warning in last.warnings if warning.startswith("Patient")]
        for patients, advice in decided:
            assert advice.next_dose == (*doses, None)[len(patients)]

        arrivals = [(one.start, one.record.dose) for one in line.patients if one.record.backfill]
        backfilled += len(arrivals)
        for time, dose in arrivals + [(time, None) for time in line.turned_away[-4:]]:
            patients = seen_at(line, time)
            so_far = [advice for seen, advice in decided if len(seen) < len(patients)][-1]
            held = min(so_far.excluded_doses, default=None)
            advice = recommend(design, patients, excluded_from=held)
            if advice.decision == "wait":  # conduct can leave an excluded dose before that
                assert advice.next_patient.dose == dose
    assert backfilled


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("tite-boin", {"target": 0.2}),
        ("tite-boin", {"max_pending": 1, "min_completed": 2, "min_followup": 0.4}),
        ("tite-gboin", {"max_pending": 1}),
        ("tite-ir", {}),
    ],
)
def test_passing_over_a_pause_gives_what_asking_at_each_arrival_gives(
    any_design, ti3, monkeypatch, key, settings
):
    arm = Arm(name=key, design=any_design(key, sample_size=12, **settings))
    scenario = scenario_from_curve(ti3(), [0.25, 0.3, 0.4, 0.5, 0.6])

    def turned_away():
        run = run_arm(arm, scenario, VirtualPatients(2, 0, 200), Timing(accrual=0.25))
        return run.calendar.turned_away.tolist()

    passing_over = turned_away()
    monkeypatch.setattr(type(arm.design), "shortest_pause", lambda design, trials: 0)
    assert turned_away() == passing_over and sum(passing_over)


def test_the_rest_of_a_trial_with_backfill(small, history):
    patients = [p.replace(response=p.id == "1") for p in history("1NNN 2PPP")]
    scenario = Scenario(name="A", p_dlt=(0, 0, 0), p_response=(0, 0, 0))
    by_dose, _ = forecast(Snapshot(small(backfill=True), patients), scenario)
    # Three arrive in the window that is left, on average, and all backfill dose 1.
    assert by_dose.patients.tolist() == pytest.approx([6, 3, 3], abs=0.16)


def test_the_rest_of_a_graded_late_onset_trial(any_design, ti3, history):
    patients = [p.replace(status="pending", followup=7) for p in history("1:44,44,43")]
    harmless = scenario_from_curve(ti3(), [0.001] * 5)
    design = any_design("tite-gboin", exclusion_min_patients=4, sample_size=4)
    assert forecast(Snapshot(design, patients), harmless)[1] == 1  # what has been seen stays


def test_response_rates_in_a_scenario_file(ti3):
    scenarios = [
        Scenario(name="A", p_dlt=(0.1, 0.2), p_response=(0.3, 0.4)),
        Scenario(name="B", p_dlt=(0.1, 0.2)),
        scenario_from_curve(ti3(doses=2), [0.1, 0.2]).replace(p_response=(0, 1)),
    ]
    read = read_scenarios(scenarios_frame(scenarios)).scenarios
    assert [scenario.p_response for scenario in read] == [(0.3, 0.4), None, (0, 1)]
    with pytest.raises(InputError, match="p_response: dose 2 has none"):
        read_scenarios(HARMLESS.assign(p_response=[0.1, None, 0.3]))
