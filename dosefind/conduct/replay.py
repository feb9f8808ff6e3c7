"""Running a real trial's patients through its design, cohort by cohort. Doses count from 0."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from dosefind.caching import cached_property
from dosefind.conduct.cohorts import Cohort, cohorts_of, last_cohort
from dosefind.conduct.last_check import Bar, LastCheck
from dosefind.conduct.rulings import Rulings
from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import NO_DOSE, Outcomes, Phase, Trials
from dosefind.designs.rules import Advice, Stop
from dosefind.numeric import Bools, Ints
from dosefind.patients.assessment import Assessment, as_outcomes, assess, clear_outcomes
from dosefind.patients.patient import Patient, name_patients
from dosefind.wording import capitalised

HELD_BY_RECORD = "the record excluded it earlier, and no decision has reopened it"
BY_COMMITTEE = "the committee has ruled it out"


class Arrival(NamedTuple):
    """How things stood when a cohort began."""

    cohort: Cohort
    bar: Bar | None
    """Why its dose was barred, if it was."""
    is_ordered: bool
    ceiling: int
    """The highest dose that the data had not excluded."""


class Replay:
    """A trial after all its patients, with what was noticed on the way."""

    def __init__(
        self,
        design: Design,
        patients: Sequence[Patient],
        rulings: Rulings,
        as_of: date | None = None,
        excluded_from: int | None = None,
    ) -> None:
        """`patients` are in order. `excluded_from` is a level that the record holds as excluded."""
        self.design, self.patients, self.rulings, self.as_of = design, patients, rulings, as_of
        self.assessments = {patient.id: assess(design, patient, as_of) for patient in patients}
        self.counting = [patient for patient in patients if patient.counts]
        self.unresolved = [p for p in self.counting if not self.assessments[p.id].known]
        self.cohorts = cohorts_of(design, patients, rulings)
        self.last_cohort = last_cohort(self.cohorts, patients)

        self.trial = rules.start(design, 1)
        """The outcomes that are final."""
        self.best_case = self.trial
        """Everyone, with whatever is still unknown turning out well. Exclusion is judged on it."""
        self.ceiling = design.dose_count - 1
        """The highest dose that is not excluded."""
        self.why_excluded = ""
        self.cap = design.dose_count - 1
        self.came_to = set(rulings.past.reached)
        self.arrivals: list[Arrival] = []
        self.departures = list(rulings.past.departures)
        self._evaluable = [0] * design.dose_count
        self._passed_in_titration: set[int] = set()
        self._latest: Cohort | None = None
        self._latest_began_in = Phase.MAIN

        for cohort in self.cohorts:
            self._prepare_for(cohort)
            if cohort.patients[0].id not in rulings.past.patients:
                self._judge(cohort)
            self._treat(cohort)
        ceiling_on_the_way = self.ceiling
        self._prepare_for(None)
        self.ceiling_on_data = self.ceiling
        self.ceiling_at_best = self._if_all_turn_out_well(ceiling_on_the_way)
        """Above `ceiling` where the pending could still lift today's exclusion."""
        self._apply_record(excluded_from)

    # Where the trial stands

    @property
    def current(self) -> int:
        return int(self.trial.dose[0])

    @property
    def highest_allowed(self) -> int:
        return min(self.ceiling, self.cap)

    @property
    def readings(self) -> list[Trials]:
        return [self.trial] if self.best_case is self.trial else [self.trial, self.best_case]

    @property
    def titrating(self) -> bool:
        return int(self.trial.phase[0]) == Phase.TITRATING

    @property
    def filling(self) -> bool:
        """Whether the dose that ended titration has yet to be filled to a cohort."""
        return int(self.trial.phase[0]) == Phase.FILLING

    @property
    def free_places(self) -> int:
        """In the latest cohort. Titration's single patients are whole cohorts."""
        cohort, treated_here = self._latest, int(self.best_case.assigned[0, self.current])
        if not cohort or self.titrating:
            return 0
        if self.filling:
            return self.design.cohort_size - treated_here
        if self._latest_began_in is not Phase.MAIN:
            return min(cohort.free_places, max(cohort.full_size - treated_here, 0))
        return cohort.free_places

    @property
    def awaiting(self) -> list[Patient]:
        """The patients without whose outcome the next dose cannot be chosen."""
        return self.unresolved

    @property
    def awaiting_to_fill(self) -> list[Patient]:
        """Those of them without whose outcome an open cohort is not filled."""
        return self.awaiting

    @property
    def enrolled(self) -> int:
        """The patients who count towards the sample size."""
        return len(self.counting)

    @property
    def patients_for_a_full_dose(self) -> int:
        return self.design.cohort_size

    @cached_property
    def knows_the_past(self) -> bool:
        """Whether it can tell what had been seen when each cohort began."""
        return True

    def last_check(self) -> LastCheck:
        enough = self.patients_for_a_full_dose
        return LastCheck(
            design=self.design,
            readings=self.readings,
            current=self.current,
            treated=self.trial.assigned[0].tolist(),
            full=[dose for dose, count in enumerate(self._evaluable) if count >= enough],
            came_to=frozenset(self.came_to),
            passed_in_titration=frozenset(self._passed_in_titration),
            ceiling=self.ceiling,
            cap=self.cap,
        )

    def advice(self) -> tuple[Advice, Trials]:
        """The design's own advice, and the reading of the trial that gives it."""
        usable = [trial for trial in self.readings if trial.assigned[0, self.current]]
        if not usable:
            return self._advice_before_any_patient()
        advised = [(rules.advise(self.design, t), t) for t in map(self.limited, usable)]
        return min(advised, key=lambda pair: pair[0].dose[0])

    def _advice_before_any_patient(self) -> tuple[Advice, Trials]:
        unbegun = self.limited(self.trial)
        unbegun.enrolled[:] = 0
        return rules.advise(self.design, unbegun), unbegun

    def limited(self, trials: Trials) -> Trials:
        """A copy that knows of every exclusion, and of the cap."""
        trials = trials.copy()
        trials.ceiling = np.minimum(trials.ceiling, self.highest_allowed)
        return trials

    def with_clear_patients(
        self, trials: Trials, count: int, latest: Outcomes | None = None
    ) -> Trials:
        """A copy in which the latest cohort has this many more patients, all free of toxicity.

        `latest` is that cohort's outcomes in each trial, where they are not the recorded ones.
        """
        more = trials.copy()
        clear = clear_outcomes(self.design, len(more), count)
        rules.treat(self.design, more, clear, backfill=True)
        if self._latest:
            latest = latest or as_outcomes(self.design, self._assessed(self._latest))
            self.design.remember_latest(more, Outcomes.joined([latest, clear]))
        return more

    def goes_down_regardless(self) -> bool:
        """Whether the design would de-escalate even if the free places brought no toxicity."""
        is_always_filled = self.filling or self.design.always_fills_cohorts
        if is_always_filled or self.advice()[0].dose[0] >= self.current:
            return False
        at_best = self.with_clear_patients(self.limited(self.best_case), self.free_places)
        return bool(self.design.propose(at_best).dose[0] < self.current)

    @cached_property
    def as_seen(self) -> Trials:
        """The final outcomes, and the toxicity that pending patients have had so far."""
        if not self.unresolved:
            return self.trial
        trial = rules.start(self.design, 1)
        for cohort in self.cohorts:
            self._add(trial, cohort, [a for a in self._assessed(cohort) if self._is_shown(a)])
        trial.dose[:], trial.ceiling[:] = self.current, self.ceiling
        return trial

    def _is_shown(self, patient: Assessment) -> bool:
        has_grades = self.design.endpoint is not Endpoint.DLT and patient.has_toxicity
        return patient.known or bool(patient.dlt) or has_grades

    def for_selection(self, trials: Trials) -> Trials | None:
        """These trials as they would end now; None if no dose that can be chosen has an outcome."""
        trials, tried = self.limited(trials), np.flatnonzero(trials.patients[0]).tolist()
        if not tried:
            return None
        top = tried[-1] if self.design.select_untried else self.last_check().highest_reached
        if top < tried[-1]:
            trials.ceiling = np.minimum(trials.ceiling, top)
        if self.current not in tried or self.current > top:
            below = [dose for dose in tried if dose <= min(self.current, top)]
            trials.dose[:] = max(below, default=tried[0])
        return trials

    def select_mtd(self, trials: Trials) -> Ints:
        if not (ended := self.for_selection(trials)):
            return np.full(len(trials), NO_DOSE)
        mtd = rules.select_mtd(self.design, ended)
        if self.design.select_untried:
            return mtd
        evaluated = [d for d in range(int(ended.ceiling[0]) + 1) if self._evaluable[d]]
        return np.minimum(mtd, max(evaluated, default=NO_DOSE))

    @property
    def has_only_backfill(self) -> bool:
        """Backfill is below the current dose, and with no other patient there is no such dose."""
        return bool(self.counting) and not self.last_cohort

    @property
    def is_off_design(self) -> bool:
        """Whether the design has no rule for this history."""
        if self.has_only_backfill:
            return True
        if not self.design.needs_own_history:
            return False
        last = self.last_cohort
        closed_short = last and last.is_closed and len(last.patients) < last.full_size
        return bool(
            self.departures
            or (closed_short and self.current <= self.highest_allowed)
            or any(cohort.is_backfill for cohort in self.cohorts)
            or self.best_case.patients.max() > self.design.most_at_one_dose
        )

    # Running through the cohorts

    def _assessed(self, cohort: Cohort) -> list[Assessment]:
        return [self.assessments[patient.id] for patient in cohort.patients]

    def _prepare_for(self, cohort: Cohort | None) -> None:
        """Brings the trial to the day when a cohort began, or to now. In cohorts, it is there."""

    def _treat(self, cohort: Cohort) -> None:
        everyone = self._assessed(cohort)
        # On DLTs, a pending patient's DLT is all that the design needs of them.
        on_dlts = self.design.endpoint is Endpoint.DLT
        final = [patient for patient in everyone if patient.known or (on_dlts and patient.dlt)]
        if len(final) < len(everyone) and self.best_case is self.trial:
            self.best_case = self.trial.copy()
        phase = Phase(self.trial.phase[0])
        if self.best_case is not self.trial:
            self._add(self.trial, cohort, final)
        self._add(self.best_case, cohort, everyone)

        if self.best_case.ceiling[0] < self.ceiling:
            self.ceiling = int(self.best_case.ceiling[0])
            self.why_excluded = self._explain_exclusion(cohort.dose)
            if not all(patient.known for patient in everyone):
                self.why_excluded += ", even if the pending patients have no further toxicity"
        self.trial.ceiling[:] = self.ceiling
        self._passed_in_titration.discard(cohort.dose)
        if self.titrating and cohort.moves_the_trial and len(final) == len(everyone):
            self._passed_in_titration.add(cohort.dose)
        self._note_treated(cohort, phase)

    def _note_treated(self, cohort: Cohort, phase: Phase) -> None:
        self._evaluable[cohort.dose] += sum(patient.known for patient in self._assessed(cohort))
        if cohort.moves_the_trial:
            self._latest, self._latest_began_in = cohort, phase

    def _add(self, trial: Trials, cohort: Cohort, patients: list[Assessment]) -> None:
        if patients:
            add_cohort(self.design, trial, cohort, as_outcomes(self.design, patients))
        elif cohort.moves_the_trial:
            trial.dose[:] = cohort.dose

    def _explain_exclusion(self, dose: int) -> str:
        trial = self.best_case.copy()
        trial.dose[:] = dose
        stops = self.design.stops_for_safety(trial)
        if stops is not None and stops[0]:
            return self.design.explain_safety_stop(trial)
        return self.design.explain_exclusion(trial)

    def _if_all_turn_out_well(self, ceiling_on_the_way: int) -> int:
        """The ceiling then. Exclusion is judged on the best case, so it is today's."""
        return self.ceiling

    def _apply_record(self, excluded_from: int | None) -> None:
        by_committee = self.rulings.excluded_by_committee
        for level, why in ((excluded_from, HELD_BY_RECORD), (by_committee, BY_COMMITTEE)):
            if level:
                self.ceiling_at_best = min(self.ceiling_at_best, level - 2)
            if level and level - 1 <= self.ceiling:
                self.ceiling, self.why_excluded = level - 2, why
        self.cap = (self.rulings.cap or self.design.dose_count) - 1
        for trial in self.readings:
            end_titration(self.design, trial, trial.dose >= self.highest_allowed)

    # Judging each move

    def _judge(self, cohort: Cohort) -> None:
        enrolments = [self.rulings.enrolment(patient.id) for patient in cohort.patients]
        is_ordered = any(one.ordered_dose == cohort.dose + 1 for one in enrolments)
        if is_ordered:
            self.came_to.add(cohort.dose)
        # The move is judged under the cap and the exclusions of its own day.
        top, allowed = self.cap, enrolments[0].highest_allowed
        if allowed is not None:
            self.cap = allowed - 1
        check = self.last_check()
        if self.cap < cohort.dose <= self.ceiling:
            bar: Bar | None = Bar(self.design.dose_labels[cohort.dose], "had been ruled out")
        else:
            bar = check.bar(cohort.dose)
        if not is_ordered:
            self._note_departures(cohort, replace(check, ceiling=self.highest_allowed), bar)
        self.cap = top
        self.arrivals.append(Arrival(cohort, bar, is_ordered, self.ceiling))
        if not bar and not cohort.is_backfill:
            self.came_to.add(cohort.dose)

    def _note_departures(self, cohort: Cohort, check: LastCheck, bar: Bar | None) -> None:
        labels, dose = self.design.dose_labels, cohort.dose
        received = f"{capitalised(name_patients(cohort.patients))} received {labels[dose]}"
        if not cohort.is_backfill and self._cut_short_against_the_design():
            self._note_size(self._latest)
        if dose > self.ceiling:
            self.departures.append(f"{received}, which the design had excluded.")
        elif dose > self.cap:
            self.departures.append(f"{received}, which had been ruled out.")
        elif cohort.is_backfill:
            if dose > self.current:
                self.departures.append(f"{received} as backfill, above the current dose.")
        elif not self._can_judge_the_step():
            if bar:
                self.departures.append(f"{received} out of turn: {bar}.")
            return
        elif cohort.moves_the_trial:
            self._note_another_dose(dose, received, check)
        if len(cohort.patients) > cohort.full_size and not cohort.is_backfill:
            self._note_size(cohort)

    def _can_judge_the_step(self) -> bool:
        return True

    def _note_another_dose(self, dose: int, received: str, check: LastCheck) -> None:
        advice, labels = self.advice()[0], self.design.dose_labels
        advised = check.check(int(advice.dose[0])).dose
        if dose == self.current and self.free_places and not check.bar(dose):
            return  # a replacement, under a label of their own
        if advice.stop[0] not in (Stop.CONTINUE, Stop.SAMPLE_SIZE) or advised == NO_DOSE:
            self.departures.append(f"{received} after the design had ended the trial.")
        elif advice.paused[0] and dose == advised:
            self.departures.append(f"{received} while enrolment was paused for follow-up.")
        elif dose != advised:
            reach = self.design.within_reach(np.array([check.highest_reached]))[0]
            skip = ", skipping a level," if dose > reach else ""
            self.departures.append(
                f"{received}{skip} where the design pointed to {labels[advised]}."
            )

    def _cut_short_against_the_design(self) -> bool:
        """Whether the latest cohort ended with places that the design would have filled."""
        latest = self._latest
        if not latest or latest.patients[0].id in self.rulings.past.patients:
            return False
        is_short = len(latest.patients) < latest.full_size
        if (
            not is_short
            or self._latest_began_in is not Phase.MAIN
            or not self._can_judge_the_step()
        ):
            return False
        if self.current > self.highest_allowed or self.last_check().bar(self.current):
            return False
        return latest.is_closed or not self.goes_down_regardless()

    def _note_size(self, cohort: Cohort | None) -> None:
        if cohort:
            self.departures.append(
                f"{capitalised(name_patients(cohort.patients))} at "
                f"{self.design.dose_labels[cohort.dose]} formed a cohort of "
                f"{len(cohort.patients)}, not {cohort.full_size}."
            )


def add_cohort(design: Design, trials: Trials, cohort: Cohort, outcomes: Outcomes) -> None:
    """Treats a real trial's cohort, with these outcomes, in each trial of a batch."""
    current, ceiling = trials.dose.copy(), trials.ceiling.copy()
    trials.dose[:] = cohort.dose
    rules.treat(design, trials, outcomes, backfill=not cohort.moves_the_trial)
    if not cohort.checks_exclusion:
        trials.ceiling = ceiling
    if not cohort.moves_the_trial:
        trials.dose = current
        if design.titration:
            end_titration(design, trials, design.ends_titration(outcomes).sum(axis=1) > 0)


def end_titration(design: Design, trials: Trials, ends: Bools) -> None:
    """For a reason that a tidy trial never meets: toxicity in backfill, or the committee's cap."""
    ends = ends & (trials.phase == Phase.TITRATING) & (trials.enrolled > 0)
    is_short = trials.here(trials.patients) < design.cohort_size
    trials.phase[ends] = np.where(is_short, Phase.FILLING, Phase.MAIN)[ends]
