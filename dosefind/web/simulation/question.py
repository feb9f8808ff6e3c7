"""The question that a statistician asks, as a form, and the study that answers it."""

from collections.abc import Callable, Sequence

from shiny import ui

from dosefind.designs.base import Design
from dosefind.designs.counterpart import counterpart, counterparts
from dosefind.errors import InputError
from dosefind.scenarios.scenario import Scenario
from dosefind.simulation.engines.timing import Timing
from dosefind.simulation.studies import tuning
from dosefind.simulation.studies.execution import DEFAULT_TRIALS
from dosefind.simulation.studies.study import Arm, Study, arms_of, timing_of
from dosefind.simulation.studies.variations import VARIATIONS, sample_size_arms, sensitivity_arms
from dosefind.simulation.studies.workers import Runner
from dosefind.web.widgets.forms import (
    box,
    button,
    choice,
    labelled,
    row,
    tick,
    typed_list,
    typed_number,
    typed_whole,
    when,
)
from dosefind.web.widgets.page_parts import explain, file_input, folded
from dosefind.web.widgets.reactions import Values

QUESTIONS = {
    "one": "How does this design behave?",
    "compare": "How does it compare with other designs?",
    "size": "How many patients does it need?",
    "vary": "How much do its settings matter?",
    "tune": "Which targets and intervals work best?",
    "sliders": "What if the true toxicity moves?",
    "watch": "What happens in one trial?",
    "saved": "What did a saved study find?",
}
_METHODS = {
    "auto": "Exact if quick, else Monte Carlo",
    "exact": "Exact",
    "monte-carlo": "Monte Carlo",
}
NO_SCENARIOS = "The list of scenarios is empty. Choose some in step 1."
_STUDIES = "one compare size vary"


def question_fields() -> list[ui.TagChild]:
    advanced = folded(
        "Method, seed and time",
        row(
            labelled(
                choice("method", "Method", _METHODS),
                "Exact needs a design on DLT counts, and no model of time.",
            ),
            when(
                "method",
                "monte-carlo",
                labelled(box("trials", "Trials per scenario", DEFAULT_TRIALS)),
            ),
            labelled(box("seed", "Seed", 1), "The same seed gives the same results."),
            labelled(
                box("accrual", "Patients per unit of time"),
                "With the design's window, this gives the duration.",
            ),
            labelled(choice("arrivals", "They arrive", {"random": "At random", "even": "Evenly"})),
            labelled(
                box("shape", "Weibull shape of DLT onset"), "Empty means uniform over the window."
            ),
        ),
    )
    sizes = row(
        labelled(
            box("sizes", "Sample sizes to try", size="wide"),
            "Such as 18 24 30 36. Empty tries a range.",
        ),
        labelled(box("accuracy", "Wanted correct selection (%)", 60)),
    )
    return [
        row(labelled(choice("question", "Question", QUESTIONS))),
        when(
            "question",
            "compare",
            ui.output_ui("rivals"),
            row(tick("match", "Match each design's sample size to the 3+3's mean")),
        ),
        when("question", "size", sizes),
        when("question", "vary", ui.output_ui("variations")),
        when(
            "question",
            "watch",
            row(labelled(box("number", "Trial number", 1), "Of the scenario shown above.")),
        ),
        when("question", "tune", ui.output_ui("tuning_settings")),
        when("question", "saved", file_input("study", "Study file (JSON)")),
        when("question", f"{_STUDIES} watch", advanced),
        when("question", f"{_STUDIES} watch saved tune", row(button("run", "Run", primary=True))),
    ]


def rivals_fields(design: Design) -> ui.TagList:
    ticks = [tick(f"against {key}", other.label) for key, other in counterparts(design).items()]
    return ui.TagList(
        explain(
            f"Each gets {design.label}'s doses, sample size and DLT target, and its own defaults."
        ),
        row(*ticks),
    )


def tuning_fields(design: Design) -> ui.Tag:
    if not tuning.can_be_tuned(design):
        return explain(f"{design.label} has no interval to tune.")
    rivals = {"i3+3": "i3+3"} | {key: other.label for key, other in counterparts(design).items()}
    return row(
        labelled(choice("comparator", "Comparator", rivals)),
        labelled(
            box("limit", "Most patients treated above the MTD (%)"),
            "Empty means no more than under the comparator.",
        ),
        labelled(box("tuning trials", "Trials per design and scenario", tuning.DEFAULT_TRIALS)),
        labelled(box("tuning seed", "Seed of the search", 1)),
    )


def tuning_for(
    design: Design, scenarios: Sequence[Scenario], values: Values
) -> Callable[[Runner], tuning.Tuning]:
    if not scenarios:
        raise InputError(NO_SCENARIOS)
    if not tuning.can_be_tuned(design):
        raise InputError(f"{design.label} has no interval to tune.")
    label, typed = "Most patients treated above the MTD", values["limit"].strip().removesuffix("%")
    limit = typed_number(label, typed) / 100 if typed else None
    if not 0 <= (limit or 0) <= 1:
        raise InputError(f"{label}: give a percentage from 0 to 100 (got {typed}).")
    against = counterpart(design, values["comparator"])
    trials = typed_whole("Trials per design and scenario", values["tuning trials"])
    seed = typed_whole("Seed of the search", values["tuning seed"])
    return lambda runner: tuning.tune(
        design, scenarios, against, limit=limit, trials=trials, seed=seed, runner=runner
    )


def variations_fields(design: Design) -> ui.Tag:
    usable = {key: variation for key, variation in VARIATIONS.items() if variation.applies(design)}
    if not usable:
        return explain(f"{design.label} has no setting to vary.")
    boxes = [
        when(
            "vary",
            key,
            labelled(
                box(
                    f"values {key}",
                    f"{v.label}: values",
                    size="wide",
                    placeholder=" ".join(v.defaults),
                ),
                v.help,
            ),
        )
        for key, v in usable.items()
    ]
    return row(
        labelled(choice("vary", "Setting to vary", {key: v.label for key, v in usable.items()})),
        *boxes,
    )


def typed_timing(values: Values) -> Timing | None:
    accrual, shape = values["accrual"].strip(), values["shape"].strip()
    onset = f"weibull:{typed_number('Weibull shape', shape):g}" if shape else None
    return timing_of(
        typed_number("Patients per unit of time", accrual) if accrual else None,
        values["arrivals"] == "even",
        onset,
    )


def study_for(design: Design, scenarios: Sequence[Scenario], values: Values) -> Study:
    if not scenarios:
        raise InputError(NO_SCENARIOS)
    question, seed = values["question"], typed_whole("Seed", values["seed"])
    return Study.parse(
        {
            "arms": _arms(design, values, seed),
            "scenarios": scenarios,
            "trials": typed_whole("Trials per scenario", values["trials"])
            if values["method"] == "monte-carlo"
            else None,
            "exact": values["method"] == "exact",
            "seed": seed,
            "timing": typed_timing(values),
            "match_sample_size": question == "compare" and values["match"],
            "benchmark": question in ("compare", "size"),
            "wanted_accuracy": _accuracy(values["accuracy"]) if question == "size" else None,
        }
    )


def _accuracy(text: str) -> float:
    if (
        not 1
        <= (percent := typed_number("Wanted correct selection", text.removesuffix("%")))
        <= 100
    ):
        raise InputError(
            f"Wanted correct selection: give a percentage from 1 to 100 (got {percent:g})."
        )
    return percent / 100


def _arms(design: Design, values: Values, seed: int) -> list[Arm]:
    if values["question"] == "size":
        return sample_size_arms(
            design,
            [
                typed_whole("Sample sizes", n)
                for n in values["sizes"].replace(",", " ").replace(";", " ").split()
            ],
        )
    if values["question"] == "vary":
        vary = values.get("vary", "interval")
        return sensitivity_arms(design, vary, typed_list(values.get(f"values {vary}", "")), seed)
    if values["question"] != "compare":
        return arms_of([design])
    keys = [
        name.removeprefix("against ")
        for name, ticked in values.items()
        if name.startswith("against ") and ticked
    ]
    if not keys:
        raise InputError("Tick at least one design to compare with.")
    return arms_of([design, *(counterpart(design, key) for key in keys)])
