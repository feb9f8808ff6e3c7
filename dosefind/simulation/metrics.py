"""Operating characteristics: what is measured of each finished trial."""

from typing import NamedTuple

import numpy as np

from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import NO_DOSE, Trials
from dosefind.numeric import Floats, is_above


class Metric(NamedTuple):
    label: str
    explanation: str
    is_share: bool = True


BY_DOSE = ("selection", "patients", "dlts")
METRICS = {
    "correct_selection": Metric(
        "Correct selection", "Selects the true MTD (or no dose, where none is safe)."
    ),
    "selection_above": Metric("Selects too high", "Selects a dose above the true MTD."),
    "no_selection": Metric("No selection", "Selects no dose."),
    "early_stop": Metric("Stops early", "Stops before the sample size."),
    "treated_at_mtd": Metric("Treated at MTD", "Share of patients treated at the true MTD."),
    "treated_above": Metric("Treated above MTD", "Share of patients treated above the true MTD."),
    "overdose_risk": Metric("Overdose risk", "Treats over 60% of patients above the true MTD."),
    "dlt_rate": Metric("DLT rate", "Share of patients with a DLT."),
    "sample_size": Metric("Patients", "The mean number treated in a trial.", is_share=False),
}


def measure(design: Design, trials: Trials, true_mtd: list[int]) -> dict[str, Floats]:
    """Each metric's sum and sum of squares over these trials, on the first axis."""
    levels = np.arange(1, design.dose_count + 1)
    right, above = np.isin(levels, true_mtd), levels > max(true_mtd, default=0)
    mtd = rules.select_mtd(design, trials)
    selection = mtd[:, None] + 1 == levels
    share_above = trials.patients[:, above].sum(axis=1) / trials.enrolled
    values = {
        "selection": selection,
        "patients": trials.patients,
        "dlts": trials.dlts,
        "correct_selection": selection[:, right].any(axis=1) if true_mtd else mtd == NO_DOSE,
        "selection_above": selection[:, above].any(axis=1),
        "no_selection": mtd == NO_DOSE,
        "early_stop": trials.enrolled < design.sample_size,
        "treated_at_mtd": trials.patients[:, right].sum(axis=1) / trials.enrolled,
        "treated_above": share_above,
        "overdose_risk": is_above(share_above, 0.6),
        "dlt_rate": trials.dlts.sum(axis=1) / trials.enrolled,
        "sample_size": trials.enrolled,
    }
    floats = {name: np.asarray(value, dtype=float) for name, value in values.items()}
    return {name: np.array([v.sum(axis=0), (v**2).sum(axis=0)]) for name, v in floats.items()}
