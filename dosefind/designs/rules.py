"""Exclusion, limits and stopping: applied here, once, after any design has spoken.

Conduct, tables, Monte Carlo and exact computation all run a trial the same way:

    trials = start(design, size)
    advice = advise(design, trials)      # the next dose and cohort size, or why to stop
    trials.dose = advice.dose
    treat(design, trials, outcomes)
    ...
    select_mtd(design, trials)

A late-onset design takes a new batch from `observe` at each arrival, in place of `treat`.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dosefind.designs.base import Design
from dosefind.designs.batch import COUNT, NO_DOSE, Outcomes, Phase, Trials
from dosefind.numeric import Bools, Floats, Ints, is_below


class Stop(IntEnum):
    CONTINUE = 0
    SAFETY = 1  # the lowest dose is excluded
    DESIGN = 2  # the design's own rule
    SAMPLE_SIZE = 3
    STOP_AT = 4


@dataclass(frozen=True)
class Advice:
    dose: Ints
    """The next dose; where the trial stops, the one that it would have taken, or NO_DOSE."""
    cohort_size: Ints
    stop: Ints


def start(design: Design, size: int) -> Trials:
    """A batch of trials with no patients yet."""
    counts = (size, design.dose_count)
    return Trials(
        dose=np.full(size, design.start_dose - 1, COUNT),
        ceiling=np.full(size, design.dose_count - 1, COUNT),
        enrolled=np.zeros(size, COUNT),
        phase=np.full(size, Phase.TITRATING if design.titration else Phase.MAIN, np.int8),
        patients=np.zeros(counts, COUNT),
        dlts=np.zeros(counts, COUNT),
        memory=design.new_memory(size),
    )


def treat(design: Design, trials: Trials, outcomes: Outcomes, *, backfill: bool = False) -> None:
    """Add a cohort at each trial's current dose, and exclude that dose if it is too toxic."""
    size = outcomes.treated.sum(axis=1, dtype=COUNT)
    here = trials.current_cells
    trials.enrolled += size
    trials.patients.reshape(-1)[here] += size
    trials.dlts.reshape(-1)[here] += (outcomes.dlt & outcomes.treated).sum(axis=1, dtype=COUNT)
    design.remember(trials, outcomes)
    if not backfill:
        design.remember_latest(trials, outcomes)
    below = np.minimum(trials.ceiling, trials.dose - 1)
    trials.ceiling = np.where(design.too_toxic(trials), below, trials.ceiling)
    if design.titration:
        _advance_titration(design, trials, outcomes)


def observe(design: Design, doses: Ints, dlt: Bools, elapsed: Floats, ceiling: Ints) -> Trials:
    """A late-onset design's batch, from (trial, patient) arrays of what has been seen so far.

    `elapsed` is the share of the window that has been followed, or that passed before the DLT.
    The latest patient gives the current dose. `ceiling` carries earlier exclusions.
    """
    trials, resolved = start(design, len(doses)), dlt | ~is_below(elapsed, 1)
    trials.memory = {"doses": doses, "dlt": dlt, "elapsed": np.minimum(elapsed, 1)}
    trials.memory |= {"resolved": resolved, "assigned": trials.sum_by_dose(None)}
    trials.memory["latest_dlt"] = dlt[:, -1:].sum(axis=1) > 0
    trials.dose[:] = doses[:, -1] if doses.size else trials.dose
    trials.enrolled[:], trials.ceiling[:] = doses.shape[1], ceiling
    trials.patients[:], trials.dlts[:] = trials.sum_by_dose(resolved), trials.sum_by_dose(dlt)
    if design.exclusion_cutoff is not None:
        _exclude_on_resolved(design, trials)
    return trials


def _exclude_on_resolved(design: Design, trials: Trials) -> None:
    """After each resolved patient in order of enrolment, so that later ones cannot undo it."""
    memory = trials.memory
    fewest = np.maximum(trials.dlts, design.exclusion_min_patients)
    possible = design.too_many_dlts(trials.dlts, fewest)
    for dose in range(design.dose_count):
        rows = np.flatnonzero(possible[:, dose] & (trials.ceiling >= dose))
        here = memory["doses"][rows] == dose
        dlts, patients = (
            (here & memory[kind][rows]).cumsum(axis=1) for kind in ("dlt", "resolved")
        )
        trials.ceiling[rows[design.too_many_dlts(dlts, patients).any(axis=1)]] = dose - 1


def _advance_titration(design: Design, trials: Trials, outcomes: Outcomes) -> None:
    toxic = design.ends_titration(outcomes)
    ended = (toxic & outcomes.treated).any(axis=1) | (trials.dose >= trials.ceiling)
    short = (trials.here(trials.patients) < design.cohort_size) & (trials.dose <= trials.ceiling)
    titrating = trials.phase == Phase.TITRATING
    trials.phase = np.select(
        [titrating & ~ended, titrating & short], [Phase.TITRATING, Phase.FILLING], Phase.MAIN
    ).astype(np.int8)


def advise(design: Design, trials: Trials, cohort_size: Ints | None = None) -> Advice:
    """The next dose and cohort, or why to stop. Either every trial has begun, or none has."""
    size = np.full(len(trials), design.cohort_size) if cohort_size is None else cohort_size
    wanted, finished = trials.dose, np.zeros(len(trials), dtype=bool)
    if trials.enrolled.any():
        proposal = design.propose(trials)
        wanted, finished = proposal.dose, finished | proposal.finished
    main = trials.phase == Phase.MAIN
    if design.titration:
        titrating = trials.phase == Phase.TITRATING
        wanted = np.where(main, wanted, trials.dose + (titrating & (trials.enrolled > 0)))
        to_fill = design.cohort_size - trials.here(trials.patients)
        size = np.select([main, titrating], [size, 1], to_fill)

    dose = np.minimum(np.clip(wanted, 0, trials.dose + 1), trials.ceiling).astype(COUNT)
    room = design.max_patients - trials.enrolled
    settled = main & (dose == trials.dose)
    settled &= design.stop_at is not None and trials.here(trials.patients) >= design.stop_at
    stop = np.select(
        [trials.ceiling == NO_DOSE, main & finished, room <= 0, settled],
        [Stop.SAFETY, Stop.DESIGN, Stop.SAMPLE_SIZE, Stop.STOP_AT],
        Stop.CONTINUE,
    ).astype(np.int8)
    return Advice(dose, np.where(stop == Stop.CONTINUE, np.minimum(size, room), 0), stop)


def select_mtd(design: Design, trials: Trials) -> Ints:
    """The MTD if each trial ended now, or NO_DOSE. It is never an excluded dose."""
    return np.minimum(design.select(trials), trials.ceiling)
