"""The Decision table tab: the design's settings, its rules in words, and its tables."""

from collections.abc import Iterator

import pandas as pd
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from dosefind.conduct.recommend import recommend
from dosefind.designs.graded import GradedDesign
from dosefind.designs.prose import rules_in_words
from dosefind.files.export import to_csv
from dosefind.tables import burdens
from dosefind.tables.advice import advice
from dosefind.tables.decision_table import boundaries, decision_table
from dosefind.web.conduct.patient_forms import read_trial_cohort, trial_cohort_form
from dosefind.web.conduct.verdict import steps_table
from dosefind.web.table.settings import from_settings_form, settings_form
from dosefind.web.widgets import (
    card,
    data_table,
    explain,
    html_table,
    notice,
    reporting,
    step_badge,
    step_legend,
)
from dosefind.web.workspace import Workspace

_GRID_PATIENTS = 30


@module.ui
def table_ui() -> ui.TagList:
    settings = card("Settings", *map(ui.output_ui, ("editor", "outcome", "guidance")))
    buttons = ui.p(
        ui.download_button("download", "Download table (CSV)", class_="btn-outline-secondary"),
        " ",
        ui.tags.button("Print", onclick="print()", class_="btn btn-primary"),
    )
    return ui.TagList(
        ui.div(settings, ui.output_ui("try_form"), buttons, class_="screen-only"),
        ui.output_ui("printed"),
    )


@module.server
def table_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    message: reactive.Value[ui.TagChild] = reactive.Value(None)

    @render.ui
    def editor() -> ui.Tag:
        message.set(None)
        return settings_form(workspace.design_for_form())

    @reactive.effect
    @reactive.event(input.settings)
    def edit() -> None:
        with reporting(message):
            workspace.design.set(from_settings_form(workspace.design(), input.settings()["values"]))

    @render.ui
    def outcome() -> ui.TagChild:
        return message()

    @render.ui
    def guidance() -> ui.Tag:
        return ui.tags.ul(*map(ui.tags.li, advice(workspace.design())), class_="explain")

    @render.ui
    def try_form() -> ui.Tag | None:
        if not isinstance(design := workspace.design(), GradedDesign):
            return None
        help = "Type each patient's worst grades, separated by spaces. Nothing is saved."
        return card("Try a cohort", trial_cohort_form(design), ui.output_ui("tried"), help=help)

    @render.ui
    def tried() -> ui.TagChild:
        design, result = workspace.design(), reactive.Value[ui.TagChild](None)
        with reporting(result):
            patients = read_trial_cohort(design, input.try_cohort()["values"])
            verdict = recommend(design, patients)
            return ui.TagList(notice(verdict.reason), steps_table(verdict))
        with reactive.isolate():
            return result()

    @render.ui
    def printed() -> ui.TagList:
        design = workspace.design()
        words = [ui.p(ui.strong(f"{k}. "), " ".join(v)) for k, v in rules_in_words(design).items()]
        cells = decision_table(design)
        tables = _burden_tables(design, cells) if isinstance(design, GradedDesign) else _grid(cells)
        terms = "MTD: maximum tolerated dose. DLT: dose-limiting toxicity."
        return ui.TagList(
            card(
                f"The rules of this {design.label} trial",
                *words,
                *map(explain, design.references),
                help=terms,
            ),
            card("Decision table", step_legend(), tables),
        )

    @render.download_button(filename="decision-table.csv")
    def download() -> Iterator[str]:
        yield to_csv(decision_table(workspace.design()))


def _grid(cells: pd.DataFrame) -> ui.TagList:
    shown = cells[cells.patients <= _GRID_PATIENTS]
    grid = shown.pivot(index="dlts", columns="patients", values="decision").fillna("")
    rows = [[x, *(s and step_badge(s) for s in steps)] for x, steps in enumerate(grid.to_numpy())]
    caption = f"Patients at the current dose (across, up to {_GRID_PATIENTS}) and DLTs (down)"
    return ui.TagList(
        html_table(["DLTs", *map(str, grid.columns)], rows, caption).add_class("compact"),
        data_table(boundaries(cells), "The same rule as boundaries").add_class("compact"),
    )


def _burden_tables(design: GradedDesign, cells: pd.DataFrame) -> ui.TagList:
    def outcomes(name: str, patients: int) -> ui.Tag:
        rows = cells[(cells.toxicity == name) & (cells.patients == patients)]
        pairs = zip(rows.grades, rows.decision, strict=True)
        items = [ui.span(grades, " ", step_badge(step)) for grades, step in pairs]
        return ui.div(
            ui.h3(f"{name}: worst grades of {patients} patients"), ui.div(*items, class_="outcomes")
        )

    several = len(design.toxicities) > 1
    return ui.TagList(
        data_table(
            burdens.grade_burdens(design),
            "A patient's burden of each type (and what it adds to the overall burden)",
        ),
        (
            several
            and data_table(
                burdens.combination_burdens(design),
                "Overall burden, with no other toxicity",
            )
        )
        or None,
        explain(
            "Each list gives one type's own step. The overall burden gives a step too, and the "
            "most cautious step decides."
        ),
        *(outcomes(name, n) for name in design.toxicity_names for n in (3, 6)),
        data_table(
            burdens.thresholds(design),
            "Add up the patients' burdens. Below the range: E. Within: S. Above: D, but S if the "
            "sum without the mildest patient is below the range. Exclusion is not shown here.",
        ).add_class("compact"),
    )
