"""The user's own scenarios: typed, pasted or uploaded."""

from collections.abc import Callable

from shiny import Inputs, reactive, render, ui

from dosefind.errors import InputError
from dosefind.files.export import to_csv
from dosefind.files.scenarios import ScenarioFile, read_scenarios, scenarios_frame
from dosefind.web.simulation.kept import keep_input
from dosefind.web.simulation.scenario_list import ScenarioList, check_all_fit
from dosefind.web.widgets import explain, notice, problems, read_upload
from dosefind.web.workspace import Workspace
from dosefind.wording import counted

_COLUMNS = (
    "Columns: scenario, dose, toxicity, grade0, grade1, grade2, grade3, grade4 (the chance of "
    "each worst grade, summing to 1). For i3+3: scenario, dose, p_dlt (the chance of a "
    "dose-limiting toxicity)."
)


def typed_ui() -> ui.TagList:
    return ui.TagList(
        ui.input_text_area(
            "typed", "Scenario table, with its header row", rows=5, width="100%", spellcheck="false"
        ),
        explain(_COLUMNS),
        ui.div(
            ui.input_action_button("use_typed", "Use this table", class_="btn-outline-primary"),
            ui.input_action_button(
                "copy_shown", "Add the shown scenario to edit", class_="btn-outline-secondary"
            ),
            class_="simulation-row",
        ),
        ui.output_ui("typed_outcome"),
    )


def upload_ui() -> ui.TagList:
    return ui.TagList(
        ui.input_file(
            "file", "Scenario file (CSV or Excel)", accept=[".csv", ".txt", ".xlsx"], width="100%"
        ),
        explain(_COLUMNS),
        ui.output_ui("upload_outcome"),
    )


def own_server(input: Inputs, workspace: Workspace, scenarios: ScenarioList) -> None:
    keep_input(input, workspace, "typed", ui.update_text_area)
    typed: reactive.Value[ui.TagChild] = reactive.Value(None)
    uploaded: reactive.Value[ui.TagChild] = reactive.Value(None)

    def use(read: Callable[[], ScenarioFile]) -> ui.TagChild:
        try:
            file = read()
            check_all_fit(workspace.design(), file.scenarios)
            scenarios.use(file.scenarios)
        except InputError as error:
            return problems(error)
        return ui.TagList(
            notice(f"Put {counted(len(file.scenarios), 'scenario')} in the list.", "success"),
            notice(" ".join(file.warnings), "warning") if file.warnings else None,
        )

    @reactive.effect
    @reactive.event(input.use_typed)
    def use_typed() -> None:
        typed.set(use(lambda: read_scenarios(input.typed())))

    @reactive.effect
    @reactive.event(input.file)
    def use_upload() -> None:
        info = input.file()[0]
        uploaded.set(use(lambda: read_scenarios(read_upload(info))))

    @reactive.effect
    @reactive.event(input.copy_shown)
    def copy_shown() -> None:
        shown = [scenario for scenario in scenarios() if scenario.name == input.shown()]
        if not shown:
            typed.set(notice("The list is empty, so there is nothing to copy."))
            return
        table = to_csv(scenarios_frame(shown).round(6)).splitlines()
        # What is already typed stays, under its own header if that is the same.
        lines = input.typed().strip().splitlines()
        rows = table[1:] if lines[:1] == table[:1] else table
        ui.update_text_area("typed", value="\n".join([*lines, *rows]))

    @render.ui
    def typed_outcome() -> ui.TagChild:
        return typed()

    @render.ui
    def upload_outcome() -> ui.TagChild:
        return uploaded()
