"""The patient file, in each layout that a team may keep."""

from dosefind.files.patients.outcome_string import is_outcome_string
from dosefind.files.patients.patient_file import PatientFile, patient_columns
from dosefind.files.patients.reader import read_patients
from dosefind.files.patients.tables import patient_template, patients_frame, read_one_type

__all__ = [
    "PatientFile",
    "is_outcome_string",
    "patient_columns",
    "patient_template",
    "patients_frame",
    "read_one_type",
    "read_patients",
]
