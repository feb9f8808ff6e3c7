"""What must hold in every registered design, with its options on and off."""

import json
import random

import numpy as np
import pytest

import dosefind
from dosefind.conduct.look_ahead.watch import watch_trial
from dosefind.conduct.recommend import recommend
from dosefind.designs.batch import NO_DOSE
from dosefind.designs.registry import DESIGNS, design_from_dict, design_to_dict
from dosefind.scenarios.from_burdens import scenario_from_curve
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.truth import truths
from dosefind.scenarios.virtual_patients import VirtualPatients
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies.monte_carlo import run_arm
from dosefind.simulation.studies.study import Arm

TRIALS, TIMING = 150, Timing(accrual=0.1)


def random_design(any_design, key, rng):
    options = {
        "sample_size": rng.randint(7, 26),
        "cohort_size": rng.randint(1, 4),
        "start_dose": rng.randint(1, 2),
        "stop_at": rng.choice([None, 6]),
        "titration": rng.random() < 0.4,
        "exclusion_cutoff": rng.choice([None, 0.8, 0.95]),
    }
    return any_design(
        key, **{name: v for name, v in options.items() if name not in DESIGNS[key].fixed}
    )


@pytest.mark.seeds(4)
@pytest.mark.parametrize("key", DESIGNS)
def test_safety_and_that_conduct_gives_the_simulated_doses(any_design, ti3, key, seed):
    rng = random.Random(f"{key} {seed}")
    design = random_design(any_design, key, rng)
    scenario = scenario_from_curve(ti3(), sorted(rng.uniform(0.02, 0.6) for _ in range(5)))
    doses, ceilings = [[] for _ in range(TRIALS)], np.full(TRIALS, design.dose_count)

    def check(step):
        dose, ceiling = step.advice.dose[step.rows], step.states.ceiling[step.rows]
        assert (dose >= 0).all()
        assert (dose <= ceiling).all()
        assert (ceiling <= ceilings[step.trials]).all()  # an exclusion is for good
        ceilings[step.trials] = ceiling
        for trial, level, row in zip(step.trials, dose + 1, step.rows, strict=True):
            assert level <= (doses[trial][-1] + 1 if doses[trial] else design.start_dose)
            doses[trial] += [level] * (1 if "tite" in key else step.advice.cohort_size[row])

    endings, rows, _ = run_arm(
        Arm(name=key, design=design), scenario, VirtualPatients(seed, 0, TRIALS), TIMING, [check]
    )
    assert endings.patients[rows].sum(axis=1).tolist() == list(map(len, doses))
    assert max(map(len, doses)) <= design.sample_size
    assert (endings.mtd[rows] <= ceilings).all()

    by_length = np.argsort(list(map(len, doses)), kind="stable")
    for trial in {0, 1, int(by_length[0]), int(by_length[-1])}:
        moments = watch_trial(design, scenario, seed=seed, number=trial + 1, timing=TIMING)
        patients, last = moments[-1]
        if design.treats_on_arrival:
            assert [advice.next_dose for _, advice in moments if advice.next_dose] == doses[trial]
        assert [patient.dose for patient in patients] == doses[trial]
        assert (last.decision, last.mtd or 0) == ("stop", endings.mtd[rows[trial]] + 1)
        assert not [warning for warning in last.warnings if warning.startswith("Patient")]


@pytest.mark.parametrize("key", DESIGNS)
def test_no_mtd_is_simulated_where_the_only_dose_tried_is_excluded(any_design, history, key):
    variant = {"variant": "no-de-escalation"} if key == "3+3" else {}
    design = any_design(key, start_dose=3, sample_size=3, **variant)
    all_grade_4 = [[0, 0, 0, 0, 1]] * design.dose_count
    scenario = Scenario(name="Toxic", grades={t.name: all_grade_4 for t in design.toxicities})
    at_once = Timing(accrual=1e6)
    run = run_arm(Arm(name=key, design=design), scenario, VirtualPatients(1, 0, 1), at_once)
    assert run.endings.patients.tolist() == [[0, 0, 3, 0, 0]]
    assert run.endings.mtd.tolist() == [NO_DOSE]
    assert recommend(design, history("3:44,44,44")).mtd is None


def test_a_skipped_dose_just_below_an_excluded_one_is_not_the_mtd(history):
    design = design_from_dict(
        {"design": "crm", "doses": [f"{mg} mg" for mg in (10, 12, 14, 16, 18)], "target": 0.3}
        | {"sample_size": 6, "max_increase": 0.6}
    )
    scenario = Scenario(name="Cliff", p_dlt=[0, 0, 0, 1, 1])
    run = run_arm(Arm(name="CRM", design=design), scenario, VirtualPatients(1, 0, 1), None)
    assert run.endings.patients.tolist() == [[3, 0, 0, 3, 0]]
    assert run.endings.mtd[0] + 1 == recommend(design, history("1NNN 4TTT")).mtd == 1


@pytest.mark.parametrize("key", DESIGNS)
def test_a_safety_stop_is_final(any_design, history, key):
    for later in ("", " 1:00,00,00 1:00,00,00 2:00,00,00 2:0?"):
        result = recommend(any_design(key), history("1:44,44,44" + later))
        assert (result.decision, result.next_dose, result.mtd) == ("stop", None, None)


@pytest.mark.parametrize("key", DESIGNS)
def test_each_command_works(any_design, command, tmp_path, key):
    design, path = any_design(key, sample_size=12), tmp_path / "design.json"
    assert design_from_dict(json.loads(json.dumps(design_to_dict(design)))) == design
    dosefind.save_design(design, path)
    (tmp_path / "p.csv").write_text(
        "patient,dose,Neuropathy,Low platelets\nA,1,0,0\nB,1,0,0\nC,1,0,0\n"
    )

    def result(*arguments):
        assert command(*arguments)[0] == 0
        return json.loads(command(*arguments, "--json")[1])

    assert result("table", path)["cells"]
    advice = result("decide", path, tmp_path / "p.csv", "--pathways", 1, "--second-opinions")
    assert (advice["decision"], advice["next_dose"], advice["doses"][0]["patients"]) == (
        "escalate",
        2,
        3,
    )
    assert advice["doses"][0]["estimates"]
    assert len(advice["second_opinions"]) == len(DESIGNS) - 1
    (first,) = result("simulate", path, "random:1", "--trials", 20)["scenarios"]
    assert sum(first["selection"]) + first["no_selection"] == pytest.approx(1)


@pytest.mark.parametrize("key", DESIGNS)
def test_a_single_dose(any_design, key):
    design = any_design(key, doses=1, sample_size=6)
    (row,) = dosefind.simulate(design, "random:1", trials=20).by_dose.itertuples()
    assert 2 <= row.patients <= 6
    assert len(dosefind.table(design))


@pytest.mark.parametrize("key", DESIGNS)
def test_a_hundred_doses(any_design, history, key):
    narrow = {"half_width": 0.005} if "half_width" in DESIGNS[key].model_fields else {}
    design = any_design(key, doses=100, sample_size=9, start_dose=9, **narrow)
    assert recommend(design, history("9:00,00,00")).next_dose == 10
    assert len(dosefind.simulate(design, "random:1", trials=5).by_dose) == 100


@pytest.mark.parametrize("key", DESIGNS)
def test_when_every_dose_is_too_toxic_the_right_answer_is_none(any_design, ti3, key):
    scenario = scenario_from_curve(ti3(), [0.7, 0.75, 0.8, 0.85, 0.9])
    assert not truths(any_design(key), [scenario]).right.any()
