"""Ti3+3's scorecard, for the screen and for paper. Its tables are built as text, for speed."""

from collections.abc import Iterable
from html import escape

from shiny import ui

from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.tables import scorecard
from dosefind.tables.scorecard import Limits, Outcome
from dosefind.toxicity.types import GRADES
from dosefind.web.widgets.page_parts import card, explain
from dosefind.web.widgets.signs import DIAMOND, MOVE_OF_STEP, grade_tile, icon, move_badge
from dosefind.wording import capitalised, counted, in_sentence, listed, percent

_MOST_COLUMNS_BESIDE = 10
_MOST_LIMITS_IN_PARTS = 3
_BETWEEN = "from one limit to the other, both included"
_TILES = [str(grade_tile(grade)) for grade in range(GRADES)]


def numbered(number: int, title: str) -> ui.TagList:
    return ui.TagList(ui.span(str(number), class_="number"), title)


def scrolling(table: str, label: str) -> ui.Tag:
    return ui.div(
        ui.HTML(table), class_="table-responsive", tabindex="0", role="group", aria_label=label
    )


def figure_row(heading: str, cells: Iterable[str], kind: str = "") -> str:
    figures = "".join(f"<td>{cell}</td>" for cell in cells)
    return f'<tr class="{kind}"><th scope="row">{heading}</th>{figures}</tr>'


def _head(heading: str, cells: Iterable[object]) -> str:
    titles = "".join(f'<th scope="col">{cell}</th>' for cell in (heading, *cells))
    return f"<thead><tr>{titles}</tr></thead>"


def first_two_steps(design: GradedDesign, *, on_paper: bool = False) -> ui.Tag:
    is_wide = len(scorecard.columns(design)) > _MOST_COLUMNS_BESIDE
    return ui.div(
        _points(design),
        _limits(design, on_paper),
        class_="steps wide-limits" if is_wide else "steps",
    )


def _points(design: GradedDesign) -> ui.Tag:
    rows = [
        figure_row(
            escape(one.name),
            (f"{DIAMOND} {p}" if grade >= one.dlt_grade else p for grade, p in enumerate(points)),
        )
        for one, points in zip(
            design.toxicities, scorecard.grade_points(design).values(), strict=True
        )
    ]
    note = ui.p("Points are burden × 100. A diamond marks a DLT.", class_="explain")
    if len(rows) > 1:
        note.append(ui.br(), f"Overall = {scorecard.overall_formula(design)}.")
    if caution := scorecard.too_close_to_call(design):
        note.append(ui.br(), caution)
    table = f'<table class="points">{_head("Grade", _TILES)}{"".join(rows)}</table>'
    return card(
        numbered(1, "Score each patient"), scrolling(table, "Points"), note, note="by worst grade"
    )


def _limits(design: GradedDesign, on_paper: bool) -> ui.Tag:
    patients, limits = scorecard.columns(design), scorecard.limits(design)
    across = len(patients)
    if on_paper and len(limits) <= _MOST_LIMITS_IN_PARTS:  # so that the type can stay large
        across = _MOST_COLUMNS_BESIDE
    tables = [
        scrolling(_limits_table(design, limits, slice(at, at + across)), "Limits")
        for at in range(0, len(patients), across)
    ]
    notes = ["* But stay if the total without the mildest patient is below the escalate limit."]
    if len(limits) > 1:
        notes.append(f"Stay {_BETWEEN}.")
    if patients[-1] + design.cohort_size <= design.max_patients:
        notes.append("For more patients, see the full tables.")
    return card(
        numbered(2, "Add up the points at the dose"),
        *tables,
        explain(" ".join(notes)),
        note="for each toxicity, and overall" if len(design.toxicities) > 1 else None,
        aside=ui.tags.small(_per_patient(limits[0])) if len(limits) == 1 else None,
    )


def _limits_table(design: GradedDesign, limits: list[Limits], part: slice) -> str:
    patients, rows = scorecard.columns(design)[part], []
    for one in limits:
        below = f"{icon('escalate')}<b>Escalate</b> below"
        above = f"{icon('de-escalate')}<b>De-escalate</b> above*"
        if len(limits) > 1:
            names = escape(capitalised(listed(map(in_sentence, one.burdens))))
            rows.append(
                f'<tr class="burden"><th scope="rowgroup" colspan="{len(patients) + 1}">'
                f"<b>{names}</b> <small>{_per_patient(one)}</small></th></tr>"
            )
        rows.append(figure_row(below, one.escalate_below[part], "escalate"))
        if len(limits) == 1:
            rows.append(
                f'<tr class="stay"><th scope="row">{icon("stay")}<b>Stay</b></th>'
                f'<td colspan="{len(patients)}">{_BETWEEN}</td></tr>'
            )
        rows.append(figure_row(above, one.de_escalate_above[part], "de-escalate"))
    if guard := scorecard.guard_rows(design):
        holds, excludes = guard
        lead = f"{DIAMOND}<b>Guard:</b>"
        rows.append(figure_row(f"{lead} no escalation if DLTs ≥", holds[part], "guard"))
        if design.exclusion_cutoff is not None:
            rows.append(figure_row(f"{lead} exclude if DLTs ≥", excludes[part], "guard"))
    return f'<table class="limits">{_head("Patients at the dose", patients)}{"".join(rows)}</table>'


def _per_patient(limits: Limits) -> str:
    return "Limits per patient: {} and {}".format(*limits.for_one)


def outcomes_title(design: GradedDesign, patients: int) -> str:
    count = sum(map(len, scorecard.outcomes_by_step(design, 0, patients).values()))
    return f"All {count} outcomes of {counted(patients, 'patient')}"


def outcome_list(outcomes: Iterable[Outcome], picked: tuple[int, ...] = ()) -> str:
    def drawn(outcome: Outcome) -> str:
        tiles = "".join(_TILES[grade] for grade in outcome.grades)
        guard = DIAMOND if outcome.by_guard else ""
        current = ' aria-current="true"' if outcome.grades == picked else ""
        return f"<li{current}>{tiles}{guard}</li>"

    return f'<ul class="cohorts">{"".join(map(drawn, outcomes))}</ul>'


def outcomes(
    design: GradedDesign, toxicity: int, patients: int, picked: tuple[int, ...] = ()
) -> ui.HTML:
    rows = [
        figure_row(
            str(move_badge(MOVE_OF_STEP[step])), [str(len(found)), outcome_list(found, picked)]
        )
        for step, found in scorecard.outcomes_by_step(design, toxicity, patients).items()
        if found
    ]
    return ui.HTML(f'<table class="outcomes">{"".join(rows)}</table>')


def outcomes_note(design: GradedDesign) -> ui.Tag:
    said = "Exclusion is turned off."
    if design.exclusion_cutoff is not None:
        which = "a burden" if design.one_type_can_exclude else "the overall burden"
        said = (
            f"Exclude closes this dose and all above: {which} is over "
            f"{percent(design.exclusion_cutoff)} likely to exceed its target. Points cannot show "
            "this."
        )
    guard = " A diamond marks a step that the guard on DLTs gives."
    return explain(said + guard if design.guard_limits() else said)
