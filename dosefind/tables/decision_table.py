"""The decision for every outcome at one dose."""

from itertools import combinations_with_replacement
from typing import TypeVar

import numpy as np
import pandas as pd

from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import Outcomes, Trials
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.errors import InputError
from dosefind.interruption import stop_if_unwanted
from dosefind.numeric import Bools, Ints
from dosefind.simulation.engines.timing import DEFAULT_ACCRUAL_PER_WINDOW
from dosefind.tables import pending
from dosefind.tables.frequencies import LETTERS, SCENARIOS, TRIALS_EACH, decision_counts
from dosefind.toxicity.types import GRADES

AnyDesign = TypeVar("AnyDesign", bound=Design)
RARE = 20
SHARES = {letter: f"share_{letter.lower()}" for letter in ("E", "S", "D", "DU")}


def decision_table(design: Design) -> pd.DataFrame:
    """A row for each count of DLTs; or, where the rule is on burdens, for each of its outcomes."""
    if design.steps_on_each_burden and (weighted := design.weighted):
        types = range(len(design.toxicities))
        return pd.concat(
            [type_outcomes(weighted, j, n) for j in types for n in (3, 6)], ignore_index=True
        )
    if table := design.own_table():
        return pd.DataFrame(table.columns)
    patients, dlts = (side[1:] for side in np.tril_indices(design.most_at_one_dose + 1))
    cells = pd.DataFrame({"patients": patients, "dlts": dlts})
    if design.endpoint is Endpoint.DLT:
        cells["decision"] = _first_visit(design, patients, dlts)
    if design.decides_locally:
        return cells
    counts = decision_counts(design)[patients, dlts]
    seen = counts.sum(axis=1)
    most_often = np.array(LETTERS)[counts.argmax(axis=1)]
    cells["decision"] = np.where(seen > 0, most_often, cells.get("decision", ""))
    cells["times_seen"] = seen
    for letter, column in SHARES.items():
        cells[column] = counts[:, LETTERS.index(letter)] / np.maximum(seen, 1)
    return cells[cells.decision != ""].reset_index(drop=True)


def table_note(design: Design) -> str:
    """What a reader must know before using the table."""
    if design.needs_own_history:
        return "The rule acts at 3 and 6 patients. The rules in words say when the trial ends."
    if design.decides_locally:
        note = (
            "A step that would pass the lowest or highest open dose becomes a stay. The table is "
            "for full cohorts in a trial that has followed its design; otherwise the rules on who "
            "counts, and the last check on any dose, can give a lower dose."
        )
        if design.steps_with_pending:
            return f"{pending.note(design)} {note}"
        if design.backfilling:
            return (
                f"{note} With backfill it gives each dose's own step, on its resolved patients. "
                "Where a lower dose is in conflict, the doses are pooled, and the pool decides."
            )
        return note
    where = ", at doses with room to move both ways" if design.dose_count > 2 else ""
    late = ""
    if design.treats_on_arrival:
        late = (
            " Patients include those still in follow-up, who arrive at "
            f"{DEFAULT_ACCRUAL_PER_WINDOW} in each window."
        )
    unseen = (
        " In the full table, a count that never arose has the decision at a first visit to the "
        "middle dose, after three patients free of DLT at each lower dose."
    )
    return (
        f"Do not run a trial from this table: {design.label} decides on more than this count. It "
        f"shows how often each decision was taken in {SCENARIOS * TRIALS_EACH:,} virtual trials "
        f"under {SCENARIOS} random scenarios{where}. The grid leaves out counts that arose under "
        f"{RARE} times.{late}"
    ) + (unseen if design.endpoint is Endpoint.DLT else "")


def side_by_side(first: Design, second: Design) -> pd.DataFrame:
    """The counts that both tables have, with each design's decision and whether they differ."""
    tables = []
    for design in (first, second):
        if "dlts" not in (cells := decision_table(design)):
            raise InputError(
                f"{design.label}'s table is on burdens, so it has no counts to compare."
            )
        tables.append(cells[["patients", "dlts", "decision"]])
    both = tables[0].merge(tables[1], on=["patients", "dlts"], suffixes=("", "_other"))
    return both.assign(differs=both.decision != both.decision_other)


def boundaries(cells: pd.DataFrame) -> pd.DataFrame:
    """A table on DLTs in short: for each number of patients, the counts at which it changes."""

    def dlts(*decisions: str) -> "pd.api.typing.SeriesGroupBy":
        return cells[cells.decision.isin(decisions)].groupby("patients").dlts

    columns = {
        "Escalate if DLTs ≤": dlts("E").max(),
        "De-escalate if DLTs ≥": dlts("D", "DU").min(),
        "Exclude if DLTs ≥": dlts("DU").min(),
    }
    table = pd.DataFrame(columns, index=cells.patients.unique()).astype("Int64")
    return table.astype(object).fillna("–").rename_axis("Patients").reset_index()


def _letters(steps: Ints, excluded: Bools) -> list[str]:
    return np.where(excluded, "DU", np.array(LETTERS)[np.sign(steps) + 1]).tolist()


def with_room_to_move(design: AnyDesign) -> AnyDesign:
    """The same rule on three doses, for a design that `decides_locally`."""
    unset = {*design.settings_tied_to("each dose"), "n_max"} & set(type(design).model_fields)
    doses = ("the dose below", "this dose", "the dose above")
    return design.replace(doses=doses, start_dose=1, **dict.fromkeys(unset))


def at_middle_dose(design: Design, outcomes: Outcomes) -> Trials:
    """A trial for each of these cohorts, after three patients free of DLT at each lower dose."""
    trials, dose = rules.start(design, len(outcomes.treated)), design.middle_dose - 1
    trials.patients[:, :dose], trials.dose[:] = 3, dose
    rules.treat(design, trials, outcomes)
    return trials


def _first_visit(design: Design, patients: Ints, dlts: Ints) -> list[str]:
    """The decision at the middle dose, after three patients free of DLT at each lower one."""
    if design.decides_locally:
        design = with_room_to_move(design)
    dose = design.middle_dose - 1
    if design.treats_on_arrival:
        parts = [_resolved(design, dose, n, dlts[patients == n]) for n in np.unique(patients)]
    else:
        slots = np.arange(patients.max())
        parts = [at_middle_dose(design, Outcomes(slots < patients[:, None], slots < dlts[:, None]))]
    letters = []
    for part in parts:
        stop_if_unwanted()
        letters += _letters(design.propose(part).dose - dose, part.ceiling < dose)
    return letters


def _resolved(design: Design, dose: int, patients: int, dlts: Ints) -> Trials:
    """Fully followed, with the DLTs spread evenly among the patients at the dose."""
    doses = np.tile(np.repeat(np.arange(dose + 1), [3] * dose + [patients]), (len(dlts), 1))
    spread = np.diff(np.arange(patients + 1) * dlts[:, None] // patients)[:, ::-1] > 0
    dlt = np.pad(spread, ((0, 0), (3 * dose, 0)))
    return rules.observe(design, doses, dlt, np.ones(dlt.shape), np.array([design.dose_count - 1]))


def type_outcomes(design: GradedDesign, toxicity: int, patients: int) -> pd.DataFrame:
    """One type's own step, with the guard on that type's DLTs, whatever the other types show."""
    alone = design.with_toxicities([design.toxicities[toxicity]])
    grades = np.array(list(combinations_with_replacement(range(GRADES), patients)))
    trials, everyone = rules.start(alone, len(grades)), np.ones(grades.shape, dtype=bool)
    dlts = grades >= design.toxicities[toxicity].dlt_grade
    rules.treat(alone, trials, Outcomes(everyone, dlts, grades[..., None]))
    excluded = trials.ceiling < trials.dose
    if not design.one_type_can_exclude:
        guarded = design.is_guarded(trials.pool())
        excluded = guarded & design.too_many_dlts(dlts.sum(axis=1), everyone.sum(axis=1))
    return pd.DataFrame(
        {
            "toxicity": design.toxicity_names[toxicity],
            "patients": patients,
            "grades": [" ".join(map(str, row)) for row in grades],
            "burden": alone.scale.ratios[0, grades].mean(axis=1),
            "decision": _letters(alone.own_step(trials.pool()), excluded),
        }
    )
