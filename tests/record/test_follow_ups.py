"""Several pending patients, brought up to date in one save. All are made up."""

from datetime import timedelta

import pytest

from dosefind.errors import InputError
from dosefind.patients.follow_up import today
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.record.entries import ReasonNeeded
from dosefind.record.follow_ups import follow_up, with_worst_grades, worst_grades


@pytest.fixture
def trial(stored, ti3, history):
    """Two past the window, and one ten days in; all pending."""
    trial = stored(ti3(window=28, window_unit="days"))
    trial.add(
        [
            patient.replace(status="pending", start_date=today() - timedelta(days))
            for patient, days in zip(history("1:10,2?,00"), (40, 30, 10), strict=True)
        ]
    )
    return trial


def save(trial, reason="", **by_position):
    record, updated = trial.record, {}
    for name, (grades, status) in by_position.items():
        patient = record.entered[position := "abc".index(name)]
        updated[position] = with_worst_grades(record.design, patient, grades).replace(status=status)
    changes = follow_up(record, updated, reason)
    trial.store.append(trial.id, trial.actor, *changes, after=trial.store.load(trial.id).head)
    return [change.kind for change in changes]


def test_new_grades_and_confirmations_are_saved_together(trial):
    kinds = save(trial, a=((1, 0), "evaluable"), b=((3, 1), "evaluable"), c=((1, 0), "pending"))
    assert kinds == ["patient_corrected", "patient_corrected", "grades_confirmed"]
    record = trial.record
    assert [worst_grades(record.design, p) for p in record.patients] == [[1, 0], [3, 1], [1, 0]]
    assert record.recommendation.awaiting == ("3",)


@pytest.mark.parametrize(
    ("changes", "refusal"),
    [
        ({"b": ((2, None), "evaluable")}, "a blank is not grade 0"),
        ({"c": ((0, 0), "evaluable")}, "window has not ended"),
        ({"c": ((0, 0), "not evaluable")}, "say why they are not evaluable"),
    ],
)
def test_one_refusal_saves_nobody(trial, changes, refusal):
    with pytest.raises(InputError, match=refusal):
        save(trial, a=((2, 2), "evaluable"), **changes)
    assert len(trial.record.events) == 2


@pytest.mark.parametrize("grade", [0, None])
def test_a_worst_grade_falls_only_with_a_reason(trial, grade):
    with pytest.raises(ReasonNeeded, match="patient 1"):
        save(trial, a=((grade, 0), "pending"))
    save(trial, "Another patient's", a=((grade, 0), "pending"))
    assert trial.record.events[-1].payload["reason"] == "Another patient's"


def test_a_worse_grade_is_judged_afresh_and_hides_no_other_event(ti3):
    def patient(*grades):
        events = [AdverseEvent(toxicity="Neuropathy", grade=g, dlt=False) for g in grades]
        return Patient(id="A", dose=1, events=events)

    (event,) = with_worst_grades(ti3(), patient(2), (3, None)).events
    assert (event.grade, event.dlt) == (3, None)
    assert [e.grade for e in with_worst_grades(ti3(), patient(1, 2), (3, 0)).events] == [1, 2, 3, 0]
    with pytest.raises(InputError, match="several events"):
        with_worst_grades(ti3(), patient(1, 2), (1, None))


def test_a_late_onset_dlt_is_final_within_the_window(stored, any_design, history):
    trial = stored(any_design("tite-crm"))
    trial.add([history("1:00")[0].replace(status="pending", start_date=today() - timedelta(9))])
    hurt = with_worst_grades(trial.record.design, trial.record.entered[0], (3, 0))
    (change,) = follow_up(trial.record, {0: hurt.replace(status="evaluable", dlt_date=today())}, "")
    assert trial.record.if_saved(change.kind, change.payload).recommendation.awaiting == ()


@pytest.mark.parametrize("before", ["", "1NNN", "1NNN 2NNN"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_any_part_of_any_cohort_can_be_made_final(stored, i3, history, before, count):
    trial = stored(i3())
    trial.add(history(f"{before} {len(before.split()) + 1}PPP"))
    record = trial.record
    last = list(enumerate(record.entered))[-count:]
    final = {at: patient.replace(dlt=False, status="evaluable") for at, patient in last}
    for change in follow_up(record, final, ""):
        record = record.if_saved(change.kind, change.payload)
    assert (len(record.recommendation.awaiting), record.upgrade_warning) == (3 - count, None)


def test_an_earlier_no_does_not_hide_a_later_dlt(trial):
    trial.correct(2, dlt=False)
    with pytest.raises(ReasonNeeded, match="says No, but a new grade is a DLT"):
        save(trial, c=((0, 4), "pending"))


@pytest.mark.parametrize(
    ("was", "now"),
    [
        ({"dlt": True}, {"dlt": False}),
        ({"dlt": True}, {"dlt": None}),
        ({"response": True}, {"response": False}),
    ],
)
def test_a_dlt_or_a_response_is_taken_back_only_with_a_reason(
    stored, any_design, history, was, now
):
    trial = stored(any_design("boin", backfill=True))
    trial.add([history("1P")[0].replace(start_date=today() - timedelta(10), **was)])
    updated = {0: trial.record.entered[0].replace(**now)}
    with pytest.raises(ReasonNeeded, match="takes back something recorded of patient 1"):
        follow_up(trial.record, updated, "")
    assert len(follow_up(trial.record, updated, "A typing error")) == 1
