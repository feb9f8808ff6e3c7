"""What makes a dose the right one, were the truth known. Means are (row, dose, measure)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from dosefind.designs.batch import Outcomes
from dosefind.designs.selection import highest, nearest_target
from dosefind.numeric import Bools, Floats, Interval, Ints, is_above, is_below
from dosefind.toxicity.burden import BurdenScale
from dosefind.wording import bound, listed, percent

DLT_RATE = "DLT rate"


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

    def best_dose(self, means: Floats) -> Ints:
        """The dose to choose, given these means: the lowest of those nearest each target."""
        every = np.ones(means.shape[:2], dtype=bool)
        nearest = [nearest_target(means[..., m], a.target, every) for m, a in enumerate(self.aims)]
        return np.min(nearest, axis=0)

    def right_doses(self, means: Floats) -> Bools:
        """(row, dose): every true MTD. None, where the right answer is no dose."""
        return self.best_dose(means)[:, None] == np.arange(means.shape[1])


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

    def right_doses(self, means: Floats) -> Bools:
        rates = means[..., 0]
        inside = ~is_below(rates, self.interval.low) & ~is_above(rates, self.interval.high)
        below = highest(is_below(rates, self.target))[:, None] == np.arange(rates.shape[1])
        return np.where(inside.any(axis=1, keepdims=True), inside, below)


class BurdenYardstick(Yardstick):
    rule = "The true MTD is the highest dose with no burden above its target interval."

    def __init__(self, scale: BurdenScale) -> None:
        self.scale = scale
        intervals = map(Interval, scale.lows.tolist(), scale.highs.tolist())
        self.aims = list(map(Aim, scale.names, scale.targets.tolist(), intervals))

    def of_patients(self, outcomes: Outcomes) -> Floats:
        assert outcomes.grades is not None
        return self.scale.of_patients(outcomes.grades)

    def best_dose(self, means: Floats) -> Ints:
        return highest(~is_above(means, self.scale.highs).any(axis=2))


class NearestYardstick(Yardstick):
    def __init__(
        self, targets: Mapping[str, float], measure: Callable[[Outcomes], Floats | Bools]
    ) -> None:
        self._measure = measure
        self.aims = [Aim(name, target) for name, target in targets.items()]
        nearest = [f"the dose whose {a.measure} is nearest {bound(a.target)}" for a in self.aims]
        self.rule = f"The true MTD is {'the lower of ' * (len(nearest) > 1)}{listed(nearest)}."

    def of_patients(self, outcomes: Outcomes) -> Floats | Bools:
        return self._measure(outcomes)
