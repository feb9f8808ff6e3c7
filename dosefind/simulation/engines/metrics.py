"""Operating characteristics: what is measured of each finished trial."""

from typing import NamedTuple

import numpy as np

from dosefind.designs.base import Design
from dosefind.designs.batch import NO_DOSE, dose_by_trial
from dosefind.designs.rules import Stop
from dosefind.numeric import Bools, Floats, Ints, is_above
from dosefind.simulation.engines.stepping import Endings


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
    "early_stop": Metric(
        "Stops early", "Stops before the sample size; with none set, stops for safety."
    ),
    "treated_at_mtd": Metric("Treated at MTD", "Share of patients treated at the true MTD."),
    "treated_above": Metric("Treated above MTD", "Share of patients treated above the true MTD."),
    "overdose_risk": Metric("Overdose risk", "Treats over 60% of patients above the true MTD."),
    "dlt_rate": Metric("DLT rate", "Share of patients with a DLT."),
    "sample_size": Metric("Patients", "The mean number treated in a trial.", is_share=False),
}
DLT_METRICS = {
    "selection_too_toxic": Metric(
        "Selects too many DLTs",
        "Selects a dose whose true DLT rate is over 5 points above the wanted rate (dlt_target).",
    ),
    "true_mtd_dlt_rate": Metric("DLTs at true MTD", "The true DLT rate at the true MTD."),
}
"""For a study whose true MTD is not set by DLTs."""
TIME_METRICS = {
    "duration": Metric("Duration", "Until the last patient has been followed.", is_share=False),
    "waiting_time": Metric(
        "Wait", "A patient's mean time from arrival to treatment.", is_share=False
    ),
    "turned_away": Metric(
        "Turned away", "Patients who arrive when there is no place for them.", is_share=False
    ),
    "backfilled": Metric(
        "Backfilled", "Of the patients, those treated below the current dose.", is_share=False
    ),
}
BENCHMARK = Metric(
    "Benchmark",
    "Correct selection if every patient's outcome at every dose were known (O'Quigley, Paoletti "
    "and Maccario 2002), and the true MTD's rule applied to them: a ceiling that a design passes "
    "only by leaning towards some doses.",
)


def measure(design: Design, endings: Endings, right: Bools, backfilled: Ints | int = 0) -> Floats:
    """(column, trial): each of BY_DOSE at each dose, then each of METRICS."""
    patients = dose_by_trial(endings.patients)
    dlts = dose_by_trial(endings.dlts)
    enrolled = patients.sum(axis=0)
    mtd = endings.mtd
    highest_right = np.flatnonzero(right).max(initial=NO_DOSE)
    share_above = patients[highest_right + 1 :].sum(axis=0) / enrolled
    if design.sample_size:
        early = enrolled - backfilled < design.sample_size
    else:
        early = endings.stop == Stop.SAFETY
    values = {
        "correct_selection": is_right(mtd, right),
        "selection_above": mtd > highest_right,
        "no_selection": mtd == NO_DOSE,
        "early_stop": early,
        "treated_at_mtd": patients[right].sum(axis=0) / enrolled,
        "treated_above": share_above,
        "overdose_risk": is_above(share_above, 0.6),
        "dlt_rate": dlts.sum(axis=0) / enrolled,
        "sample_size": enrolled,
    }
    selection = mtd == np.arange(len(right))[:, None]
    return np.vstack([selection, patients, dlts, *(values[name] for name in METRICS)], dtype=float)


def is_right(mtd: Ints, right: Bools) -> Bools:
    no_dose_is_right = not right.any()
    return np.append(right, no_dose_is_right)[mtd]  # NO_DOSE indexes the last place
