"""What the tabs of one visit share."""

from typing import Any

from shiny import Session, reactive

from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.examples import example_design


class Workspace:
    def __init__(self, session: Session, memory: dict[str, Any]) -> None:
        self._session, self._memory = session, memory
        self._changes = reactive.Value(0)
        try:
            design = design_from_dict(memory.get("design", {}))
        except InputError:
            design = example_design()
        self.design: reactive.Value[Design] = reactive.Value(design)
        self.loads = reactive.Value(0)
        """Goes up when the design is replaced as a whole, so that forms redraw."""

        @reactive.effect
        def keep_design() -> None:
            self.remember("design", design_to_dict(self.design()))

        @reactive.effect
        async def send_memory() -> None:
            self._changes()
            await session.send_custom_message("remember", self._memory)

    def load(self, design: Design) -> None:
        self.design.set(design)
        with reactive.isolate():
            self.loads.set(self.loads() + 1)

    def design_for_form(self) -> Design:
        """The design, for a form that must not redraw under the typing that changes it."""
        self.loads()
        with reactive.isolate():
            return self.design()

    def recall(self, key: str) -> Any:
        return self._memory.get(key)

    def remember(self, key: str, value: Any) -> None:
        """Keep a JSON value in the browser, over a reload."""
        self._memory[key] = value
        with reactive.isolate():
            self._changes.set(self._changes() + 1)
