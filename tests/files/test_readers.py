import io
import random
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dosefind
from dosefind.errors import InputError, Question
from dosefind.examples import EXAMPLES
from dosefind.files.design_file import read_design
from dosefind.files.patients import read_one_type, read_patients
from dosefind.files.rows import ReadOptions
from dosefind.files.scenarios import read_scenarios
from dosefind.files.sdtm import read_domains
from dosefind.files.study_file import read_study
from dosefind.files.weights import read_weights
from dosefind.storage.trial_file import read_trial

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
        CLEAN.replace("\n", "\r").encode("utf-16-le"),
        "USUBJID,,Dose level,Neuropathy grade,Low platelets (CTCAE)\n"
        "\n007,,DL1,G0,NA\nÅ2,,Level 2,3.0,1",
        (Path(__file__).parent / "made_up_patients.xls").read_bytes(),
    ],
    ids=["bom", "utf16", "title", "spelling", "excel", "unmarked", "other names", "old excel"],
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
    assert [
        p.dose for p in read_patients(text, design, ReadOptions(dose_as="amount")).patients
    ] == [2, 3]
    assert [p.dose for p in read_patients(text + "\nC,0.5,no", design).patients] == [2, 3, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",3,", ",7,", 'Row 3, Neuropathy: "7" is not a grade'),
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


def readers(design):
    tables = (read_patients, read_scenarios, read_weights)
    return [
        read_design,
        read_study,
        read_trial,
        lambda c: read_domains(c, c),
        *(lambda c, read=read: read(c, design) for read in tables),
    ]


def test_arbitrary_bytes_give_a_message(ti3):
    rng = random.Random(1)
    for start in (
        b"",
        b"PK\x03\x04",
        b"\xff\xfe",
        b"\xd0\xcf\x11\xe0",
        b"HEADER RECORD*******LIB",
    ) * 20:
        for reader in readers(ti3()):
            with pytest.raises(InputError):
                reader(start + rng.randbytes(rng.randrange(200)))


CELLS = st.sampled_from(
    [
        "",
        "0",
        "1",
        "2",
        "0.5",
        "1e999",
        "-1",
        "²",
        "٣",
        "NA",
        "yes",
        "pending",
        "Neuropathy",
        "03/04/2026",
        "2026-01-31",
        '"',
        "9" * 5000,
        "a\nb",
        "\u200b",
    ]
)
HEADERS = [
    "patient,dose,Neuropathy,Low platelets,dlt,status,cohort,start_date,dlt_date,followup",
    "patient,dose,toxicity,grade,dlt,event_weight",
    "scenario,dose,p_dlt",
    "scenario,dose,toxicity,grade0,grade1,grade2,grade3,grade4,correlation",
    "scenario,dose,adjusted_grade,probability",
    "toxicity,grade0,grade1,grade2,grade3,grade4",
]


@settings(max_examples=10 * settings.default.max_examples)
@given(st.sampled_from(HEADERS), st.lists(st.lists(CELLS, min_size=1, max_size=10), max_size=3))
def test_odd_cells_are_read_or_refused_and_never_crash(ti3, header, rows):
    text = "\n".join([header, *(",".join(row[: header.count(",") + 1]) for row in rows)])
    for reader in readers(ti3()):
        try:
            assert reader(text.encode()) is not None
        except InputError as error:
            assert all(0 < len(problem) < 400 for problem in error.problems)


def test_every_problem_is_listed_by_row(ti3):
    with pytest.raises(InputError) as error:
        read_patients(
            "patient,dose,Neuropathy,Low platelets\nA,1,7,x\nB,9,0,0\n,1,0,0\nC,,0,0", ti3()
        )
    assert [problem.split(":")[0] for problem in error.value.problems] == [
        "Row 2, Neuropathy",
        "Row 2, Low platelets",
        "Row 3, dose",
        "Row 4, patient",
        "Row 5, dose",
    ]
    assert error.value.headers["Neuropathy"] == "grade of Neuropathy"


@pytest.mark.parametrize(
    ("text", "level"), [("1,000", 2), ("1000 MG", 2), ("500,0mg", 1), ("level 2", 2)]
)
def test_doses_as_people_write_them(i3, text, level):
    assert (
        read_patients(f"patient;dose;dlt\nA;{text};N", i3(doses=["500 mg", "1000 mg"]))
        .patients[0]
        .dose
        == level
    )


def test_a_dose_in_another_unit_is_refused(i3):
    with pytest.raises(InputError, match="Row 2, dose"):
        read_patients("patient,dose,dlt\nA,500 g,N", i3(doses=["500 mg", "1000 mg"]))


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14",
        "2026/3/14",
        "14/03/2026",
        "3/14/26",
        "14MAR2026:09:30:00",
        "14.03.2026",
        "14MAR2026",
        "14-Mar-26",
        "March 14th, 2026",
        "20260314",
        "2026-03-14T09:30:00",
    ],
)
def test_dates_in_common_spellings(i3, text):
    assert read_patients(f"patient;dose;dlt;Start date\nA;1;0;{text}", i3()).patients[
        0
    ].start_date == date(2026, 3, 14)


def test_an_ambiguous_date_is_asked_about_unless_another_row_settles_it(i3):
    text = "patient,dose,dlt,start_date\nA,1,0,03/04/2026"
    with pytest.raises(Question, match="--date-order: dmy, mdy"):
        read_patients(text, i3())
    assert (
        read_patients(text, i3(), ReadOptions(date_order="mdy")).patients[0].start_date.month == 3
    )
    assert read_patients(text + "\nB,1,0,13/04/2026", i3()).patients[0].start_date.month == 4
    with pytest.raises(InputError, match="Row 3, start_date"):
        read_patients(text + "\nB,1,0,2026-04", i3(), ReadOptions(date_order="dmy"))


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Нейропатия", "cp1251"),
        ("末梢神経障害", "cp932"),
        ("신경병증", "cp949"),
        ("神经病变", "gb18030"),
        ("Übelkeit à", "mac_roman"),
    ],
)
def test_an_older_encoding_is_known_by_the_designs_words_or_asked_about(i3, word, encoding):
    listed = i3(toxicities=[{"name": word}])
    assert (
        read_patients(f"patient,dose,{word}\nA,1,2".encode(encoding), listed)
        .patients[0]
        .events[0]
        .grade
        == 2
    )
    content = f"patient,dose,dlt\n{word},1,0".encode(encoding)
    with pytest.raises(Question, match=encoding):
        read_patients(content, i3())
    assert read_patients(content, i3(), ReadOptions(encoding=encoding)).patients[0].id == word


def test_a_damaged_byte_in_utf8_is_reported(i3):
    with pytest.raises(InputError, match="Line 3 is not readable"):
        read_patients("patient,dose,dlt\nÅÖ,1,0\n".encode() + b"\xff,1,0", i3())


def test_several_sheets_and_cells_as_excel_shows_them(i3):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    for title in ("Site 1", "Site 2"):
        sheet = book.create_sheet(title)
        sheet.append(["Subject ID", "Dose", "DLT", "Start date"])
        sheet.append([7, 1.0, title == "Site 2", datetime(2026, 3, 4)])
        sheet["A2"].number_format = "000"
    book.save(file)
    with pytest.raises(Question, match="--sheet: Site 1, Site 2"):
        read_patients(file.getvalue(), i3())
    (patient,) = read_patients(file.getvalue(), i3(), ReadOptions(sheet="Site 2")).patients
    assert (patient.id, patient.dlt, patient.start_date) == ("007", True, date(2026, 3, 4))


def test_a_header_can_be_told_what_it_is(i3, command, tmp_path):
    dosefind.save_design(i3(), tmp_path / "d.json")
    (tmp_path / "p.csv").write_text("Kod,dose,dlt\nA,1,0")
    assert "column patient" in command("decide", tmp_path / "d.json", tmp_path / "p.csv")[2]
    assert (
        command("decide", tmp_path / "d.json", tmp_path / "p.csv", "--column", "Kod=patient")[0]
        == 0
    )


def test_outcome_strings(i3, ti3):
    assert dosefind.decide(i3(), "1NNN 2NTN").next_dose == 2
    assert dosefind.decide(i3(), "1nnn 2n").open_cohort
    assert [p.dlt for p in read_patients(b"1NT\r\n2T\r\n", i3()).patients] == [False, True, True]
    for design, text, message in (
        (ti3(), "1NNN", "needs grades"),
        (i3(), "1NNN 9N", "Cohort 2: there is no dose 9"),
    ):
        with pytest.raises(InputError, match=message):
            dosefind.decide(design, text)


def test_scenarios_in_percent_and_by_label(i3):
    text = "Scenario\tDose\tDLT rate (%)\nA\t5 mg\t7\nA\t10 mg\t29,5"
    assert read_scenarios(text, i3(doses=["5 mg", "10 mg"])).scenarios[0].p_dlt == (0.07, 0.295)


@pytest.mark.parametrize(
    "text",
    [
        "Skin rash 0 1 2 3 4.5",
        "Skin rash;0;1;2;3;4,5",
        "Weights\n\nType,G1,G2,G3,G4\nSkin rash,1,2,3,4.5",
    ],
)
def test_weights_with_and_without_a_header(ti3, text):
    (toxicity,) = read_weights(text, ti3()).design.toxicities
    assert (toxicity.name, toxicity.weights) == ("Skin rash", (0, 1, 2, 3, 4.5))


def test_what_is_too_large_is_refused(i3):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(70_000_000))
    for content, message in (
        (bomb.getvalue(), "unpacks to over"),
        (bytes(20_000_001), "limit of 20 MB"),
        (b"patient,dose,dlt\n" + b"A,1,0\n" * 200_000, "at most 150,000 rows"),
    ):
        with pytest.raises(InputError, match=message):
            read_patients(content, i3())


@pytest.mark.parametrize(
    ("above", "row"), [("", 2), ("\n\n", 4), ("toxicity,0,1,2,3,4\n", 3), ("\ntype,0,1,2,3,4\n", 4)]
)
def test_a_fault_in_pasted_weights_names_the_row_as_pasted(ti3, above, row):
    with pytest.raises(InputError, match=f'Row {row}, grade2: "x"'):
        read_weights(f"{above}Rash,0,1,2,3,4\nFatigue,0,1,x,3,4", ti3())


def test_a_name_that_begins_like_a_total_is_read(ti3):
    weights = read_weights(
        "toxicity,G1,G2,G3,G4,G5\nRash,1,2,3,4,9\n"
        "Total bilirubin,1,1,2,5,9\nTotal weight,2,3,5,9,18",
        ti3(),
    )
    assert weights.design.toxicity_names == ("Rash", "Total bilirubin")
    assert weights.warnings == [
        'The column "G5" was not read: it is not a column that is used, or repeats one.',
        "Row 4 was not read: a total.",
    ]
    scenarios = read_scenarios("scenario,Dose 1\nTotal failure,0.9\nMean 2,0.2\nMean (n=2),0.55")
    assert [scenario.name for scenario in scenarios.scenarios] == ["Total failure", "Mean 2"]
    # An event of nobody's is refused, whatever it is called.
    with pytest.raises(InputError, match="Row 3, patient: a blank"):
        read_patients("patient,dose,toxicity,grade\nA,1,Rash,0\n,,Total bilirubin,4", ti3())


@pytest.mark.parametrize("code", ["SUM-001", "TOTAL_12", "Mean/A/3", "SUM 001", "Total-01-004b"])
@pytest.mark.parametrize("total", ["Total", "Sum: 2", "Sub-total (n=2)", "Total so far", "N = 2"])
def test_a_study_code_that_begins_like_a_total_is_a_patient(i3, code, total):
    file = read_patients(f"patient,dose,dlt\nA,1,0\n{code},1,1\n{total},2,1", i3())
    assert [(p.id, p.dlt) for p in file.patients] == [("A", False), (code, True)]
    assert file.warnings == ["Row 4 was not read: a total."]


def test_a_total_row_is_no_patient_and_a_misspelt_type_is_pointed_out(ti3):
    file = read_patients(
        "patient,dose,toxicity,grade\nA,1E+00,Neuropathy.,２\nA,1,Platelets,1\nTotal,2,,3", ti3()
    )
    assert [[(e.toxicity, e.grade) for e in p.events] for p in file.patients] == [
        [("Neuropathy", 2), ("Platelets", 1)]
    ]
    assert [warning[:22] for warning in file.warnings] == [
        "Row 4 was not read: a ",
        '"Platelets" is not one',
        "A toxicity with no row",
    ]


def test_attribution_seriousness_and_site(ti3):
    text = "patient,dose,Site,toxicity,grade,Causality,SAE\nA,1,007,Neuropathy,3,{},Y"
    (patient,) = read_patients(text.format("Possibly related"), ti3()).patients
    assert (patient.site, patient.events[0].attribution, patient.events[0].serious) == (
        "007",
        "possible",
        True,
    )
    assert '"Causality" was not read' in read_patients(text.format(4), ti3()).warnings[0]


def test_two_pasted_columns():
    assert read_one_type("Patient\tRash\nA 1\t2\n\nB, G0\nC 3", "Rash") == {
        "A 1": 2,
        "B": 0,
        "C": 3,
    }
    for text, message in (("A\t", "Row 1, Rash"), ("A,1\na,2", "Row 2.*twice"), ("", "Paste")):
        with pytest.raises(InputError, match=message):
            read_one_type(text, "Rash")
