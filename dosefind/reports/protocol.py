"""The dose-finding section of a protocol, with or without a simulation of its design."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from dosefind.designs.base import Design
from dosefind.designs.graded.ti3plus3 import Ti3Plus3
from dosefind.designs.prose import rules_in_words
from dosefind.errors import InputError
from dosefind.record.amendments import DEFAULT_CTCAE_VERSION, checked_ctcae_version
from dosefind.reports.calibration import answers_table, targets_table
from dosefind.reports.document import (
    DECISION_LOOKS,
    SIGNS,
    STEP_LEGEND,
    Block,
    Bullets,
    Cell,
    Document,
    Heading,
    Picture,
    table_of,
)
from dosefind.reports.page import to_page
from dosefind.reports.pictures import flow_picture
from dosefind.reports.protocol_results import measure_in_words, operating_characteristics
from dosefind.reports.scorecard_tables import scorecard_blocks
from dosefind.reports.trial_charts import weights_chart
from dosefind.reports.trial_tables import weights_table
from dosefind.reports.word import to_word
from dosefind.simulation.studies.results import Simulation
from dosefind.tables.decision_table import table_note
from dosefind.tables.printed import Table, printed_tables
from dosefind.tables.scorecard import scored
from dosefind.toxicity.elicitation import Panel
from dosefind.toxicity.implied_dlts import ASSUMPTION
from dosefind.toxicity.types import DEFAULT_DLT_GRADE
from dosefind.version import __version__
from dosefind.wording import bound, counted, in_sentence, listed, numbers, percent

_BENCHMARK = (
    "O'Quigley J, Paoletti X, Maccario J (2002). Non-parametric optimal design in dose finding "
    "studies. Biostatistics 3:51-56."
)
_CTCAE = "Common Terminology Criteria for Adverse Events (CTCAE)"
_NO_RESULTS = "This copy has no simulation results. Simulate the design to add them."


def protocol_section(
    source: Design | Simulation, ctcae_version: str = DEFAULT_CTCAE_VERSION
) -> Document:
    """Of a design alone, or of a study's first design, with any others as its comparators."""
    results: list[Block] = [_NO_RESULTS]
    if isinstance(source, Design):
        design, references = source, list(source.sources)
    elif source.study.wanted_accuracy:
        raise InputError("A protocol needs one sample size. Set it, and simulate or compare.")
    else:
        design, results = source.study.judge, list(operating_characteristics(source))
        references = [one for arm in source.study.arms for one in arm.design.sources]
        if source.study.benchmark:
            references.append(_BENCHMARK)
    if design.weighted and design.weighted.elicitation:
        references += Ti3Plus3.references  # the interview is that paper's
    version = checked_ctcae_version(ctcae_version)
    references.append(f"National Cancer Institute. {_CTCAE}, version {version}.")
    blocks = [
        *_design(design, version),
        *_weights(design),
        *_targets(design),
        Heading("Flow of the trial"),
        Picture("Flow chart of the trial", partial(flow_picture, _flow(design))),
        _precedence(design),
        *_decision_table(design),
        Heading("Operating characteristics"),
        *results,
        Heading("References"),
        Bullets(list(dict.fromkeys(references))),
    ]
    return Document(
        f"Dose finding with the {design.name} design",
        f"Written by dosefind {__version__}.",
        blocks,
    )


def protocol_files(
    source: Design | Simulation, ctcae_version: str
) -> dict[str, Callable[[], bytes]]:
    """What writes the protocol, for each ending of a file's name."""
    return {
        ".docx": lambda: to_word(protocol_section(source, ctcae_version)),
        ".html": lambda: to_page(protocol_section(source, ctcae_version)).encode(),
    }


def _design(design: Design, ctcae_version: str) -> Iterator[Block]:
    aims = listed(
        f"{bound(aim.target)} for the {measure_in_words(design, aim.measure)}"
        for aim in design.yardstick.aims
    )
    target = "" if design.needs_own_history else f"The target is {aims}. "
    yield (
        f"The trial seeks the maximum tolerated dose (MTD) among {listed(design.dose_labels)}. "
        f"{target}After each cohort the design recommends a dose, and the safety committee decides."
    )
    yield f"Toxicities are graded by the {_CTCAE}, version {ctcae_version}."
    limits = [f"{in_sentence(t.name)} of grade {t.dlt_grade} or worse" for t in design.toxicities]
    yield (
        f"A dose-limiting toxicity (DLT) is {listed(limits, 'or')}, or any other toxicity of grade "
        f"{DEFAULT_DLT_GRADE} or worse, unless the investigator judges otherwise."
        if limits
        else "The investigator judges whether each patient has had a dose-limiting toxicity (DLT)."
    )
    yield from design.caveats()
    for heading, sentences in rules_in_words(design).items():
        yield from (Heading(heading), Bullets(sentences))


def _weights(design: Design) -> Iterator[Block]:
    if answers := design.target_profile:
        yield Heading("The target score")
        yield (
            f"The target of {bound(answers.target)} is the mean score of this profile of patients "
            f"at the MTD: {percent(answers.dlt_rate)} with a DLT, of grades 3 and 4 in the ratio "
            f"{numbers(answers.dlt_ratio)}; {percent(answers.no_toxicity)} with no toxicity; and "
            f"the rest with worst grades 1 to 4 in the ratio {numbers(answers.grade_ratio)}."
        )
    if not design.weighted:
        return
    design = design.weighted
    yield Heading("Weights of the toxicities")
    yield weights_table(design)
    yield weights_chart(design)
    if not design.elicitation:
        yield "The weights were entered directly, and not derived from the elicitation interview."
        return
    yield (
        "The weights were elicited by interview from "
        f"{counted(len(design.elicitation), 'panel')}, as "
        "Liu, Ji and Lin describe. A panel scores each toxicity from 1 to 10 for its effect on "
        "survival, on quality of life and on the chance of later treatment, and then says how many "
        "events of one grade equal one of another. A toxicity's weights have that shape, and a sum "
        "in proportion to its score."
        + (" The panels' weights were averaged." if len(design.elicitation) > 1 else "")
    )
    rows = [
        row
        for at, panel in enumerate(design.elicitation)
        for row in _answers(design, panel.name or str(at + 1), panel)
    ]
    columns = [
        "Panel",
        "Toxicity",
        "Scores",
        "Grades 1 to 4, against the reference grade",
        "Weights of grades 1 to 4",
    ]
    yield Table("The panels' answers", pd.DataFrame(rows, columns=columns))
    if later := design.toxicity_names[len(design.elicitation[0].types) :]:
        yield f"The weights of {listed(map(in_sentence, later))} were entered directly, later."


def _targets(design: Design) -> Iterator[Block]:
    if not (graded := design.weighted) or "target" not in graded.needed_of_each_type:
        return
    yield Heading("The targets")
    yield Table(f"What the targets mean in DLTs. {ASSUMPTION}", targets_table(graded))
    if graded.cohort_answers:
        yield Table(
            "The panels' decisions on made-up cohorts, beside the step that the burdens give",
            answers_table(graded),
        )


def _answers(design: Design, title: str, panel: Panel) -> Iterator[list[str]]:
    reference = design.toxicity_names[panel.reference_type - 1]
    for name, answers, weights in zip(
        design.toxicity_names, panel.types, panel.weights, strict=False
    ):
        pattern = (
            numbers(answers.pattern.weights[1:])
            if answers.pattern
            else f"As {in_sentence(reference)}"
        )
        yield [title, name, numbers(answers.scores), pattern, numbers(weights[1:])]


def _flow(design: Design) -> list[tuple[str, str]]:
    treat = f"Treat {counted(design.cohort_size, 'patient')}" + (
        " on arrival, and update everyone's follow-up"
        if design.treats_on_arrival
        else ", and wait for their outcomes"
    )
    backfill = [("Meanwhile, treat further patients at a lower dose that is open for backfill", "")]
    excludes = design.exclusion_cutoff is not None or design.needs_own_history
    exclusion = [
        ("Exclude a dose that is too toxic, and all above it", ""),
        ("Is the lowest dose excluded?", "Stop with no MTD"),
    ]
    who = "escalation patients" if design.backfilling else "patients"
    endings = [f"have {design.sample_size} {who} been treated"] if design.sample_size else []
    if design.stop_at or design.ending_in_words() or not endings:
        endings.append("is a rule for ending met")
    question = ", or ".join(endings)
    guard = ", with the guard on DLTs" if design.guard_limits() else ""
    if design.backfilling:
        guard += ", pooling any doses that conflict"
    pause = [("Does the design need more follow-up first?", "Pause enrolment until it is in")]
    return [
        (f"Start at {design.dose_labels[design.start_dose - 1]}", ""),
        (treat, ""),
        *(backfill if design.backfilling else []),
        ("Has there been a grade 5 event?", "Suspend for a safety review"),
        *(exclusion if excludes else []),
        (f"{question[0].upper()}{question[1:]}?", "End the trial, and select the MTD"),
        *(pause if design.pauses_enrolment else []),
        (f"Escalate, stay or de-escalate, by the {design.label} rule{guard}", ""),
        ("Last check: take the highest dose, at or below that one, that is not barred", ""),
    ]


def _precedence(design: Design) -> Table:
    """The order of `conduct.next_move`."""
    rows = [
        ("A grade 5 event has had no safety review", "suspend", "Suspend"),
        ("The lowest dose is excluded", "stop", "Stop, with no MTD"),
        ("A patient who is not evaluable had a DLT that has had no review", "wait", "Wait"),
    ]
    if design.backfilling:
        rows.append(("Every patient who counts is backfill", "wait", "No recommendation"))
    if design.needs_own_history:
        rows.append(("The design cannot produce the trial's history", "wait", "No recommendation"))
    rows += [
        ("The trial has ended, or no dose is left", "stop", "Stop, once everyone is followed"),
        ("The current dose is excluded, or above the cap", "de-escalate", "De-escalate"),
        ("An outcome or a time of follow-up that is needed is not known", "wait", "Wait"),
        ("The last cohort is open, and is to be filled", "stay", "Stay"),
    ]
    if design.pauses_enrolment:
        rows.append(("Only follow-up holds the design back", "wait", "Pause enrolment"))
    if design.toxicities:
        unlisted = "It would escalate past an unlisted DLT or grade 3 or worse, with no review"
        rows.append((unlisted, "wait", "Wait"))
    cells: list[list[str | Cell]] = [
        [situation, Cell(f"{SIGNS[kind]} {answer}", DECISION_LOOKS[kind])]
        for situation, kind, answer in rows
    ]
    cells.append(["Otherwise", "The design's step, after the last check"])
    caption = "Where several rules apply, the first of these rows gives the recommendation"
    return table_of(caption, ["Situation", "Recommendation"], cells)


def _decision_table(design: Design) -> Iterator[Block]:
    yield from (Heading("Decision table"), f"{STEP_LEGEND} {table_note(design)}")
    if graded := scored(design):
        yield from scorecard_blocks(graded)
    else:
        tables = printed_tables(design, across=15)
        yield from (table for table in tables if table.of_steps or not table.is_extra)
