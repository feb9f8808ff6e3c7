"""A file that cannot be right is refused, with the place and the cause. All data are made up."""

import re

import pytest

from dosefind.errors import InputError
from dosefind.files.design_file import read_design
from dosefind.files.patients import read_one_type, read_patients
from dosefind.files.rows import ReadOptions
from dosefind.files.scenarios import read_resampled, read_scenarios
from dosefind.files.study_file import read_study
from dosefind.files.weights import read_weights
from dosefind.storage.trial_file import read_trial

COUNTS = "dose,patients,dlts\n1,3,0\n"
DLT_DATE = "patient,dose,dlt,start_date,dlt_date\nA,1,"
RESPONSE_DATE = "patient,dose,dlt,start_date,response,response_date\nA,1,no,2026-01-05,"
GRADES = "scenario,dose,toxicity,grade0,grade1,grade2,grade3,grade4,correlation,p_response\n"


def refused(message):
    return pytest.raises(InputError, match=re.escape(message))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COUNTS + "9,3,0", 'Row 3, dose: "9" is not one of'),
        (COUNTS + "2,2.5,0", 'Row 3, patients: "2.5" is not a count'),
        (COUNTS + "2,-1,0", 'Row 3, patients: "-1" is not a count'),
        (COUNTS + "2,3,", "Row 3, dlts: a blank is not a count"),
        (COUNTS + "2,,1", "Row 3, patients: a blank is not a count"),
        (DLT_DATE + "yes,,2026-01-05", "Row 2, start_date: a patient with a DLT date needs"),
        (DLT_DATE + "yes,2026-01-06,2026-01-05", "Row 2, dlt_date: 2026-01-05 is before the start"),
        (DLT_DATE + "no,2026-01-01,2026-01-05", "Row 2, dlt_date: there is a date, but"),
        ("patient,dose,dlt,enrolled\nA,1,no,2026-01-05\nB,1,no,", "Patient B, enrolled: a date is"),
        ("patient,dose,dlt,followup\nA,1,no,3 years", 'Row 2, followup: "3 years" is not a number'),
        ("patient,dose,dlt,dlt\nA,1,no,yes", 'The column "dlt" appears twice'),
    ],
)
def test_patients_with_dlts(i3, text, message):
    with refused(message):
        read_patients(text, i3(window=28, window_unit="days"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("patient,dose,grade\nA,1,2", 'A "toxicity" column must say which'),
        (
            "patient,dose,toxicity,grade\nA,1,Neuropathy,1\nA,2,Low platelets,0",
            'Row 3, dose: "2" differs from this patient\'s earlier row',
        ),
    ],
)
def test_patients_with_grades(ti3, text, message):
    with refused(message):
        read_patients(text, ti3())


@pytest.mark.parametrize(
    ("cells", "cause"),
    [("no,2026-01-09", "there is a date, but"), ("yes,2026-01-01", "2026-01-01 is before the")],
)
def test_an_impossible_date_of_response(any_design, cells, cause):
    with refused(f"Row 2, response_date: {cause}"):
        read_patients(RESPONSE_DATE + cells, any_design("boin", backfill=True))


@pytest.mark.parametrize(
    ("key", "settings", "lack"),
    [
        ("gboin", {}, "give only DLTs"),
        ("tite-boin", {}, "give no follow-up"),
        ("boin", {"backfill": True}, "do not say who is backfill"),
    ],
)
def test_counts_for_a_design_that_needs_more(any_design, key, settings, lack):
    with refused(f"Counts by dose {lack}"):
        read_patients(COUNTS, any_design(key, **settings))


@pytest.mark.parametrize(
    "so_many",
    [
        lambda count: f"{COUNTS}2,{count - 3},0",
        lambda count: "1" + "N" * count,
        lambda count: "patient,dose,dlt\n" + "".join(f"P{n},1,no\n" for n in range(count)),
    ],
    ids=["counts", "outcome string", "rows"],
)
def test_one_patient_past_the_limit(i3, so_many):
    assert len(read_patients(so_many(1000), i3()).patients) == 1000
    with refused("A trial holds at most 1000 patients"):
        read_patients(so_many(1001), i3())


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"date_order": "dym"}, "--date-order: choose from"),
        ({"dose_as": "mg"}, "--dose-as: choose from"),
        ({"start_date_is": "consent"}, "--start-date-is: choose from"),
        ({"hidden_rows": "yes"}, "--hidden-rows: choose from"),
        ({"encoding": "hex"}, '--encoding: "hex" is not an encoding'),
        ({"columns": {"grade": "severity"}}, '--column: there is no "severity"'),
    ],
)
def test_an_answer_that_is_none_of_the_choices(ti3, answer, message):
    with refused(message):
        read_patients(
            b"patient,dose,toxicity,grade\nA,1,Neuropathy,1", ti3(), ReadOptions(**answer)
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,dose\nA,1", "Scenarios need the column p_dlt"),
        ("scenario,dose,p_dlt\nA,1,.1\nA,3,.2", '"A": a row for dose 2 is missing'),
        ("scenario,dose,p_dlt\nA,1,.1\nA,2,-.2", 'Row 3, p_dlt: "-.2" is not a probability'),
        ("scenario,dose,p_dlt\nA,1,.1\nA,1,.2", 'Row 3, dose: "1" is repeated'),
        (GRADES + "A,1,X,1,0,0,0,0,.2,\nA,2,X,1,0,0,0,0,.3,", '"A": its rows give different'),
        (GRADES + "A,1,X,1,0,0,0,0,,.1\nA,1,Y,1,0,0,0,0,,.2", 'Row 3, p_response: ".2" differs'),
        ("scenario,dose,adjusted_grade,probability\nA,1,0,1", "each adjusted grade from 0 to 6"),
        ("scenario,grade,d1,d2\nA,7,.1,.2", 'Row 2, grade: "7" is not one grade'),
        ("scenario,grade,d1,d2\nA,1,.1,.2\nA,1,.1,.2", 'Row 3, grade: "1" is repeated'),
    ],
)
def test_scenarios(text, message):
    with refused(message):
        read_scenarios(text)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (
            read_design,
            '{"design": "boin", "target": 0.3, "target": 0.2}',
            '"target" is given twice',
        ),
        (read_design, "[1]", "A design must be a set of named values"),
        (read_design, '{"doses": 5}', "design: a value is needed"),
        (read_study, '{"design": "boin"}', "This is not a study file"),
        (read_trial, '{"design": "boin"}', "This is not a trial exported by dosefind"),
    ],
)
def test_json_files(read, text, message):
    with refused(message):
        read(text)


def test_weights_for_a_design_that_has_none(i3):
    with refused("i3+3 does not weigh grades"):
        read_weights("Neuropathy,0,1,2,3,4", i3())


def test_too_much_pasted_text():
    with refused("Paste at most"):
        read_one_type("A\t1\n" * 10**6, "Neuropathy")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,no,pending", "The file has no evaluable patient to draw from."),
        ("A,1,no,evaluable\nB,3,no,evaluable", "dose 2 has no evaluable patient to draw from."),
    ],
)
def test_patients_who_cannot_be_resampled(i3, rows, message):
    with refused(message):
        read_resampled(f"patient,dose,dlt,status\n{rows}".encode(), i3())
