"""The recommendation for a real trial, recomputed from all its patients."""

from collections.abc import Sequence
from typing import Any

from dosefind.conduct.answer import BurdenStep, Decision, DoseSummary, Recommendation
from dosefind.conduct.cautions import departures, is_below_the_true_mtd, mtd_caveats, warnings_for
from dosefind.conduct.replay import Replay
from dosefind.conduct.snapshot import Snapshot
from dosefind.conduct.waiting import pause_ends_on
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import DE_ESCALATE, ESCALATE, NO_DOSE, STAY
from dosefind.designs.counterpart import counterparts
from dosefind.designs.graded.ti3plus3 import Ti3Plus3
from dosefind.patients.patient import Patient

_LETTERS = {ESCALATE: "E", STAY: "S", DE_ESCALATE: "D"}


def recommend(design: Design, patients: Sequence[Patient], **context: Any) -> Recommendation:
    """What to do next. `context` is the rest of a `Snapshot`."""
    return recommendation_for(Snapshot(design, patients, **context))


def recommendation_for(snapshot: Snapshot) -> Recommendation:
    design, replay, move, mtd = snapshot.design, snapshot.replay, snapshot.move, snapshot.mtd
    doses, caveats, reason = _summarise(replay), tuple(mtd_caveats(snapshot)), move.reason
    if move.decision is Decision.STOP and is_below_the_true_mtd(snapshot):
        top = design.dose_labels[mtd]
        reason = reason.replace(
            f"The MTD is {top}.", f"No MTD was reached: the highest dose, {top}, is selected."
        )
    resumes_on = pause_ends_on(replay) if move.is_pause else None
    return Recommendation(
        decision=move.decision,
        next_dose=None if move.dose is None else move.dose + 1,
        next_cohort_size=move.cohort_size,
        current_dose=replay.current + 1 if replay.last_cohort else None,
        excluded_doses=tuple(dose.dose for dose in doses if dose.excluded),
        mtd=None if mtd == NO_DOSE else mtd + 1,
        reason=reason,
        warnings=(*warnings_for(snapshot), *caveats, *departures(replay)),
        doses=doses,
        steps=_burden_steps(replay, doses[replay.current]),
        open_cohort=move.open_cohort,
        awaiting=tuple(patient.id for patient in replay.unresolved),
        follow_up={
            patient.id: round(elapsed * design.window, 9)
            for patient in replay.unresolved
            if design.window and replay.assessments[patient.id].in_follow_up
            if (elapsed := replay.assessments[patient.id].elapsed) is not None
        },
        as_of=snapshot.as_of.isoformat() if snapshot.as_of else None,
        needs_review=tuple(code for code, one in replay.assessments.items() if one.needs_review),
        deaths=tuple(code for code, one in replay.assessments.items() if one.died),
        mtd_caveats=caveats,
        resumes_on=resumes_on.isoformat() if resumes_on else None,
    )


def second_opinions(snapshot: Snapshot) -> list[Snapshot]:
    """The same patients under each other design that can read them, with its own defaults."""
    others = [snapshot.under(design) for design in counterparts(snapshot.design).values()]
    return [
        other
        for other in others
        if other.design.endpoint is Endpoint.DLT or other.replay.trial.patients.any()
    ]


def _summarise(replay: Replay) -> tuple[DoseSummary, ...]:
    design, trial = replay.design, replay.as_seen
    pending = [patient.dose - 1 for patient in replay.unresolved]
    deaths = [p.dose - 1 for p in replay.patients if replay.assessments[p.id].died]
    by_dose = design.estimates(trial) if trial.assigned.any() else [[]] * design.dose_count
    return tuple(
        DoseSummary(
            dose=dose + 1,
            label=design.dose_labels[dose],
            patients=int(trial.assigned[0, dose]),
            dlts=int(trial.dlts[0, dose]),
            pending=pending.count(dose),
            excluded=dose > replay.ceiling,
            estimates=tuple(estimates),
            deaths=deaths.count(dose),
        )
        for dose, estimates in enumerate(by_dose)
    )


def _burden_steps(replay: Replay, here: DoseSummary) -> tuple[BurdenStep, ...]:
    design, trial = replay.design, replay.as_seen
    if not isinstance(design, Ti3Plus3) or not here.patients:
        return ()
    working, scale = design.burden_steps(trial.pool()), design.scale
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
    # The guard, the cap or the last check may have had the last word.
    wanted = min(replay.current + min(steps), design.dose_count - 1)
    is_taken = not replay.last_check().check(wanted).bars
    burdens_decide = is_taken and design.own_step(trial.pool())[0] == min(steps)
    return tuple(
        BurdenStep(
            burden=name,
            observed=float(working.observed[0, burden]),
            without_mildest=float(working.without_mildest[0, burden]),
            interval=(float(scale.lows[burden]), float(scale.highs[burden])),
            p_overdose=here.estimates[burden].p_overdose or 0,
            step="DU" if excludes[burden] else _LETTERS[steps[burden]],
            decides=excludes[burden]
            if here.excluded
            else bool(burdens_decide and steps[burden] == min(steps)),
        )
        for burden, name in enumerate(scale.names)
    )
