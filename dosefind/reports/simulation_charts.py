"""Charts of a scenario's truth, and of a study's results."""

from collections import Counter
from collections.abc import Sequence
from math import inf

import pandas as pd

from dosefind.reports.chart import Chart, Series
from dosefind.reports.trial_charts import measure_title
from dosefind.scenarios.truth import Truth
from dosefind.simulation.studies.results import Simulation
from dosefind.simulation.studies.time_line import TimeLine
from dosefind.wording import bound, capitalised

_MOST_BARS = 5
_LANES = (-0.35, -0.21, -0.07, 0.07, 0.21, 0.35)


def _dose_ticks(labels: Sequence[str], right: Sequence[int]) -> dict[float, str]:
    return {
        level: f"{label}\ntrue MTD" if level in right else label
        for level, label in enumerate(labels, 1)
    }


def truth_chart(truth: Truth, labels: Sequence[str]) -> Chart:
    aims, what = list(truth.curves), measure_title([aim.measure for aim in truth.curves])
    aims = (
        aims[1:] if len(aims) == 2 and what == "Burden" else aims
    )  # one type is the overall burden
    series = [
        Series(
            "line",
            f"{capitalised(aim.measure)} (target {bound(aim.target)})",
            range(1, len(labels) + 1),
            truth.curves[aim],
            level=None if aim.interval else aim.target,
        )
        for aim in aims
    ]
    name = "Overall target interval" if len(aims) > 1 else "Target interval"
    band = (*aims[0].interval, name) if aims[0].interval else None
    return Chart(
        "True toxicity at each dose",
        "Dose",
        what,
        series,
        _dose_ticks(labels, truth.mtd),
        band=band,
    )


def selection_chart(doses: pd.DataFrame) -> Chart:
    """`doses` is one scenario's rows of `Simulation.by_dose`."""
    return _by_dose(doses, "selection", "How often each dose is selected", "Share of trials")


def allocation_chart(doses: pd.DataFrame) -> Chart:
    return _by_dose(doses, "patients", "Patients treated at each dose", "Patients per trial")


def _by_dose(doses: pd.DataFrame, column: str, title: str, y_title: str) -> Chart:
    arms, in_percent = dict(list(doses.groupby("design", sort=False))), column == "selection"
    is_alone, figure = len(arms) == 1, "{:.1%}" if in_percent else "{:.1f}"
    series = [
        Series(
            "bars" if len(arms) <= _MOST_BARS else "line",
            str(name),
            rows.dose.tolist(),
            rows[column].tolist(),
            labels=[figure.format(value) for value in rows[column]] if is_alone else [],
            muted=(~rows.true_mtd).tolist() if is_alone else [],
        )
        for name, rows in arms.items()
    ]
    first = next(iter(arms.values()))
    ticks = _dose_ticks(first.label.tolist(), first.dose[first.true_mtd].tolist())
    return Chart(
        title, "Dose", y_title, series, ticks, in_percent=in_percent, has_legend=len(arms) > 1
    )


def overview_charts(result: Simulation) -> list[Chart]:
    """Over all scenarios: the curves of a sample size study, or the differences of a comparison."""
    if result.study.wanted_accuracy:
        return _sample_size_charts(result, result.study.wanted_accuracy)
    if result.differences.empty:
        return []
    return [
        _differences(result, "correct_selection", 1, "Reliability", "Gain in correct selection"),
        _differences(result, "treated_above", -1, "Safety", "Gain in patients not overdosed"),
    ]


def duration_chart(result: Simulation) -> Chart | None:
    """A point for each design, in a study that models time."""
    means, judge = result.overall, result.study.judge
    if "duration" not in means or len(means) < 2:
        return None
    rows = zip(means.design, means.duration, means.correct_selection, strict=True)
    return Chart(
        "Accuracy against duration",
        f"Mean duration ({judge.time_unit if judge.window else 'windows'})",
        "Picks the true MTD",
        [Series("points", name, [duration], [correct]) for name, duration, correct in rows],
        in_percent=True,
        from_zero=False,
    )


def time_line_chart(line: TimeLine, patients: int) -> Chart:
    """The first so many patients' windows, at their doses, and what came before the next began."""
    shown, design = line.patients[:patients], line.design
    until = line.patients[patients].start if patients < len(line.patients) else inf
    at_dose, placed = Counter[int](), []
    for one in shown:  # those at one dose take turns in its lanes, so that their windows are apart
        placed.append((one, one.record.dose + _LANES[at_dose[one.record.dose] % len(_LANES)]))
        at_dose[one.record.dose] += 1

    def windows(name: str, *, backfill: bool) -> Series:
        these = [(one, height) for one, height in placed if one.record.backfill == backfill]
        times = [time for one, _ in these for time in (one.start, one.end, None)]
        heights = [y for _, height in these for y in (height, height, None)]
        return Series("line", name, times, heights)

    lost = [time for time in line.turned_away if time < until]
    dlts = [
        (one.toxicity_at, y) for one, y in placed if one.has_dlt and (one.toxicity_at or 0) <= until
    ]
    return Chart(
        "Each patient's window",
        f"Time ({design.time_unit if design.window else 'windows'})",
        "Dose",
        [
            windows("Escalation" if design.backfilling else "Treated", backfill=False),
            windows("Backfill", backfill=True),
            Series("points", "Turned away", lost, [0] * len(lost)),
            Series("points", "DLT", [time for time, _ in dlts], [height for _, height in dlts]),
        ],
        y_ticks=dict(enumerate(("No dose", *design.dose_labels[: max(at_dose, default=1)]))),
    )


def spread_chart(rows: pd.DataFrame) -> Chart:
    """How one design's rows of `summary` are spread, however many scenarios there are."""

    def bars(name: str, shares: pd.Series) -> Series:
        tenths = (10 * shares).round(9).astype(int).clip(upper=9)
        counts = tenths.value_counts().reindex(range(10), fill_value=0)
        return Series("bars", name, range(10), counts.tolist())

    return Chart(
        f"All {len(rows):,} scenarios, by result",
        "Share (%)",
        "Scenarios",
        [
            bars("Trials that pick the true MTD", rows.correct_selection),
            bars("Patients treated above it", rows.treated_above),
        ],
        {float(tenth): f"{10 * tenth}–{10 * tenth + 10}" for tenth in range(10)},
    )


def _differences(result: Simulation, column: str, sign: int, title: str, y_title: str) -> Chart:
    arms = list(result.differences.groupby("design", sort=False))
    series = [
        Series("box", str(name), [at], (sign * rows[column]).tolist())
        for at, (name, rows) in enumerate(arms)
    ]
    return Chart(
        f"{title} against {result.study.arms[0].name}, over the scenarios",
        "Above the dashed line is better",
        y_title,
        series,
        {at: str(name) for at, (name, _) in enumerate(arms)},
        in_percent=True,
        level=(0, ""),
        has_legend=False,
    )


def _sample_size_charts(result: Simulation, wanted: float) -> list[Chart]:
    sizes, means = [arm.design.max_patients for arm in result.study.arms], result.overall

    def chart(
        title: str, y_title: str, names: dict[str, str], level: tuple[float, str] | None
    ) -> Chart:
        series = [
            Series("line", name, sizes, means[c].tolist())
            for c, name in names.items()
            if c in means
        ]
        ticks = {float(size): str(size) for size in sizes}
        return Chart(
            title, "Sample size (patients)", y_title, series, ticks, in_percent=True, level=level
        )

    return [
        chart(
            "Correct selection against sample size",
            "Mean share of trials",
            {"correct_selection": "Correct selection", "benchmark": "Benchmark"},
            (wanted, "Wanted"),
        ),
        chart(
            "Overdosing against sample size",
            "Mean share",
            {
                "treated_above": "Patients treated above the MTD",
                "selection_above": "Trials that select too high",
            },
            None,
        ),
    ]
