"""Design, simulate and run phase I dose-finding trials."""

from dosefind.api import (
    compare,
    decide,
    load_design,
    rerun,
    sample_size,
    save_design,
    save_study,
    scenarios,
    sensitivity,
    simulate,
    table,
    validate,
    watch,
)
from dosefind.conduct.answer import Recommendation
from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.simulation.studies.results import Simulation
from dosefind.validation.report import Validation
from dosefind.version import __version__

__all__ = [
    "Design",
    "InputError",
    "Recommendation",
    "Simulation",
    "Validation",
    "__version__",
    "compare",
    "decide",
    "load_design",
    "rerun",
    "sample_size",
    "save_design",
    "save_study",
    "scenarios",
    "sensitivity",
    "simulate",
    "table",
    "validate",
    "watch",
]
