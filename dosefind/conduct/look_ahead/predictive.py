"""How likely each outcome of the unresolved patients is, given the others at their dose.

Each type's grades have Ti3+3's Dirichlet prior, and DLTs a uniform one. Each dose stands alone.
"""

import numpy as np

from dosefind.conduct.replay import Replay
from dosefind.designs.base import Endpoint
from dosefind.designs.batch import Outcomes
from dosefind.numeric import Bools, Floats, Ints
from dosefind.patients.assessment import as_outcomes
from dosefind.toxicity.imhof import PRIOR
from dosefind.toxicity.types import GRADES

DRAWS = 4000


def resolved_at(replay: Replay, dose: int) -> Outcomes | None:
    """The patients with a final outcome at this dose (from 1), as one cohort."""
    unresolved = {patient.id for patient in replay.unresolved}
    codes = [p.id for p in replay.counting if p.dose == dose and p.id not in unresolved]
    return as_outcomes(replay.design, [replay.assessments[c] for c in codes]) if codes else None


def posteriors(replay: Replay) -> dict[int, Floats] | None:
    """For each dose with an unresolved patient, Dirichlet parameters as (type, category).

    None if one of them has no outcome yet, as a chance there would be the prior's alone.
    """
    endpoint, found = replay.design.endpoint, {}
    for dose in sorted({patient.dose for patient in replay.unresolved}):
        if endpoint is Endpoint.SCORE or not (outcomes := resolved_at(replay, dose)):
            return None
        prior, count = (1, 2) if endpoint is Endpoint.DLT else (PRIOR, GRADES)
        values = categories(endpoint, outcomes)[0]
        found[dose] = prior + (values[..., None] == np.arange(count)).sum(axis=0, dtype=float)
    return found


def categories(endpoint: Endpoint, outcomes: Outcomes) -> Ints:
    """(trial, patient, type): the grades, or 1 for a DLT."""
    if endpoint is Endpoint.DLT or outcomes.grades is None:
        return outcomes.dlt[..., None].astype(int)
    return outcomes.grades.astype(int)


def exact_chances(replay: Replay, posterior: dict[int, Floats], drawn: list[Outcomes]) -> Floats:
    """Of each row, where the rows are every outcome that can still happen: Pólya's urn."""
    rows = np.arange(len(drawn[0].dlt))[:, None]
    urns = {dose: np.tile(counts, (len(rows), 1, 1)) for dose, counts in posterior.items()}
    chances = np.ones(len(rows))
    # There is no model of when a grade worsens.
    time_counts = replay.design.treats_on_arrival and replay.design.endpoint is Endpoint.DLT
    for patient, outcomes in zip(replay.unresolved, drawn, strict=True):
        urn, values = urns[patient.dose], categories(replay.design.endpoint, outcomes)[:, 0]
        cells = rows, np.arange(values.shape[1]), values
        chances *= (urn[cells] / urn.sum(axis=2)).prod(axis=1)
        urn[cells] += 1
        so_far = replay.assessments[patient.id]
        if time_counts and so_far.in_follow_up:
            # With a uniform onset, the time that has passed without a DLT is that much less risk.
            chances *= np.where(values[:, 0], 1 - (so_far.elapsed or 0), 1)
    return chances / chances.sum()


def drawn_grades(
    replay: Replay, posterior: dict[int, Floats], possible: list[Bools]
) -> tuple[list[Ints], Floats]:
    """Each unresolved patient's (draw, type) grades, always the same; and each draw's chance.

    `possible` is (type, grade) for each: the final grades that the record so far allows.
    """
    rng, chances, found = np.random.default_rng(0), np.ones(DRAWS), []
    urns = {dose: np.tile(counts, (DRAWS, 1, 1)) for dose, counts in posterior.items()}
    for patient, allowed in zip(replay.unresolved, possible, strict=True):
        urn = urns[patient.dose]
        ladder = (urn * allowed).cumsum(axis=2)
        chances *= (ladder[..., -1] / urn.sum(axis=2)).prod(axis=1)
        grades = (ladder <= rng.random((*urn.shape[:2], 1)) * ladder[..., -1:]).sum(axis=2)
        urn[np.arange(DRAWS)[:, None], np.arange(urn.shape[1]), grades] += 1
        found.append(grades)
    return found, chances / chances.sum()
