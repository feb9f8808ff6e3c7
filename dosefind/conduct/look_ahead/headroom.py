"""How much toxicity the next cohort can add under Ti3+3 before the step changes."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from dosefind.conduct.answer import Decision
from dosefind.conduct.look_ahead.pathways import before_next_outcomes
from dosefind.conduct.look_ahead.predictive import resolved_at
from dosefind.conduct.look_ahead.what_if import with_final_grades
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.batch import ESCALATE, STAY
from dosefind.designs.parts.i3_rule import i3_step
from dosefind.limits import MAX_COHORT_SIZE
from dosefind.numeric import Bools, Floats, Ints
from dosefind.patients.patient import Patient
from dosefind.toxicity.burden import POINTS_PER_BURDEN, BurdenScale, mean_burdens
from dosefind.toxicity.types import GRADES
from dosefind.wording import capitalised, counted

HEADROOM_NOTE = (
    "Points are burden × 100, summed over these patients: one grade 4 is 100. The most cautious "
    "row decides. The overall row's examples have those grades of every type. Past the line for "
    "staying, the design still stays if the mildest patient's toxicity alone tips the balance. "
    "Exclusion, the guard on DLTs and the last check can give a lower dose than this table does."
)
_MOST_TRIED = 36  # examples of one type and move; three patients have 35 outcomes


class _Room:
    """Every cohort that could come at a dose, with the same grades of each type."""

    def __init__(self, upcoming: Snapshot, scale: BurdenScale, coming: list[Patient]) -> None:
        self.upcoming, self.scale, self.coming, self.dose = upcoming, scale, coming, coming[0].dose
        earlier: Floats = np.empty((0, len(scale.names)))
        if (known := resolved_at(upcoming.replay, self.dose)) and known.grades is not None:
            earlier = scale.of_patients(known.grades[0])
        self.patients, self.total = len(earlier) + len(coming), earlier.sum(axis=0)
        self.cohorts = np.array(list(combinations_with_replacement(range(GRADES), len(coming))))
        added = scale.of_patients(self.cohorts[..., None])  # (cohort, patient, burden)
        mildest = np.minimum(added.min(axis=1), earlier.min(axis=0, initial=1))
        means = mean_burdens(self.total + added.sum(axis=1), mildest, self.patients)
        self.steps = i3_step(*means, scale.lows, scale.highs)
        self.points = (POINTS_PER_BURDEN * added.sum(axis=1)).round(6)

    def line(self, burden: int, step: int) -> float:
        """The points under which a burden escalates, or up to which it stays."""
        ends = self.scale.lows if step == ESCALATE else self.scale.highs
        return float(
            round(POINTS_PER_BURDEN * (ends[burden] * self.patients - self.total[burden]), 6)
        )

    def inside(self, burden: int, step: int) -> Bools:
        is_within_line = self.points[:, burden] <= self.line(burden, step)
        return (self.steps[:, burden] >= step) & is_within_line


def _room(snapshot: Snapshot) -> _Room | None:
    """Unresolved patients are the next cohort, with all that they have."""
    design = snapshot.design.weighted
    if not design or not design.steps_on_each_burden:
        return None
    if not (upcoming := before_next_outcomes(snapshot)) or not upcoming.replay.last_cohort:
        return None
    dose = upcoming.replay.last_cohort.dose + 1
    coming = [patient for patient in upcoming.replay.unresolved if patient.dose == dose]
    return _Room(upcoming, design.scale, coming) if 0 < len(coming) <= MAX_COHORT_SIZE else None


def headroom(snapshot: Snapshot) -> pd.DataFrame | None:
    """A row for each burden, by that burden's own step."""
    if not (room := _room(snapshot)):
        return None
    rows = []
    for burden, name in enumerate(room.scale.names):
        points, steps = room.points[:, burden], room.steps[:, burden]
        row = {"burden": name, "dose": room.dose, "patients": len(room.coming)}
        for move, step in (("escalate", ESCALATE), ("stay", STAY)):
            inside = room.inside(burden, step)
            row[f"{move}_points"] = room.line(burden, step) if inside.any() else None
            row[f"{move}_example"] = _example(room.cohorts, -points, inside)
            row[f"{move}_past"] = _example(room.cohorts, points, steps < step)
        rows.append(row)
    return pd.DataFrame(rows, dtype=object)


def _example(cohorts: Ints, rank: Floats, among: Bools) -> str | None:
    """The grades of the first by rank."""
    if not among.any():
        return None
    return " ".join(map(str, cohorts[np.where(among, rank, np.inf).argmin()]))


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
            capitalised(row["burden"]),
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


class Example(NamedTuple):
    grades: tuple[int, ...]
    points: float


@dataclass(frozen=True)
class Bar:
    """One burden's headroom, in points. A line may be below 0, or past all that can be added."""

    burden: str
    so_far: float
    """Of the patients at the dose whose outcome is final."""
    pending: float
    """What the pending patients have already added."""
    escalate_under: float
    stay_up_to: float
    examples: dict[Decision, Example]
    """Of a type: the heaviest cohort within each line at which the whole design makes that move."""


@dataclass(frozen=True)
class Bars:
    dose: str
    patients: int
    bars: list[Bar]
    """Each type's, and then the overall burden's, unless it is the one type's."""
    at_best: Snapshot
    """If nothing gets worse."""

    @property
    def most(self) -> int:
        return POINTS_PER_BURDEN * self.patients

    @property
    def tightest(self) -> Bar:
        return min(self.bars, key=lambda bar: bar.stay_up_to - bar.pending)


def headroom_bars(snapshot: Snapshot) -> Bars | None:
    """None also where no step hangs on these patients: they end the trial, or leave it waiting."""
    if not (room := _room(snapshot)) or not (at_best := with_final_grades(room.upcoming, 0, {})):
        return None
    if at_best.move.dose is None or at_best.move.open_cohort:
        return None
    assessed = room.upcoming.replay.assessments
    grades = np.array([assessed[patient.id].grades_so_far for patient in room.coming])
    pending = POINTS_PER_BURDEN * room.scale.of_patients(grades).sum(axis=0)
    types = list(range(1, len(room.scale.names)))
    bars = [
        Bar(
            burden=room.scale.names[burden],
            so_far=POINTS_PER_BURDEN * float(room.total[burden]),
            pending=float(pending[burden]),
            escalate_under=room.line(burden, ESCALATE),
            stay_up_to=room.line(burden, STAY),
            examples=_checked_examples(room, burden, grades, at_best) if burden else {},
        )
        for burden in ([*types, 0] if len(types) > 1 else types)
    ]
    return Bars(snapshot.design.dose_labels[room.dose - 1], len(room.coming), bars, at_best)


def _checked_examples(
    room: _Room, burden: int, so_far: Ints, at_best: Snapshot
) -> dict[Decision, Example]:
    """Each is tried on the real trial, as the guard, exclusion and the last check also speak."""
    kind = burden - 1
    codes = [room.coming[at].id for at in so_far[:, kind].argsort()]
    can_come = (room.cohorts >= np.sort(so_far[:, kind])).all(axis=1)
    # Of two with the same points, the one with the lower worst grade.
    heaviest_first = np.lexsort((room.cohorts[:, -1], -room.points[:, burden])).tolist()

    @cache
    def dose_after(cohort: int) -> int:
        """From 1, or 0 for none."""
        grades = dict(zip(codes, room.cohorts[cohort].tolist(), strict=True))
        after = with_final_grades(room.upcoming, kind, grades)
        return 0 if not after or after.move.dose is None else after.move.dose + 1

    found = {}
    for decision, step in ((Decision.ESCALATE, ESCALATE), (Decision.STAY, STAY)):
        wanted, inside = room.dose + step, room.inside(burden, step) & can_come
        if (at_best.move.dose or 0) + 1 < wanted:
            continue
        tried = islice((cohort for cohort in heaviest_first if inside[cohort]), _MOST_TRIED)
        cohort = next((cohort for cohort in tried if dose_after(cohort) >= wanted), None)
        if cohort is not None and dose_after(cohort) == wanted:
            grades, points = room.cohorts[cohort].tolist(), room.points[cohort, burden]
            found[decision] = Example(tuple(grades), float(points))
    return found
