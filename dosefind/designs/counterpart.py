"""Another design for the same trial: for switching, second opinions and comparisons."""

from contextlib import suppress
from typing import Any

from dosefind.designs.base import Design
from dosefind.designs.registry import DESIGNS
from dosefind.errors import InputError

SHARED_SETTINGS = (
    "doses",
    "level_names",
    "sample_size",
    "cohort_size",
    "start_dose",
    "toxicities",
    "elicitation",
    "cohort_answers",
    "dlt_guard",
    "backfill",
    "backfill_cap",
    "backfill_needs",
    "backfill_to",
    "pool_from",
    "stop_at",
    "titration",
    "window",
    "window_unit",
)


def counterpart(design: Design, key: str, **settings: Any) -> Design:
    """The design `key`, with this trial's doses, size and DLT target, and its own defaults."""
    kind = DESIGNS[key]
    left_out = set(kind.fixed)
    if type(design).model_fields["cohort_size"].default != kind.model_fields["cohort_size"].default:
        left_out.add("cohort_size")
    shared = {
        name: value
        for name in SHARED_SETTINGS
        if name in kind.model_fields and name not in left_out
        if (value := getattr(design, name, None)) is not None
    }
    if kind.model_fields["sample_size"].is_required():
        shared["sample_size"] = design.max_patients
    else:
        shared.pop("sample_size", None)
    shared[key_of_dlt_target(kind)] = design.target_dlt_rate
    return kind.parse(shared | settings)


def key_of_dlt_target(kind: type[Design]) -> str:
    return "dlt_target" if "dlt_target" in kind.model_fields else "target"


def counterparts(design: Design) -> dict[str, Design]:
    """Every other design that this one's settings are enough for."""
    found = {}
    for key in DESIGNS:
        if key != design.key:
            with suppress(InputError):
                found[key] = counterpart(design, key)
    return found
