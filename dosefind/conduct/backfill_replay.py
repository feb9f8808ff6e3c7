"""A real trial that plans backfill, whose rates count the resolved patients at every dose."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from dosefind.caching import cached_property
from dosefind.conduct.cohorts import Cohort
from dosefind.conduct.last_check import Bar, LastCheck
from dosefind.conduct.replay import Replay
from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import ESCALATE, Outcomes, Phase, Trials
from dosefind.designs.rules import Advice
from dosefind.numeric import is_above
from dosefind.patients.assessment import as_outcomes, clear_outcomes
from dosefind.patients.follow_up import share_followed, window_in_days
from dosefind.patients.patient import Patient, Status, name_patients
from dosefind.wording import capitalised, counted


class BackfillReplay(Replay):
    """An escalation cohort may begin while backfill patients are pending.

    With start dates, each past decision is replayed on those who were resolved on its day. Without
    them that cannot be told, so the past is judged as if those backfill patients had been well.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._treated: list[Patient] = []
        self._undated: list[Patient] = []
        """The backfill patients who may or may not have been resolved at the decision in hand."""
        super().__init__(*arguments, **keywords)

    # Where the trial stands

    def _is_resolved(self, patient: Patient) -> bool:
        """An escalation cohort on grades is waited for until they are final, even after a DLT."""
        assessment = self.assessments[patient.id]
        dlt_is_enough = patient.backfill or self.design.endpoint is Endpoint.DLT
        return assessment.known or (bool(assessment.dlt) and dlt_is_enough)

    @property
    def enrolled(self) -> int:
        return sum(not patient.backfill for patient in self.counting)

    @property
    def awaiting(self) -> list[Patient]:
        return [p for p in self.unresolved if not p.backfill and not self._is_resolved(p)]

    @property
    def awaiting_to_fill(self) -> list[Patient]:
        """An open cohort takes each arrival, while those before them are being followed."""
        in_cohort = self._latest.patients if self._latest else []

        def is_being_followed(patient: Patient) -> bool:
            assessment = self.assessments[patient.id]
            is_untimed = patient.status is Status.PENDING and not assessment.elapsed
            return assessment.in_follow_up or is_untimed or bool(assessment.dlt)

        return [p for p in self.awaiting if p not in in_cohort or not is_being_followed(p)]

    @property
    def readings(self) -> list[Trials]:
        """Pending patients are left out of every rate, but the grades that they have had count."""
        if self.design.endpoint is not Endpoint.DLT and self.best_case is not self.trial:
            pending = (p for p in self.unresolved if not self._is_resolved(p))
            if any(self.assessments[patient.id].has_toxicity for patient in pending):
                return [self.trial, self.best_case]
        return [self.trial]

    def advice(self) -> tuple[Advice, Trials]:
        usable = [trial for trial in self.readings if trial.patients[0, self.current]]
        if not self._latest or not self.best_case.patients[0, self.current]:
            return self._advice_before_any_patient()
        advised = [
            (rules.advise(self.design, trial), trial)
            for trial in map(self.limited, usable or [self.best_case])
        ]
        return min(advised, key=lambda pair: pair[0].dose[0])

    def last_check(self) -> LastCheck:
        resolved = self.trial.patients[0].tolist()
        return replace(super().last_check(), treated=resolved, leave=self._may_leave)

    def _may_leave(self, dose: int) -> bool:
        """Whether the rule would escalate from this dose."""

        def escalates(trial: Trials) -> bool:
            there = replace(trial, dose=np.array([dose]))
            return bool(self.design.propose(there).dose[0] > dose)

        if not self._undated:
            return all(map(escalates, self.readings))
        on_its_own = self.design.own_step(self.trial.pool(dose))[0] == ESCALATE
        resolved_now = [patient for patient in self._treated if self._is_resolved(patient)]
        return on_its_own or escalates(self.trial) or escalates(self._batch(resolved_now))

    @cached_property
    def knows_the_past(self) -> bool:
        has_backfill = any(patient.backfill for patient in self.counting)
        is_dated = window_in_days(self.design) and all(p.start_date for p in self.counting)
        return bool(is_dated) or not has_backfill

    # Running through the cohorts

    def _batch(self, resolved: Sequence[Patient], as_clear: Sequence[Patient] = ()) -> Trials:
        design = self.design
        trial = rules.start_with_backfill(design, 1)
        if resolved:
            outcomes = as_outcomes(design, [self.assessments[p.id] for p in resolved])
            _resolve(design, trial, resolved, outcomes.picked(np.arange(len(resolved))))
        if as_clear:
            _resolve(design, trial, as_clear, clear_outcomes(design, len(as_clear), 1))
        for patient in self._treated:
            trial.assigned[0, patient.dose - 1] += 1
        trial.enrolled[:] = sum(not patient.backfill for patient in self._treated)
        trial.dose[:] = self._latest.dose if self._latest else design.start_dose - 1
        trial.ceiling[:] = self.ceiling
        return trial

    def _was_resolved(self, patient: Patient, day: date | None) -> bool | None:
        """For a patient who is resolved now; None if it cannot be told."""
        if not patient.backfill:
            return True
        if not (day and patient.start_date and window_in_days(self.design)):
            return None
        assessment = self.assessments[patient.id]
        followed = share_followed(self.design, patient, False, day) or 0
        if assessment.dlt and assessment.elapsed is None:
            return True if not is_above(1, followed) else None
        return not is_above(min(assessment.elapsed or 0, 1) if assessment.dlt else 1, followed)

    def _prepare_for(self, cohort: Cohort | None) -> None:
        if cohort and cohort.is_backfill and cohort.dose <= self.current:
            return  # nothing is decided, and nothing but an exclusion can bar its dose
        resolved = [patient for patient in self._treated if self._is_resolved(patient)]
        if not cohort:
            self._undated = []
            self.trial = self.best_case = self._batch(resolved)
            if len(resolved) < len(self._treated):
                self.best_case = self._batch(self._treated)
            self._exclude(self.best_case)
            if self.best_case is not self.trial and self.ceiling < self.trial.ceiling[0]:
                self.why_excluded += ", even if the pending patients have no further toxicity"
            self.trial.ceiling[:] = self.ceiling
            return

        then = [(p, self._was_resolved(p, cohort.patients[0].start_date)) for p in resolved]
        self._undated = [patient for patient, was in then if was is None]
        self.trial = self.best_case = self._batch([p for p, was in then if was], self._undated)
        by_an_earlier_design = cohort.patients[0].id in self.rulings.past.patients
        if cohort.moves_the_trial and not by_an_earlier_design:
            self._exclude(self.trial)

    def _exclude(self, trial: Trials) -> None:
        rules.exclude(trial)
        if trial.ceiling[0] < self.ceiling:
            self.ceiling = int(trial.ceiling[0])
            there = replace(trial, dose=np.array([self.ceiling + 1]))
            self.why_excluded = self.design.explain_exclusion(there)

    def _apply_record(self, excluded_from: int | None) -> None:
        """What the resolved patients exclude becomes final only if a dose is being decided now."""
        super()._apply_record(excluded_from)
        if self.best_case is not self.trial and self._is_deciding():
            self._exclude(self.trial)
            self.ceiling_on_data = min(self.ceiling_on_data, int(self.trial.ceiling[0]))

    def _is_deciding(self) -> bool:
        if self.enrolled >= self.design.max_patients:
            return False
        if self.current > self.highest_allowed:
            return True
        return not self.awaiting and (not self.free_places or self.goes_down_regardless())

    def _treat(self, cohort: Cohort) -> None:
        self._treated += cohort.patients
        self._note_treated(cohort, Phase.MAIN)
        if cohort.moves_the_trial:
            self.trial.dose[:] = cohort.dose

    # Judging each move

    def _can_judge_the_step(self) -> bool:
        return not self._undated

    def _note_departures(self, cohort: Cohort, check: LastCheck, bar: Bar | None) -> None:
        plan, label = self.design.backfilling, self.design.dose_labels[cohort.dose]
        if not plan or not cohort.is_backfill or cohort.dose > self.highest_allowed:
            super()._note_departures(cohort, check, bar)
            return
        places = plan.backfill_cap - sum(p.dose - 1 == cohort.dose for p in self._treated)
        if cohort.dose >= self.current:
            who, why = cohort.patients, "it was not below the current dose"
        elif places < len(cohort.patients):
            who = cohort.patients[max(places, 0) :]
            why = f"it already had {counted(plan.backfill_cap, 'patient')}"
        else:
            return
        self.departures.append(
            f"{capitalised(name_patients(who))} received {label} as backfill, although {why}."
        )


def _resolve(design: Design, trial: Trials, patients: Sequence[Patient], each: Outcomes) -> None:
    doses = np.array([patient.dose - 1 for patient in patients])
    rules.resolve(design, trial, np.zeros_like(doses), doses, each)
