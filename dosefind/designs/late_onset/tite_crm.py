"""TITE-CRM."""

from typing import Any, ClassVar, Literal

import numpy as np

from dosefind.designs.batch import Trials
from dosefind.designs.late_onset._base import LateOnsetDesign
from dosefind.designs.model._one_parameter import PowerModelDesign
from dosefind.numeric import Floats, Ints
from dosefind.validated import setting

_BLOCK = 256  # trials whose posteriors fit in the processor's cache


class TiteCrm(LateOnsetDesign, PowerModelDesign):
    """The CRM, in which a patient still in follow-up counts in part."""

    key = "tite-crm"
    label = "TITE-CRM"
    when_to_use = "The CRM for toxicity that comes late: enrols without waiting for follow-up."
    references = (
        "Cheung YK, Chappell R (2000). Sequential designs for phase I clinical trials with "
        "late-onset toxicities. Biometrics 56:1177-1182.",
    )
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "published": {"exclusion_cutoff": None, "min_completed": 0, "guard": "none"}
    }
    safer_than_published = (
        "As published, the design can escalate on no completed follow-up, or straight after a DLT, "
        "and excludes no dose. By default it does none of these here."
    )
    batch_size = 2000

    weighting: Literal["linear", "adaptive"] = setting(
        "linear",
        title="Weight of partial follow-up",
        help="Linear: the share of the window. Adaptive: by when the DLTs so far came.",
        advanced=True,
    )

    @property
    def needs_onset_times(self) -> bool:
        return self.weighting == "adaptive"

    def follow_up_weights(self, trials: Trials) -> Floats:
        """(trial, patient): how much each patient counts."""
        elapsed, dlt = trials.memory["elapsed"], trials.memory["dlt"]
        weights = _adaptive(elapsed, dlt) if self.needs_onset_times else elapsed
        return np.where(trials.memory["resolved"], 1, weights)

    def posterior(self, trials: Trials) -> Floats:
        posterior = super().posterior(trials)
        rates = np.exp(self.grid.log_chances[: self.dose_count])
        partial = np.where(trials.memory["resolved"], 0, self.follow_up_weights(trials))
        for start in range(0, len(trials), _BLOCK):
            rows = slice(start, start + _BLOCK)
            for patient in np.flatnonzero(partial[rows].any(axis=0)):
                # 1 − weight × rate, in place, as this is most of a simulation's time.
                likelihood = rates.take(trials.memory["doses"][rows, patient], axis=0)
                likelihood *= partial[rows, patient, None]
                posterior[rows] *= np.subtract(1, likelihood, out=likelihood)
        return posterior / posterior.sum(axis=1, keepdims=True)

    def parameter(self, trials: Trials) -> Floats:
        return self.posterior(trials) @ self.grid.summaries

    def wanted_dose(self, trials: Trials) -> Ints:
        return self.select(trials)

    def explain_wanted(self, trial: Trials) -> str:
        return self.nearest_in_words(self.rates(trial))

    def step_in_words(self) -> list[str]:
        share = (
            "the share of DLTs that, going by those seen so far, would have come by then"
            if self.needs_onset_times
            else "the share of the window that has passed"
        )
        return [
            f"Patients are treated on arrival. One who is still in follow-up counts by {share}.",
            *self.model_in_words(),
            *self.guards_in_words(),
        ]


def _adaptive(elapsed: Floats, dlt: Any) -> Floats:
    """Interpolate through (0, 0), the j-th of z onsets at j / (z + 1), and (1, 1)."""
    onsets = np.sort(np.where(dlt, elapsed, np.inf), axis=1)
    passed = np.zeros(elapsed.shape, int)
    for onset in onsets.T[: dlt.sum(axis=1).max(initial=0)]:
        passed += onset[:, None] <= elapsed
    knots = np.pad(np.minimum(onsets, 1), ((0, 0), (1, 1)), constant_values=(0, 1))
    last, following = (np.take_along_axis(knots, passed + ahead, axis=1) for ahead in (0, 1))
    within = (elapsed - last) / np.maximum(following - last, 1e-300)
    weights = (passed + within) / (dlt.sum(axis=1, keepdims=True) + 1)
    return np.where(elapsed > 0, weights, 0)
