"""The private parts of Shiny that the app replaces are still there, and still used."""

import inspect
import re
import sys

import pytest
from shiny.otel._core import is_otel_tracing_enabled

from dosefind.web.shell import shiny_patches
from dosefind.web.shell.error_log import QuietTraceback
from dosefind.web.shell.shiny_patches import PATCHES, turn_tracing_off


@pytest.mark.parametrize(
    ("owner", "name", "replacement"),
    PATCHES,
    ids=[f"{owner.__name__}.{name}" for owner, name, _ in PATCHES],
)
def test_shiny_still_calls_what_is_patched(owner, name, replacement):
    # Its source is read, because no earlier patch can have changed that.
    assert re.search(rf"(?<!def )\b{name}\(", inspect.getsource(owner))
    turn_tracing_off()
    assert getattr(owner, name) is replacement


def test_no_part_of_shiny_still_looks_for_a_tracer():
    turn_tracing_off()
    modules = [module for name, module in sys.modules.items() if name.startswith("shiny.")]
    holders = [module for module in modules if is_otel_tracing_enabled in vars(module).values()]
    assert [module.__name__ for module in holders] == [is_otel_tracing_enabled.__module__]


def test_a_part_that_shiny_has_renamed_is_not_created(monkeypatch):
    for owner, name, _ in PATCHES:
        monkeypatch.delattr(owner, name)
    turn_tracing_off()
    assert [name for owner, name, _ in PATCHES if hasattr(owner, name)] == []


def test_shiny_still_prints_its_errors_where_they_are_quietened():
    for module in shiny_patches.PRINT_TRACEBACKS:
        called = set(re.findall(r"\btraceback\.(\w+)\(", inspect.getsource(module)))
        assert "print_exc" in called
        assert called <= set(dir(QuietTraceback))
    for module in shiny_patches.PRINT_MESSAGES:
        assert 'print("Unhandled error: "' in inspect.getsource(module)
