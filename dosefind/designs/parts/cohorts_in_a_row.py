"""Ending a trial after a run of cohorts at one dose."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.designs.batch import COUNT, NO_DOSE, Phase, Trials
from dosefind.numeric import Bools
from dosefind.validated import setting


def run_length_setting(default: int | None) -> Any:
    return setting(
        default,
        title="Cohorts in a row",
        help="End the trial after this many cohorts in a row at one dose. Empty means never.",
        ge=1,
        le=100,
    )


def new_run(trials: int) -> dict[str, NDArray[Any]]:
    return {"run": np.zeros(trials, COUNT), "run_dose": np.full(trials, NO_DOSE, COUNT)}


def extend_run(trials: Trials, run_length: int | None) -> None:
    """Counting stops at `run_length`, so that states which act alike are alike."""
    memory = trials.memory
    is_the_same_cohort = trials.phase == Phase.FILLING
    longer = np.where(is_the_same_cohort, memory["run"], memory["run"] + 1)
    run = np.where(memory["run_dose"] == trials.dose, longer, 1)
    memory["run"][:], memory["run_dose"][:] = np.minimum(run, run_length or 0), trials.dose


def run_is_complete(trials: Trials, run_length: int | None) -> Bools:
    return (trials.memory["run"] == run_length) & (trials.memory["run_dose"] == trials.dose)


def after_a_run(run_length: int | None, why: str) -> str:
    return f"{run_length} cohorts in a row have had one dose; {why}"


def ending_in_words(run_length: int | None, proviso: str = "") -> list[str]:
    if not run_length:
        return []
    return [f"It also ends after {run_length} cohorts in a row at one dose{proviso}."]
