"""The answers of the R packages BOIN, Keyboard, dfcrm and titeIR."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from dosefind.conduct.snapshot import Snapshot
from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import Outcomes, Trials
from dosefind.designs.late_onset.tite_crm import TiteCrm
from dosefind.designs.model._one_parameter import calibrated_skeleton
from dosefind.designs.model.crm import Crm
from dosefind.designs.registry import design_from_dict
from dosefind.patients.patient import Patient
from dosefind.tables.decision_table import boundaries, decision_table
from dosefind.validation.figure import Check, Figure, reference_cases, reference_table


def trial_from_counts(design: Design, patients: Sequence[int], dlts: Sequence[int]) -> Trials:
    trial = rules.start(design, 1)
    for dose in np.flatnonzero(patients).tolist():
        trial.dose[:] = dose
        dlt = np.arange(patients[dose])[None] < dlts[dose]
        rules.treat(design, trial, Outcomes(np.ones_like(dlt), dlt))
    return trial


def _boundaries(key: str) -> Iterator[Figure]:
    measures = ("escalate_max", "deescalate_min", "exclude_min")
    for target, rows in (
        reference_table("boundaries_from_r").query("design == @key").groupby("target")
    ):
        design = design_from_dict(
            {"design": key, "doses": 3, "sample_size": int(rows.n.max()), "target": target}
        )
        ours = boundaries(decision_table(design)).set_index("Patients")
        for row in rows.to_dict("records"):
            for measure, mine in zip(measures, ours.loc[row["n"]].tolist(), strict=True):
                yield Figure(
                    f"target {target}, {row['n']} patients", measure, row[measure], mine, 0
                )


def _boin_mtds() -> Iterator[Figure]:
    for number, case in enumerate(reference_cases("boin_mtd_from_r"), 1):
        settings = {"design": "boin", "doses": len(case["patients"]), "sample_size": 300}
        design = design_from_dict(settings | {"target": case["target"]})
        (mtd,) = rules.select_mtd(design, trial_from_counts(design, case["patients"], case["dlts"]))
        yield Figure(f"case {number}", "MTD (0 is none)", case["mtd"] or 0, mtd + 1, 0)


def _each(case: str, measure: str, published: Any, ours: Any, within: float) -> Iterator[Figure]:
    for number, pair in enumerate(zip(published, ours, strict=True), 1):
        yield Figure(case, f"{measure} {number}", *pair, within)


def _dfcrm(kind: str) -> Iterator[Figure]:
    for number, case in enumerate(reference_cases("dfcrm_cases")[kind], 1):
        name, doses, dlt = (
            f"case {number}",
            np.array([case["level"]]) - 1,
            np.array([case["dlt"]]) > 0,
        )
        settings = {key: case[key] for key in ("skeleton", "target", "prior_sd")}
        settings |= {"doses": len(case["skeleton"]), "sample_size": 300, "exclusion_cutoff": None}
        design: Crm | TiteCrm
        if kind == "crm":
            design = Crm.parse(settings)
            counts = (
                np.bincount(d, minlength=design.dose_count).tolist() for d in (doses[0], doses[dlt])
            )
            trial = trial_from_counts(design, *counts)
        else:
            design = TiteCrm.parse(
                settings | {"window": case["window"], "weighting": case["scheme"]}
            )
            elapsed = np.array([case["followup"]]) / case["window"]
            trial = rules.observe(design, doses, dlt, elapsed, np.array([design.dose_count - 1]))
            yield from _each(
                name,
                "weight of patient",
                case["weights"],
                design.follow_up_weights(trial)[0],
                1e-12,
            )
        estimate, nodes = design.parameter(trial).item(), design.grid.summaries[:, 0]
        variance = (design.posterior(trial) @ (nodes - estimate) ** 2).item()
        yield Figure(name, "estimate", case["estimate"], estimate, 1e-4)
        yield Figure(name, "variance", case["post_var"], variance, 5e-4)
        yield Figure(name, "model's dose", case["mtd"], design.select(trial)[0] + 1, 0)
        yield from _each(name, "DLT rate at dose", case["ptox"], design.rates(trial)[0], 1e-4)


def _skeletons() -> Iterator[Figure]:
    for number, case in enumerate(reference_cases("dfcrm_cases")["getprior"], 1):
        ours = calibrated_skeleton(
            *(case[key] for key in ("target", "halfwidth", "prior_mtd", "n_doses"))
        )
        yield from _each(f"case {number}", "skeleton at dose", case["skeleton"], ours, 1e-12)


def _titeir() -> Iterator[Figure]:
    for number, case in enumerate(reference_cases("titeir_next_dose_cases"), 1):
        settings = {key: case[key] for key in ("doses", "window", "target")}
        settings |= {"design": "tite-ir", "preset": "published", "safety_margin": case["safety"]}
        design = design_from_dict(settings | {"sample_size": 300})
        rows = enumerate(zip(case["assignment"], case["dlt"], case["followup"], strict=True))
        patients = [
            Patient(id=str(at), dose=dose, dlt=dlt, followup=time) for at, (dose, dlt, time) in rows
        ]
        dose = Snapshot(design, patients).move.dose
        yield Figure(
            f"case {number}",
            "next dose",
            case.get("spec_next_dose", case["next_dose"]),
            0 if dose is None else dose + 1,
            0,
        )


CHECKS = (
    Check("R BOIN 2.7.2", "BOIN's boundaries", partial(_boundaries, "boin")),
    Check("R BOIN 2.7.2", "BOIN's MTD", _boin_mtds),
    Check("R Keyboard 0.1.3", "mTPI-2's boundaries", partial(_boundaries, "mtpi-2")),
    Check("R dfcrm 0.2-2.1", "CRM", partial(_dfcrm, "crm")),
    Check("R dfcrm 0.2-2.1", "TITE-CRM", partial(_dfcrm, "titecrm")),
    Check("R dfcrm 0.2-2.1", "CRM's skeleton", _skeletons),
    Check(
        "R titeIR 0.1.0",
        "TITE-IR",
        _titeir,
        "In four exact ties R's answer falls to floating-point rounding, and the rule's is "
        "expected.",
    ),
)
