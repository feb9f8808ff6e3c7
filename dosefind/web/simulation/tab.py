"""The Simulation tab: choose scenarios, ask a question, and read the answer."""

from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, ui

from dosefind.conduct.look_ahead.watch import watch_trial
from dosefind.errors import InputError
from dosefind.files.study_file import read_study
from dosefind.simulation.studies.execution import run_study
from dosefind.simulation.studies.results import Simulation
from dosefind.simulation.studies.tuning import Tuning
from dosefind.web.simulation import question, results, sliders, sources, tuning, watch
from dosefind.web.simulation.scenario_list import ScenarioList
from dosefind.web.widgets.background import Job, job_ui
from dosefind.web.widgets.forms import form, typed_whole, when
from dosefind.web.widgets.page_parts import card
from dosefind.web.widgets.reactions import Values, panel
from dosefind.web.widgets.uploads import read_upload


@module.ui
def simulation_ui() -> ui.TagList:
    asking = form(
        "ask",
        card("2. Question", question.question_fields(), job_ui()),
        when("question", "one compare size vary saved", results.results_ui("results")),
        when("question", "tune", tuning.tuning_ui("tuning")),
        when("question", "sliders", sliders.sliders_ui("sliders")),
        when("question", "watch", watch.watch_ui("watch")),
        draft="question",
    )
    return ui.TagList(sources.sources_ui("sources"), asking)


@module.server
def simulation_server(
    input: Inputs, output: Outputs, session: Session, scenarios: ScenarioList
) -> None:
    workspace, shared = scenarios.workspace, scenarios.workspace.shared
    last: reactive.Value[Simulation | None] = reactive.Value(
        shared.kept(workspace.recall("results"))
    )
    watched: reactive.Value[watch.Watched | None] = reactive.Value(None)
    sources.sources_server("sources", scenarios)
    results.results_server("results", scenarios, last)
    sliders.sliders_server("sliders", workspace)
    watch.watch_server("watch", watched)

    tuned: reactive.Value[Tuning | None] = reactive.Value(None)
    tuning.tuning_server("tuning", workspace, tuned)

    def finished(result: Simulation | Tuning) -> None:
        if isinstance(result, Tuning):
            tuned.set(result)
            return
        last.set(result)
        workspace.remember("results", shared.keep(result))

    job = Job(input, session, shared, finished)

    @panel
    def rivals() -> ui.TagList:
        return question.rivals_fields(workspace.design())

    @panel
    def variations() -> ui.Tag:
        return question.variations_fields(workspace.design())

    @panel
    def tuning_settings() -> ui.Tag:
        return question.tuning_fields(workspace.design())

    @job.outcome.of(input.ask)
    def ask(action: str, values: Values) -> None:
        design = workspace.design()
        if values["question"] == "watch":
            if not scenarios.shown:
                raise InputError(question.NO_SCENARIOS)
            seed, number = (
                typed_whole("Seed", values["seed"]),
                typed_whole("Trial number", values["number"]),
            )
            timing = question.typed_timing(values)
            watched.set(
                (
                    design,
                    partial(
                        watch_trial,
                        design,
                        scenarios.shown,
                        seed=seed,
                        number=number,
                        timing=timing,
                    ),
                )
            )
        elif values["question"] == "tune":
            job.start(question.tuning_for(design, scenarios.every(), values))
        elif values["question"] == "saved":
            if not input.study.is_set() or not input.study():
                raise InputError("Study file: choose one first.")
            study = read_study(read_upload(input.study()))
            job.start(partial(run_study, study))
            workspace.load(study.judge)
            scenarios.use(study.scenarios, keep_others=False)
        else:
            job.start(partial(run_study, question.study_for(design, scenarios.every(), values)))
