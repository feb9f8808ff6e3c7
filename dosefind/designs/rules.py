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
from typing import Any

import numpy as np

from dosefind.designs.base import Design, Proposal
from dosefind.designs.batch import COUNT, NO_DOSE, Outcomes, Phase, Trials
from dosefind.designs.parts.selection import highest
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
    paused: Bools
    """The trial goes on, but treats nobody until more follow-up is in."""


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
    _stop_for_safety(design, trials)
    if design.titration and not backfill:
        _advance_titration(design, trials, outcomes)


def _stop_for_safety(design: Design, trials: Trials) -> None:
    if (stops := design.stops_for_safety(trials)) is not None:
        trials.ceiling[stops] = NO_DOSE


def observe(
    design: Design,
    doses: Ints,
    dlt: Bools,
    elapsed: Floats,
    ceiling: Ints,
    latest: Bools | None = None,
) -> Trials:
    """A late-onset design's batch, from (trial, patient) arrays of what has been seen so far.

    `elapsed` is the share of the window that has been followed, or that passed before the DLT.
    The latest patient gives the current dose. `ceiling` carries earlier exclusions.
    `latest` marks the latest cohort, which is otherwise the latest patient alone.
    """
    trials, resolved = start(design, len(doses)), dlt | ~is_below(elapsed, 1)
    trials.memory = {"doses": doses, "dlt": dlt, "elapsed": np.minimum(elapsed, 1)}
    trials.memory |= {"resolved": resolved, "assigned": trials.sum_by_dose(None)}
    latest_dlts = dlt[:, -1:] if latest is None else dlt & latest
    trials.memory["latest_dlt"] = np.asarray(latest_dlts.any(axis=1))
    trials.dose[:] = doses[:, -1] if doses.size else trials.dose
    trials.enrolled[:], trials.ceiling[:] = doses.shape[1], ceiling
    trials.patients[:], trials.dlts[:] = trials.sum_by_dose(resolved), trials.sum_by_dose(dlt)
    # DLTs are seen sooner than their absence, so those in follow-up count, as free of DLT.
    too_toxic = design.too_many_dlts(trials.dlts, trials.assigned)
    if (rows := np.flatnonzero(too_toxic.any(axis=1))).size:
        trials.ceiling[rows] = np.minimum(trials.ceiling[rows], too_toxic[rows].argmax(axis=1) - 1)
    _stop_for_safety(design, trials)
    return trials


def with_clear_patients(design: Design, trials: Trials, count: int) -> Trials:
    """A late-onset batch, had the latest cohort this many more patients, all followed and well."""

    def longer(name: str, value: Any) -> Any:
        return np.hstack([trials.memory[name], np.broadcast_to(value, (len(trials), count))])

    doses = longer("doses", trials.dose[:, None])
    more = observe(design, doses, longer("dlt", False), longer("elapsed", 1), trials.ceiling)
    more.memory["latest_dlt"] = trials.memory["latest_dlt"]
    return more


def _advance_titration(design: Design, trials: Trials, outcomes: Outcomes) -> None:
    toxic = design.ends_titration(outcomes)
    ended = (toxic & outcomes.treated).any(axis=1) | (trials.dose >= trials.ceiling)
    if (limit := design.overdose_limit(trials)) is not None:
        # A second patient at a dose shows that the limit held the first one there.
        ended |= (trials.dose >= limit) | (trials.here(trials.patients) > 1)
    short = (trials.here(trials.patients) < design.cohort_size) & (trials.dose <= trials.ceiling)
    titrating = trials.phase == Phase.TITRATING
    trials.phase = np.select(
        [titrating & ~ended, (trials.phase != Phase.MAIN) & short],
        [Phase.TITRATING, Phase.FILLING],
        Phase.MAIN,
    ).astype(np.int8)


def advise(design: Design, trials: Trials, cohort_size: Ints | None = None) -> Advice:
    """The next dose and cohort, or why to stop. Either every trial has begun, or none has."""
    size = np.full(len(trials), design.cohort_size) if cohort_size is None else cohort_size
    begun = bool(trials.enrolled.any())
    proposal = design.propose(trials) if begun else Proposal(trials.dose)
    wanted, finished = proposal.dose, proposal.finished
    main = trials.phase == Phase.MAIN
    if design.titration:
        wanted, size, finished = _during_titration(design, trials, proposal, size)

    highest_allowed = np.minimum(design.within_reach(trials.dose), trials.ceiling)
    dose = np.minimum(np.maximum(wanted, 0), highest_allowed).astype(COUNT)
    room = design.max_patients - trials.enrolled
    settled = main & (dose == trials.dose)
    settled &= design.stop_at is not None and trials.here(trials.patients) >= design.stop_at
    stop = np.select(
        [trials.ceiling == NO_DOSE, np.broadcast_to(finished, dose.shape), room <= 0, settled],
        [Stop.SAFETY, Stop.DESIGN, Stop.SAMPLE_SIZE, Stop.STOP_AT],
        Stop.CONTINUE,
    ).astype(np.int8)
    goes_on = stop == Stop.CONTINUE
    size = np.where(goes_on, np.minimum(size, room), 0)
    return Advice(dose, size, stop, goes_on & proposal.paused)


def _during_titration(
    design: Design, trials: Trials, proposal: Proposal, size: Ints
) -> tuple[Ints, Ints, Bools]:
    """The wanted dose, the cohort's size, and whether the design ends the trial."""
    main, titrating = trials.phase == Phase.MAIN, trials.phase == Phase.TITRATING
    wanted = np.where(main, proposal.dose, trials.dose + (titrating & (trials.enrolled > 0)))
    finished = main & proposal.finished
    if trials.enrolled.any() and (limit := design.overdose_limit(trials)) is not None:
        wanted = np.minimum(wanted, limit)
        finished |= limit == NO_DOSE
    filling = (trials.phase == Phase.FILLING) & (wanted == trials.dose)
    to_fill = design.cohort_size - trials.here(trials.patients)
    return wanted, np.select([titrating, filling], [1, to_fill], size), finished


def select_mtd(design: Design, trials: Trials) -> Ints:
    """The MTD if each trial ended now, or NO_DOSE. It is never an excluded dose."""
    mtd = np.minimum(design.select(trials), trials.ceiling)
    if design.select_untried:
        return mtd
    return np.minimum(mtd, highest(trials.patients > 0))
