"""A real trial as tables to read, on the screen and in a report."""

from collections.abc import Sequence

import pandas as pd

from dosefind.conduct.audit import events_in_words, moment
from dosefind.conduct.decisions import past_decisions
from dosefind.conduct.recommend import second_opinions
from dosefind.conduct.recommendation import Recommendation
from dosefind.conduct.record import TrialRecord
from dosefind.conduct.situation import Situation
from dosefind.designs.base import Design
from dosefind.patients.assessment import assess
from dosefind.patients.patient import Patient
from dosefind.wording import bound, capitalised, decimal, percent


def _without_blank_columns(rows: list[list[str]], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    return frame.loc[:, (frame != "").any()] if rows else frame


def patients_table(
    design: Design, patients: Sequence[Patient], result: Recommendation
) -> pd.DataFrame:
    def status(patient: Patient) -> str:
        words = patient.status.capitalize()
        if patient.id in result.follow_up:
            words = (
                f"In follow-up, {result.follow_up[patient.id]:.3g} of {design.window:g} "
                f"{design.time_unit}"
            )
        notes = [
            patient.status_reason,
            "backfill" * patient.backfill,
            "reviewed" * patient.reviewed,
        ]
        return "; ".join(filter(None, [words, *notes]))

    def dlt(patient: Patient) -> str:
        if had := assess(design, patient).dlt:
            return f"Yes, on {patient.dlt_date}" if patient.dlt_date else "Yes"
        return "Unknown" if had is None else "Not so far" if patient.id in result.awaiting else "No"

    rows = [
        [
            p.id,
            design.dose_labels[p.dose - 1],
            str(p.start_date or ""),
            events_in_words(p),
            dlt(p),
            status(p),
        ]
        for p in patients
    ]
    return _without_blank_columns(
        rows, ["Study code", "Dose", "Started", "Grades", "DLT", "Status"]
    )


def steps_table(result: Recommendation) -> pd.DataFrame:
    decided = bool(result.next_dose) and not result.open_cohort
    rows = [
        [
            capitalised(step.burden),
            decimal(step.observed, *step.interval),
            " to ".join(map(bound, step.interval)),
            percent(step.p_overdose),
            step.step + " decides" * (step.decides and decided),
        ]
        for step in result.steps
    ]
    return pd.DataFrame(
        rows, columns=["Burden", "Average", "Target interval", "Chance above target", "Step"]
    )


def estimates_table(result: Recommendation) -> pd.DataFrame:
    rows = []
    for dose in result.doses:
        lead = [dose.label + " (excluded)" * dose.excluded, str(dose.patients), str(dose.dlts)]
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
            moment(event.at),
            event.who + (f", for {event.payload['members']}" if event.payload["members"] else ""),
            recommendation,
            decided + " (differs from the recommendation)" * event.payload["differs"],
            event.payload["reason"],
            f"The design would have said: {now}" if now else "",
        ]
        for event, recommendation, decided, now in past_decisions(record)
    ]
    return _without_blank_columns(
        rows,
        [
            "When (UTC)",
            "Recorded by",
            "Recommendation",
            "Decision",
            "Reason",
            "After later corrections",
        ],
    )


def opinions_table(situation: Situation) -> pd.DataFrame:
    def settings(design: Design) -> str:
        aims = [f"{aim.measure} {bound(aim.target)}" for aim in design.yardstick.aims[:2]]
        return f"{', '.join(aims)}; cohorts of {design.cohort_size}"

    rows = [
        [
            other.design.label,
            settings(other.design),
            "Yes" if other.in_short.split(",")[0] == situation.in_short.split(",")[0] else "No",
            other.move.reason,
        ]
        for other in second_opinions(situation)
    ]
    return pd.DataFrame(
        rows, columns=["Design", "Target and cohorts", "Agrees", "Its recommendation"]
    )
