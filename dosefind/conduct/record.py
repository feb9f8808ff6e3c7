"""A trial's record: its events, and the state that they add up to."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from dosefind.conduct.cohorts import cohorts_of
from dosefind.conduct.patient import Patient
from dosefind.conduct.recommend import recommend
from dosefind.conduct.recommendation import Recommendation
from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.model import Model, Note

Change = tuple[str, dict[str, Any]]


class Event(NamedTuple):
    at: str
    kind: str
    payload: dict[str, Any]


class _Reasoned(Model):
    reason: Note


def creation(design: Design) -> Change:
    return "created", {"design": design_to_dict(design)}


class TrialRecord:
    """Each method checks a change against the record, and returns the event to store."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.events = events
        self.design = design_from_dict(events[0].payload["design"])
        self.patients: list[Patient] = []
        self.excluded_from: int | None = None
        for number, (_, kind, payload) in enumerate(events, 1):
            if kind == "patients_added":
                self.patients += map(Patient.parse, payload["patients"])
            elif kind == "patient_corrected":
                self.patients[payload["position"]] = Patient.parse(payload["patient"])
            elif kind == "cohort_closed":
                self.patients = [
                    p.replace(cohort=f"closed at entry {number}") if p.id in payload["ids"] else p
                    for p in self.patients
                ]
            self.excluded_from = payload.get("excluded_from", self.excluded_from)

    @cached_property
    def recommendation(self) -> Recommendation:
        return recommend(self.design, self.patients, excluded_from=self.excluded_from)

    def add(self, patients: Sequence[Patient]) -> Change:
        """Enrolling records a decision, so the exclusion then in force is recorded with it."""
        if not patients:
            raise InputError("There is no new patient to add.")
        recommend(self.design, [*self.patients, *patients])
        return "patients_added", {
            "patients": [patient.model_dump(mode="json") for patient in patients],
            "excluded_from": min(self.recommendation.excluded_doses, default=None),
        }

    def correct(self, position: int, patient: Patient, reason: str) -> Change:
        if patient == self.patients[position]:
            raise InputError("Nothing was changed.")
        if self.patients[position].reviewed and patient.events != self.patients[position].events:
            patient = patient.replace(reviewed=False)  # the review saw other grades
        recommend(self.design, [*self.patients[:position], patient, *self.patients[position + 1 :]])
        change = {"position": position, "patient": patient.model_dump(mode="json")}
        return "patient_corrected", change | _reason(reason)

    def close_cohort(self) -> Change:
        main = [
            cohort for cohort in cohorts_of(self.design, self.patients) if not cohort[0].backfill
        ]
        return "cohort_closed", {"ids": [patient.id for patient in main[-1]]}

    def reopen(self, reason: str) -> Change:
        """Lift a recorded exclusion. A dose that the data still exclude stays out."""
        return "doses_reopened", {"excluded_from": None} | _reason(reason)


def _reason(reason: str) -> dict[str, Any]:
    if not reason.strip():
        raise InputError("Reason: say why, for the record.")
    return _Reasoned.parse({"reason": reason}).model_dump()
