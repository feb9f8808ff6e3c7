"""The next move of a real trial: the design's advice, under the rules for safe conduct."""

from dataclasses import dataclass

from dosefind.conduct.cohorts import places_taken
from dosefind.conduct.recommendation import Decision
from dosefind.conduct.replay import Replay, name_patients
from dosefind.designs.batch import NO_DOSE
from dosefind.designs.late_onset import LateOnsetDesign
from dosefind.designs.rules import Stop
from dosefind.patients.patient import Patient, Status
from dosefind.wording import counted, in_sentence, listed


@dataclass(frozen=True)
class Move:
    decision: Decision
    reason: str
    dose: int | None = None
    """From 0."""
    cohort_size: int | None = None
    open_cohort: bool = False


def next_move(replay: Replay, mtd: int, *, close_cohort: bool) -> Move:
    """The first that applies: suspend, safety stop, no rule, wait, end, fill a cohort, step."""
    design, labels = replay.design, replay.design.dose_labels
    if deaths := [p for p in replay.patients if replay.assessments[p.id].unreviewed_death]:
        return Move(
            Decision.SUSPEND,
            f"Suspend the trial: {name_patients(deaths)} had a grade 5 event. No dose is "
            "recommended until a safety review is recorded.",
        )
    if replay.ceiling == NO_DOSE:
        return Move(
            Decision.STOP,
            f"Stop the trial with no MTD: the lowest dose, {labels[0]}, is excluded because "
            f"{replay.why_excluded}.",
        )

    if replay.is_off_design(close_cohort):
        return Move(
            Decision.WAIT,
            f"No recommendation: the {design.label} cannot produce this history, and has no rule "
            "for it. The committee must decide, or use a design that accepts any history.",
        )

    room = design.max_patients - places_taken(replay.patients)
    must_leave, advice = replay.current > replay.ceiling, replay.advice()
    stop, dose = advice.stop[0], int(advice.dose[0])
    places = 0 if close_cohort or must_leave else min(_open_places(replay), room)
    settled = stop == Stop.STOP_AT and replay.current <= replay.highest_unskipped
    ends = room <= 0 or (not places and (stop == Stop.DESIGN or settled))
    if awaited := replay.unresolved if ends else [] if must_leave else replay.awaiting:
        return Move(Decision.WAIT, f"Wait: {_what_is_awaited(replay, awaited)}.")
    if ends:
        return _end(replay, _why_it_ends(replay, stop, room), mtd)
    if places:
        more = f"{counted(places, 'more patient')} will fill it"
        return _go(replay, replay.current, places, f"the cohort is open, and {more}", is_open=True)

    size = min(int(advice.cohort_size[0]) or design.cohort_size, room)
    if not must_leave:
        return _go(replay, dose, size, _why_this_step(replay, dose))
    why = (
        f"{labels[replay.ceiling + 1]} and all higher doses are excluded because "
        f"{replay.why_excluded}"
    )
    if dose < replay.ceiling:
        why += f"; {design.explain(replay.trial)}"
    return _go(replay, dose, size, why)


def _why_it_ends(replay: Replay, stop: int, room: int) -> str:
    design = replay.design
    if stop == Stop.DESIGN:
        return design.explain(replay.trial)
    if room <= 0:
        return f"it has reached its sample size of {counted(design.max_patients, 'patient')}"
    treated = counted(replay.trial.patients[0, replay.current], "patient")
    return f"it would stay at {design.dose_labels[replay.current]}, which has {treated}"


def _open_places(replay: Replay) -> int:
    cohort = replay.last_cohort
    if not cohort or cohort[0].cohort is not None or replay.titrating:
        return 0
    return max(replay.design.cohort_size - places_taken(cohort), 0)


def _end(replay: Replay, why: str, mtd: int) -> Move:
    result = (
        "No dose qualifies as the MTD"
        if mtd == NO_DOSE
        else f"The MTD is {replay.design.dose_labels[mtd]}"
    )
    return Move(Decision.STOP, f"End the trial: {why}. {result}.")


def _go(replay: Replay, dose: int, size: int, why: str, *, is_open: bool = False) -> Move:
    labels = replay.design.dose_labels
    if dose > replay.highest_unskipped + 1:
        dose, is_open = replay.highest_unskipped + 1, False
        size = min(
            replay.design.cohort_size, replay.design.max_patients - places_taken(replay.patients)
        )
        why = f"{labels[dose]} was skipped, and no higher dose is recommended until it is tried"
    if dose > replay.current and (unreviewed := unlisted_toxicities(replay)):
        return Move(
            Decision.WAIT,
            f"Wait for a safety review before escalating to {labels[dose]}: {listed(unreviewed)}, "
            "which the design does not list.",
        )
    if dose > replay.current:
        decision, verb = Decision.ESCALATE, "Escalate to"
    elif dose < replay.current:
        decision, verb = Decision.DE_ESCALATE, "De-escalate to"
    else:
        decision, verb = Decision.STAY, "Stay at" if replay.last_cohort else "Start at"
    return Move(decision, f"{verb} {labels[dose]}: {why}.", dose, size, is_open)


def _why_this_step(replay: Replay, dose: int) -> str:
    design, current = replay.design, replay.current
    if not replay.has_outcomes_here:
        return (
            "no patient has been evaluable at this dose yet"
            if replay.last_cohort
            else "it is the design's starting dose"
        )
    if replay.titrating:
        return "single patients are treated until toxicity appears, and none has"
    if replay.filling:
        return "the single-patient start has ended, and this dose is filled to a cohort"
    why, wanted = design.explain(replay.trial), int(design.propose(replay.trial).dose[0])
    if wanted < 0:
        return f"{why}. This is the lowest dose, so the trial cannot de-escalate"
    if wanted > dose == current == design.dose_count - 1:
        return f"{why}. This is the highest dose, so the trial cannot escalate"
    if wanted > dose == replay.ceiling:
        return f"{why}. The trial cannot go higher, as {design.dose_labels[dose + 1]} is excluded"
    if wanted > dose:
        return f"{why}. The trial escalates one level at a time"
    return why


def unlisted_toxicities(replay: Replay) -> list[str]:
    """A clause for each patient with a serious, unlisted toxicity that has had no review."""
    return [
        f"patient {code} had severe or dose-limiting {listed(map(in_sentence, names))}"
        for code, assessment in replay.assessments.items()
        if (names := assessment.unreviewed_unlisted)
    ]


def _what_is_awaited(replay: Replay, patients: list[Patient]) -> str:
    awaited = "; ".join(_missing(replay, patient) for patient in patients)
    if any(
        replay.assessments[patient.id].unrecorded and patient.events
        for patient in patients
        if patient.status is Status.EVALUABLE
    ):
        awaited += (
            ". If a type with no row means no toxicity, say so with --unlisted-is-none "
            "(a tick box in the app)"
        )
    return awaited


def _missing(replay: Replay, patient: Patient) -> str:
    assessment, design = replay.assessments[patient.id], replay.design
    if isinstance(design, LateOnsetDesign) and assessment.elapsed is None:
        if assessment.dlt:
            return f"patient {patient.id} has no time for their DLT"
        if patient.status is Status.PENDING:
            return f"patient {patient.id} is pending, with no follow-up time or start date"
    if assessment.in_follow_up or (patient.status is Status.PENDING and not assessment.elapsed):
        return f"patient {patient.id} is still in follow-up"
    if patient.status is Status.PENDING:
        return f"patient {patient.id} is marked pending, and their outcome is now due"
    grades = zip(replay.design.toxicity_names, replay.assessments[patient.id].grades, strict=True)
    if names := [in_sentence(name) for name, grade in grades if grade is None]:
        return f"patient {patient.id} has no grade for {listed(names, 'or')}"
    if patient.events:
        return f"patient {patient.id} has an event with no grade"
    return f"patient {patient.id} has no {'DLT outcome' if assessment.dlt is None else 'grade'}"
