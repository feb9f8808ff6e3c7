"""Virtual trials of a late-onset design, which treats each patient on arrival."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import COUNT, Trials
from dosefind.designs.rules import Advice, Stop
from dosefind.numeric import Bools, Floats, Ints
from dosefind.scenarios.population import Population
from dosefind.scenarios.virtual_patients import Stream, VirtualPatients
from dosefind.simulation.engines.stepping import Endings, Observer, Step, finish, joined
from dosefind.simulation.engines.timing import Timing

_EVERYONE_IS_FOLLOWED = 1e30


class Enrolled(NamedTuple):
    """The patients so far, as (patient, trial). Times are in windows from now."""

    doses: Ints
    starts: Floats
    onsets: Floats
    """The time from the start to the DLT, or infinity."""
    ceiling: int


class Calendar:
    """Who was treated when, as (patient, trial). Times are in windows."""

    def __init__(
        self,
        population: Population,
        people: VirtualPatients,
        timing: Timing,
        begun: Enrolled | None = None,
    ) -> None:
        self.population, self.people, self.timing = population, people, timing
        self.design = design = population.design
        self.window = design.window or 1
        self.first = len(begun.doses) if begun else 0
        self.most = max(design.max_patients, self.first)
        self.doses = np.zeros((self.most, people.trials), COUNT)
        self.onsets = np.full((self.most, people.trials), np.inf)
        self.ceiling = np.full(people.trials, design.dose_count - 1)
        self.starts = timing.arrivals(people, self.most + 1 - self.first) / self.window
        if begun:
            self.doses[: self.first] = begun.doses
            self.onsets[: self.first] = begun.onsets
            self.ceiling[:] = begun.ceiling
            self.starts = np.vstack([begun.starts, self.starts])
        self.first_arrivals = self.starts.copy()
        """When each place was first wanted. In a pause, a later arrival takes it."""
        self._delay = np.zeros(people.trials)
        self._cohort_began = np.full(people.trials, max(self.first - 1, 0))
        self._places_left = np.zeros(people.trials, int)
        self._gaps_after_pauses: list[Floats] = []

    def run(self, observers: Sequence[Observer] = ()) -> tuple[Endings, Ints, Floats]:
        """The endings, each trial's row among them, and each trial's duration."""
        population = self.population
        frailties = population.frailties(self.people, self.most)
        onset_draws = self.people.uniforms(Stream.ONSET, self.most)
        running = np.arange(self.people.trials)
        duration = np.zeros(self.people.trials)
        endings: list[Endings] = []
        order_of_ending: list[Ints] = []
        for patient in range(self.first, self.most + 1):
            self.starts[patient] += self._delay
            self.first_arrivals[patient] = self.starts[patient]
            states, advice, fills_cohort = self._advice_at_arrival(patient, running)

            goes_on = advice.stop == Stop.CONTINUE.value
            if not goes_on.all():
                ended = running[~goes_on]
                end_of_last_window = self.starts[patient - 1, ended] + 1
                duration[ended] = end_of_last_window * self.window
                at_the_end = self._seen(patient, ended, _EVERYONE_IS_FOLLOWED)
                endings.append(finish(self.design, at_the_end, advice.stop[~goes_on]))
                order_of_ending.append(ended)
            begins_cohort = goes_on & ~fills_cohort
            self._cohort_began[running[begins_cohort]] = patient
            self._places_left[running[begins_cohort]] = advice.cohort_size[begins_cohort]
            self._places_left[running] -= 1
            running = running[goes_on]
            if not len(running):
                break

            dose = advice.dose[goes_on]
            dlts = population.dlts(frailties[:, patient, None].take(running, axis=2), dose)
            for observe in observers:
                observe(Step(states, advice, np.flatnonzero(goes_on), running, dlts))
            onset = self.timing.onsets(onset_draws[patient].take(running), population.p_dlt[dose])
            self.doses[patient][running] = dose
            self.onsets[patient][running] = np.where(dlts[0], onset, np.inf)
        return joined(endings), np.concatenate(order_of_ending).argsort(), duration

    def _enrolled(self, patients: int, trials: Ints) -> tuple[Ints, Floats, Floats]:
        """The doses, starts and onsets of the first so many patients of these trials."""
        doses, starts, onsets = (
            self.doses[:patients],
            self.starts[:patients],
            self.onsets[:patients],
        )
        if len(trials) == self.people.trials:  # all of them, so no copy is needed
            return doses, starts, onsets
        return doses.take(trials, axis=1), starts.take(trials, axis=1), onsets.take(trials, axis=1)

    def _seen(self, patients: int, trials: Ints, now: Floats | float) -> Trials:
        doses, starts, onsets = self._enrolled(patients, trials)
        followed = now - starts
        has_had_dlt = onsets <= followed
        elapsed = np.minimum(followed, onsets)
        latest = None
        if self.design.cohort_size > 1:
            latest = np.arange(patients) >= self._cohort_began[trials, None]
        ceiling = self.ceiling[trials]
        return rules.observe(self.design, doses.T, has_had_dlt.T, elapsed.T, ceiling, latest)

    def _advice_at_arrival(self, patient: int, trials: Ints) -> tuple[Trials, Advice, Bools]:
        """For the arrival who is not turned away; and whether they fill an open cohort."""
        states = self._seen(patient, trials, self.starts[patient].take(trials))
        advice = rules.advise(self.design, states)
        fills_cohort = _is_filled(self.design, states, advice, self._places_left[trials])
        advice.dose[fills_cohort] = states.dose[fills_cohort]
        advice.stop[fills_cohort] = Stop.CONTINUE.value
        self.ceiling[trials] = states.ceiling

        paused = np.flatnonzero(advice.paused & ~fills_cohort)
        pauses = 0
        while len(paused):
            waiting = trials[paused]
            self._pass_over_pause(patient, waiting, pauses)
            later = self._seen(patient, waiting, self.starts[patient].take(waiting))
            later_advice = rules.advise(self.design, later)
            self.ceiling[waiting] = later.ceiling

            states.ceiling[paused] = later.ceiling
            states.patients[paused] = later.patients
            states.dlts[paused] = later.dlts
            advice.dose[paused] = later_advice.dose
            advice.stop[paused] = later_advice.stop
            advice.cohort_size[paused] = later_advice.cohort_size

            paused = paused[later_advice.paused]
            pauses += 1
        return states, advice, fills_cohort

    def _pass_over_pause(self, patient: int, trials: Ints, pauses: int) -> None:
        """Moves on to the first arrival after the next event that could end the pause.

        That is a DLT, or enough patients resolved at the dose. Follow-up alone only lowers the
        estimates, so it never ends one.
        """
        now = self.starts[patient].take(trials)
        doses, starts, onsets = self._enrolled(patient, trials)
        dlt_is_to_come = onsets > now - starts
        next_dlt = np.where(dlt_is_to_come, starts + onsets, np.inf).min(axis=0)
        at_current_dose = doses == doses[-1]
        resolved_at = np.where(at_current_dose, starts + np.minimum(onsets, 1), np.inf)
        enough_resolved = np.sort(resolved_at, axis=0)[self.design.resolved_to_escalate - 1]
        event = np.maximum(np.minimum(next_dlt, enough_resolved), now)

        mean_gap = 1 / self.timing.accrual / self.window
        if self.timing.fixed_accrual:
            gaps = np.ceil((event - now) / mean_gap - 1e-9)
            arrival = now + mean_gap * np.maximum(gaps, 1)
        else:
            # Poisson arrivals have no memory, so the wait for the next one starts afresh.
            if pauses == len(self._gaps_after_pauses):
                draws = self.people.uniforms(Stream.AFTER_PAUSE + pauses, self.most + 1)
                self._gaps_after_pauses.append(draws)
            draw = self._gaps_after_pauses[pauses][patient, trials].astype(float)
            arrival = event - mean_gap * np.log1p(-draw)
        self._delay[trials] += arrival - now
        self.starts[patient, trials] = arrival


def _is_filled(design: Design, states: Trials, advice: Advice, places: Ints) -> Bools:
    """An open cohort is filled, unless even patients free of DLT in it would mean going down."""
    fills = (places > 0) & (states.dose <= states.ceiling)
    in_doubt = fills & (advice.dose < states.dose)
    for missing in np.unique(places[in_doubt]).tolist():
        rows = np.flatnonzero(in_doubt & (places == missing))
        at_best = rules.with_clear_patients(design, states.take(rows), missing)
        fills[rows] = design.propose(at_best).dose >= at_best.dose
    return fills
