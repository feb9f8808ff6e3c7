"""A list of scenarios, and the short form in which it is kept with a draft."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.limits import MAX_SCENARIOS
from dosefind.scenarios.published import LIBRARY, best_fit
from dosefind.scenarios.random_curves import random_scenarios
from dosefind.scenarios.scenario import Scenario

STARTING_COUNT = 8


class Draw(NamedTuple):
    """How random scenarios were made. Written out, 10,000 of them would fill 10 MB or more."""

    design: Design
    size: int
    seed: int


@lru_cache(maxsize=4)
def _drawn(draw: Draw) -> dict[str, Scenario]:
    return {scenario.name: scenario for scenario in random_scenarios(*draw)}


@dataclass(frozen=True)
class ScenarioSet:
    scenarios: tuple[Scenario, ...]
    draw: Draw | None = None
    """The latest draw that any of them came from."""

    @classmethod
    def published(cls, key: str) -> Self:
        return cls(tuple(LIBRARY[key].scenarios()))

    @classmethod
    def random(cls, design: Design, count: int = STARTING_COUNT, seed: int = 1) -> Self:
        draw = Draw(design, count, seed)
        return cls(tuple(_drawn(draw).values()), draw)

    @classmethod
    def to_start(cls, design: Design) -> Self:
        key = best_fit(design)
        return cls.published(key) if key else cls.random(design)

    @property
    def published_key(self) -> str | None:
        """Of the published set that this is, whole and unchanged."""
        sets = ((key, tuple(published.scenarios())) for key, published in LIBRARY.items())
        return next((key for key, scenarios in sets if scenarios == self.scenarios), None)

    def holding(self, scenarios: Sequence[Scenario]) -> Self:
        return replace(self, scenarios=tuple(scenarios))

    def joined(self, other: "ScenarioSet") -> "ScenarioSet":
        """A scenario takes the place of any with its name."""
        by_name = {scenario.name: scenario for scenario in (*self.scenarios, *other.scenarios)}
        if len(by_name) > MAX_SCENARIOS:
            raise InputError(
                f"The list holds at most {MAX_SCENARIOS:,} scenarios (got {len(by_name):,})."
            )
        return ScenarioSet(tuple(by_name.values()), other.draw or self.draw)

    def to_kept(self) -> dict[str, Any]:
        """A scenario of the draw is kept as its name and its correlation."""
        drawn = _drawn(self.draw) if self.draw else {}

        def entry(scenario: Scenario) -> Any:
            uncorrelated = scenario.model_copy(update={"correlation": 0})
            if drawn.get(scenario.name) == uncorrelated:
                return [scenario.name, scenario.correlation]
            return scenario.model_dump(mode="json", exclude_defaults=True)

        draw = self.draw and [design_to_dict(self.draw.design), self.draw.size, self.draw.seed]
        return {"draw": draw, "scenarios": list(map(entry, self.scenarios))}

    @classmethod
    def from_kept(cls, kept: dict[str, Any]) -> Self:
        draw = Draw(design_from_dict(kept["draw"][0]), *kept["draw"][1:]) if kept["draw"] else None
        drawn = _drawn(draw) if draw else {}

        def scenario(entry: Any) -> Scenario:
            if isinstance(entry, dict):
                return Scenario.parse(entry)
            name, correlation = entry
            return drawn[name].replace(correlation=correlation) if correlation else drawn[name]

        return cls(tuple(map(scenario, kept["scenarios"])), draw)
