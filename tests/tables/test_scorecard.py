"""The scorecard, against hand calculations from the paper's weights, and against conduct."""

import random

import pytest

import dosefind
from dosefind.errors import InputError
from dosefind.tables import scorecard
from dosefind.tables.tried_cohort import try_as_first_cohort, try_dlts, try_grades


def with_intervals(design, *intervals):
    pairs = zip(design.toxicities, intervals, strict=True)
    return design.with_toxicities([t.replace(target=sum(i) / 2, interval=i) for t, i in pairs])


def test_points_are_each_weight_over_grade_4s(ti3):
    assert scorecard.grade_points(ti3()) == {
        "Neuropathy": ["0", "7.1", "26.2", "40.5", "100"],  # 3, 11, 17 and 42, over 42
        "Low platelets": ["0", "21.4", "21.4", "50", "100"],
    }
    assert scorecard.overall_formula(ti3()) == "0.730 × neuropathy + 0.270 × low platelets"


def test_burdens_share_limits_only_where_they_share_an_interval(ti3):
    (shared,) = scorecard.limits(ti3())
    assert (shared.escalate_below[:2], shared.de_escalate_above[-1]) == (["75", "150"], "1050")
    own = scorecard.limits(with_intervals(ti3(), (0.25, 0.35), (0.15, 0.25)))
    assert [(one.burdens, one.escalate_below[0], one.de_escalate_above[0]) for one in own] == [
        (("Neuropathy",), "75", "105"),
        (("Low platelets",), "45", "75"),
        (("overall",), "66.9", "96.9"),  # 0.73 × 75 + 0.27 × 45
    ]


def test_a_total_that_rounding_puts_below_a_limit_is_too_close_to_call(ti3):
    # 7 × 21.4 + 50 + 100 is 299.8, below the limit for 12. In sevenths it is 300, which stays.
    platelets = [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 3, 4]
    assert try_grades(ti3(), [(0, grade) for grade in platelets]).step == "S"
    assert "within 0.1 per patient of a limit" in scorecard.too_close_to_call(ti3())


def test_exact_points_need_no_caution(ti3):
    in_quarters = ti3().toxicities[0].replace(weights=(0, 1, 2, 3, 4))
    assert scorecard.too_close_to_call(ti3().with_toxicities([in_quarters])) is None


def test_the_margin_covers_every_sum_by_hand(ti3):
    draw = random.Random(1)
    for _ in range(100):
        types = [
            ti3()
            .toxicities[0]
            .replace(
                name=f"type{number}",
                weights=(0, *sorted(draw.uniform(0.1, 9) for _ in range(4))),
                interval=(draw.uniform(0.2, 0.29), 0.35),
            )
            for number in range(draw.randint(2, 6))
        ]
        design = ti3(cohort_size=1).with_toxicities(types)
        shares = [float(term.split()[0]) for term in scorecard.overall_formula(design).split("+")]
        printed = list(scorecard.grade_points(design).values())
        limit = float(scorecard.limits(design)[-1].escalate_below[0])
        margin, whole = scorecard.rounding_margin(design), sum(sum(t.weights) for t in types)
        for _ in range(50):
            by_hand, exact = -limit, 0
            for one, share, points in zip(types, shares, printed, strict=True):
                grade = draw.randrange(5)
                by_hand += share * float(points[grade])
                past_the_limit = one.weights[grade] / one.weights[4] - one.interval[0]
                exact += 100 * past_the_limit * sum(one.weights) / whole
            assert abs(by_hand - exact) <= margin


def test_the_columns_are_full_cohorts(ti3):
    assert list(scorecard.columns(ti3(sample_size=14, cohort_size=4))) == [4, 8, 12]
    assert list(scorecard.columns(ti3(sample_size=2))) == [2]
    assert scorecard.columns(ti3(sample_size=300))[-1] == 60


def test_the_guards_rows_are_i3plus3s(ti3):
    # Liu, Wang and Ji (2020): D at 2 of 3 and 3 of 6; DU at 3 of 3 and 4 of 6.
    holds, excludes = scorecard.guard_rows(ti3(dlt_guard=True))
    assert (holds[:2], excludes[:2]) == (["2", "3"], ["3", "4"])
    assert scorecard.guard_rows(ti3()) is None


def test_all_outcomes_of_one_cohort(ti3):
    plain = scorecard.outcomes_by_step(ti3(), 0, 3)
    assert sum(map(len, plain.values())) == 35
    assert [one.grades for one in plain["S"]] == [
        (2, 2, 2),  # 78.6 points
        (0, 3, 3),
        (1, 3, 3),
        (2, 2, 3),
        (0, 0, 4),  # 100
    ]
    # Exclusion is no threshold on points: 200 points only de-escalate, and 166.7 exclude.
    assert (0, 4, 4) in dict(plain["D"])
    assert (2, 3, 4) in dict(plain["DU"])
    guarded = scorecard.outcomes_by_step(ti3(dlt_guard=True), 0, 3)
    assert [one.grades for one in guarded["DU"] if one.by_guard] == [(3, 3, 3)]


def test_a_cohort_is_explained_in_points(ti3):
    tried = try_grades(ti3(), [(2, 1), (3, 0), (3, 3)])
    assert tried.reason == (
        "Neuropathy: 107.1 points are above 105. Without the mildest patient they are 81, still "
        "not below 75."
    )
    assert [(b.step, b.decides) for b in tried.totals] == [("D", True), ("E", False), ("S", False)]
    assert [total.shown for total in tried.totals] == ["107.1", "71.4", "97.5"]
    assert try_grades(ti3(), [(3, 0)]).reason.endswith("they are 0, which is below 25.")


def test_a_decision_uses_exact_values_and_says_so(ti3):
    # 45/42 is 107.143 points, and the limit is 107.13. Both show as 107.1.
    tried = try_grades(ti3(interval=(0.25, 0.3571)), [(2, 0), (3, 0), (3, 0)])
    assert tried.step == "D"
    assert "107.14 points are above 107.13" in tried.reason


def test_the_guard_is_named_only_when_it_acts(ti3):
    wide = with_intervals(ti3(dlt_guard=True), (0.45, 0.55), (0.45, 0.55))
    held = try_grades(wide, [(3, 0), (3, 0), (0, 0)])
    assert (held.step, held.by_guard) == ("S", True)
    assert "2 DLTs in 3 patients are too many to escalate" in held.reason
    excluded = try_grades(wide, [(3, 0)] * 3)
    assert (excluded.step, excluded.by_guard) == ("DU", True)
    assert try_grades(wide.replace(dlt_guard=False), [(3, 0)] * 3).step == "E"
    assert not try_grades(wide, [(4, 0)] * 3).by_guard


def test_one_type_that_excludes_as_the_overall_burden_is_not_the_guard(ti3):
    alone = ti3(exclusion_scope="overall").with_toxicities(ti3().toxicities[:1])
    tried = try_grades(alone, [(4,)] * 3)
    assert [(b.burden, b.step) for b in tried.totals] == [("Neuropathy", "DU")]


@pytest.mark.parametrize("settings", [{}, {"dlt_guard": True, "exclusion_scope": "overall"}])
def test_a_tried_cohort_gets_what_a_trial_would(ti3, settings):
    design, draw = with_intervals(ti3(**settings), (0.3, 0.45), (0.2, 0.3)), random.Random(1)
    seen = set()
    for _ in range(60):
        grades = [(draw.randrange(5), draw.choice([0, 0, 1, 3, 4])) for _ in range(3)]
        real = try_as_first_cohort(design, grades)
        step = "DU" if real.excluded_doses else real.decision.value[0].upper()
        assert try_grades(design, grades).step == step, grades
        seen.add(step)
    assert seen == {"E", "S", "D", "DU"}


@pytest.mark.parametrize("key", ["i3+3", "boin", "3+3"])
def test_a_tried_count_is_its_cell_of_the_grid(i3, key):
    design = i3(design=key, sample_size=6, level_names=["-1", "1", "2", "3", "4"])
    for cell in dosefind.table(design).itertuples():
        assert try_dlts(design, cell.patients, cell.dlts).step == cell.decision
    with pytest.raises(InputError, match="4 is more than the 3 patients"):
        try_dlts(design, 3, 4)


def test_a_count_that_ends_the_trial(i3):
    assert try_dlts(i3(design="3+3", variant="L"), 6, 1).ends_trial
    assert not try_dlts(i3(design="3+3"), 6, 1).ends_trial


def test_backfill_leaves_a_doses_own_step_alone(ti3, i3):
    filling = ti3(backfill=True, window=28, window_unit="days")
    assert scorecard.outcomes_by_step(filling, 0, 3) == scorecard.outcomes_by_step(ti3(), 0, 3)
    assert try_grades(filling, [(2, 1), (3, 0), (3, 3)]).step == "D"
    boin = i3(design="boin", backfill=True, window=28, window_unit="days")
    assert [try_dlts(boin, 3, dlts).step for dlts in (0, 2, 3)] == ["E", "D", "DU"]
