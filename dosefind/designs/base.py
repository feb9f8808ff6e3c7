"""What every design declares, and what it must say about a batch of trials."""

from abc import abstractmethod
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from dosefind.designs import beta
from dosefind.designs.batch import Outcomes, Trials
from dosefind.designs.yardstick import DLT_RATE, DltYardstick, Yardstick
from dosefind.limits import MAX_COHORT_SIZE, MAX_DOSES, MAX_SAMPLE_SIZE, MAX_TOXICITY_TYPES
from dosefind.model import Model, Name, Number, Positive, Whole, setting
from dosefind.numeric import Bools, Floats, Interval, Ints
from dosefind.toxicity.types import Toxicity, check_distinct
from dosefind.wording import counted, percent

TITRATION_ENDING_GRADE = 2

Doses = Annotated[
    Annotated[Whole, Field(ge=1, le=MAX_DOSES), Tag("count")]
    | Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_DOSES), Tag("labels")],
    Discriminator(lambda value: "labels" if isinstance(value, list | tuple) else "count"),
]


class Endpoint(StrEnum):
    """What a design needs to know of each patient."""

    DLT = "dlt"
    GRADES = "grades"  # the worst grade of each listed toxicity
    SCORE = "score"  # one number from all of a patient's events


class Family(StrEnum):
    """The headings of the menu of designs."""

    MAIN = "Start here"
    INTERVAL = "Interval and rule-based"
    MODEL = "Model-based"
    LATE_ONSET = "Late-onset toxicity"
    ISOTONIC = "Isotonic"


@dataclass(frozen=True)
class Proposal:
    """What a design wants next, before exclusion and the limits have their say."""

    dose: Ints
    finished: Bools | bool = False
    """The design's own rule ends the trial; `select` then says with which MTD, if any."""


@dataclass(frozen=True)
class Estimate:
    """One measure of toxicity at one dose."""

    measure: str
    """"DLT rate", "score", "overall" or a toxicity's name. A dose's first is its main one."""
    target: float
    observed: float | None
    estimate: float
    interval: tuple[float, float] | None = None
    """The central 95% credible interval, where the design has a posterior."""
    p_overdose: float | None = None
    """The chance that the measure is above its target; under BLRM, above the target interval."""


class Design(Model):
    """A design's settings and its rule.

    The rule is `propose` and `select`, over a batch. `rules.py` applies exclusion, limits and
    stopping afterwards. The methods that give words take a batch of one trial.
    """

    key: ClassVar[str]
    """The value of `design` in a design file."""
    label: ClassVar[str]
    family: ClassVar[Family]
    when_to_use: ClassVar[str]
    references: ClassVar[tuple[str, ...]]
    endpoint: ClassVar[Endpoint] = Endpoint.DLT
    presets: ClassVar[dict[str, dict[str, Any]]] = {}
    """Named sets of settings. "published" undoes the defaults that are safer than the paper's."""
    safer_than_published: ClassVar[str] = ""
    """How the defaults differ from the published preset, in a sentence or two."""
    fixed: ClassVar[tuple[str, ...]] = ()
    """Shared settings that make no sense in this design, and so must keep their defaults."""
    decides_locally: ClassVar[bool] = False
    """Whether the step depends on the current dose's patients alone, so that a table can fix it."""
    needs_own_history: ClassVar[bool] = False
    """Whether the design has no rule for a history that it could not have produced."""
    batch_size: ClassVar[int] = 10_000
    """Trials simulated at once: as many as take about a second."""

    doses: Doses = setting(
        title="Doses", help="The number of dose levels, or their labels from lowest to highest."
    )
    sample_size: Whole = setting(
        title="Sample size",
        help="The most evaluable patients that the trial treats.",
        ge=1,
        le=MAX_SAMPLE_SIZE,
    )
    cohort_size: Whole = setting(
        3,
        title="Cohort size",
        help="Patients treated at one dose before the next decision.",
        ge=1,
        le=MAX_COHORT_SIZE,
    )
    start_dose: Whole = setting(
        1, title="Starting dose", help="The dose level of the first cohort.", ge=1
    )
    toxicities: tuple[Toxicity, ...] = setting(
        (),
        title="Toxicity types",
        help="The types that are graded for each patient, and the grade at which each is a DLT.",
        max_length=MAX_TOXICITY_TYPES,
    )
    exclusion_cutoff: Number | None = setting(
        0.95,
        title="Exclusion cutoff",
        help="A dose and all above it are excluded once the chance that it is above the target "
        "passes this. Empty turns exclusion off.",
        advanced=True,
        gt=0,
        lt=1,
    )
    exclusion_min_patients: Whole = setting(
        3,
        title="Patients before exclusion",
        help="No dose is excluded on fewer patients than this.",
        advanced=True,
        ge=1,
        le=MAX_SAMPLE_SIZE,
    )
    stop_at: Whole | None = setting(
        None,
        title="Stop early at",
        help="End the trial when it would stay at a dose that already has this many patients.",
        advanced=True,
        ge=1,
        le=MAX_SAMPLE_SIZE,
    )
    titration: bool = setting(
        False,
        title="Start with single patients",
        help="Treat one patient per dose until the first DLT (with grades, the first grade 2 or "
        "worse), then fill that dose to a cohort.",
        advanced=True,
    )
    window: Positive | None = setting(
        None,
        title="Assessment window",
        help="How long each patient is followed for toxicity.",
        advanced=True,
    )
    window_unit: Literal["days", "weeks", "months"] | None = setting(
        None,
        title="Unit of time",
        help="Of the window, follow-up and accrual. It is needed to work from dates.",
        advanced=True,
    )

    @field_validator("doses")
    @classmethod
    def _labels_differ(cls, doses: int | tuple[str, ...]) -> int | tuple[str, ...]:
        if not isinstance(doses, int):
            check_distinct(doses)
        return doses

    @field_validator("toxicities")
    @classmethod
    def _names_differ(cls, toxicities: tuple[Toxicity, ...]) -> tuple[Toxicity, ...]:
        check_distinct([toxicity.name for toxicity in toxicities])
        return toxicities

    @model_validator(mode="after")
    def _starts_at_a_dose(self) -> Self:
        if self.start_dose > self.dose_count:
            raise ValueError(
                f"start_dose: there is no dose {self.start_dose} among "
                f"{counted(self.dose_count, 'dose')}"
            )
        return self

    @model_validator(mode="after")
    def _fixed_settings_are_left_alone(self) -> Self:
        for name in self.fixed:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name}: {self.label} cannot change this setting; leave it out")
        return self

    def check_one_for_each_dose(self, name: str) -> None:
        """For a setting that, if it is given, lists a rising value for each dose."""
        if (values := getattr(self, name)) is None:
            return
        if len(values) != self.dose_count:
            raise ValueError(
                f"{name}: give {self.dose_count} values, one a dose (got {len(values)})"
            )
        if (np.diff(values) <= 0).any():
            raise ValueError(f"{name}: each value must be above the one before")

    @property
    def max_patients(self) -> int:
        return self.sample_size

    @property
    def most_at_one_dose(self) -> int:
        return self.max_patients

    @property
    def middle_dose(self) -> int:
        """A level, from 1; of two in the middle, the higher."""
        return self.dose_count // 2 + 1

    @property
    def time_unit(self) -> str:
        return self.window_unit or "units of time"

    @property
    def dose_count(self) -> int:
        return self.doses if isinstance(self.doses, int) else len(self.doses)

    @property
    def dose_labels(self) -> tuple[str, ...]:
        """Each dose as it reads in a sentence: its label, or "dose 2"."""
        if isinstance(self.doses, int):
            return tuple(f"dose {level}" for level in range(1, self.doses + 1))
        return self.doses

    @property
    def toxicity_names(self) -> tuple[str, ...]:
        return tuple(toxicity.name for toxicity in self.toxicities)

    @property
    @abstractmethod
    def target_dlt_rate(self) -> float:
        """`target`, or `dlt_target` where the design's target is not a DLT rate."""

    @property
    def dlt_interval(self) -> Interval:
        """The DLT rates that count as on target when results are judged."""
        return Interval.around(self.target_dlt_rate)

    @property
    def yardstick(self) -> Yardstick:
        """What makes a dose the true MTD in a simulation."""
        return DltYardstick(self.target_dlt_rate, self.dlt_interval)

    def new_memory(self, trials: int) -> dict[str, NDArray[Any]]:
        """What the design keeps of each trial beside its patients and DLTs, before any patient."""
        return {}

    def remember(self, trials: Trials, outcomes: Outcomes) -> None:
        """Bring `trials.memory` up to date with a cohort treated at the current dose."""

    def remember_latest(self, trials: Trials, outcomes: Outcomes) -> None:
        """Keep what the rule needs of the latest cohort. Backfill never comes here."""

    def ends_titration(self, outcomes: Outcomes) -> Bools:
        """(trial, patient): toxic enough to end the single-patient start."""
        return outcomes.dlt

    def too_toxic(self, trials: Trials) -> Bools:
        """Whether the current dose is to be excluded."""
        return self.too_many_dlts(trials.here(trials.dlts), trials.here(trials.patients))

    def too_many_dlts(self, dlts: Ints, patients: Ints) -> Bools:
        if self.exclusion_cutoff is None:
            return np.zeros(dlts.shape, dtype=bool)
        return (patients >= self.exclusion_min_patients) & beta.is_overdose(
            dlts, patients, self.target_dlt_rate, self.exclusion_cutoff
        )

    @abstractmethod
    def propose(self, trials: Trials) -> Proposal:
        """The next dose, for trials with at least one patient at the current dose."""

    @abstractmethod
    def select(self, trials: Trials) -> Ints:
        """The MTD if the trial ended now, or NO_DOSE, for trials with at least one patient."""

    @abstractmethod
    def explain(self, trial: Trials) -> str:
        """Why the design proposes what it does: a clause that can follow "Stay at dose 2: "."""

    def explain_exclusion(self, trial: Trials) -> str:
        """Why the current dose is too toxic, as a clause."""
        dlts, patients = int(trial.here(trial.dlts)[0]), int(trial.here(trial.patients)[0])
        chance = float(beta.p_overdose(dlts, patients, self.target_dlt_rate))
        return (
            f"with {counted(dlts, 'DLT')} in {counted(patients, 'patient')}, the chance that its "
            f"DLT rate is above {percent(self.target_dlt_rate)} is {percent(chance)}"
        )

    def cautions(self, trial: Trials) -> list[str]:
        """What a committee must know about the MTD that `select` gives."""
        return []

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        """For each dose, what the design estimates there; nothing where it has no estimate."""
        return self.beta_estimates(DLT_RATE, self.target_dlt_rate, trial.dlts, trial)

    @staticmethod
    def beta_estimates(
        measure: str, target: float, totals: Floats | Ints, trial: Trials
    ) -> list[list[Estimate]]:
        """Each tried dose on its own, under a uniform prior."""

        def estimate(total: float, patients: int) -> Estimate:
            interval = beta.credible_interval(total, patients)
            mean, chance = (total + 1) / (patients + 2), beta.p_overdose(total, patients, target)
            return Estimate(measure, target, total / patients, mean, interval, float(chance))

        pairs = zip(totals[0].tolist(), trial.patients[0].tolist(), strict=True)
        return [[estimate(total, patients)] if patients else [] for total, patients in pairs]

    @staticmethod
    def point_estimates(
        measure: str, target: float, totals: Floats | Ints, fitted: Floats, trial: Trials
    ) -> list[list[Estimate]]:
        """A fit with no posterior, which is NaN where it has no value."""
        return [
            [] if np.isnan(value) else [Estimate(measure, target, observed, value)]
            for observed, value in zip(trial.observed(totals), fitted[0].tolist(), strict=True)
        ]

    @abstractmethod
    def step_in_words(self) -> list[str]:
        """The rule for the next dose, with this design's own numbers."""

    @abstractmethod
    def selection_in_words(self) -> str:
        """How the MTD is chosen at the end."""

    def ending_in_words(self) -> list[str]:
        """The design's own rule for ending a trial, if it has one."""
        return []

    def excluded_measure_in_words(self) -> str:
        return f"its DLT rate is above {percent(self.target_dlt_rate)}"

    def exclusion_in_words(self) -> str:
        """The condition under which a dose is excluded, as a clause."""
        return (
            f"at least {counted(self.exclusion_min_patients, 'patient')} have been evaluated at it "
            f"and the chance that {self.excluded_measure_in_words()} is over "
            f"{percent(self.exclusion_cutoff or 1)}, under a uniform Beta(1, 1) prior"
        )
