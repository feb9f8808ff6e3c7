"""A trial at one moment, and the move that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from dosefind.conduct.late_onset_replay import replay_of
from dosefind.conduct.next_move import Move, next_move
from dosefind.conduct.recommendation import Decision
from dosefind.conduct.replay import Replay
from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import NO_DOSE
from dosefind.designs.counterpart import counterpart
from dosefind.designs.graded import BeyondDltDesign
from dosefind.designs.i3plus3 import I3Plus3
from dosefind.patients.follow_up import as_seen
from dosefind.patients.patient import Patient
from dosefind.wording import counted

HELD_BY_RECORD = "an earlier recorded decision ruled it out"


@dataclass(frozen=True)
class Situation:
    design: Design
    patients: Sequence[Patient]
    """In order of enrolment."""
    close_cohort: bool = False
    """Take a short last cohort as complete."""
    excluded_from: int | None = None
    """The lowest dose excluded at a recorded decision: it stays out, whatever the data now say."""
    as_of: date | None = None

    @cached_property
    def seen(self) -> tuple[list[Patient], list[str]]:
        return as_seen(self.design, self.patients, self.as_of)

    @cached_property
    def replay(self) -> Replay:
        replay = replay_of(self.design, self.seen[0], self.as_of)
        if self.excluded_from:
            replay.exclude_from(self.excluded_from - 1, HELD_BY_RECORD)
        return replay

    @cached_property
    def _selected(self) -> int:
        replay = self.replay
        if not replay.trial.patients.any() or replay.is_off_design(self.close_cohort):
            return NO_DOSE
        return int(rules.select_mtd(self.design, replay.for_selection)[0])

    @cached_property
    def move(self) -> Move:
        return next_move(self.replay, self._selected, close_cohort=self.close_cohort)

    def under(self, design: Design) -> "Situation":
        """Another design is not bound by what was recorded under this one."""
        return replace(self, design=design, excluded_from=None)

    @cached_property
    def cross_check(self) -> "Situation | None":
        """Under i3+3 with its own defaults, where this design uses more than DLTs."""
        if not isinstance(self.design, BeyondDltDesign):
            return None
        return self.under(counterpart(self.design, I3Plus3.key))

    @property
    def mtd(self) -> int:
        """From 0, if the trial ended now."""
        return NO_DOSE if self.move.decision is Decision.SUSPEND else self._selected

    @property
    def in_short(self) -> str:
        """Such as "escalate to dose 3". Two situations that call for the same act read the same."""
        move, labels = self.move, self.design.dose_labels
        if move.decision is Decision.STOP:
            return (
                "stop with no MTD"
                if self.mtd == NO_DOSE
                else f"stop with {labels[self.mtd]} as the MTD"
            )
        if move.dose is None:
            return move.decision.value
        out = self.replay.ceiling + 1
        words = (
            f"{move.decision} {'at' if move.decision is Decision.STAY else 'to'} "
            f"{labels[move.dose]}"
        )
        if move.open_cohort:
            words += f" for {counted(move.cohort_size or 0, 'more patient')}"
        return f"{words}, with {labels[out]} and above excluded" if out < len(labels) else words
