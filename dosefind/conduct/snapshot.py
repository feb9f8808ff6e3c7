"""A trial at one moment, and the move that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from dosefind.caching import cached_property
from dosefind.conduct.answer import Decision
from dosefind.conduct.backfill_replay import BackfillReplay
from dosefind.conduct.cohorts import cohorts_of, last_cohort
from dosefind.conduct.late_onset_replay import LateOnsetReplay
from dosefind.conduct.next_move import Move, next_move
from dosefind.conduct.replay import Replay
from dosefind.conduct.rulings import Rulings
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import NO_DOSE
from dosefind.designs.counterpart import counterpart
from dosefind.designs.interval.i3plus3 import I3Plus3
from dosefind.interruption import stop_if_unwanted
from dosefind.limits import MAX_SAMPLE_SIZE
from dosefind.patients.follow_up import as_seen
from dosefind.patients.order import in_order
from dosefind.patients.patient import Patient, Status, check_patients
from dosefind.wording import counted


@dataclass(frozen=True)
class Snapshot:
    design: Design
    patients: Sequence[Patient]
    close_cohort: bool = False
    """Take a short last cohort as complete."""
    excluded_from: int | None = None
    """The lowest dose excluded at a recorded decision: it stays out, whatever the data now say."""
    as_of: date | None = None
    rulings: Rulings = field(default_factory=Rulings)
    is_in_order: bool = False
    """The patients are already in order, whatever their dates and cohorts say."""
    enrolment_has_ended: bool = False
    """A rule for stopping was met while some were pending, whatever their outcomes have shown."""

    @cached_property
    def seen(self) -> tuple[list[Patient], list[str]]:
        """The patients on the date of the analysis, in order; and warnings of what that changed."""
        entered = [patient for patient in self.patients if patient.status is not Status.VOID]
        check_patients(self.design, entered)
        patients, warnings = as_seen(self.design, entered, self.as_of)
        if not self.is_in_order:
            patients = in_order(patients)
        if self.close_cohort:
            last = last_cohort(cohorts_of(self.design, patients, self.rulings), patients)
            codes = {patient.id for patient in last.patients} if last else set()
            patients = [p.replace(cohort_closed=True) if p.id in codes else p for p in patients]
        return patients, warnings

    @cached_property
    def replay(self) -> Replay:
        stop_if_unwanted()  # looking ahead replays a trial hundreds of times
        kind = Replay
        if self.design.treats_on_arrival:
            kind = LateOnsetReplay
        elif self.design.backfilling:
            kind = BackfillReplay
        return kind(self.design, self.seen[0], self.rulings, self.as_of, self.excluded_from)

    @cached_property
    def _selected(self) -> int:
        replay = self.replay
        return NO_DOSE if replay.is_off_design else int(replay.select_mtd(replay.as_seen)[0])

    @cached_property
    def move(self) -> Move:
        ended = self.enrolment_has_ended
        return next_move(self.replay, lambda: self._selected, enrolment_has_ended=ended)

    def with_patients(self, patients: Sequence[Patient]) -> "Snapshot":
        """What this one could become. The patients build on `replay.patients`, in their order."""
        return replace(self, patients=patients, close_cohort=False, is_in_order=True)

    def under(self, design: Design) -> "Snapshot":
        """Another design is bound by the committee, but not by what this design excluded."""
        counts_backfill = not design.backfilling and not design.sets_own_sample_size
        if self.design.backfilling and counts_backfill:  # so that it has as many places left
            backfilled = len(self.replay.counting) - self.replay.enrolled
            size = min(design.max_patients + backfilled, MAX_SAMPLE_SIZE)
            design = design.replace(sample_size=size)
        return replace(self, design=design, excluded_from=None)

    @cached_property
    def cross_check(self) -> "Snapshot | None":
        """Under i3+3 with its own defaults, where this design uses more than DLTs."""
        if self.design.endpoint is Endpoint.DLT:
            return None
        return self.under(counterpart(self.design, I3Plus3.key))

    @property
    def mtd(self) -> int:
        """From 0, if the trial ended now."""
        return NO_DOSE if self.move.decision is Decision.SUSPEND else self._selected

    @property
    def move_in_short(self) -> str:
        """Such as "escalate to dose 3"."""
        move = self.move
        mtd = self.mtd if move.decision is Decision.STOP else NO_DOSE  # as it is slow to select
        return move_in_words(self.design, move.decision, move.dose, mtd)

    @property
    def in_short(self) -> str:
        """With what is excluded. Two snapshots that call for the same act read the same."""
        move, words, labels = self.move, self.move_in_short, self.design.dose_labels
        if move.dose is None:
            return words
        if move.open_cohort:
            words += f" for {counted(move.cohort_size or 0, 'more patient')}"
        out = self.replay.ceiling + 1
        return f"{words}, with {labels[out]} and above excluded" if out < len(labels) else words


def move_in_words(design: Design, decision: Decision, dose: int | None, mtd: int) -> str:
    """Doses count from 0."""
    if decision is Decision.STOP:
        if mtd == NO_DOSE:
            return "stop with no MTD"
        return f"stop with {design.dose_labels[mtd]} as the MTD"
    if dose is None:
        return decision.value
    return f"{decision} {'at' if decision is Decision.STAY else 'to'} {design.dose_labels[dose]}"
