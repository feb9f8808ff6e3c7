"""The sidebar's form. question.py says what its values mean."""

from shiny import ui

from dosefind.designs.base import Design, Endpoint
from dosefind.simulation.studies.execution import DEFAULT_TRIALS
from dosefind.simulation.studies.study import timing_for
from dosefind.simulation.studies.tuning import can_be_tuned
from dosefind.simulation.studies.variations import VARIATIONS
from dosefind.web.simulation.question import QUESTIONS, STUDIES, USUAL_RIVALS, rivals_of
from dosefind.web.widgets.forms import box, choice, labelled, tick, when
from dosefind.web.widgets.page_parts import explain, file_input, folded
from dosefind.web.widgets.reactions import Values

_STUDIES = " ".join(STUDIES)
_USES = {Endpoint.DLT: "DLTs", Endpoint.GRADES: "grades", Endpoint.SCORE: "a score"}
_ARRIVALS = {"random": "At random", "uniform": "With uniform gaps", "even": "Evenly"}
_BETWEEN_COHORTS = {"": "Do as in the papers", "wait": "Wait", "turn-away": "Are turned away"}


def _about_accrual(design: Design) -> str:
    if usual := timing_for([design]):
        return f"Empty means {usual.accrual * (design.window or 1):.0f} in each window."
    return "With the window, this gives the duration."


def set_up_fields(design: Design, values: Values, scenario_menu: ui.TagChild) -> ui.TagList:
    def typed(name: str, label: str, help: str | None = None, empty: str = " ") -> ui.Tag:
        return labelled(box(name, label, values[name], placeholder=empty), help)

    def chosen(name: str, label: str, options: dict[str, str]) -> ui.Tag:
        return labelled(choice(name, label, options, values[name]))

    def asking(questions: str, *fields: ui.TagChild) -> ui.Tag:
        return when("question", questions, *fields)

    variations = {key: v for key, v in VARIATIONS.items() if v.applies(design)}
    varying = [
        chosen("vary", "Setting to vary", {key: v.label for key, v in variations.items()}),
        *(
            when("vary", key, typed(f"values {key}", f"{v.label}: values", v.help, defaults))
            for key, v in variations.items()
            if (defaults := " ".join(v.defaults))
        ),
    ]
    comparators = {"i3+3": "i3+3"} | {
        key: rival.name for key, rival in rivals_of(design).items() if key != design.key
    }
    tuning = [
        chosen("comparator", "Comparator", comparators),
        typed("limit", "Most patients above the MTD (%)", empty="As under the comparator"),
        typed("tuning trials", "Trials per design and scenario"),
    ]
    advanced = [
        asking(
            _STUDIES,
            tick("exact", "Insist on an exact result", values["exact"]),
            explain(
                "With no number of trials, a design on DLT counts is computed exactly if that is "
                f"quick. Anything else runs {DEFAULT_TRIALS:,} trials."
            ),
        ),
        asking("compare", tick("match", "Match sample sizes to the 3+3's mean", values["match"])),
        typed("accrual", "Patients per unit of time", _about_accrual(design)),
        chosen("arrivals", "They arrive", _ARRIVALS),
        chosen("between", "Between cohorts they", _BETWEEN_COHORTS),
        typed("shape", "Weibull shape of DLT onset", empty="Uniform over the window"),
        typed("late", "Or DLTs in the window's second half (%)"),
    ]
    is_used = values["arrivals"] != "random" or any(
        values[name] for name in ("exact", "match", "accrual", "between", "shape", "late")
    )
    return ui.TagList(
        chosen("question", "Question", QUESTIONS),
        asking(f"{_STUDIES} tune watch", scenario_menu),
        asking("compare", _rivals(design, values)),
        asking(
            "size",
            typed("sizes", "Sample sizes to try", "Such as 18 24 30 36.", "A range"),
            typed("accuracy", "Wanted correct selection (%)"),
        ),
        asking("vary", varying if variations else explain(f"{design.label} has nothing to vary.")),
        asking(
            "tune",
            tuning if can_be_tuned(design) else explain(f"{design.label} has no interval to tune."),
        ),
        asking("watch", ui.output_ui("watched_menu"), typed("number", "Trial number")),
        asking("sliders", explain("Move a slider, and the charts follow.")),
        asking(
            "file",
            file_input("study", "Study file (JSON)"),
            explain("Running it puts its scenarios, and in a draft its design, in place of these."),
        ),
        ui.div(
            asking(_STUDIES, typed("trials", "Trials per scenario", empty="Automatic")),
            asking(f"{_STUDIES} tune watch", typed("seed", "Seed")),
            class_="side-by-side",
        ),
        asking(f"{_STUDIES} watch", _fold("Advanced", advanced, is_used).add_class("advanced")),
    )


def _fold(title: str, fields: ui.TagChild, is_open: bool) -> ui.Tag:
    """A setting that is in use is never out of sight."""
    fold = folded(title, fields)
    fold.attrs.update(open=is_open)
    return fold


def _rivals(design: Design, values: Values) -> ui.Tag:
    ticks = {
        key: ui.div(
            tick(f"against {key}", rival.name, values[f"against {key}"]),
            ui.tags.small(_USES[rival.endpoint]),
            class_="rival",
        )
        for key, rival in rivals_of(design).items()
    }
    first = [key for key in ticks if key in (design.key, *USUAL_RIVALS) or values[f"against {key}"]]
    return ui.tags.fieldset(
        ui.tags.legend(f"Compare {design.name} with"),
        [ticks[key] for key in first],
        folded(
            "More designs",
            [ticks[key] for key in ticks if key not in first],
            explain(
                "Each gets these doses, this sample size and DLT target, and its own defaults."
            ),
        ),
    )
