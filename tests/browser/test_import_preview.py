"""A messy tracker and a REDCap export, both made up, through the import's preview."""

import openpyxl
import pytest
from openpyxl.styles import Font
from playwright.sync_api import expect

from dosefind.examples import example_design

REDCAP = """\
record_id,redcap_repeat_instrument,redcap_repeat_instance,dose_level,ae_term,ae_grade,ae_complete
101,,,DL1,,,
101,ae,1,,Neuropathy,1,2
101,ae,2,,Low platelets,0,2
102,,,DL1,,,
102,ae,1,,Neuropathy,0,2
102,ae,2,,Low platelets,2,2
"""


def tracker(path):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (
        ["Made-up trial: DLT tracker"],
        [
            "Subject ID",
            "Dose level",
            "DLT (evaluable)",
            "Worst grade",
            None,
            "Neuropathy (baseline)",
        ],
        [None, None, None, "Neuropathy", "Low platelets"],
        ["Cohort 1"],
        ["01-001", "Level 1", "Y", "none", "I", 0, None, "ask the PI"],
        ["01-002", None, "Y", "Grade 2 - Moderate", 0, 1],
        ["01-020", None, "Y", 4, 4, 0],
        ["01-003", None, "N", "NA", "NA", 0],
        ["01-004"],
        ["Total", None, 3],
        ["* CTCAE 5.0"],
    ):
        sheet.append(row)
    for cells in ("A2:A3", "B2:B3", "C2:C3", "D2:E2", "F2:F3", "B5:B8"):
        sheet.merge_cells(cells)
    for cell in sheet[7]:
        cell.font = Font(strike=True)
    book.save(path)
    return path


@pytest.fixture
def user(trial_page):
    design = example_design().replace(
        doses=["DL-1: 0.5 mg", "DL1: 1 mg", "DL2: 2 mg"], start_dose=2
    )
    return trial_page(design, panel="patients")


def doses_shown(user):
    return user.page.get_by_role("table", name="What each dose is").locator("td")


def test_a_messy_tracker(user, tmp_path):
    user.upload("conduct-file-file", tracker(tmp_path / "tracker.xlsx"), "tracker.xlsx")
    user.sees("Row 7 is struck through")
    user.looks("question")
    user.press("Leave them out")
    user.sees("3 patients would be added")
    expect(doses_shown(user)).to_have_text(["Level 1", "DL1: 1 mg", "2 of 3"])
    expect(user.field("Column “DLT (evaluable)”")).to_have_value("evaluable")
    expect(user.field("Column “Neuropathy (baseline)”")).to_have_value("")
    user.sees("DL1: 1 mg; Neuropathy 2; Low platelets 0")
    user.looks("preview")
    user.press("Import these patients")
    user.sees("Imported.")


def test_a_redcap_export(user):
    user.upload("conduct-file-file", REDCAP)
    user.sees("2 patients would be added")
    expect(doses_shown(user)).to_have_text(["DL1", "DL1: 1 mg", "2 of 3"])
    user.sees("DL1: 1 mg; Neuropathy 0; Low platelets 2")
    user.looks("preview")
    user.press("Import these patients")
    user.sees("Imported.")


def test_a_date_with_last_years_number(user):
    rows = "101,DL1,2024-12-16,0,0\n102,DL1,2024-01-06,0,0\n"
    user.upload("conduct-file-file", f"patient,dose,start_date,Neuropathy,Low platelets\n{rows}")
    user.sees("2 patients would be added")
    user.sees("Check the year in which patient 102 started: 2024-01-06")


def test_a_patient_who_is_void_in_a_later_file(user):
    header = "patient,dose,toxicity,grade,status\n"
    user.upload("conduct-file-file", header + "101,DL1,Neuropathy,1,\n101,DL1,Low platelets,0,")
    user.sees("1 patient would be added")
    user.press("Import these patients")
    user.sees("Imported.")
    rows = "101,DL1,Neuropathy,1,void\n101,DL1,Low platelets,0,"
    user.upload("conduct-file-file", header + rows)
    user.sees("is in only some of patient 101's rows")
    user.looks("partly-void")
    user.upload("conduct-file-file", header + rows + "void")
    user.sees("Patient 101 is void in the file, but stays in the trial")
    user.sees("Nothing to import: the file has no patient who counts.")
    user.looks("void")


def test_a_tracker_with_parts_under_each_toxicity_and_then_an_older_one(user):
    header = "Patient,Dose,Neuropathy,,,Low platelets\n,,Episodes,Grade,Start date,Grade\n"
    user.upload("conduct-file-file", header + "101,DL1,1,2,2026-01-20,0")
    user.sees('"Start date (Neuropathy)" may or may not mean "date of first dose"')
    user.looks("in-doubt")
    user.press("These are right")
    user.sees("DL1: 1 mg; Neuropathy 2; Low platelets 0; evaluable")
    user.press("Import these patients")
    user.sees("Imported.")
    user.upload("conduct-file-file", "Patient,Dose,Neuropathy,Low platelets\n101,DL1,,0")
    user.sees("This would erase the Neuropathy grade of patient 101.")
    user.looks("erases")
