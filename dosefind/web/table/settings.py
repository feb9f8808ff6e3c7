"""A design's settings as the text of a form, and back. The design declares its own fields."""

from itertools import count, takewhile
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.limits import MAX_DOSES
from dosefind.web.widgets.forms import as_typed, typed_list, typed_number, with_decimal_point

Typed = dict[str, str]
INTERVAL_QUESTIONS = {
    "low": "Of 100 patients, fewer than how many with a DLT means that the dose is too low?",
    "high": "Of 100 patients, more than how many with a DLT means that it is too high?",
}


def fields_of(design: Design) -> dict[str, FieldInfo]:
    left_out = {"toxicities", "doses", *design.fixed}
    return {
        name: f for name, f in type(design).model_fields.items() if f.title and name not in left_out
    }


def kinds_of(field: FieldInfo) -> dict[Any, tuple[Any, ...]]:
    """What the field, or any side of its union, is made of, with the arguments of each."""
    return {
        get_origin(kind): get_args(kind) for kind in (*get_args(field.annotation), field.annotation)
    }


def as_text(design: Design) -> Typed:
    typed = {name: as_typed(getattr(design, name)) for name in fields_of(design)}
    if typed.pop("interval", None) is not None:
        ends = [as_typed(100 * end) for end in vars(design)["interval"] or ()]
        typed |= zip(INTERVAL_QUESTIONS, ends or ["", ""], strict=True)
    labels = [""] * design.doses if isinstance(design.doses, int) else list(design.doses)
    return _with_labels(typed, labels)


def labels_in(typed: Typed) -> list[str]:
    names = takewhile(typed.__contains__, (f"dose {level}" for level in count(1)))
    return [typed[name].strip() for name in names]


def _with_labels(typed: Typed, labels: list[str]) -> Typed:
    if len(labels) > MAX_DOSES:
        raise InputError(f"Doses: give at most {MAX_DOSES}.")
    others = {name: text for name, text in typed.items() if not name.startswith("dose ")}
    return others | {f"dose {level}": label for level, label in enumerate(labels, 1)}


def changes_in(typed: Typed, design: Design) -> Typed:
    """What is typed and not in the design. The doses count as one."""
    shown = as_text(design)
    changes = {name: text for name, text in typed.items() if text != shown.get(name, text)}
    labels = labels_in(typed)
    return _with_labels(changes, [] if labels == labels_in(shown) else labels)


def laid_over(design: Design, changes: Typed) -> Typed:
    shown = as_text(design)
    typed = {name: changes.get(name, text) for name, text in shown.items()}
    return _with_labels(typed, labels_in(changes) or labels_in(shown))


def with_dose_added(typed: Typed) -> Typed:
    return _with_labels(typed, [*labels_in(typed), ""])


def without_dose(design: Design, typed: Typed, level: int) -> Typed:
    """A setting that names a level keeps its dose. If that is the one removed, it moves down."""
    labels, moved = labels_in(typed), {}
    if len(labels) == 1:
        raise InputError("Doses: a trial needs at least one.")
    for name in design.settings_tied_to("a level"):
        if (named := _level_in(typed, name)) >= level:
            moved[name] = str(max(named - 1, 1))
    for name in design.settings_tied_to("each dose"):
        if len(values := typed_list(typed[name])) == len(labels):
            moved[name] = as_typed(values[: level - 1] + values[level:])
    return _with_labels(typed | moved, labels[: level - 1] + labels[level:])


def with_dose_list(design: Design, typed: Typed, text: str) -> Typed:
    """From labels separated by ";", or a number of levels.

    A setting that names a level keeps its label if it can. Otherwise the start is the lowest dose.
    """
    if text.strip().isdecimal():
        labels = [""] * min(int(text.strip()[:9]), MAX_DOSES + 1)
    else:
        labels = [label.strip() for label in text.split(";") if label.strip()]
    if not labels:
        raise InputError("All doses: give their labels separated by “;”, or the number of levels.")
    moved = {"start_dose": "1"}
    for name in design.settings_tied_to("a level"):
        label = typed.get(f"dose {_level_in(typed, name)}", "").strip()
        if label and label in labels:
            moved[name] = str(labels.index(label) + 1)
    return _with_labels(typed | moved, labels)


def _level_in(typed: Typed, name: str) -> int:
    """0 where the setting is empty, or is no level."""
    text = typed[name].strip()
    return int(text) if text.isdecimal() and len(text) <= len(str(MAX_DOSES)) else 0


def with_typed(design: Design, typed: Typed) -> Design:
    changes: dict[str, Any] = {"doses": _doses(labels_in(typed))}
    shown = as_text(design)
    for name, field in fields_of(design).items():
        # A number that is shown rounded, and was not retyped, keeps all its digits.
        if name == "interval" or (text := typed[name].strip()) == shown[name]:
            continue
        value = typed_list(text) if tuple in kinds_of(field) else with_decimal_point(text)
        changes[name] = value or None
    if "low" in shown:
        ends = [typed[key].strip() for key in INTERVAL_QUESTIONS]
        if any(ends) and not all(ends):
            raise InputError("Of 100 patients: answer both with a number, or neither.")
        if ends != [shown[key] for key in INTERVAL_QUESTIONS]:
            rates = [typed_number("Of 100 patients", end) / 100 for end in ends if end]
            changes["interval"] = rates or None
    return _changed(design, changes)


def _doses(labels: list[str]) -> int | list[str]:
    if not any(labels):
        return len(labels)
    if "" in labels:
        raise InputError(f"Dose {labels.index('') + 1}: give it a name, or remove its row.")
    return labels


def with_preset(design: Design, name: str) -> Design:
    """The trial keeps its own size and target. With no name, the defaults come back."""
    presets, fields = design.all_presets(), type(design).model_fields
    defaults = {key: fields[key].default for preset in presets.values() for key in preset}
    if name:
        settings = defaults | presets[name]  # so that nothing is left of another preset
    else:
        starting = design.starting_settings(design.target_dlt_rate)
        settings = {key: starting.get(key, default) for key, default in defaults.items()}
    kept = ("sample_size", "target")
    return _changed(design, {key: value for key, value in settings.items() if key not in kept})


def _changed(design: Design, changes: dict[str, Any]) -> Design:
    """Each problem names its field by the form's label."""
    try:
        return design.replace(**changes)
    except InputError as error:
        fields, problems = type(design).model_fields, []
        for problem in error.problems:
            problem = problem.replace("doses, labels, item ", "Dose ").replace(", labels:", ":")
            name = problem.replace(",", ":", 1).partition(":")[0]
            title = fields[name].title if name in fields else None
            problems.append(problem.replace(name, title or name, 1))
        raise InputError(*problems) from None
