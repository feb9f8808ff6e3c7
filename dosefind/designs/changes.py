"""What differs between two designs, in the words of the settings form."""

from typing import Any

from dosefind.designs.base import Design
from dosefind.toxicity.types import Toxicity
from dosefind.validated import tie_of
from dosefind.wording import bound, counted, listed


def design_changes(old: Design | None, new: Design) -> list[tuple[str, str, str]]:
    """Each setting's title, with its old and new values. With no old design, every setting."""
    rounded = _changes(old, new, in_full=False)
    # A change that rounding would hide is shown with all its digits.
    changes = _changes(old, new, in_full=True) | rounded
    return [(title, *values) for title, values in changes.items()]


def _changes(old: Design | None, new: Design, *, in_full: bool) -> dict[str, tuple[str, str]]:
    before = _settings_in_words(old, in_full) if old else {}
    after = _settings_in_words(new, in_full)
    absent = "not in the design" if old else ""
    return {
        title: (before.get(title, absent), after.get(title, absent))
        for title in after | before
        if before.get(title) != after.get(title)
    }


def _settings_in_words(design: Design, in_full: bool) -> dict[str, str]:
    words = {"Design": design.label}
    for name, field in type(design).model_fields.items():
        value = getattr(design, name)
        if name == "doses":
            words["Doses"] = "; ".join(design.dose_labels)
        elif name == "toxicities":
            words |= {f"Toxicity: {one.name}": _toxicity_in_words(one, in_full) for one in value}
        elif tie_of(field) == "a level" and value:
            words[field.title or name] = design.dose_labels[min(value, design.dose_count) - 1]
        elif field.title:
            words[field.title] = value_in_words(value, in_full)
        elif name == "cohort_answers" and value:
            words["Answers on made-up cohorts"] = f"{len(value)} kept with the design"
        elif value:
            panels = f"{counted(len(value), 'panel')} " if isinstance(value, tuple) else ""
            words["The interview's answers"] = f"{panels}kept with the design"
    return words


def value_in_words(value: Any, in_full: bool = False) -> str:
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return "; ".join(value_in_words(item, in_full) for item in value)
    if isinstance(value, float):
        return _in_full(value) if in_full else f"{value:.6g}"
    return str(value).replace("_", " ")


def _toxicity_in_words(toxicity: Toxicity, in_full: bool) -> str:
    weight = _in_full if in_full else "{:.4g}".format
    aim = _in_full if in_full else bound
    parts = [f"a DLT from grade {toxicity.dlt_grade}"]
    if toxicity.weights:
        parts.append(f"grades 1 to 4 weigh {listed(map(weight, toxicity.weights[1:]))}")
    if toxicity.target:
        parts.append(f"target {aim(toxicity.target)}")
    if toxicity.interval:
        parts.append(f"interval {' to '.join(map(aim, toxicity.interval))}")
    return "; ".join(parts)


def _in_full(number: float) -> str:
    return f"{number:.10g}"  # further digits are the noise of arithmetic
