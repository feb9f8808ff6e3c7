"""Random made-up trials, saved in random combinations of the forms that teams use.

Each must give the clean file's patients, or a question whose right answer gives them.
"""

import csv
import io
import random
from dataclasses import replace
from datetime import date, timedelta

import openpyxl
import pytest
from openpyxl.styles import Font

from dosefind.errors import Question
from dosefind.files.patients import read_patients
from dosefind.files.rows import ReadOptions
from dosefind.patients.assessment import assess
from dosefind.patients.order import in_order

TYPES, AMOUNTS, NAMES = ("Neuropathy", "Low platelets"), (0.5, 1, 2, 3), ("-1", "1", "2", "3")
SEVERITIES = ("None", "Mild", "Moderate", "Severe", "Life-threatening")
GRADES = [
    str,
    lambda grade: f"G{grade}",
    lambda grade: f"Grade {grade} - {SEVERITIES[grade]}",
    lambda grade: ("none", "I", "II", "III", "IV")[grade],
]
FLAGS = [("no", "yes"), ("0", "1"), ("Unchecked", "Checked"), ("No DLT", "DLT"), ("FALSE", "TRUE")]
DATES = {
    "%Y-%m-%d": None,
    "%d%b%Y:00:00:00": None,
    "%d/%m/%Y": "dmy",
    "%m/%d/%y": "mdy",
    "%y/%m/%d": "ymd",
}
# The header, how a dose is written, and the right answer if that is asked.
DOSES = [
    ("Dose", lambda at: f"{AMOUNTS[at]} mg", "label"),
    ("Dose (mg)", lambda at: AMOUNTS[at], "amount"),
    ("dose_mcg", lambda at: round(AMOUNTS[at] * 1000), "amount"),
    ("Dose", lambda at: f"{AMOUNTS[at] * 1000:g} µg", "label"),
    ("Dose", lambda at: AMOUNTS[at], "amount"),
    ("Dose level", lambda at: f"DL{NAMES[at]}", "label"),
    ("Dose level", lambda at: f"Level {NAMES[at]} ({AMOUNTS[at]} mg)", "label"),
    ("Dose level", lambda at: NAMES[at], "label"),
    ("dose", lambda at: at + 1, "level"),
]


def made_up_trial(rng):
    patients, day, dose = [], date(2025, 1, rng.randint(1, 28)), 1
    for cohort in range(1, rng.randint(2, 5)):
        for _ in range(3):
            day += timedelta(rng.randint(1, 9))
            grades = tuple(rng.choice([0, 0, 1, 2, 3, 4]) for _ in TYPES)
            patients.append(
                {
                    "id": f"{rng.randint(101, 103)}-{len(patients) + 1:03}",
                    "cohort": cohort,
                    "dose": dose,
                    "grades": grades,
                    "dlt": grades[0] >= 3 or grades[1] >= 4,
                    "counts": rng.random() > 0.1,
                    "day": day,
                    "weeks": rng.choice([1, 4]),
                }
            )
        dose = min(max(dose + rng.choice([-1, 1, 1]), 0), 3)
    return patients


class Form:
    """One team's habits."""

    def __init__(self, rng):
        self.rng, self.layout = rng, rng.choice(["wide", "wide", "long", "redcap"])
        self.dose_header, self.dose, dose_as = rng.choice(DOSES)
        self.grade, self.flags, self.dates = map(rng.choice, (GRADES, FLAGS, list(DATES)))
        self.blank = rng.choice(["", "NA"])
        self.answers = {
            "dose_as": dose_as,
            "date_order": DATES[self.dates],
            "hidden_rows": "read",
            "struck_rows": "skip",
        }
        self.has = {
            habit
            for habit in ("sorted", "evaluable", "days", "baseline", "max", "labelled", "onset")
            if rng.random() < 0.4
        }

    def own_cells(self, patient):
        cells = {
            self.dose_header: self.dose(patient["dose"]),
            "First dose date": patient["day"].strftime(self.dates),
            "Cohort": patient["cohort"],
        }
        if "days" in self.has:
            cells["Follow-up (days)"] = patient["weeks"] * 7
        else:
            cells["followup"] = patient["weeks"]
        if "evaluable" in self.has:
            return cells | {"DLT (evaluable)": "NY"[patient["counts"]]}
        return cells | {"Status": self.blank if patient["counts"] else "Not evaluable"}

    def rows_of(self, patient):
        own, grades = self.own_cells(patient), list(map(self.grade, patient["grades"]))
        if self.layout == "wide":
            extra = {"Neuropathy (baseline)": 4} if "baseline" in self.has else {}
            extra |= {"Max grade": max(patient["grades"])} if "max" in self.has else {}
            outcome = dict(zip(TYPES, grades, strict=True)) | {"DLT": self.flags[patient["dlt"]]}
            return [{"Subject ID": patient["id"]} | own | extra | outcome]
        events = list(zip(TYPES, grades, strict=True))
        if self.layout == "long":
            onset = (patient["day"] + timedelta(1)).strftime(self.dates)
            extra = {"Start date": onset} if "onset" in self.has else {}
            return [
                {"Subject": patient["id"]} | own | {"AE term": n, "Grade": g} | extra
                for n, g in events
            ]
        labelled = ("Record ID", "Repeat Instrument", "Repeat Instance", "AE term", "Grade")
        raw = (
            "record_id",
            "redcap_repeat_instrument",
            "redcap_repeat_instance",
            "ae_term",
            "ae_grade",
        )
        code, *form = labelled if "labelled" in self.has else raw
        first = {code: patient["id"]} | dict.fromkeys(form, self.blank) | own
        repeats = [dict(zip(form, ("ae", n, *e), strict=True)) for n, e in enumerate(events, 1)]
        return [first, *(first | dict.fromkeys(own, self.blank) | cells for cells in repeats)]

    def table(self, patients):
        order = sorted(patients, key=lambda p: p["id"]) if "sorted" in self.has else patients
        rows = [row for patient in order for row in self.rows_of(patient)]
        return list(rows[0]), [list(row.values()) for row in rows]

    def as_text(self, header, rows):
        file, rng = io.StringIO(), self.rng
        habit, delimiter = (
            rng.choice(["plain", "write.csv", "write.table", "notes"]),
            rng.choice(",;\t"),
        )
        if habit.startswith("write"):
            header = ["", *header] if habit == "write.csv" else header
            rows = [[str(number), *row] for number, row in enumerate(rows, 1)]
        quoting = csv.QUOTE_NONNUMERIC if habit.startswith("write") else csv.QUOTE_MINIMAL
        lines = [header, *rows]
        if habit == "notes":
            lines = [["Made-up trial"], [], *lines, [f"Total (n={len(rows)})"], ["* CTCAE 5.0"]]
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(lines)
        return file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))

    def as_workbook(self, header, rows):
        book, rng, width = openpyxl.Workbook(), self.rng, len(header)
        sheet = book.active
        sheet.append(["Made-up trial"])
        sheet.merge_cells(start_row=1, end_row=1, start_column=1, end_column=width)
        if self.layout == "wide" and rng.random() < 0.5:
            at = header.index(TYPES[0])
            sheet.append([*header[:at], "Worst grade", None, *header[at + 2 :]])
            sheet.append([None] * at + list(TYPES))
            sheet.merge_cells(start_row=2, end_row=2, start_column=at + 1, end_column=at + 2)
            sheet.merge_cells("A2:A3")
        else:
            sheet.append(header)
        merges, banners, column = (
            rng.random() < 0.5,
            rng.random() < 0.4,
            header.index(self.dose_header),
        )
        run_began = None
        for number, row in enumerate(rows):
            if banners and number % 3 == 0 and self.layout == "wide" and "sorted" not in self.has:
                sheet.append([f"Cohort {number // 3 + 1}"])
                run_began = None
            sheet.append([*row, None, "ask the PI" if rng.random() < 0.1 else None])
            here = sheet.max_row
            sheet.row_dimensions[here].hidden = rng.random() < 0.05
            if merges and run_began and row[column] == rows[number - 1][column] != self.blank:
                sheet.merge_cells(
                    start_row=run_began,
                    end_row=here,
                    start_column=column + 1,
                    end_column=column + 1,
                )
                run_began = None
            else:
                run_began = here
        if rng.random() < 0.3:
            sheet.append(["999-001", *rows[0][1:]])
            for cell in sheet[sheet.max_row]:
                cell.font = Font(strike=True)
        for line in rng.sample([["104-098"], ["104-099"], ["Total", None, 7], ["† Made up"]], 2):
            sheet.append(line)
        book.save(file := io.BytesIO())
        return file.getvalue()


@pytest.mark.parametrize("kind", ["as_text", "as_workbook"])
def test_the_clean_result_or_a_question_and_never_another(ti3, seeds, kind):
    labels = [f"{amount} mg" for amount in AMOUNTS]
    design = ti3(doses=labels, level_names=NAMES, start_dose=2, window=4, window_unit="weeks")
    asked = 0
    for seed in seeds(60):
        rng = random.Random(f"{kind} {seed}")
        patients, form, options = made_up_trial(rng), Form(rng), ReadOptions()
        content = getattr(form, kind)(*form.table(patients))
        while True:
            try:
                read = read_patients(content, design, options).patients
                break
            except Question as question:
                assert form.answers[question.option] in question.choices, (seed, str(question))
                options, asked = (
                    replace(options, **{question.option: form.answers[question.option]}),
                    asked + 1,
                )

        def essentials(patient):
            assessed = assess(design, patient)
            found = patient.dose - 1, assessed.grades, assessed.dlt, patient.counts
            return patient.id, int(patient.cohort), *found, patient.start_date, patient.followup

        right = [tuple(patient.values()) for patient in patients]
        assert sorted(map(essentials, read)) == sorted(right), seed
        assert [p.id for p in in_order(read) if p.counts] == [
            p["id"] for p in patients if p["counts"]
        ]
    assert 0 < asked < 2 * len(seeds(60))
