"""Time in a virtual trial: when patients arrive, when DLTs come, and who waits."""

import re

import numpy as np
from pydantic import Field, field_validator

from dosefind.errors import InputError
from dosefind.numeric import Floats
from dosefind.scenarios.virtual_patients import Stream, VirtualPatients
from dosefind.simulation.engines.stepping import Step
from dosefind.validated import Model, Number

DEFAULT_ACCRUAL_PER_WINDOW = 12  # as in the TITE-IR paper


class Timing(Model):
    accrual: Number = Field(ge=1e-9, le=1e9)
    """Patients per unit of time."""
    fixed_accrual: bool = False
    onset: str = "uniform"

    @field_validator("onset")
    @classmethod
    def _is_known(cls, onset: str) -> str:
        shape = re.fullmatch(r"weibull:(\d+\.?\d*|\.\d+)", onset)
        if onset != "uniform" and not (shape and 0.1 <= float(shape[1]) <= 20):
            raise ValueError(
                f'must be "uniform", or "weibull:K" with K from 0.1 to 20 (got {onset[:30]})'
            )
        return onset

    def in_words(self, unit: str) -> str:
        arrive = "evenly" if self.fixed_accrual else "at random (Poisson)"
        onset = self.onset.replace("weibull:", "Weibull with shape ")
        return (
            f"Patients arrive {arrive}, {self.accrual:.4g} per "
            f"{unit.replace('s of', ' of').rstrip('s')}. "
            f"The time of a DLT within the window is {onset}. Duration runs to the end of the last "
            f"patient's window, in {unit}."
        )

    def arrivals(self, people: VirtualPatients, patients: int) -> Floats:
        """(patient, trial)."""
        draws = people.uniforms(Stream.ARRIVAL, patients).astype(float)
        gaps = np.ones_like(draws) if self.fixed_accrual else -np.log1p(-draws)
        return gaps.cumsum(axis=0) / self.accrual

    def onsets(self, draws: Floats, p_dlt: Floats) -> Floats:
        """The share of the window before a DLT, for patients who have one."""
        if self.onset == "uniform":
            return draws.astype(float)
        if (p_dlt >= 1).any():
            raise InputError("onset: a Weibull time needs every true DLT rate to be below 1.")
        rate, shape = np.maximum(p_dlt, 1e-12), float(self.onset.removeprefix("weibull:"))
        return (np.log1p(-draws * rate) / np.log1p(-rate)) ** (1 / shape)


class Clock:
    """Follows a design in cohorts. Arrivals queue until the last cohort is resolved."""

    def __init__(
        self, timing: Timing, window: float, p_dlt: Floats, people: VirtualPatients, patients: int
    ) -> None:
        self._timing, self._window, self._p_dlt = timing, window, p_dlt
        self._arrivals = timing.arrivals(people, patients)
        self._onset_draws = people.uniforms(Stream.ONSET, patients)
        self._resolved = np.zeros(people.trials)
        self.duration, self.total_wait = np.zeros(people.trials), np.zeros(people.trials)

    def __call__(self, step: Step) -> None:
        trials = step.trials
        size = step.advice.cohort_size[step.rows]
        slots = np.arange(len(step.dlts))[:, None]
        treated = slots < size
        # An empty slot repeats the cohort's last patient.
        places = step.states.enrolled[step.rows] + np.minimum(slots, size - 1)
        arrivals = self._arrivals[places, trials]
        start = np.maximum(arrivals[-1], self._resolved[trials])

        rates = self._p_dlt[step.advice.dose[step.rows]]
        onsets = self._timing.onsets(self._onset_draws[places, trials], rates)
        followed = np.where(step.dlts, onsets, 1)  # as a share of the window
        longest_followed = np.where(treated, followed, 0).max(axis=0)
        waits = np.where(treated, start - arrivals, 0)

        self._resolved[trials] = start + self._window * longest_followed
        self.duration[trials] = start + self._window
        self.total_wait[trials] += waits.sum(axis=0)
