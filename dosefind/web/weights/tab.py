"""The Weights tab: say how much each type and grade of toxicity matters."""

from plotly.graph_objects import Figure
from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui

from dosefind.designs.graded import GradedDesign
from dosefind.errors import InputError
from dosefind.tables.burdens import alike_patients
from dosefind.toxicity.elicitation import pooled
from dosefind.web.charts import chart_text, new_figure, output_chart, render_chart
from dosefind.web.weights import interview
from dosefind.web.weights.types import from_matrix, from_types_form, types_form
from dosefind.web.widgets import card, data_table, explain, folded, notice, reporting
from dosefind.web.workspace import Workspace
from dosefind.wording import bound


@module.ui
def weights_ui() -> ui.TagList:
    return ui.TagList(
        explain(
            "New here? This is a worked example. For a first decision, open Trial conduct and "
            "start the example trial."
        ),
        card(
            "Toxicities and their weights",
            ui.output_ui("editor"),
            ui.output_ui("outcome"),
            ui.output_ui("overall"),
            help="A weight says how much a grade matters, on any scale. A burden runs from 0 (no "
            "toxicity) to 1 (grade 4). The target is the average burden that is acceptable, and "
            "the interval is close enough to it.",
        ),
        card(
            "Not sure of the weights?",
            folded(
                "Work them out by interview", ui.output_ui("questions"), ui.output_ui("answers")
            ),
        ),
        card(
            "What the weights mean",
            ui.layout_columns(output_chart("chart", "Weights by grade"), ui.output_ui("alike")),
        ),
    )


@module.server
def weights_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    message: reactive.Value[ui.TagChild] = reactive.Value(None)

    @render.ui
    def editor() -> ui.TagList:
        message.set(None)
        return types_form(workspace.design_for_form())

    @reactive.effect
    @reactive.event(input.types)
    def edit() -> None:
        with reporting(message):
            design = from_types_form(workspace.design(), **input.types())
            (workspace.design.set if input.types()["action"] == "edit" else workspace.load)(design)

    @reactive.effect
    @reactive.event(input.paste)
    def paste() -> None:
        with reporting(message):
            workspace.load(from_matrix(workspace.design(), input.paste()["values"]["matrix"]))

    @render.ui
    def outcome() -> ui.TagChild:
        return message()

    @render.ui
    def overall() -> ui.Tag:
        design = workspace.design()
        if not isinstance(design, GradedDesign):
            return notice(f"{design.label} counts DLTs only. Choose Ti3+3 above to weigh grades.")
        scale = design.scale
        return explain(
            f"The overall burden combines the types by their weights. Its target is "
            f"{bound(scale.targets[0])}, and its interval {bound(scale.lows[0])} to "
            f"{bound(scale.highs[0])}."
        )

    @render_chart
    def chart() -> Figure:
        design, figure = (
            _graded(workspace),
            new_figure("Weight of each grade", "Grade", "Share of all weight"),
        )
        for j, name in enumerate(design.toxicity_names):
            figure.add_scatter(
                y=design.scale.weights[j].tolist(),
                name=chart_text(name),
                marker={"symbol": j, "size": 9},
            )
        return figure.update_xaxes(dtick=1)

    @render.ui
    def alike() -> ui.Tag:
        return data_table(alike_patients(_graded(workspace)))

    _interview_server(input, workspace)


def _graded(workspace: Workspace) -> GradedDesign:
    design = workspace.design()
    req(isinstance(design, GradedDesign))
    assert isinstance(design, GradedDesign)
    return design


def _interview_server(input: Inputs, workspace: Workspace) -> None:
    values = reactive.Value(workspace.recall("interview") or {"panels": 1})
    redraws = reactive.Value(0)
    message: reactive.Value[ui.TagChild] = reactive.Value(None)

    @reactive.effect
    @reactive.event(workspace.loads, ignore_init=bool(workspace.recall("interview")))
    def open_saved_answers() -> None:
        if isinstance(design := workspace.design(), GradedDesign) and design.elicitation:
            values.set(interview.saved_answers(design))
            redraws.set(redraws() + 1)

    @render.ui
    def questions() -> ui.Tag:
        redraws()
        with reactive.isolate():
            answered = values()
        return interview.interview_form(_graded(workspace).toxicity_names, answered)

    @reactive.effect
    @reactive.event(input.interview)
    def answer() -> None:
        design, new = _graded(workspace), values() | input.interview()["values"]
        if interview.shape(new) != interview.shape(values()):
            redraws.set(redraws() + 1)
        values.set(new)
        workspace.remember("interview", new)
        message.set(None)
        if input.interview()["action"] == "use":
            with reporting(message, "The design now has these weights, and keeps the answers."):
                panels = interview.read_panels(design.toxicity_names, new)
                rows = zip(design.toxicities, pooled(panels)[0].tolist(), strict=True)
                toxicities = [toxicity.replace(weights=weights) for toxicity, weights in rows]
                workspace.load(design.replace(toxicities=toxicities, elicitation=panels))

    @render.ui
    def answers() -> ui.TagChild:
        names = _graded(workspace).toxicity_names
        try:
            return ui.TagList(
                message(), interview.pooled_table(names, interview.read_panels(names, values()))
            )
        except InputError:
            return message() or explain("The weights appear here once every answer is usable.")
