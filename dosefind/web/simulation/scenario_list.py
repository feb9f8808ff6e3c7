"""The scenarios to be simulated, kept over a reload."""

from collections.abc import Sequence
from contextlib import suppress

from shiny import reactive

from dosefind.errors import InputError
from dosefind.limits import MAX_SCENARIOS
from dosefind.scenarios.published import LIBRARY, best_fit
from dosefind.scenarios.random_curves import random_scenarios
from dosefind.scenarios.scenario import Scenario
from dosefind.web.state.workspace import Workspace

MOST_IN_A_MENU = 100
_STARTING_COUNT = 5


class ScenarioList:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._chosen = reactive.Value(self._recalled())
        self._shown = reactive.Value("")

        @reactive.calc
        def every() -> tuple[Scenario, ...]:
            """The user's choice; until there is one, a published set that fits, or random ones."""
            if (chosen := self._chosen()) is not None:
                return chosen
            key = best_fit(design := workspace.design())
            return tuple(
                LIBRARY[key].scenarios() if key else random_scenarios(design, _STARTING_COUNT)
            )

        self.every = every

    def menu(self) -> dict[str, str]:
        return {scenario.name: scenario.name for scenario in self.every()[:MOST_IN_A_MENU]}

    def named(self, name: str) -> Scenario | None:
        return next((scenario for scenario in self.every() if scenario.name == name), None)

    @property
    def shown(self) -> Scenario | None:
        return self.named(self._shown()) or next(iter(self.every()), None)

    def show(self, name: str) -> None:
        self._shown.set(name)

    def use(self, scenarios: Sequence[Scenario], *, keep_others: bool) -> None:
        """A scenario takes the place of any with its name."""
        by_name = {s.name: s for s in (*(self.every() if keep_others else ()), *scenarios)}
        if len(by_name) > MAX_SCENARIOS:
            raise InputError(
                f"The list holds at most {MAX_SCENARIOS:,} scenarios (got {len(by_name):,})."
            )
        self._set(tuple(by_name.values()))
        self.show(scenarios[0].name)

    def remove_shown(self) -> None:
        shown = self.shown
        self._set(tuple(scenario for scenario in self.every() if scenario is not shown))

    def _set(self, scenarios: tuple[Scenario, ...]) -> None:
        self._chosen.set(scenarios)
        small = len(scenarios) <= MOST_IN_A_MENU
        kept = (
            [s.model_dump(mode="json", exclude_defaults=True) for s in scenarios]
            if small
            else self.workspace.shared.keep(scenarios)
        )
        self.workspace.remember("scenarios", kept)

    def _recalled(self) -> tuple[Scenario, ...] | None:
        if isinstance(kept := self.workspace.recall("scenarios"), list):
            with suppress(InputError):
                return tuple(map(Scenario.parse, kept))
        return self.workspace.shared.kept(kept)
