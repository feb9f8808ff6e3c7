"""The next move of a real trial: the design's advice, under the rules for safe conduct."""

from collections.abc import Callable
from dataclasses import dataclass

from dosefind.conduct import waiting
from dosefind.conduct.answer import Decision, move_between
from dosefind.conduct.last_check import Checked
from dosefind.conduct.replay import Replay
from dosefind.designs.base import Design
from dosefind.designs.batch import NO_DOSE, Trials
from dosefind.designs.rules import Advice, Stop
from dosefind.patients.patient import name_patients
from dosefind.wording import capitalised, counted, listed

_VERBS = {
    Decision.ESCALATE: "Escalate to",
    Decision.STAY: "Stay at",
    Decision.DE_ESCALATE: "De-escalate to",
}


@dataclass(frozen=True)
class Move:
    decision: Decision
    reason: str
    dose: int | None = None
    """From 0."""
    cohort_size: int | None = None
    open_cohort: bool = False
    is_pause: bool = False
    ends_enrolment: bool = False
    """The trial waits only for its last outcomes."""


@dataclass(frozen=True)
class _Choice:
    """A dose, once it has passed the last check."""

    advice: Advice
    trial: Trials
    """The reading of the trial that the advice comes from."""
    fills: bool
    """Whether the dose that was wanted is that of an open cohort, to fill it."""
    checked: Checked


def next_move(
    replay: Replay, select_mtd: Callable[[], int], *, enrolment_has_ended: bool = False
) -> Move:
    """The first that applies: suspend, safety stop, review, no rule, wait, end, pause, a dose."""
    if halt := _halt(replay):
        return halt

    choice = _choose(replay)
    why_it_ends = _why_it_ends(replay, choice)
    if enrolment_has_ended and not why_it_ends:
        why_it_ends = "enrolment ended before the last outcomes were known"
    if why_it_ends:
        awaited = replay.unresolved
    elif replay.current > replay.highest_allowed:
        awaited = []  # no outcome can bring an excluded dose back
    elif choice.fills and choice.checked.dose == replay.current:
        awaited = replay.awaiting_to_fill
    else:
        awaited = replay.awaiting
    if awaited:
        reason = f"Wait: {waiting.what_is_awaited(replay, awaited)}."
        return Move(Decision.WAIT, reason, ends_enrolment=bool(why_it_ends))
    if why_it_ends:
        return _end(replay, why_it_ends, select_mtd())

    dose = choice.checked.dose
    if dose == replay.current and choice.advice.paused[0] and not choice.fills:
        return Move(Decision.WAIT, waiting.pause_in_words(replay), is_pause=True)
    if dose > replay.current and (unreviewed := waiting.unlisted_toxicities(replay)):
        return Move(
            Decision.WAIT,
            f"Wait for a safety review before escalating to {replay.design.dose_labels[dose]}: "
            f"{listed(unreviewed)}, which the design does not list.",
        )
    return _go(replay, choice)


def _halt(replay: Replay) -> Move | None:
    design, assessed = replay.design, replay.assessments
    if deaths := [p for p in replay.patients if assessed[p.id].unreviewed_death]:
        return Move(
            Decision.SUSPEND,
            f"Suspend the trial: {name_patients(deaths)} had a grade 5 event. No dose is "
            "recommended until a safety review is recorded.",
        )
    if replay.ceiling == NO_DOSE:
        return Move(
            Decision.STOP,
            f"Stop the trial with no MTD: the lowest dose, {design.dose_labels[0]}, is excluded "
            f"because {replay.why_excluded}.",
        )
    if set_aside := [p for p in replay.patients if assessed[p.id].unreviewed_dlt]:
        verb = "is" if len(set_aside) == 1 else "are"
        return Move(
            Decision.WAIT,
            f"Wait: {name_patients(set_aside)} had a DLT, but {verb} marked not evaluable. A DLT "
            "is an outcome: make them evaluable, or record a safety review that sets it aside.",
        )
    if replay.has_only_backfill:
        return Move(
            Decision.WAIT,
            "No recommendation: every patient who counts is marked as backfill, so the trial has "
            "no current dose. Correct any who were in an escalation cohort, or enter that cohort.",
        )
    if replay.is_off_design:
        return Move(
            Decision.WAIT,
            f"No recommendation: the {design.label} cannot produce this history, and has no rule "
            "for it. The committee must decide, or use a design that accepts any history.",
        )
    return None


def _choose(replay: Replay) -> _Choice:
    advice, trial = replay.advice()
    fills = (
        replay.free_places > 0
        and replay.current <= replay.highest_allowed
        and not replay.goes_down_regardless()
    )
    wanted = replay.current if fills else int(advice.dose[0])
    return _Choice(advice, trial, fills, replay.last_check().check(wanted))


def _room(replay: Replay) -> int:
    return replay.design.max_patients - replay.enrolled


def _why_it_ends(replay: Replay, choice: _Choice) -> str | None:
    design, dose = replay.design, choice.checked.dose
    stays_to_fill = choice.fills and dose == replay.current
    # A rule that ends the trial at a dose does not speak for a dose that is barred.
    if choice.advice.stop[0] == Stop.DESIGN and not choice.fills and not choice.checked.bars:
        return design.explain(choice.trial)
    if _room(replay) <= 0:
        return f"it has reached its sample size of {counted(design.max_patients, 'patient')}"
    if dose == NO_DOSE:
        return f"no dose is left, as {choice.checked.bars[-1]}"
    treated = int(design.counted_for_stop_at(replay.best_case)[0, replay.current])
    is_settled = dose == replay.current and not stays_to_fill and not replay.titrating
    if choice.advice.paused[0] or (design.backfilling and replay.awaiting):
        is_settled = False  # there is no answer yet
    if is_settled and design.stop_at and treated >= design.stop_at:
        return (
            f"it would stay at {design.dose_labels[dose]}, which has {counted(treated, 'patient')}"
        )
    return None


def _end(replay: Replay, why: str, mtd: int) -> Move:
    result = (
        "No dose qualifies as the MTD"
        if mtd == NO_DOSE
        else f"The MTD is {replay.design.dose_labels[mtd]}"
    )
    return Move(Decision.STOP, f"End the trial: {why}. {result}.")


def _go(replay: Replay, choice: _Choice) -> Move:
    design, (dose, bars) = replay.design, choice.checked
    is_open = choice.fills and dose == replay.current
    if is_open:
        size = replay.free_places
    else:
        size = 1 if replay.titrating and not bars else design.cohort_size
    size = min(size, _room(replay))

    if replay.last_cohort:
        decision = move_between(replay.current, dose)
        verb = _VERBS[decision]
    else:
        decision, verb = Decision.STAY, "Start at"

    if is_open:
        why = f"the cohort is open, and {counted(size, 'more patient')} will fill it"
    elif bars:
        why = _why_lower(replay, choice)
    else:
        why = _why_this_step(replay, choice)
    return Move(decision, f"{verb} {design.dose_labels[dose]}: {why}.", dose, size, is_open)


def _why_lower(replay: Replay, choice: _Choice) -> str:
    """The bar on the dose that was wanted, and that on the dose just above the answer."""
    design, (dose, bars) = replay.design, choice.checked
    barred = str(bars[0]) if bars[0].why == bars[-1].why else f"{bars[0]}; {bars[-1]}"
    if choice.fills:
        return f"the cohort at {design.dose_labels[replay.current]} is not filled, because {barred}"
    if replay.current > replay.highest_allowed:
        return f"{_why_it_must_leave(replay)}. {capitalised(barred)}"
    wanted = design.dose_labels[dose + len(bars)]
    return f"{barred}. On its own the design would give {wanted}: {_why_this_step(replay, choice)}"


def _why_it_must_leave(replay: Replay) -> str:
    labels = replay.design.dose_labels
    if replay.cap < replay.ceiling:
        return f"the committee has capped the dose at {labels[replay.cap]}"
    return (
        f"{labels[replay.ceiling + 1]} and all higher doses are excluded because "
        f"{replay.why_excluded}"
    )


def _explain(design: Design, trial: Trials) -> str:
    conflict = design.backfilling.explain_conflict(trial) if design.backfilling else None
    return conflict or design.explain(trial)


def _why_this_step(replay: Replay, choice: _Choice) -> str:
    design, current, trial = replay.design, replay.current, choice.trial
    dose, labels = int(choice.advice.dose[0]), design.dose_labels
    if current > replay.highest_allowed:
        goes_further = dose < replay.highest_allowed
        why = _why_it_must_leave(replay)
        return f"{why}; {_explain(design, trial)}" if goes_further else why
    if not trial.assigned[0, current]:
        return "it is the design's starting dose"
    if replay.titrating:
        return "single patients are treated until toxicity appears, and none has"

    why, wanted = _explain(design, trial), int(design.propose(trial).dose[0])
    if replay.free_places:
        missing = counted(replay.free_places, "more patient")
        return (
            f"{why}. The cohort is not filled, as {missing} with no toxicity would not change that"
        )
    if wanted < 0:
        return f"{why}. This is the lowest dose, so the trial cannot de-escalate"
    if wanted <= dose:
        return why
    if dose == design.dose_count - 1:
        return f"{why}. This is the highest dose, so the trial cannot escalate"
    if dose == replay.ceiling:
        return f"{why}. The trial cannot go higher, as {labels[dose + 1]} is excluded"
    if dose == replay.cap:
        return f"{why}. The trial cannot go higher, as the committee has capped the dose here"
    return f"{why}. The trial escalates by at most {design.reach_in_words()} at a time"
