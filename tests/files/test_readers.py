import io
import random

import pandas as pd
import pytest

from dosefind.errors import InputError
from dosefind.examples import EXAMPLES
from dosefind.files.design_file import read_design
from dosefind.files.patients import read_patients
from dosefind.files.scenarios import read_scenarios

CLEAN = "patient,dose,Neuropathy,Low platelets\n007,1,0,\nÅ2,2,3,1\n"


def workbook():
    file = io.BytesIO()
    pd.read_csv(io.StringIO(CLEAN), dtype={"patient": str}).to_excel(file, index=False, startrow=2)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        f"Title\n\n{CLEAN}\n,,,\n".replace(",", ";").encode("cp1252"),
        CLEAN.replace("Low platelets", " LOW_PLATELETS").replace(",3,", ",Grade 3,"),
        workbook(),
    ],
    ids=["bom", "utf16", "title", "spelling", "excel"],
)
def test_files_as_people_save_them(ti3, content):
    read = [
        (p.id, p.dose, [e.grade for e in p.events]) for p in read_patients(content, ti3()).patients
    ]
    assert read == [("007", 1, [0, None]), ("Å2", 2, [3, 1])]


def test_an_ambiguous_dose_is_never_guessed(i3):
    design, text = i3(doses=["0.5 mg", "1 mg", "2 mg"]), "patient,dose,dlt\nA,1,no\nB,2,yes"
    with pytest.raises(InputError, match="--dose-as"):
        read_patients(text, design)
    assert [p.dose for p in read_patients(text, design, dose_as="amount").patients] == [2, 3]
    assert [p.dose for p in read_patients(text + "\nC,0.5,no", design).patients] == [2, 3, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",3,", ",7,", 'Row 3, neuropathy: "7" is not a grade'),
        ("Å2,2", "Å2,9", 'Row 3, dose: "9"'),
        ("Å2", "007", "already in row 2"),
        ("Low platelets", "Platlets", "needs a column for Low platelets"),
    ],
)
def test_a_bad_cell_is_named(ti3, old, new, message):
    with pytest.raises(InputError, match=message):
        read_patients(CLEAN.replace(old, new), ti3())


def test_scenario_rows_are_rescaled_or_refused():
    header = "scenario,dose,toxicity,grade0,grade1,grade2,grade3,grade4\n"
    (scenario,) = read_scenarios(header + "A,1,X,.51,.51,0,0,0").scenarios
    assert scenario.grades == {"X": ((0.5, 0.5, 0, 0, 0),)}
    with pytest.raises(InputError, match="Row 2: the grades sum to"):
        read_scenarios(header + "A,1,X,.5,.6,0,0,0")
    assert "falls" in read_scenarios("scenario;dose;p_dlt\nA;1;0,3\nA;2;10%").warnings[0]


def test_a_version_1_design_opens():
    assert read_design((EXAMPLES / "ti3plus3.json").read_bytes()).dose_labels[1] == "1.0 mg"


def test_arbitrary_bytes_give_a_message(i3):
    rng = random.Random(1)
    for start in (b"", b"PK\x03\x04", b"\xff\xfe") * 20:
        for reader in (read_design, read_scenarios, lambda content: read_patients(content, i3())):
            with pytest.raises(InputError):
                reader(start + rng.randbytes(rng.randrange(200)))
