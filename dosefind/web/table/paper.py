"""The design on one printed page. table.js dates it, and shrinks it if it would not fit."""

from html import escape

from shiny import ui

from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.tables.decision_table import boundaries, decision_table, table_note
from dosefind.tables.printed import in_parts, printed_tables
from dosefind.tables.scorecard import outcomes_by_step, patients_listed, scored
from dosefind.tables.tried_cohort import has_grid
from dosefind.web.table import scorecard
from dosefind.web.table.grid import PATIENTS_ACROSS, grid, grid_card, grid_frames
from dosefind.web.table.in_full import compact, paragraphs, rules_card
from dosefind.web.widgets.page_parts import card, explain, notice, step_legend
from dosefind.wording import counted

_MAIN_RULES = {"Starting", "Choosing the next dose", "Backfill", "Safety", "Ending"}
_MOST_GRIDS = 2
_MOST_ROWS = 30  # a longer table is cut into parts, side by side
_MOST_TILES = 350  # three types' outcomes of three patients


def title_of(design: Design) -> str:
    if scored(design):
        return f"{design.name} scorecard"
    return f"{design.name} {'decision table' if design.decides_locally else 'rules'}"


def one_page(design: Design, name: str) -> ui.Tag:
    """The heading is printed above the rules in words and the full tables too."""
    doses = [
        ui.tags.li(f"{label} (start)", class_="fw-bold")
        if level == design.start_dose
        else ui.tags.li(label)
        for level, label in enumerate(design.dose_labels, 1)
    ]
    size = f"At most {counted(design.max_patients, 'patient')}, in cohorts of {design.cohort_size}."
    if design.backfilling:
        size += " Backfill patients are extra."
    heading = ui.div(
        ui.div(
            ui.h2(f"{name}: {title_of(design)}", class_="title"),
            ui.span("Printed ", ui.tags.time(), class_="end"),
            class_="line",
        ),
        ui.div(ui.strong("Doses"), ui.tags.ul(*doses), size, class_="dose-line"),
        *(notice(text, "warning") for text in design.caveats()),
    )
    footer = explain(
        "Every rule is in the protocol, and under “Rules in words” in the app. dosefind supports a "
        "committee's decision. It does not make it."
    )
    return ui.div(heading, ui.div(_body(design), footer, class_="one-page"), class_="paper")


def _body(design: Design) -> ui.TagChild:
    if graded := scored(design):
        return _scorecard(graded)
    if has_grid(design):
        return _grids(design)
    if not design.decides_locally:  # its tables are not for running a trial
        return rules_card(design)
    tables = [
        compact(table._replace(frame=table.frame[at : at + _MOST_ROWS]))
        for table in printed_tables(design)
        if not table.is_extra
        for at in range(0, len(table.frame), _MOST_ROWS)
    ]
    note = explain(table_note(design))
    return [
        card("The rules", *paragraphs(design, _MAIN_RULES)),
        card("Decision table", step_legend(), note, ui.div(*tables, class_="flow")),
    ]


def _scorecard(design: GradedDesign) -> ui.TagList:
    order = (
        "Exclusion comes first, then de-escalate, then stay. Escalate only if every total says so."
    )
    exact = "The program decides on exact values."
    return ui.TagList(
        scorecard.first_two_steps(design, on_paper=True),
        card(
            scorecard.numbered(3, "Take the most cautious step"),
            ui.p(f"{order} {exact} {table_note(design)}"),
            *paragraphs(design, {"Backfill", "Safety"}),
        ),
        _outcomes(design),
    )


def _outcomes(design: GradedDesign) -> ui.TagChild:
    """Where there is no room for all, those that the points cannot show."""
    patients, names = patients_listed(design), design.toxicity_names
    by_type = [outcomes_by_step(design, kind, patients) for kind in range(len(names))]
    tiles = patients * sum(len(found) for steps in by_type for found in steps.values())
    note = scorecard.outcomes_note(design)
    if tiles <= _MOST_TILES:
        lists = [
            ui.TagList(ui.h3(name), scorecard.outcomes(design, kind, patients))
            for kind, name in enumerate(names)
        ]
        title = scorecard.outcomes_title(design, patients)
        return card(title, *lists, note, note="One toxicity's own step, mildest first")
    rows = [
        scorecard.figure_row(escape(name), [scorecard.outcome_list(steps["DU"])])
        for name, steps in zip(names, by_type, strict=True)
        if steps["DU"]
    ]
    if not rows:
        return None
    table = ui.HTML(f'<table class="outcomes by-type">{"".join(rows)}</table>')
    title = f"Outcomes of {counted(patients, 'patient')} that exclude the dose"
    return card(title, table, note, note="on one toxicity alone")


def _grids(design: Design) -> ui.TagList:
    frames = grid_frames(design)
    tables = [grid(frame, design.cohort_size) for frame in frames[:_MOST_GRIDS]]
    if len(frames) > _MOST_GRIDS:
        limits = boundaries(decision_table(design)).set_index("Patients").T
        rest = in_parts("With more patients", limits.iloc[:, PATIENTS_ACROSS:], PATIENTS_ACROSS)
        tables = [tables[0], *map(compact, rest)]
    words = paragraphs(design, _MAIN_RULES)
    return ui.TagList(grid_card(design, *tables), card("The rules", *words))
