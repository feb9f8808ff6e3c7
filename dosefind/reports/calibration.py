"""Tables and charts on the choice of targets: their meaning, the panels' answers, and tuning."""

import pandas as pd

from dosefind.designs.graded.target_interview import step_on, usable_answers
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.reports.chart import Chart, Series
from dosefind.simulation.engines.metrics import METRICS
from dosefind.simulation.studies.tuning import AS_DESIGNED, MEASURES, TUNED, Tuning
from dosefind.toxicity.elicitation import Cohort
from dosefind.wording import bound, in_sentence

CONTRADICTED = "Contradicted"


def targets_table(design: GradedDesign) -> pd.DataFrame:
    scale, implied = design.scale, design.implied_dlts
    rates = [implied.any_type, *implied.by_type.values()]
    names = ["Any toxicity (overall)", *design.toxicity_names]
    overall, *by_type = [
        [name, bound(target), f"{bound(low)} to {bound(high)}", f"{rate:.0%}"]
        for name, target, low, high, rate in zip(
            names, scale.targets, scale.lows, scale.highs, rates, strict=True
        )
    ]
    columns = ["Toxicity", "Target burden", "Target interval", "Patients with a DLT, on target"]
    return pd.DataFrame([*by_type, overall] if len(by_type) > 1 else by_type, columns=columns)


def cohort_in_words(cohort: Cohort) -> str:
    return "; ".join(f"{in_sentence(n)} {' '.join(map(str, g))}" for n, g in cohort.items())


def answers_table(design: GradedDesign) -> pd.DataFrame:
    """Each answer, beside what this design's burdens would do."""
    usable, rows = usable_answers(design), []
    for answer in design.cohort_answers:
        step = step_on(design, answer.grades) if answer in usable else None
        fit = "Agrees" if step == answer.decision else CONTRADICTED
        lead = [answer.panel, cohort_in_words(answer.grades), answer.decision]
        rows.append([*lead, step or "", fit if step else "Its toxicity is no longer listed"])
    return pd.DataFrame(rows, columns=["Panel", "Made-up grades", "Answer", "The design", "Fit"])


def frontier_table(tuning: Tuning) -> pd.DataFrame:
    """Indexed as `candidates` is."""
    rows = tuning.frontier
    columns = {
        "Target": rows.target.map("{:.3f}".format),
        "Interval": rows.low.map("{:.3f} to ".format) + rows.high.map("{:.3f}".format),
        **{METRICS[name].label: rows[name].map("{:.1%}".format) for name in MEASURES},
    }
    if tuning.design.weighted:
        weighted = (tuning.designs[at].weighted for at in rows.index)
        rates = (design.implied_dlts.any_type for design in weighted if design)
        columns["DLTs on target"] = pd.Series([f"{rate:.0%}" for rate in rates], rows.index)
    notes = rows.is_best.map({True: "Best", False: ""})
    return pd.DataFrame(columns).assign(
        Note=notes.mask(rows.treated_above > tuning.limit, notes + " (over the limit)").str.strip()
    )


def fresh_table(tuning: Tuning) -> pd.DataFrame:
    means = tuning.fresh.overall
    columns = {METRICS[name].label: means[name].map("{:.1%}".format) for name in MEASURES}
    return pd.DataFrame({"Design": means.design} | columns)


def frontier_chart(tuning: Tuning) -> Chart:
    def series(name: str, rows: pd.DataFrame) -> Series:
        x, y = (100 * rows.treated_above).tolist(), (100 * rows.correct_selection).tolist()
        return Series("line" if name == "Frontier" else "points", name, x, y)

    tried = tuning.candidates
    return Chart(
        "Accuracy against overdosing, in the search",
        "Patients treated above the true MTD (%)",
        "Correct selection (%)",
        [
            series("Frontier", tuning.frontier),
            series(TUNED, tried[tried.is_best]),
            series(AS_DESIGNED, tried[:1]),
            series(tuning.comparator["design"], pd.DataFrame([tuning.comparator])),
        ],
        from_zero=False,
    )
