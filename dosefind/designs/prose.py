"""A design's whole rule in words, for the screen and the protocol."""

from dosefind.designs.base import Design
from dosefind.wording import counted


def rules_in_words(design: Design) -> dict[str, list[str]]:
    """Sentences with this design's own numbers, under their headings."""
    return {
        "Starting": _starting(design),
        "Choosing the next dose": [*design.step_in_words(), *design.target_in_words()],
        "Safety": _safety(design),
        "Who counts": _who_counts(design),
        "The last check on any dose": _last_check(design),
        "Ending": _ending(design),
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
        sentences.append(
            f"A dose and all above it are excluded for good when {design.exclusion_in_words()}. "
            "If the lowest dose is excluded, the trial stops with no MTD."
        )
    elif type(design).model_fields["exclusion_cutoff"].default:
        sentences.append("Exclusion is turned off: no dose is ever ruled out for good.")
    sentences += design.guard_in_words()
    sentences.append(
        "A grade 5 event suspends the trial until a safety review, and then counts as a DLT "
        "unless the review makes the patient not evaluable."
    )
    if design.toxicities:
        sentences.append(
            "An unlisted toxicity that is a DLT, or of grade 3 or worse, holds escalation until it "
            "is reviewed."
        )
    return sentences


def _who_counts(design: Design) -> list[str]:
    sentences = [
        "A patient who is not evaluable is replaced, but a DLT in one needs a review first."
    ]
    if not design.treats_on_arrival:
        sentences.append(
            "The trial waits for pending patients, unless the current dose would be excluded even "
            "if they had no further toxicity."
        )
    if design.needs_own_history:
        sentences.append("A short cohort is filled, unless its dose has already failed.")
    elif design.cohort_size > 1:
        sentences.append(
            "A short cohort is filled, unless the design would de-escalate even if the missing "
            "patients had no toxicity."
        )
    return sentences


def _last_check(design: Design) -> list[str]:
    sentences = [
        "No dose is given that is excluded, above the committee's cap, or more than "
        f"{design.reach_in_words()} above the highest dose reached. A dose given out of turn is "
        "reached only if the committee ordered it, or it has a full cohort and is not too toxic."
    ]
    if design.has_own_step:
        sentences.append(
            "A new dose needs the dose below it to say escalate. No dose is given above one that "
            "says de-escalate, unless the doses from that one upwards, pooled, allow it. A move "
            "down passes over a dose that says de-escalate."
        )
    return sentences


def _ending(design: Design) -> list[str]:
    ending = f"The trial treats at most {counted(design.max_patients, 'evaluable patient')}."
    if design.stop_at:
        ending += (
            " It ends sooner if it would stay at a dose that already has "
            f"{counted(design.stop_at, 'patient')}."
        )
    limit = (
        "The MTD is never above the committee's cap."
        if design.select_untried
        else "The MTD is never above the committee's cap, the highest dose reached, or the highest "
        "dose with an evaluable patient."
    )
    return [ending, *design.ending_in_words(), design.selection_in_words(), limit]
