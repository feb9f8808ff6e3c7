"""The pathways as a tree of moves, and what it says in a sentence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dosefind.conduct.answer import Decision
from dosefind.conduct.look_ahead.pathways import (
    PathStep,
    before_next_outcomes,
    chance_in_words,
    pathways,
    unseen_grades_warning,
)
from dosefind.conduct.look_ahead.predictive import resolved_at
from dosefind.conduct.look_ahead.what_if import dlts_in_words
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.base import Design, Endpoint
from dosefind.patients.patient import name_patients
from dosefind.wording import counted, listed

_MOST_PATIENTS_NAMED = 3
_FEW_PATIENTS = 12


@dataclass(frozen=True)
class Branch:
    """The outcomes of one cohort that lead to one move."""

    decision: Decision
    move: str
    chance: float | None
    """Of the whole path to here. None once it has passed a dose with no outcome yet."""
    condition: str
    """Such as "1 or 2 DLTs in 3". Empty on grades, and where it depends on the way here."""
    exclusion: str
    following: tuple["Branch", ...]

    @property
    def ends(self) -> int:
        return sum(branch.ends for branch in self.following) or 1

    @property
    def details(self) -> str:
        return "; ".join(filter(None, [self.condition, self.exclusion]))


class Placed(NamedTuple):
    """A branch in a drawing that gives each end a row."""

    branch: Branch
    column: int
    """From 0."""
    first_row: int
    parent_middle: float

    @property
    def middle(self) -> float:
        return self.first_row + self.branch.ends / 2


@dataclass(frozen=True)
class Tree:
    dose: str
    """The dose that the first moves start from. An awaited patient may be at another."""
    titles: tuple[str, ...]
    """Of each column of branches, such as "After cohort 6"."""
    headline: str
    basis: str
    """What the chances rest on, or why there are none."""
    branches: tuple[Branch, ...]
    steps: tuple[PathStep, ...]
    is_rough: bool
    """Whether the chances past the first cohort carry on from examples of it."""

    @property
    def ends(self) -> int:
        return sum(branch.ends for branch in self.branches)

    @property
    def key(self) -> str:
        """What a reader of the drawing must know."""
        chances = [(one.column, one.branch.chance) for one in self.placed()]
        notes = []
        if any(chance is None for _, chance in chances):
            notes.append("No chance can be given for a dashed path.")
        if self.is_rough and any(column and chance for column, chance in chances):
            notes.append("Chances past the first cohort are rough: they build on examples of it.")
        return " ".join(notes)

    def placed(self) -> list[Placed]:
        """Each branch, and then those that follow it."""
        return list(_placed(self.branches, 0, 0, self.ends / 2))


def _placed(branches: Sequence[Branch], column: int, row: int, middle: float) -> Iterator[Placed]:
    for branch in branches:
        yield (here := Placed(branch, column, row, middle))
        yield from _placed(branch.following, column + 1, row, here.middle)
        row += branch.ends


def usual_depth(design: Design) -> int:
    """Large cohorts have too many paths, and many toxicities take too long."""
    is_heavy = design.endpoint is not Endpoint.DLT and len(design.toxicities) > 3
    return 1 if design.cohort_size > 4 or is_heavy else 2


def pathway_tree(snapshot: Snapshot, cohorts: int) -> Tree | None:
    if not (upcoming := before_next_outcomes(snapshot)):
        return None
    design, steps = snapshot.design, pathways(snapshot, cohorts)
    branches = _branches(design, [(1, _spread(design, steps, cohorts))])
    columns = 1 + max(one.column for one in _placed(branches, 0, 0, 0))
    basis = _basis(upcoming, has_chances=steps[0].chance is not None)
    if snapshot.replay.unresolved and snapshot.move.dose is not None:
        basis += " This supposes that nobody else is enrolled before then."
    return Tree(
        dose=design.dose_labels[upcoming.replay.current],
        titles=_titles(upcoming, columns),
        headline=f"{_when(snapshot)}, {_likeliest(branches)}",
        basis=basis,
        branches=branches,
        steps=steps,
        is_rough=columns > 1 and design.endpoint is Endpoint.GRADES,
    )


def _spread(design: Design, steps: Sequence[PathStep], cohorts: int) -> list[PathStep]:
    """On grades, what follows a stay hangs on how toxic the cohort was, so one example is too few.

    Its 10th, 50th and 90th centiles stand for it, with weights of 0.3, 0.4 and 0.3.
    """
    found = []
    for step in steps:
        stays = step.next_dose == step.dose and design.endpoint is Endpoint.GRADES
        if not (stays and step.following and step.chance):
            found.append(step)
            continue
        found.append(replace(step, chance=0.4 * step.chance))
        for end in step.mild_and_severe:
            following = pathways(end, cohorts - 1)
            found.append(replace(step, chance=0.3 * step.chance, following=following))
    return found


def _titles(upcoming: Snapshot, columns: int) -> tuple[str, ...]:
    if upcoming.design.treats_on_arrival:  # its cohorts are not numbered
        return ("Next", "Then", "After that")[:columns]
    first = sum(not cohort.is_backfill for cohort in upcoming.replay.cohorts)
    return tuple(f"After cohort {first + column}" for column in range(columns))


def _branches(
    design: Design, ways_here: Sequence[tuple[float | None, Sequence[PathStep]]]
) -> tuple[Branch, ...]:
    """`ways_here` has the chance of each path to this point, and the steps that can follow it."""
    by_move: dict[str, list[tuple[float | None, PathStep]]] = {}
    for so_far, steps in ways_here:
        for step in steps:
            chance = None if so_far is None or step.chance is None else so_far * step.chance
            by_move.setdefault(step.move, []).append((chance, step))

    branches = []
    for move, paths in sorted(by_move.items(), key=lambda item: -(item[1][0][1].next_dose or 0)):
        chances, steps = zip(*paths, strict=True)
        condition = ""
        if design.endpoint is Endpoint.DLT and len(ways_here) == 1:
            counts = sorted({count for step in steps for count in step.dlts})
            condition = dlts_in_words(counts, steps[0].patients)
        if all(step.fills_cohort for step in steps):
            condition = "; ".join(filter(None, [condition, "to fill the cohort"]))
        branches.append(
            Branch(
                decision=steps[0].decision,
                move=move,
                chance=None if None in chances else sum(chances),
                condition=condition,
                exclusion=_exclusion(design, steps),
                following=_branches(design, [(chance, step.following) for chance, step in paths]),
            )
        )
    return tuple(branches)


def _exclusion(design: Design, steps: Sequence[PathStep]) -> str:
    levels = {step.excludes for step in steps}
    if not any(levels):
        return ""
    lowest = design.dose_labels[min(filter(None, levels)) - 1]
    return f"excludes {lowest}" if len(levels) == 1 else f"may exclude {lowest}"


def _when(snapshot: Snapshot) -> str:
    replay = snapshot.replay
    if len(replay.unresolved) > _MOST_PATIENTS_NAMED:
        return f"After the outcomes of the {len(replay.unresolved)} pending patients"
    if replay.unresolved:
        outcomes = "outcome" if len(replay.unresolved) == 1 else "outcomes"
        return f"After the {outcomes} of {name_patients(replay.unresolved)}"
    if snapshot.move.open_cohort:
        return "Once this cohort is filled"
    who = "patient" if snapshot.move.cohort_size == 1 else "cohort"
    return f"After the {'next' if replay.counting else 'first'} {who}"


def _likeliest(branches: Sequence[Branch]) -> str:
    kinds = list(dict.fromkeys(branch.decision for branch in branches))
    if branches[0].chance is None:
        if len(branches) == 1:
            return f"the trial is set to {branches[0].move}"
        moves = kinds if len(kinds) > 1 else [branch.move for branch in branches]
        return f"the trial could {listed(moves, 'or')}"
    first, *others = sorted(branches, key=lambda branch: -(branch.chance or 0))
    if others and chance_in_words(others[0].chance) == chance_in_words(first.chance):
        return f"the trial is as likely to {first.move} as to {others[0].move}"
    if (first.chance or 0) <= 0.5:
        return f"the likeliest move is to {first.move}"
    return f"the trial will most likely {first.move}"


def _basis(upcoming: Snapshot, *, has_chances: bool) -> str:
    design, replay = upcoming.design, upcoming.replay
    if design.endpoint is Endpoint.SCORE:
        return f"{design.label} has no model of a patient's score, so no chance is given."
    known = {patient.dose: resolved_at(replay, patient.dose) for patient in replay.unresolved}
    if not has_chances:
        new = listed((design.dose_labels[d - 1] for d in sorted(known) if not known[d]), "or")
        return f"No patient at {new} has a final outcome yet, so no chance is given."
    where = listed(design.dose_labels[dose - 1] for dose in sorted(known))
    patients = sum(outcomes.dlt.size for outcomes in known.values() if outcomes)
    basis = f"From {'only ' if patients < _FEW_PATIENTS else ''}{counted(patients, 'patient')}"
    if design.endpoint is Endpoint.GRADES:
        return f"{basis}. {unseen_grades_warning(where)}"
    return f"{basis} at {where}. The chances take nothing from other doses."
