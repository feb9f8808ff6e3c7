"""What Shiny has no setting for: its tracing, its errors' text, and a slow check."""

import logging
import sys
import typing
import warnings
from functools import cache

from shiny import _error, reactive
from shiny.otel import _span_wrappers
from shiny.reactive import _core, _extended_task, _reactives
from shiny.session import _session

from dosefind.web.shell.error_log import QuietRecord, QuietTraceback

PATCHES: tuple[tuple[object, str, object], ...] = (
    (reactive.Value, "_try_infer_name", lambda self: None),
    (_reactives, "extract_source_ref", lambda function: {}),
    (_session, "extract_source_ref", lambda function: {}),
    (_extended_task, "is_otel_tracing_enabled", lambda: False),
    (_reactives, "is_otel_tracing_enabled", lambda: False),
    (_span_wrappers, "is_otel_tracing_enabled", lambda: False),
)
PRINT_TRACEBACKS = (_core, _reactives, _session)
PRINT_MESSAGES = (_error, _session)


def keep_errors_text_out_of_the_log() -> None:
    logging.setLogRecordFactory(QuietRecord)
    warnings.filterwarnings("ignore", "Error in Effect")
    for module in PRINT_TRACEBACKS:
        vars(module)["traceback"] = QuietTraceback
    for module in PRINT_MESSAGES:
        vars(module)["print"] = lambda *words, **options: None  # the traceback is printed too


def remember_protocols() -> None:
    """Building a tag asks which protocols each child meets, and Python 3.11 works that out afresh
    each time, which is a tenth of a busy server's work. Python 3.12 remembers it, as this does."""
    if sys.version_info < (3, 12):
        vars(typing)["_get_protocol_attrs"] = cache(vars(typing)["_get_protocol_attrs"])


def turn_tracing_off() -> None:
    """The app sends no telemetry, but Shiny 1.8 prepares for it, whatever the settings.

    It walks the stack to name each value, and parses each effect and output. At the start of every
    visit that takes 1.5 seconds, in which no other user is answered. It also searches the disk for
    OpenTelemetry's SDK at each step. Under a Shiny that has renamed these parts, this does nothing.
    """
    for owner, name, replacement in PATCHES:
        if hasattr(owner, name):
            setattr(owner, name, replacement)
