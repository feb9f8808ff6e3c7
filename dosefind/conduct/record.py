"""A trial's record: its events, and the state that they add up to."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from dosefind.conduct.recommend import recommendation_for
from dosefind.conduct.recommendation import Decision, Recommendation
from dosefind.conduct.roles import Role
from dosefind.conduct.situation import Situation
from dosefind.designs.registry import design_from_dict
from dosefind.patients.follow_up import today
from dosefind.patients.patient import Patient


class Event(NamedTuple):
    at: str
    """UTC, in ISO 8601."""
    who: str
    kind: str
    payload: dict[str, Any]
    hash: str = ""


class Change(NamedTuple):
    """An event that has been checked against a record, and is ready to store."""

    kind: str
    payload: dict[str, Any]
    needs: Role


class Edit(NamedTuple):
    entry: int
    before: Patient | None
    after: Patient


class TrialRecord:
    def __init__(self, events: Sequence[Event], as_of: date | None = None) -> None:
        """`as_of` is the date of the analysis, by default today."""
        self.events = events
        self.patients: list[Patient] = []
        self.edits: list[Edit] = []
        self.excluded_from: int | None = None
        self.standing: dict[str, Any] | None = None
        """The decision by which the trial is suspended or closed, if it is."""
        for entry, event in enumerate(events, 1):
            self._apply(entry, event)
        # A date that is tomorrow in UTC shows that it is already tomorrow at the trial's site.
        dates = (day for p in self.patients if (day := p.dlt_date or p.start_date))
        self.as_of = as_of or max([today(), *dates])
        settings = [e.payload for e in events if e.kind in ("created", "design_amended")][-1]
        self.design = design_from_dict(settings["design"])
        self.ctcae_version: str = settings.get("ctcae_version", "not recorded")

    def _apply(self, entry: int, event: Event) -> None:
        kind, payload = event.kind, event.payload
        if kind in ("patient_corrected", "patients_imported"):
            for correction in payload.get("corrections", [payload]):
                self._put(entry, correction["position"], Patient.parse(correction["patient"]))
        if kind in ("patients_added", "patients_imported"):
            for patient in map(Patient.parse, payload["patients"]):
                self.edits.append(Edit(entry, None, patient))
                self.patients.append(patient)
        elif kind == "cohort_closed":
            self._mark(entry, payload["ids"], cohort=f"closed at entry {entry}")
        elif kind == "decision":
            self._mark(entry, payload["reviewed"], reviewed=True)
            if payload["action"] in ("suspend", "close", "resume"):
                self.standing = None if payload["action"] == "resume" else payload
        self.excluded_from = payload.get("excluded_from", self.excluded_from)

    def _put(self, entry: int, position: int, patient: Patient) -> None:
        self.edits.append(Edit(entry, self.patients[position], patient))
        self.patients[position] = patient

    def _mark(self, entry: int, codes: list[str], **fields: Any) -> None:
        for position, patient in enumerate(self.patients):
            if patient.id in codes:
                self._put(entry, position, patient.replace(**fields))

    def last_edit(self, position: int) -> Edit:
        return next(edit for edit in reversed(self.edits) if edit.after is self.patients[position])

    @property
    def decision_to_act_on(self) -> tuple[dict[str, Any], bool] | None:
        """The last decision, unless patients were added since; and whether it is up to date."""
        for event in reversed(self.events):
            if event.kind == "decision":
                return event.payload, event is self.events[-1]
            if event.payload.get("patients"):
                break
        return None

    @property
    def is_closed(self) -> bool:
        return bool(self.standing and self.standing["action"] == "close")

    @cached_property
    def situation(self) -> Situation:
        return Situation(
            self.design, self.patients, excluded_from=self.excluded_from, as_of=self.as_of
        )

    @cached_property
    def recommendation(self) -> Recommendation:
        """The design's, unless the committee has suspended or closed the trial."""
        result = recommendation_for(self.situation)
        if not self.standing:
            return result
        if self.is_closed:
            dose = self.standing["dose"]
            mtd = f"{self.design.dose_labels[dose - 1]} as the MTD" if dose else "no MTD"
            decision, reason = Decision.STOP, f"The committee has closed the trial, with {mtd}."
        else:
            decision = Decision.SUSPEND
            reason = (
                "The committee has suspended the trial. No dose is recommended until it is resumed."
            )
        return replace(
            result,
            decision=decision,
            reason=reason,
            next_dose=None,
            next_cohort_size=None,
            open_cohort=False,
        )
