"""Between conduct and the calendar, for a design whose doses depend on time.

A virtual trial can be read as a real one, and a real trial can go on as many virtual ones.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dosefind.conduct.answer import Decision, Recommendation
from dosefind.conduct.recommend import recommend
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import Outcomes
from dosefind.numeric import Floats, is_below
from dosefind.patients.assessment import Assessment, in_each_trial
from dosefind.patients.patient import Patient, Status
from dosefind.scenarios.population import Population
from dosefind.scenarios.virtual_patients import Stream, VirtualPatients
from dosefind.simulation.engines.calendar import Begun
from dosefind.simulation.engines.calendar.enrolment import Arrived
from dosefind.simulation.studies.time_line import TimeLine, Treated


def decisions_on(line: TimeLine) -> Iterator[tuple[list[Patient], Recommendation]]:
    """The patients and what conduct says of them: at each decision, and once all are followed."""
    design, excluded_from = line.design, None
    for time in line.decisions:
        patients = seen_at(line, time)
        advice = recommend(design, patients, excluded_from=excluded_from)
        excluded_from = min(advice.excluded_doses, default=None)
        yield patients, advice
    if advice.awaiting or advice.decision is not Decision.STOP:
        patients = seen_at(line, np.inf)
        ended = recommend(design, patients, excluded_from=excluded_from, enrolment_has_ended=True)
        yield patients, ended


def seen_at(line: TimeLine, time: float) -> list[Patient]:
    """Those who started before this time, as they could then be seen."""
    return [_seen(line.design, one, time) for one in line.patients if one.start < time]


def _seen(design: Design, one: Treated, time: float) -> Patient:
    window = design.window or 1
    share, has_come = (time - one.start) / window, one.toxicity_at is not None
    has_come = has_come and not is_below(time / window, (one.toxicity_at or 0) / window)
    if not is_below(share, 1):
        return one.record
    so_far = one.record.replace(response=None)
    if has_come and not (design.treats_on_arrival and design.weighted):
        return so_far
    pending = {"status": Status.PENDING, "followup": share * window if design.window else None}
    if has_come:
        return so_far.replace(**pending)
    return so_far.replace(events=(), dlt=None, **pending)


def as_begun(snapshot: Snapshot, population: Population, people: VirtualPatients) -> Begun:
    """Unresolved patients are drawn from the scenario, but are no better than they already are."""
    design, replay, trials = snapshot.design, snapshot.replay, people.trials
    patients = sorted(replay.counting, key=lambda patient: not patient.backfill)
    others = replace(people, seed=people.seed + 1)
    frailties = population.frailties(others, len(patients))
    onsets, responses, luck = (
        others.uniforms(stream, len(patients))
        for stream in (Stream.ONSET, Stream.RESPONSE, Stream.ARRIVAL)
    )
    arrived = []
    for at, patient in enumerate(patients):
        known, dose = replay.assessments[patient.id], np.full(trials, patient.dose - 1)
        outcomes = in_each_trial(design, known, trials)
        is_over = known.known or (known.dlt and design.endpoint is Endpoint.DLT)
        followed = 1.0 if is_over else min(known.elapsed or 0, 1)
        onset = np.full(trials, min(known.elapsed or 0, followed))
        if not is_over:
            drawn = population.outcomes(frailties[:, at, None], dose, outcomes.treated)
            outcomes = _worse_of(outcomes, drawn, luck[at] < _risk_left(known, population, dose))
            if not known.dlt and not known.has_toxicity:
                onset = followed + onsets[at] * (1 - followed)
        has_toxicity = outcomes.dlt[:, 0]
        if design.treats_on_arrival and outcomes.grades is not None:
            has_toxicity = has_toxicity | outcomes.grades.any(axis=(1, 2))
        responds = np.full(trials, patient.has_responded)
        if not known.known and patient.response is None:
            responds |= population.responds(responses[at], dose)
        arrived.append(
            Arrived(
                dose,
                np.full(trials, -followed),
                np.where(has_toxicity, onset, np.inf),
                outcomes,
                responds,
                np.full(trials, patient.backfill),
            )
        )
    return Begun(arrived, replay.highest_allowed)


def _risk_left(known: Assessment, population: Population, dose: np.ndarray) -> Floats:
    """As a share of a new patient's. With a uniform onset, time without a DLT is less risk."""
    followed = min(known.elapsed or 0, 1) if known.in_follow_up else 0
    return (1 - followed) / (1 - population.p_dlt[dose] * followed)


def _worse_of(so_far: Outcomes, drawn: Outcomes, comes: np.ndarray) -> Outcomes:
    grades = so_far.grades
    if grades is not None and drawn.grades is not None:
        grades = np.where(comes[:, None, None], np.maximum(grades, drawn.grades), grades)
    return replace(so_far, dlt=so_far.dlt | (drawn.dlt & comes[:, None]), grades=grades)
