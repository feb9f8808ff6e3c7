"""A toxicity's name above the parts of its record. The patients are made up."""

import io
from datetime import date

import openpyxl
import pytest

from dosefind.errors import InputError
from dosefind.files.patients import read_patients
from dosefind.files.rows import ReadOptions
from dosefind.patients.assessment import assess

UPPER = "Patient,Dose,Neuropathy,,Low platelets,"


@pytest.mark.parametrize("keys", [",", "Patient,Dose"])
@pytest.mark.parametrize(
    ("times", "grades", "unread"),
    [
        ("Baseline,Worst", [3, 2], "Baseline"),
        ("Worst,Baseline", [1, 0], "Baseline"),
        ("Screening,On treatment", [3, 2], "Screening"),
        ("Baseline grade,Max grade", [3, 2], "Baseline grade"),
        ("Baseline,Cycle 1", [3, 2], "Baseline"),
    ],
)
def test_only_the_grade_of_the_window_is_read(ti3, keys, times, grades, unread):
    file = read_patients(f"{UPPER}\n{keys},{times},{times}\nA,1,1,3,0,2".encode(), ti3())
    (patient,) = file.patients
    assert [event.grade for event in patient.events] == grades
    assert f'"Neuropathy ({unread})" was not read' in " ".join(file.warnings)


def as_workbook(upper, lower, row):
    """With each heading merged over its columns."""
    book = openpyxl.Workbook()
    for line in (upper, lower, row):
        book.active.append([cell or None for cell in line])
    starts = [at for at, cell in enumerate(upper) if cell]
    for start, end in zip(starts, [*starts[1:], len(upper)], strict=True):
        if end - start > 1:
            book.active.merge_cells(start_row=1, end_row=1, start_column=start + 1, end_column=end)
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_csv(*lines):
    return "\n".join(map(",".join, lines)).encode()


@pytest.fixture(params=[as_csv, as_workbook])
def written(request):
    return request.param


@pytest.fixture(params=["above", "below"])
def tracker(request, written):
    """A file of one patient, with "Patient" and "Dose" in either row of the header."""
    keys = ["Patient,Dose", ","] if request.param == "above" else [",", "Patient,Dose"]

    def build(headings, parts, cells):
        lines = f"{keys[0]},{headings}", f"{keys[1]},{parts}", f"A,1,{cells}"
        return written(*(line.split(",") for line in lines))

    return build


BOTH = "Neuropathy,,Low platelets,"


@pytest.mark.parametrize(
    ("headings", "parts", "cells"),
    [
        (BOTH, "Episodes,Grade,Episodes,Grade", "1,3,0,2"),
        (BOTH, "Y/N,Grade,Y/N,Grade", "1,3,1,2"),
        (BOTH, "Grade,Date,Grade,Date", "3,2026-01-20,2,2026-01-21"),
        (BOTH, "Date,Grade,Date,Grade", "2026-01-20,3,2026-01-21,2"),
        (BOTH, "Baseline,Worst,Baseline,Worst", "1,3,0,2"),
        ("Neuropathy,Low platelets", "Grade,Grade", "3,2"),
    ],
)
def test_the_grade_is_found_among_a_toxicitys_columns(ti3, tracker, headings, parts, cells):
    (patient,) = read_patients(tracker(headings, parts, cells), ti3()).patients
    assert [(event.toxicity, event.grade) for event in patient.events] == [
        ("Neuropathy", 3),
        ("Low platelets", 2),
    ]
    assert (patient.start_date, patient.dlt_date) == (None, None)


def test_no_dlt_under_one_toxicity_does_not_hide_anothers(ti3, tracker):
    file = tracker("Neuropathy,,Low platelets", "Grade,DLT,Grade", "1,no,4")
    with pytest.raises(InputError, match=r'"DLT \(Neuropathy\)" may or may not mean "DLT"'):
        read_patients(file, ti3())
    answer = ReadOptions(columns={"DLT (Neuropathy)": ""})
    assert assess(ti3(), *read_patients(file, ti3(), answer).patients).dlt


def test_a_lone_part_that_is_in_doubt_is_not_taken_for_a_note(ti3):
    file = b"Patient,Dose,Neuropathy,Low platelets,\n,,,,DLT\nA,1,1,2,yes"
    with pytest.raises(InputError, match='may or may not mean "DLT"'):
        read_patients(file, ti3())
    for column, dlt in (("", None), ("dlt", True)):
        read = read_patients(file, ti3(), ReadOptions(columns={"DLT (Low platelets)": column}))
        assert (read.patients[0].dlt, read.headers["DLT (Low platelets)"]) == (dlt, column)


def test_another_toxicitys_grade_is_not_taken_for_the_only_listed_one(ti3, tracker):
    design = ti3(toxicities=ti3().toxicities[:1])
    with pytest.raises(InputError, match=r'"Grade \(Rash\)" may or may not mean "grade"'):
        read_patients(tracker("Neuropathy,,Rash", "Motor,Sensory,Grade", "3,2,0"), design)


def test_with_one_toxicity_its_dlt_is_the_patients(ti3, tracker):
    design = ti3(toxicities=ti3().toxicities[:1])
    file = read_patients(tracker("Neuropathy,", "Grade,DLT", "2,yes"), design)
    assert assess(design, *file.patients).dlt


@pytest.mark.parametrize(
    ("headings", "parts", "cells", "header"),
    [
        ("Neuropathy,Low platelets,", "Grade,Grade", "3,2", "Start date (Low platelets)"),
        ("Neuropathy,Low platelets,DLT,", "Grade,Grade,Y/N", "3,2,Y", "Start date (DLT)"),
        ("Neuropathy,Low platelets,Response,", "Grade,Grade,Y/N", "3,2,Y", "Start date (Response)"),
    ],
)
def test_an_outcomes_start_is_not_taken_for_the_first_dose(
    ti3, tracker, headings, parts, cells, header
):
    file = tracker(headings, f"{parts},Start date", f"{cells},2026-01-20")
    with pytest.raises(InputError) as refusal:
        read_patients(file, ti3())
    (problem,) = refusal.value.problems
    assert problem.startswith(f'The column "{header}" may or may not mean "date of first dose"')
    for column, day in (("", None), ("start_date", date(2026, 1, 20))):
        (patient,) = read_patients(file, ti3(), ReadOptions(columns={header: column})).patients
        assert patient.start_date == day


@pytest.mark.parametrize(
    ("heading", "parts"),
    [("Treatment", "Start date,End"), ("Dates", "Start date,End"), ("DLT", "First dose,End")],
)
def test_a_start_that_is_no_outcomes_is_the_first_dose(ti3, tracker, heading, parts):
    headings = f"Neuropathy,Low platelets,{heading},"
    file = tracker(headings, f"Grade,Grade,{parts}", "3,2,2026-01-05,2026-01-20")
    assert read_patients(file, ti3()).patients[0].start_date == date(2026, 1, 5)


def test_beside_a_first_dose_an_outcomes_start_raises_no_doubt(ti3, tracker):
    parts = "First dose,Grade,Start date,Grade,Start date"
    file = tracker(f"Treatment,{BOTH}", parts, "2026-01-05,3,2026-01-20,2,2026-01-21")
    assert read_patients(file, ti3()).patients[0].start_date == date(2026, 1, 5)


@pytest.mark.parametrize("times", ["Week 1,Week 2", "Baseline,Week 2"])
def test_the_user_chooses_among_parts_that_are_not_known(ti3, tracker, times):
    file = tracker(BOTH, f"{times},{times}", "1,3,0,2")
    with pytest.raises(InputError, match="needs a column for Neuropathy and Low platelets"):
        read_patients(file, ti3())
    chosen = {f"{name} Week 2": f"grade of {name}" for name in ti3().toxicity_names}
    (patient,) = read_patients(file, ti3(), ReadOptions(columns=chosen)).patients
    assert [event.grade for event in patient.events] == [3, 2]


def test_a_later_cycle_is_not_left_out_as_the_window_may_reach_it(ti3, tracker):
    with pytest.raises(InputError, match=r"Cycle 2|appears twice"):
        read_patients(tracker(BOTH, "Cycle 1,Cycle 2,Cycle 1,Cycle 2", "1,3,0,2"), ti3())


@pytest.mark.parametrize("keys", [",", "Patient,Dose"])
@pytest.mark.parametrize(
    ("upper", "lower", "message"),
    [
        (UPPER, "Cycle 1,Worst,Cycle 1,Worst", "appears twice"),
        (UPPER, "Cycle 1,Cycle 2,Cycle 1,Cycle 2", 'Row 2 seems .* "Cycle 1" and "Cycle 2"'),
        ("Patient,Dose,Neuropathy,Low platelets,x,y", "sensory,count,,", "Row 2 seems to be more"),
    ],
)
def test_parts_that_leave_a_doubt_are_refused(ti3, keys, upper, lower, message):
    with pytest.raises(InputError, match=message):
        read_patients(f"{upper}\n{keys},{lower}\nA,1,1,3,0,2".encode(), ti3())


@pytest.mark.parametrize("row", [",,3,,2,see notes", ",,none,,none,see notes", ",1,severe,,mild,x"])
def test_a_patient_with_no_code_is_not_taken_for_the_header(ti3, row):
    with pytest.raises(InputError, match="Row 2, patient: a blank is not allowed"):
        read_patients(f"{UPPER}\n{row}\nA,1,1,,0,".encode(), ti3())
