"""No row is lost between a file's bytes and its cells. All data are made up."""

import io
import json
import random
import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from openpyxl.styles import Font

from dosefind.errors import InputError, Question
from dosefind.files.patients import read_patients
from dosefind.files.rows import ReadOptions
from dosefind.files.scenarios import read_scenarios
from dosefind.files.sdtm import read_domains

EX = "USUBJID,EXDOSE,EXSTDTC\nS1,10,2026-01-01"
AE = {
    "USUBJID": ["S1", "S1", "S3"],
    "AETERM": ["Übelkeit", "悪心", "Rash"],
    "AETOXGR": [0.0, 1, 3],
    "AESTDTC": ["2026-01-10", "2026-01-11", ""],
}
ROWS = [["patient", "dose", "dlt"], ["A1", 1, "no"], ["A2", 1, "no"], ["A3", 1, "yes"]]


def events(content):
    return [[row.text(name) or "" for name in AE] for row in read_domains(content, EX).ae]


EVENTS = [
    ["S1", "Übelkeit", "0", "2026-01-10"],
    ["S1", "悪心", "1", "2026-01-11"],
    ["S3", "Rash", "3", ""],
]


@pytest.fixture
def transport(tmp_path):
    def write(frame, version):
        pyreadstat.write_xport(frame, tmp_path / "ae.xpt", file_format_version=version)
        return (tmp_path / "ae.xpt").read_bytes()

    return write


@pytest.mark.parametrize("version", [5, 8])
def test_a_sas_transport_file_keeps_its_last_short_row_and_is_refused_if_cut(transport, version):
    content = transport(pd.DataFrame(AE), version)
    assert events(content) == EVENTS
    assert events(transport(pd.DataFrame(AE)[:0], version)) == []
    for missing in (1, 30, 80):
        with pytest.raises(InputError, match="cut short"):
            events(content[:-missing])


def test_a_sas_file_of_two_data_sets_is_not_read_as_its_first(transport):
    content = transport(pd.DataFrame(AE), 5)
    with pytest.raises(InputError, match="holds several data sets"):
        events(content + content[content.index(b"HEADER RECORD*******MEMB") :])


def test_a_sas_file_in_western_european(transport):
    content = transport(pd.DataFrame(AE)[:1].assign(AETERM="Xbelkeit"), 5)
    assert events(content.replace(b"Xbelkeit", "Übelkeit".encode("cp1252"))) == EVENTS[:1]


def test_damaged_sas_files_give_a_message_or_rows(transport):
    rng, content, refused = random.Random(1), transport(pd.DataFrame(AE), 5), 0
    for _ in range(100):
        damaged = bytearray(content)
        for _ in range(5):
            damaged[rng.randrange(30, len(content))] = rng.randrange(256)
        try:
            assert len(events(bytes(damaged))) <= 80
        except InputError:
            refused += 1
    assert refused
    with pytest.raises(InputError, match=r"SAS data set \(.sas7bdat\)"):
        events(bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011") + bytes(992))


def test_dataset_json_in_each_form():
    columns, rows = [{"name": name} for name in AE], list(map(list, zip(*AE.values(), strict=True)))
    about = {"records": 3, "columns": columns}
    older = {"clinicalData": {"itemGroupData": {"IG.AE": {"items": columns, "itemData": rows}}}}
    one_to_a_line = "\n".join(map(json.dumps, [about, *rows]))
    for text in (json.dumps(about | {"rows": rows}), json.dumps(older), one_to_a_line):
        assert events(text.encode()) == EVENTS
    for text, message in (
        (one_to_a_line.rpartition("\n")[0], "promises 3 records, and holds 2"),
        (json.dumps(older)[:-9], "cut short"),
        (json.dumps(about | {"rows": [*rows[:2], ["S4"]]}), "Record 3"),
        ('{"design": "boin"}', "not one data set"),
    ):
        with pytest.raises(InputError, match=message):
            events(text)


def test_the_limits_hold_for_sas_and_json(transport):
    long, wide = pd.DataFrame({"A": [0.0] * 150_001}), pd.DataFrame([[0.0] * 201]).add_prefix("V")
    for frame, message in ((long, "150,000 rows"), (wide, "200 columns")):
        as_json = {"columns": [{"name": name} for name in frame], "rows": frame.to_numpy().tolist()}
        for content in (transport(frame, 5), json.dumps(as_json)):
            with pytest.raises(InputError, match=message):
                events(content)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ('A,1,no,"felt dizzy\nB,1,yes,\nC,1,yes,', "Line 2: a quotation mark"),
        ('A,1,no,"\nB,1,yes,"\nC,1,yes,', "Lines 2 to 3.*ditto"),
        ('A,1,no,\nB,",yes,\nC,",yes,', "Lines 3 to 4.*ditto"),
        ('A,1,no,\nB,",",', "Line 3.*ditto"),
        ("A,1,no,\n〃,1,yes,", "Row 3, patient: a ditto mark"),
        ("A,1,no,sick, then well", "Row 2 has more cells"),
    ],
)
def test_quotation_marks_swallow_no_patient(i3, rows, message):
    with pytest.raises(InputError, match=message):
        read_patients(f"patient,dose,dlt,comment\n{rows}", i3())


def test_a_note_may_run_over_several_lines(i3):
    text = 'patient,dose,dlt,comment\nA,1,no,"dizzy, then well,\nsaw a nurse, went home"\nB,1,yes,'
    assert [patient.id for patient in read_patients(text, i3()).patients] == ["A", "B"]


def test_rs_table_with_spaces_and_row_names(i3):
    text = '"patient" "dose" "dlt" "status"\n"1" "A" 2 TRUE NA\n"2" "B" 2 FALSE NA\n'
    assert [(p.id, p.dose, p.dlt) for p in read_patients(text, i3()).patients] == [
        ("A", 2, True),
        ("B", 2, False),
    ]


def archive(*members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        for member in members:
            packed.writestr(member, "")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"<html><table><tr><td>patient", "web page"),
        (
            b'<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">',
            "XML spreadsheet",
        ),
        (b"%PDF-1.7\n\x00", "PDF"),
        (archive("mimetype", "content.xml"), "OpenDocument"),
        (archive("word/document.xml"), "Word"),
        (archive("xl/workbook.bin"), "xlsb"),
        (archive("patients.csv"), "ZIP archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_files_real_format_is_named(i3, content, name):
    with pytest.raises(InputError, match=name):
        read_patients(content, i3())


def workbook(rows=ROWS, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file := io.BytesIO())
    return file.getvalue()


def strike(cells):
    for cell in cells:
        cell.font = Font(strike=True)


@pytest.mark.parametrize(
    ("option", "change"),
    [
        ("struck_rows", lambda sheet: strike(sheet[4])),
        ("hidden_rows", lambda sheet: setattr(sheet.row_dimensions[4], "hidden", True)),
    ],
)
def test_hidden_and_struck_rows_are_asked_about(i3, option, change):
    content = workbook(change=change)
    with pytest.raises(Question, match="Row 4 is"):
        read_patients(content, i3())
    read, skipped = (
        read_patients(content, i3(), ReadOptions(**{option: a})) for a in ("read", "skip")
    )
    assert (len(read.patients), len(skipped.patients)) == (3, 2)
    assert skipped.warnings[0].startswith("Row 4 was not read")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(change=lambda sheet: strike([sheet["C4"]])), 'Row 4, dlt: "yes" is struck'),
        (workbook([*ROWS, ["A4", 1, "=C4"]]), "Row 5, dlt: a formula has no saved value"),
        (workbook([*ROWS[:2], ["Not evaluable"], *ROWS[2:]]), 'Row 3 holds only "Not evaluable"'),
        (workbook([*ROWS, ["A4", None, "yes"]]), "Row 5, dose: a blank"),
    ],
    ids=["struck cell", "formula", "heading", "no dose"],
)
def test_what_cannot_be_read_safely_is_refused(i3, content, message):
    with pytest.raises(InputError, match=message):
        read_patients(content, i3())


def test_every_line_that_is_not_read_is_reported(i3):
    rows = [
        ROWS[0],
        ["Cohort 2"],
        [*ROWS[1], None, "ask the PI"],
        ["Subtotal", None, 0],
        ["Cohort 1"],
        ROWS[2],
        ["A9"],
        ["* Made up"],
    ]
    file = read_patients(workbook(rows), i3())
    assert [(patient.id, patient.cohort) for patient in file.patients] == [("A1", "2"), ("A2", "1")]
    assert file.warnings == [
        "Rows 2 and 5 were not read: a heading, from which only a cohort or a dose is taken.",
        "Row 4 was not read: a total.",
        "Row 7 was not read: a study code with no dose and no outcome.",
        "Row 8 was not read: a note.",
        "Row 3: cells under no header were not read.",
    ]


def test_a_merged_cell_over_the_whole_sheet_is_quick_to_read(i3):
    huge = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook())) as source, zipfile.ZipFile(huge, "w") as target:
        for name in source.namelist():
            merge = b'</sheetData><mergeCells><mergeCell ref="B2:B1048576"/></mergeCells>'
            target.writestr(name, source.read(name).replace(b"</sheetData>", merge))
    assert [patient.dose for patient in read_patients(huge.getvalue(), i3()).patients] == [1] * 3


@pytest.mark.parametrize("later", ["Cycle 1", "Post-baseline"])
def test_a_baseline_group_of_columns_is_not_the_outcome(ti3, later):
    types = ["Neuropathy", "Low platelets"]
    rows = [
        [None, None, "Baseline", None, later],
        ["patient", "dose", *types, *types],
        ["A", 1, 1, 1, 3, 2],
    ]
    (patient,) = read_patients(workbook(rows), ti3()).patients
    assert [event.grade for event in patient.events] == [3, 2]


@pytest.mark.parametrize("header", ["p_dlt", "DLT rate (%)"])
@pytest.mark.parametrize(("value", "number_format"), [(0.05, "0%"), (5, '0"%"'), (0.05, "0.0%")])
def test_a_cell_is_read_as_it_shows(header, value, number_format):
    content = workbook(
        [["scenario", "dose", header], ["A", 1, value]],
        lambda sheet: setattr(sheet["C2"], "number_format", number_format),
    )
    assert read_scenarios(content).scenarios[0].p_dlt == (0.05,)
