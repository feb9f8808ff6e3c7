"""A design's whole rule in words, for the screen and the protocol."""

from dosefind.designs.base import Design
from dosefind.wording import counted


def rules_in_words(design: Design) -> dict[str, list[str]]:
    """Sentences with this design's own numbers, under their headings."""
    return {
        "Starting": _starting(design),
        "Choosing the next dose": [*design.step_in_words(), *design.target_in_words()],
        **({"Backfill": plan.backfill_in_words()} if (plan := design.backfilling) else {}),
        "Safety": _safety(design),
        "Who counts": _who_counts(design),
        "Cohorts and waiting": [*_cohorts(design), *_waiting(design)],
        "The last check on any dose": _last_check(design),
        "Ending": [*_ending(design), _doubts_about_the_mtd(design)],
    }


def _starting(design: Design) -> list[str]:
    size = design.cohort_size
    cohorts = f"in cohorts of {size} patients" if size > 1 else "one patient at a time"
    sentences = [
        f"The trial has {counted(design.dose_count, 'dose level')} and starts at "
        f"{design.dose_labels[design.start_dose - 1]}, {cohorts}."
    ]
    if design.window:
        sentences.append(f"Each patient is followed for {design.window:g} {design.time_unit}.")
    if design.window and design.window_unit == "months":
        sentences.append("A month is 365.25 / 12 days.")
    if design.titration:
        sentences.append(
            "At first single patients are treated, one dose after another, until the first DLT "
            "(where grades are weighed, also the first toxicity of grade 2 or worse) or the top "
            "dose. That dose is then filled to a cohort, and the rules below take over."
        )
    return sentences


def _safety(design: Design) -> list[str]:
    sentences = ["No dose level is skipped on the way up."]
    if design.reach_in_words() != "one level":
        sentences = [f"The dose rises by at most {design.reach_in_words()}, whichever is more."]
    if design.exclusion_cutoff is not None:
        sentences += [
            f"A dose and all above it are excluded when {design.exclusion_in_words()}. "
            "If the lowest dose is excluded, the trial stops with no MTD.",
            "Exclusion is checked at every dose with new data, as if the patients who are pending "
            "had no further toxicity. The trial leaves an excluded dose at once.",
            "Once a decision records an exclusion, or a later cohort begins, it holds whatever is "
            "corrected later. Only a decision of the committee reopens the dose.",
        ]
    elif type(design).model_fields["exclusion_cutoff"].default:
        sentences.append("Exclusion is turned off: no dose is ever ruled out for good.")
    sentences += design.guard_in_words()
    as_grade_4 = " (and as grade 4, if its type is listed)" if design.toxicities else ""
    sentences.append(
        "A grade 5 event, of any type or attribution, suspends the trial until a safety review. It "
        f"then counts as a DLT{as_grade_4}, unless the review makes the patient not evaluable."
    )
    if design.toxicities:
        sentences.append(
            "An unlisted toxicity that is a DLT, or of grade 3 or worse, holds escalation until it "
            "is reviewed."
        )
    return sentences


def _who_counts(design: Design) -> list[str]:
    sentences = [
        "Patients are taken in order of start date, or else of cohort number, or else of entry. "
        "The current dose is that of the last one who is evaluable or pending, backfill aside.",
        "An entry made in error is void: it stays in the audit trail, and is in no count.",
        "A patient who is not evaluable is replaced, and takes no place in a cohort or the sample "
        "size. If they had a DLT, the trial waits until they are made evaluable or a safety review "
        "sets the DLT aside.",
        "What has been seen counts: a pending patient's DLT is final, and their grades are the "
        "worst so far. What is not recorded is unknown, and is never taken as no toxicity.",
        "An event's attribution and seriousness are reported, and change no count.",
        "An analysis leaves out any patient who starts, and any DLT that occurs, after its date.",
    ]
    if design.window:
        sentences.append(
            "Grades that are entered before the window has ended stay pending until they are "
            "confirmed as final."
        )
    return sentences


def _cohorts(design: Design) -> list[str]:
    sentences = []
    if design.cohort_size > 1:
        sentences.append(
            f"The last cohort is open while it has fewer than {design.cohort_size} patients who "
            "count, until the trial team closes it, a later cohort begins or the sample size is "
            "reached. Order within a cohort never matters."
        )
    if design.needs_own_history:
        sentences += [
            "A short cohort is filled, unless its dose has already failed.",
            "After a history that the design cannot produce, it gives no dose and no MTD, and the "
            "committee decides.",
        ]
    elif design.cohort_size > 1 and design.always_fills_cohorts:
        sentences.append("A short cohort is filled, unless its dose is excluded.")
    elif design.cohort_size > 1:
        sentences.append(
            "A short cohort is filled, unless the design would de-escalate even if the missing "
            "patients had no toxicity. It is filled with a warning if only the patients so far say "
            "to de-escalate, and it is always filled at the lowest dose."
        )
    return [*sentences, "An amendment never regroups past cohorts."]


def _waiting(design: Design) -> list[str]:
    if design.treats_on_arrival:
        return ["The trial waits for a pending patient whose time of follow-up is not known."]
    who = (
        "the pending patients of a full escalation cohort"
        if design.backfilling
        else "pending patients"
    )
    return [
        f"The trial waits for {who}, and for any outcome that it needs and lacks, unless "
        "the current dose is above the committee's cap or would be excluded even if they had no "
        "further toxicity."
    ]


def _last_check(design: Design) -> list[str]:
    full = counted(max(design.cohort_size, design.resolved_to_escalate), "evaluable patient")
    has_steps = design.has_own_step or design.steps_with_pending
    safe = "neither is excluded nor says de-escalate" if has_steps else "is not excluded"
    sentences = [
        "No dose is given that is excluded, above the committee's cap, or more than "
        f"{design.reach_in_words()} above the highest dose reached. Nor is one given above the "
        "highest dose reached while that has no outcome.",
        f"A dose is full once it has {full}. It is reached if it is the starting dose, if this "
        "check allowed it when the trial came to it, if the committee ordered it, or if it is "
        f"full and {safe}.",
    ]
    if design.backfilling or design.steps_with_pending:
        sentences.append(
            "What a dose says is the design's step on the patients at that dose. A new dose needs "
            "the highest dose reached to allow an escalation. A dose above one that says "
            "de-escalate is given only with a warning."
        )
    elif design.has_own_step:
        sentences += [
            "What a dose says is the design's step on all the patients at that dose. A new dose "
            "needs the dose below it to say escalate.",
            "No dose is given above one that says de-escalate, with two exceptions, each with a "
            "warning. Either the doses from that one to just below the new one, pooled, say "
            "escalate. Or the new one is full and not above the current dose, and the pool that "
            "includes it does not say de-escalate.",
            "A move down passes over a dose that says de-escalate, unless it is the lowest.",
        ]
    sentences.append(
        "The trial takes the highest dose, at or below the one wanted, that passes this check. "
        "With none left, it stops. Each departure from the design is reported to the committee."
    )
    return sentences


def _ending(design: Design) -> list[str]:
    ending = f"The trial treats at most {counted(design.max_patients, 'evaluable patient')}"
    ending += " in escalation cohorts." if design.backfilling else "."
    if design.stop_at:
        ending += (
            " It ends sooner if it would stay at a dose that already has "
            f"{counted(design.stop_at, 'patient')}."
        )
    limit = (
        "The MTD is never above the committee's cap."
        if design.select_untried
        else "The MTD is never above the committee's cap, the highest dose reached, or the highest "
        "dose that has an evaluable patient and is not excluded."
    )
    followed = "The MTD is selected once every patient has been followed."
    return [ending, *design.ending_in_words(), followed, design.selection_in_words(), limit]


def _doubts_about_the_mtd(design: Design) -> str:
    if not design.has_own_step:
        return (
            "The committee is warned if the MTD has fewer than six patients, or if its DLTs alone "
            "would exclude it."
        )
    return (
        "The committee is warned if the MTD has fewer than six patients, if it or a lower dose "
        "says de-escalate, or if its DLTs alone would exclude it. If it is the top dose and still "
        "says escalate, the result is that no MTD was reached."
    )
