"""A design's decision table, laid out to be read: on the screen, in print and in a protocol."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.tables import burdens, pending
from dosefind.tables.decision_table import RARE, SHARES, boundaries, decision_table
from dosefind.wording import too_close

STEPS = {"E": "escalate", "S": "stay", "D": "de-escalate", "DU": "de-escalate and exclude the dose"}
_MOST_PRINTED_WITH_PENDING = 18  # patients; past that, the rules in words are shorter


class Table(NamedTuple):
    caption: str
    frame: pd.DataFrame
    of_steps: bool = False
    """Its cells begin with E, S, D or DU, and are shaded to match."""
    is_extra: bool = False
    """It says again what another table or the rules say, and is left out of print."""


def printed_tables(design: Design, across: int = 30) -> list[Table]:
    """`across` is how many numbers of patients fit side by side."""
    if design.steps_on_each_burden and design.weighted:
        *tables, thresholds = _burden_tables(design.weighted)
        return [*tables, *_guard_tables(design, across), thresholds]
    cells = decision_table(design)
    if own := design.own_table():
        shown = cells.set_axis(list(own.titles), axis=1).round(3).astype(object).fillna("–")
        caption = own.caption + (", with nobody pending" if design.steps_with_pending else "")
        if design.weighted:
            caption += f". {_too_close_a_sum(design.weighted)}"
        pauses = _pause_tables(design, across)
        return [Table(caption, shown), *pauses, *_guard_tables(design, across)]
    if not design.decides_locally:
        seen = cells[cells.times_seen >= RARE]
        shown = seen.assign(decision=list(map(_shares, seen.to_dict("records"))))
        return grids(shown, across // 3, "How often each decision was taken", trim=False)[:3]
    limits = boundaries(cells).set_index("Patients").T
    if design.steps_with_pending:
        complete = in_parts("With nobody pending, for any number of patients", limits, across)
        return [*_pending_tables(design), *complete]
    first, *later = grids(cells, across, "The decision")
    return [
        first,
        *(table._replace(is_extra=True) for table in later),
        *in_parts("The same rule as boundaries", limits, across),
    ]


def _too_close_a_sum(design: GradedDesign) -> str:
    """Each type's part of a burden has three decimals, and so has the limit."""
    roundings = len(design.toxicities) + 1
    return too_close("A sum", f"{roundings * 0.0005:g} per patient")


def _pending_tables(design: Design) -> list[Table]:
    rows = pending.pending_table(design)
    is_early = rows.patients <= max(_MOST_PRINTED_WITH_PENDING, design.cohort_size)
    caption = "The decision at the current dose, by its patients, their DLTs and those pending"
    tables = [Table(caption, pending.in_words(rows[is_early]), True)]
    if not is_early.all():
        later = pending.in_words(rows[~is_early])
        tables.append(Table("The same, for more patients", later, True, is_extra=True))
    return tables


def _pause_tables(design: Design, across: int) -> list[Table]:
    if not design.steps_with_pending:
        return []
    fewest = pending.fewest_pending_to_pause(design)
    limits = pd.DataFrame([fewest], ["Pause if pending ≥"], range(1, len(fewest) + 1))
    caption = "The pause, by the patients treated at the current dose"
    return in_parts(caption, limits.astype(object).where(limits > 0, "–"), across)


def _guard_tables(design: Design, across: int) -> list[Table]:
    if not (fewest := design.guard_limits()):
        return []
    rows = ["Do not escalate if DLTs ≥", "Exclude if DLTs ≥"]
    limits = pd.DataFrame(fewest, rows, range(1, design.most_at_one_dose + 1))
    caption = "The guard: DLTs of any type at the current dose, whatever the burdens say"
    return in_parts(caption, limits.astype(object).where(limits > 0, "–"), across)


def in_parts(caption: str, limits: pd.DataFrame, across: int) -> list[Table]:
    """For a table with a column for each number of patients."""
    return [
        Table(
            "" if at else caption,
            limits.iloc[:, at : at + across].rename(columns=str).reset_index(names="Patients"),
        )
        for at in range(0, limits.shape[1], across)
    ]


def _shares(cell: Mapping[Hashable, Any]) -> str:
    """Such as "S 57%, E 43%", the commonest first."""
    shares = sorted(((cell[column], letter) for letter, column in SHARES.items()), reverse=True)
    return ", ".join(f"{letter} {share:.0%}" for share, letter in shares if share >= 0.005)


def grids(cells: pd.DataFrame, across: int, caption: str, *, trim: bool = True) -> list[Table]:
    """Patients across and DLTs down. `trim` merges the rows in which nothing changes any more."""
    tables, sizes = [], cells.patients.unique()
    for at in range(0, len(sizes), across):
        part = cells[cells.patients.isin(sizes[at : at + across])]
        grid = part.pivot(index="dlts", columns="patients", values="decision").fillna("")
        labels = {dlts: str(dlts) for dlts in grid.index}
        if trim and len(out := grid.index[grid.isin(["DU", ""]).all(axis=1)]) > 1:
            grid, labels[out[0]] = grid.loc[: out[0]], f"≥{out[0]}"
        if trim and len(up := grid.index[(grid == "E").all(axis=1)]) > 1:
            grid, labels[up[-1]] = grid.loc[up[-1] :], f"≤{up[-1]}"
        frame = grid.rename(index=labels, columns=str).reset_index(names="DLTs")
        tables.append(
            Table(
                f"{caption}, by patients at the current dose (across) and their DLTs (down)",
                frame,
                True,
            )
        )
    return tables


def _burden_tables(design: GradedDesign) -> list[Table]:
    pairs = Table(
        "The overall burden of two toxicities together",
        burdens.combination_burdens(design),
        is_extra=len(design.toxicities) > 3,
    )
    return [
        Table(
            "A patient's burden of each type (and what it adds to the overall burden)",
            burdens.grade_burdens(design),
        ),
        *([pairs] if len(design.toxicities) > 1 else []),
        Table(
            "Add up the patients' burdens. Below the range: E. Within: S. Above: D, but S if the "
            "sum without the mildest patient is below the range. Exclusion is not shown here. "
            + _too_close_a_sum(design),
            burdens.thresholds(design),
        ),
    ]
