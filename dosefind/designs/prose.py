"""A design's whole rule in words, for the screen and the protocol."""

from dosefind.designs.base import Design
from dosefind.wording import counted


def rules_in_words(design: Design) -> dict[str, list[str]]:
    """Sentences with this design's own numbers, under their headings."""
    return {
        "Starting": _starting(design),
        "Choosing the next dose": design.step_in_words(),
        "Safety": _safety(design),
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
    if design.exclusion_cutoff is not None:
        sentences.append(
            f"A dose and all above it are excluded for good when {design.exclusion_in_words()}. "
            "If the lowest dose is excluded, the trial stops with no MTD."
        )
    elif type(design).model_fields["exclusion_cutoff"].default:
        sentences.append("Exclusion is turned off: no dose is ever ruled out for good.")
    return [*sentences, "A grade 5 event suspends the trial until a safety review."]


def _ending(design: Design) -> list[str]:
    ending = f"The trial treats at most {counted(design.max_patients, 'evaluable patient')}."
    if design.stop_at:
        ending += (
            " It ends sooner if it would stay at a dose that already has "
            f"{counted(design.stop_at, 'patient')}."
        )
    return [ending, *design.ending_in_words(), design.selection_in_words()]
