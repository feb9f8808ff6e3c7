"""Backfill in a real trial: the next escalation dose, and where the next patient can go."""

import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import dosefind
from dosefind.conduct.look_ahead import what_if
from dosefind.conduct.recommend import recommend
from dosefind.conduct.snapshot import Snapshot
from dosefind.errors import InputError
from dosefind.patients.patient import Patient
from dosefind.record.entries import ReasonNeeded

DAY_0 = date(2025, 3, 1)


@pytest.fixture
def bf(i3):
    base = {"design": "boin", "target": 0.25, "backfill": True}
    return lambda **settings: i3(**base | settings)


def responding(patients, *codes):
    return [p.replace(response=True) if p.id in (codes or ["1"]) else p for p in patients]


def from_counts(counts):
    """A cohort of 3 at each dose, then the rest as backfill; the DLTs come last at each dose."""
    cohorts, backfill = [], []
    for dose, (dlts, patients) in enumerate(counts, 1):
        for at in range(patients):
            is_backfill = at >= 3 and dose < len(counts)
            fields = {"dose": dose, "dlt": at >= patients - dlts, "backfill": is_backfill}
            (backfill if is_backfill else cohorts).append(Patient(id=f"{dose}-{at}", **fields))
    return responding(cohorts + backfill, "1-0")


def open_doses(result):
    return [dose.dose for dose in result.backfill_doses if dose.is_open]


@pytest.mark.parametrize(
    ("counts", "next_dose", "opened", "warning"),
    [
        ([(0, 3), (2, 9), (0, 3)], 4, [1, 2], None),
        ([(0, 3), (2, 7), (0, 3)], 3, [1, 2], None),
        ([(0, 3), (3, 9), (0, 3)], 3, [1, 2], "is above dose 2"),
        ([(0, 3), (4, 9), (0, 3)], 1, [1], None),
        ([(0, 3), (3, 9), (0, 6), (2, 3)], 4, [1, 2, 3], "dose 4 alone say to de-escalate"),
        ([(0, 3), (4, 9), (0, 6), (2, 3)], 3, [1, 2, 3], "is above dose 2"),
        ([(0, 3), (5, 9), (0, 3)], 1, [1], None),
        ([(4, 9), (2, 9), (0, 3)], 4, [], "Dose 4 is above dose 1"),
    ],
)
def test_cases_worked_by_hand(bf, counts, next_dose, opened, warning):
    result = recommend(bf(), from_counts(counts))
    assert (result.next_dose, open_doses(result)) == (next_dose, opened)
    assert (result.next_patient.dose, result.next_patient.is_backfill) == (next_dose, False)
    about_the_dose = " ".join(w for w in result.warnings if w not in result.mtd_caveats)
    assert warning in about_the_dose if warning else "de-escalate" not in about_the_dose


def test_the_pool_can_start_at_the_lowest_conflict(bf):
    lowest = bf(pool_from="lowest")
    assert recommend(lowest, from_counts([(4, 9), (2, 9), (0, 3)])).next_dose == 3
    counts = from_counts([(2, 9), (4, 9), (0, 3)])
    assert (recommend(lowest, counts).next_dose, recommend(bf(), counts).next_dose) == (3, 1)


def plain_rule(counts, step):
    """The next dose and the doses that are not too toxic for backfill, written again."""

    def pool(first, last):
        return step(*map(sum, zip(*counts[first : last + 1], strict=True)))

    current = len(counts) - 1
    own, dose = pool(current, current), None
    conflicts = [d for d in range(current) if pool(d, d) == -1 or (pool(d, d), own) == (0, 1)]
    if not conflicts:
        dose = current + own
    elif pool(conflicts[-1], current) >= 0:
        dose = current + pool(conflicts[-1], current)
    else:
        safe = [k for k in range(conflicts[-1], current) if pool(conflicts[-1], k) >= 0]
        dose = max(safe, default=conflicts[-1] - 1)
    toxic = [d for d in range(current) if pool(d, d) == pool(d, d + 1) == -1]
    return max(dose, 0) + 1, list(range(1, min([*toxic, current]) + 1))


@pytest.mark.parametrize("key", ["boin", "i3+3"])
def test_against_a_plain_implementation(bf, key):
    def step(dlts, patients):
        if key == "boin":
            return 1 if dlts / patients <= 0.1968 else -1 if dlts / patients >= 0.29839 else 0
        return 1 if 5 * dlts < patients else -(10 * dlts > 3 * patients <= 15 * (dlts - 1))

    design, rng = bf(design=key, exclusion_cutoff=None), random.Random(key)
    for _ in range(60):
        sizes = [rng.randint(6, 11) for _ in range(rng.randint(1, 3))]
        counts = [(rng.randint(0, min(n - 3, 5)), n) for n in sizes] + [(rng.randint(0, 2), 3)]
        result = recommend(design, from_counts(counts))
        assert (result.next_dose, open_doses(result)) == plain_rule(counts, step), counts


def test_while_escalation_waits_the_next_patient_is_backfill(bf, history):
    patients = history("1NNN 2NNN 3PPP b2P")
    nobody = recommend(bf(), patients)
    assert (nobody.decision, nobody.next_patient.dose) == ("wait", None)
    assert nobody.backfill_doses[1].reason == "No response has been seen at it or at a lower dose."

    patients = responding(patients)
    result = recommend(bf(), patients)
    assert (result.next_patient.dose, result.next_patient.is_backfill) == (2, True)
    assert [dose.places for dose in result.backfill_doses] == [9, 8]
    for setting in ({"backfill_to": "lowest"}, {"backfill_needs": "response-at"}):
        assert recommend(bf(**setting), patients).next_patient.dose == 1
    full = recommend(bf(backfill_cap=4), patients)
    assert full.backfill_doses[1].reason == "It has 4 patients, and the cap is 4."
    assert open_doses(recommend(bf(backfill_needs="nothing"), history("1NNN 2PPP"))) == [1]


def test_an_open_cohort_comes_first_and_is_filled_while_it_is_followed(bf, history):
    result = recommend(bf(), responding(history("1NNN 2P")))
    assert (result.decision, result.next_dose, result.next_cohort_size) == ("stay", 2, 2)
    assert "at dose 2, which has 2 free places" in result.next_patient.in_words
    # One DLT in 3 de-escalates at this target, so the cohort takes nobody more.
    result = recommend(bf(), responding(history("1NNN 2TP")))
    assert (result.decision, result.next_patient.dose) == ("wait", 1)
    assert recommend(bf(stay_on_one_of_three=True), history("1NNN 2TP")).next_dose == 2


def test_backfill_delays_no_decision_and_is_outside_the_sample_size(bf, history):
    patients = responding(history("1NNN 2NNN b1PPPP"))
    assert recommend(bf(sample_size=9), patients).next_dose == 3
    assert recommend(bf(backfill=False), patients).decision == "wait"
    complete = recommend(bf(sample_size=6), patients)
    assert (complete.decision, open_doses(complete)) == ("wait", [])
    assert not [warning for warning in complete.warnings if "sample size" in warning]


def test_stop_at_counts_the_pending(bf, history):
    patients = history("1NNN 2NNN b1PPP 1NNT")
    assert recommend(bf(doses=2, target=0.18, stop_at=9), patients).decision == "wait"
    assert recommend(bf(doses=2, target=0.18, stop_at=10), patients).next_dose == 1


def test_counts_that_meet_exclusion_are_final_only_at_a_decision(bf, history):
    # 5 DLTs in 9 give a 98% chance of a rate over 25%, and 5 in 12 give 92%.
    waiting = recommend(bf(), responding(history("1NNN 2NNN 3NNP b2TTTTTNPPP")))
    assert (waiting.excluded_doses, open_doses(waiting)) == ((), [1])
    assert "meet the rule for exclusion" in waiting.backfill_doses[1].reason
    assert recommend(bf(), history("1NNN 2NNN 3NNN b2TTTTTNPPP")).excluded_doses == (2, 3, 4, 5)
    assert recommend(bf(), history("1NNN 2NNN 3NNN b2TTTTTNNNN")).excluded_doses == ()


def test_a_stored_trial_holds_what_a_decision_excluded(bf, history, stored):
    trial, patients = stored(bf()), history("1NNN 2NNN 3NNN b2TTTTTNPPP 1NNN")
    trial.add(patients[:-3])
    trial.add(patients[-3:])
    for position in (15, 16, 17):
        trial.correct(position, status="evaluable", dlt=False)
    assert trial.record.recommendation.next_dose == 1


def test_with_dates_each_decision_is_judged_on_what_was_known_that_day(bf, history):
    design = bf(window=28, window_unit="days", backfill_needs="nothing")
    days = [0, 1, 2, 30, 31, 32, 50, 51, 52, 61, 62, 63]
    patients = [
        patient.replace(start_date=DAY_0 + timedelta(day))
        for patient, day in zip(history("1NNN 2NNN b1TTN 3NNN"), days, strict=True)
    ]

    def departures(dlt_day):
        dated = [p.replace(dlt_date=DAY_0 + timedelta(dlt_day)) if p.dlt else p for p in patients]
        result = recommend(design, dated, as_of=DAY_0 + timedelta(100))
        return [warning for warning in result.warnings if warning.startswith("Patients")]

    assert departures(70) == []
    assert departures(55) == [
        "Patients 10, 11 and 12 received dose 3 where the design pointed to dose 2."
    ]


def test_a_response_counts_from_the_day_on_which_it_was_seen(bf):
    table = pd.DataFrame(
        {
            "patient": list("ABCDEF"),
            "dose": [1, 1, 1, 2, 2, 2],
            "dlt": ["no"] * 3 + [""] * 3,
            "status": ["evaluable"] * 3 + ["pending"] * 3,
            "Date of response": ["2025-03-10", *[""] * 5],
        }
    )
    before, after = (dosefind.decide(bf(), table, as_of=f"2025-03-{day}") for day in ("09", "10"))
    assert (open_doses(before), open_doses(after)) == ([], [1])

    coded = table.assign(response=["PR", "SD", "PD", "", "", ""])
    with pytest.raises(InputError, match="Row 2, response"):
        dosefind.decide(bf(), coded)
    assert dosefind.decide(bf(backfill=False), coded).decision == "wait"


def test_a_stray_patient_opens_no_dose_above_those_reached(bf, history):
    result = recommend(bf(target=0.3), responding(history("1NNN 2NNT b1N 4P")))
    assert result.next_dose is None and open_doses(result) == [1, 2]
    assert recommend(bf(target=0.3), history("1NNN 2NNT b1N 3N")).next_dose == 2
    assert recommend(bf(target=0.3), history("1NNN 2NTT b1N 3N")).next_dose == 1


def test_a_review_or_the_committee_closes_backfill(bf, history, stored):
    assert open_doses(recommend(bf(), responding(history("1NNN 2NNN 3PPP b1Y")))) == []
    trial = stored(bf())
    trial.add(responding(history("1NNN 2NNN 3PPP")))
    trial.decide(action="suspend", reason="Made up")
    result = trial.record.recommendation
    assert (open_doses(result), result.next_patient.dose) == ([], None)


def test_backfill_at_a_closed_dose_needs_a_reason(bf, history, stored):
    trial, patients = stored(bf(backfill_cap=4)), history("1NNN 2PPP b1PP")
    trial.add(patients[:6])
    with pytest.raises(ReasonNeeded, match=r"closed dose \(no response has been seen at it"):
        trial.add(patients[6:7])
    trial.correct(0, reason="", response=True)  # news, which needs no reason
    with pytest.raises(ReasonNeeded, match="it has only 1 free place"):
        trial.add(patients[6:])
    trial.add(patients[6:], "Both had consented")
    assert (
        "Patient 8 received dose 1 as backfill, although it already had 4 patients."
        in trial.record.recommendation.warnings
    )


def test_each_burden_is_pooled_on_its_own(ti3, history):
    design = ti3(backfill=True, backfill_needs="nothing")
    # Neuropathy at dose 1 is 5/9 (D), and pooled with dose 2 is 5/15 (S). Low platelets at dose 2
    # is 1/3 (S). Pooling both from dose 2, the highest in conflict, would escalate.
    patients = history("1:00,00,00 2:00,00,00 3:00,00,00 b1:40,40,40,40,40,00 b2:04,04,00")
    result = recommend(design.replace(exclusion_cutoff=None), patients)
    assert result.next_dose == 3
    assert "dose 1 (neuropathy burden 0.56 in 9 patients: de-escalate)" in result.reason


def test_the_grades_of_a_pending_backfill_patient_count(ti3, history):
    design = ti3(backfill=True, backfill_needs="nothing")
    patients = history("1:20,20,20 2:20,20,10 b1:30,30,30")
    pending = [p.replace(status="pending") if p.backfill else p for p in patients]
    unseen = [p.replace(events=()) if p.backfill else p for p in pending]
    assert (recommend(design, unseen).next_dose, recommend(design, pending).next_dose) == (3, 2)


def test_dlts_at_a_lower_dose_hold_a_guarded_trial(ti3, history):
    # Grade 4 platelets are DLTs. With so high a target, no burden objects to them.
    toxicities = [t.replace(target=0.8, interval=None) for t in ti3().toxicities]
    design = ti3(toxicities=toxicities, backfill=True, backfill_needs="nothing", dlt_guard=True)
    patients = history("1:00,00,00 2:00,00,00 b1:04,04,04,04")
    result = recommend(design, patients)
    assert (result.next_dose, open_doses(result)) == (2, [])
    assert "4 DLTs in 10 patients" in result.reason
    assert recommend(design.replace(dlt_guard=False), patients).next_dose == 3


def test_settings_that_do_not_fit_are_refused(bf):
    with pytest.raises(InputError, match="backfill: it has no rule for a start with single"):
        bf(titration=True)
    with pytest.raises(InputError, match=r"backfill_cap: .* 1,230 patients"):
        bf(backfill_cap=300)


@pytest.mark.parametrize("settings", [{"backfill": True}, {"design": "tite-gboin"}])
@pytest.mark.parametrize(
    "text", ["1:00,00,00 2:20,00,10 b1:20,20 2:00,00,00", "1:00,00,00 2:10,00"]
)
def test_a_sample_of_outcomes_is_grouped_as_one_by_one(ti3, history, monkeypatch, settings, text):
    *known, before_last, last = history(text)
    pending = [p.replace(status="pending", followup=9) for p in (before_last, last)]
    snapshot = Snapshot(ti3(window=28, **settings), [*known, *pending])
    monkeypatch.setattr(what_if, "_MOST_ONE_BY_ONE", 24)

    def moves():
        return [(one.snapshot.in_short, one.example) for one in what_if.possibilities(snapshot)[0]]

    grouped = moves()
    monkeypatch.setattr(what_if, "kinds_once_resolved", lambda replay, drawn: np.arange(24))
    assert sorted(grouped) == sorted(moves()) and len(grouped) > 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("key", "settings"),
    [
        *((key, {"backfill": True}) for key in ("boin", "i3+3", "ti3+3")),
        *((key, {}) for key in ("ti3+3", "up-and-down", "tite-crm")),
        ("crm", {"titration": True}),
    ],
)
@pytest.mark.parametrize("entered", ["b3:40", "b3:00,00,00", "b3P", "3X b2:40", "3V b3:00"])
def test_backfill_with_no_escalation_patient_gets_no_dose(
    any_design, history, key, settings, entered
):
    """Such as a first cohort that was ticked as backfill: there is no current dose to step from."""
    result = recommend(any_design(key, start_dose=3, **settings), history(entered))
    assert (result.decision, result.next_dose, result.mtd) == ("wait", None, None)
    assert "every patient who counts is marked as backfill" in result.reason


def test_backfill_alone_can_stop_a_trial_and_its_correction_brings_the_dose_back(
    bf, history, stored
):
    assert recommend(bf(), history("b1TTT")).decision == "stop"
    trial = stored(bf(start_dose=3))
    trial.add(history("b3TTN"), "Ticked by mistake")
    assert trial.record.recommendation.next_dose is None
    for position in range(3):
        trial.correct(position, backfill=False)
    result = trial.record.recommendation
    assert (result.decision, result.next_dose) == ("de-escalate", 2)
