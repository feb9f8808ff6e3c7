"""The recommendation for a real trial, recomputed from all its patients."""

from collections.abc import Sequence

from dosefind.conduct.next_move import Move, next_move, unlisted_toxicities
from dosefind.conduct.patient import Patient
from dosefind.conduct.recommendation import BurdenStep, Decision, DoseSummary, Recommendation
from dosefind.conduct.replay import Replay
from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import NO_DOSE
from dosefind.designs.graded import GradedDesign
from dosefind.designs.i3plus3 import I3Plus3
from dosefind.designs.interval import DE_ESCALATE, ESCALATE, STAY
from dosefind.designs.ti3plus3 import Ti3Plus3
from dosefind.wording import capitalised, percent

_LETTERS = {ESCALATE: "E", STAY: "S", DE_ESCALATE: "D"}


def recommend(
    design: Design,
    patients: Sequence[Patient],
    *,
    close_cohort: bool = False,
    excluded_from: int | None = None,
) -> Recommendation:
    """What to do next, given the patients in order of enrolment.

    `close_cohort` takes a short last cohort as complete. `excluded_from` is the lowest dose that
    was excluded at a recorded decision: it stays out, whatever the corrected data say.
    """
    replay = Replay(design, patients)
    warnings = []
    if excluded_from is not None and excluded_from - 1 <= replay.ceiling:
        replay.exclude_from(excluded_from - 1, "an earlier recorded decision ruled it out")
        warnings.append(
            f"The data as they now stand would not exclude {design.dose_labels[excluded_from - 1]}."
            " It stays excluded until a recorded decision reopens it."
        )
    mtd = int(rules.select_mtd(design, replay.trial)[0]) if replay.trial.enrolled[0] else NO_DOSE
    move = next_move(replay, mtd, close_cohort=close_cohort)
    if move.decision is Decision.SUSPEND:
        mtd = NO_DOSE
    elif other := cross_check(design, patients, close_cohort=close_cohort):
        warnings += _if_more_cautious(design, move, mtd, other)
    warnings += [
        f"{capitalised(clause)}, which the design does not list. It needs a safety review."
        for clause in unlisted_toxicities(replay)
    ]
    doses = _summarise(replay)
    return Recommendation(
        decision=move.decision,
        next_dose=None if move.dose is None else move.dose + 1,
        next_cohort_size=move.cohort_size,
        current_dose=replay.current + 1 if replay.last_cohort else None,
        excluded_doses=tuple(dose.dose for dose in doses if dose.excluded),
        mtd=None if mtd == NO_DOSE else mtd + 1,
        reason=move.reason,
        warnings=(*warnings, *replay.departures),
        doses=doses,
        steps=_burden_steps(replay, doses[replay.current]),
        open_cohort=move.open_cohort,
        awaiting=tuple(patient.id for patient in replay.awaiting),
        needs_review=tuple(
            code
            for code, assessment in replay.assessments.items()
            if assessment.unreviewed_death or assessment.unreviewed_unlisted
        ),
    )


def cross_check(
    design: Design, patients: Sequence[Patient], *, close_cohort: bool = False
) -> Recommendation | None:
    """What i3+3, with its own defaults, says of the DLTs under a design that weighs grades."""
    if not isinstance(design, GradedDesign):
        return None
    shared = ("doses", "sample_size", "cohort_size", "start_dose", "toxicities", "titration")
    settings = {name: getattr(design, name) for name in shared} | {"target": design.dlt_target}
    return recommend(I3Plus3.parse(settings), patients, close_cohort=close_cohort)


def _if_more_cautious(design: Design, move: Move, mtd: int, other: Recommendation) -> list[str]:
    """Weights can let a trial escalate past DLTs, which a committee must be told."""
    lead = f"On DLTs alone (target {percent(design.target_dlt_rate)}), i3+3 is more cautious."
    if move.dose is not None:
        lower = other.next_dose is not None and other.next_dose <= move.dose
        if lower or other.decision is Decision.STOP:
            return [f"{lead} It says: {other.reason}"]
    elif move.decision is Decision.STOP and (other.mtd or 0) <= mtd:
        choice = design.dose_labels[other.mtd - 1] if other.mtd else "no dose"
        return [f"{lead} It would choose {choice} as the MTD."]
    return []


def _summarise(replay: Replay) -> tuple[DoseSummary, ...]:
    design, trial = replay.design, replay.trial
    pending = [patient.dose - 1 for patient in replay.awaiting]
    return tuple(
        DoseSummary(
            dose=dose + 1,
            label=design.dose_labels[dose],
            patients=int(trial.patients[0, dose]),
            dlts=int(trial.dlts[0, dose]),
            pending=pending.count(dose),
            excluded=dose > replay.ceiling,
            estimates=tuple(estimates),
        )
        for dose, estimates in enumerate(design.estimates(trial))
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
