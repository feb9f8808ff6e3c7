"""Monte Carlo: batches of virtual trials under the shared rules."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import Outcomes
from dosefind.errors import InputError
from dosefind.numeric import Floats, Ints
from dosefind.simulation.metrics import BY_DOSE, METRICS, measure
from dosefind.simulation.results import Simulation
from dosefind.simulation.scenario import Scenario, Truth, truth

MAX_TRIALS = 1_000_000
MAX_TRIALS_IN_ALL = 20_000_000
MAX_WORKERS = 64
_CHUNK = 5000  # fixed, so that the seed alone decides the result

Sums = dict[str, Floats]
Chunk = tuple[Design, Truth, int, list[int]]


class Cancelled(Exception):
    """The caller asked for the simulation to stop."""


def simulate(
    design: Design,
    scenarios: Sequence[Scenario],
    *,
    trials: int = 10_000,
    seed: int = 1,
    workers: int = 1,
    progress: Callable[[float], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Simulation:
    """`progress` is told the fraction done after each chunk, and `cancelled` is asked then."""
    _check_whole("trials", trials, 1, min(MAX_TRIALS, MAX_TRIALS_IN_ALL // max(len(scenarios), 1)))
    _check_whole("seed", seed, 0, 2**32 - 1)
    _check_whole("workers", workers, 1, MAX_WORKERS)
    truths = [truth(design, scenario) for scenario in scenarios]
    starts = range(0, trials, _CHUNK)
    chunks = [(design, t, min(_CHUNK, trials - at), [seed, at]) for t in truths for at in starts]
    totals: list[Sums] = [{} for _ in truths]
    for done, sums in enumerate(_run_all(chunks, workers)):
        _add(totals[done // len(starts)], sums)
        if cancelled and cancelled():
            raise Cancelled
        if progress:
            progress((done + 1) / len(chunks))

    by_dose, summary = [], []
    for scenario, true, total in zip(scenarios, truths, totals, strict=True):
        levels = range(1, design.dose_count + 1)
        about = {"scenario": scenario.name, "dose": levels, "label": design.dose_labels}
        right = {"true_mtd": [level in true.mtd for level in levels]}
        by_dose.append(pd.DataFrame(about | right | _means(total, BY_DOSE, trials)))
        summary.append({"scenario": scenario.name} | _means(total, tuple(METRICS), trials))
    return Simulation(pd.concat(by_dose, ignore_index=True), pd.DataFrame(summary), trials, seed)


def _check_whole(name: str, value: Any, lowest: int, most: int) -> None:
    if not isinstance(value, int | np.integer) or not lowest <= value <= most:
        raise InputError(f"{name}: must be a whole number from {lowest} to {most} (got {value}).")


def _add(total: Sums, sums: Sums) -> None:
    for name, value in sums.items():
        total[name] = total.get(name, 0) + value


def _means(total: Sums, names: Sequence[str], trials: int) -> dict[str, Any]:
    columns = {}
    for name in names:
        mean, square = total[name] / trials
        columns[name] = mean
        columns[f"{name}_se"] = np.sqrt(np.maximum(square - mean**2, 0) / max(trials - 1, 1))
    return columns


def _run_all(chunks: list[Chunk], workers: int) -> Iterator[Sums]:
    if workers == 1:
        yield from map(_run, chunks)
        return
    with ProcessPoolExecutor(workers, mp_context=get_context("spawn")) as pool:
        yield from pool.map(_run, chunks, chunksize=4)


def _run(chunk: Chunk) -> Sums:
    design, true, size, seed = chunk
    rng, trials, total = np.random.default_rng(seed), rules.start(design, size), Sums()
    while True:
        advice = rules.advise(design, trials)
        going = advice.stop == rules.Stop.CONTINUE
        if not going.all():
            _add(total, measure(design, trials.take(~going), true.mtd))
            trials = trials.take(going)
        if not len(trials):
            return total
        trials.dose = advice.dose[going]
        rules.treat(
            design, trials, _draw(design, true, trials.dose, advice.cohort_size[going], rng)
        )


def _draw(
    design: Design, true: Truth, dose: Ints, size: Ints, rng: np.random.Generator
) -> Outcomes:
    treated = np.arange(size.max()) < size[:, None]
    if true.grades is None:
        return Outcomes(treated, rng.random(treated.shape) < true.p_dlt[dose, None])
    at_most = true.grades.cumsum(axis=2)[dose, None, :, :-1]
    grades = (rng.random((*treated.shape, at_most.shape[2], 1)) >= at_most).sum(axis=3)
    dlt = (grades >= [toxicity.dlt_grade for toxicity in design.toxicities]).any(axis=2)
    return Outcomes(treated, dlt, grades)
