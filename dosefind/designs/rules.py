"""Exclusion, limits and stopping: applied here, once, after any design has spoken.

Conduct, tables, Monte Carlo and exact computation all run a trial the same way:

    trials = start(design, size)
    advice = advise(design, trials)      # the next dose and cohort size, or why to stop
    trials.dose = advice.dose
    treat(design, trials, outcomes)
    ...
    select_mtd(design, trials)

A late-onset design takes a new batch from `observe` at each arrival, in place of `treat`. A design
with backfill takes each outcome through `resolve`, and calls `exclude` before each decision.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from dosefind.designs.base import Design, Proposal
from dosefind.designs.batch import COUNT, NO_DOSE, Outcomes, Phase, Trials
from dosefind.designs.parts.selection import highest, lowest
from dosefind.interruption import stop_if_unwanted
from dosefind.numeric import Bools, Floats, Ints, is_below


class Stop(IntEnum):
    """Code that simulations repeat uses `.value`, as NumPy is slow with an enum."""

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
    first_phase = Phase.TITRATING if design.titration else Phase.MAIN
    return Trials(
        dose=np.full(size, design.start_dose - 1, COUNT),
        ceiling=np.full(size, design.dose_count - 1, COUNT),
        enrolled=np.zeros(size, COUNT),
        phase=np.full(size, first_phase.value, np.int8),
        patients=np.zeros((size, design.dose_count), COUNT),
        dlts=np.zeros((size, design.dose_count), COUNT),
        memory=design.new_memory(size),
    )


def _count(design: Design, trials: Trials, outcomes: Outcomes) -> Ints:
    """Add these outcomes at each trial's current dose. It gives the number of patients added."""
    patients = outcomes.treated.sum(axis=1, dtype=COUNT)
    dlts = (outcomes.dlt & outcomes.treated).sum(axis=1, dtype=COUNT)
    trials.add_here(trials.patients, patients)
    trials.add_here(trials.dlts, dlts)
    design.remember(trials, outcomes)
    return patients


def treat(design: Design, trials: Trials, outcomes: Outcomes, *, backfill: bool = False) -> None:
    """Add a cohort at each trial's current dose, and exclude that dose if it is too toxic."""
    trials.enrolled += _count(design, trials, outcomes)
    if not backfill:
        design.remember_latest(trials, outcomes)
    exclude_if_too_toxic(design, trials)
    if design.titration and not backfill:
        _advance_titration(design, trials, outcomes)


def exclude_if_too_toxic(design: Design, trials: Trials) -> None:
    """The current dose and all above it; or every dose, where the design's own rule says so."""
    below_this_dose = np.minimum(trials.ceiling, trials.dose - 1)
    trials.ceiling = np.where(design.too_toxic(trials), below_this_dose, trials.ceiling)
    _stop_for_safety(design, trials)


def _stop_for_safety(design: Design, trials: Trials) -> None:
    stops = design.stops_for_safety(trials)
    if stops is not None:
        trials.ceiling[stops] = NO_DOSE


def _exclude_from(trials: Trials, too_toxic: Bools) -> None:
    """Exclude the lowest of the doses marked in (trial, dose), and all above it."""
    if too_toxic.any():
        first = lowest(too_toxic)
        excludes = (first != NO_DOSE) & (first <= trials.ceiling)
        trials.ceiling[excludes] = first[excludes] - 1


def start_with_backfill(design: Design, size: int) -> Trials:
    """The caller counts everyone treated in `assigned`, and escalation patients in `enrolled`."""
    trials = start(design, size)
    trials.memory["assigned"] = trials.patients.copy()
    trials.memory["too_toxic"] = np.zeros(trials.patients.shape, dtype=bool)
    return trials


def resolve(design: Design, trials: Trials, rows: Ints, doses: Ints, outcomes: Outcomes) -> None:
    """With backfill: count outcomes in these trials, at these doses, and note any now too toxic."""
    there = trials.at(rows, doses)
    _count(design, there, outcomes)
    trials.memory["too_toxic"].put(there.current_cells, design.too_toxic(there))


def exclude(trials: Trials) -> None:
    """With backfill, only at a decision: DLTs resolve sooner than patients without one."""
    _exclude_from(trials, trials.memory["too_toxic"])


def observe(
    design: Design,
    doses: Ints,
    dlt: Bools,
    elapsed: Floats,
    ceiling: Ints,
    latest: Bools | None = None,
    burdens: Floats | None = None,
    unweighed: Bools | None = None,
) -> Trials:
    """A late-onset design's batch, from (trial, patient) arrays of what has been seen so far.

    `elapsed` is the share of the window that has been followed, or that passed before the DLT.
    The latest patient gives the current dose. `ceiling` carries earlier exclusions.
    `latest` marks the latest cohort, which is otherwise the latest patient alone.
    A design on grades also takes the overall `burdens` so far, and the DLTs that they do not show.
    """
    resolved = design.resolves_early(dlt, burdens) | ~is_below(elapsed, 1)
    latest_dlts = dlt[:, -1:] if latest is None else dlt & latest

    trials = start(design, len(doses))
    trials.memory = {
        "doses": doses,
        "dlt": dlt,
        "elapsed": np.minimum(elapsed, 1),
        "resolved": resolved,
        "latest_dlt": np.asarray(latest_dlts.any(axis=1)),
    }
    if burdens is not None:
        trials.memory["burdens"] = burdens
        trials.memory["is_unweighed"] = np.zeros_like(dlt) if unweighed is None else unweighed
    if doses.size:
        trials.dose[:] = doses[:, -1]
    trials.enrolled[:] = doses.shape[1]
    trials.ceiling[:] = ceiling

    trials.patients, pending, trials.dlts = trials.count_by_dose(resolved, ~resolved, dlt)
    trials.memory["assigned"] = trials.patients + pending
    design.tally(trials)

    _exclude_from(trials, design.doses_too_toxic(trials))
    _stop_for_safety(design, trials)
    return trials


def _observed_again(design: Design, trials: Trials, seen: dict[str, Any]) -> Trials:
    """From these (trial, patient) arrays, named as in the batch's memory."""
    again = observe(
        design,
        seen["doses"],
        seen["dlt"],
        seen["elapsed"],
        trials.ceiling,
        burdens=seen.get("burdens"),
        unweighed=seen.get("is_unweighed"),
    )
    again.dose[:] = trials.dose
    again.memory["latest_dlt"] = trials.memory["latest_dlt"]
    return again


def with_clear_patients(design: Design, trials: Trials, count: int) -> Trials:
    """A late-onset batch, had the latest cohort this many more patients, all followed and well."""
    clear: dict[str, Any] = {"doses": trials.dose[:, None], "elapsed": 1, "burdens": 0}
    seen = {
        name: np.hstack([values, np.broadcast_to(clear.get(name, False), (len(trials), count))])
        for name in ("doses", "dlt", "elapsed", "burdens", "is_unweighed")
        if (values := trials.memory.get(name)) is not None
    }
    return _observed_again(design, trials, seen)


def after_waiting(design: Design, trial: Trials, waits: Floats) -> Trials:
    """One late-onset trial after each of these shares of the window, with no new toxicity."""
    trials = trial.take(np.zeros(len(waits), int))
    elapsed, resolved = trials.memory["elapsed"], trials.memory["resolved"]
    later = np.where(resolved, elapsed, elapsed + waits[:, None])
    return _observed_again(design, trials, trials.memory | {"elapsed": later})


def _advance_titration(design: Design, trials: Trials, outcomes: Outcomes) -> None:
    patients_here = trials.here(trials.patients)
    saw_toxicity = (design.ends_titration(outcomes) & outcomes.treated).any(axis=1)
    can_go_no_higher = trials.dose >= trials.ceiling
    limit = design.overdose_limit(trials)
    if limit is not None:
        can_go_no_higher |= trials.dose >= limit
        # A second patient at a dose shows that the limit held the first one there.
        can_go_no_higher |= patients_here > 1
    keeps_titrating = (trials.phase == Phase.TITRATING) & ~saw_toxicity & ~can_go_no_higher

    is_short = patients_here < design.cohort_size
    is_allowed = trials.dose <= trials.ceiling
    needs_filling = (trials.phase != Phase.MAIN) & is_short & is_allowed

    phase = np.full(len(trials), Phase.MAIN, np.int8)
    phase[needs_filling] = Phase.FILLING
    phase[keeps_titrating] = Phase.TITRATING
    trials.phase = phase


def advise(design: Design, trials: Trials, cohort_size: Ints | None = None) -> Advice:
    """The next dose and cohort, or why to stop. Either every trial has begun, or none has."""
    stop_if_unwanted()  # every simulation comes through here at each step
    if cohort_size is None:
        cohort_size = np.full(len(trials), design.cohort_size)
    has_begun = trials.enrolled.any()
    proposal = design.propose(trials) if has_begun else Proposal(trials.dose)
    if design.titration:
        proposal = _proposal_with_titration(design, trials, proposal)
        cohort_size = _size_with_titration(design, trials, proposal.dose, cohort_size)

    highest_allowed = np.minimum(design.within_reach(trials.dose), trials.ceiling)
    wanted = np.maximum(proposal.dose, 0)
    dose = np.minimum(wanted, highest_allowed).astype(COUNT)

    places_left = design.max_patients - trials.enrolled
    stop = _why_stop(design, trials, proposal, dose, places_left)
    goes_on = stop == Stop.CONTINUE.value
    cohort_size = np.where(goes_on, np.minimum(cohort_size, places_left), 0)
    return Advice(dose, cohort_size, stop, paused=goes_on & proposal.paused)


def _why_stop(
    design: Design, trials: Trials, proposal: Proposal, next_dose: Ints, places_left: Ints
) -> Ints:
    """Where several reasons hold, the later one here is given."""
    stop = np.zeros(len(trials), np.int8)  # CONTINUE
    if design.stop_at is not None:
        stays = (trials.phase == Phase.MAIN.value) & (next_dose == trials.dose)
        has_enough = trials.here(design.counted_for_stop_at(trials)) >= design.stop_at
        stop[stays & has_enough & ~np.asarray(proposal.paused)] = Stop.STOP_AT.value
    stop[places_left <= 0] = Stop.SAMPLE_SIZE.value
    stop[proposal.finished] = Stop.DESIGN.value
    stop[trials.ceiling == NO_DOSE] = Stop.SAFETY.value
    return stop


def _proposal_with_titration(design: Design, trials: Trials, proposal: Proposal) -> Proposal:
    """The design has its say only in the main phase. Single patients go up a dose at a time."""
    main = trials.phase == Phase.MAIN
    goes_up = (trials.phase == Phase.TITRATING) & (trials.enrolled > 0)
    titration_dose = np.where(goes_up, trials.dose + 1, trials.dose)
    dose = np.where(main, proposal.dose, titration_dose)
    finished = main & proposal.finished

    if trials.enrolled.any():
        limit = design.overdose_limit(trials)
        if limit is not None:
            dose = np.minimum(dose, limit)
            finished |= limit == NO_DOSE
    return Proposal(dose, finished, proposal.paused)


def _size_with_titration(design: Design, trials: Trials, wanted: Ints, usual_size: Ints) -> Ints:
    """One patient while titrating, and then as many as fill that dose to a cohort."""
    fills = (trials.phase == Phase.FILLING) & (wanted == trials.dose)
    missing = design.cohort_size - trials.here(trials.patients)
    size = np.where(fills, missing, usual_size)
    return np.where(trials.phase == Phase.TITRATING, 1, size)


def select_mtd(design: Design, trials: Trials) -> Ints:
    """The MTD if each trial ended now, or NO_DOSE. It is never an excluded dose."""
    mtd = np.minimum(design.select(trials), trials.ceiling)
    if design.select_untried:
        return mtd
    # An excluded dose does not vouch for the untried ones below it.
    return np.minimum(mtd, highest(trials.selectable))
