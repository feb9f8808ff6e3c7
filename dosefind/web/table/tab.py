"""The Decision table tab: the settings, beside the rule at a glance, in words and in full."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, ui

from dosefind.errors import InputError
from dosefind.files.export import csv_file
from dosefind.reports.workbooks import design_workbook
from dosefind.tables.decision_table import decision_table
from dosefind.tables.scorecard import scored
from dosefind.tables.tried_cohort import has_grid
from dosefind.web.state.workspace import Workspace
from dosefind.web.table.grid import comparison_server, grid_server
from dosefind.web.table.in_full import rules_card, tables_card
from dosefind.web.table.paper import one_page, title_of
from dosefind.web.table.scorecard import first_two_steps
from dosefind.web.table.sidebar import sidebar_server, sidebar_ui
from dosefind.web.table.try_grades import try_grades_server
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.page_parts import menu, notice, slow_output, with_sidebar
from dosefind.web.widgets.reactions import download, panel, when_changed
from dosefind.web.widgets.signs import icon

# Each is empty for a design that it does not fit.
_AT_A_GLANCE = (
    *("steps", "count_card", "decisions", "try_card", "outcomes"),
    *("only_rules", "only_tables", "compare_card"),
)


@module.ui
def table_ui() -> ui.Tag:
    views = ui.navset_pill(
        ui.nav_panel("At a glance", *map(ui.output_ui, _AT_A_GLANCE), value="glance"),
        ui.nav_panel("Rules in words", ui.output_ui("rules"), value="rules"),
        ui.nav_panel("Full tables", slow_output("tables"), value="tables"),
        header=ui.div(ui.output_ui("warnings"), class_="warnings"),
    )
    shown = ui.div(
        ui.div(ui.output_ui("title"), class_="naming"),
        ui.div(ui.output_ui("actions"), class_="actions"),
        views,
        class_="views",
    )
    return ui.div(
        with_sidebar("Settings", sidebar_ui(), ui.output_ui("paper"), shown),
        ui.tags.script(src="table.js"),
        class_="decision-table",
    )


@module.server
def table_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    sidebar_server(input, workspace)
    try_grades_server(input, workspace)
    grid_server(input, workspace)
    comparison_server(input, workspace)
    download(
        "csv",
        "decision-table.csv",
        lambda: partial(lambda design: csv_file(decision_table(design)), workspace.ready_design()),
    )
    download(
        "excel", "decision-table.xlsx", lambda: partial(design_workbook, workspace.ready_design())
    )

    @when_changed
    def not_ready() -> str:
        try:
            workspace.ready_design()
        except InputError as error:
            return " ".join(error.problems)
        return ""

    # Redrawing costs the browser more than the server, so what an edit leaves alone is not sent.
    is_ready = when_changed(lambda: not not_ready())
    heading = when_changed(lambda: title_of(workspace.design()))
    caveats = when_changed(lambda: workspace.design().caveats())
    is_drawn = when_changed(
        lambda: bool(scored(workspace.design()) or has_grid(workspace.design()))
    )
    has_scorecard = when_changed(lambda: bool(scored(workspace.design())))

    @panel
    def title() -> ui.TagList:
        return ui.TagList(
            ui.h2(heading(), class_="title"),
            ui.tags.small("A grade 5 event suspends the trial."),
        )

    @panel
    def actions() -> ui.TagList:
        files = [
            ui.download_link("csv", "Decision table (CSV)", class_="dropdown-item"),
            ui.download_link("excel", "Rules and tables (Excel)", class_="dropdown-item"),
        ]
        why_not = ui.p("Nothing can be downloaded until the design is ready.", class_="note")
        printer = ui.tags.button(
            icon("print"),
            ui.span("Print one page", class_="at-a-glance"),
            ui.span("Print this view", class_="in-full"),
            type="button",
            onclick="print()",
            class_="btn btn-primary",
            disabled=not is_ready(),
        )
        return ui.TagList(menu("Download", files if is_ready() else why_not), printer)

    @panel
    def warnings() -> ui.TagList:
        said = caveats()
        if not_ready():
            said = [f"{not_ready()} Until it is ready, do not rely on what is below.", *said]
        return ui.TagList(*(notice(text, "warning") for text in said))

    @panel
    def steps() -> ui.TagChild:
        design = scored(workspace.design()) if has_scorecard() else None
        return first_two_steps(design) if design else None

    @panel
    def rules() -> ui.Tag:
        return rules_card(workspace.design())

    full_tables = in_thread(lambda: partial(tables_card, workspace.design()))

    @panel
    def tables() -> ui.Tag:
        return full_tables()

    @panel
    def only_rules() -> ui.TagChild:
        if is_drawn() or workspace.design().decides_locally:
            return None
        return rules_card(workspace.design())

    @panel
    def only_tables() -> ui.TagChild:
        return None if is_drawn() else full_tables()

    @panel
    def paper() -> ui.Tag:
        if not_ready():
            return ui.div(notice(not_ready(), "warning"), class_="paper refused")
        kind = "Trial" if workspace.is_locked else "Draft"
        return one_page(workspace.design(), f"{kind} “{workspace.name()}”")
