"""Scenarios from the library, and the offer of a design that fits them."""

from shiny import Inputs, Session, reactive, render, ui

from dosefind.errors import InputError
from dosefind.simulation.library import LIBRARY, PublishedSet, best_fit
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets import explain, notice, problems
from dosefind.web.workspace import Workspace
from dosefind.wording import counted, listed, percent


def published_ui() -> ui.TagList:
    titles = {key: published.title for key, published in LIBRARY.items()}
    return ui.TagList(
        ui.input_select("published", "Published set", titles, width="100%"),
        ui.output_ui("published_details"),
        ui.output_ui("published_problems"),
    )


def published_server(
    input: Inputs, session: Session, workspace: Workspace, scenarios: ScenarioList
) -> None:
    error: reactive.Value[InputError | None] = reactive.Value(None)

    @reactive.effect
    @reactive.event(workspace.loads)
    def offer_what_fits() -> None:
        design = workspace.design()
        if LIBRARY[input.published()].misfits(design) and (key := best_fit(design)):
            ui.update_select("published", selected=key)

    @render.ui
    def published_details() -> ui.TagList:
        published, design = LIBRARY[input.published()], workspace.design()
        count = counted(len(published.scenarios()), "scenario")
        credit = explain(f"{count}. Source: {published.credit}")
        if reasons := published.misfits(design):
            return ui.TagList(
                credit,
                notice(" ".join(["This set does not fit your design.", *reasons]), "warning"),
                ui.input_action_button(
                    "offer_switch", "Switch to a design that fits…", class_="btn-outline-primary"
                ),
            )
        other_target = None
        if published.target not in (None, design.target_dlt_rate):
            other_target = notice(
                f"Your target is {percent(design.target_dlt_rate)}. The set still runs, but its "
                "right doses can differ from the paper's."
            )
        use = ui.input_action_button(
            "use_published", f"Use these {count}", class_="btn-outline-primary"
        )
        return ui.TagList(credit, other_target, use)

    @render.ui
    def published_problems() -> ui.TagChild:
        return problems(error())

    def use_set() -> None:
        try:
            scenarios.use(LIBRARY[input.published()].scenarios())
            error.set(None)
        except InputError as refused:
            error.set(refused)

    @reactive.effect
    @reactive.event(input.use_published)
    def use() -> None:
        use_set()

    @reactive.effect
    @reactive.event(input.offer_switch)
    def offer_switch() -> None:
        ui.modal_show(_confirmation(LIBRARY[input.published()]), session)

    @reactive.effect
    @reactive.event(input.switch)
    def switch() -> None:
        ui.modal_remove(session)
        use_set()
        workspace.design.set(LIBRARY[input.published()].design)
        workspace.loads.set(workspace.loads() + 1)


def _confirmation(published: PublishedSet) -> ui.Tag:
    design = published.design
    aim = (
        f"a target DLT rate of {percent(published.target)}"
        if published.target
        else f"the paper's weights and targets for {listed(design.toxicity_names)}"
    )
    return ui.modal(
        ui.p(
            f"The new design is {design.label} with {counted(design.dose_count, 'dose')}, "
            f"{counted(design.sample_size, 'patient')} and {aim}."
        ),
        ui.p("It replaces your design in every tab. To keep yours, save it to a file first."),
        title="Switch design?",
        footer=ui.TagList(
            ui.modal_button("Keep my design"),
            ui.input_action_button("switch", "Switch and use the set", class_="btn-primary"),
        ),
        easy_close=True,
    )
