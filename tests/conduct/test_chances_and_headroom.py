"""The chance of each move, and headroom, against hand calculations and plain second programs."""

import random
from collections import Counter
from functools import cache

import pytest

from dosefind.conduct.look_ahead.headroom import headroom
from dosefind.conduct.look_ahead.pathways import pathways
from dosefind.conduct.snapshot import Snapshot
from dosefind.files.patients import read_patients
from dosefind.patients.patient import Patient

RASH = {"name": "Rash", "weights": [0, 0.02, 0.05, 0.1, 0.2], "target": 0.3}


def patient(design, code, grades, **fields):
    events = [
        {"toxicity": n, "grade": g} for n, g in zip(design.toxicity_names, grades, strict=True)
    ]
    return Patient.parse({"id": str(code), "dose": 1, "events": events} | fields)


def trial(design, *cohort):
    return Snapshot(design, [patient(design, code, grades) for code, grades in enumerate(cohort)])


def test_chances_on_dlts_are_beta_binomial(i3):
    steps = pathways(Snapshot(i3(), read_patients("1NNT", i3()).patients))
    # Beta(2, 3): 3·4·5, 3·(2·3·4), 3·(2·3·3) and 2·3·4, each over 5·6·7.
    assert [step.chance for step in steps] == pytest.approx(
        [60 / 210, 72 / 210, 54 / 210, 24 / 210]
    )


def test_a_dose_with_no_outcome_has_no_chances(i3, ti3):
    for snapshot in (Snapshot(i3(), []), trial(ti3(), (0, 0), (0, 0), (0, 0))):
        assert {step.chance for step in pathways(snapshot)} == {None}


@pytest.mark.parametrize("types", [2, 3])
def test_chances_on_grades_match_plain_draws(ti3, types):
    """Two types are exact, and three are drawn. The last patient has a grade 2 so far."""
    design = ti3(toxicities=[*ti3().toxicities, RASH][:types])
    earlier = [grades[:types] for grades in ((2, 1, 0), (2, 2, 1), (3, 0, 2))]
    so_far = [(0, 0, 0), (0, 0, 0), (2, 0, 0)]
    pending = [patient(design, 3 + n, g[:types], status="pending") for n, g in enumerate(so_far)]
    snapshot = Snapshot(design, [*trial(design, *earlier).patients, *pending])

    @cache
    def move_after(*cohort):
        return trial(design, *earlier, *cohort).in_short

    rng, seen, draws = random.Random(1), Counter(), 600
    while seen.total() < draws:
        by_type = []
        for grades in zip(*earlier, strict=True):
            odds = [rng.gammavariate(0.1 + grades.count(grade), 1) for grade in range(5)]
            by_type.append(rng.choices(range(5), odds, k=3))
        if by_type[0][2] >= 2:
            seen[move_after(*zip(*by_type, strict=True))] += 1

    chances = {step.then: step.chance for step in pathways(snapshot)}
    assert sum(chances.values()) == pytest.approx(1)
    assert set(seen) <= set(chances)
    for move, chance in chances.items():
        error = (chance * (1 - chance) * (1 / draws + 1 / 2000)) ** 0.5
        assert abs(seen[move] / draws - chance) <= 3.5 * error + 1 / draws
    assert {step.then: step.chance for step in pathways(snapshot)} == chances


def test_headroom_by_hand_and_its_examples_by_the_rules(ti3):
    design, earlier = ti3(), [(2, 0), (2, 0), (3, 0)]
    rows = headroom(trial(design, *earlier)).set_index("burden")
    so_far = 100 * (0.11 + 0.11 + 0.17) / 0.42
    assert rows.escalate_points["Neuropathy"] == pytest.approx(6 * 25 - so_far)
    assert rows.stay_points["Neuropathy"] == pytest.approx(6 * 35 - so_far)

    def after(column):
        grades = map(int, rows[column]["Neuropathy"].split())
        return trial(design, *earlier, *((grade, 0) for grade in grades)).in_short.split()[0]

    columns = ("escalate_example", "escalate_past", "stay_example", "stay_past")
    # At the lowest dose a step down is a stay, so that one is read from the burdens' own step.
    assert list(map(after, columns[:3])) == ["escalate", "stay", "stay"]
    past = [(int(grade), 0) for grade in rows.stay_past["Neuropathy"].split()]
    assert design.own_step(trial(design, *earlier, *past).replay.as_seen.pool(0))[0] == -1


@pytest.mark.parametrize(
    ("status", "days", "chance"),
    [
        ("pending", 0, 1 / 4),  # Laplace's rule, after no DLT in two
        ("pending", 14, (1 / 8) / (1 / 8 + 3 / 4)),  # half of that risk has passed
        ("pending", 28, 1 / 4),  # the outcome is overdue, which does not make it a good one
        ("evaluable", 28, 1 / 4),  # and nor does a blank
    ],
)
def test_time_lowers_the_chance_of_a_dlt_only_during_follow_up(i3, history, status, days, chance):
    *known, last = history("1NNP")
    patients = [*known, last.replace(status=status, followup=days)]
    steps = pathways(Snapshot(i3(design="tite-boin", window=28), patients))
    assert [step.chance for step in steps if step.dlts == (1,)] == pytest.approx([chance])


@pytest.mark.parametrize("days", [14, 28])
@pytest.mark.parametrize("so_far", ["00", "10", "01", "??"])
def test_time_does_not_lower_the_chance_that_a_grade_worsens(any_design, history, so_far, days):
    *known, last = history(f"1:00,21,{so_far}")
    patients = [*known, last.replace(status="pending", followup=days)]
    late, in_cohorts = (
        {step.then: step.chance for step in pathways(Snapshot(any_design(key), patients))}
        for key in ("tite-gboin", "gboin")
    )
    assert len(in_cohorts) > 1
    assert late == pytest.approx(in_cohorts)
