"""The Python interface: what the commands do, on paths, dicts and pandas tables."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from dosefind.conduct.recommend import recommend
from dosefind.conduct.recommendation import Recommendation
from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict
from dosefind.files.design_file import read_design, write_design
from dosefind.files.patients import read_patients
from dosefind.files.scenarios import read_scenarios
from dosefind.files.source import read_path
from dosefind.simulation import monte_carlo
from dosefind.simulation.results import Simulation
from dosefind.tables.decision_table import decision_table

FilePath: TypeAlias = str | PathLike[str]
DesignSource: TypeAlias = Design | Mapping[str, Any] | FilePath


def load_design(source: DesignSource) -> Design:
    """A validated design, from a design file or a dict of its keys."""
    if isinstance(source, Design):
        return source
    if isinstance(source, Mapping):
        return design_from_dict(source)
    return read_design(read_path(Path(source)))


def save_design(design: DesignSource, path: FilePath) -> None:
    """Write a design file that the app and the commands can open."""
    Path(path).write_text(write_design(load_design(design)), encoding="utf-8")


def table(design: DesignSource) -> pd.DataFrame:
    """The design's decision table."""
    return decision_table(load_design(design))


def decide(
    design: DesignSource,
    patients: pd.DataFrame | FilePath,
    *,
    close_cohort: bool = False,
    unlisted_is_none: bool = False,
    dose_as: Literal["level", "label", "amount"] | None = None,
) -> Recommendation:
    """The recommendation for these patients: a patient file, or a table with its columns.

    `close_cohort` takes a short last cohort as complete. `unlisted_is_none` reads a type with no
    row in a long file as grade 0. `dose_as` settles a dose column that can be read in two ways.
    """
    design = load_design(design)
    file = read_patients(
        _content(patients), design, unlisted_is_none=unlisted_is_none, dose_as=dose_as
    )
    result = recommend(design, file.patients, close_cohort=close_cohort)
    return replace(result, warnings=(*result.warnings, *file.warnings))


def simulate(
    design: DesignSource,
    scenarios: pd.DataFrame | FilePath,
    *,
    trials: int = 10_000,
    seed: int = 1,
    workers: int = 1,
) -> Simulation:
    """Operating characteristics under each scenario of a file, or of a table with its columns.

    The seed alone fixes the result, whatever the number of workers.
    """
    file = read_scenarios(_content(scenarios))
    for warning in file.warnings:
        warnings.warn(warning, stacklevel=2)
    return monte_carlo.simulate(
        load_design(design), file.scenarios, trials=trials, seed=seed, workers=workers
    )


def _content(source: pd.DataFrame | FilePath) -> pd.DataFrame | bytes:
    return source if isinstance(source, pd.DataFrame) else read_path(Path(source))
