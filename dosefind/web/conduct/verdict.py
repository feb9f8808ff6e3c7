"""The recommendation, and the record behind it, as they are shown."""

from shiny import ui

from dosefind.conduct.assessment import assess
from dosefind.conduct.patient import Patient
from dosefind.conduct.recommend import cross_check
from dosefind.conduct.recommendation import Recommendation
from dosefind.conduct.record import TrialRecord
from dosefind.web.widgets import folded, html_table, notice, step_badge, step_legend
from dosefind.wording import bound, capitalised, counted, decimal, listed, percent

_WARNINGS_IN_VIEW = 3


def steps_table(result: Recommendation) -> ui.TagList | None:
    rows = [
        [
            capitalised(step.burden),
            decimal(step.observed, *step.interval),
            " to ".join(map(bound, step.interval)),
            percent(step.p_overdose),
            ui.span(
                step_badge(step.step),
                " decides" if step.decides and result.next_dose and not result.open_cohort else "",
            ),
        ]
        for step in result.steps
    ]
    header = ["Burden", "Average", "Target interval", "Chance above target", "Step"]
    return ui.TagList(html_table(header, rows), step_legend()) if rows else None


def verdict(record: TrialRecord) -> ui.TagList:
    result, labels = record.recommendation, record.design.dose_labels
    facts = {
        "Excluded doses": listed(labels[dose - 1] for dose in result.excluded_doses) or "none",
        "Maximum tolerated dose (MTD) if the trial ended now": labels[result.mtd - 1]
        if result.mtd
        else "none",
    }
    if record.patients and (other := cross_check(record.design, record.patients)):
        facts["i3+3, on dose-limiting toxicities alone"] = other.reason
    warnings = [notice(f"Warning: {text}", "warning") for text in result.warnings]
    rest = warnings[_WARNINGS_IN_VIEW:]
    return ui.TagList(
        ui.p(result.reason, class_="verdict", role="status"),
        *warnings[:_WARNINGS_IN_VIEW],
        folded(counted(len(rest), "more warning"), *rest) if rest else None,
        steps_table(result),
        *(ui.p(ui.strong(f"{name}: "), text, class_="fact") for name, text in facts.items()),
    )


def _events_in_words(patient: Patient) -> str:
    return "; ".join(
        f"{event.toxicity or 'Grade'} {'unknown' if event.grade is None else event.grade}"
        for event in patient.events
    )


def patients_table(record: TrialRecord) -> ui.Tag:
    design, answers = record.design, {True: "Yes", False: "No", None: "Unknown"}
    rows = [
        [
            p.id,
            design.dose_labels[p.dose - 1],
            _events_in_words(p),
            answers[assess(design, p).dlt],
            p.status.capitalize(),
        ]
        for p in record.patients
    ]
    return html_table(["Study code", "Dose", "Grades", "DLT", "Status"], rows)


def _entry_in_words(patient: Patient) -> str:
    marks = {
        "DLT": patient.dlt,
        "no DLT": patient.dlt is False,
        "backfill": patient.backfill,
        "reviewed": patient.reviewed,
    }
    parts = [patient.status, _events_in_words(patient), *(mark for mark in marks if marks[mark])]
    return f"{patient.id} at level {patient.dose}: {'; '.join(filter(None, parts))}"


def history_table(record: TrialRecord) -> ui.Tag:
    rows = []
    for at, kind, payload in record.events:
        entered = [payload["patient"]] if "patient" in payload else payload.get("patients", [])
        details = [_entry_in_words(p) for p in map(Patient.parse, entered)]
        rows.append(
            [
                at[:19].replace("T", " "),
                kind.replace("_", " ").capitalize(),
                list(map(ui.div, details)),
                payload.get("reason", ""),
            ]
        )
    return html_table(["When (UTC)", "What", "Entered", "Reason"], rows)
