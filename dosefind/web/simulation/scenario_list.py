"""The scenarios to be simulated, kept over a reload."""

from collections.abc import Callable, Sequence

from shiny import reactive

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.simulation.library import LIBRARY, best_fit
from dosefind.simulation.scenario import Scenario, check_fits
from dosefind.web.workspace import Workspace

MAX_LISTED = 100
_KEY = "simulation.scenarios"


class ScenarioList:
    def __init__(self, workspace: Workspace, keep_others: Callable[[], bool]) -> None:
        self._workspace = workspace
        self._keep_others = keep_others
        self._chosen = reactive.Value(_recalled(workspace))
        self.newest: reactive.Value[str | None] = reactive.Value(None)
        """The name of the first scenario of those last put in the list."""

    def __call__(self) -> tuple[Scenario, ...]:
        """The user's choice; until there is one, the published set that fits the design."""
        if (chosen := self._chosen()) is not None:
            return chosen
        key = best_fit(self._workspace.design())
        return tuple(LIBRARY[key].scenarios()) if key else ()

    def use(self, scenarios: Sequence[Scenario]) -> None:
        """Put these in the list, in place of any with the same name, or of all the others."""
        names = {scenario.name for scenario in scenarios}
        others = [old for old in self() if old.name not in names] if self._keep_others() else []
        if (count := len(others) + len(scenarios)) > MAX_LISTED:
            raise InputError(f"The list holds at most {MAX_LISTED} scenarios (got {count}).")
        self._set([*others, *scenarios])
        self.newest.set(scenarios[0].name)

    def remove(self, name: str) -> None:
        self._set([scenario for scenario in self() if scenario.name != name])

    def _set(self, scenarios: Sequence[Scenario]) -> None:
        self._chosen.set(tuple(scenarios))
        self._workspace.remember(_KEY, [scenario.model_dump(mode="json") for scenario in scenarios])


def check_all_fit(design: Design, scenarios: Sequence[Scenario]) -> None:
    """Raise for the first scenario that does not fit: the rest usually fail in the same way."""
    if not scenarios:
        raise InputError("Choose at least one scenario in step 1.")
    for scenario in scenarios:
        check_fits(design, scenario)


def _recalled(workspace: Workspace) -> tuple[Scenario, ...] | None:
    kept = workspace.recall(_KEY)
    if not isinstance(kept, list):
        return None
    try:
        return tuple(Scenario.parse(item) for item in kept[:MAX_LISTED])
    except InputError:
        return None
