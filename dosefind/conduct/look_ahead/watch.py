"""One virtual trial, run through the same code as a real one, so that each step has its reason."""

from typing import NamedTuple

import numpy as np

from dosefind.conduct.answer import Decision, Recommendation
from dosefind.conduct.recommend import recommend
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.limits import MAX_TRIALS
from dosefind.numeric import is_below
from dosefind.patients.patient import Patient, Status
from dosefind.scenarios.population import population_of
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.virtual_patients import Stream, VirtualPatients
from dosefind.simulation.engines.calendar import Calendar
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies.study import default_timing


class Moment(NamedTuple):
    patients: list[Patient]
    """Everyone so far, as they could be seen when the decision was made."""
    recommendation: Recommendation


def watch_trial(
    design: Design,
    scenario: Scenario,
    *,
    seed: int = 1,
    number: int = 1,
    timing: Timing | None = None,
) -> list[Moment]:
    """Each decision of the trial that has this number, from 1, in a simulation with this seed."""
    if number not in range(1, MAX_TRIALS + 1) or seed not in range(2**32):
        raise InputError(
            f"Give a trial number from 1 to {MAX_TRIALS:,}, and a seed from 0 to {2**32 - 1}."
        )
    trial = _VirtualTrial(design, scenario, VirtualPatients(seed, number - 1, 1), timing)
    moments: list[Moment] = []
    excluded_from, following_up = None, False
    while True:
        patients = trial.seen(in_full=following_up)
        advice = recommend(design, patients, excluded_from=excluded_from)
        excluded_from = min(advice.excluded_doses, default=None)
        moments.append(Moment(patients, advice))
        if advice.next_dose and advice.next_cohort_size and not following_up:
            trial.treat(advice.next_dose, 1 if trial.timing else advice.next_cohort_size)
        elif advice.decision is Decision.WAIT and trial.pass_over_pause():
            continue
        elif advice.awaiting and not following_up:
            following_up = True
        else:
            return moments


class _VirtualTrial:
    def __init__(
        self, design: Design, scenario: Scenario, people: VirtualPatients, timing: Timing | None
    ) -> None:
        self.population, most = population_of(design, scenario), design.max_patients
        self.frailties = self.population.frailties(people, most)
        self.timing = timing or default_timing(design) if design.treats_on_arrival else None
        self.patients: list[Patient] = []
        if self.timing:
            # Only the times of arrival come from the engine. Conduct chooses every dose.
            calendar = Calendar(self.population, people, self.timing)
            calendar.run()
            self.starts = (calendar.starts[:, 0] * calendar.window).tolist()
            self.arrivals = (calendar.first_arrivals[:, 0] * calendar.window).tolist()
            self.onset_draws = people.uniforms(Stream.ONSET, most)

    def treat(self, level: int, count: int) -> None:
        dose, window = np.array([level - 1]), self.population.design.window
        for at in range(len(self.patients), len(self.patients) + count):
            frailty = self.frailties[:, at, None]
            fields = self.population.record(frailty, dose) | {"id": str(at + 1), "dose": level}
            if self.timing and window:
                onset = self.timing.onsets(self.onset_draws[at], self.population.p_dlt[dose]).item()
                fields["followup"] = window * (
                    onset if self.population.dlts(frailty, dose).item() else 1
                )
            self.patients.append(Patient.parse(fields))

    def pass_over_pause(self) -> bool:
        """Moves on to the arrival who ends a pause. False if there is none to pass over."""
        place = len(self.patients)
        if not self.timing or self.arrivals[place] == self.starts[place]:
            return False
        self.arrivals[place] = self.starts[place]
        return True

    def seen(self, *, in_full: bool) -> list[Patient]:
        """At the next arrival."""
        if in_full or not self.timing:
            return list(self.patients)
        now = self.arrivals[len(self.patients)]
        return [
            patient
            if not is_below(now - start, patient.followup or 0)
            else Patient(
                id=patient.id, dose=patient.dose, status=Status.PENDING, followup=now - start
            )
            for patient, start in zip(self.patients, self.starts, strict=False)
        ]
