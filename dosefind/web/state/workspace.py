"""What the tabs of one visit share."""

import secrets
from collections.abc import Callable
from typing import Any

from shiny import Session, reactive

from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.examples import example_design
from dosefind.record.roles import Actor
from dosefind.web.state.server import ServerState


class Workspace:
    def __init__(
        self,
        session: Session,
        shared: ServerState,
        actor: Callable[[], Actor | None],
        memory: dict[str, Any],
    ) -> None:
        self.shared, self._actor, self._memory = shared, actor, memory
        self._changes, self._finished_drafts = reactive.Value(0), list[tuple[str, str | None]]()
        try:
            design = design_from_dict(memory.get("design", {}))
        except InputError:
            design = example_design()
        self.design: reactive.Value[Design] = reactive.Value(design)
        self.edition: reactive.Value[str] = reactive.Value(memory.get("edition", "first"))
        """Changes when the design is replaced as a whole, so that its forms start afresh."""

        @reactive.effect
        def keep_design() -> None:
            self.remember("design", design_to_dict(self.design()))
            self.remember("edition", self.edition())

        @reactive.effect(priority=-1)
        async def send_memory() -> None:
            self._changes()
            drafts, self._finished_drafts = self._finished_drafts, []
            await session.send_custom_message(
                "remember", {"memory": self._memory, "finished": drafts}
            )

    @property
    def actor(self) -> Actor:
        """Looked up anew for every action."""
        if actor := self._actor():
            return actor
        raise InputError("Your login has ended. Reload the page to log in again.")

    def load(self, design: Design) -> None:
        self.design.set(design)
        self.edition.set(secrets.token_hex(4))

    def design_for_form(self) -> Design:
        """The design, for a form that must not redraw under the typing that changes it."""
        self.edition()
        with reactive.isolate():
            return self.design()

    def recall(self, key: str) -> Any:
        return self._memory.get(key)

    def remember(self, key: str, value: Any) -> None:
        """Keep a JSON value in the browser, over a reload."""
        self._memory[key] = value
        self._changed()

    def finish_draft(self, draft: str, only: str | None = None) -> None:
        """Have the browser forget what was typed in a form, or in one of its fields."""
        self._finished_drafts.append((draft, only))
        self._changed()

    def _changed(self) -> None:
        with reactive.isolate():
            self._changes.set(self._changes() + 1)
