"""A real trial under a late-onset design, which counts patients who are still in follow-up."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from dosefind.caching import cached_property
from dosefind.conduct.cohorts import Cohort
from dosefind.conduct.last_check import LastCheck
from dosefind.conduct.replay import Replay
from dosefind.designs import rules
from dosefind.designs.batch import Outcomes, Phase, Trials
from dosefind.numeric import Floats, is_above
from dosefind.patients.follow_up import share_followed, window_in_days
from dosefind.patients.patient import Patient


class LateOnsetReplay(Replay):
    """What could be seen at each earlier decision depends on how much is known of time.

    With start dates, each decision is replayed on its own day. With no times at all, each cohort is
    taken as fully followed before the next. With only follow-up times, no past day can be rebuilt,
    so exclusion is judged on everyone as they are now.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._treated: list[Patient] = []
        self._latest_began_at = 0
        self._is_in_hindsight = False
        super().__init__(*arguments, **keywords)

    @cached_property
    def is_dated(self) -> bool:
        return bool(self.design.window_unit) and all(p.start_date for p in self.counting)

    @cached_property
    def knows_the_past(self) -> bool:
        return self.is_dated or all(self.assessments[p.id].elapsed is None for p in self.counting)

    @cached_property
    def _columns(self) -> tuple[Any, ...]:
        """In the cohorts' order: dose, day of the start, share of the window, and toxicity."""
        design = self.design
        patients = [patient for cohort in self.cohorts for patient in cohort.patients]
        assessments = [self.assessments[patient.id] for patient in patients]
        # With no time given, a final outcome had its whole window, and a pending one none of it.
        elapsed = np.array(
            [float(a.known) if a.elapsed is None else a.elapsed for a in assessments]
        )
        seen_by = elapsed
        burdens: Floats = np.zeros(len(patients))
        if design.weighted and patients:
            elapsed = np.where([a.known for a in assessments], 1, elapsed)
            onsets = (share_followed(design, p, True, None) if p.dlt_date else 1 for p in patients)
            seen_by = np.array([min(onset or 0, 1) for onset in onsets])
            grades = np.array([a.grades_so_far for a in assessments])
            burdens = design.weighted.scale.of_patients(grades)[:, 0]
        return (
            np.array([patient.dose - 1 for patient in patients], int),
            np.array([(patient.start_date or date.min).toordinal() for patient in patients], float),
            elapsed,
            seen_by,  # the share of the window by which the toxicity is sure to have been seen
            np.array([bool(patient.dlt) for patient in assessments], bool),
            burdens,
            np.array([patient.unweighed for patient in assessments], bool),
        )

    def _prepare_for(self, cohort: Cohort | None) -> None:
        design, count = self.design, len(self._treated)
        doses, starts, elapsed, seen_by, dlt, burdens, unweighed = (
            column[None, :count] for column in self._columns
        )
        if cohort and self.is_dated:
            day = (cohort.patients[0].start_date or date.min).toordinal()
            followed = np.maximum(day - starts, 0) / (window_in_days(design) or 1)
            was_seen = ~is_above(seen_by, followed)
            dlt, unweighed = dlt & was_seen, unweighed & was_seen
            burdens = np.where(was_seen, burdens, 0)
            elapsed = np.where(design.resolves_early(dlt, burdens), seen_by, followed)
        self._is_in_hindsight = bool(cohort) and not self.knows_the_past
        # A DLT in backfill since the latest cohort began holds an escalation too.
        latest = np.arange(count) >= self._latest_began_at
        on_grades = (burdens, unweighed) if design.weighted else ()
        self.trial = self.best_case = trial = rules.observe(
            design, doses, dlt, elapsed, np.array([self.ceiling]), latest, *on_grades
        )
        trial.dose[:] = self._latest.dose if self._latest else self.design.start_dose - 1
        by_an_earlier_design = cohort and cohort.patients[0].id in self.rulings.past.patients
        if cohort and (by_an_earlier_design or not self.knows_the_past):
            trial.ceiling[:] = self.ceiling
        elif trial.ceiling[0] < self.ceiling:
            self.ceiling = int(trial.ceiling[0])
            self.why_excluded = self._explain_exclusion(self.ceiling + 1)

    def _if_all_turn_out_well(self, ceiling_on_the_way: int) -> int:
        """A model's own rule for stopping counts the pending in part, and so can lapse."""
        if self.ceiling == ceiling_on_the_way:
            return self.ceiling
        before_today = replace(self.trial, ceiling=np.array([ceiling_on_the_way]))
        return int(rules.after_waiting(self.design, before_today, np.ones(1)).ceiling[0])

    def _treat(self, cohort: Cohort) -> None:
        if cohort.moves_the_trial:
            self._latest_began_at = len(self._treated)
        self._treated += cohort.patients
        self._note_treated(cohort, Phase.MAIN)

    def _can_judge_the_step(self) -> bool:
        """A grade has no date, so what a design on grades saw on a past day is not known."""
        return self.is_dated and not self.design.weighted

    def last_check(self) -> LastCheck:
        """Toxicity that came after an escalation must not make that escalation a wrong one."""
        check = super().last_check()
        return replace(check, leave=lambda dose: True) if self._is_in_hindsight else check

    @property
    def patients_for_a_full_dose(self) -> int:
        """One stray patient is a whole cohort here, and must not make a dose reached."""
        return max(self.design.cohort_size, self.design.resolved_to_escalate)

    @property
    def as_seen(self) -> Trials:
        return self.trial

    def with_clear_patients(
        self, trials: Trials, count: int, latest: Outcomes | None = None
    ) -> Trials:
        return rules.with_clear_patients(self.design, trials, count)

    @property
    def awaiting(self) -> list[Patient]:
        return [p for p in self.unresolved if not self.assessments[p.id].in_follow_up]
