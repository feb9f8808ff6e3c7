"""What a committee must be told beside a recommendation, the most pressing first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from dosefind.conduct.answer import Decision
from dosefind.conduct.places import backfill_warnings
from dosefind.conduct.replay import HELD_BY_RECORD, Replay
from dosefind.conduct.snapshot import Snapshot
from dosefind.conduct.waiting import unlisted_toxicities
from dosefind.designs.batch import DE_ESCALATE, ESCALATE, NO_DOSE
from dosefind.designs.parts import beta
from dosefind.errors import InputError
from dosefind.numeric import is_above, is_below
from dosefind.patients.follow_up import today
from dosefind.patients.misnamed import misnamed_events
from dosefind.patients.order import dated_a_year_early
from dosefind.patients.patient import name_patients
from dosefind.wording import capitalised, counted, listed, percent

ENOUGH_AT_THE_MTD = 6
_USUAL_CUTOFF, _USUAL_PATIENTS = 0.95, 3


def warnings_for(snapshot: Snapshot) -> Iterator[str]:
    design, replay = snapshot.design, snapshot.replay
    yield from about_deaths(replay)
    yield from about_start_dates(snapshot)
    yield from _about_misnamed_events(replay)
    yield from _if_the_exclusion_could_lapse(replay)
    yield from _about_the_dose(snapshot)
    yield from backfill_warnings(snapshot)
    if replay.why_excluded == HELD_BY_RECORD:
        yield (
            "The data as they now stand would not exclude "
            f"{design.dose_labels[replay.ceiling + 1]}."
            " It stays excluded until a recorded decision reopens it."
        )
    yield from _if_the_guard_were_on(snapshot)
    yield from _if_dlts_are_more_cautious(snapshot)
    yield from _if_a_panel_differs(snapshot)
    yield from about_unlisted_toxicities(replay)
    yield from _if_the_model_is_stuck(snapshot)
    yield from design.caveats()
    yield from snapshot.seen[1]


def about_deaths(replay: Replay) -> Iterator[str]:
    labels = replay.design.dose_labels
    if deaths := [p for p in replay.patients if replay.assessments[p.id].died]:
        where = (f"{patient.id} at {labels[patient.dose - 1]}" for patient in deaths)
        yield f"The trial has had {counted(len(deaths), 'death')} (grade 5): {listed(where)}."


def about_unlisted_toxicities(replay: Replay) -> Iterator[str]:
    for clause in unlisted_toxicities(replay):
        yield f"{capitalised(clause)}, which the design does not list. It needs a safety review."


def departures(replay: Replay) -> Iterator[str]:
    yield from replay.departures
    if (treated := replay.enrolled) > (planned := replay.design.max_patients):
        yield f"The trial has {treated} patients, past its sample size of {planned}."


def about_start_dates(snapshot: Snapshot) -> Iterator[str]:
    if early := dated_a_year_early(snapshot.patients, snapshot.as_of or today()):
        yield (
            f"Check the year in which {name_patients(early)} started: {early[0].start_date} is "
            "months before patients who were entered earlier. A wrong year can give a wrong dose."
        )


def _about_misnamed_events(replay: Replay) -> Iterator[str]:
    misnamed = [
        (patient, misnamed_events(replay.design, patient, replay.assessments[patient.id]))
        for patient in replay.counting
    ]
    for toxicity in replay.design.toxicity_names:
        if patients := [patient for patient, events in misnamed if toxicity in events]:
            names = {f"“{events[toxicity]}”" for _, events in misnamed if toxicity in events}
            yield (
                f"The grade of {listed(sorted(names))} in {name_patients(patients)} is not counted "
                f"as “{toxicity}”, and is higher. If they are one toxicity, enter it as "
                f"“{toxicity}”: the dose may change."
            )


def _if_the_exclusion_could_lapse(replay: Replay) -> Iterator[str]:
    if replay.ceiling < replay.ceiling_at_best:
        yield (
            f"{capitalised(replay.design.dose_labels[replay.ceiling + 1])} is excluded on what has "
            "been seen so far, but would not be if the pending patients have no further toxicity. "
            "A decision that is recorded now holds the exclusion."
        )


def _about_the_dose(snapshot: Snapshot) -> Iterator[str]:
    replay, move, labels = snapshot.replay, snapshot.move, snapshot.design.dose_labels
    if move.dose is None:
        return
    if move.open_cohort and _says_to_go_down(snapshot):
        why = "the rest of it could change that"
        if move.dose == 0:
            why = "this is the lowest dose"
        elif replay.filling:
            why = "the single-patient start always fills its last dose"
        elif snapshot.design.always_fills_cohorts:
            why = "this design always fills one"
        yield (
            f"The patients so far at {labels[move.dose]} say to de-escalate. The cohort is filled "
            f"because {why}."
        )
    if toxic := replay.last_check().too_toxic_below(move.dose):
        because = "the doses pooled do not"
        if snapshot.design.steps_with_pending:
            because = "the design looks at a lower dose only to exclude it"
        yield (
            f"{capitalised(labels[move.dose])} is above {listed(labels[d] for d in toxic)}, whose "
            f"own patients say to de-escalate. It is allowed because {because}."
        )


def _says_to_go_down(snapshot: Snapshot) -> bool:
    replay = snapshot.replay
    return bool(snapshot.design.propose(replay.advice()[1]).dose[0] < replay.current)


def _if_the_guard_were_on(snapshot: Snapshot) -> Iterator[str]:
    design = snapshot.design
    with_guard = design.with_the_guard_on()
    if not with_guard or not snapshot.replay.best_case.dlts.any():
        return
    guarded = replace(snapshot, design=with_guard)
    lead = "The guard on DLTs is off, and would have acted."
    if guarded.in_short != snapshot.in_short:
        yield f"{lead} With it the design would {guarded.in_short}."
    elif guarded.replay.ceiling < snapshot.replay.ceiling:
        yield f"{lead} It would exclude {design.dose_labels[guarded.replay.ceiling + 1]} and above."


def _if_dlts_are_more_cautious(ours: Snapshot) -> Iterator[str]:
    """Weights can let a trial escalate past DLTs."""
    design, move, other = ours.design, ours.move, ours.cross_check
    if not other:
        return
    lead = f"On DLTs alone (target {percent(design.target_dlt_rate)}), i3+3 is more cautious."
    if move.dose is not None:
        lower = other.move.dose is not None and other.move.dose < move.dose
        if lower or other.move.decision is Decision.STOP:
            yield f"{lead} It says: {other.move.reason}"
    elif move.decision is Decision.STOP and other.mtd < ours.mtd:
        choice = "no dose" if other.mtd == NO_DOSE else design.dose_labels[other.mtd]
        yield f"{lead} It would choose {choice} as the MTD."


def _if_a_panel_differs(snapshot: Snapshot) -> Iterator[str]:
    design = snapshot.design.weighted
    if design and len(design.elicitation) > 1:
        for number, panel in enumerate(design.elicitation, 1):
            with suppress(InputError):  # weights under which CRM-MC's thresholds cannot be reached
                theirs = replace(snapshot, design=design.with_weights(panel.weights)).in_short
                if theirs != snapshot.in_short:
                    name = panel.name or f"panel {number}"
                    yield f"Under {name}'s weights alone, the design would {theirs}."


def _if_the_model_is_stuck(snapshot: Snapshot) -> Iterator[str]:
    design, replay, dose = snapshot.design, snapshot.replay, snapshot.move.dose
    if not design.fits_a_model or dose != replay.current or dose >= replay.highest_allowed:
        return
    if not replay.trial.patients[0, dose]:
        return
    at_best = replay.with_clear_patients(replay.limited(replay.trial), design.max_patients)
    for held in ("held", "latest_dlt"):  # these pass with the next cohort
        at_best.memory[held] = at_best.enrolled < 0
    if design.propose(at_best).dose[0] <= dose:
        yield (
            f"The model cannot escalate from {design.dose_labels[dose]}: it would not, even after "
            f"{design.max_patients} more patients there with no toxicity. If that is not because "
            "of toxicity already seen, its prior or the gap to the next dose needs an amendment."
        )


def mtd_caveats(snapshot: Snapshot) -> Iterator[str]:
    design, replay, mtd = snapshot.design, snapshot.replay, snapshot.mtd
    if mtd == NO_DOSE or not (ended := replay.for_selection(replay.as_seen)):
        return
    labels, check = design.dose_labels, replay.last_check()
    patients, dlts = int(ended.patients[0, mtd]), int(ended.dlts[0, mtd])
    is_final = snapshot.move.decision is Decision.STOP
    the_mtd = f"The MTD{'' if is_final else ' so far'}, {labels[mtd]},"
    yield from design.cautions(ended)

    chance = beta.p_overdose(dlts, patients, design.target_dlt_rate)
    if patients >= _USUAL_PATIENTS and is_above(chance, design.exclusion_cutoff or _USUAL_CUTOFF):
        yield (
            f"{the_mtd} has {counted(dlts, 'DLT')} in {counted(patients, 'patient')}. The DLTs "
            "alone would exclude it."
        )
    if check.own_step(mtd) == DE_ESCALATE:
        yield f"{the_mtd} is a dose whose own patients say to de-escalate."
    if toxic := check.too_toxic_below(mtd):
        lower = listed(labels[dose] for dose in toxic)
        yield f"{the_mtd} is above {lower}, whose own patients say to de-escalate."
    if is_below_the_true_mtd(snapshot):
        yield (
            f"No MTD was reached: {labels[mtd]} is the highest dose, and its toxicity is still "
            "below the target."
        )
    if not patients:
        yield f"{the_mtd} is a dose at which nobody has an outcome."
    elif patients < ENOUGH_AT_THE_MTD:
        yield f"{the_mtd} rests on only {counted(patients, 'patient')}, fewer than the usual six."


def is_below_the_true_mtd(snapshot: Snapshot) -> bool:
    """Whether the MTD is the top dose, and its patients would send the trial higher."""
    design, replay, mtd = snapshot.design, snapshot.replay, snapshot.mtd
    if mtd != design.dose_count - 1 or not replay.as_seen.patients[0, mtd]:
        return False
    if design.has_own_step or design.steps_with_pending:
        return replay.last_check().own_step(mtd) == ESCALATE
    estimates = design.estimates(replay.as_seen)[mtd]
    return all(
        is_below(estimate.observed, aim.interval.low if aim.interval else aim.target)
        for estimate, aim in zip(estimates, design.yardstick.aims, strict=True)
    )
