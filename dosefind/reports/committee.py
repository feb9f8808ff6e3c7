"""The report for a safety committee, which becomes the final report when the trial closes."""

from collections.abc import Iterator
from datetime import UTC, datetime

import pandas as pd

from dosefind.conduct.answer import Decision
from dosefind.conduct.look_ahead.headroom import HEADROOM_NOTE, headroom_in_words
from dosefind.conduct.look_ahead.pathways import (
    PATH_NUMBERING,
    outlook,
    pathways,
    pathways_frame,
    pathways_note,
)
from dosefind.designs.prose import rules_in_words
from dosefind.record.audit import moment
from dosefind.record.trial_record import TrialRecord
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

_MOST_DOSES_LISTED = 5


def committee_report(name: str, record: TrialRecord) -> Document:
    design, result, last = record.design, record.recommendation, record.events[-1]
    blocks: list[Block] = [
        f"Design: {design.label}. Grades: CTCAE version {record.ctcae_version}. Date of analysis: "
        f"{record.as_of}. {counted(len(record.patients), 'patient')} enrolled, of a planned "
        f"{design.max_patients} evaluable. MTD is maximum tolerated dose; DLT is dose-limiting "
        "toxicity.",
        *_recommendation(record),
        Heading("Patients"),
        *(
            [
                course_chart(design, record.snapshot.replay.patients, result),
                Table(
                    "",
                    trial_tables.patients_table(
                        record.snapshot, record.recommendation, record.flagged
                    ),
                ),
                *_if_any("Enrolled against the rules", trial_tables.flags_table(record)),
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
        *_if_any("Amendments", trial_tables.amendments_table(record)),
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


def _if_any(heading: str, rows: pd.DataFrame) -> list[Block]:
    return [Heading(heading), Table("", rows)] if len(rows) else []


def facts(record: TrialRecord) -> dict[str, str]:
    result, labels = record.recommendation, record.design.dose_labels
    excluded = listed(labels[dose - 1] for dose in result.excluded_doses) or "none"
    if len(result.excluded_doses) > _MOST_DOSES_LISTED:
        excluded = f"{labels[result.excluded_doses[0] - 1]} and all higher doses"
    if record.excluded_by_committee:
        excluded += f" (from {labels[record.excluded_by_committee - 1]}, by the committee)"
    found = {"Deaths": listed(result.deaths) or "none", "Excluded doses": excluded}
    if record.cap:
        found["The committee's cap"] = labels[record.cap - 1]
    if record.flags:
        found["Flagged as enrolled against the rules"] = listed(record.flagged)
    when = "by the design" if record.is_closed else "if the trial ended now"
    mtd = labels[result.mtd - 1] if result.mtd else "none"
    caveats = (
        ()
        if result.decision is Decision.STOP
        else [c.replace(f"The MTD so far, {mtd},", "It") for c in result.mtd_caveats]
    )
    found[f"Maximum tolerated dose (MTD) {when}"] = (
        " ".join([f"{mtd}.", *caveats]) if caveats else mtd
    )
    other = record.snapshot.cross_check
    if other and result.next_dose and record.patients:
        found["i3+3, on dose-limiting toxicities alone"] = (
            "agrees" if other.move.dose == result.next_dose - 1 else other.move.reason
        )
    return found


def warnings_to_show(record: TrialRecord) -> list[str]:
    """Until the trial ends, the MTD's caveats stand beside it among the facts."""
    result = record.recommendation
    if result.decision is Decision.STOP:
        return list(result.warnings)
    return [warning for warning in result.warnings if warning not in result.mtd_caveats]


def _recommendation(record: TrialRecord) -> Iterator[Block]:
    result = record.recommendation
    yield from (
        Heading("Result" if record.is_closed else "Recommendation"),
        Emphasis(result.reason),
    )
    yield Bullets(
        [
            *(f"{name}: {text}" for name, text in facts(record).items()),
            *(f"Warning: {w}" for w in warnings_to_show(record)),
        ]
    )
    if not record.standing and (ahead := outlook(record.snapshot)):
        yield from (ahead.summary, Bullets(list(ahead.cases)))
    if result.steps and not record.standing:
        yield Table(
            f"{trial_tables.steps_caption(result)}. {STEP_LEGEND}",
            trial_tables.steps_table(result),
            True,
        )


def _pathways(record: TrialRecord) -> Iterator[Block]:
    if record.standing or not (
        steps := pathways(record.snapshot, 2 if record.design.cohort_size <= 4 else 1)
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
    if lines := headroom_in_words(record.snapshot):
        yield from (Table(*lines), HEADROOM_NOTE)
