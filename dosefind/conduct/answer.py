"""What the program recommends for a real trial, and why. Doses count from 1."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

import pandas as pd

from dosefind.designs.base import BurdenStep, Estimate
from dosefind.toxicity.types import OVERALL


class Decision(StrEnum):
    ESCALATE = "escalate"
    STAY = "stay"
    DE_ESCALATE = "de-escalate"
    WAIT = "wait"
    SUSPEND = "suspend"
    STOP = "stop"


def move_between(current: int, following: int) -> Decision:
    if following == current:
        return Decision.STAY
    return Decision.ESCALATE if following > current else Decision.DE_ESCALATE


@dataclass(frozen=True)
class DoseSummary:
    dose: int
    label: str
    patients: int
    """Those with a final outcome or some toxicity so far; under a late-onset design, everyone."""
    dlts: int
    pending: int
    excluded: bool
    estimates: tuple[Estimate, ...]
    deaths: int = 0


def marked_label(dose: DoseSummary) -> str:
    """For a menu, a table or an axis."""
    return f"{dose.label} (excluded)" if dose.excluded else dose.label


@dataclass(frozen=True)
class Outlook:
    """What the patients who are not yet resolved could change."""

    settled: bool
    summary: str
    cases: tuple[str, ...]


@dataclass(frozen=True)
class BackfillDose:
    """A dose below the current one, in a trial that plans backfill."""

    dose: int
    label: str
    is_open: bool
    places: int
    """How many more patients it can take now."""
    reason: str
    """Why it is closed, or how full it is, as a sentence."""


@dataclass(frozen=True)
class NextPatient:
    """Where a patient who arrives now would go, in a trial that plans backfill."""

    dose: int | None
    is_backfill: bool
    in_words: str


@dataclass(frozen=True)
class Recommendation:
    decision: Decision
    next_dose: int | None
    next_cohort_size: int | None
    """How many patients to treat at `next_dose`; for an open cohort, how many more."""
    current_dose: int | None
    excluded_doses: tuple[int, ...]
    mtd: int | None
    """The MTD if the trial ended now."""
    reason: str
    """The whole recommendation, as a sentence to read aloud."""
    warnings: tuple[str, ...]
    doses: tuple[DoseSummary, ...]
    steps: tuple[BurdenStep, ...] = ()
    open_cohort: bool = False
    awaiting: tuple[str, ...] = ()
    """The patients whose outcome is not known yet."""
    needs_review: tuple[str, ...] = ()
    """The patients whose death, unlisted toxicity or DLT while not evaluable has had no review."""
    follow_up: dict[str, float] = field(default_factory=dict)
    """How long each patient within the window has been followed, in the window's unit."""
    as_of: str | None = None
    outlook: Outlook | None = None
    deaths: tuple[str, ...] = ()
    """The patients with a grade 5 event, reviewed or not."""
    mtd_caveats: tuple[str, ...] = ()
    """Those of the warnings that are about the MTD."""
    resumes_on: str | None = None
    """In a pause, the day on which enrolment can go on, if the patients have start dates."""
    resumes_in: float | None = None
    """In a pause, how long it lasts if no new toxicity comes, in the window's unit."""
    next_patient: NextPatient | None = None
    backfill_doses: tuple[BackfillDose, ...] = ()

    @property
    def by_dose(self) -> pd.DataFrame:
        """A row for each dose and measure; an untried dose has one row, without estimates."""
        rows: list[dict[str, Any]] = []
        for dose in self.doses:
            counts = {name: value for name, value in vars(dose).items() if name != "estimates"}
            rows += [counts | _columns(estimate) for estimate in dose.estimates] or [counts]
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `dosefind decide`."""
        data = asdict(self)
        for dose in data["doses"]:
            if dose["estimates"] and dose["estimates"][0]["measure"] == OVERALL:
                dose["burden"] = {e["measure"]: e["observed"] for e in dose["estimates"]}
                dose["p_overdose"] = {e["measure"]: e["p_overdose"] for e in dose["estimates"]}
        return data


def _columns(estimate: Estimate) -> dict[str, Any]:
    columns = asdict(estimate)
    columns["low"], columns["high"] = columns.pop("interval") or (None, None)
    return columns
