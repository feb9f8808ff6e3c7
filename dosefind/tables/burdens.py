"""What Ti3+3's weights mean, as tables to read."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.toxicity.types import GRADES
from dosefind.wording import bound, capitalised, in_sentence


def grade_burdens(design: GradedDesign) -> pd.DataFrame:
    scale = design.scale
    rows = [
        [name, *(f"{ratio:.3f} ({ratio * share:.3f})" for ratio in ratios[1:])]
        for name, ratios, share in zip(scale.names[1:], scale.ratios, scale.shares, strict=True)
    ]
    return pd.DataFrame(rows, columns=["Toxicity", *(f"Grade {g}" for g in range(1, GRADES))])


def combination_burdens(design: GradedDesign) -> pd.DataFrame:
    """The overall burden of any two toxicities together, with no others."""
    parts, names = design.scale.ratios * design.scale.shares[:, None], design.toxicity_names
    events = list(product(range(len(names)), range(1, GRADES)))
    down, across = events[: 1 - GRADES], events[GRADES - 1 :]
    rows = [
        [
            f"{names[j]} {g}",
            *(f"{parts[j, g] + parts[k, h]:.3f}" if k > j else "" for k, h in across),
        ]
        for j, g in down
    ]
    return pd.DataFrame(rows, columns=["Grade", *(f"{names[k]} {h}" for k, h in across)])


def thresholds(design: GradedDesign) -> pd.DataFrame:
    """The interval of each burden as a sum over the patients at a dose."""
    scale, patients = design.scale, range(1, design.max_patients + 1)
    columns = {
        capitalised(name): [f"{bound(n * low)} to {bound(n * high)}" for n in patients]
        for name, low, high in zip(scale.names, scale.lows, scale.highs, strict=True)
    }
    return pd.DataFrame({"Patients at the dose": patients} | columns)


def alike_patients(design: GradedDesign) -> pd.DataFrame:
    """For a patient with one toxicity, the other mix of one or two with the nearest burden."""
    parts = design.scale.ratios * design.scale.shares[:, None]
    singles = [((j, g),) for j, g in product(range(len(parts)), range(1, GRADES))]
    mixes = singles + [a + b for a, b in combinations(singles, 2) if a[0][0] != b[0][0]]
    burdens = np.array([sum(parts[event] for event in mix) for mix in mixes])
    words = [
        capitalised(
            " and ".join(f"grade {g} {in_sentence(design.toxicity_names[j])}" for j, g in mix)
        )
        for mix in mixes
    ]
    rows = []
    for single, (event,) in enumerate(singles):
        gaps = np.where([event in mix for mix in mixes], np.inf, abs(burdens - burdens[single]))
        near = int(gaps.argmin())
        alike = f"{words[near]} ({burdens[near]:.2f})" if gaps[near] <= 0.05 else "Nothing else"
        rows.append((words[single], f"{burdens[single]:.2f}", alike))
    return pd.DataFrame(rows, columns=["A patient with", "Overall burden", "Weighs about the same"])
