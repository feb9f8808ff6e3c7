"""The result of a study."""

from dataclasses import dataclass
from itertools import product
from math import fsum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dosefind.caching import cached_property
from dosefind.designs.base import Endpoint
from dosefind.numeric import Floats, is_above, is_below
from dosefind.scenarios.truth import Truths
from dosefind.simulation.engines.metrics import BY_DOSE, METRICS, TIME_METRICS
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies.study import Study
from dosefind.tabular import Columns, data_frame, records
from dosefind.version import __version__

if TYPE_CHECKING:
    import pandas as pd

_DIGITS = 12  # below this, a matrix product's rounding depends on the machine


class Figures(NamedTuple):
    """Each is (arm, scenario, column)."""

    means: Floats
    errors: Floats
    paired_errors: Floats
    """Of the difference from the first arm."""
    trials: int | None


class Tables(NamedTuple):
    """As arrays, so that a command need not load pandas."""

    by_dose: Columns
    summary: Columns
    differences: Columns


@dataclass(frozen=True, eq=False)
class Simulation:
    _tables: Tables
    method: str
    """"exact" or "monte-carlo"."""
    trials: int | None
    conventions: tuple[str, ...]
    study: Study

    @cached_property
    def by_dose(self) -> "pd.DataFrame":
        """A row for each design, scenario and dose. A column ending `_se` is a standard error."""
        return data_frame(self._tables.by_dose)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each design and scenario."""
        return data_frame(self._tables.summary)

    @cached_property
    def differences(self) -> "pd.DataFrame":
        """As `summary`, for each later design less the first, with paired standard errors."""
        return data_frame(self._tables.differences)

    @property
    def overall(self) -> "pd.DataFrame":
        """A row for each design: its means over the scenarios."""
        return data_frame(self._means())

    def _means(self) -> Columns:
        arms = self.study.arms
        means = {"design": np.array([arm.name for arm in arms], object)}
        for name, values in self._tables.summary.items():
            if name not in ("design", "scenario") and not name.endswith("_se"):
                means[name] = np.array([_mean(of_arm) for of_arm in values.reshape(len(arms), -1)])
        return means

    @property
    def seed(self) -> int:
        return self.study.seed

    @property
    def smallest_sample_size(self) -> int | None:
        """The smallest one tried whose correct selection, over the scenarios, is as wanted."""
        wanted, accuracies = self.study.wanted_accuracy, self._means()["correct_selection"]
        pairs = zip(self.study.arms, accuracies, strict=True)
        sizes = [
            arm.design.max_patients for arm, got in pairs if wanted and not is_below(got, wanted)
        ]
        return min(sizes, default=None)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the simulation commands."""
        rows, by_dose = records(self._tables.summary), self._tables.by_dose
        keys = {name: name for name in BY_DOSE}
        if "backfilled" in by_dose:
            keys["backfilled"] = "backfilled_by_dose"  # as the summary has their total
        for (name, key), suffix in product(keys.items(), ("", "_se")):
            for row, values in zip(
                rows, by_dose[name + suffix].reshape(len(rows), -1), strict=True
            ):
                row[key + suffix] = values.tolist()
        for row, right in zip(rows, by_dose["true_mtd"].reshape(len(rows), -1), strict=True):
            row["true_mtd"] = (np.flatnonzero(right) + 1).tolist()
        data = {name: getattr(self, name) for name in ("method", "trials", "seed", "conventions")}
        data |= {"version": __version__, "scenarios": rows, "overall": records(self._means())}
        if len(self.study.arms) > 1:
            data["differences"] = records(self._tables.differences)
        if self.study.wanted_accuracy:
            data["smallest_sample_size"] = self.smallest_sample_size
        return data


def as_arrays(result: Simulation) -> tuple[Columns, Columns, Columns]:
    """Its `by_dose`, `summary` and `overall`, for a command that does without pandas."""
    return result._tables.by_dose, result._tables.summary, result._means()


def _mean(values: Floats) -> float:
    """Of the scenarios that have a value. `fsum` rounds alike on every machine."""
    known = values[~np.isnan(values)].tolist()
    return fsum(known) / len(known) if known else np.nan


def tabulate(
    study: Study,
    true: Truths,
    figures: Figures,
    benchmark: Figures | None,
    why_not_exact: str | None,
) -> Simulation:
    arms, (scenarios, doses) = len(study.arms), true.right.shape
    runs = {
        "design": np.repeat(np.array([arm.name for arm in study.arms], object), scenarios),
        "scenario": np.tile(
            np.array([scenario.name for scenario in study.scenarios], object), arms
        ),
    }
    by_dose: dict[str, Any] = {name: np.repeat(values, doses) for name, values in runs.items()} | {
        "dose": np.tile(np.arange(1, doses + 1), arms * scenarios),
        "label": np.tile(np.array(study.judge.dose_labels, object), arms * scenarios),
        "p_dlt": np.tile(true.p_dlt.ravel(), arms),
        "true_mtd": np.tile(true.right.ravel(), arms),
    }

    def pair(name: str, means: Floats, errors: Floats, columns: Any) -> dict[str, Any]:
        return {name: means[..., columns].flatten(), f"{name}_se": errors[..., columns].flatten()}

    means, errors = figures.means.round(_DIGITS), figures.errors.round(_DIGITS)
    gaps = (figures.means[1:] - figures.means[0]).round(_DIGITS)
    gap_errors = figures.paired_errors[1:].round(_DIGITS)
    for at, name in enumerate(BY_DOSE):
        by_dose |= pair(name, means, errors, slice(at * doses, (at + 1) * doses))
    summary: dict[str, Any] = dict(runs)
    differences: dict[str, Any] = {name: values[scenarios:] for name, values in runs.items()}
    for column, name in zip(
        range(len(BY_DOSE) * doses, gaps.shape[2]), METRICS | TIME_METRICS, strict=False
    ):
        if name != "turned_away" or _can_turn_away(study):
            summary |= pair(name, means, errors, column)
            differences |= pair(name, gaps, gap_errors, column)
    if "backfilled" in summary:
        by_dose |= pair("backfilled", means, errors, slice(-doses, None))
    if study.judge.endpoint is not Endpoint.DLT:
        summary |= _in_dlts(study, true, means[..., :doses], figures.trials)
    if benchmark:
        summary["benchmark"] = benchmark.means.round(_DIGITS).ravel()
        summary["benchmark_se"] = benchmark.errors.round(_DIGITS).ravel()
    return Simulation(
        Tables(by_dose, summary, differences),
        method="monte-carlo" if figures.trials else "exact",
        trials=figures.trials,
        conventions=_conventions(study, figures, benchmark, why_not_exact),
        study=study,
    )


def _can_turn_away(study: Study) -> bool:
    timing = study.timing_in_use
    return bool(timing and timing.turns_away) or any(a.design.depends_on_time for a in study.arms)


def _in_dlts(
    study: Study, true: Truths, selection: Floats, trials: int | None
) -> dict[str, Floats]:
    """The DLT_METRICS. With no true MTD there is no rate at it."""
    too_toxic = is_above(true.p_dlt, study.judge.dlt_interval.high)
    share = np.minimum((selection * too_toxic).sum(axis=2).ravel().round(_DIGITS), 1)
    error = np.sqrt(share * (1 - share) / max(trials - 1, 1)) if trials else 0 * share
    at_mtd = np.where(true.right.any(axis=1), (true.p_dlt * true.right).max(axis=1), np.nan)
    return {
        "selection_too_toxic": share,
        "selection_too_toxic_se": error.round(_DIGITS),
        "true_mtd_dlt_rate": np.tile(at_mtd.round(_DIGITS), len(study.arms)),
    }


def _conventions(
    study: Study, figures: Figures, benchmark: Figures | None, why_not_exact: str | None
) -> tuple[str, ...]:
    why = f", as {why_not_exact}" if why_not_exact else ""
    sentences = [
        f"Monte Carlo: {figures.trials:,} trials for each scenario, with seed {study.seed}{why}. "
        "Errors are standard errors."
        if figures.trials
        else "Exact: every possible trial is counted, so there is no Monte Carlo error.",
        study.judge.yardstick.rule,
        "Shares of patients are means of each trial's share. An excluded dose is left at once and "
        "never selected.",
    ]
    if len(study.arms) > 1:
        judged = f"All designs are judged by the true MTD of {study.arms[0].name}."
        if figures.trials:
            judged += " They treat the same virtual patients, and differences are paired."
        sentences.append(judged)
    if any(len(scenario.grades or ()) > 1 for scenario in study.scenarios):
        sentences.append(
            "Toxicity types are independent, unless a scenario gives their correlation."
        )
    sentences += dict.fromkeys(text for arm in study.arms for text in arm.design.caveats())
    if study.match_sample_size:
        sentences.append("In each scenario, the sample size is the 3+3's mean, rounded up.")
    if timing := study.timing_in_use:
        sentences += _time_in_words(study, timing)
    if benchmark:
        sentences.append(
            f"The benchmark is from {benchmark.trials:,} virtual trials of each design's largest "
            "size."
        )
    if study.version != __version__:
        sentences.append(
            f"The study was saved by version {study.version}, and run by {__version__}. The "
            "manual's upgrade steps list the results that have been corrected."
        )
    return tuple(sentences)


def _time_in_words(study: Study, timing: Timing) -> list[str]:
    designs, unit = [arm.design for arm in study.arms], study.judge.time_unit
    if not study.judge.window:
        unit = "windows"
    sentences = [timing.in_words(unit)]
    if any(design.depends_on_time for design in designs):
        sentences.append(
            "A patient who arrives in a pause, or with no dose open for backfill, is turned away."
            if any(design.backfilling for design in designs)
            else "A patient who arrives in a pause is turned away."
        )
    if not all(design.depends_on_time for design in designs):
        fate = "are turned away" if timing.turns_away else "wait, and start together"
        sentences.append(f"Under a design in cohorts, those who arrive between cohorts {fate}.")
    span = "opening to the end of the last patient's window"
    if timing.turns_away:
        span = "the first arrival until everyone has had a DLT or a full window"
        if all(design.treats_on_arrival for design in designs):
            span = "the first arrival to the end of the last patient's window"
        elif any(design.treats_on_arrival for design in designs):
            span += " (under a late-onset design, to the end of the last window)"
    sentences = [" ".join([*sentences, f"Duration runs from {span}, in {unit}."])]

    if any(design.needs_responses for design in designs):
        responses = "A response is independent of toxicity, and is seen when the window ends."
        if not all(scenario.p_response for scenario in study.scenarios):
            responses += (
                " In a scenario with no response rates every patient is taken to respond, which "
                "gives the most backfill."
            )
        sentences.append(responses)
    return sentences
