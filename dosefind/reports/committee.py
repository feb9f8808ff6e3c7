"""The report for a safety committee, which becomes the final report when the trial closes."""

from collections.abc import Iterator
from datetime import UTC, datetime

from dosefind.conduct.audit import moment
from dosefind.conduct.pathways import (
    PATH_NUMBERING,
    outlook,
    pathways,
    pathways_frame,
    pathways_note,
)
from dosefind.conduct.record import TrialRecord
from dosefind.designs.prose import rules_in_words
from dosefind.reports import trial_tables
from dosefind.reports.document import (
    STEP_LEGEND,
    Block,
    Bullets,
    Document,
    Emphasis,
    Heading,
    Signatures,
)
from dosefind.reports.trial_charts import course_chart, estimates_chart, pathways_chart
from dosefind.tables.printed import Table
from dosefind.version import __version__
from dosefind.wording import counted, listed


def committee_report(name: str, record: TrialRecord) -> Document:
    design, result, last = record.design, record.recommendation, record.events[-1]
    amendments = [e for e in record.events if e.kind == "design_amended" and e.payload["reason"]]
    blocks: list[Block] = [
        f"Design: {design.label}. Grades: CTCAE version {record.ctcae_version}. Date of analysis: "
        f"{record.as_of}. {counted(len(record.patients), 'patient')} enrolled, of a planned "
        f"{design.max_patients} evaluable. MTD is maximum tolerated dose; DLT is dose-limiting "
        "toxicity.",
        *_recommendation(record),
        Heading("Patients"),
        *(
            [
                course_chart(design, record.patients, result),
                Table("", trial_tables.patients_table(design, record.patients, result)),
                Heading("Estimates by dose"),
                estimates_chart(result),
                Table("", trial_tables.estimates_table(result)),
            ]
            if record.patients
            else ["No patient has been enrolled."]
        ),
        *_pathways(record),
        Heading("Decisions of the committee"),
        Table("", decisions)
        if len(decisions := trial_tables.decisions_table(record))
        else "None has been recorded.",
        Heading("The design's rules"),
        *(
            f"{heading}. {' '.join(sentences)}"
            for heading, sentences in rules_in_words(design).items()
        ),
        *(f"Amended on {e.at[:10]} by {e.who}: {e.payload['reason']}" for e in amendments),
        Heading("Signatures"),
        Signatures(("Committee chair", "Investigator", "Statistician")),
        f"This report covers the record up to entry {len(record.events)}, made at "
        f"{moment(last.at)} "
        f"UTC. That entry's hash is {last.hash}.",
    ]
    kind = "Final report" if record.is_closed else "Committee report"
    footer = (
        f"Written by dosefind {__version__} on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC. The program "
        "recommends; the committee decides."
    )
    return Document(f"{kind}: {name}", footer, blocks)


def facts(record: TrialRecord) -> dict[str, str]:
    result, labels = record.recommendation, record.design.dose_labels
    when = "by the design" if record.is_closed else "if the trial ended now"
    found = {
        "Excluded doses": listed(labels[dose - 1] for dose in result.excluded_doses) or "none",
        f"Maximum tolerated dose (MTD) {when}": labels[result.mtd - 1] if result.mtd else "none",
    }
    if record.patients and not record.standing and (other := record.situation.cross_check):
        found["i3+3, on dose-limiting toxicities alone"] = other.move.reason
    return found


def _recommendation(record: TrialRecord) -> Iterator[Block]:
    result = record.recommendation
    yield from (
        Heading("Result" if record.is_closed else "Recommendation"),
        Emphasis(result.reason),
    )
    yield Bullets(
        [
            *(f"{name}: {text}" for name, text in facts(record).items()),
            *(f"Warning: {w}" for w in result.warnings),
        ]
    )
    if not record.standing and (ahead := outlook(record.situation)):
        yield from (ahead.summary, Bullets(list(ahead.cases)))
    if result.steps and not record.standing:
        yield Table(
            f"Each burden at the current dose. {STEP_LEGEND}",
            trial_tables.steps_table(result),
            True,
        )


def _pathways(record: TrialRecord) -> Iterator[Block]:
    if record.standing or not (
        steps := pathways(record.situation, 2 if record.design.cohort_size <= 4 else 1)
    ):
        return
    yield from (
        Heading("Pathways"),
        pathways_note(record.design),
        pathways_chart(record.design, steps),
    )
    yield Table(
        PATH_NUMBERING,
        pathways_frame(record.design, steps),
    )
