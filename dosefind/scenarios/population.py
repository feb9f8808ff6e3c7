"""A scenario as one design sees it: what would happen to a virtual patient at each dose.

A virtual patient is a uniform number for each type of toxicity: the higher, the more frail.
`frailty` is (type, patient, trial), and `dose` is one for each trial.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import Outcomes
from dosefind.errors import InputError
from dosefind.numeric import Bools, Floats, Ints
from dosefind.patients.assessment import as_outcomes, assess
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.virtual_patients import Stream, VirtualPatients
from dosefind.toxicity.nets import LOWEST_DLT, MID_SCORES
from dosefind.toxicity.types import DEFAULT_DLT_GRADE, GRADES, name_key
from dosefind.wording import counted, listed

MOST_TYPES_ENUMERATED = 7
_SHARED = np.linspace(-7, 7, 281)  # the copula's one shared normal factor
_SHARED_WEIGHTS = np.exp(-(_SHARED**2) / 2) / np.exp(-(_SHARED**2) / 2).sum()


def population_of(design: Design, scenario: Scenario) -> "Population":
    """Refuses a scenario whose doses or toxicities are not the design's."""
    try:
        if scenario.dose_count != design.dose_count:
            raise InputError(
                f"has {counted(scenario.dose_count, 'dose')}, but the design has "
                f"{design.dose_count}."
            )
        population = _of_its_kind(design, scenario)
    except InputError as error:
        raise InputError(f'Scenario "{scenario.name}" {error}') from None
    if scenario.p_response:
        population.p_response = np.array(scenario.p_response)
    return population


def _of_its_kind(design: Design, scenario: Scenario) -> "Population":
    if scenario.grades:
        return _Graded(design, scenario)
    if scenario.patients:
        return _resampled(design, scenario.patients)
    if design.endpoint is Endpoint.GRADES or (
        scenario.p_dlt and design.endpoint is not Endpoint.DLT
    ):
        raise InputError(f"does not give the chance of each grade, which {design.label} needs.")
    if scenario.adjusted_grades:
        return _Adjusted(design, np.array(scenario.adjusted_grades))
    return _Binary(design, np.array(scenario.p_dlt))


class Population(ABC):
    p_response: Floats | None = None

    def __init__(self, design: Design, p_dlt: Floats) -> None:
        self.design, self.p_dlt = design, p_dlt
        self._least_frailty_for_dlt = (1 - p_dlt).astype(np.float32)

    def frailties(self, people: VirtualPatients, patients: int) -> Floats:
        return people.uniforms(Stream.TOXICITY, patients)[None]

    def dlts(self, frailty: Floats, dose: Ints) -> Bools:
        """(patient, trial)."""
        return frailty[0] >= self._least_frailty_for_dlt.take(dose)

    def responds(self, draws: Floats, dose: Ints) -> Bools:
        """With no response rates everyone does, which gives all the backfill that is allowed."""
        return draws < (1 if self.p_response is None else self.p_response.take(dose))

    def outcomes(self, frailty: Floats, dose: Ints, treated: Bools) -> Outcomes:
        return Outcomes(treated, self.dlts(frailty, dose).T)

    @abstractmethod
    def record(self, frailty: Floats, dose: Ints) -> dict[str, Any]:
        """What would be recorded of one patient, as fields of a `Patient`."""

    def true_means(self) -> Floats:
        """(dose, measure), on the design's own yardstick."""
        return self.p_dlt[:, None]


class _Binary(Population):
    def record(self, frailty: Floats, dose: Ints) -> dict[str, Any]:
        return {"dlt": self.dlts(frailty, dose).item()}


class _Graded(Population):
    def __init__(self, design: Design, scenario: Scenario) -> None:
        given = {name_key(name): rows for name, rows in (scenario.grades or {}).items()}
        wanted = [name_key(name) for name in design.toxicity_names]
        if not wanted or len(wanted) == len(given) == 1:
            wanted = list(given)
        if set(wanted) != set(given):
            raise InputError(
                f"grades {listed(scenario.grades or ())}, but the design lists "
                f"{listed(design.toxicity_names)}."
            )
        self.names = design.toxicity_names or tuple(scenario.grades or ())
        self.chances = np.array([given[key] for key in wanted]).swapaxes(0, 1)
        """(dose, type, grade)."""
        self.correlation = scenario.correlation if len(wanted) > 1 else 0
        self.limits = np.array(
            [t.dlt_grade for t in design.toxicities] or [DEFAULT_DLT_GRADE] * len(wanted)
        )
        self.at_most = np.minimum(self.chances.cumsum(axis=2), 1)
        self.at_most[..., -1] = 1
        self._cuts = np.ascontiguousarray(self.at_most.transpose(1, 2, 0), np.float32)
        weights, at_most = self._given_shared_factor()
        no_dlt = at_most[..., np.arange(len(wanted)), self.limits - 1].prod(axis=-1)
        super().__init__(design, np.clip(1 - weights @ no_dlt, 0, 1))

    def _given_shared_factor(self) -> tuple[Floats, Floats]:
        """Nodes' weights, and the types' distributions at each, where they are independent."""
        if not self.correlation:
            return np.ones(1), self.at_most[None]
        from scipy.special import ndtr, ndtri  # slow to import, and only a correlation needs it

        shifted = ndtri(self.at_most) - np.sqrt(self.correlation) * _SHARED[:, None, None, None]
        return _SHARED_WEIGHTS, ndtr(shifted / np.sqrt(1 - self.correlation))

    def frailties(self, people: VirtualPatients, patients: int) -> Floats:
        own = np.array(
            [people.uniforms(Stream.TOXICITY + j, patients) for j in range(len(self.limits))]
        )
        if not self.correlation:
            return own
        from scipy.special import ndtr, ndtri

        shared = ndtri(people.uniforms(Stream.SHARED_FRAILTY, patients))
        normal = self.correlation**0.5 * shared + (1 - self.correlation) ** 0.5 * ndtri(own)
        return np.minimum(ndtr(normal), np.nextafter(np.float32(1), np.float32(0)))

    def dlts(self, frailty: Floats, dose: Ints) -> Bools:
        cuts = self._cuts[np.arange(len(self.limits)), self.limits - 1].take(dose, axis=1)
        return (frailty >= cuts[:, None]).any(axis=0)

    def _grades(self, frailty: Floats, dose: Ints) -> Ints:
        cuts = self._cuts[:, :-1].take(dose, axis=2)
        return (frailty[:, None] >= cuts[:, :, None]).sum(axis=1, dtype=np.int8).T

    def outcomes(self, frailty: Floats, dose: Ints, treated: Bools) -> Outcomes:
        return self._with_grades(self._grades(frailty, dose), treated)

    def _with_grades(self, grades: Ints, treated: Bools) -> Outcomes:
        dlts = grades >= self.limits
        score = scoring.score(grades, dlts) if (scoring := self.design.scoring) else None
        return Outcomes(treated, np.asarray(dlts.any(axis=2)), grades, score)

    def record(self, frailty: Floats, dose: Ints) -> dict[str, Any]:
        grades = zip(self.names, self._grades(frailty, dose)[0, 0].tolist(), strict=True)
        return {"events": [AdverseEvent(toxicity=name, grade=grade) for name, grade in grades]}

    def true_means(self) -> Floats:
        yardstick, types = self.design.yardstick, len(self.limits)
        if (means := yardstick.true_means(self.chances, self.p_dlt)) is not None:
            return means
        if types > MOST_TYPES_ENUMERATED:
            raise InputError(
                f"{self.design.label} is simulated on at most {MOST_TYPES_ENUMERATED} types."
            )
        every = np.indices([GRADES] * types).reshape(types, 1, -1).transpose(1, 2, 0)
        values = yardstick.of_patients(self._with_grades(every, np.ones(every.shape[:2], bool)))[0]
        joint = np.zeros((len(self.chances), len(values)))
        for weight, at_most in zip(*self._given_shared_factor(), strict=True):
            product = np.full((len(joint), 1), weight)
            for chances in np.diff(at_most, prepend=0).swapaxes(0, 1):
                product = (product[:, :, None] * chances[:, None]).reshape(len(joint), -1)
            joint += product
        return joint @ values


class _Pool(Population):
    """A finite list of outcomes, those with a DLT last, and the chance of each at each dose."""

    def __init__(self, design: Design, kinds: Outcomes, chances: Floats) -> None:
        super().__init__(design, np.minimum(chances @ kinds.dlt[0], 1))
        self.kinds, self.chances = kinds, chances
        at_most = chances.cumsum(axis=1)
        self._ladder = (at_most / at_most[:, -1:] + np.arange(len(chances))[:, None]).ravel()

    def _kind(self, frailty: Floats, dose: Ints) -> Ints:
        rung = self._ladder.searchsorted(frailty[0] + dose.astype(float), side="right")
        return (rung % self.chances.shape[1]).T

    def dlts(self, frailty: Floats, dose: Ints) -> Bools:
        return self.kinds.dlt[0][self._kind(frailty, dose)].T

    def outcomes(self, frailty: Floats, dose: Ints, treated: Bools) -> Outcomes:
        kind, kinds = self._kind(frailty, dose), self.kinds
        grades = None if kinds.grades is None else kinds.grades[0][kind]
        score = None if kinds.score is None else kinds.score[0][kind]
        unweighed = None if kinds.unweighed is None else kinds.unweighed[0][kind]
        return Outcomes(treated, kinds.dlt[0][kind], grades, score, unweighed)

    def true_means(self) -> Floats:
        return self.chances @ self.design.yardstick.of_patients(self.kinds)[0]


class _Adjusted(_Pool):
    def __init__(self, design: Design, chances: Floats) -> None:
        dlt = np.arange(len(MID_SCORES))[None] >= LOWEST_DLT
        super().__init__(design, Outcomes(np.ones_like(dlt), dlt, None, MID_SCORES[None]), chances)

    def record(self, frailty: Floats, dose: Ints) -> dict[str, Any]:
        if self.design.endpoint is not Endpoint.DLT:
            raise InputError("This scenario gives scores, not events. Choose one with grades.")
        return {"dlt": self.dlts(frailty, dose).item()}


class _Resampled(_Pool):
    patients: list[Patient]

    def record(self, frailty: Floats, dose: Ints) -> dict[str, Any]:
        patient = self.patients[self._kind(frailty, dose).item()]
        return {"events": patient.events, "dlt": patient.dlt, "reviewed": True}


def _resampled(design: Design, patients: tuple[Patient, ...]) -> _Resampled:
    pairs = [(patient, assess(design, patient)) for patient in patients]
    if unknown := [patient.id for patient, assessment in pairs if not assessment.known]:
        raise InputError(f"lacks an outcome that {design.label} needs, for patient {unknown[0]}.")
    pairs.sort(key=lambda pair: bool(pair[1].dlt))
    at_dose = np.arange(1, design.dose_count + 1)[:, None] == [patient.dose for patient, _ in pairs]
    kinds = as_outcomes(design, [assessment for _, assessment in pairs])
    population = _Resampled(design, kinds, at_dose / at_dose.sum(axis=1, keepdims=True))
    population.patients = [patient for patient, _ in pairs]
    return population
