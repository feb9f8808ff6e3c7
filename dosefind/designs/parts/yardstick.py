"""What makes a dose the right one, were the truth known. Means are (row, dose, measure)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from dosefind.designs.batch import Outcomes
from dosefind.designs.parts.selection import highest, nearest_target
from dosefind.numeric import Bools, Floats, Interval, Ints, is_above, is_below
from dosefind.toxicity.burden import BurdenScale
from dosefind.wording import bound, listed, percent

DLT_RATE = "DLT rate"
_TOO_FAR_ABOVE = 0.10  # a measure's target, for a design that has no interval
_TOO_MANY_MORE_DLTS = 0.20  # than such a design's `dlt_target`


class Aim(NamedTuple):
    measure: str
    target: float
    interval: Interval | None = None


class Yardstick(ABC):
    aims: list[Aim]
    rule: str

    @abstractmethod
    def of_patients(self, outcomes: Outcomes) -> Floats | Bools:
        """(trial, patient, measure): the values whose means are judged."""

    def true_means(self, grade_chances: Floats, dlt_rates: Floats) -> Floats | None:
        """(dose, measure), from each type's grades alone; None if it needs them jointly."""
        return None

    @abstractmethod
    def best_dose(self, means: Floats, dlt_rates: Floats) -> Ints:
        """A true MTD, were these the true means; NO_DOSE if every dose is too toxic."""

    def right_doses(self, means: Floats, dlt_rates: Floats) -> Bools:
        """(row, dose): every true MTD. None, where the right answer is no dose."""
        return self.best_dose(means, dlt_rates)[:, None] == np.arange(means.shape[1])


class DltYardstick(Yardstick):
    def __init__(self, target: float, interval: Interval) -> None:
        self.target, self.interval = target, interval
        self.aims = [Aim(DLT_RATE, target, interval)]
        self.rule = (
            f"The true MTD is any dose with a DLT rate from {percent(interval.low)} to "
            f"{percent(interval.high)}; if there is none, the highest below {percent(target)}."
        )

    def of_patients(self, outcomes: Outcomes) -> Bools:
        return outcomes.dlt[..., None]

    def true_means(self, grade_chances: Floats, dlt_rates: Floats) -> Floats:
        return dlt_rates[:, None]

    def best_dose(self, means: Floats, dlt_rates: Floats) -> Ints:
        return nearest_target(means[..., 0], self.target, self.right_doses(means, dlt_rates))

    def right_doses(self, means: Floats, dlt_rates: Floats) -> Bools:
        rates = means[..., 0]
        inside = ~is_below(rates, self.interval.low) & ~is_above(rates, self.interval.high)
        below = highest(is_below(rates, self.target))[:, None] == np.arange(rates.shape[1])
        return np.where(inside.any(axis=1, keepdims=True), inside, below)


class BurdenYardstick(Yardstick):
    def __init__(self, scale: BurdenScale, most_dlts: float | None) -> None:
        self.scale, self._most_dlts = scale, most_dlts
        guard = f", and a DLT rate of at most {percent(most_dlts)}" if most_dlts else ""
        self.rule = (
            f"The true MTD is the highest dose with no burden above its target interval{guard}."
        )
        intervals = map(Interval, scale.lows.tolist(), scale.highs.tolist())
        self.aims = list(map(Aim, scale.names, scale.targets.tolist(), intervals))

    def of_patients(self, outcomes: Outcomes) -> Floats:
        assert outcomes.grades is not None
        return self.scale.of_patients(outcomes.grades)

    def true_means(self, grade_chances: Floats, dlt_rates: Floats) -> Floats:
        return self.scale.total(grade_chances)

    def best_dose(self, means: Floats, dlt_rates: Floats) -> Ints:
        too_toxic = is_above(means, self.scale.highs).any(axis=2)
        return highest(~too_toxic & ~is_above(dlt_rates, self._most_dlts or 1))


class NearestYardstick(Yardstick):
    """The papers take the nearest dose however toxic it is. The limits here are dosefind's own."""

    def __init__(
        self,
        targets: Mapping[str, float],
        measure: Callable[[Outcomes], Floats | Bools],
        dlt_target: float,
    ) -> None:
        self._measure, self._too_many_dlts = measure, min(dlt_target + _TOO_MANY_MORE_DLTS, 1)
        self.aims = [Aim(name, target) for name, target in targets.items()]
        nearest = [f"the dose whose {a.measure} is nearest {bound(a.target)}" for a in self.aims]
        which = f"the lower of {listed(nearest)}" if len(nearest) > 1 else nearest[0]
        self.rule = (
            f"The true MTD is {which}, among doses that are at most {_TOO_FAR_ABOVE:.2f} above "
            f"target and have a DLT rate below {percent(self._too_many_dlts)}."
        )

    def of_patients(self, outcomes: Outcomes) -> Floats | Bools:
        return self._measure(outcomes)

    def best_dose(self, means: Floats, dlt_rates: Floats) -> Ints:
        targets = np.array([aim.target for aim in self.aims])
        allowed = ~is_above(means, targets + _TOO_FAR_ABOVE).any(axis=2)
        allowed &= is_below(dlt_rates, self._too_many_dlts)
        nearest = [nearest_target(means[..., m], t, allowed) for m, t in enumerate(targets)]
        return np.min(nearest, axis=0)
