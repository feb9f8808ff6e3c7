"""The designs that step on one dose's burdens, and the guard that holds them to DLTs as well."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from dosefind.designs.base import Proposal
from dosefind.designs.batch import DE_ESCALATE, ESCALATE, STAY, Pool, Trials
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.designs.parts.yardstick import BurdenYardstick, Yardstick
from dosefind.numeric import Bools, Ints, is_above
from dosefind.toxicity.implied_dlts import ASSUMPTION, common_target
from dosefind.validated import setting
from dosefind.wording import bound, in_sentence, listed, percent

_FAR_MORE_DLTS = 0.10


class BurdenIntervalDesign(GradedDesign):
    """Ti3+3 and gBOIN."""

    decides_locally = True
    has_own_step = True

    dlt_guard: bool = setting(
        False,
        title="Guard on DLTs",
        help="Also exclude a dose on its DLTs, and never escalate from a dose at which i3+3 would "
        "de-escalate. The papers have no such guard.",
    )

    @classmethod
    def starting_settings(cls, target: float) -> dict[str, Any]:
        return {"dlt_guard": True}

    @property
    def yardstick(self) -> Yardstick:
        return BurdenYardstick(self.scale, self.dlt_interval.high if self.dlt_guard else None)

    def target_in_words(self) -> list[str]:
        by_type, any_type = self.implied_dlts
        rates = [f"{in_sentence(name)} {rate:.0%}" for name, rate in by_type.items()]
        each = f" ({listed(rates)})" if len(rates) > 1 else ""
        return [
            f"A target burden is not a DLT rate: on target, about {any_type:.0%} of patients would "
            f"have a DLT{each}. {ASSUMPTION}"
        ]

    def target_doubts(self) -> list[str]:
        if not is_above(self.implied_dlts.any_type, self.dlt_target + _FAR_MORE_DLTS):
            return []
        return [
            f"On target, about {self.implied_dlts.any_type:.0%} of patients would have a DLT, far "
            f"more than the {percent(self.dlt_target)} that is wanted. A target of "
            f"{bound(common_target(self.toxicities, self.dlt_target))} for every type gives that "
            "rate."
        ]

    def caveats(self) -> list[str]:
        return [*super().caveats(), *self.target_doubts()]

    @abstractmethod
    def step_on_burdens(self, pool: Pool) -> Ints:
        """The published rule: ESCALATE, STAY or DE_ESCALATE."""

    @abstractmethod
    def too_much_burden(self, trials: Trials) -> Bools:
        """The published rule for excluding the current dose."""

    @abstractmethod
    def explain_burdens(self, trial: Trials) -> str:
        """Why the burdens give their step, as a clause."""

    @abstractmethod
    def explain_too_much_burden(self, trial: Trials) -> str:
        """Why the burdens exclude the current dose, as a clause."""

    def with_the_guard_on(self) -> Self | None:
        return None if self.dlt_guard else self.replace(dlt_guard=True)

    def is_guarded(self, pool: Pool) -> Bools:
        if self.dlt_guard:
            return np.ones(len(pool.patients), dtype=bool)
        return super().is_guarded(pool)

    def own_step(self, pool: Pool) -> Ints:
        step = self.step_on_burdens(pool)
        is_held_back = (step == ESCALATE) & self.guard_holds(pool)
        return np.where(is_held_back, STAY, step)

    def propose(self, trials: Trials) -> Proposal:
        return Proposal(trials.dose + self.own_step(trials.pool()))

    def too_toxic(self, trials: Trials) -> Bools:
        here = trials.pool()
        too_many_dlts = self.is_guarded(here) & self.too_many_dlts(here.dlts, here.patients)
        return self.too_much_burden(trials) | too_many_dlts

    def explain(self, trial: Trials) -> str:
        why, pool = self.explain_burdens(trial), trial.pool()
        if self.step_on_burdens(pool)[0] == ESCALATE and self.guard_holds(pool)[0]:
            return f"{self.explain_guard(trial)}, although {why}"
        return why

    def explain_exclusion(self, trial: Trials) -> str:
        if self.too_much_burden(trial)[0]:
            return self.explain_too_much_burden(trial)
        return super().explain_exclusion(trial) + self.why_guarded(trial)

    def why_guarded(self, trial: Trials) -> str:
        return "" if self.dlt_guard else super().why_guarded(trial)

    def guard_in_words(self) -> list[str]:
        rate = percent(self.dlt_target)
        rule = f"the trial does not escalate where i3+3, at a target of {rate}, would de-escalate"
        if self.exclusion_cutoff is not None:
            rule += (
                f", and a dose is also excluded when {self.exclusion_min_patients} or more "
                f"patients give a chance over {percent(self.exclusion_cutoff)} that its DLT rate "
                f"is above {rate}, under a uniform Beta(1, 1) prior"
            )
        if self.dlt_guard:
            return [f"DLTs guard the burdens: {rule}."]
        return [
            "The guard on DLTs is off, as in the paper, except at a dose with a DLT that no listed "
            f"grade accounts for, such as a death or another type of toxicity. There, {rule}."
        ]

    def guard_limits(self) -> tuple[Ints, Ints] | None:
        if not self.dlt_guard:
            return None
        patients, dlts = np.ogrid[1 : self.most_at_one_dose + 1, : self.most_at_one_dose + 1]
        patients, dlts = np.broadcast_arrays(patients, dlts)
        possible = dlts <= patients
        holds = possible & (self.step_on_dlts(dlts, patients) == DE_ESCALATE)
        excludes = possible & self.too_many_dlts(dlts, patients)
        return holds.argmax(axis=1), excludes.argmax(axis=1)
