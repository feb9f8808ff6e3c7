"""The headline, counts and lines of a trial's first screen. Every patient is made up."""

from datetime import timedelta

import pytest

from dosefind.patients.follow_up import today
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.record.audit import audit_trail, matching
from dosefind.record.entries import ReasonNeeded
from dosefind.reports.overview import cohort_lines, readings
from dosefind.reports.status import counts_of, expected_dose, status_of


@pytest.fixture
def trial_of(stored, history):
    def build(design, patients):
        trial = stored(design)
        if patients:
            trial.add(history(patients), "As it happened")
        return trial

    return build


@pytest.mark.parametrize(
    ("patients", "move", "headline", "action"),
    [
        ("", "stay", "Start at dose 1", "Enter patients"),
        ("1NN", "stay", "Stay at dose 1", "Enter patients"),
        ("1NNN", "escalate", "Escalate to dose 2", "Record decision"),
        ("1NNN 2NTT", "de-escalate", "De-escalate to dose 1", "Record decision"),
        ("1NNP", "wait", "Wait at dose 1", "Enter outcomes"),
        ("1NNY", "wait", "Wait at dose 1", "Record safety review"),
        ("1TTT", "stop", "Stop with no MTD", "Close and report"),
        ("1NNN 2NNT 2NNT", "stop", "Stop: the MTD is dose 2", "Close and report"),
    ],
)
def test_each_state_has_its_headline_and_action(trial_of, i3, patients, move, headline, action):
    status = status_of(trial_of(i3(sample_size=9), patients).record)
    assert (status.move, status.headline, status.action) == (move, headline, action)
    assert not status.detail.startswith(headline)


def test_a_colon_in_a_doses_label_does_not_cut_the_headline(trial_of, i3):
    status = status_of(trial_of(i3(doses=["DL1: 1 mg", "DL2: 2 mg"]), "1NNN").record)
    assert (status.headline, status.detail[:12]) == ("Escalate to DL2: 2 mg", "The DLT rate")


def test_the_headline_is_the_committees_while_it_overrides(trial_of, i3):
    trial = trial_of(i3(), "1NNN")
    trial.decide(action="treat", dose=1, reason="Drug levels")
    status = status_of(trial.record)
    assert (status.move, status.action) == ("stay", "Enter patients")
    assert status.headline == "The committee has decided: Treat at dose 1"
    assert "Escalate to dose 2" in status.detail


def test_a_decision_that_a_correction_has_overtaken_is_the_first_warning(trial_of, i3):
    trial = trial_of(i3(), "1NNN")
    trial.decide(action="treat", dose=2)
    assert status_of(trial.record).decided == "The committee has decided: Treat at dose 2."
    trial.correct(0, dlt=True)
    status = status_of(trial.record)
    assert (status.headline, status.action) == ("Stay at dose 1", "Record decision")
    assert status.warnings[0].endswith("The trial has changed since then.")


def pending(code, dose, **more):
    return Patient(id=code, dose=dose, status="pending", **more)


LATER = {
    "a cap above it": (True, lambda trial: trial.decide(action="cap", dose=4, reason="Levels")),
    "an exclusion": (True, lambda trial: trial.decide(action="exclude", dose=5, reason="Liver")),
    "a site": (True, lambda trial: trial.correct(0, site="02")),
    "backfill": (
        True,
        lambda trial: trial.add([Patient(id="B", dose=1, dlt=False, backfill=True)]),
    ),
    "an amendment": (False, lambda trial: trial.amend(sample_size=24)),
    "two DLTs": (False, lambda trial: [trial.correct(at, dlt=True) for at in (3, 4)]),
    "a suspension": (
        False,
        lambda trial: [trial.decide(action=act, reason="Supply") for act in ("suspend", "resume")],
    ),
}


@pytest.mark.parametrize("later", LATER)
@pytest.mark.parametrize("order", [{"action": "treat", "dose": 2}, {"action": "wait"}])
def test_an_override_holds_or_calls_for_a_new_decision_and_never_vanishes(
    trial_of, i3, order, later
):
    trial, (holds, change) = trial_of(i3(), "1NNN 2NNN"), LATER[later]
    trial.decide(**order, reason="Caution")
    change(trial)
    headline = "The committee has decided: " if holds else "The committee must decide again"
    assert status_of(trial.record).headline.startswith(headline)
    assert expected_dose(trial.record) == (order.get("dose") if holds else None)


def test_an_ordered_cohort_keeps_its_dose_while_it_fills(trial_of, i3):
    trial = trial_of(i3(), "1NNN 2NNN")
    trial.decide(action="treat", dose=2, reason="Caution")
    for code in "ABC":
        assert (expected_dose(trial.record), status_of(trial.record).warnings[:-1]) == (2, [])
        trial.add([pending(code, 2)])
    assert (expected_dose(trial.record), status_of(trial.record).decided) == (None, None)


def test_an_order_does_not_waive_an_exclusion_that_came_after_it(trial_of, i3):
    trial = trial_of(i3(), "1NNN 2NNN")
    trial.decide(action="treat", dose=3)
    for position in (3, 4, 5):
        trial.correct(position, dlt=True)
    with pytest.raises(ReasonNeeded, match="barred dose"):
        trial.add([pending("A", 3)])
    trial.add([pending("A", 3)], "Dosed before the news came")
    assert [flag.reason for flag in trial.record.flags] == ["Dosed before the news came"]


def test_a_wait_says_when_the_last_window_ends(stored, i3, history):
    trial = stored(i3(window=4, window_unit="weeks"))
    starts = [today() - timedelta(days) for days in (20, 10, 5)]
    trial.add([p.replace(start_date=day) for p, day in zip(history("1PPP"), starts, strict=True)])
    end = today() + timedelta(23)
    assert status_of(trial.record).detail.endswith(f"last window ends on {end.day} {end:%b %Y}.")


def test_counts_keep_a_dlt_that_is_not_evaluable(trial_of, i3):
    assert counts_of(trial_of(i3(), "1NTX 1YP").record) == (5, 2, 1, 2, 0)


def test_cohorts_are_followed_by_the_move_that_was_made(trial_of, i3):
    groups = cohort_lines(trial_of(i3(), "1NNXN 2TTN b1N 1NP").record)
    assert [(g.dose, g.title, len(g.lines), g.then) for g in groups] == [
        (1, "Cohort 1", 4, "escalate"),
        (2, "Cohort 2", 3, "de-escalate"),
        (1, "Backfill", 1, None),
        (1, "Cohort 3", 2, None),
    ]


@pytest.mark.parametrize(("last", "step"), [("00", "E"), ("0?", None), ("05", None)])
def test_a_burden_has_a_step_only_while_a_dose_is_recommended(trial_of, ti3, last, step):
    neuropathy = readings(trial_of(ti3(), f"1:20,10,{last}").record)[0]
    assert (neuropathy.name, neuropathy.place, neuropathy.step) == ("Neuropathy", "Below", step)
    if step:
        assert neuropathy.value == pytest.approx((0.11 + 0.03) / 0.42 / 3)


def test_a_death_is_drawn_as_grade_5_and_a_blank_as_unknown(trial_of, ti3):
    (group,) = cohort_lines(trial_of(ti3(), "1:5?").record)
    assert (group.lines[0].grades, group.lines[0].state) == (((5, True), (None, False)), "Death")


def test_the_audit_trail_can_be_filtered(trial_of, i3):
    trial = trial_of(i3(), "1NNN")
    trial.correct(1, "Seen (late)", dlt=True)
    trail = audit_trail(trial.record)
    assert matching(trail, text="seen (").Subject.tolist() == ["2"]
    assert matching(trail, action="Patients added").Subject.tolist() == ["1", "2", "3"]
    assert matching(trail, text="2", who="nobody").empty


def test_what_awaits_a_review_is_the_first_warning_and_a_death_follows(stored, ti3, history):
    patients = [patient.replace(cohort="1") for patient in history("1:00,00,50,00")]
    rash = AdverseEvent(toxicity="Rash", grade=3)
    patients[0] = patients[0].replace(events=[*patients[0].events, rash])
    trial = stored(ti3())
    trial.add(patients, "As it happened")
    warnings = status_of(trial.record).warnings
    words = ("needs a safety review", "a cohort of 4", "has had 1 death")
    places = [next(at for at, said in enumerate(warnings) if part in said) for part in words]
    assert places == sorted(places)
    assert places[0] == 0
