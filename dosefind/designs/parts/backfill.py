"""Backfill: extra patients at lower doses, while escalation waits for its cohort.

It is a setting of designs that have a step of their own at each dose. `pooling.py` has its rule.
"""

from enum import IntEnum
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from dosefind.designs.base import Design, Proposal
from dosefind.designs.batch import COUNT, NO_DOSE, STEP_LETTERS, Pool, Trials, dose_by_trial
from dosefind.designs.parts import pooling
from dosefind.designs.parts.selection import highest, lowest
from dosefind.limits import MAX_PATIENTS, MAX_SAMPLE_SIZE
from dosefind.numeric import Bools, Ints
from dosefind.validated import Whole, setting
from dosefind.wording import counted

REFERENCE = (
    "Zhao Y, Yuan Y, Korn EL, Freidlin B (2024). Backfilling patients in phase I dose-escalation "
    "trials using Bayesian optimal interval design (BOIN). Clin Cancer Res 30:673-679."
)
STEP_VERBS = {"E": "escalate", "S": "stay", "D": "de-escalate"}


class Closed(IntEnum):
    """Why a dose takes no backfill. Where several reasons hold, the later one here is given."""

    OPEN = 0
    NO_RESPONSE = 1
    FULL = 2
    TOO_TOXIC = 3
    MEETS_EXCLUSION = 4  # which becomes final at the next decision
    EXCLUDED = 5
    NOT_BELOW = 6


class BackfillDesign(Design):
    """With `backfill` on, its batches count resolved patients, and come from `rules.resolve`."""

    backfill: bool = setting(
        False,
        title="Backfill",
        help="While a cohort is being followed, treat further patients at lower doses. They are "
        "not part of the sample size.",
    )
    backfill_cap: Whole = setting(
        12,
        title="Backfill: most patients at a dose",
        help="No backfill at a dose that has this many patients. Escalation may still use it.",
        advanced=True,
        ge=1,
        le=MAX_SAMPLE_SIZE,
    )
    backfill_needs: Literal["response-at-or-below", "response-at", "nothing"] = setting(
        "response-at-or-below",
        title="Backfill: a dose needs",
        help="The sign of activity that opens a dose: a response there or at a lower dose, a "
        "response at that very dose, or nothing.",
        advanced=True,
    )
    backfill_to: Literal["highest", "lowest"] = setting(
        "highest",
        title="Backfill: open dose to fill",
        help="Where a patient goes when several doses are open.",
        advanced=True,
    )
    pool_from: Literal["highest", "lowest"] = setting(
        "highest",
        title="Backfill: pool from",
        help="Which of the lower doses that contradict the current one starts the pool.",
        advanced=True,
    )

    @model_validator(mode="after")
    def _backfill_fits(self) -> Self:
        if self.backfill and self.titration:
            raise ValueError(
                "backfill: it has no rule for a start with single patients; turn one of them off"
            )
        if self.most_patients > MAX_PATIENTS:
            raise ValueError(
                f"backfill_cap: with backfill the trial could treat {self.most_patients:,} "
                f"patients, past the limit of {MAX_PATIENTS:,}; lower it"
            )
        return self

    @property
    def backfilling(self) -> Self | None:
        return self if self.backfill else None

    @property
    def name(self) -> str:
        return f"{self.label} with backfill" if self.backfill else self.label

    @property
    def sources(self) -> tuple[str, ...]:
        return (*self.references, REFERENCE) if self.backfill else self.references

    @property
    def most_patients(self) -> int:
        if not self.backfill:
            return self.max_patients
        return self.max_patients + self.backfill_cap * (self.dose_count - 1)

    @property
    def most_at_one_dose(self) -> int:
        if not self.backfill:
            return self.max_patients
        return self.max_patients + self.backfill_cap

    @property
    def needs_responses(self) -> bool:
        return self.backfill and self.backfill_needs != "nothing"

    def counted_for_stop_at(self, trials: Trials) -> Ints:
        return trials.assigned

    # The rule

    @property
    def pooled_measures(self) -> tuple[str, ...]:
        """What is pooled, each on its own, as it reads in a sentence."""
        return ("DLTs",)

    def steps_to_pool(self, pool: Pool) -> Ints:
        """(pool, measure)."""
        return self.own_step(pool)[:, None]

    def steps_that_close(self, pool: Pool) -> Ints:
        """(pool, measure): those that are pooled, and any more that can close a dose."""
        return self.steps_to_pool(pool)

    def pooled_doses(self, trials: Trials) -> list[pooling.Pooled]:
        from_lowest = self.pool_from == "lowest"
        return pooling.pooled_doses(self.steps_to_pool, trials, from_lowest=from_lowest)

    def propose(self, trials: Trials) -> Proposal:
        if not self.backfill:
            return Proposal(trials.dose + self.own_step(trials.pool()))
        return Proposal(np.min([answer.dose for answer in self.pooled_doses(trials)], axis=0))

    def why_closed(self, trials: Trials, responded: Bools) -> Ints:
        """(trial, dose): a `Closed`. `responded` marks the doses at which a response was seen."""
        doses = np.arange(self.dose_count, dtype=COUNT)[:, None]  # these are (dose, trial)
        too_toxic = pooling.too_toxic_for_backfill(self.steps_that_close, trials)
        reasons = {
            Closed.FULL: dose_by_trial(trials.assigned >= self.backfill_cap),
            Closed.TOO_TOXIC: _at_or_below(np.asarray(too_toxic.any(axis=2))),
            Closed.MEETS_EXCLUSION: _at_or_below(trials.memory["too_toxic"]),
            Closed.EXCLUDED: doses > trials.ceiling,
            Closed.NOT_BELOW: doses >= trials.dose,
        }
        if self.backfill_needs == "response-at":
            reasons[Closed.NO_RESPONSE] = ~dose_by_trial(responded)
        elif self.backfill_needs == "response-at-or-below":
            reasons[Closed.NO_RESPONSE] = ~_at_or_below(responded)
        return np.max([holds * np.int8(why) for why, holds in reasons.items()], axis=0).T

    def dose_to_backfill(self, is_open: Bools) -> Ints:
        """Of each trial's open doses; NO_DOSE if it has none."""
        return highest(is_open) if self.backfill_to == "highest" else lowest(is_open)

    # In words

    def pool_in_words(self, pool: Pool, measure: int) -> str:
        """What one trial's pool shows of a measure of `steps_that_close`."""
        return f"{counted(pool.dlts[0], 'DLT')} in {counted(pool.patients[0], 'patient')}"

    def explain_conflict(self, trial: Trials) -> str | None:
        """Why a pool gives the next dose, as a clause; None where the current dose gives it."""
        answers, current = self.pooled_doses(trial), int(trial.dose[0])
        wanted = min(int(answer.dose[0]) for answer in answers)
        deciding = [at for at, answer in enumerate(answers) if answer.dose[0] == wanted]
        pooled = [at for at in deciding if answers[at].first[0] != NO_DOSE]
        agrees = wanted == current + self.steps_to_pool(trial.pool())[0].min()
        if not pooled or (agrees and len(pooled) < len(deciding)):
            return None
        measure, labels = pooled[-1], self.dose_labels
        first = int(answers[measure].first[0])

        def says(start: int, last: int) -> str:
            pool = trial.pool(start, last)
            step = pooling.steps_where_tried(self.steps_to_pool, pool)[0, measure]
            return f"{self.pool_in_words(pool, measure)}: {STEP_VERBS[STEP_LETTERS[step]]}"

        why = (
            f"{labels[first]} ({says(first, first)}) has to be weighed with {labels[current]} "
            f"({says(current, current)}), so the doses from one to the other are pooled "
            f"({says(first, current)})"
        )
        if wanted >= current:
            return why
        if wanted < first:
            return f"{why}, and every shorter pool from {labels[first]} says to de-escalate too"
        return f"{why}. The pool that ends at {labels[wanted]} does not say to de-escalate"

    def explain_too_toxic_for_backfill(self, trial: Trials) -> str:
        """Why the lowest dose that is too toxic for backfill is so, as a clause."""
        closing = pooling.too_toxic_for_backfill(self.steps_that_close, trial)[0]
        dose, measure = np.argwhere(closing)[0].tolist()
        return (
            f"{self.dose_labels[dose]} says to de-escalate, both alone "
            f"({self.pool_in_words(trial.pool(dose), measure)}) and pooled with the next dose "
            f"({self.pool_in_words(trial.pool(dose, dose + 1), measure)})"
        )

    def backfill_in_words(self) -> list[str]:
        needs = {
            "response-at-or-below": " a response has been seen at it or at a lower dose;",
            "response-at": " a response has been seen at it;",
            "nothing": "",
        }[self.backfill_needs]
        sentences = [
            "A patient goes to the escalation cohort if it has a place, and otherwise to the "
            f"{self.backfill_to} dose that is open for backfill. With none open, the patient is "
            "not treated.",
            "A dose is open when it is below the current dose and not excluded;"
            f"{needs} it has fewer than {counted(self.backfill_cap, 'patient')}; and neither it "
            "nor a lower dose says to de-escalate both alone and pooled with the next dose up. "
            "This is worked out afresh for each patient.",
            "Rates count the resolved patients of both kinds: those with a DLT or full follow-up. "
            "A pending backfill patient never delays a decision.",
            "When the escalation cohort is resolved, exclusion is checked at every dose. A lower "
            "dose is then in conflict if it says to de-escalate, or says to stay while the current "
            f"dose says to escalate. The doses from the {self.pool_from} in conflict up to the "
            "current one are pooled, and the pool gives the step. If that is down, the trial goes "
            "to the highest dose up to which the pool does not say to de-escalate, or else to the "
            "dose below the pool.",
            "Backfill patients are not part of the sample size, but count in the choice of the "
            "MTD. Backfill ends with the last escalation patient. The trial treats at most "
            f"{self.most_patients} evaluable patients in all.",
        ]
        if len(self.pooled_measures) > 1:
            sentences.append(
                "Each burden has its own conflicts and pools, and the lowest of their doses is "
                "taken. This use of backfill is dosefind's own, and is not published."
            )
        return sentences


def _at_or_below(marked: Bools) -> Bools:
    """(dose, trial) from (trial, dose): whether the dose, or any lower one, is marked."""
    found = marked.T.copy()
    for dose in range(1, len(found)):
        found[dose] |= found[dose - 1]
    return found
