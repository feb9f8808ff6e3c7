"""A trial's record as people read it: who changed what, when, from what to what, and why."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from dosefind.conduct.record import Edit, TrialRecord
from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.wording import capitalised, listed

AUDIT_COLUMNS = [
    "Entry",
    "When (UTC)",
    "Who",
    "Action",
    "Subject",
    "What",
    "From",
    "To",
    "Why",
    "Hash",
]


def _event_in_words(event: AdverseEvent) -> str:
    words = f"{event.toxicity or 'Grade'} {'unknown' if event.grade is None else event.grade}"
    marks = [{True: "DLT", False: "not a DLT", None: ""}[event.dlt]]
    marks += [] if event.weight is None else [f"weight {event.weight:g}"]
    return f"{words} ({', '.join(filter(None, marks))})" if any(marks) else words


def events_in_words(patient: Patient) -> str:
    return "; ".join(map(_event_in_words, patient.events))


def _fields(design: Design, patient: Patient) -> dict[str, str]:
    labels = design.dose_labels
    return {
        "Study code": patient.id,
        "Dose": labels[patient.dose - 1]
        if patient.dose <= len(labels)
        else f"level {patient.dose}",
        "Grades": events_in_words(patient),
        "DLT judgement": {True: "yes", False: "no", None: ""}[patient.dlt],
        "Status": patient.status.value,
        "Status reason": patient.status_reason,
        "Start date": str(patient.start_date or ""),
        "DLT date": str(patient.dlt_date or ""),
        "Follow-up": "" if patient.followup is None else f"{patient.followup:g}",
        "Cohort": patient.cohort or "",
        "Backfill": "yes" * patient.backfill,
        "Safety review held": "yes" * patient.reviewed,
    }


def describe(design: Design, patient: Patient) -> str:
    fields = list(_fields(design, patient).items())[1:]
    plain = ("Dose", "Grades", "Status")
    return "; ".join(text if name in plain else f"{name}: {text}" for name, text in fields if text)


def differences(design: Design, before: Patient, after: Patient) -> list[tuple[str, str, str]]:
    old, new = _fields(design, before), _fields(design, after)
    return [(name, old[name], new[name]) for name in old if old[name] != new[name]]


def decision_in_words(payload: dict[str, Any]) -> str:
    labels = [dose["label"] for dose in payload["frozen"]["recommendation"]["doses"]]
    dose = labels[payload["dose"] - 1] if payload["dose"] else None
    review = f", after the safety review of {listed(payload['reviewed'])}" * bool(
        payload["reviewed"]
    )
    words = {
        "treat": f"Treat at {dose}",
        "wait": "Wait",
        "suspend": "Suspend the trial",
        "resume": f"Resume the trial{review}",
        "close": f"Close the trial, with {f'{dose} as the MTD' if dose else 'no MTD'}",
    }[payload["action"]]
    return words + " (an excluded dose, confirmed)" * payload["confirmed_excluded"]


def audit_trail(record: TrialRecord) -> pd.DataFrame:
    edits: dict[int, list[Edit]] = defaultdict(list)
    for edit in record.edits:
        edits[edit.entry].append(edit)
    rows, settings, design, excluded = [], dict[str, Any](), record.design, None
    for entry, (at, who, kind, payload, digest) in enumerate(record.events, 1):
        details = list[tuple[str, str, str, str]]()
        if kind in ("created", "design_amended"):
            new = payload["design"] | {"CTCAE version": payload.get("ctcae_version")}
            details += [("Design", *change) for change in setting_changes(settings, new)]
            settings, design = new, design_from_dict(payload["design"])
        if kind == "decision":
            recommended = f"Recommended: {payload['frozen']['recommendation']['reason']}"
            details.append(
                (payload["members"], "Decision", recommended, decision_in_words(payload))
            )
        for _, before, after in edits[entry]:
            changes = (
                differences(design, before, after)
                if before
                else [("New patient", "", describe(design, after))]
            )
            details += [(after.id, *change) for change in changes]
        if (now := payload.get("excluded_from", excluded)) != excluded:
            details.append(
                ("", "Lowest level held as excluded", str(excluded or "none"), str(now or "none"))
            )
            excluded = now
        why = "; ".join(filter(None, [payload.get("source"), payload.get("reason")]))
        lead = [entry, moment(at), who, capitalised(kind.replace("_", " "))]
        rows += [[*lead, *detail, why, digest] for detail in details or [("", "", "", "")]]
    return pd.DataFrame(rows, columns=AUDIT_COLUMNS)


def moment(at: str) -> str:
    return at[:19].replace("T", " ")


def setting_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    def text(value: Any) -> str:
        return (
            "" if value is None or value == [] else json.dumps(value, ensure_ascii=False).strip('"')
        )

    for name in old | new:
        if name != "format_version" and text(old.get(name)) != text(new.get(name)):
            yield name, text(old.get(name)), text(new.get(name))
