"""Coherence: no escalation straight after a cohort whose DLT rate is at or above the target."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.designs.batch import Outcomes, Trials
from dosefind.numeric import is_below
from dosefind.validated import setting

WHY_HELD = "the latest cohort's DLT rate was at or above the target"


def coherent_setting() -> Any:
    return setting(
        True,
        title="Hold after a toxic cohort",
        help="Never escalate when the latest cohort's DLT rate is at or above the target.",
        advanced=True,
    )


def new_hold(trials: int) -> dict[str, NDArray[Any]]:
    return {"held": np.zeros(trials, dtype=bool)}


def hold_if_toxic(trials: Trials, outcomes: Outcomes, target: float) -> None:
    dlts, patients = trials.latest_cohort(outcomes)
    trials.memory["held"][:] = ~is_below(dlts / patients, target)


def hold_in_words(coherent: bool) -> list[str]:
    if not coherent:
        return []
    return [
        "The trial never escalates when the latest cohort's DLT rate is at or above the target."
    ]
