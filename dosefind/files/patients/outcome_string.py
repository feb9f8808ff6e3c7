"""Outcomes written as "1NNN 2NTN": a dose, then N for no DLT and T for one."""

import re

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.files.doses import read_doses
from dosefind.files.patients.patient_file import PatientFile
from dosefind.limits import MAX_PATIENTS
from dosefind.patients.patient import Patient
from dosefind.wording import counted, listed

_COHORT = r"([-−]?[0-9]{1,3}[a-e]?)([NT]+)"


def is_outcome_string(text: str) -> bool:
    return bool(re.fullmatch(rf"\s*(?:{_COHORT}\s+)*{_COHORT}\s*", text, re.IGNORECASE))


def from_outcome_string(text: str, design: Design, dose_as: str | None) -> PatientFile:
    if design.endpoint is not Endpoint.DLT:
        raise InputError(f"An outcome string gives only DLTs, and {design.label} needs grades.")
    cohorts, patients = re.findall(_COHORT, text, re.IGNORECASE), list[Patient]()
    if sum(len(letters) for _, letters in cohorts) > MAX_PATIENTS:
        raise InputError(f"A trial holds at most {MAX_PATIENTS} patients.")
    written = [dose for dose, _ in cohorts]
    # The numbers are levels, never amounts: by their names, if the design has named them.
    as_levels = [f"level {dose}" for dose in written]
    counts_from_start = written[0] == "1" or any(dose[0] in "-−" for dose in written)
    if not dose_as and not design.named_levels and not counts_from_start:
        dose_as = "level"
    doses = read_doses(written if dose_as == "amount" else as_levels, design, dose_as)
    levels = dict(zip(dict.fromkeys(written), doses.levels.values(), strict=True))
    for number, (dose, letters) in enumerate(cohorts, 1):
        if not levels[dose]:
            among = (
                f"levels {listed(design.named_levels)}"
                if design.named_levels
                else counted(design.dose_count, "dose")
            )
            raise InputError(f"Cohort {number}: there is no dose {dose} among {among}.")
        for letter in letters.upper():
            code = str(len(patients) + 1)
            patients.append(
                Patient(id=code, dose=levels[dose], dlt=letter == "T", cohort=str(number))
            )
    return PatientFile(patients, {"dose", "dlt", "cohort"}, warnings=doses.notes, doses=levels)
