"""Importing a patient who is already in the trial. All data are made up."""

import random

import pytest

from dosefind.errors import InputError
from dosefind.files.patients import read_patients
from dosefind.patients.assessment import assess
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.record.audit import events_in_words
from dosefind.record.imported_events import after_a_listing, after_worst_grades
from dosefind.record.imports import plan_import
from tests.record.steps import imported

WIDE = "patient,dose,Low platelets\nA,1,{}"
LISTING = "patient,dose,toxicity,grade,site\nA,1,Low platelets,{},North"
JUDGED_LISTING = "patient,dose,toxicity,grade,dlt\nA,1,Low platelets,{},"


def test_a_second_import_keeps_a_death_beside_an_unknown_grade(stored, ti3):
    text = (
        "record_id,redcap_repeat_instrument,redcap_repeat_instance,dose,Neuropathy,Low platelets\n"
        "A,,,1,,\nA,ae,1,,{},0\nA,ae,2,,unknown,0"
    )
    trial = stored(ti3())
    trial.do(imported, text.format(2))
    trial.do(imported, text.format(5), "Follow-up")
    assert trial.record.recommendation.deaths == ("A",)
    with pytest.raises(InputError, match="nothing was changed"):
        trial.do(imported, text.format(5), "Again")


@pytest.mark.parametrize(
    ("file", "was", "grade", "now"),
    [
        (LISTING, {"grade": 2, "dlt": True, "weight": 0.5}, 2, "2 (DLT, weight 0.5)"),
        (LISTING, {"grade": 4, "dlt": False}, 4, "4 (not a DLT)"),
        (JUDGED_LISTING, {"grade": 4, "dlt": False}, 4, "4"),
        (JUDGED_LISTING, {"grade": 2, "dlt": True}, 3, "3"),
        *(
            (file, *case)
            for file in (WIDE, LISTING)
            for case in [
                ({"grade": 2, "dlt": True, "serious": True}, 3, "3 (DLT, serious)"),
                ({"dlt": True}, 2, "2 (DLT)"),
                ({"grade": 3, "dlt": True}, "", "unknown (DLT)"),
                ({"grade": 3, "dlt": False}, 4, "4"),
                ({"grade": 3, "dlt": True}, 1, "1"),
                ({"dlt": True}, 0, "0"),
            ]
        ),
    ],
)
def test_what_becomes_of_a_judgement(stored, ti3, file, was, grade, now):
    trial = stored(ti3(toxicities=ti3().toxicities[1:]))
    trial.add([Patient(id="A", dose=1, events=[{"toxicity": "Low platelets", **was}])])
    trial.do(imported, file.format(grade), "Monitor's visit")
    assert events_in_words(trial.record.patients[0]) == f"Low platelets {now}"


ONSETS = "patient,dose,first dose date,toxicity,grade,onset date\nA,1,2026-01-05,Rash,3,2026-01-12"


@pytest.mark.parametrize(
    "text",
    [
        "patient,dose,toxicity,grade,dlt\nA,1,,,yes\nA,1,Neuropathy,1,",
        "patient,dose,toxicity,grade,dlt\nA,1,,,no\nA,1,Neuropathy,3,",
        "patient,dose,toxicity,grade,dlt\nA,1,Neuropathy,2,yes",
        "patient,dose,Neuropathy,Low platelets,dlt,site\nA,1,1,0,yes,North",
        "patient,dose,Neuropathy,Low platelets,evaluable\nA,1,1,0,no",
        "Cohort 2\npatient,dose,Neuropathy,Low platelets\nA,1,1,0",
        "patient,dose,Neuropathy,Low platelets\nCohort 2\nA,1,1,0",
        ONSETS,
    ],
)
def test_a_file_says_the_same_of_a_patient_who_is_already_enrolled(stored, ti3, text):
    empty, enrolled = stored(ti3(), "Empty"), stored(ti3(), "Enrolled")
    enrolled.add([Patient(id="A", dose=1)])
    for trial in (empty, enrolled):
        trial.do(imported, text, "Follow-up")
    assert enrolled.record.patients == empty.record.patients


@pytest.mark.parametrize(
    "judged", [{"dlt": False}, {"events": [{"toxicity": "Rash", "grade": 3, "dlt": False}]}]
)
def test_an_onset_does_not_overrule_a_judgement_of_no_dlt(stored, ti3, judged):
    trial = stored(ti3())
    trial.add([Patient(id="A", dose=1, **judged)])
    trial.do(imported, ONSETS, "Follow-up")
    assert not assess(trial.record.design, trial.record.patients[0]).dlt


def test_the_plan_names_each_death_and_dlt_that_would_go(stored, ti3, history):
    trial = stored(ti3())
    trial.add(history("1:50,30,30 1:30,20"), "As it happened")
    rows = ["1,1,4,0", "2,1,,0", "3,1,4,0", "4,1,2,0", "5,1,0,0"]
    text = "\n".join(["patient,dose,Neuropathy,Low platelets", *rows])
    file = read_patients(text, trial.record.design)
    assert plan_import(trial.record, file.patients, file.fields, file.only_types).losses == [
        "This would remove the death (grade 5) of patient 1.",
        "This would remove the DLT of patient 2.",
        "This would remove the DLT of patient 4.",
    ]


def erasures(trial, text):
    file = read_patients(text, trial.record.design)
    return plan_import(trial.record, file.patients, file.fields, file.only_types).erasures


DATED = "patient,dose,start_date,Neuropathy,Low platelets\n"
LISTED = "patient,dose,toxicity,grade\n"


@pytest.mark.parametrize(
    ("file", "erased"),
    [
        (DATED + "A,1,2026-01-05,2,0\nB,1,2026-01-06,1,0", None),
        (DATED + "A,1,2026-01-04,0,1\nC,1,,,", None),
        ("patient,dose,Neuropathy,Low platelets,site\nA,1,2,0,", None),
        (
            DATED + "A,1,2026-01-05,,0\nB,1,2026-01-06,,0",
            "the Neuropathy grade of patients A and B",
        ),
        (
            DATED + "A,1,,2,0\nB,1,2026-01-06,1,NA",
            "the start date of patient A; the Low platelets grade of patient B",
        ),
        (LISTED + "A,1,Neuropathy,2\nA,1,Low platelets,0\nA,1,RASH,1", None),
        (LISTED + "A,1,Neuropathy,2\nA,1,Low platelets,0", "the Rash grade of patient A"),
        (
            "patient,dose,Neuropathy,Low platelets,dlt,backfill\nB,1,1,0,,",
            "the DLT judgement of patient B; the mark as backfill of patient B",
        ),
    ],
)
def test_the_plan_names_what_an_old_files_blanks_would_erase(stored, ti3, history, file, erased):
    trial, (first, second) = stored(ti3()), history("1:20 b1:10")
    events = [*first.events, AdverseEvent(toxicity="Rash", grade=2)]
    first = first.replace(id="A", start_date="2026-01-05", site="North", events=events)
    trial.add([first, second.replace(id="B", start_date="2026-01-06", dlt=False)], "As it happened")
    sentence = f"This would erase {erased}. Check that the file is up to date."
    assert erasures(trial, file) == ([sentence] if erased else [])


def graded(events):
    return sorted((event.toxicity, -1 if event.grade is None else event.grade) for event in events)


def test_the_file_decides_the_grades_and_a_second_import_changes_nothing(seeds):
    def some_events(rng, judgements):
        grades = (None, *range(6))
        return [
            AdverseEvent(toxicity=rng.choice("ab"), grade=rng.choice(grades), dlt=judgement)
            for judgement in rng.choices(judgements, k=rng.randrange(5))
        ]

    for rng in map(random.Random, seeds(400)):
        recorded, listing = some_events(rng, [None, False, True]), some_events(rng, [None])
        once = after_a_listing(recorded, listing, {"events"})
        assert graded(once) == graded(listing)
        assert after_a_listing(once, listing, {"events"}) == once

        worst, is_open = rng.randrange(6), rng.random() < 0.5
        wide = [AdverseEvent(toxicity="a", grade=worst)]
        if is_open:
            wide.append(AdverseEvent(toxicity="a"))
        once = after_worst_grades(recorded, wide)
        grades = [grade for name, grade in graded(once) if name == "a"]
        assert (max(grades), -1 in grades) == (worst, is_open)
        assert [e for e in once if e.toxicity == "b"] == [e for e in recorded if e.toxicity == "b"]
        assert after_worst_grades(once, wide) == once


def test_a_file_with_no_reasons_does_not_bring_back_a_patient_who_was_ruled_out(
    stored, i3, history
):
    trial = stored(i3())
    trial.add(history("1NNX"))
    trial.do(imported, "patient,dose,dlt,evaluable\n3,1,no,yes\n4,1,no,yes", "Weekly export")
    assert [patient.status for patient in trial.record.patients[2:]] == [
        "not evaluable",
        "evaluable",
    ]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("3,1,no,yes", ["Patient 3 stays not evaluable (Withdrew), though"]),
        ("3,1,no,", ["Patient 3 stays not evaluable (Withdrew), though"]),
        ("1,1,no,void", ["Patient 1 is void in the file, but stays in the trial"]),
        ("1,2,no,void\n1,1,no,yes", []),
        ("2,1,no,no\n3,1,no,no\n9,1,no,void", []),
    ],
)
def test_the_plan_names_each_status_that_it_does_not_take_over(stored, i3, history, rows, said):
    trial = stored(i3())
    trial.add(history("1NNX"))
    file = read_patients(f"patient,dose,dlt,evaluable\n{rows}", trial.record.design)
    plan = plan_import(trial.record, file.patients, file.fields, file.only_types, file.void)
    sentences = [*plan.notes, *plan.not_voided]
    assert len(sentences) == len(said)
    assert all(map(str.startswith, sentences, said))
