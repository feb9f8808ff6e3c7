"""How much toxicity the next cohort can add under Ti3+3 before the step changes."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from dosefind.conduct.answer import Decision
from dosefind.conduct.look_ahead.pathways import is_halted, with_next_cohort
from dosefind.conduct.look_ahead.predictive import resolved_at
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.batch import ESCALATE, STAY
from dosefind.designs.parts.i3_rule import i3_step
from dosefind.limits import MAX_COHORT_SIZE
from dosefind.numeric import Bools, Floats, Ints
from dosefind.toxicity.types import GRADES
from dosefind.wording import counted

POINTS = 100  # for one patient's grade 4
HEADROOM_NOTE = (
    "Points are burden × 100, summed over these patients: one grade 4 is 100. The most cautious "
    "row decides. The overall row's examples have those grades of every type. Past the line for "
    "staying, the design still stays if the mildest patient's toxicity alone tips the balance. "
    "Exclusion, the guard on DLTs and the last check can give a lower dose than this table does."
)


def headroom(snapshot: Snapshot) -> pd.DataFrame | None:
    """A row for each burden. Unresolved patients are the next cohort, with all that they have."""
    design = snapshot.design.weighted
    if not design or not design.steps_on_each_burden:
        return None
    if snapshot.move.decision is Decision.STOP or is_halted(snapshot):
        return None
    replay = (snapshot if snapshot.replay.unresolved else with_next_cohort(snapshot)).replay
    dose = replay.last_cohort.dose + 1 if replay.last_cohort else 0
    coming = sum(patient.dose == dose for patient in replay.unresolved)
    if not 0 < coming <= MAX_COHORT_SIZE:
        return None

    scale, known = design.scale, resolved_at(replay, dose)
    earlier: Floats = np.empty((0, len(scale.names)))
    if known and known.grades is not None:
        earlier = scale.of_patients(known.grades[0])
    patients, total = len(earlier) + coming, earlier.sum(axis=0)
    cohorts = np.array(list(combinations_with_replacement(range(GRADES), coming)))
    added = scale.of_patients(cohorts[..., None])  # (cohort, patient, burden)
    observed = (total + added.sum(axis=1)) / patients
    mildest = np.minimum(added.min(axis=1), earlier.min(axis=0, initial=1))
    steps = i3_step(observed, observed - mildest / patients, scale.lows, scale.highs)

    rows = []
    for burden, name in enumerate(scale.names):
        points, step = POINTS * added[..., burden].sum(axis=1), steps[:, burden]
        row = {"burden": name, "dose": dose, "patients": coming}
        for move, least, end in (("escalate", ESCALATE, scale.lows), ("stay", STAY, scale.highs)):
            line = round(POINTS * (end[burden] * patients - total[burden]), 6)
            inside = (step >= least) & (points.round(6) <= line)
            row[f"{move}_points"] = line if inside.any() else None
            row[f"{move}_example"] = _example(cohorts, -points, inside)
            row[f"{move}_past"] = _example(cohorts, points, step < least)
        rows.append(row)
    return pd.DataFrame(rows, dtype=object)


def _example(cohorts: Ints, rank: Floats, among: Bools) -> str | None:
    """The grades of the first by rank."""
    if not among.any():
        return None
    return " ".join(map(str, cohorts[np.where(among, rank.round(6), np.inf).argmin()]))


def headroom_in_words(snapshot: Snapshot) -> tuple[str, pd.DataFrame] | None:
    """A caption and a table to read."""
    if (found := headroom(snapshot)) is None:
        return None

    def cell(word: str, points: float | None, inside: str | None, past: str | None) -> str:
        if points is None or not past:
            return "Not possible" if points is None else "Whatever the grades"
        return f"{word} {round(points, 1):g} points: grades {inside}, but not {past}"

    rows = [
        [
            row["burden"][:1].upper() + row["burden"][1:],
            cell("Under", row["escalate_points"], row["escalate_example"], row["escalate_past"]),
            cell("Up to", row["stay_points"], row["stay_example"], row["stay_past"]),
        ]
        for row in found.to_dict("records")
    ]
    who, label = (
        counted(found.patients[0], "patient"),
        snapshot.design.dose_labels[found.dose[0] - 1],
    )
    columns = ["Burden", "And still escalate", "And still stay"]
    return f"Headroom: what the next {who} at {label} can add", pd.DataFrame(rows, columns=columns)
