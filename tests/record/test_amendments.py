"""Starting a trial with a design, and amending it."""

from datetime import timedelta

import pytest

from dosefind.conduct.look_ahead.pathways import outlook
from dosefind.conduct.recommend import recommend
from dosefind.errors import InputError
from dosefind.files.patients import read_patients
from dosefind.patients.follow_up import today
from dosefind.record import amendments, decisions, entries, imports
from dosefind.record.audit import audit_trail
from dosefind.record.roles import Role
from dosefind.reports.workbooks import trial_workbook
from tests.record.steps import act_as, departures, renamed


def test_the_design_locks_at_the_first_patient(stored, i3, history):
    trial = stored(i3(doses=["1 mg", "2 mg"]))
    trial.do(amendments.amendment, i3(doses=["1 mg", "3 mg"]), "5.0", "")
    trial.add(history("1NNT"))
    with pytest.raises(InputError, match="Reason"):
        trial.do(amendments.amendment, i3(doses=["1 mg", "3 mg"], target=0.4), "5.0", "")
    with pytest.raises(InputError, match="1 mg must stay in the list"):
        trial.do(amendments.amendment, i3(doses=["0.5 mg", "2 mg"]), "5.0", "Other doses")
    trial.do(amendments.amendment, i3(doses=["1 mg", "3 mg"], target=0.4), "5.0", "New data")
    assert trial.record.recommendation.decision == "escalate"
    assert audit_trail(trial.record).iloc[-1][["What", "From", "To", "Why"]].tolist() == [
        "Target DLT rate",
        "0.3",
        "0.4",
        "New data",
    ]


def test_a_dose_inserted_below_an_excluded_one(stored, i3, history):
    trial = stored(i3(doses=["10 mg", "20 mg", "40 mg", "80 mg"]))
    trial.add(history("1NNN 2NNN 3TTT"))
    with pytest.raises(InputError, match="20 mg must stay below 40 mg"):
        trial.amend(doses=["10 mg", "40 mg", "20 mg"])
    trial.amend(doses=["10 mg", "20.0 mg", "30 mg", "40 mg", "80 mg"])
    result = trial.record.recommendation
    assert [dose.patients for dose in result.doses] == [3, 3, 0, 3, 0]
    assert (result.next_dose, result.excluded_doses, departures(trial)) == (3, (4, 5), [])
    with pytest.raises(InputError, match="the design has just been amended"):
        trial.do(entries.correction, 8, history("3N")[0].replace(id="9"), "Stale", seen=2)


def test_a_level_below_the_first_lets_a_stopped_trial_go_on(stored, i3, history):
    trial = stored(i3(doses=["10 mg", "20 mg"]))
    trial.add(history("1TTT"))
    trial.amend(doses=["5 mg", "10 mg", "20 mg"])
    record = trial.record
    assert (record.recommendation.next_dose, record.design.start_dose, departures(trial)) == (
        1,
        2,
        [],
    )
    assert audit_trail(record).query("Entry == 3 and Subject == 'Design'")[
        ["What", "From", "To"]
    ].to_numpy().tolist() == [["Doses", "10 mg; 20 mg", "5 mg; 10 mg; 20 mg"]]


def test_a_new_cohort_size_regroups_nothing(stored, i3, history):
    trial = stored(i3(cohort_size=1))
    trial.add(history("1N 2N 3T 3N"))
    trial.amend(cohort_size=3)
    result = trial.record.recommendation
    assert (result.open_cohort, result.next_cohort_size, departures(trial)) == (False, 3, [])
    trial.add(renamed(history("3N"), "B"))
    assert [len(cohort.patients) for cohort in trial.record.snapshot.replay.cohorts] == [1] * 5
    assert trial.record.recommendation.next_cohort_size == 2


def test_an_amendment_of_the_ladder_leaves_a_models_prior_where_it_was(stored, i3, history):
    doses, longer = ["1 mg", "2 mg", "4 mg"], ["1 mg", "2 mg", "4 mg", "8 mg", "16 mg"]
    blrm, crm = (stored(i3(design=key, doses=doses), key) for key in ("blrm", "crm"))
    for trial in (blrm, crm):
        trial.add(history("1NNN"))
        before = [dose.estimates[0].estimate for dose in trial.record.recommendation.doses]
        trial.amend(doses=longer)
        after = [dose.estimates[0].estimate for dose in trial.record.recommendation.doses]
        assert after[:3] == pytest.approx(before)
    assert (blrm.record.design.reference_dose, crm.record.design.prior_mtd) == (2, 2)


def test_a_new_type_is_back_filled_without_undoing_a_review(stored, ti3, history):
    trial = stored(ti3())
    trial.add(history("1:00,00,50"))
    trial.decide(action="resume")
    rash = {"name": "Rash", "weights": [0, 0.02, 0.05, 0.1, 0.2], "target": 0.3}
    trial.amend(toxicities=[*trial.record.design.toxicities, rash])
    assert "patients 1, 2 and 3 have no grade for rash" in trial.record.recommendation.reason

    def fill(record, grades):
        return imports.plan_back_fill(record, "Rash", grades).change("Pasted", "New type")

    with pytest.raises(InputError, match="9 is not in the trial"):
        trial.do(fill, {"1": 0, "9": 0})
    act_as(trial, Role.DATA_ENTRY)
    trial.do(fill, {"1": 0, "2": 1, "3": 2})
    assert (trial.record.recommendation.next_dose, trial.record.patients[2].reviewed) == (1, True)
    with pytest.raises(InputError, match="grade 2 is already recorded"):
        trial.do(fill, {"3": 0})
    assert [past.would_now_be for past in decisions.past_decisions(trial.record)] == [None]


def test_a_trial_does_not_start_on_doubtful_doses_unless_they_are_confirmed(i3):
    with pytest.raises(InputError, match="one dose"):
        amendments.creation(i3(doses=["25, 50, 100"]))
    assert amendments.creation(i3(doses=["2 mg", "1 mg"]), doses_confirmed=True).kind == "created"


@pytest.mark.parametrize(
    ("key", "name", "old", "mended", "question"),
    [
        ("blrm", "dose_values", [10, 20, 60], [2, 10, 20], "10 mg would have 20 in place of 10"),
        ("crm", "skeleton", [0.1, 0.3, 0.5], [0.02, 0.1, 0.3], "would have 0.3 in place of 0.1"),
        ("i3+3", "level_names", [1, 2, 3], [-1, 1, 2], "“Names of the levels” still right"),
    ],
)
def test_a_list_that_stays_behind_when_the_doses_move_is_questioned(
    stored, i3, history, key, name, old, mended, question
):
    design = i3(design=key, doses=["10 mg", "20 mg", "60 mg"], **{name: old})
    trial, lower = stored(design), ["2 mg", "10 mg", "20 mg"]
    trial.add(history("1NNN 2NTN"))
    with pytest.raises(InputError, match=question):
        trial.amend(doses=lower)
    meant = amendments.amendment(
        trial.record, design.replace(doses=lower), "5.0", "Meant", doses_confirmed=True
    )
    assert meant.kind == "design_amended"
    assert amendments.new_doubts(trial.record, design.replace(sample_size=24)) == []

    def rates():
        return [d.estimates[0].estimate for d in trial.record.recommendation.doses if d.patients]

    before = rates()
    trial.amend(doses=lower, **{name: mended})
    assert rates() == pytest.approx(before)


def test_a_change_too_small_for_the_usual_rounding_is_in_the_audit_trail(stored, ti3):
    trial = stored(ti3())
    first, second = trial.record.design.toxicities
    trial.amend(toxicities=[first.replace(target=0.3004), second.replace(target=0.31234)])
    small, large = audit_trail(trial.record).query("Entry == 2").itertuples()
    assert ("target 0.3;" in small.From, "target 0.3004;" in small.To) == (True, True)
    assert ("target 0.30;" in large.From, "target 0.312;" in large.To) == (True, True)


def test_a_workbook_keeps_the_cohorts_from_before_an_amendment(stored, i3, history):
    trial = stored(i3(cohort_size=2))
    trial.add(history("1NN 2NN"))
    trial.amend(cohort_size=3)
    design = trial.record.design
    exported = read_patients(trial_workbook("Made up", trial.record), design).patients
    assert recommend(design, history("1NN 2NN")).open_cohort  # with no cohorts, it would be filled
    assert recommend(design, exported).next_dose == trial.record.recommendation.next_dose == 3


def test_nothing_is_settled_by_a_patient_on_whom_a_move_before_it_hangs(stored, i3, history):
    trial = stored(i3())
    trial.add(history("1NNP 2NNN"), "Made up")
    assert outlook(trial.record.snapshot).settled
    trial.amend(sample_size=36)
    found = outlook(trial.record.snapshot)
    assert not found.settled
    assert found.summary.endswith("how a move before the amendment is judged.")


def test_recorded_follow_up_is_never_read_in_another_unit(stored, i3, history):
    trial = stored(i3(window=28, window_unit="days"))
    trial.add([history("1P")[0].replace(followup=5)])
    with pytest.raises(InputError, match="Unit of time: follow-up has been recorded"):
        trial.amend(window=4, window_unit="weeks")


def test_a_real_trials_window_needs_a_unit(stored, i3):
    with pytest.raises(InputError, match="Unit of time: a real trial with a window needs one"):
        stored(i3(window=28))


@pytest.mark.parametrize(("key", "named"), [("i3+3", ["1", "2"]), ("ti3+3", ["1", "2", "3"])])
def test_a_longer_window_awaits_some_again_and_names_the_rest(
    stored, any_design, history, key, named
):
    trial = stored(any_design(key))
    undated, long_ago, with_dlt, recent, followed = history("1:00,00,30,00,00")
    long_ago = long_ago.replace(start_date=today() - timedelta(60))
    recent = recent.replace(start_date=today() - timedelta(30))
    trial.add([undated, long_ago, with_dlt, recent, followed.replace(followup=28)], "As it was")

    def left_final(window):
        design = trial.record.design.replace(window=window)
        return amendments.final_on_a_shorter_window(trial.record, design)

    assert (left_final(21), left_final(28), left_final(42)) == ([], [], named)
    assert trial.record.recommendation.awaiting == ()
    trial.amend(window=42)
    assert sorted(trial.record.recommendation.awaiting) == ["4", "5"]


def test_a_closed_trial_has_no_patients_to_name_for_a_longer_window(stored, i3, history):
    trial = stored(i3(doses=["10 mg", "20 mg"], window=28, window_unit="days"))
    trial.add(history("1NNN"))
    trial.decide(action="close", dose=2, reason="On other data")
    without_its_mtd = trial.record.design.replace(doses=["10 mg", "15 mg"], window=42)
    assert amendments.final_on_a_shorter_window(trial.record, without_its_mtd) == []


def test_a_grade_with_no_toxicity_named_is_not_given_to_a_new_type(stored, i3, history):
    trial = stored(i3())
    trial.add([history("1N")[0].replace(events=[{"grade": 2}])])
    with pytest.raises(InputError, match="Patient 1 has a grade with no toxicity named"):
        trial.amend(toxicities=[{"name": "Rash"}])


def test_blrms_made_up_amounts_do_not_move_with_an_inserted_dose(stored, i3, history):
    trial = stored(i3(design="blrm", doses=["Low", "High"]))
    trial.add(history("1NNN"))
    with pytest.raises(InputError, match="Dose amounts: give the real ones"):
        trial.amend(doses=["Low", "Middle", "High"])
