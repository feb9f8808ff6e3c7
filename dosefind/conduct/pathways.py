"""Looking ahead in a real trial: at its pending patients, and at the next cohorts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from dosefind.conduct.recommendation import Decision, Outlook
from dosefind.conduct.replay import name_patients
from dosefind.conduct.situation import Situation
from dosefind.conduct.what_if import possibilities
from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.patients.patient import Patient, Status
from dosefind.wording import capitalised

MOST_COHORTS_AHEAD = 3
PATH_NUMBERING = "Path 1.2 is the second outcome that can follow path 1."
_MOST_STEPS = 400


def outlook(situation: Situation) -> Outlook | None:
    """Whether the decision hangs on the unresolved patients; None if there are none."""
    unresolved = situation.replay.unresolved
    if not unresolved or situation.move.decision is Decision.SUSPEND:
        return None
    (found, complete), who = possibilities(situation), name_patients(unresolved)
    cases = tuple(
        f"{capitalised(p.outcomes)} (such as {p.example}): {p.situation.in_short}." for p in found
    )
    if len(found) > 1:
        return Outlook(False, f"The decision hangs on {who}.", cases)
    move = found[0].situation.in_short
    if complete:
        return Outlook(
            True,
            f"Settled: whatever happens to {who}, short of a safety review, the design will "
            f"{move}.",
            (),
        )
    return Outlook(
        False,
        f"In every outcome of {who} that was tried, from the mildest to the worst, the design "
        f"would {move}. There are too many outcomes to try them all.",
        (),
    )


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


def pathways(situation: Situation, cohorts: int = 1) -> tuple[PathStep, ...]:
    """Patients who are still unresolved count as the first cohort."""
    if cohorts not in range(1, MOST_COHORTS_AHEAD + 1):
        raise InputError(f"Pathways look 1 to {MOST_COHORTS_AHEAD} cohorts ahead (got {cohorts}).")
    if (
        situation.design.endpoint is Endpoint.DLT
        and (situation.design.cohort_size + 1) ** cohorts > _MOST_STEPS
    ):
        raise InputError(
            "With cohorts so large there are too many pathways. Look fewer cohorts ahead."
        )
    if situation.move.decision in (Decision.SUSPEND, Decision.STOP):
        return ()
    if not situation.replay.unresolved:
        situation = with_next_cohort(situation)
    if not situation.replay.unresolved:
        return ()
    return tuple(
        PathStep(
            situation.replay.unresolved[-1].dose,
            possibility.outcomes,
            possibility.example,
            possibility.situation.in_short,
            None if (dose := possibility.situation.move.dose) is None else dose + 1,
            pathways(possibility.situation, cohorts - 1) if cohorts > 1 else (),
        )
        for possibility in possibilities(situation, by_count=True)[0]
    )


def with_next_cohort(situation: Situation, model: Situation | None = None) -> Situation:
    """With the patients whom the move calls for, or `model`'s move, as pending."""
    move, patients = (model or situation).move, situation.replay.patients
    if move.dose is None:
        return situation
    taken = {patient.id for patient in patients}
    codes = (code for n in range(1, 2 * len(taken) + 99) if (code := f"next {n}") not in taken)
    label = f"after {len(patients)}" if situation.close_cohort else None
    new = [
        Patient(id=next(codes), dose=move.dose + 1, status=Status.PENDING, cohort=label)
        for _ in range(move.cohort_size or 0)
    ]
    return replace(situation, patients=[*patients, *new])


def pathways_note(design: Design) -> str:
    note = "Pathways follow the design, and take each cohort as fully followed before the next."
    if design.endpoint is Endpoint.DLT:
        return note
    return (
        f"{note} Outcomes are grouped by the move that they lead to. Ranges can overlap, as a move "
        "depends on more than that one number. Later cohorts carry on from the example."
    )


def pathways_frame(design: Design, steps: tuple[PathStep, ...]) -> pd.DataFrame:
    """A row for each step, under the step that it follows."""

    def rows(steps: tuple[PathStep, ...], path: str) -> Iterator[list[str]]:
        for number, step in enumerate(steps, 1):
            here = f"{path}{number}"
            yield [
                here,
                design.dose_labels[step.dose - 1],
                step.outcomes,
                step.example,
                capitalised(step.then),
            ]
            yield from rows(step.following, f"{here}.")

    frame = pd.DataFrame(
        rows(steps, ""), columns=["Path", "Cohort at", "Outcome", "Example grades", "Then"]
    )
    return frame.drop(columns="Example grades") if design.endpoint is Endpoint.DLT else frame
