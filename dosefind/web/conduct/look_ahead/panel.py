"""What the next cohorts could bring: the chance of each move, headroom and pathways."""

from collections.abc import Callable
from functools import cache, partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.conduct.look_ahead.headroom import Bars, headroom_bars
from dosefind.conduct.look_ahead.pathways import (
    MOST_COHORTS_AHEAD,
    PATH_NUMBERING,
    pathways_frame,
    pathways_note,
)
from dosefind.conduct.look_ahead.tree import Tree, pathway_tree, usual_depth
from dosefind.errors import InputError
from dosefind.record.trial_record import TrialRecord
from dosefind.web.conduct.look_ahead.chances import chances_card, nothing_ahead, outcomes_card
from dosefind.web.conduct.look_ahead.forecast import forecast_server, forecast_ui
from dosefind.web.conduct.look_ahead.headroom import headroom_card
from dosefind.web.conduct.look_ahead.tree import tree_drawing
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.forms import form, segments
from dosefind.web.widgets.page_parts import card, data_table, explain, folded, slow_output
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel

_DEPTHS = {str(count): str(count) for count in range(1, MOST_COHORTS_AHEAD + 1)}


@module.ui
def look_ahead_ui() -> ui.Tag:
    pathways = card(
        "Pathways",
        ui.output_ui("outcome"),
        slow_output("drawing"),
        folded("Every outcome, as a table", slow_output("table")),
        folded("Simulate the rest of the trial", forecast_ui("forecast")),
        note="A thicker line is more likely.",
        aside=ui.output_ui("depth_choice"),
    )
    return ui.div(
        ui.output_ui("chances"),
        ui.div(ui.output_ui("beside"), pathways, class_="ahead-columns"),
        class_="look-ahead",
    )


@module.server
def look_ahead_server(
    input: Inputs, output: Outputs, session: Session, trial: OpenTrial, scenarios: ScenarioList
) -> None:
    forecast_server("forecast", trial, scenarios)
    chosen_depth: reactive.Value[int | None] = reactive.Value(None)

    @Outcome("outcome").of(input.depth)
    def choose_depth(action: str, values: Values) -> None:
        if action not in _DEPTHS:
            raise InputError(f"Cohorts ahead: choose from 1 to {MOST_COHORTS_AHEAD}.")
        chosen_depth.set(int(action))

    def depth() -> int:
        return chosen_depth() or usual_depth(trial.record().design)

    @reactive.calc
    def tree_of_depth() -> Callable[[int], Tree | None]:
        return cache(partial(_tree, trial.record()))

    @in_thread
    def next_cohort() -> Callable[[], tuple[Tree | None, Bars | None]]:
        tree, snapshot = tree_of_depth(), trial.record().snapshot
        return lambda: (tree(1), headroom_bars(snapshot))

    @in_thread
    def further() -> Callable[[], Tree | None]:
        return partial(tree_of_depth(), depth())

    @panel
    def chances() -> ui.Tag:
        tree, _ = next_cohort()
        return chances_card(trial.record(), tree) if tree else nothing_ahead(trial.record())

    @panel
    def beside() -> ui.Tag:
        tree, bars = next_cohort()
        design, tree = trial.record().design, needed(tree)
        if bars and design.weighted:
            return headroom_card(design.weighted, bars)
        return outcomes_card(design, tree)

    @panel
    def depth_choice() -> ui.Tag:
        buttons = segments("Cohorts ahead", _DEPTHS, str(depth()))
        return form("depth", ui.tags.small("Cohorts ahead "), buttons)

    @panel
    def drawing() -> ui.TagList:
        tree = needed(further())
        return ui.TagList(tree_drawing(tree), explain(tree.key) if tree.key else None)

    @panel
    def table() -> ui.TagList:
        design, steps = trial.record().design, needed(further()).steps
        caption = "Each chance is given the path so far."
        if depth() > 1:
            caption += f" {PATH_NUMBERING}"
        return ui.TagList(
            data_table(pathways_frame(design, steps), caption).add_class("scrolls"),
            explain(pathways_note(design)),
        )


def _tree(record: TrialRecord, cohorts: int) -> Tree | None:
    return None if record.standing else pathway_tree(record.snapshot, cohorts)
