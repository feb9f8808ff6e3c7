"""A simulation's results as tables to read."""

import pandas as pd

from dosefind.simulation.metrics import METRICS
from dosefind.simulation.results import Simulation


def with_error(value: float, error: float, is_share: bool) -> str:
    """A result and its Monte Carlo standard error, such as "58.0% ± 0.5"."""
    if pd.isna(value):
        return "n/a"
    scale, digits, unit = (100, 1, "%") if is_share else (1, 2, "")
    spread = "" if pd.isna(error) else f" ± {scale * error:.{digits}f}"
    return f"{scale * value:.{digits}f}{unit}{spread}"


def _column(frame: pd.DataFrame, key: str, is_share: bool) -> list[str]:
    pairs = zip(frame[key], frame[f"{key}_se"], strict=True)
    return [with_error(value, error, is_share) for value, error in pairs]


def metrics_table(results: Simulation) -> pd.DataFrame:
    summary = results.summary
    columns = {
        metric.label: _column(summary, key, metric.is_share) for key, metric in METRICS.items()
    }
    return pd.DataFrame({"Scenario": summary["scenario"].tolist()} | columns)


def dose_table(doses: pd.DataFrame) -> pd.DataFrame:
    """`doses` is one scenario's rows of `Simulation.by_dose`."""
    return pd.DataFrame(
        {
            "Dose": doses["label"].tolist(),
            "True MTD": ["yes" if right else "no" for right in doses["true_mtd"]],
            "Selected as MTD": _column(doses, "selection", is_share=True),
            "Patients": _column(doses, "patients", is_share=False),
            "Dose-limiting toxicities (DLTs)": _column(doses, "dlts", is_share=False),
        }
    )
