"""What the program exports, it imports again unchanged. Formula-like text stays text."""

import io
from datetime import date, timedelta
from itertools import count

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dosefind
from dosefind.files.export import csv_file
from dosefind.files.patients import patient_template, patients_frame, read_patients
from dosefind.files.scenarios import read_scenarios, scenarios_frame
from dosefind.files.weights import read_weights, weights_frame
from dosefind.patients.patient import Patient
from dosefind.record import imports
from dosefind.reports import workbooks
from dosefind.scenarios.published import LIBRARY
from dosefind.storage.trial_file import read_trial, write_trial
from dosefind.toxicity.types import name_key

AWKWARD = [
    "=1+1",
    "+3",
    "-2",
    "@x",
    "'=a",
    "''-b",
    "'q",
    "007",
    "1e5",
    "NA",
    "#N/A",
    "a,b;c",
    'say "x"',
    "Åß日本",
    "a\tb",
    "a\nb",
    "<i>",
]
TEXT = st.sampled_from(AWKWARD) | st.text("abc=-',\"; é", min_size=1, max_size=6).map(
    str.strip
).filter(bool)
FLAG = st.sampled_from([None, True, False])
EVENT = st.fixed_dictionaries(
    {
        "toxicity": st.sampled_from(["Neuropathy", "Low platelets", "Rash", "=Fever", "None"]),
        "grade": st.none() | st.integers(0, 5),
        "dlt": FLAG,
        "serious": FLAG,
        "attribution": st.sampled_from([None, "unrelated", "related", "possible"]),
        "weight": st.sampled_from([None, 0, 0.35, 1]),
    }
)


@st.composite
def patients(draw):
    start, dlt = draw(st.none() | st.dates(date(2020, 1, 1), date(2025, 1, 1))), draw(FLAG)
    fields = {
        "id": TEXT,
        "dose": st.integers(1, 3),
        "events": st.lists(EVENT, max_size=3).filter(
            lambda es: [(e["toxicity"], e["grade"]) for e in es] != [("None", 0)]
        ),
        "status": st.sampled_from(["evaluable", "pending", "not evaluable"]),
        "status_reason": TEXT,
        "cohort": st.none() | TEXT,
        "site": st.none() | TEXT,
        "cohort_closed": st.booleans(),
        "backfill": st.booleans(),
        "reviewed": st.booleans(),
        "followup": st.sampled_from([None, 0, 3.25, 28]),
        "dlt_date": st.sampled_from([None, start and start + timedelta(3)] if dlt else [None]),
    }
    return Patient.parse(draw(st.fixed_dictionaries(fields)) | {"dlt": dlt, "start_date": start})


NUMBERS = count()


@given(st.lists(patients(), min_size=1, max_size=6, unique_by=lambda patient: name_key(patient.id)))
def test_random_trials_survive_each_export(stored, ti3, cohort):
    trial = stored(ti3(doses=["2", "3", "=1 mg"]), f"=Trial {next(NUMBERS)}")
    trial.add(cohort, "Made up")
    record, whole = trial.record, trial.store.load(trial.id)
    assert read_trial(write_trial(whole).encode()) == whole
    for content in (
        csv_file(patients_frame(record.patients)),
        workbooks.trial_workbook(whole.name, record),
    ):
        file = read_patients(content, record.design)
        assert file.patients == cohort
        assert not [warning for warning in file.warnings if "not read" in warning]
        assert imports.plan_import(record, file.patients, file.fields).unchanged == len(cohort)


def test_an_event_with_no_name_and_no_grade_survives_the_export(i3):
    cohort = [Patient(id="A", dose=1, events=[{"grade": 1}, {}]), Patient(id="B", dose=1)]
    file = read_patients(csv_file(patients_frame(cohort)), i3())
    assert [patient.events for patient in file.patients] == [patient.events for patient in cohort]


def test_nothing_is_written_as_a_formula(stored, i3):
    trial = stored(i3())
    trial.add([Patient(id=code, dose=1) for code in AWKWARD[:4]])
    book = openpyxl.load_workbook(io.BytesIO(workbooks.trial_workbook("=x", trial.record)))
    formula_like = [
        cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value == "=1+1"
    ]
    assert [cell.data_type for cell in formula_like] == ["s", "s"]  # in Patients and Audit trail
    lines = csv_file(patients_frame(trial.record.patients)).decode().splitlines()[1:]
    assert [line.split(",")[0] for line in lines] == ["'=1+1", "'+3", "'-2", "'@x"]


@pytest.mark.parametrize("key", ["two_types", "dlt_30", "scores"])
def test_scenarios_survive(key):
    correlation = 0.3 if key == "two_types" else None
    result = dosefind.simulate(
        LIBRARY[key].design, f"published:{key}", trials=1, correlation=correlation
    )
    frame = scenarios_frame(result.study.scenarios)
    assert read_scenarios(csv_file(frame)).scenarios == list(result.study.scenarios)
    again = scenarios_frame(read_scenarios(workbooks.simulation_workbook(result)).scenarios)
    # A workbook keeps 16 digits.
    assert again.to_numpy().ravel().tolist() == pytest.approx(
        frame.to_numpy().ravel().tolist(), abs=1e-15
    )


def test_weights_and_templates(ti3):
    design = ti3()
    for content in (csv_file(weights_frame(design)), workbooks.design_workbook(design)):
        assert read_weights(content, design).design == design
    for content in (
        csv_file(patient_template(design)),
        workbooks.patient_template_workbook(design),
    ):
        file = read_patients(content, design)
        assert (file.patients, file.warnings, file.only_types) == ([], [], design.toxicity_names)
