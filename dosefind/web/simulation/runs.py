"""A finished study or tuning with all that was asked, and the form in which a draft keeps it."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from dosefind.caching import cached_property
from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.files.packed_results import (
    pack_simulation,
    pack_tuning,
    unpack_simulation,
    unpack_tuning,
)
from dosefind.simulation.studies.results import Simulation
from dosefind.simulation.studies.tuning import Tuning
from dosefind.web.simulation.scenario_set import ScenarioSet
from dosefind.web.state.workspace import Workspace
from dosefind.web.widgets.reactions import Values

Read = TypeVar("Read")
_log = logging.getLogger("dosefind")


def recalled(workspace: Workspace, key: str, read: Callable[[Any], Read]) -> Read | None:
    return readable(workspace.recall(key), read)


def readable(kept: Any, read: Callable[[Any], Read]) -> Read | None:
    """What cannot be read, as from another release, is passed over, so that the tab opens."""
    try:
        return None if kept is None else read(kept)
    except (LookupError, TypeError, ValueError) as error:
        _log.warning("Something kept with a draft could not be read: %s", error)
        return None


@dataclass(frozen=True, eq=False)
class Run:
    design: Design
    """As it stood. A study of sample sizes need not include it."""
    scenarios: ScenarioSet
    set_up: Values
    result: Simulation
    tuning: Tuning | None = None
    """If this was a tuning; `result` is then its check on fresh patients."""

    @cached_property
    def kept(self) -> dict[str, Any]:
        return {
            "design": design_to_dict(self.design),
            "scenarios": self.scenarios.to_kept(),
            "set_up": self.set_up,
            "result": pack_simulation(self.result),
            "tuning": self.tuning and pack_tuning(self.tuning),
        }

    @cached_property
    def size(self) -> int:
        """In characters, as it is kept."""
        return len(json.dumps(self.kept))

    @classmethod
    def from_kept(cls, kept: dict[str, Any]) -> Self:
        scenarios = ScenarioSet.from_kept(kept["scenarios"])
        result = unpack_simulation(kept["result"], scenarios.scenarios)
        tuning = kept["tuning"] and unpack_tuning(kept["tuning"], result)
        design = design_from_dict(kept["design"])
        return cls(design, scenarios, dict(kept["set_up"]), result, tuning)
