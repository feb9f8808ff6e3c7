"""A toxicity's name above the times at which it was graded. The patients are made up."""

import pytest

from dosefind.errors import InputError
from dosefind.files.patients import read_patients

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


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("Cycle 1,Worst", "appears twice"),
        ("Cycle 1,Cycle 2", "Row 2"),
        ("Week 1,Week 2", "Row 2"),
        ("Baseline,Week 1", "Row 2"),
    ],
)
def test_times_that_leave_a_doubt_are_refused(ti3, times, message):
    with pytest.raises(InputError, match=message):
        read_patients(f"{UPPER}\n,,{times},{times}\nA,1,1,3,0,2".encode(), ti3())
