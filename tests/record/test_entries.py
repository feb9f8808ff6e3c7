"""Entering, importing, correcting and voiding patients, and the audit trail of that."""

from datetime import timedelta

import pytest

from dosefind.errors import InputError
from dosefind.patients.follow_up import today
from dosefind.record import amendments, decisions, entries
from dosefind.record.audit import audit_trail
from dosefind.record.trial_record import TrialRecord
from tests.record.steps import departures, imported, renamed


def test_a_patient_who_does_not_count_is_flagged_only_with_their_cohort(stored, i3, history):
    sound, skipped = stored(i3(), "Sound"), stored(i3(), "Skipped")
    sound.add(history("1NNN 2NNN 3NXNN"))
    skipped.add(history("1NNN 3NXNN"), "As it happened")
    assert (sound.record.flagged, skipped.record.flagged) == ([], ["4", "5", "6", "7"])


@pytest.mark.parametrize(("text", "held"), [("1NNN 2TTT 1NNN", (2, 3, 4, 5)), ("1NNN 2TTT", ())])
def test_an_exclusion_that_an_upload_acted_on_is_recorded(stored, i3, text, held):
    trial = stored(i3())
    trial.do(imported, text)
    trial.correct(3, dlt=False)
    assert trial.record.recommendation.excluded_doses == held


def test_the_audit_trail_and_an_earlier_moment(stored, ti3, history):
    trial = stored(ti3())
    trial.add(history("1:00,00,00"))
    trial.correct(1, "Chart review", events=history("1:44")[0].events)
    row = audit_trail(trial.record).iloc[-1].tolist()
    assert row[2:9] == [
        "tester",
        "Patient corrected",
        "2",
        "Grades",
        "Neuropathy 0; Low platelets 0",
        "Neuropathy 4; Low platelets 4",
        "Chart review",
    ]
    assert trial.record.events[-1].at.endswith("+00:00")
    assert (
        TrialRecord(trial.record.events[:2]).recommendation.next_dose,
        trial.record.recommendation.next_dose,
    ) == (2, 1)


def test_stale_edits_are_refused_with_the_newer_value(stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNN"))
    trial.correct(0, dlt=True)
    with pytest.raises(InputError, match=r"tester changed patient 1.*DLT judgement: yes"):
        trial.do(entries.correction, 0, history("2N")[0], "Wrong dose", seen=2)
    with pytest.raises(InputError, match="recommendation is now: Stay at dose 1"):
        trial.do(decisions.decision, decisions.CommitteeDecision(action="treat", dose=2), seen=2)
    with pytest.raises(InputError, match="Patient 1 is already in the trial"):
        trial.add(history("1N"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"status": "not evaluable"}, "say why"),
        ({"start_date": "2199-01-01"}, "in the future"),
        ({"dose": 6}, "no dose 6"),
    ],
)
def test_impossible_entries_are_refused(stored, i3, history, changes, message):
    with pytest.raises(InputError, match=message):
        stored(i3()).add([history("1N")[0].replace(**changes)])


def test_an_import_changes_only_what_the_file_has_and_only_once(stored, ti3, history):
    trial, (patient,) = stored(ti3()), history("1:00")
    rash = patient.events[0].replace(toxicity="Rash", grade=2)
    trial.add([patient.replace(start_date="2026-01-05", events=(*patient.events, rash))])
    text = "patient,dose,Neuropathy,Low platelets\n1,1,2,0\n2,1,0,0"
    with pytest.raises(InputError, match="Reason"):
        trial.do(imported, text)
    trial.do(imported, text, "Monitor's visit")
    first = trial.record.patients[0]
    assert ({e.toxicity: e.grade for e in first.events}, str(first.start_date)) == (
        {"Neuropathy": 2, "Low platelets": 0, "Rash": 2},
        "2026-01-05",
    )
    with pytest.raises(InputError, match="nothing was changed"):
        trial.do(imported, text, "Again")


def test_a_void_entry_is_in_the_audit_trail_and_nowhere_else(stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNN 2NTT 5N"), "Typed wrongly")
    trial.void(6)
    record = trial.record
    assert (len(record.patients), record.recommendation.next_dose, record.flags) == (6, 1, [])
    assert departures(trial) == []
    assert audit_trail(record).iloc[-1][["Action", "Subject", "To"]].tolist() == [
        "Patient voided",
        "7",
        "void",
    ]
    with pytest.raises(InputError, match="is void"):
        trial.correct(6, status="evaluable")
    with pytest.raises(InputError, match="nothing was changed"):
        trial.do(imported, "patient,dose,dlt\n7,5,no")
    trial.add(history("1NNN 2NTT 1N")[6:])  # the code is free again
    assert trial.record.recommendation.next_cohort_size == 2


def test_grades_saved_within_the_window_stay_pending_until_confirmed(stored, ti3, history):
    trial, start = stored(ti3(window=28, window_unit="days")), today()
    trial.add([p.replace(start_date=start) for p in history("1:00,00,0?")])
    with pytest.raises(InputError, match="window has not ended"):
        trial.do(entries.confirmation, ["1"], seen=2)
    with pytest.raises(InputError, match="only once the window has ended"):
        trial.correct(0, status="evaluable")

    later = TrialRecord(trial.record.events, start + timedelta(28))
    assert "due to be confirmed as final" in later.recommendation.reason
    with pytest.raises(InputError, match="Patient 3 has no grade for low platelets"):
        entries.confirmation(later, ["1", "2", "3"], seen=2)
    trial.correct(2, events=history("1:00")[0].events)
    later = TrialRecord(trial.record.events, start + timedelta(28))
    with pytest.raises(InputError, match="changed patient 3"):
        entries.confirmation(later, ["1", "2", "3"], seen=2)
    trial.do(lambda record: entries.confirmation(later, ["1", "2", "3"], seen=3))
    assert TrialRecord(trial.record.events, start + timedelta(28)).recommendation.next_dose == 2


@pytest.mark.parametrize(
    ("before", "new", "flag"),
    [
        ("1:00,00,50", "1:00", "during a suspension"),
        ("1:00,00,00", "3:00", "dose 3 is more than one level above dose 1"),
        ("1:00,00,00 2:44,44,44", "2:00", "dose 2 is excluded"),
        ("", "1:00,00,50 1:00", "during a suspension"),
    ],
)
def test_enrolling_against_the_rules_needs_a_reason_and_is_flagged(
    stored, ti3, history, before, new, flag
):
    trial, patients = stored(ti3()), renamed(history(new), "B")
    if before:
        trial.add(history(before))
    with pytest.raises(InputError, match=flag):
        trial.add(patients)
    trial.add(patients, "Already consented")
    ((_, what, why),) = trial.record.flags
    assert (flag in what, why) == (True, "Already consented")
    assert flag in audit_trail(trial.record).query("What == 'Flagged'").To.item()


@pytest.mark.parametrize(
    ("step", "said"),
    [
        (lambda trial: trial.add([]), "There is no patient to add"),
        (lambda trial: trial.do(entries.confirmation, [], seen=2), "Tick each patient"),
        (lambda trial: trial.do(entries.cohort_closing), "There is no open cohort to close"),
        (
            lambda trial: trial.do(
                amendments.amendment, trial.record.design, trial.record.ctcae_version, "Agreed"
            ),
            "nothing to amend",
        ),
    ],
)
def test_what_would_change_nothing_makes_no_entry(stored, i3, history, step, said):
    trial = stored(i3())
    trial.add(history("1NNN"))
    with pytest.raises(InputError, match=said):
        step(trial)
    assert len(trial.record.events) == 2


def test_an_import_that_contradicts_a_saved_date_names_the_patient(stored, i3):
    trial = stored(i3(window=28, window_unit="days"))
    trial.do(imported, "patient,dose,dlt,start_date,dlt_date\nA,1,yes,2026-01-05,2026-01-10")
    with pytest.raises(InputError, match="Patient A, dlt_date: 2026-01-10 is before the start"):
        trial.do(imported, "patient,dose,dlt,start_date\nA,1,yes,2026-01-15", "Redated")
