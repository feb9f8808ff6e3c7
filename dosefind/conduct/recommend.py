"""The recommendation for a real trial, recomputed from all its patients."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dosefind.conduct.next_move import unlisted_toxicities
from dosefind.conduct.recommendation import BurdenStep, Decision, DoseSummary, Recommendation
from dosefind.conduct.replay import Replay
from dosefind.conduct.situation import HELD_BY_RECORD, Situation
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import NO_DOSE
from dosefind.designs.counterpart import counterparts
from dosefind.designs.graded import GradedDesign
from dosefind.designs.interval import DE_ESCALATE, ESCALATE, STAY
from dosefind.designs.ti3plus3 import Ti3Plus3
from dosefind.errors import InputError
from dosefind.patients.patient import Patient
from dosefind.wording import capitalised, percent

_LETTERS = {ESCALATE: "E", STAY: "S", DE_ESCALATE: "D"}


def recommend(design: Design, patients: Sequence[Patient], **context: Any) -> Recommendation:
    """What to do next. `context` is the rest of a `Situation`."""
    return recommendation_for(Situation(design, patients, **context))


def recommendation_for(situation: Situation) -> Recommendation:
    design, replay, move, mtd = situation.design, situation.replay, situation.move, situation.mtd
    doses = _summarise(replay)
    return Recommendation(
        decision=move.decision,
        next_dose=None if move.dose is None else move.dose + 1,
        next_cohort_size=move.cohort_size,
        current_dose=replay.current + 1 if replay.last_cohort else None,
        excluded_doses=tuple(dose.dose for dose in doses if dose.excluded),
        mtd=None if mtd == NO_DOSE else mtd + 1,
        reason=move.reason,
        warnings=(*_warnings(situation), *replay.departures),
        doses=doses,
        steps=_burden_steps(replay, doses[replay.current]),
        open_cohort=move.open_cohort,
        awaiting=tuple(patient.id for patient in replay.unresolved),
        follow_up={
            code: round(assessment.elapsed * design.window, 9)
            for code, assessment in replay.assessments.items()
            if design.window and assessment.in_follow_up and assessment.elapsed is not None
        },
        as_of=situation.as_of.isoformat() if situation.as_of else None,
        needs_review=tuple(
            code
            for code, assessment in replay.assessments.items()
            if assessment.unreviewed_death or assessment.unreviewed_unlisted
        ),
    )


def second_opinions(situation: Situation) -> list[Situation]:
    """The same patients under each other design that can read them, with its own defaults."""
    others = [situation.under(design) for design in counterparts(situation.design).values()]
    return [
        other
        for other in others
        if other.design.endpoint is Endpoint.DLT or other.replay.trial.patients.any()
    ]


def _warnings(situation: Situation) -> Iterator[str]:
    design, replay, mtd = situation.design, situation.replay, situation.mtd
    if replay.why_excluded == HELD_BY_RECORD:
        yield (
            "The data as they now stand would not exclude "
            f"{design.dose_labels[replay.ceiling + 1]}."
            " It stays excluded until a recorded decision reopens it."
        )
    if other := situation.cross_check:
        yield from _if_more_cautious(situation, other)
    if isinstance(design, GradedDesign) and len(design.elicitation) > 1:
        for number, panel in enumerate(design.elicitation, 1):
            with suppress(InputError):  # weights under which CRM-MC's thresholds cannot be reached
                theirs = replace(situation, design=design.with_weights(panel.weights)).in_short
                if theirs != situation.in_short:
                    yield f"Under panel {number}'s weights alone, the design would {theirs}."
    for clause in unlisted_toxicities(replay):
        yield f"{capitalised(clause)}, which the design does not list. It needs a safety review."
    if mtd != NO_DOSE:
        yield from design.cautions(replay.for_selection)
        if not replay.counted[mtd]:
            yield (
                f"If the trial ended now, the MTD would be {design.dose_labels[mtd]}, which "
                "nobody has received."
            )
    yield from situation.seen[1]


def _if_more_cautious(ours: Situation, other: Situation) -> Iterator[str]:
    """Weights can let a trial escalate past DLTs, which a committee must be told."""
    design, move = ours.design, ours.move
    lead = f"On DLTs alone (target {percent(design.target_dlt_rate)}), i3+3 is more cautious."
    if move.dose is not None:
        lower = other.move.dose is not None and other.move.dose < move.dose
        if lower or other.move.decision is Decision.STOP:
            yield f"{lead} It says: {other.move.reason}"
    elif move.decision is Decision.STOP and other.mtd < ours.mtd:
        choice = "no dose" if other.mtd == NO_DOSE else design.dose_labels[other.mtd]
        yield f"{lead} It would choose {choice} as the MTD."


def _summarise(replay: Replay) -> tuple[DoseSummary, ...]:
    design, trial = replay.design, replay.trial
    pending = [patient.dose - 1 for patient in replay.unresolved]
    return tuple(
        DoseSummary(
            dose=dose + 1,
            label=design.dose_labels[dose],
            patients=replay.counted[dose],
            dlts=int(trial.dlts[0, dose]),
            pending=pending.count(dose),
            excluded=dose > replay.ceiling,
            estimates=tuple(estimates),
        )
        for dose, estimates in enumerate(
            design.estimates(trial) if any(replay.counted) else [[]] * design.dose_count
        )
    )


def _burden_steps(replay: Replay, here: DoseSummary) -> tuple[BurdenStep, ...]:
    design = replay.design
    if not isinstance(design, Ti3Plus3) or not here.patients:
        return ()
    working, scale = design.burden_steps(replay.trial), design.scale
    steps = working.step[0].tolist()
    cutoff = design.exclusion_cutoff
    excludes = [
        cutoff is not None
        and here.excluded
        and here.patients >= design.exclusion_min_patients
        and (burden == 0 or design.exclusion_scope == "all")
        and (estimate.p_overdose or 0) > cutoff
        for burden, estimate in enumerate(here.estimates)
    ]
    return tuple(
        BurdenStep(
            burden=name,
            observed=float(working.observed[0, burden]),
            without_mildest=float(working.without_mildest[0, burden]),
            interval=(float(scale.lows[burden]), float(scale.highs[burden])),
            p_overdose=here.estimates[burden].p_overdose or 0,
            step="DU" if excludes[burden] else _LETTERS[steps[burden]],
            decides=excludes[burden] if here.excluded else steps[burden] == min(steps),
        )
        for burden, name in enumerate(scale.names)
    )
