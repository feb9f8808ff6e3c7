"""The committee's decisions, and what they bind."""

import pytest

from dosefind.errors import InputError
from dosefind.record import decisions
from dosefind.record.audit import audit_trail
from tests.record.steps import departures, imported, renamed


def test_a_decision_that_differs_needs_a_reason_and_an_excluded_dose_a_confirmation(
    stored, i3, history
):
    trial = stored(i3())
    trial.add(history("1NNN 2TTT"))
    with pytest.raises(InputError, match="differs from the recommendation"):
        trial.decide(action="treat", dose=2)
    with pytest.raises(InputError, match="dose 2 is excluded"):
        trial.decide(action="treat", dose=2, reason="Unrelated")
    trial.decide(action="treat", dose=2, reason="Unrelated", confirms_excluded=True)
    trial.decide(action="treat", dose=1)
    override, agreed = (past.event.payload for past in decisions.past_decisions(trial.record))
    assert (override["differs"], agreed["differs"]) == (True, False)
    frozen = override["frozen"]
    assert (
        frozen["recommendation"]["next_dose"],
        "patients" in frozen,  # the entries before it are what it rests on
        frozen["design"]["design"],
    ) == (1, False, "i3+3")
    assert frozen["version"]


def test_a_recorded_exclusion_is_lifted_only_by_a_recorded_decision(stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNN 2TTT"))
    with pytest.raises(InputError, match="no dose to reopen"):
        trial.do(decisions.reopening, "Why not")
    trial.decide(action="treat", dose=1)
    for position in (3, 4):
        trial.correct(position, dlt=False)
    assert trial.record.recommendation.excluded_doses == (2, 3, 4, 5)
    trial.do(decisions.reopening, "Two DLTs were typing errors")
    assert (trial.record.recommendation.next_dose, trial.record.recommendation.excluded_doses) == (
        2,
        (),
    )


def test_a_correction_shows_which_recommendations_would_have_changed(stored, i3, history):
    trial, patients = stored(i3()), history("1NNN 2NNP")
    trial.add(patients[:3])
    trial.decide(action="treat", dose=2)
    trial.add(patients[3:])
    trial.decide(action="wait")
    trial.correct(5, "", status="evaluable", dlt=False)  # news, which needs no reason
    assert [past.would_now_be for past in decisions.past_decisions(trial.record)] == [None, None]
    trial.correct(0, dlt=True)
    assert [past.would_now_be for past in decisions.past_decisions(trial.record)] == [
        "stay at dose 1",
        None,
    ]


def test_a_suspension_is_lifted_and_a_trial_closed_by_a_decision(stored, ti3, history):
    trial, patients = stored(ti3()), history("1:00,00,50 1:00")
    trial.add(patients[:3])
    with pytest.raises(InputError, match="must first be resumed"):
        trial.decide(action="treat", dose=1, reason="Go on")
    trial.correct(2, reviewed=True, status="pending")
    assert trial.record.recommendation.decision == "suspend"  # a correction cannot record a review
    trial.correct(2, status="evaluable")
    trial.decide(action="resume", reason="Reviewed: disease progression")
    assert trial.record.recommendation.next_dose == 1
    trial.correct(2, events=history("1:55")[0].events)
    assert trial.record.recommendation.decision == "suspend"  # the review saw other grades
    trial.decide(action="suspend")
    trial.correct(2, events=history("1:00")[0].events)
    assert trial.record.recommendation.decision == "suspend"
    trial.decide(action="close", reason="The sponsor ended it")
    assert trial.record.recommendation.reason == "The committee has closed the trial, with no MTD."
    with pytest.raises(InputError, match="closed"):
        trial.add(patients[3:])


@pytest.mark.parametrize(
    ("action", "dose", "lift"), [("cap", 2, "lift-cap"), ("exclude", 3, "lift-exclusion")]
)
def test_the_committees_limits_bind_until_it_lifts_them(stored, i3, history, action, dose, lift):
    trial = stored(i3())
    trial.add(history("1NNN 2NNN 3NNN"))
    with pytest.raises(InputError, match="Reason"):
        trial.decide(action=action, dose=dose)
    trial.decide(action=action, dose=dose, reason="Drug levels")
    assert (trial.record.recommendation.next_dose, trial.record.recommendation.mtd) == (2, 2)
    with pytest.raises(InputError, match="lifts the"):
        trial.decide(action="treat", dose=3, reason="Why not", confirms_excluded=True)
    trial.add(renamed(history("2NNN 2NNN"), "B"))
    assert (trial.record.recommendation.next_dose, departures(trial)) == (2, [])
    trial.decide(action=lift, reason="The assay was wrong")
    assert (trial.record.recommendation.next_dose, departures(trial)) == (3, [])


def test_closing_with_a_phase_2_dose_and_reopening(stored, i3, history):
    trial = stored(i3(sample_size=6))
    trial.add(history("1NNN 2NNT"))
    with pytest.raises(InputError, match="above the MTD"):
        trial.decide(action="close", dose=2, phase_2_dose=3)
    with pytest.raises(InputError, match="in the future"):
        trial.decide(action="close", dose=2, meeting_date="2199-01-01")
    trial.decide(action="close", dose=2, phase_2_dose=1, meeting_date="2026-01-05")
    assert trial.record.recommendation.reason.endswith(
        "with dose 2 as the MTD and dose 1 as the recommended phase II dose."
    )
    assert "Meeting of 2026-01-05" in audit_trail(trial.record).What.tolist()
    for change in (
        lambda: trial.correct(0, dlt=True),
        lambda: trial.void(0),
        lambda: trial.do(imported, "patient,dose,dlt\n1,1,yes", "Monitor"),
        lambda: trial.amend(sample_size=9),
    ):
        with pytest.raises(InputError, match="closed"):
            change()
    trial.decide(action="resume", reason="A late query")
    trial.correct(0, dlt=True)


def test_an_ordered_dose_is_no_departure_and_is_reached(stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNN"))
    trial.decide(action="treat", dose=4, reason="Exposure was negligible")
    trial.add(renamed(history("4N"), "B"))
    result = trial.record.recommendation
    assert (result.next_dose, result.open_cohort, departures(trial), trial.record.flags) == (
        4,
        True,
        [],
        [],
    )
    trial.add(renamed(history("4NN 4NNN"), "C"))  # the order was for one cohort
    assert departures(trial) == [
        "Patients C3, C4 and C5 received dose 4 where the design pointed to dose 5."
    ]


def test_a_required_review_is_no_override_and_can_set_a_death_aside(stored, ti3, history):
    trial = stored(ti3())
    trial.add(history("1:00,00,50"))
    trial.decide(action="resume")
    assert not trial.record.events[-1].payload["differs"]
    trial.correct(2, status="not evaluable", status_reason="Progression")
    assert trial.record.recommendation.decision == "suspend"  # data entry cannot set it aside
    trial.correct(2, status="evaluable")
    trial.decide(action="resume", set_aside=["3"], reason="Progression")
    result = trial.record.recommendation
    assert (result.doses[0].dlts, result.deaths, result.next_cohort_size) == (0, ("3",), 1)


def test_recording_twice_makes_one_decision(stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNN"))
    trial.decide(action="treat", dose=2, members="All", meeting_date="2026-01-05")
    for again in ({"members": "All", "meeting_date": "2026-01-05"}, {}):
        with pytest.raises(InputError, match="already recorded"):
            trial.decide(action="treat", dose=2, **again)
    trial.decide(action="treat", dose=2, meeting_date="2026-01-12")  # another meeting


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"action": "treat"}, "Dose: choose one of the trial's doses"),
        ({"action": "cap", "dose": 0}, "Dose: choose one of the trial's doses"),
        ({"action": "close", "dose": 1, "phase_2_dose": 6}, "Dose: choose one of the trial's"),
        ({"action": "exclude", "dose": 5}, "has already excluded dose 5"),
        ({"action": "treat", "dose": 2, "set_aside": ["1"]}, "1 is not part of this safety review"),
    ],
)
def test_a_decision_that_cannot_be_meant_is_not_recorded(stored, i3, history, choice, message):
    trial = stored(i3())
    trial.add(history("1NNN"))
    trial.decide(action="exclude", dose=4, reason="New animal data")
    with pytest.raises(InputError, match=message):
        trial.decide(**choice, reason="Agreed")


def test_the_audit_trail_names_whom_a_safety_review_set_aside(stored, ti3, history):
    trial = stored(ti3())
    trial.add(history("1:00,00,50"))
    trial.decide(action="resume", set_aside=["3"], reason="A road accident")
    assert trial.record.patients[2].status == "not evaluable"
    assert "which makes 3 not evaluable" in audit_trail(trial.record).to_csv()
