"""A stored trial: entries, the committee's decisions, amendments and the audit trail."""

import pytest

from dosefind.conduct import decisions, entries
from dosefind.conduct.audit import audit_trail
from dosefind.conduct.record import TrialRecord
from dosefind.conduct.roles import Actor, Role
from dosefind.errors import InputError
from dosefind.files.patients import read_patients


def imported(record, text, reason=""):
    file = read_patients(text, record.design)
    return entries.plan_import(record, file.patients, file.fields, file.only_types).change(
        "file", reason
    )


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
        len(frozen["patients"]),
        frozen["design"]["design"],
    ) == (1, 6, "i3+3")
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


@pytest.mark.parametrize(("text", "held"), [("1NNN 2TTT 1NNN", (2, 3, 4, 5)), ("1NNN 2TTT", ())])
def test_an_exclusion_that_an_upload_acted_on_is_recorded(stored, i3, text, held):
    trial = stored(i3())
    trial.do(imported, text)
    trial.correct(3, dlt=False)
    assert trial.record.recommendation.excluded_doses == held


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


def test_the_design_locks_at_the_first_patient(stored, i3, history):
    trial = stored(i3(doses=["1 mg", "2 mg"]))
    trial.do(entries.amendment, i3(doses=["1 mg", "3 mg"]), "5.0", "")
    trial.add(history("1NNT"))
    with pytest.raises(InputError, match="Reason"):
        trial.do(entries.amendment, i3(doses=["1 mg", "3 mg"], target=0.4), "5.0", "")
    with pytest.raises(InputError, match="up to 1 mg are in use"):
        trial.do(entries.amendment, i3(doses=["0.5 mg", "1 mg"]), "5.0", "A lower dose")
    trial.do(entries.amendment, i3(doses=["1 mg", "3 mg"], target=0.4), "5.0", "New data")
    assert trial.record.recommendation.decision == "escalate"
    assert audit_trail(trial.record).iloc[-1][["What", "From", "To", "Why"]].tolist() == [
        "target",
        "0.3",
        "0.4",
        "New data",
    ]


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


ACTIONS = {
    "add": (
        Role.DATA_ENTRY,
        lambda trial, history: trial.add([history("1N")[0].replace(id="new")]),
    ),
    "correct": (Role.DATA_ENTRY, lambda trial, history: trial.correct(0, dlt=True)),
    "close a cohort": (Role.DATA_ENTRY, lambda trial, history: trial.do(entries.cohort_closing)),
    "import": (
        Role.DATA_ENTRY,
        lambda trial, history: trial.do(imported, "patient,dose,dlt\nA,1,0"),
    ),
    "import a review": (
        Role.COMMITTEE,
        lambda trial, history: trial.do(imported, "patient,dose,dlt,reviewed\nA,1,0,1"),
    ),
    "decide": (Role.COMMITTEE, lambda trial, history: trial.decide(action="treat", dose=1)),
    "reopen": (Role.COMMITTEE, lambda trial, history: trial.do(decisions.reopening, "Corrected")),
    "amend": (
        Role.COMMITTEE,
        lambda trial, history: trial.do(entries.amendment, trial.record.design, "6.0", "New"),
    ),
    "create": (
        Role.COMMITTEE,
        lambda trial, history: trial.store.create(
            "B", trial.actor, [entries.creation(trial.record.design)]
        ),
    ),
    "take in": (
        Role.ADMINISTRATOR,
        lambda trial, history: trial.store.adopt(
            trial.store.load(trial.id)._replace(name="B"), trial.actor
        ),
    ),
}


@pytest.mark.parametrize("role", Role)
@pytest.mark.parametrize("action", ACTIONS)
def test_each_role_is_refused_what_it_may_not_do(stored, i3, history, action, role):
    trial, (needed, act) = stored(i3()), ACTIONS[action]
    trial.add(history("1NNN 2TTT 1N"))
    trial.correct(3, dlt=False)
    trial.actor, before = Actor("someone", role), trial.store.heads()
    if list(Role).index(role) < list(Role).index(needed):
        with pytest.raises(InputError, match=f"needs the {needed} role"):
            act(trial, history)
        assert trial.store.heads() == before
    else:
        act(trial, history)
        assert trial.store.heads() != before
