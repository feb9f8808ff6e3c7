"""Turning off the labels that Shiny makes for tracing, which the app does not use."""

from shiny import reactive
from shiny.reactive import _reactives
from shiny.session import _session

PATCHES: tuple[tuple[object, str, object], ...] = (
    (reactive.Value, "_try_infer_name", lambda self: None),
    (_reactives, "extract_source_ref", lambda function: {}),
    (_session, "extract_source_ref", lambda function: {}),
)


def skip_source_labels() -> None:
    """Shiny 1.8 walks the stack to name each value, and parses each effect and output.

    At the start of every visit that takes 1.5 seconds, in which no other user is answered, and
    there is no setting for it. Under a Shiny that has renamed these functions, this does nothing.
    """
    for owner, name, replacement in PATCHES:
        if hasattr(owner, name):
            setattr(owner, name, replacement)
