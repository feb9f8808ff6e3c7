"""Running a real trial's patients through its design, cohort by cohort."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from dosefind.conduct.cohorts import cohorts_of, places_taken
from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import Phase, Trials
from dosefind.designs.rules import Advice, Stop
from dosefind.errors import InputError
from dosefind.limits import MAX_PATIENTS
from dosefind.patients.assessment import as_outcomes, assess
from dosefind.patients.patient import Patient, Status
from dosefind.toxicity.types import name_key
from dosefind.wording import capitalised, counted, listed


class Replay:
    """A batch of one trial after all its patients, with what was noticed on the way.

    Doses count from 0, as in the batch.
    """

    def __init__(
        self, design: Design, patients: Sequence[Patient], as_of: date | None = None
    ) -> None:
        check_patients(design, patients)
        self.design, self.patients = design, patients
        self.assessments = {patient.id: assess(design, patient, as_of) for patient in patients}
        self.trial = rules.start(design, 1)
        self.departures: list[str] = []
        self.why_excluded = ""
        self.held_ceiling = design.dose_count - 1
        """The highest dose that no recorded decision has excluded."""
        self.highest_unskipped = design.start_dose - 2
        """The highest dose reached without skipping one."""

        self.cohorts = cohorts = cohorts_of(design, patients)
        self._last_evaluated = self.current
        main = [patient for patient in patients if not patient.backfill]
        self.last_cohort = next((c for c in cohorts if main and any(p is main[-1] for p in c)), [])
        self._run()
        if main:
            self.trial.dose[:] = main[-1].dose - 1
        if (treated := places_taken(patients)) > design.max_patients:
            self.departures.append(
                f"The trial has {treated} patients, past its sample size of {design.max_patients}."
            )

    def _run(self) -> None:
        for cohort in self.cohorts:
            self._note_departure(cohort)
            self._treat(cohort)
            self._note_reached(cohort)

    @property
    def current(self) -> int:
        return int(self.trial.dose[0])

    @property
    def ceiling(self) -> int:
        return int(self.trial.ceiling[0])

    @property
    def has_outcomes_here(self) -> bool:
        return bool(self.counted[self.current])

    @property
    def counted(self) -> list[int]:
        """The patients whom the design counts at each dose."""
        return self.trial.assigned[0].tolist()

    @property
    def titrating(self) -> bool:
        return bool(self.trial.phase[0] == Phase.TITRATING)

    @property
    def filling(self) -> bool:
        return bool(self.trial.phase[0] == Phase.FILLING)

    @property
    def unresolved(self) -> list[Patient]:
        return [
            patient
            for patient in self.patients
            if patient.status is not Status.NOT_EVALUABLE and not self.assessments[patient.id].known
        ]

    @property
    def awaiting(self) -> list[Patient]:
        """The patients without whose outcome the next dose cannot be chosen."""
        return self.unresolved

    @property
    def for_selection(self) -> Trials:
        """The trial as it would end now: at the last dose with an outcome."""
        trial = self.trial.copy()
        trial.dose[:] = self.current if self.has_outcomes_here else self._last_evaluated
        return trial

    def is_off_design(self, close_cohort: bool) -> bool:
        """Whether the design has no rule for this history."""
        short = close_cohort and places_taken(self.last_cohort) not in (0, self.design.cohort_size)
        backfilled = any(patient.backfill for patient in self.patients)
        return self.design.needs_own_history and bool(self.departures or short or backfilled)

    def exclude_from(self, dose: int, why: str) -> None:
        self.held_ceiling = min(self.held_ceiling, dose - 1)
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
            rules.treat(design, trial, as_outcomes(design, known), backfill=cohort[0].backfill)
            self._last_evaluated = dose
        if self.ceiling < ceiling:
            self.why_excluded = design.explain_exclusion(trial)
        if cohort[0].backfill:
            trial.dose[:] = before

    def _note_reached(self, cohort: list[Patient]) -> None:
        if places_taken(cohort) and cohort[0].dose - 1 == self.highest_unskipped + 1:
            self.highest_unskipped += 1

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


def check_patients(design: Design, patients: Sequence[Patient]) -> None:
    if len(patients) > MAX_PATIENTS:
        raise InputError(f"A trial holds at most {MAX_PATIENTS} patients (got {len(patients)}).")
    spelling = {name_key(patient.id): patient.id for patient in patients}
    problems = [
        f"Patient {code} is listed {times} times."
        for code, times in Counter(spelling[name_key(p.id)] for p in patients).items()
        if times > 1
    ] + [
        f"Patient {patient.id}, dose: there is no dose {patient.dose} among "
        f"{counted(design.dose_count, 'dose')}."
        for patient in patients
        if patient.dose > design.dose_count
    ]
    if problems:
        raise InputError(*problems)
