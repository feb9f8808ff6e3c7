"""The form that builds a graded scenario from the burden wanted at each dose."""

from itertools import pairwise
from typing import cast

from shiny import Inputs, reactive, render, ui

from dosefind.designs.base import Design, Endpoint
from dosefind.errors import InputError
from dosefind.simulation.builder import build_scenario
from dosefind.web.simulation.kept import keep_input
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets import explain, notice, problems
from dosefind.web.workspace import Workspace
from dosefind.wording import listed

_KEY = "simulation.burdens"


def builder_form_ui() -> ui.TagList:
    return ui.TagList(
        ui.input_text("built_name", "Scenario name", "My scenario", width="100%"),
        ui.output_ui("burden_grid"),
        ui.output_ui("built_outcome"),
    )


def builder_form_server(input: Inputs, workspace: Workspace, scenarios: ScenarioList) -> None:
    keep_input(input, workspace, "built_name", ui.update_text)
    outcome: reactive.Value[ui.TagChild] = reactive.Value(None)
    kept = workspace.recall(_KEY)
    entered = dict(kept) if isinstance(kept, dict) else {}

    def cells(design: Design) -> dict[str, list[str]]:
        """The inputs' ids. They hold the type's name, so a value never passes to another type."""
        return {
            name: [f"burden_{name.encode().hex()}_{dose}" for dose in range(design.dose_count)]
            for name in design.toxicity_names
        }

    @render.ui
    def burden_grid() -> ui.TagChild:
        design = workspace.design()
        if design.endpoint is not Endpoint.GRADES:
            return notice(
                f"{design.label} counts DLTs only, so it has no burdens to build from. Enter "
                "each dose's chance of a DLT under Type or paste."
            )
        rows = [
            ui.tags.fieldset(
                ui.tags.legend(name),
                *(
                    ui.input_numeric(
                        id, label, cast(float, entered.get(id)), min=0, max=1, step=0.05
                    )
                    for id, label in zip(ids, design.dose_labels, strict=True)
                ),
                class_="simulation-burdens",
            )
            for name, ids in cells(design).items()
        ]
        return ui.TagList(
            explain(
                "Give the average burden at each dose, from 0 (no toxicity) to 1 (grade 4 in "
                "everyone). Grades are spread around one peak to give that average."
            ),
            *rows,
            ui.input_action_button("build", "Build this scenario", class_="btn-outline-primary"),
        )

    @reactive.effect
    def remember_burdens() -> None:
        ids = [id for row in cells(workspace.design()).values() for id in row]
        if values := {id: input[id]() for id in ids if input[id].is_set()}:
            entered.update(values)
            workspace.remember(_KEY, dict(entered))

    @reactive.effect
    @reactive.event(input.build)
    def build() -> None:
        design = workspace.design()
        burdens = {name: [input[id]() for id in ids] for name, ids in cells(design).items()}
        try:
            scenario = build_scenario(design, input.built_name(), burdens)
            scenarios.use([scenario])
        except InputError as error:
            outcome.set(problems(error))
            return
        done = f'Put "{scenario.name}" in the list.'
        if falling := [
            name for name, row in burdens.items() if any(b < a for a, b in pairwise(row))
        ]:
            warning = f"{done} Check {listed(falling)}: the burden falls as the dose rises."
            outcome.set(notice(warning, "warning"))
        else:
            outcome.set(notice(done, "success"))

    @render.ui
    def built_outcome() -> ui.TagChild:
        return outcome()
