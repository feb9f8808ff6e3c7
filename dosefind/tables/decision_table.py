"""The decision for every outcome at one dose."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import Outcomes
from dosefind.designs.interval import IntervalDesign
from dosefind.designs.ti3plus3 import Ti3Plus3
from dosefind.numeric import Bools, Ints
from dosefind.toxicity.types import GRADES


def decision_table(design: Design) -> pd.DataFrame:
    """On DLTs, a row for each count. Under Ti3+3, each type's outcomes in 3 and 6 patients."""
    if isinstance(design, IntervalDesign):
        patients, dlts = (side[1:] for side in np.tril_indices(design.sample_size + 1))
        letters = _letters(design.step(dlts, patients), design.too_many_dlts(dlts, patients))
        return pd.DataFrame({"patients": patients, "dlts": dlts, "decision": letters})
    assert isinstance(design, Ti3Plus3)
    parts = [_outcomes(design, j, n) for j in range(len(design.toxicities)) for n in (3, 6)]
    return pd.concat(parts, ignore_index=True)


def boundaries(cells: pd.DataFrame) -> pd.DataFrame:
    """A table on DLTs in short: for each number of patients, the counts at which it changes."""

    def dlts(*decisions: str) -> "pd.api.typing.SeriesGroupBy":
        return cells[cells.decision.isin(decisions)].groupby("patients").dlts

    columns = {
        "Escalate if DLTs ≤": dlts("E").max(),
        "De-escalate if DLTs ≥": dlts("D", "DU").min(),
        "Exclude if DLTs ≥": dlts("DU").min(),
    }
    table = pd.DataFrame(columns, index=cells.patients.unique()).astype("Int64")
    return table.astype(object).fillna("–").rename_axis("Patients").reset_index()


def _letters(steps: Ints, excluded: Bools) -> list[str]:
    return np.where(excluded, "DU", np.array(["D", "S", "E"])[steps + 1]).tolist()


def _outcomes(design: Ti3Plus3, toxicity: int, patients: int) -> pd.DataFrame:
    """One type's own step, which does not depend on the other types."""
    alone = design.replace(toxicities=[design.toxicities[toxicity]])
    grades = np.array(list(combinations_with_replacement(range(GRADES), patients)))
    trials, everyone = rules.start(alone, len(grades)), np.ones(grades.shape, dtype=bool)
    rules.treat(alone, trials, Outcomes(everyone, ~everyone, grades[..., None]))
    working = alone.burden_steps(trials)
    can_exclude = design.exclusion_scope == "all" or len(design.toxicities) == 1
    return pd.DataFrame(
        {
            "toxicity": design.toxicity_names[toxicity],
            "patients": patients,
            "grades": [" ".join(map(str, row)) for row in grades],
            "burden": working.observed[:, 1],
            "decision": _letters(working.step[:, 1], (trials.ceiling < trials.dose) & can_exclude),
        }
    )
