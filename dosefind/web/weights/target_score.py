"""The four questions that give EID's target score."""

from shiny import ui

from dosefind.designs.base import Design
from dosefind.toxicity.nets import MID_SCORES, TargetAnswers
from dosefind.web.widgets.forms import box, button, form, labelled, row, typed_number
from dosefind.web.widgets.page_parts import html_table
from dosefind.web.widgets.reactions import Values
from dosefind.wording import percent

_QUESTIONS = {
    "1. Of 100 patients at the right dose, how many could have a dose-limiting toxicity (DLT)?": [
        "With a DLT"
    ],
    "2. Among those, in what ratio would grade 3 and grade 4 DLTs be acceptable?": [
        "Grade 3 DLT",
        "Grade 4 DLT",
    ],
    "3. Of the 100, at least how many should have no toxicity at all?": ["With no toxicity"],
    "4. Among the rest, in what ratio would each worst grade be acceptable?": [
        f"Worst grade {g}" for g in range(1, 5)
    ],
}
_LABELS = [label for labels in _QUESTIONS.values() for label in labels]
_WORST = ("None", "Grade 1", "Grade 2", "Grade 3", "Grade 4", "Grade 3 DLT", "Grade 4 DLT")


def target_form(design: Design, draft: str) -> ui.Tag:
    old = design.target_profile
    given = (
        dict(
            zip(
                _LABELS,
                (100 * old.dlt_rate, *old.dlt_ratio, 100 * old.no_toxicity, *old.grade_ratio),
                strict=True,
            )
        )
        if old
        else {}
    )
    questions = [
        [ui.h3(question), row(*(labelled(box(label, label, given.get(label))) for label in labels))]
        for question, labels in _QUESTIONS.items()
    ]
    return form("target", questions, button("use", "Use this target", primary=True), draft=draft)


def with_target(design: Design, values: Values) -> tuple[Design, ui.Tag]:
    """The design, and the profile that the answers describe."""
    dlt, third, fourth, none, *milder = (typed_number(label, values[label]) for label in _LABELS)
    answers = TargetAnswers.parse(
        {
            "dlt_rate": dlt / 100,
            "dlt_ratio": (third, fourth),
            "no_toxicity": none / 100,
            "grade_ratio": milder,
        }
    )
    rows = [["Patients", *map(percent, answers.profile)], ["Score", *MID_SCORES.tolist()]]
    profile = html_table(
        ["Worst toxicity", *_WORST],
        rows,
        f"The target score is now {answers.target:.3f}: the mean of these scores.",
    )
    return design.replace(
        target=answers.target, target_answers=answers, dlt_target=answers.dlt_rate
    ), profile
