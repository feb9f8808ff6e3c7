"""What every design declares, and what it must say about a batch of trials."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from dosefind.designs.batch import Outcomes, Pool, Trials
from dosefind.designs.parts import beta
from dosefind.designs.parts.amounts import doubts_about, labelled_amounts, level_names_in
from dosefind.designs.parts.yardstick import DLT_RATE, DltYardstick, Yardstick
from dosefind.limits import MAX_COHORT_SIZE, MAX_DOSES, MAX_SAMPLE_SIZE, MAX_TOXICITY_TYPES
from dosefind.numeric import Bools, Floats, Interval, Ints
from dosefind.toxicity.nets import Scoring, TargetAnswers
from dosefind.toxicity.types import Toxicity, check_distinct
from dosefind.validated import Model, Name, Number, Positive, Tie, Whole, setting, tie_of
from dosefind.wording import counted, percent

if TYPE_CHECKING:
    from dosefind.designs.parts.backfill import BackfillDesign
    from dosefind.designs.parts.beyond_dlts import GradedDesign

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
    paused: Bools | bool = False
    """It would escalate but for follow-up, and enrols nobody until that is in."""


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


@dataclass(frozen=True)
class BurdenStep:
    """What one burden says at the current dose."""

    burden: str
    observed: float
    without_mildest: float
    interval: tuple[float, float]
    p_overdose: float
    step: str
    """E, S, D or DU."""
    decides: bool


class OwnTable(NamedTuple):
    """The decision table of a design that does not decide on counts of DLTs."""

    caption: str
    columns: dict[str, Floats | Ints]
    """By their keys in JSON. NaN is printed as a dash."""
    titles: tuple[str, ...]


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
    has_own_step: ClassVar[bool] = False
    """Whether `own_step` says E, S or D of any dose, from the patients at that dose alone."""
    fits_a_model: ClassVar[bool] = False
    """Whether a prior can hold the trial back, whatever the patients show."""
    treats_on_arrival: ClassVar[bool] = False
    """Whether it decides while patients are still in follow-up."""
    steps_with_pending: ClassVar[bool] = False
    """Whether it does so from the current dose alone, so that a table can hold the pending too."""
    steps_on_each_burden: ClassVar[bool] = False
    """Whether each toxicity type has a step of its own, so that its table lists their outcomes."""
    needed_of_each_type: ClassVar[tuple[str, ...]] = ()
    """What each toxicity must give, beside its name."""
    sets_own_sample_size: ClassVar[bool] = False
    """Whether its own rule ends every trial, so that other designs can be matched to its size."""
    needs_own_history: ClassVar[bool] = False
    """Whether the design has no rule for a history that it could not have produced."""
    batch_size: ClassVar[int] = 10_000
    """Trials simulated at once: as many as take about a second."""

    doses: Doses = setting(
        title="Doses", help="The number of dose levels, or their labels from lowest to highest."
    )
    level_names: tuple[Name, ...] | None = setting(
        None,
        title="Names of the levels",
        help="As the protocol numbers them, such as -1; 1; 2; 2a. A file's “Level 1” is then the "
        "level of that name. Empty means the names in the labels, or else 1 for the lowest.",
        advanced=True,
        tied_to="each dose",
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
        1,
        title="Starting dose",
        help="The dose level of the first cohort.",
        tied_to="a level",
        ge=1,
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
    select_untried: bool = setting(
        False,
        title="Allow an untried MTD",
        help="The MTD may be above every dose that the trial reached, as in some papers.",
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

    @field_validator("level_names", mode="before")
    @classmethod
    def _numbers_are_names_too(cls, names: Any) -> Any:
        if not isinstance(names, list | tuple):
            return names
        return [str(name) if type(name) in (int, float) else name for name in names]

    @model_validator(mode="after")
    def _each_level_has_a_name(self) -> Self:
        names = self.level_names
        if names is not None and (
            len(names) != self.dose_count or not level_names_in(names, bare=True)
        ):
            raise ValueError(
                f"level_names: give {self.dose_count} different names, one a dose, such as -1, 1, "
                "2 or DL2a"
            )
        return self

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

    @classmethod
    def all_presets(cls) -> dict[str, dict[str, Any]]:
        """Each reproduces a paper or a program, and none of those limits the MTD to tried doses."""
        presets: dict[str, dict[str, Any]] = {"published": {}} | cls.presets
        return {name: settings | {"select_untried": True} for name, settings in presets.items()}

    @classmethod
    def starting_settings(cls, target: float) -> dict[str, Any]:
        """Where the app starts a design with this DLT target, if not at a file's defaults."""
        return {}

    @classmethod
    def settings_tied_to(cls, tie: Tie) -> list[str]:
        return [name for name, field in cls.model_fields.items() if tie_of(field) == tie]

    def carried_over(self, old: "Design", new_level: Mapping[int, int]) -> dict[str, Any]:
        """What keeps its meaning when an amendment turns `old`'s doses into these.

        `new_level` gives the level, from 1, of each old dose that is still there.
        """
        kept = {}
        for name in self.settings_tied_to("a level"):
            if name not in old.settings_tied_to("a level"):
                continue
            was, now = getattr(old, name), getattr(self, name)
            # The trial has started, so its starting dose is past changing.
            if now == was or name == "start_dose":
                kept[name] = new_level.get(was or old.middle_dose, now)
        return kept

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
    def name(self) -> str:
        """Its label, or the name that it goes by with these settings, such as BF-BOIN."""
        return self.label

    @property
    def sources(self) -> tuple[str, ...]:
        """Its references, with those that these settings add."""
        return self.references

    @property
    def max_patients(self) -> int:
        return self.sample_size

    @property
    def most_patients(self) -> int:
        """`max_patients`, and all who could be treated beside them."""
        return self.max_patients

    @property
    def most_at_one_dose(self) -> int:
        return self.max_patients

    @property
    def middle_dose(self) -> int:
        """A level, from 1; of two in the middle, the higher."""
        return self.dose_count // 2 + 1

    @property
    def needs_onset_times(self) -> bool:
        """Whether it uses the time at which each DLT came."""
        return False

    @property
    def resolved_to_escalate(self) -> int:
        """Under a late-onset design, the patients at a dose who must be resolved to leave it."""
        return 0

    @property
    def pauses_enrolment(self) -> bool:
        return False

    @property
    def always_fills_cohorts(self) -> bool:
        """Whether an open cohort is filled even when it is sure to de-escalate."""
        return False

    @property
    def backfilling(self) -> "BackfillDesign | None":
        """The design itself, if it plans backfill. Ask this for its open doses."""
        return None

    @property
    def needs_responses(self) -> bool:
        return False

    @property
    def depends_on_time(self) -> bool:
        """Whether its doses depend on when patients arrive, and when their outcomes are known."""
        return self.treats_on_arrival or self.backfilling is not None

    @property
    def weighted(self) -> "GradedDesign | None":
        """The design itself, if it weighs grades. Ask this for its burdens and its panels."""
        return None

    @property
    def scoring(self) -> Scoring | None:
        """How it scores a patient's events, if it does."""
        return None

    @property
    def target_profile(self) -> TargetAnswers | None:
        """The answers from which a target score was worked out, if it was."""
        return None

    def with_toxicities(self, toxicities: Sequence[Any]) -> Self:
        return self.replace(toxicities=toxicities)

    def with_the_guard_on(self) -> "Design | None":
        """The same design with its guard on DLTs; None unless it has one that is off."""
        return None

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
    def labelled_amounts(self) -> tuple[float, ...] | None:
        return labelled_amounts(self.dose_labels)

    @property
    def named_levels(self) -> tuple[str, ...] | None:
        """Such as ("-1", "1", "2"), where the protocol has named the levels."""
        if self.level_names:
            return level_names_in(self.level_names, bare=True)
        return None if isinstance(self.doses, int) else level_names_in(self.doses, bare=False)

    def dose_doubts(self) -> list[str]:
        """Questions about the list of doses, which must be answered before a trial starts."""
        return [] if isinstance(self.doses, int) else doubts_about(self.doses)

    def target_in_words(self) -> list[str]:
        """What a target that is not a DLT rate means in DLTs."""
        return []

    def caveats(self) -> list[str]:
        """What must be said beside every result of this design."""
        return self.dose_doubts()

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

    @property
    def interval_to_stay(self) -> Interval | None:
        """What the current dose's main measure is shown against; None if the aim is a point."""
        return None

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
        here = trials.pool()
        return self.too_many_dlts(here.dlts, here.patients)

    def doses_too_toxic(self, trials: Trials) -> Bools:
        """(trial, dose), under a late-onset design.

        DLTs are seen sooner than their absence, so those in follow-up count, as free of DLT.
        """
        return self.too_many_dlts(trials.dlts, trials.assigned)

    def resolves_early(self, dlt: Any, burden: Any) -> Any:
        """Under a late-onset design: whether what a patient has had so far is all that it needs."""
        return dlt

    def tally(self, trials: Trials) -> None:
        """Under a late-onset design: add to a new batch's memory what else it counts by dose."""

    def shortest_pause(self, trials: Trials) -> Floats:
        """With no new toxicity, a paused trial stays so for at least this share of the window."""
        return np.zeros(len(trials))

    def steps_at_best(self, trial: Trials) -> Ints:
        """If it `steps_with_pending`: each dose's step, had the pending no further toxicity."""
        raise TypeError(f"{self.label} does not decide on one dose's patients alone")

    def counted_for_stop_at(self, trials: Trials) -> Ints:
        """(trial, dose)."""
        return trials.patients

    def too_many_dlts(self, dlts: Ints, patients: Ints) -> Bools:
        if self.exclusion_cutoff is None:
            return np.zeros(dlts.shape, dtype=bool)
        return (patients >= self.exclusion_min_patients) & beta.is_overdose(
            dlts, patients, self.target_dlt_rate, self.exclusion_cutoff
        )

    def stops_for_safety(self, trials: Trials) -> Bools | None:
        """Whether the design's own rule excludes even the lowest dose; None if it has none."""
        return None

    def within_reach(self, dose: Ints) -> Ints:
        """The highest dose to which the trial may move from each of these."""
        return dose + 1

    def overdose_limit(self, trials: Trials) -> Ints | None:
        """The highest dose that the design's own limit allows now; None if it has no limit."""
        return None

    def own_step(self, pool: Pool) -> Ints:
        """ESCALATE, STAY or DE_ESCALATE, for a design that `has_own_step`."""
        raise TypeError(f"{self.label} does not decide on one dose's patients alone")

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

    def explain_pause(self, trial: Trials) -> str:
        """Why enrolment is paused, as a sentence without its full stop."""
        return (
            f"The design would escalate from {self.dose_labels[trial.dose[0]]}, but that needs "
            f"{counted(self.resolved_to_escalate, 'patient')} there with a DLT or full follow-up, "
            f"and it has {trial.here(trial.patients)[0]}"
        )

    def explain_safety_stop(self, trial: Trials) -> str:
        """Why `stops_for_safety` holds, as a clause."""
        return "the design's rule for stopping is met"

    def explain_overdose_limit(self, trial: Trials, dose: int) -> str:
        """Why a dose is past `overdose_limit`, as a clause."""
        return "it is past the design's limit on the chance of an overdose"

    def cautions(self, trial: Trials) -> list[str]:
        """What a committee must know about the MTD that `select` gives."""
        return []

    def estimates(self, trial: Trials) -> list[list[Estimate]]:
        """For each dose, what the design estimates there; nothing where it has no estimate."""
        return self.beta_estimates(DLT_RATE, self.target_dlt_rate, trial.dlts, trial)

    def burdens_at_current_dose(self, trial: Trials, is_excluded: bool) -> list[BurdenStep]:
        """For a design that `steps_on_each_burden`."""
        return []

    def own_table(self) -> OwnTable | None:
        return None

    def guard_limits(self) -> tuple[Ints, Ints] | None:
        """With a guard on DLTs: the fewest that hold a dose, and that exclude it, or 0 for never.

        Each has a value for 1 patient, 2 patients, and so on.
        """
        return None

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

    def reach_in_words(self) -> str:
        """How far above a dose the trial may go."""
        return "one level"

    def guard_in_words(self) -> list[str]:
        """The design's own safety rules, beside exclusion."""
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
