"""TITE-BOIN's printed table: the decision for each number of patients, DLTs and pending patients.

Each threshold is found by halving on the design's own rule, so the table cannot differ from it.
"""

from collections.abc import Hashable, Mapping
from itertools import groupby
from typing import Any, cast

import numpy as np
import pandas as pd

from dosefind.designs.base import Design
from dosefind.designs.batch import DE_ESCALATE, ESCALATE, STEP_LETTERS
from dosefind.designs.late_onset._pending import AtDose, Pause, PendingIntervalDesign
from dosefind.numeric import Floats, Ints
from dosefind.wording import counted, percent, too_close

MOST_PATIENTS = 60
_JUST_INSIDE = 1e-7  # a pending patient's share is at least 0, and less than 1
_KEYS = ["decision", "escalate_from", "de_escalate_up_to", "needs_min_followup"]


def _with_pending(design: Design) -> PendingIntervalDesign:
    assert design.steps_with_pending
    return cast(PendingIntervalDesign, design)


def pending_states(design: Design, patients: Ints, dlts: Ints, pending: Ints) -> pd.DataFrame:
    """A row for each of these states. A decision such as E/S hangs on the pending patients' summed
    shares of the window: it is E from `escalate_from`, and D up to `de_escalate_up_to`."""
    rule = _with_pending(design)

    def decided(followed: Floats, least: float = 1) -> tuple[Ints, Ints]:
        least_followed = np.where(pending > 0, least, 1)
        return rule.step_and_pause(AtDose(patients, dlts, pending, followed, least_followed))

    def where_it_reaches(step: int) -> Floats:
        below, width = np.zeros(len(patients)), pending.astype(float)
        for _ in range(40):
            width /= 2
            below += np.where(decided(below + width)[0] < step, width, 0)
        return below

    at_start, _ = decided(np.zeros(len(patients)))
    at_end, pause = decided(np.maximum(pending - _JUST_INSIDE, 0))
    excluded = design.too_many_dlts(dlts, patients)
    paused = (pause == Pause.TOO_MANY_PENDING) & ~excluded
    goes_on = ~excluded & ~paused
    letters = [
        [STEP_LETTERS[step] for step in range(last, first - 1, -1)]
        for first, last in zip(at_start.tolist(), at_end.tolist(), strict=True)
    ]
    for row in np.flatnonzero(pause == Pause.TOO_FEW_RESOLVED):
        letters[row][0] = "P"  # in place of its E

    escalates_later = goes_on & (at_start < ESCALATE) & (at_end == ESCALATE)
    de_escalates_early = goes_on & (at_start == DE_ESCALATE) & (at_end > DE_ESCALATE)
    is_too_soon = decided(np.maximum(pending - _JUST_INSIDE, 0), 0)[1] == Pause.SHORT_FOLLOW_UP
    return pd.DataFrame(
        {
            "patients": patients,
            "dlts": dlts,
            "pending": pending,
            "decision": np.select([excluded, paused], ["DU", "P"], list(map("/".join, letters))),
            "escalate_from": np.where(escalates_later, where_it_reaches(ESCALATE), np.nan),
            "de_escalate_up_to": np.where(
                de_escalates_early, where_it_reaches(DE_ESCALATE + 1), np.nan
            ),
            "needs_min_followup": goes_on & is_too_soon & (pause != Pause.TOO_FEW_RESOLVED),
        }
    )


def pending_table(design: Design) -> pd.DataFrame:
    """For whole cohorts, with runs of the same decision merged. P is a pause."""
    size = design.cohort_size
    sizes = range(size, max(min(design.max_patients, MOST_PATIENTS), size) + 1, size)
    cells = np.array([(n, x, c) for n in sizes for x in range(n + 1) for c in range(n - x + 1)])
    states = pending_states(design, *cells.T).round(6).astype(object)
    records = states.where(states.notna(), None).to_dict("records")

    rows: list[dict[Any, Any]] = []
    for (patients, dlts, *decided), run in groupby(
        records, lambda row: [row[key] for key in ("patients", "dlts", *_KEYS)]
    ):
        pending = [row["pending"] for row in run]
        row = {"patients": patients, "dlts_from": dlts, "dlts_to": dlts}
        row |= {"pending_from": pending[0], "pending_to": pending[-1]}
        row |= dict(zip(_KEYS, decided, strict=True))
        if rows and _is_whole(row) and _continues(rows[-1], row):
            rows[-1]["dlts_to"] = dlts
        else:
            rows.append(row)
    return pd.DataFrame(rows).astype({"escalate_from": float, "de_escalate_up_to": float})


def _is_whole(row: Mapping[Any, Any]) -> bool:
    """Whether it holds however many are pending."""
    return row["pending_from"] == 0 and row["pending_to"] == row["patients"] - row["dlts_from"]


def _continues(last: Mapping[Any, Any], row: Mapping[Any, Any]) -> bool:
    return _is_whole(last) and all(last[key] == row[key] for key in ("patients", *_KEYS))


def in_words(rows: pd.DataFrame) -> pd.DataFrame:
    def span(first: int, last: int, most: int) -> str:
        if first == last:
            return str(first)
        return f"≥{first}" if last == most else f"{first} to {last}"

    def decision(row: Mapping[Hashable, Any]) -> str:
        words = {"P": "Pause", "E": "E *" if row["needs_min_followup"] else "E"}
        best, *others = (words.get(letter, letter) for letter in row["decision"].split("/"))
        conditions = []
        if not np.isnan(row["escalate_from"]):
            conditions.append(f"{best} if STFT ≥ {row['escalate_from']:.2f}")
        if not np.isnan(row["de_escalate_up_to"]):
            conditions.append(f"D if STFT ≤ {row['de_escalate_up_to']:.2f}")
        return f"S, but {'; '.join(conditions)}" if others else best

    return pd.DataFrame(
        {
            "Patients": row["patients"],
            "DLTs": span(row["dlts_from"], row["dlts_to"], row["patients"]),
            "Pending": "any"
            if _is_whole(row) and row["pending_to"]
            else span(row["pending_from"], row["pending_to"], row["patients"] - row["dlts_from"]),
            "Decision": decision(row),
        }
        for row in rows.to_dict("records")
    )


def fewest_pending_to_pause(design: Design) -> Ints:
    """For 1 patient, 2 patients and so on; 0 for never."""
    patients, pending = np.broadcast_arrays(
        *np.ogrid[1 : design.max_patients + 1, : design.max_patients + 1]
    )
    pauses = _with_pending(design).too_many_pending(pending, patients) & (pending <= patients)
    return pauses.argmax(axis=1)


def note(design: Design) -> str:
    """How to read the table."""
    rule = _with_pending(design)
    share = "follow-up as a share of the window"
    if rule.onset_weights:
        share += ", weighted by its thirds"
    if design.weighted:
        sentences = [
            "With patients pending, compare the sum with the same boundaries for the effective "
            f"number of patients: those resolved, plus each pending patient's {share}. Exclusion "
            "counts everyone treated."
        ]
    else:
        sentences = [f"STFT is the sum, over the pending patients, of their {share}."]
        sentences.append(too_close("An STFT", "0.01"))
    if rule.min_followup:
        which = "An escalation" if design.weighted else "E * escalates, but it"
        sentences.append(
            f"{which} pauses until each pending patient has been followed for "
            f"{percent(rule.min_followup)} of the window."
        )
    if rule.min_completed and design.weighted:
        sentences.append(
            f"With anyone pending, it needs {counted(rule.min_completed, 'resolved patient')}."
        )
    if rule.hold_at_lowest == "always":
        sentences.append("At the lowest dose, D is a pause while anyone there is pending.")
    return " ".join(sentences)
