"""A study's results as tables to read. The commands print them without loading pandas."""

from typing import TYPE_CHECKING, TypeAlias

from dosefind.simulation.engines.metrics import (
    BENCHMARK,
    DLT_METRICS,
    METRICS,
    TIME_METRICS,
    Metric,
)
from dosefind.simulation.studies.results import Simulation
from dosefind.tabular import Columns, data_frame, is_missing
from dosefind.wording import percent

if TYPE_CHECKING:
    import pandas as pd

Rows: TypeAlias = "pd.DataFrame | Columns"


def metrics_in(frame: Rows) -> dict[str, Metric]:
    first, *others = (METRICS | TIME_METRICS).items()
    of_selection, of_treatment = others[:3], others[3:]
    in_order = (first, ("benchmark", BENCHMARK), *of_selection, *DLT_METRICS.items(), *of_treatment)
    return {key: metric for key, metric in in_order if key in frame}


def share(fraction: float) -> str:
    """A whole percentage. What can happen is never 0%, and what can fail is never 100%."""
    if 0 < fraction <= 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= fraction < 1 else f"{fraction:z.0%}"


def with_error(value: float, error: float | None, is_share: bool, *, signed: bool = False) -> str:
    """A result and its Monte Carlo standard error, such as "58.0% ± 0.5"."""
    if is_missing(value):
        return "no true MTD"
    scale, digits, unit = (100, 1, "%") if is_share else (1, 2, "")
    spread = "" if error is None else f" ± {scale * error:.{digits}f}"
    sign = "+" if signed else ""
    return f"{scale * value:{sign}z.{digits}f}{unit}{spread}"


def column_with_errors(
    result: Simulation, frame: Rows, key: str, is_share: bool, signed: bool = False
) -> list[str]:
    has_error = f"{key}_se" in frame and (result.trials or key == "benchmark")
    errors = frame[f"{key}_se"].tolist() if has_error else [None] * len(frame[key])
    return [
        with_error(v, e, is_share, signed=signed) for v, e in zip(frame[key], errors, strict=True)
    ]


def metrics_table(
    result: Simulation, frame: Rows, by: str, *, signed: bool = False
) -> dict[str, list[str]]:
    """Rows of `summary`, `overall` or `differences`, named by "design" or "scenario"."""
    columns = {
        m.label: column_with_errors(result, frame, key, m.is_share, signed)
        for key, m in metrics_in(frame).items()
    }
    return {by.capitalize(): frame[by].tolist()} | columns


def headline_table(result: Simulation) -> "pd.DataFrame":
    """The measures that a committee reads first, as means over the scenarios."""
    means = result.overall
    table = data_frame(
        {
            "Design": means.design,
            "Correct": means.correct_selection.map(share),
            "Above MTD": means.treated_above.map(share),
            "DLT rate": means.dlt_rate.map(share),
        }
    )
    sizes = means.sample_size
    if sizes.min() < 0.9 * sizes.max() and not result.study.wanted_accuracy:
        table["Patients"] = sizes.map("{:.0f}".format)  # or the comparison would look fair
    if "duration" in means:
        digits = 1 if means.duration.max() < 100 else 0
        table["Duration"] = [f"{duration:.{digits}f}" for duration in means.duration]
    return table


def dose_table(result: Simulation, doses: Rows) -> dict[str, list[str]]:
    """`doses` is one design's rows of `by_dose` in one scenario."""
    table = {
        "Dose": doses["label"].tolist(),
        "True DLT rate": list(map(percent, doses["p_dlt"])),
        "True MTD": ["yes" if right else "no" for right in doses["true_mtd"]],
        "Selected as MTD": column_with_errors(result, doses, "selection", is_share=True),
        "Patients": column_with_errors(result, doses, "patients", is_share=False),
    }
    if "backfilled" in doses:
        table["Of them backfilled"] = column_with_errors(
            result, doses, "backfilled", is_share=False
        )
    return table | {"DLTs": column_with_errors(result, doses, "dlts", is_share=False)}


def sample_size_verdict(result: Simulation) -> str | None:
    if not (wanted := result.study.wanted_accuracy):
        return None
    aim = (
        f"selects the right dose in at least {percent(wanted)} of trials, on average over the "
        "scenarios"
    )
    if size := result.smallest_sample_size:
        return f"Of the sizes tried, {size} patients is the smallest that {aim}."
    return (
        f"No size tried {aim}. The best reaches {percent(result.overall.correct_selection.max())}."
    )
