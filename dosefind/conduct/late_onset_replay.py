"""A real trial under a late-onset design, which counts patients who are still in follow-up."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from dosefind.conduct.replay import Replay, name_patients
from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.late_onset import LateOnsetDesign
from dosefind.patients.follow_up import share_followed
from dosefind.patients.patient import Patient
from dosefind.wording import capitalised, percent


def replay_of(design: Design, patients: Sequence[Patient], as_of: date | None = None) -> Replay:
    kind = LateOnsetReplay if isinstance(design, LateOnsetDesign) else Replay
    return kind(design, patients, as_of)


class LateOnsetReplay(Replay):
    """With every date known, each earlier decision is replayed on what could be seen that day."""

    def _run(self) -> None:
        self.used = [p for p in self.patients if self._is_used(p)]
        dated = self.design.window_unit and all(
            p.start_date and (p.dlt_date or not self.assessments[p.id].dlt) for p in self.used
        )
        earlier: list[Patient] = []
        for cohort in self.cohorts:
            if dated and (day := cohort[0].start_date):
                self._observe([p for p in earlier if (p.start_date or day) <= day], day)
                self._note_departure(cohort)
            elif cohort[0].dose - 1 > self.highest_unskipped + 1:
                self.departures.append(
                    f"{capitalised(name_patients(cohort))} received "
                    f"{self.design.dose_labels[cohort[0].dose - 1]}, skipping a level."
                )
            self._note_reached(cohort)
            earlier += filter(self._is_used, cohort)
        self._observe(self.used, None)
        self._last_evaluated = self.used[-1].dose - 1 if self.used else self.current

    def _is_used(self, patient: Patient) -> bool:
        return self.assessments[patient.id].known or self.assessments[patient.id].in_follow_up

    def _seen(self, patient: Patient, day: date | None) -> tuple[bool, float]:
        """Whether there is a DLT, and the share of the window: on that day, or else now."""
        if day is None:
            dlt, elapsed = (
                bool(self.assessments[patient.id].dlt),
                self.assessments[patient.id].elapsed,
            )
        else:
            dlt = bool(patient.dlt_date and patient.dlt_date <= day)
            elapsed = share_followed(self.design, patient, dlt, day)
        return dlt, 1 if elapsed is None else elapsed

    def _observe(self, patients: list[Patient], day: date | None) -> None:
        design, ceiling = self.design, self.ceiling
        seen = np.array([self._seen(patient, day) for patient in patients]).reshape(1, -1, 2)
        doses = np.array([[patient.dose - 1 for patient in patients]], int)
        self.trial = rules.observe(
            design, doses, seen[..., 0] > 0, seen[..., 1], self.trial.ceiling
        )
        if main := [at for at, patient in enumerate(patients) if not patient.backfill]:
            self.trial.dose[:] = doses[0, main[-1]]
            self.trial.memory["latest_dlt"] |= seen[:, main[-1], 0] > 0
        if self.ceiling < ceiling:
            self.why_excluded = (
                "among its resolved patients, the chance that "
                f"{design.excluded_measure_in_words()} "
                f"passed {percent(design.exclusion_cutoff or 1)}"
            )

    @property
    def awaiting(self) -> list[Patient]:
        return [patient for patient in self.unresolved if not self._is_used(patient)]
