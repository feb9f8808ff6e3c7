"""The report for a safety committee, which becomes the final report when the trial closes."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial

import pandas as pd

from dosefind.conduct.answer import Decision, Recommendation
from dosefind.conduct.look_ahead.headroom import HEADROOM_NOTE, headroom_in_words
from dosefind.conduct.look_ahead.pathways import (
    PATH_NUMBERING,
    outlook,
    pathways_frame,
    pathways_note,
)
from dosefind.conduct.look_ahead.tree import pathway_tree, usual_depth
from dosefind.designs.base import Design
from dosefind.designs.prose import rules_in_words
from dosefind.record.audit import moment
from dosefind.record.orders import dose_by_order
from dosefind.record.trial_record import TrialRecord
from dosefind.reports import trial_tables
from dosefind.reports.calibration import targets_table
from dosefind.reports.course_picture import course_pictures
from dosefind.reports.document import (
    ALARM,
    STEP_LEGEND,
    STRONG,
    Banner,
    Block,
    Bullets,
    Cell,
    Counts,
    Document,
    Heading,
    Lead,
    Note,
    Picture,
    Signatures,
    section,
    table_of,
)
from dosefind.reports.overview import PatientLine, patient_lines
from dosefind.reports.safety_tables import flow_table, toxicity_table
from dosefind.reports.signature_table import signatures_table
from dosefind.reports.status import counts_of, next_patient_in_words, planned_patients, status_of
from dosefind.reports.tree_picture import tree_picture
from dosefind.reports.trial_charts import estimates_chart
from dosefind.tables.printed import Table
from dosefind.version import __version__
from dosefind.wording import capitalised, counted, listed

_MOST_DOSES_LISTED = 5


def committee_report(name: str, record: TrialRecord) -> Document:
    design, last, patients = record.design, record.events[-1], patient_lines(record)
    decisions = trial_tables.decisions_table(record)
    blocks: list[Block] = [
        Note(
            f"Design: {design.name}. Grades: CTCAE version {record.ctcae_version}. Date of "
            f"analysis: {record.as_of}. MTD is maximum tolerated dose; DLT is dose-limiting "
            "toxicity."
        ),
        *_opening(record, patients),
        *_working(record),
        *(_flow(design, patients) if record.is_closed else []),
        *_patients(record, patients),
        *_pathways(record),
        Heading("Decisions of the committee"),
        Table("", decisions) if len(decisions) else "None has been recorded.",
        *_weights(design),
        Heading("The design's rules"),
        *(Lead(f"{title}.", " ".join(rules)) for title, rules in rules_in_words(design).items()),
        *_if_any("Amendments", trial_tables.amendments_table(record)),
        Heading("Signatures"),
        *_signed(record),
        Signatures(("Committee chair", "Investigator", "Statistician")),
        Note(
            f"This report covers the record up to entry {len(record.events)}, made at "
            f"{moment(last.at)} UTC. That entry's hash is {last.hash}."
        ),
    ]
    kind = "Final report" if record.is_closed else "Committee report"
    footer = (
        f"Written by dosefind {__version__} on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC. The program "
        "recommends; the committee decides."
    )
    return Document(f"{kind}: {name}", footer, blocks)


def _signed(record: TrialRecord) -> list[Block]:
    rows = signatures_table(record)
    return (
        [Table("Signed in the program, each with the signer's password", rows)] if len(rows) else []
    )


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


def _opening(record: TrialRecord, patients: list[PatientLine]) -> Iterator[Block]:
    """The decision, the deaths and the DLTs."""
    design, status, counts = record.design, status_of(record), counts_of(record)
    why = f"{status.detail} {status.decided}" if status.decided else status.detail
    yield Banner(status.move, status.headline, why)
    yield Counts(
        {
            "Deaths": Cell(str(counts.deaths), ALARM if counts.deaths else STRONG),
            "DLTs": Cell(str(counts.dlts), STRONG),
            "Enrolled": Cell(str(counts.enrolled), STRONG),
            "Evaluable": Cell(f"{counts.evaluable} of {planned_patients(record)}", STRONG),
            "Pending": Cell(str(counts.pending), STRONG),
        }
    )
    yield Lead("Deaths:", _by_dose(design, [line for line in patients if line.died]))
    yield Lead("DLTs:", _by_dose(design, [line for line in patients if line.dlt]))
    yield from (Lead(f"{name}:", text) for name, text in facts(record).items() if name != "Deaths")
    if status.warnings:
        yield from (Heading("Warnings"), Bullets(status.warnings))
    if where := next_patient_in_words(record):
        yield from (Heading("The next patient"), where)
        if len(doses := trial_tables.backfill_table(record.recommendation)):
            yield Table("", doses)


def _by_dose(design: Design, patients: list[PatientLine]) -> str:
    """Such as "patient 4 at 1 mg; patients 7 and 9 (not evaluable) at 2 mg"."""
    codes: dict[int, list[str]] = {}
    for patient in sorted((line.patient for line in patients), key=lambda patient: patient.dose):
        code = patient.id if patient.counts else f"{patient.id} (not evaluable)"
        codes.setdefault(patient.dose, []).append(code)
    clauses = (
        f"{'patient' if len(here) == 1 else 'patients'} {listed(here)} at "
        f"{design.dose_labels[dose - 1]}"
        for dose, here in codes.items()
    )
    return "; ".join(clauses) or "none"


def _working(record: TrialRecord) -> Iterator[Block]:
    if record.standing:
        return
    result = record.recommendation
    if result.steps:
        yield Heading("The burdens at the current dose")
        steps, caption = trial_tables.steps_table(result), trial_tables.steps_caption(result)
        if result.next_dose:
            yield Table(f"{caption}. {STEP_LEGEND}", steps, of_steps=True)
        else:  # no step may be taken, so none is shown
            yield Table(caption, steps.drop(columns="Step"))
    if ahead := outlook(record.snapshot):
        yield from (Heading("What is awaited"), ahead.summary, Bullets(list(ahead.cases)))


def _flow(design: Design, patients: list[PatientLine]) -> Iterator[Block]:
    if not patients:
        return
    yield from (Heading("Flow of patients by dose"), flow_table(design, patients))
    lost = [
        f"{patient.id} at {design.dose_labels[patient.dose - 1]} "
        f"({patient.status_reason or 'no reason recorded'})"
        for patient in (line.patient for line in patients)
        if not patient.counts
    ]
    if lost:
        yield Lead("Not evaluable:", "; ".join(lost))


def _patients(record: TrialRecord, patients: list[PatientLine]) -> Iterator[Block]:
    design, result = record.design, record.recommendation
    if patients:
        yield Heading("Course of the trial")
        yield from course_pictures(design, patients)
        yield from (Heading("Toxicity by grade and dose"), toxicity_table(design, patients))
    if any(dose.estimates for dose in result.doses):
        yield from (Heading("Estimates by dose"), estimates_chart(result))
        yield _estimates(result)
    yield Heading("Patients")
    listing = trial_tables.patients_table(record.snapshot, result, record.flagged, brief=True)
    yield Table("", listing) if record.patients else "No patient has been enrolled."
    yield from _if_any("Enrolled against the rules", trial_tables.flags_table(record))


def _estimates(result: Recommendation) -> Table:
    """With several measures, each dose heads its own rows, which leaves room for their names."""
    frame = trial_tables.estimates_table(result)
    if len(frame) == len(result.doses):
        return Table("", frame)
    rows = []
    for dose, patients, dlts, *estimate in frame.to_numpy().tolist():
        if dose and estimate[0]:
            seen = f"{counted(int(dlts), 'DLT')} in {counted(int(patients), 'patient')}"
            rows.append(section(f"{capitalised(dose)}: {seen}"))
        if estimate[0]:
            rows.append(estimate)
    return table_of("", list(frame.columns[3:]), rows)


def _weights(design: Design) -> Iterator[Block]:
    if not (graded := design.weighted):
        return
    yield from (Heading("Weights of the toxicities"), trial_tables.weights_table(graded))
    if "target" in graded.needed_of_each_type:
        yield Table("The targets", targets_table(graded))


def other_dose_ordered(record: TrialRecord) -> str | None:
    """What must be said of a look ahead from a dose that will not be given."""
    ordered, advised = dose_by_order(record), record.recommendation.next_dose
    if not ordered or not advised or ordered == advised:
        return None
    labels = record.design.dose_labels
    return (
        f"The committee has ordered {labels[ordered - 1]}. This looks ahead from "
        f"{labels[advised - 1]}, which the design recommends."
    )


def _pathways(record: TrialRecord) -> Iterator[Block]:
    design = record.design
    if record.standing or not (tree := pathway_tree(record.snapshot, usual_depth(design))):
        return
    yield Heading("Looking ahead")
    yield Lead(f"{tree.headline}.", tree.basis)
    if other := other_dose_ordered(record):
        yield other
    yield Picture("The pathways as a tree", partial(tree_picture, tree))
    yield Note(f"A thicker line is more likely. {tree.key}")
    yield Table(PATH_NUMBERING, pathways_frame(design, tree.steps))
    yield Note(pathways_note(design))
    if lines := headroom_in_words(record.snapshot):
        yield Table(*lines)
        yield Note(HEADROOM_NOTE)
