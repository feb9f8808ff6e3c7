"""The 3+3, in four variants."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from dosefind.designs.base import Family, Proposal
from dosefind.designs.batch import NO_DOSE, Trials
from dosefind.designs.interval.mtpi import Mtpi
from dosefind.designs.parts.dlt_target import DltDesign
from dosefind.limits import MAX_SAMPLE_SIZE
from dosefind.numeric import Bools, Ints
from dosefind.validated import Number, Probability, Whole, setting
from dosefind.wording import counted

FULL = 6
_ENDS_AT = {"L": 1, "H": 2}  # this many DLTs in six make the dose the MTD


class ThreePlusThree(DltDesign):
    """A dose that fails is excluded, so the shared rules keep the trial from going back to it."""

    key = "3+3"
    label = "3+3"
    family = Family.INTERVAL
    when_to_use = "The traditional rule. It is small and familiar, but finds the MTD least often."
    references = Mtpi.references
    fixed = ("cohort_size", "stop_at", "titration")
    decides_locally = True
    needs_own_history = True
    sets_own_sample_size = True
    batch_size = 100_000

    sample_size: Whole | None = setting(  # type: ignore[assignment]
        None,
        title="Sample size",
        help="The 3+3 needs none. A trial that reaches one before it ends has no MTD.",
        ge=1,
        le=MAX_SAMPLE_SIZE,
    )
    target: Probability = setting(
        0.3, title="Target DLT rate", help="The 3+3 does not use it. Results are judged against it."
    )
    exclusion_cutoff: Number | None = DltDesign.with_default("exclusion_cutoff", None)
    variant: Literal["standard", "L", "H", "no-de-escalation"] = setting(
        "standard",
        title="Variant",
        help="L ends the trial at 1 DLT in 6, and H at 2 in 6, with that dose as the MTD.",
    )
    n_max: Whole | None = setting(
        None,
        title="Soft cap",
        help="Without de-escalation: end when a dose passes and this many have been treated.",
        advanced=True,
        ge=1,
        le=MAX_SAMPLE_SIZE,
    )

    @model_validator(mode="after")
    def _cap_is_used(self) -> Self:
        if self.n_max and self.de_escalates:
            raise ValueError('n_max: only the variant "no-de-escalation" has this cap')
        return self

    @property
    def de_escalates(self) -> bool:
        return self.variant != "no-de-escalation"

    @property
    def max_patients(self) -> int:
        return self.sample_size or FULL * self.dose_count

    @property
    def most_at_one_dose(self) -> int:
        return FULL

    def _fails(self, dlts: Ints, patients: Ints) -> Bools:
        if self.variant == "H":
            return np.where(patients > 3, dlts >= 3, dlts >= 2)
        return dlts >= 2

    def too_many_dlts(self, dlts: Ints, patients: Ints) -> Bools:
        return self._fails(dlts, patients) | super().too_many_dlts(dlts, patients)

    def propose(self, trials: Trials) -> Proposal:
        dlts, patients = trials.here(trials.dlts), trials.here(trials.patients)
        failed = trials.dose > trials.ceiling
        at_top = trials.dose == trials.ceiling
        has_six = patients >= FULL
        passed = has_six | ((patients == 3) & (dlts == 0))
        if self.de_escalates:
            below_has_six = trials.patients[np.arange(len(trials)), trials.ceiling] >= FULL
            ends_on_count = dlts == _ENDS_AT.get(self.variant, -1)
            finished = np.where(failed, below_has_six, has_six & (at_top | ends_on_count))
        else:
            at_soft_cap = trials.enrolled >= (self.n_max or MAX_SAMPLE_SIZE)
            finished = failed | (passed & (at_top | at_soft_cap))
        escalates = passed & ~finished
        dose = np.select([failed, escalates], [trials.ceiling, trials.dose + 1], trials.dose)
        return Proposal(dose, finished)

    def select(self, trials: Trials) -> Ints:
        proposal = self.propose(trials)
        return np.where(proposal.finished, proposal.dose, NO_DOSE)

    def _count_in_words(self, trial: Trials) -> str:
        dlts, patients = trial.here(trial.dlts)[0], trial.here(trial.patients)[0]
        return f"{counted(dlts, 'DLT')} in {counted(patients, 'patient')}"

    def explain(self, trial: Trials) -> str:
        proposal, dose = self.propose(trial), trial.dose[0]
        seen = f"with {self._count_in_words(trial)}, {self.dose_labels[dose]}"
        if dose > trial.ceiling[0] and not self.too_toxic(trial)[0]:
            return f"{self.dose_labels[dose]} can no longer be given, and the 3+3 ends below it"
        if dose > trial.ceiling[0]:
            below = "the dose below has six" if self.de_escalates else "this 3+3 never goes down"
            return f"{seen} fails, and {below}"
        if np.any(proposal.finished):
            return f"{seen} meets the rule for ending"
        return f"{seen} passes" if proposal.dose[0] > dose else f"{seen} needs six patients"

    def explain_exclusion(self, trial: Trials) -> str:
        if self._fails(trial.here(trial.dlts), trial.here(trial.patients))[0]:
            return f"it failed, with {self._count_in_words(trial)}"
        return super().explain_exclusion(trial)

    def step_in_words(self) -> list[str]:
        with_six = {
            "L": "With 1 DLT in 6, the trial ends and that dose is the MTD. With 2 or more DLTs,",
            "H": "With 1 DLT in 6, it passes. With 2 in 6, the trial ends and that dose is the "
            "MTD. With 2 in 3, or 3 or more,",
        }.get(self.variant, "With 1 DLT in 6, it passes. With 2 or more DLTs,")
        moves = (
            "After a pass, escalate; if the next dose has failed or there is none, fill this dose "
            "to six instead. After a failure, go down, and fill that dose to six."
            if self.de_escalates
            else "After a pass, escalate. A failure ends the trial."
        )
        return [
            "With no DLT in 3 patients, a dose passes. With 1 in 3, treat 3 more.",
            f"{with_six} it fails and is never given again.",
            moves,
        ]

    def ending_in_words(self) -> list[str]:
        if not self.n_max:
            return []
        return [f"It also ends when a dose passes and {self.n_max} patients have been treated."]

    def selection_in_words(self) -> str:
        which = "with six patients " if self.de_escalates else ""
        return (
            f"The MTD is the highest dose {which}that has not failed, once the trial can go no "
            "higher. If the lowest dose fails, or the trial has not finished, there is no MTD."
        )
