"""Running a real trial's patients through its design, cohort by cohort."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dosefind.conduct.assessment import assess
from dosefind.conduct.cohorts import cohorts_of, places_taken
from dosefind.conduct.patient import Patient, Status
from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import Outcomes, Phase
from dosefind.designs.rules import Advice, Stop
from dosefind.errors import InputError
from dosefind.limits import MAX_PATIENTS
from dosefind.wording import capitalised, counted, listed


class Replay:
    """A batch of one trial after all its patients, with what was noticed on the way.

    Doses count from 0, as in the batch.
    """

    def __init__(self, design: Design, patients: Sequence[Patient]) -> None:
        _check(design, patients)
        self.design, self.patients = design, patients
        self.assessments = {patient.id: assess(design, patient) for patient in patients}
        self.trial = rules.start(design, 1)
        self.departures: list[str] = []
        self.why_excluded = ""
        self.highest_unskipped = design.start_dose - 2
        """The highest dose reached without skipping one."""

        cohorts = cohorts_of(design, patients)
        main = [patient for patient in patients if not patient.backfill]
        self.last_cohort = next((c for c in cohorts if main and main[-1] in c), [])
        for cohort in cohorts:
            self._note_departure(cohort)
            self._treat(cohort)
        if main:
            self.trial.dose[:] = main[-1].dose - 1
        if (treated := places_taken(patients)) > design.sample_size:
            self.departures.append(
                f"The trial has {treated} patients, past its sample size of {design.sample_size}."
            )

    @property
    def current(self) -> int:
        return int(self.trial.dose[0])

    @property
    def ceiling(self) -> int:
        return int(self.trial.ceiling[0])

    @property
    def has_outcomes_here(self) -> bool:
        return bool(self.trial.patients[0, self.current])

    @property
    def titrating(self) -> bool:
        return bool(self.trial.phase[0] == Phase.TITRATING)

    @property
    def filling(self) -> bool:
        return bool(self.trial.phase[0] == Phase.FILLING)

    @property
    def awaiting(self) -> list[Patient]:
        return [
            patient
            for patient in self.patients
            if patient.status is not Status.NOT_EVALUABLE and not self.assessments[patient.id].known
        ]

    def exclude_from(self, dose: int, why: str) -> None:
        if dose <= self.ceiling:
            self.trial.ceiling[:], self.why_excluded = dose - 1, why

    def advice(self) -> Advice:
        """The shared rules' advice. With no outcome at the current dose, that is to stay."""
        if self.has_outcomes_here:
            return rules.advise(self.design, self.trial)
        unbegun = self.trial.copy()
        unbegun.enrolled[:] = 0
        return rules.advise(self.design, unbegun)

    def _treat(self, cohort: list[Patient]) -> None:
        design, trial, dose = self.design, self.trial, cohort[0].dose - 1
        before, ceiling = self.current, self.ceiling
        trial.dose[:] = dose
        known = [self.assessments[p.id] for p in cohort if self.assessments[p.id].known]
        if known:
            graded = design.endpoint is Endpoint.GRADES
            outcomes = Outcomes(
                treated=np.ones((1, len(known)), dtype=bool),
                dlt=np.array([[bool(patient.dlt) for patient in known]]),
                grades=np.array([[patient.grades for patient in known]]) if graded else None,
            )
            rules.treat(design, trial, outcomes)
        if self.ceiling < ceiling:
            self.why_excluded = design.explain_exclusion(trial)
        if places_taken(cohort) and dose == self.highest_unskipped + 1:
            self.highest_unskipped = dose
        if cohort[0].backfill:
            trial.dose[:] = before

    def _note_departure(self, cohort: list[Patient]) -> None:
        advice, labels = self.advice(), self.design.dose_labels
        dose, advised, size = cohort[0].dose - 1, int(advice.dose[0]), places_taken(cohort)
        who = capitalised(name_patients(cohort))
        received = f"{who} received {labels[dose]}"
        if dose > self.ceiling:
            self.departures.append(f"{received}, which the design had excluded.")
        elif cohort[0].backfill:
            if dose > self.current:
                self.departures.append(f"{received} as backfill, above the current dose.")
        elif advice.stop[0] not in (Stop.CONTINUE, Stop.SAMPLE_SIZE):
            self.departures.append(f"{received} after the design had ended the trial.")
        elif dose != min(advised, self.highest_unskipped + 1):
            wanted = labels[min(advised, self.highest_unskipped + 1)]
            skip = ", skipping a level," if dose > self.highest_unskipped + 1 else ""
            self.departures.append(f"{received}{skip} where the design pointed to {wanted}.")

        # Titration and the sample size cut cohorts short by design; so does an open last one.
        still_open = cohort is self.last_cohort and cohort[0].cohort is None
        usual = size in (self.design.cohort_size, advice.cohort_size[0]) or still_open
        if size and not usual and not cohort[0].backfill:
            self.departures.append(
                f"{who} at {labels[dose]} formed a cohort of {size}, not {self.design.cohort_size}."
            )


def name_patients(patients: Sequence[Patient]) -> str:
    """ "patient 4", or "patients 4, 5 and 6"."""
    return f"patient{'s' * (len(patients) > 1)} {listed(patient.id for patient in patients)}"


def _check(design: Design, patients: Sequence[Patient]) -> None:
    if len(patients) > MAX_PATIENTS:
        raise InputError(f"A trial holds at most {MAX_PATIENTS} patients (got {len(patients)}).")
    problems = [
        f"Patient {code} is listed {times} times."
        for code, times in Counter(patient.id for patient in patients).items()
        if times > 1
    ] + [
        f"Patient {patient.id}, dose: there is no dose {patient.dose} among "
        f"{counted(design.dose_count, 'dose')}."
        for patient in patients
        if patient.dose > design.dose_count
    ]
    if problems:
        raise InputError(*problems)
