"""The part of a protocol that reports a simulation."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from dosefind.designs.base import Design
from dosefind.designs.parts.yardstick import DLT_RATE
from dosefind.reports import result_tables
from dosefind.reports.document import (
    MARKED,
    PLAIN,
    Block,
    Bullets,
    Cell,
    Heading,
    Lead,
    Note,
    Picture,
    section,
    table_of,
)
from dosefind.reports.scenario_panels import result_panels
from dosefind.reports.scenarios_picture import SCENARIOS_KEY, scenarios_picture
from dosefind.reports.simulation_charts import duration_chart, overview_charts
from dosefind.reports.simulation_verdict import verdict_on
from dosefind.scenarios.scenario import Scenario
from dosefind.scenarios.truth import truth
from dosefind.simulation.studies.results import Simulation
from dosefind.tables.printed import Table
from dosefind.tabular import data_frame
from dosefind.toxicity.types import OVERALL
from dosefind.version import __version__
from dosefind.wording import counted, in_sentence, listed

_MOST_DESIGNS_ACROSS = 6


def measure_in_words(design: Design, measure: str) -> str:
    is_burden = measure in (OVERALL, *design.toxicity_names)
    return f"{in_sentence(measure)} burden" if is_burden else in_sentence(measure)


def operating_characteristics(result: Simulation) -> Iterator[Block]:
    study, first = result.study, result.study.arms[0].name
    own, panels = result.summary[result.summary.design == first], result_panels(result, first)
    shown = list(study.scenarios)
    if len(panels) < len(shown):
        weakest = own.correct_selection.to_numpy().argsort(kind="stable")[: len(panels)]
        own, shown = own.iloc[weakest], [shown[at] for at in weakest]
    studied = f"The design was studied under {counted(len(study.scenarios), 'scenario')}."
    verdict = verdict_on(result)
    yield Lead(f"{verdict.headline}.", " ".join(verdict.details))
    yield " ".join([studied, *result.conventions])
    if len(shown) < len(study.scenarios):
        yield (
            f"The {len(shown)} scenarios in which it is right least often are shown. The means "
            "are over all of them."
        )

    description = f"How often {first} selects each dose, in each scenario"
    yield Picture(description, partial(scenarios_picture, panels))
    yield Note(SCENARIOS_KEY)
    yield _scenarios_table(result, shown)

    yield Heading("Summary measures")
    if len(result.summary) > 1:
        means = data_frame(result_tables.metrics_table(result, result.overall, "design"))
        if len(study.arms) <= _MOST_DESIGNS_ACROSS:
            means = means.set_index("Design").T.reset_index(names="Measure")
        yield Table("Means over the scenarios", means)
    table = data_frame(result_tables.metrics_table(result, own, "scenario"))
    metrics = result_tables.metrics_in(own)
    half = list(metrics).index("treated_at_mtd") + 1
    yield Table(f"{first}: selection of the MTD", table.iloc[:, :half])
    of_treatment = [0, *range(half, len(metrics) + 1)]
    yield Table(f"{first}: treatment of the patients", table.iloc[:, of_treatment])
    yield Bullets([f"{metric.label}: {metric.explanation}" for metric in metrics.values()])
    yield from overview_charts(result)
    if against_duration := duration_chart(result):
        yield against_duration
    yield from _reproducing(result, shown)


def _scenarios_table(result: Simulation, shown: Iterable[Scenario]) -> Table:
    design = result.study.judge
    rows = [row for scenario in shown for row in _scenario_rows(result, scenario)]
    caption = "Every scenario, by dose. The true MTD is shaded."
    if result.trials:
        largest = 100 * result.by_dose.selection_se.max()
        caption += f" No selection's standard error is over {largest + 0.05:.1f} points."
    return table_of(caption, ["Dose", *design.dose_labels, "No MTD"], rows)


def _scenario_rows(result: Simulation, scenario: Scenario) -> Iterator[list[Any]]:
    design, (first, *others) = result.study.judge, result.study.arms
    true = truth(design, scenario)
    by_dose = result.by_dose[result.by_dose.scenario == scenario.name].set_index("design")
    summary = result.summary[result.summary.scenario == scenario.name].set_index("design")

    def row(title: str, values: Iterable[float], digits: int) -> list[Any]:
        """A value past the last dose is for "No MTD"."""
        right = true.mtd or [design.dose_count + 1]
        return [title] + [
            Cell(f"{value:.{digits}f}", MARKED if level in right else PLAIN)
            for level, value in enumerate(values, 1)
        ]

    def selection(title: str, arm: str) -> list[Any]:
        shares = [*by_dose.selection[[arm]], summary.no_selection[arm]]
        return row(title, (100 * share for share in shares), 1)

    mtd = listed((design.dose_labels[level - 1] for level in true.mtd), "or") or "none"
    yield section(f"{scenario.name}. True MTD: {mtd}")
    own = by_dose.loc[[first.name]]
    yield row("True DLT rate (%)", 100 * own.p_dlt, 1)
    for aim, curve in true.curves.items():
        is_said_twice = aim.measure == OVERALL and len(design.toxicities) == 1
        if aim.measure != DLT_RATE and not is_said_twice:
            yield row(f"True {measure_in_words(design, aim.measure)}", curve, 2)
    if design.needs_responses and scenario.p_response:
        yield row("True response rate (%)", (100 * rate for rate in scenario.p_response), 1)
    yield selection("Selected as MTD (%)", first.name)
    yield row("Patients treated", own.patients, 1)
    if design.backfilling:
        yield row("Of them backfilled", own.backfilled, 1)
    yield row("Patients with a DLT", own.dlts, 1)
    for arm in others if len(others) < _MOST_DESIGNS_ACROSS else ():
        yield selection(f"Selected by {arm.name} (%)", arm.name)


def _reproducing(result: Simulation, shown: Iterable[Scenario]) -> Iterator[Block]:
    method = f", exactly (seed {result.seed} for any benchmark)"
    if result.trials:
        method = f" from {result.trials:,} trials for each scenario, with seed {result.seed}"
    yield Heading("Reproducing these results")
    yield (
        f"Computed with dosefind {__version__}{method}. The study file that is saved with these "
        "results holds the design, the scenarios, the seed and the version. The command “dosefind "
        "rerun” on that file gives the same numbers."
    )
    rows = [row for scenario in shown for row in _true_grades(scenario)]
    if rows:
        caption = "The true chances of a worst grade of 1, 2, 3 and 4, in percent"
        yield table_of(caption, ["Toxicity", *result.study.judge.dose_labels], rows)


def _true_grades(scenario: Scenario) -> Iterator[list[Any]]:
    if not scenario.grades:
        return
    title = scenario.name
    if scenario.correlation:
        title += f" (correlation between types {scenario.correlation:g})"
    yield section(title)
    for name, by_dose in scenario.grades.items():
        yield [name, *(", ".join(f"{100 * c:.0f}" for c in chances[1:]) for chances in by_dose)]
