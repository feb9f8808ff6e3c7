"""mTPI."""

from typing import Self

import numpy as np
from pydantic import model_validator

from dosefind.designs.batch import DE_ESCALATE, ESCALATE, STAY, Trials
from dosefind.designs.interval._base import IntervalDesign
from dosefind.designs.parts import beta
from dosefind.designs.parts.selection import highest
from dosefind.numeric import TOLERANCE, Floats, Ints, is_above, is_below
from dosefind.wording import counted, percent

NARROWEST_INTERVAL = 0.01


class Mtpi(IntervalDesign):
    """Ji and Wang (2013): follow the range that holds the most probability for its width."""

    key = "mtpi"
    label = "mTPI"
    when_to_use = "A Bayesian interval design on DLTs. It is slow to de-escalate; see mTPI-2."
    references = (
        "Ji Y, Wang S-J (2013). Modified toxicity probability interval design: a safer and more "
        "reliable method than the 3 + 3 design for practical phase I trials. "
        "J Clin Oncol 31:1785-1791.",
    )

    @model_validator(mode="after")
    def _interval_has_width(self) -> Self:
        low, high = self.dlt_interval
        if is_below(high - low, NARROWEST_INTERVAL):
            raise ValueError(
                f"interval: {self.label} needs a width of at least {NARROWEST_INTERVAL}"
            )
        return self

    def edges(self) -> Floats:
        """The ends of the ranges, from 0 to 1."""
        return np.unique([0, *self.dlt_interval, 1])

    def ranges_in_words(self) -> str:
        return "three ranges: below, within and above it"

    def _likeliest_range(self, dlts: Ints, patients: Ints) -> tuple[Floats, Floats]:
        edges = self.edges()
        # A large batch holds few distinct counts, and each costs an integral for every edge.
        base = int(np.max(patients, initial=0)) + 1
        distinct, back = np.unique(np.int64(base) * patients + dlts, return_inverse=True)
        above = beta.p_overdose(distinct[:, None] % base, distinct[:, None] // base, edges)
        density = -np.diff(above, axis=1) / np.diff(edges)
        # Of ranges that tie, the highest gives the more cautious step.
        best = highest(density >= density.max(axis=1, keepdims=True) - TOLERANCE)[back]
        return edges[best], edges[best + 1]

    def step(self, dlts: Ints, patients: Ints) -> Ints:
        start, end = self._likeliest_range(dlts, patients)
        low, high = self.dlt_interval
        return np.select([is_below(start, low), is_above(end, high)], [ESCALATE, DE_ESCALATE], STAY)

    def explain(self, trial: Trials) -> str:
        dlts, patients = trial.here(trial.dlts), trial.here(trial.patients)
        (start,), (end,) = self._likeliest_range(dlts, patients)
        place = {ESCALATE: "below the", STAY: "the", DE_ESCALATE: "above the"}
        return (
            f"with {counted(dlts[0], 'DLT')} in {counted(patients[0], 'patient')}, the likeliest "
            f"range for the DLT rate, allowing for its width, is {percent(start)} to "
            f"{percent(end)}, which is {place[self.step(dlts, patients)[0]]} target interval"
        )

    def step_in_words(self) -> list[str]:
        low, high = map(percent, self.dlt_interval)
        return [
            f"The target interval, {low} to {high}, cuts the possible DLT rates into "
            f"{self.ranges_in_words()}.",
            "After each cohort, find the range with the most probability for its width, given all "
            "patients treated at the current dose and a uniform prior.",
            "If that range is below the target interval, escalate. If it is the target interval, "
            "stay. If it is above, de-escalate.",
        ]
