"""Looking ahead in a real trial: at its pending patients, and at the next cohorts."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import pandas as pd

from dosefind.conduct.answer import Decision, Outlook, Recommendation
from dosefind.conduct.look_ahead.what_if import Possibility, possibilities
from dosefind.conduct.recommend import recommendation_for
from dosefind.conduct.rulings import Rulings
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.patients.patient import Patient, Status, name_patients
from dosefind.wording import capitalised, listed

MOST_COHORTS_AHEAD = 3
PATH_NUMBERING = "Path 1.2 is the second outcome that can follow path 1."
_MOST_STEPS = 400


def full_recommendation(snapshot: Snapshot, notes: list[str]) -> Recommendation:
    """With its outlook, and with these notes among its warnings."""
    result = recommendation_for(snapshot)
    return replace(result, warnings=(*result.warnings, *notes), outlook=outlook(snapshot))


def outlook(snapshot: Snapshot) -> Outlook | None:
    """Whether the decision hangs on the unresolved patients; None if there are none."""
    unresolved = snapshot.replay.unresolved
    if not unresolved or is_halted(snapshot):
        return None
    (found, complete), who = possibilities(snapshot), name_patients(unresolved)
    cases = tuple(
        f"{capitalised(p.outcomes)} (such as {p.example}): {p.snapshot.in_short}." for p in found
    )
    if len(found) > 1:
        return Outlook(False, f"The decision hangs on {who}.", cases)
    move = found[0].snapshot.in_short
    if complete and snapshot.design.endpoint is Endpoint.GRADES:
        judged = possibilities(snapshot, all_with_dlts=True)[0]
        if others := sorted({one.snapshot.in_short for one in judged} - {move}):
            return Outlook(
                False,
                f"Whatever the grades of {who}, the design would {move}. With DLTs that the grades "
                f"do not show, it could {listed(others, 'or')}.",
                (),
            )
    if complete and snapshot.rulings.past.is_final:
        return Outlook(
            True,
            f"Settled: whatever happens to {who}, short of a safety review or a withdrawal, the "
            f"design will {move}.",
            (),
        )
    doubt = (
        "An outcome could still change how a move before the amendment is judged."
        if complete
        else "There are too many outcomes to try them all."
    )
    return Outlook(
        False,
        f"In every outcome of {who} that was tried, from the mildest to the worst, the design "
        f"would {move}. {doubt}",
        (),
    )


def is_halted(snapshot: Snapshot) -> bool:
    """Whether no outcome can change the answer before a review."""
    assessments = snapshot.replay.assessments.values()
    return any(one.unreviewed_death or one.unreviewed_dlt for one in assessments)


@dataclass(frozen=True)
class PathStep:
    """One group of outcomes of one cohort, and what follows it."""

    dose: int
    """From 1: where the cohort is treated."""
    outcomes: str
    example: str
    then: str
    next_dose: int | None
    following: tuple["PathStep", ...]
    chance: float | None
    """Given the steps before it. None at a dose that has no outcome yet."""
    decision: Decision
    move: str
    """As `then`, without what is excluded."""
    fills_cohort: bool
    excludes: int | None
    """The lowest dose that this outcome newly excludes."""
    patients: int
    dlts: tuple[int, ...]
    mild_and_severe: tuple[Snapshot, Snapshot] = field(compare=False, repr=False)


def pathways(snapshot: Snapshot, cohorts: int = 1) -> tuple[PathStep, ...]:
    """Patients who are still unresolved count as the first cohort."""
    if cohorts not in range(1, MOST_COHORTS_AHEAD + 1):
        raise InputError(f"Pathways look 1 to {MOST_COHORTS_AHEAD} cohorts ahead (got {cohorts}).")
    if (
        snapshot.design.endpoint is Endpoint.DLT
        and (snapshot.design.cohort_size + 1) ** cohorts > _MOST_STEPS
    ):
        raise InputError(
            "With cohorts so large there are too many pathways. Look fewer cohorts ahead."
        )
    if not (upcoming := before_next_outcomes(snapshot)):
        return ()
    found = possibilities(upcoming, by_count=True, with_chances=True)[0]
    return tuple(_step(upcoming, possibility, cohorts) for possibility in found)


def _step(before: Snapshot, possibility: Possibility, cohorts: int) -> PathStep:
    after, unresolved = possibility.snapshot, before.replay.unresolved
    move, ceiling = after.move, after.replay.ceiling
    return PathStep(
        dose=sorted(unresolved, key=lambda patient: not patient.backfill)[-1].dose,
        outcomes=possibility.outcomes,
        example=possibility.example,
        then=after.in_short,
        next_dose=None if move.dose is None else move.dose + 1,
        following=pathways(after, cohorts - 1) if cohorts > 1 else (),
        chance=possibility.chance,
        decision=move.decision,
        move=after.move_in_short,
        fills_cohort=move.open_cohort,
        excludes=ceiling + 2 if ceiling < before.replay.ceiling else None,
        patients=len(unresolved),
        dlts=possibility.dlts,
        mild_and_severe=possibility.mild_and_severe,
    )


def before_next_outcomes(snapshot: Snapshot) -> Snapshot | None:
    """With those whose outcomes come next as unresolved: the pending, or else the next cohort.

    None if no outcome is to come, or none could change the answer.
    """
    if snapshot.move.decision is Decision.STOP or is_halted(snapshot):
        return None
    upcoming = snapshot if snapshot.replay.unresolved else with_next_cohort(snapshot)
    return upcoming if upcoming.replay.unresolved else None


def with_next_cohort(snapshot: Snapshot, model: Snapshot | None = None) -> Snapshot:
    """With the patients whom the move calls for, or `model`'s move, as pending."""
    move, patients = (model or snapshot).move, snapshot.replay.patients
    if move.dose is None:
        return snapshot
    taken = {patient.id for patient in patients}
    codes = (code for n in range(1, 2 * len(taken) + 99) if (code := f"next {n}") not in taken)
    new = [
        Patient(id=next(codes), dose=move.dose + 1, status=Status.PENDING)
        for _ in range(move.cohort_size or 0)
    ]
    held = snapshot.excluded_from
    if (lowest := snapshot.replay.ceiling_on_data + 2) <= snapshot.design.dose_count:
        held = min(held or lowest, lowest)  # as a stored trial holds it once a cohort begins
    later = snapshot.with_patients([*patients, *new])
    return replace(later, excluded_from=held, rulings=_with_the_past_judged(snapshot))


def _with_the_past_judged(snapshot: Snapshot) -> Rulings:
    """Patients to come have no dates, so the trial could no longer tell which doses were barred."""
    replay, rulings = snapshot.replay, snapshot.rulings
    if not snapshot.design.depends_on_time or not any(p.start_date for p in replay.counting):
        return rulings
    past = replace(
        rulings.past,
        patients=frozenset(patient.id for patient in replay.counting),
        reached=frozenset(replay.came_to),
        departures=tuple(replay.departures),
    )
    return replace(rulings, past=past)


def unseen_grades_warning(dose: str) -> str:
    return f"Grades not yet seen at {dose} get little weight, so the risk may be understated."


def pathways_note(design: Design) -> str:
    note = "Pathways follow the design, and take each cohort as fully followed before the next."
    if design.endpoint is not Endpoint.DLT:
        note += (
            " Outcomes are grouped by the move that they lead to, and later cohorts carry on from "
            "the example."
        )
    if design.endpoint is not Endpoint.SCORE:
        note += (
            " A chance is predicted from the patients at that dose alone, given the path so far. A "
            "dose with no outcome yet has none."
        )
    if design.endpoint is Endpoint.GRADES:
        note += f" {unseen_grades_warning('a dose')}"
    return note


def pathways_frame(
    design: Design, steps: tuple[PathStep, ...], *, in_words: bool = True
) -> pd.DataFrame:
    """A row for each step, under the step that it follows."""

    def rows(steps: tuple[PathStep, ...], path: str) -> Iterator[list[object]]:
        for number, step in enumerate(steps, 1):
            here = f"{path}{number}"
            yield [
                here,
                design.dose_labels[step.dose - 1],
                step.outcomes,
                step.example,
                capitalised(step.then),
                chance_in_words(step.chance) if in_words else step.chance,
            ]
            yield from rows(step.following, f"{here}.")

    columns = ["Path", "Cohort at", "Outcome", "Example grades", "Then", "Chance"]
    frame = pd.DataFrame(rows(steps, ""), columns=columns, dtype=object)
    if in_words and not frame.Chance.any():
        frame = frame.drop(columns="Chance")
    return frame.drop(columns="Example grades") if design.endpoint is Endpoint.DLT else frame


def chance_in_words(chance: float | None) -> str:
    if chance is None:
        return ""
    if chance < 0.005:
        return "under 1%"
    return "over 99%" if chance > 0.995 else f"{chance:.0%}"
