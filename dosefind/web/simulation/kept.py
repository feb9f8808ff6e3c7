"""Inputs that come back after a reload."""

from collections.abc import Callable
from typing import Any

from shiny import Inputs, reactive

from dosefind.web.workspace import Workspace


def keep_input(input: Inputs, workspace: Workspace, id: str, update: Callable[..., None]) -> None:
    """Restore a text or number input with its `update` function, and remember each change."""
    key = f"simulation.{id}"
    if isinstance(kept := workspace.recall(key), str | int | float):
        update(id, value=kept)

    @reactive.effect
    @reactive.event(input[id], ignore_init=True)
    def remember() -> None:
        value: Any = input[id]()
        workspace.remember(key, value)
