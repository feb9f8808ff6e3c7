"""A row that is marked void counts nowhere, and takes no other row with it on a guess."""

import pytest

from dosefind.errors import InputError
from dosefind.files.patients import read_patients

LISTING = "patient,dose,toxicity,grade,status\n"
REDCAP = "record_id,redcap_repeat_instrument,dose,toxicity,grade,status\n"
VISITS = "record_id,redcap_event_name,dose,Neuropathy,Low platelets,status\n"


def grades(file):
    return {patient.id: [event.grade for event in patient.events] for patient in file.patients}


def test_void_rows_are_left_out_and_said_to_be(i3):
    file = read_patients("patient,dose,dlt,status\nA,9,yes,void\nA,1,no,\nB,1,no,evaluable", i3())
    assert [(patient.id, patient.dose) for patient in file.patients] == [("A", 1), ("B", 1)]
    assert file.warnings == ["Row 2 was not read: marked void."]


@pytest.mark.parametrize(
    ("text", "void", "other"),
    [
        (LISTING + "A,1,Neuropathy,1,void\nA,1,Neuropathy,5,", 2, 3),
        (LISTING + "A,1,Neuropathy,5,-\nA,1,Neuropathy,1,entered in error", 3, 2),
        (LISTING + "A,2,,,void\nA,1,Neuropathy,5,", 2, 3),
        (REDCAP + "A,,1,,,\nA,ae,,Neuropathy,1,void", 3, 2),
        (VISITS + "A,Week 1,1,1,0,void\nA,Week 2,1,5,0,", 2, 3),
    ],
    ids=["an event", "a later event", "a code used again", "a form", "a visit"],
)
def test_a_void_row_hides_no_other_row_of_its_patient(ti3, text, void, other):
    message = f"Row {void}, status: .* only some of patient A's rows.*mark row {other} void too"
    with pytest.raises(InputError, match=message):
        read_patients(text, ti3())


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (LISTING + "A,1,Neuropathy,1,void\nA,1,Neuropathy,4,void\nB,1,Neuropathy,2,", {"B": [2]}),
        (LISTING + "A,1,Neuropathy,4,void\nA,1,Neuropathy,2,evaluable", {"A": [2]}),
        (REDCAP + "A,,1,,,void\nA,ae,,Neuropathy,4,\nB,,1,,,\nB,ae,,Neuropathy,2,", {"B": [2]}),
        (REDCAP + "A,,1,,,evaluable\nA,ae,,Neuropathy,4,void\nA,ae,,Neuropathy,2,", {"A": [2]}),
    ],
    ids=["every row", "one row of a patient with a status", "a whole record", "one form"],
)
def test_where_it_is_plain_what_is_void(ti3, text, left):
    assert grades(read_patients(text, ti3())) == left


def test_a_void_row_with_no_code_hides_no_other_without_one(ti3):
    with pytest.raises(InputError, match="Row 4, patient: a blank is not allowed"):
        read_patients(LISTING + "A,1,Neuropathy,0,\n,1,Neuropathy,1,void\n,1,Neuropathy,5,", ti3())


@pytest.mark.parametrize(
    "text",
    [
        "patient,dose,dlt,evaluable\nA,1,yes,void\nB,1,no,yes",
        "patient,dose,dlt,evaluable,status\nA,1,yes,yes,void\nB,1,no,yes,On study",
    ],
    ids=["under evaluable", "among statuses that are not read"],
)
def test_a_void_patient_does_not_count_wherever_that_is_said(i3, text):
    file = read_patients(text, i3())
    assert [patient.id for patient in file.patients] == ["B"]
    assert "Row 2 was not read: marked void." in file.warnings


def test_a_void_rows_date_does_not_settle_what_a_start_date_is(ti3):
    text = "patient,dose,toxicity,grade,status,Start date\nA,1,Neuropathy,1,void,2026-01-09\n"
    with pytest.raises(InputError, match="could be the first dose or the onset"):
        read_patients(text + "A,1,Neuropathy,2,evaluable,2026-01-05", ti3())
