"""Design, simulate and run phase I dose-finding trials."""

from dosefind.api import decide, load_design, save_design, simulate, table
from dosefind.conduct.recommendation import Recommendation
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.simulation.results import Simulation
from dosefind.version import __version__

__all__ = [
    "Design",
    "InputError",
    "Recommendation",
    "Simulation",
    "__version__",
    "decide",
    "load_design",
    "save_design",
    "simulate",
    "table",
]
