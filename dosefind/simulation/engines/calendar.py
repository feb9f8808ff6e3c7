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
        self.ceiling = np.full(people.trials, begun.ceiling if begun else design.dose_count - 1)
        self.starts = timing.arrivals(people, self.most + 1 - self.first) / self.window
        if begun:
            self.doses[: self.first], self.onsets[: self.first] = begun.doses, begun.onsets
            self.starts = np.vstack([begun.starts, self.starts])
        self.first_arrivals = self.starts.copy()
        """When each place was first wanted. In a pause, a later arrival takes it."""
        self._delay = np.zeros(people.trials)
        self._cohort_began = np.full(people.trials, max(self.first - 1, 0))
        self._places_left = np.zeros(people.trials, int)
        self._gaps_after_pauses: list[Floats] = []

    def run(self, observers: Sequence[Observer] = ()) -> tuple[Endings, Ints, Floats]:
        """The endings, each trial's row among them, and each trial's duration."""
        population, trials = self.population, np.arange(self.people.trials)
        frailties = population.frailties(self.people, self.most)
        draws = self.people.uniforms(Stream.ONSET, self.most)
        endings, order, duration = list[Endings](), list[Ints](), np.zeros(len(trials))
        for patient in range(self.first, self.most + 1):
            self.starts[patient] += self._delay
            self.first_arrivals[patient] = self.starts[patient]
            states, advice, fills = self._advice_at_arrival(patient, trials)

            going = advice.stop == Stop.CONTINUE
            if not going.all():
                ended = trials[~going]
                duration[ended] = (self.starts[patient - 1, ended] + 1) * self.window
                at_the_end = self._seen(patient, ended, _EVERYONE_IS_FOLLOWED)
                endings.append(finish(self.design, at_the_end, advice.stop[~going]))
                order.append(ended)
            begins = going & ~fills
            self._cohort_began[trials[begins]] = patient
            self._places_left[trials[begins]] = advice.cohort_size[begins]
            self._places_left[trials] -= 1
            trials, dose = trials[going], advice.dose[going]
            if not len(trials):
                break

            dlts = population.dlts(frailties[:, patient, None].take(trials, axis=2), dose)
            for observe in observers:
                observe(Step(states, advice, np.flatnonzero(going), trials, dlts))
            onset = self.timing.onsets(draws[patient, trials], population.p_dlt[dose])
            self.doses[patient, trials] = dose
            self.onsets[patient, trials] = np.where(dlts[0], onset, np.inf)
        return joined(endings), np.concatenate(order).argsort(), duration

    def _seen(self, patients: int, trials: Ints, now: Floats | float) -> Trials:
        doses = self.doses[:patients].take(trials, axis=1)
        onsets = self.onsets[:patients].take(trials, axis=1)
        followed = now - self.starts[:patients].take(trials, axis=1)
        latest = None
        if self.design.cohort_size > 1:
            latest = np.arange(patients) >= self._cohort_began[trials, None]
        dlt, elapsed = onsets <= followed, np.minimum(followed, onsets)
        return rules.observe(self.design, doses.T, dlt.T, elapsed.T, self.ceiling[trials], latest)

    def _advice_at_arrival(self, patient: int, trials: Ints) -> tuple[Trials, Advice, Bools]:
        """For the arrival who is not turned away; and whether they fill an open cohort."""
        states = self._seen(patient, trials, self.starts[patient, trials])
        advice = rules.advise(self.design, states)
        fills = _is_filled(self.design, states, advice, self._places_left[trials])
        advice.dose[fills], advice.stop[fills] = states.dose[fills], Stop.CONTINUE
        self.ceiling[trials] = states.ceiling

        paused, pauses = np.flatnonzero(advice.paused & ~fills), 0
        while len(paused):
            waiting = trials[paused]
            self._pass_over_pause(patient, waiting, pauses)
            later = self._seen(patient, waiting, self.starts[patient, waiting])
            again = rules.advise(self.design, later)
            self.ceiling[waiting] = states.ceiling[paused] = later.ceiling
            states.patients[paused], states.dlts[paused] = later.patients, later.dlts
            advice.dose[paused], advice.stop[paused] = again.dose, again.stop
            advice.cohort_size[paused] = again.cohort_size
            paused, pauses = paused[again.paused], pauses + 1
        return states, advice, fills

    def _pass_over_pause(self, patient: int, trials: Ints, pauses: int) -> None:
        """Moves on to the first arrival after the next event that could end the pause.

        That is a DLT, or enough patients resolved at the dose. Follow-up alone only lowers the
        estimates, so it never ends one.
        """
        now, starts = self.starts[patient, trials], self.starts[:patient].take(trials, axis=1)
        doses, onsets = (a[:patient].take(trials, axis=1) for a in (self.doses, self.onsets))
        next_dlt = np.where(onsets > now - starts, starts + onsets, np.inf).min(axis=0)
        resolved_at = np.where(doses == doses[-1], starts + np.minimum(onsets, 1), np.inf)
        enough = np.sort(resolved_at, axis=0)[self.design.resolved_to_escalate - 1]
        event = np.maximum(np.minimum(next_dlt, enough), now)

        mean_gap = 1 / self.timing.accrual / self.window
        if self.timing.fixed_accrual:
            arrival = now + mean_gap * np.maximum(np.ceil((event - now) / mean_gap - 1e-9), 1)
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
