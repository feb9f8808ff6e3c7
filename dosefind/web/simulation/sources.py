"""Putting scenarios in the list, and showing what is true in one."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.export import csv_file
from dosefind.files.rows import ReadOptions
from dosefind.files.scenarios import (
    ScenarioFile,
    read_resampled,
    read_scenarios,
    scenario_template,
    scenarios_frame,
)
from dosefind.reports.chart import Chart
from dosefind.reports.simulation_charts import truth_chart
from dosefind.scenarios.population import population_of
from dosefind.scenarios.published import LIBRARY, best_fit
from dosefind.scenarios.random_curves import random_scenarios
from dosefind.scenarios.truth import truth
from dosefind.web.simulation import grid
from dosefind.web.simulation.bench import Bench
from dosefind.web.simulation.scenario_list import MOST_IN_A_MENU
from dosefind.web.simulation.scenario_set import ScenarioSet
from dosefind.web.widgets.charts import output_chart, render_chart
from dosefind.web.widgets.forms import (
    box,
    button,
    choice,
    form,
    labelled,
    row,
    text_area,
    tick,
    typed_number,
    typed_whole,
    when,
)
from dosefind.web.widgets.page_parts import (
    card,
    columns,
    download_button,
    explain,
    file_input,
    folded,
    notice,
)
from dosefind.web.widgets.reactions import Outcome, Values, download, needed, panel
from dosefind.web.widgets.uploads import asking_reader, read_upload
from dosefind.wording import counted, listed

_SOURCES = {
    "published": "A published set",
    "grid": "A grid of chances",
    "build": "The burden at each dose",
    "paste": "A pasted table",
    "file": "A scenario file",
    "random": "Random scenarios",
    "patients": "Real patients, resampled",
}
_COLUMNS = (
    "Columns: scenario, dose, toxicity, grade0 to grade4 (the chance of each worst grade). Or, for "
    "a design on dose-limiting toxicities: scenario, dose, p_dlt."
)


@module.ui
def sources_ui() -> ui.TagList:
    source = choice("source", "Take scenarios from", _SOURCES)
    source.attrs.update(data_takes_focus=True)  # on a phone, the editor opens out of sight
    chooser = form(
        "source",
        row(
            labelled(source),
            when("source", "published", ui.output_ui("published_menu")),
        ),
        when("source", "grid", ui.output_ui("chances")).add_class("no-draft"),
        when("source", "build", ui.output_ui("burdens")),
        when("source", "paste", text_area("text", "Scenario table, with its header row")),
        when("source", "file", file_input("file", "Scenario file (CSV or Excel)")),
        when(
            "source",
            "paste file",
            explain(_COLUMNS),
            row(download_button("template", "Template (CSV)")),
        ),
        when(
            "source",
            "random",
            row(
                labelled(box("count", "How many", 1000)),
                labelled(box("seed", "Seed of the scenarios", 1)),
            ),
        ),
        when(
            "source",
            "patients",
            file_input("patients", "Patient file to draw from"),
            tick("unlisted", "A toxicity with no row is grade 0"),
        ),
        row(
            button("use", "Use these scenarios", primary=True),
            tick("keep", "Keep those already in the list"),
        ),
        draft="scenario source",
    )
    shown = ui.TagList(
        ui.output_ui("listing"),
        ui.output_ui("words"),
        output_chart("chart", 270),
        folded(
            "Correlation between toxicities, and download",
            form(
                "correlate",
                row(
                    labelled(box("correlation", "Correlation, from 0 to 0.99")),
                    button("set", "Set for all scenarios"),
                    download_button("list", "Download the list (CSV)"),
                ),
            ),
        ),
    )
    heading = ui.div(
        ui.h2("Scenarios"),
        ui.p("A scenario is one guess at how toxic each dose truly is."),
    )
    back = form("back", button("back", "Back to the results"))
    return ui.TagList(
        ui.div(heading, back, class_="study-verdict"),
        columns(card("Add or replace", chooser, ui.output_ui("outcome")), card("The list", shown)),
    )


@module.server
def sources_server(input: Inputs, output: Outputs, session: Session, bench: Bench) -> None:
    workspace, scenarios, outcome = bench.workspace, bench.scenarios, Outcome("outcome")
    read = asking_reader(input, outcome)
    download(
        "template",
        "scenarios.csv",
        lambda: partial(csv_file, scenario_template(workspace.design())),
    )
    download(
        "list",
        "scenarios.csv",
        lambda: partial(csv_file, scenarios_frame(scenarios.every())),
    )

    @reactive.effect
    @reactive.event(input.back)
    def back() -> None:
        outcome.show(None)
        bench.is_editing_scenarios.set(False)

    def change(to: ScenarioSet, what: str) -> None:
        now = {scenario.name: scenario for scenario in to.scenarios}
        discards = any(now.get(scenario.name) != scenario for scenario in scenarios.every())
        scenarios.use(to, what if discards else None)

    @panel
    def published_menu() -> ui.Tag:
        titles = {key: published.title for key, published in LIBRARY.items()}
        return labelled(
            choice("published", "Published set", titles, best_fit(workspace.design_for_form()))
        )

    @panel
    def chances() -> ui.TagChild:
        design = workspace.design()
        return grid.chances_grid(design, scenarios.shown or random_scenarios(design, 1)[0])

    @panel
    def burdens() -> ui.TagChild:
        design = workspace.design()
        return (
            grid.burdens_grid(design)
            if design.weighted
            else notice(
                f"{design.label} has no weights, and so no burdens. Use the grid of chances."
            )
        )

    def found(design: Design, values: Values, options: ReadOptions) -> ScenarioFile:
        source = values["source"]
        if source == "published":
            published = LIBRARY[values["published"]]
            return ScenarioFile(published.scenarios(), [f"Source: {published.credit}"])
        if source in ("grid", "build"):
            shown = scenarios.shown or random_scenarios(design, 1)[0]
            made = (
                grid.from_chances_grid(shown, values)
                if source == "grid"
                else grid.from_burdens_grid(design, values)
            )
            warnings = ["Toxicity falls with dose somewhere in it."] if made.falls else []
            return ScenarioFile([made], warnings)
        if source == "paste":
            return read_scenarios(values["text"], design, options)
        if not input[source].is_set() or not input[source]():
            raise InputError("Choose a file first.")
        return (read_resampled if source == "patients" else read_scenarios)(
            read_upload(input[source]()), design, options
        )

    def use(values: Values, options: ReadOptions) -> ui.TagChild:
        design, warnings = workspace.design(), list[str]()
        if values["source"] == "random":
            count = typed_whole("How many", values["count"])
            seed = typed_whole("Seed of the scenarios", values["seed"])
            new = ScenarioSet.random(design, count, seed)
        else:
            file = found(design, values, options)
            new, warnings = ScenarioSet(tuple(file.scenarios)), list(file.warnings)
        for scenario in new.scenarios[:MOST_IN_A_MENU]:
            population_of(design, scenario)
        keeps_others = values["keep"] or values["source"] == "grid"
        change(scenarios.current().joined(new) if keeps_others else new, "Replaced scenarios")
        scenarios.show(new.scenarios[0].name)
        return ui.TagList(
            notice(f"Put {counted(len(new.scenarios), 'scenario')} in the list.", "success"),
            *map(explain, warnings),
        )

    @outcome.of(input.source)
    def choose(action: str, values: Values) -> ui.TagChild:
        if values["source"] == "published" and (
            reasons := LIBRARY[values["published"]].misfits(workspace.design())
        ):
            label = LIBRARY[values["published"]].design.label
            warning = f"This set does not fit your design. {' '.join(reasons)}"
            if workspace.is_locked:
                return notice(warning, "warning")
            return form(
                "switch",
                notice(f"{warning} Switching replaces your design in every tab.", "warning"),
                button(values["published"], f"Switch to the set's own {label} design"),
            )
        return read(partial(use, values), ReadOptions(unlisted_is_none=values["unlisted"]))

    @outcome.of(input.switch)
    def switch(key: str, values: Values) -> str:
        scenarios.use(ScenarioSet.published(key), "Switched to the design of a published set")
        workspace.load(LIBRARY[key].design)
        return f"Switched. Source: {LIBRARY[key].credit}"

    @outcome.of(input.correlate)
    def correlate(action: str, values: Values) -> str:
        value = typed_number("Correlation", values["correlation"])
        correlated = [scenario.replace(correlation=value) for scenario in needed(scenarios.every())]
        change(scenarios.current().holding(correlated), "Set the correlation")
        return f"Any two toxicities now have a correlation of {value:g}."

    @outcome.of(input.shown)
    def show(action: str, values: Values) -> None:
        scenarios.show(values["shown"])
        if action == "remove" and (gone := scenarios.named(values["shown"])):
            others = [scenario for scenario in scenarios.every() if scenario is not gone]
            change(scenarios.current().holding(others), f"Removed “{gone.name}”")

    @panel
    def listing() -> ui.Tag:
        if not (shown := scenarios.shown):
            return notice("The list is empty.")
        menu = choice(
            "shown",
            f"Scenario shown, of {len(scenarios.every()):,} in the list",
            scenarios.menu(),
            shown.name,
        )
        return form("shown", row(labelled(menu), button("remove", "Remove")), live=True)

    @panel
    def words() -> ui.Tag:
        design, scenario = workspace.design(), needed(scenarios.shown)
        known = truth(design, scenario)
        right = listed([design.dose_labels[level - 1] for level in known.mtd], "or") or "none"
        words = f"True maximum tolerated dose (MTD): {right}. {known.rule}"
        if scenario.correlation:
            words += f" Correlation between toxicities: {scenario.correlation:g}."
        return explain(words)

    @render_chart
    def chart() -> Chart:
        design = workspace.design()
        return truth_chart(truth(design, needed(scenarios.shown)), design.dose_labels)
