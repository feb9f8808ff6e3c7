"""A real trial as tables to read, on the screen and in a report."""

from collections.abc import Collection

import pandas as pd

from dosefind.conduct.answer import Recommendation, marked_label
from dosefind.conduct.recommend import second_opinions
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.patients.assessment import assess
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.record.audit import amendment_in_words, events_in_words, is_override, moment
from dosefind.record.decisions import past_decisions
from dosefind.record.trial_record import TrialRecord
from dosefind.tables.printed import Table
from dosefind.toxicity.types import GRADES
from dosefind.wording import bound, capitalised, decimal, percent


def _without_blank_columns(rows: list[list[str]], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    return frame.loc[:, (frame != "").any()] if rows else frame


def patients_table(
    snapshot: Snapshot,
    result: Recommendation,
    flagged: Collection[str] = (),
    *,
    brief: bool = False,
) -> pd.DataFrame:
    """In the order of the trial, and then any who start after the date of the analysis.

    `brief` does not name each type that a patient did not have.
    """
    design, replay = snapshot.design, snapshot.replay
    places = {patient.id: place for place, patient in enumerate(replay.patients)}
    patients = sorted(snapshot.patients, key=lambda patient: places.get(patient.id, len(places)))
    cohorts = {p.id: str(n) for n, cohort in enumerate(replay.cohorts, 1) for p in cohort.patients}

    def status(patient: Patient) -> str:
        words = patient.status.capitalize()
        if patient.id in result.follow_up:
            words = (
                f"In follow-up, {result.follow_up[patient.id]:.3g} of {design.window:g} "
                f"{design.time_unit}"
            )
        notes = [
            patient.status_reason,
            "backfill" if patient.backfill else "",
            "response" if patient.has_responded else "",
            "reviewed" if patient.reviewed else "",
            "flagged" if patient.id in flagged else "",
        ]
        return "; ".join(filter(None, [words, *notes]))

    def dlt(patient: Patient) -> str:
        if had := assess(design, patient).dlt:
            return f"Yes, on {patient.dlt_date}" if patient.dlt_date else "Yes"
        return "Unknown" if had is None else "Not so far" if patient.id in result.awaiting else "No"

    rows = [
        [
            p.id,
            p.site or "",
            cohorts.get(p.id, ""),
            design.dose_labels[p.dose - 1],
            str(p.start_date or ""),
            _events_in_brief(design, p) if brief else events_in_words(p),
            dlt(p),
            status(p),
        ]
        for p in patients
    ]
    return _without_blank_columns(
        rows, ["Study code", "Site", "Cohort", "Dose", "Started", "Grades", "DLT", "Status"]
    )


def _events_in_brief(design: Design, patient: Patient) -> str:
    had = tuple(e for e in patient.events if e != AdverseEvent(toxicity=e.toxicity, grade=0))
    if len(patient.events) - len(had) < 2 or assess(design, patient).unrecorded:
        return events_in_words(patient)
    if not had:
        return "All 0"
    return f"{events_in_words(patient.model_copy(update={'events': had}))}; the rest 0"


def weights_table(design: GradedDesign) -> Table:
    rows = [
        [t.name, *(f"{weight:.4g}" for weight in t.weights or ()), f"{share:.0%}", t.dlt_grade]
        for t, share in zip(design.toxicities, design.scale.shares, strict=True)
    ]
    grades = [f"Grade {grade}" for grade in range(GRADES)]
    columns = ["Toxicity", *grades, "Share of all weight", "A DLT from grade"]
    return Table("The weight of each grade", pd.DataFrame(rows, columns=columns))


def flags_table(record: TrialRecord) -> pd.DataFrame:
    rows = [[record.entered[at].id, capitalised(what), why] for at, what, why in record.flags]
    return pd.DataFrame(rows, columns=["Study code", "What happened", "Reason given"])


def amendments_table(record: TrialRecord) -> pd.DataFrame:
    """The changes of design since the first patient."""
    rows, before = [], TrialRecord([])
    for event in record.events:
        after = before.after(event)
        if event.kind == "design_amended" and before.entered:
            lead = [event.at[:10], event.who, event.payload["reason"]]
            rows += [[*lead, *change] for change in amendment_in_words(before, after)]
        before = after
    return pd.DataFrame(rows, columns=["Date", "By", "Reason", "Setting", "From", "To"])


def steps_caption(result: Recommendation) -> str:
    here = result.doses[(result.current_dose or 1) - 1]
    if here.pending:
        return f"At {here.label}, on the grades so far. What is still unknown could change these"
    return f"At {here.label}"


def steps_table(result: Recommendation) -> pd.DataFrame:
    decided = bool(result.next_dose) and not result.open_cohort
    rows = [
        [
            capitalised(step.burden),
            decimal(step.observed, *step.interval),
            " to ".join(map(bound, step.interval)),
            percent(step.p_overdose),
            f"{step.step} decides" if step.decides and decided else step.step,
        ]
        for step in result.steps
    ]
    return pd.DataFrame(
        rows, columns=["Burden", "Average", "Target interval", "Chance above target", "Step"]
    )


def estimates_table(result: Recommendation) -> pd.DataFrame:
    rows = []
    for dose in result.doses:
        lead = [marked_label(dose), str(dose.patients), str(dose.dlts)]
        rows += [
            [
                *([""] * 3 if at else lead),
                capitalised(e.measure),
                "" if e.observed is None else f"{e.observed:.2f}",
                f"{e.estimate:.2f}",
                "{:.2f} to {:.2f}".format(*e.interval) if e.interval else "",
                "" if e.p_overdose is None else percent(e.p_overdose),
            ]
            for at, e in enumerate(dose.estimates)
        ] or [lead + [""] * 5]
    columns = [
        "Dose",
        "Patients",
        "DLTs",
        "Measure",
        "Observed",
        "Estimate",
        "95% credible interval",
        "Chance of overdose",
    ]
    return _without_blank_columns(rows, columns)


def decisions_table(record: TrialRecord) -> pd.DataFrame:
    rows = [
        [
            event.payload.get("meeting_date") or "",
            moment(event.at),
            event.who + (f", for {event.payload['members']}" if event.payload["members"] else ""),
            recommendation,
            decided + (" (differs from the recommendation)" if is_override(event.payload) else ""),
            event.payload["reason"],
            f"The design would have said: {now}" if now else "",
        ]
        for event, recommendation, decided, now in past_decisions(record)
    ]
    return _without_blank_columns(
        rows,
        [
            "Meeting",
            "Recorded (UTC)",
            "Recorded by",
            "Recommendation",
            "Decision",
            "Reason",
            "After later corrections",
        ],
    )


def opinions_table(snapshot: Snapshot) -> pd.DataFrame:
    """A design agrees if it gives the same dose or MTD, whatever its cohorts and exclusions."""

    def settings(design: Design) -> str:
        aims = [f"{aim.measure} {bound(aim.target)}" for aim in design.yardstick.aims[:2]]
        return f"{', '.join(aims)}; cohorts of {design.cohort_size}"

    rows = [
        [
            other.design.name,
            settings(other.design),
            "Yes" if other.move_in_short == snapshot.move_in_short else "No",
            other.move.reason,
        ]
        for other in second_opinions(snapshot)
    ]
    return pd.DataFrame(
        rows, columns=["Design", "Target and cohorts", "Agrees", "Its recommendation"]
    )


def backfill_table(result: Recommendation) -> pd.DataFrame:
    """The doses below the current one, the highest first."""
    rows = [
        [dose.label, "Open" if dose.is_open else "Closed", dose.reason]
        for dose in reversed(result.backfill_doses)
    ]
    return pd.DataFrame(rows, columns=["Dose", "Backfill", "Why"])
