"""The tree of moves and the bars of headroom, against hand calculations and the rules."""

import pytest
from scipy.integrate import quad

from dosefind.conduct.look_ahead.headroom import headroom_bars
from dosefind.conduct.look_ahead.pathways import pathways
from dosefind.conduct.look_ahead.tree import pathway_tree
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.registry import DESIGNS
from dosefind.patients.patient import Patient

LATE_ONSET = [k for k, kind in DESIGNS.items() if kind.treats_on_arrival and kind.endpoint == "dlt"]
FIVE_COHORTS = "1:00,10,01 2:11,00,21 3:21,00,30 4:31,23,32 3:23,31,20"


@pytest.mark.parametrize("key", LATE_ONSET)
def test_late_onset_chances_allow_for_the_time_without_a_dlt(any_design, key):
    """One DLT in three resolved, and two patients 7 and 21 days into 28, by integration over p."""
    records = [(False, 28), (True, 10), (False, 28), (False, 7), (False, 21)]
    patients = [
        Patient(id=str(code), dose=1, dlt=dlt, followup=days)
        for code, (dlt, days) in enumerate(records)
    ]

    def weight(of_the_pending):
        return quad(lambda p: p * (1 - p) ** 2 * of_the_pending(p), 0, 1)[0]

    expected = [
        weight(lambda p: (1 - p) ** 2),
        weight(lambda p: 0.75 * p * (1 - p) + (1 - p) * 0.25 * p),
        weight(lambda p: 0.75 * p * 0.25 * p),
    ]
    no_dlt_so_far = weight(lambda p: (1 - 0.25 * p) * (1 - 0.75 * p))
    steps = pathways(Snapshot(any_design(key), patients))
    found = [sum(step.chance for step in steps if step.dlts == (count,)) for count in range(3)]
    assert found == pytest.approx([share / no_dlt_so_far for share in expected])


def test_the_tree_starts_from_the_current_dose_when_a_lower_one_is_awaited(i3, history):
    tree = pathway_tree(Snapshot(i3(), history("1NNP 2NTT")), 1)
    assert tree.dose == "dose 2"
    assert [branch.move for branch in tree.branches] == ["de-escalate to dose 1"]


def test_the_tree_merges_outcomes_by_move_and_multiplies_along_a_path(i3, history):
    tree = pathway_tree(Snapshot(i3(), history("1NNN 2NNT")), 2)
    up, stay, down = tree.branches
    # Beta(2, 3) gives 0 to 3 DLTs with chances of 60, 72, 54 and 24 in 210.
    assert [(branch.move, branch.details) for branch in tree.branches] == [
        ("escalate to dose 3", "0 DLTs in 3"),
        ("stay at dose 2", "1 DLT in 3"),
        ("de-escalate to dose 1", "2 or 3 DLTs in 3; may exclude dose 2"),
    ]
    assert [up.chance, stay.chance, down.chance] == pytest.approx([60 / 210, 72 / 210, 78 / 210])
    assert tree.headline == "After the next cohort, the likeliest move is to de-escalate to dose 1"
    assert tree.titles == ("After cohort 3", "After cohort 4")
    # After 2 in 6, Beta(3, 5) gives no DLT with a chance of 5·6·7 / (8·9·10).
    assert stay.following[0].chance == pytest.approx(72 / 210 * 210 / 720)
    assert sum(branch.chance for branch in down.following) == pytest.approx(down.chance)
    assert {branch.chance for branch in up.following} == {None}
    assert "dashed" in tree.key


def test_with_no_outcome_at_the_dose_no_move_is_called_likely(i3):
    tree = pathway_tree(Snapshot(i3(), []), 1)
    assert tree.headline == "After the first cohort, the trial could escalate, stay or stop"
    assert tree.basis == "No patient at dose 1 has a final outcome yet, so no chance is given."


def test_chances_two_cohorts_ahead_on_grades_are_near_plain_draws(ti3, history):
    """The expected shares are of 1,200 plain Dirichlet draws, each put through the rules."""
    tree = pathway_tree(Snapshot(ti3(), history(FIVE_COHORTS)), 2)
    after_a_stay = [branch.chance for branch in tree.branches[1].following]
    assert after_a_stay == pytest.approx([0.096, 0.637, 0.019], abs=0.03)
    assert "rough" in tree.key
    assert "may be understated" in tree.basis


@pytest.mark.parametrize(("guard", "grades"), [(False, (2, 3, 3)), (True, (0, 1, 4))])
def test_an_example_obeys_the_guard_on_dlts(ti3, history, guard, grades):
    """Both add 107.1 of the 109.5 points that are left, but one makes 3 DLTs in 6 patients."""
    design, so_far = ti3(dlt_guard=guard), "1:00,00,00 2:00,00,30 1:00,00,00"
    bar = headroom_bars(Snapshot(design, history(so_far))).bars[0]
    assert bar.escalate_under == pytest.approx(150 - 100 * 0.17 / 0.42)
    assert bar.examples["escalate"].grades == grades
    for decision, example in bar.examples.items():
        cohort = ",".join(f"{grade}0" for grade in example.grades)
        assert Snapshot(design, history(f"{so_far} 2:{cohort}")).move.decision == decision


def test_no_example_escalates_from_the_top_dose(ti3, history):
    found = headroom_bars(Snapshot(ti3(doses=2), history("1:00,00,00")))
    assert [list(bar.examples) for bar in found.bars] == [["stay"], ["stay"], []]


def test_an_example_is_never_milder_than_the_pending_patients_already_are(ti3, history):
    patients = history("1:00,00,00 2:00,30,10")
    patients[4:] = [patient.replace(status="pending") for patient in patients[4:]]
    bar = headroom_bars(Snapshot(ti3(), patients)).bars[0]
    assert bar.pending == pytest.approx(100 * (0.17 + 0.03) / 0.42)
    # Under 75 points, and up to 105. Grades 0 and 4 would be 100, but one patient is past 0.
    assert {move: example.grades for move, example in bar.examples.items()} == {
        "escalate": (2, 3),
        "stay": (3, 3),
    }
