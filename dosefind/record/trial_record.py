"""A trial's record: its events, and the state that they add up to. Doses count from 1."""

from collections import deque
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from dosefind.caching import cached_property
from dosefind.conduct.answer import Decision, Recommendation
from dosefind.conduct.cohorts import cohorts_of
from dosefind.conduct.places import NOBODY
from dosefind.conduct.recommend import recommendation_for
from dosefind.conduct.rulings import Enrolment, Past, Rulings
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict
from dosefind.patients.assessment import as_saved
from dosefind.patients.follow_up import today
from dosefind.patients.order import in_order
from dosefind.patients.patient import Patient, Status
from dosefind.record.ladder import new_levels
from dosefind.record.roles import Role
from dosefind.record.upgrade import upgrade_warning
from dosefind.version import __version__

SIGNED = "decision_signed"
_RECENT_SNAPSHOTS = deque[Snapshot](maxlen=8)
"""An entry is previewed, checked and then stored. The three are equal, and share one replay."""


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
    before: Patient | None
    after: Patient


class Flag(NamedTuple):
    """A patient who was enrolled during a suspension, or at a barred dose."""

    position: int
    what: str
    reason: str


class _Order(NamedTuple):
    """The committee's decision to treat at a dose, which holds for one cohort."""

    dose: int
    places: int
    first_position: int


class _Era(NamedTuple):
    """A design that an amendment replaced, and the patients who had been entered by then."""

    design: Design
    enrolments: list[Enrolment]
    levels_now: dict[int, int]


class TrialRecord:
    design: Design
    ctcae_version: str

    def __init__(self, events: Sequence[Event], as_of: date | None = None) -> None:
        """`as_of` is the date of the analysis, by default today."""
        self.events, self._as_of = list[Event](), as_of
        self.entered: list[Patient] = []
        """Every entry, void ones too. A patient's position here never changes."""
        self.last_changed: list[int] = []
        """For each position, the entry that last changed it, amendments aside."""
        self.edits: list[Edit] = []
        self.excluded_from: int | None = None
        """The lowest dose that the design excluded, and that the record holds so."""
        self.excluded_by_committee: int | None = None
        self.cap: int | None = None
        self.standing: dict[str, Any] | None = None
        """The decision by which the trial is suspended or closed, if it is."""
        self._flags: list[Flag] = []
        self._enrolments: list[Enrolment] = []
        self._eras: list[_Era] = []
        self._order: _Order | None = None
        for event in events:
            self._apply(event)

    def after(self, event: Event) -> "TrialRecord":
        """The record with one more event. This one is left as it is."""
        later = self._copy()
        later._apply(event)
        return later

    def if_saved(self, kind: str, payload: dict[str, Any]) -> "TrialRecord":
        later = self.after(
            Event(datetime.now(UTC).isoformat(), "", kind, payload | {"version": __version__})
        )
        later._as_of = None
        return later

    def with_entries(self, entered: Sequence[Patient], as_of: date) -> "TrialRecord":
        """The record, had its patients been entered thus."""
        other = self._copy()
        other.entered, other._as_of = list(entered), as_of
        return other

    def _copy(self) -> "TrialRecord":
        other = object.__new__(TrialRecord)
        for name, value in list(vars(self).items()):
            if not isinstance(getattr(TrialRecord, name, None), cached_property):
                setattr(other, name, copy(value) if isinstance(value, list) else value)
        return other

    # Adding up the events

    def _apply(self, event: Event) -> None:
        self.events.append(event)
        kind, payload = event.kind, event.payload
        if kind in ("created", "design_amended"):
            self._adopt(design_from_dict(payload["design"]))
            self.ctcae_version = payload.get("ctcae_version", "not recorded")
        if kind in ("patient_corrected", "patient_voided", "patients_imported"):
            for correction in payload.get("corrections", [payload]):
                self._correct(correction["position"], correction["patient"])
        if kind in ("patients_added", "patients_imported"):
            self._enrol(payload)
        elif kind == "grades_confirmed":
            for confirmed in payload["confirmed"]:
                self._put(confirmed["position"], Patient.parse(confirmed["patient"]))
        elif kind == "cohort_closed":
            self._close_cohort(payload["ids"])
        elif kind == "decision":
            self._decide(payload)
        self.excluded_from = payload.get("excluded_from", self.excluded_from)

    def _as_saved(self, patient: Patient) -> Patient:
        return as_saved(self.design, patient, date.fromisoformat(self.events[-1].at[:10]))

    def _put(self, position: int, patient: Patient) -> None:
        self.edits.append(Edit(self.entered[position], patient))
        self.entered[position], self.last_changed[position] = patient, len(self.events)

    def _correct(self, position: int, fields: dict[str, Any]) -> None:
        old = self.entered[position]
        new = self._as_saved(Patient.parse({"cohort_closed": old.cohort_closed} | fields))
        if (new.dose, new.backfill) != (old.dose, old.backfill):
            self._enrolments[position] = replace(self._enrolments[position], cohort=None)
        self._put(position, new)

    def _enrol(self, payload: dict[str, Any]) -> None:
        lowest_out = [level for level in (self.excluded_from, self.excluded_by_committee) if level]
        allowed = min([self.cap or self.design.dose_count, *(level - 1 for level in lowest_out)])
        for fields in payload["patients"]:
            patient = self._as_saved(Patient.parse(fields))
            if what := payload.get("flags", {}).get(patient.id):
                reason = payload.get("reason") or "The committee ordered this dose"
                self._flags.append(Flag(len(self.entered), what, reason))
            ordered = None if payload.get("order_lapsed") else self.ordered_dose
            self._enrolments.append(Enrolment(ordered, allowed))
            self.edits.append(Edit(None, patient))
            self.entered.append(patient)
            self.last_changed.append(len(self.events))

    def _close_cohort(self, codes: list[str]) -> None:
        for code in codes:
            patient = self.entered[position := self.position_of(code)]
            label = patient.cohort or f"closed at entry {len(self.events)}"
            self._put(position, patient.replace(cohort=label, cohort_closed=True))

    def _decide(self, payload: dict[str, Any]) -> None:
        for code in payload["reviewed"]:
            patient = self.entered[position := self.position_of(code)].replace(reviewed=True)
            if code in payload.get("set_aside", ()):
                why = payload["reason"] or "Set aside at a safety review"
                patient = patient.replace(status=Status.NOT_EVALUABLE, status_reason=why)
            self._put(position, patient)
        if payload["action"] in ("suspend", "close", "resume"):
            self.standing = None if payload["action"] == "resume" else payload
        self.cap = payload.get("cap", self.cap)
        self.excluded_by_committee = payload.get(
            "excluded_by_committee", self.excluded_by_committee
        )
        is_a_limit = payload["action"] in ("cap", "exclude", "lift-cap", "lift-exclusion")
        if not (is_a_limit and self._order and self._is_within_limits(self._order.dose)):
            self._order = None
        if payload["action"] == "treat":
            recommended = payload["frozen"]["recommendation"]
            as_advised = payload["dose"] == recommended["next_dose"]
            places = recommended["next_cohort_size"] if as_advised else self.design.cohort_size
            self._order = _Order(payload["dose"], places, len(self.entered))
        self._fix_cohorts()

    def _is_within_limits(self, dose: int) -> bool:
        return dose <= (self.cap or dose) and dose < (self.excluded_by_committee or dose + 1)

    def _fix_cohorts(self, *, with_sizes: bool = False) -> None:
        """The cohorts that the committee has seen stay as they are, whatever is corrected later."""
        positions = {p.id: at for at, p in enumerate(self.entered) if p.status is not Status.VOID}
        rulings = Rulings(enrolments={code: self._enrolments[at] for code, at in positions.items()})
        for cohort in cohorts_of(self.design, in_order(self._not_void()), rulings):
            members = [positions[patient.id] for patient in cohort.patients]
            for at in members:
                was = self._enrolments[at]
                size = cohort.full_size if with_sizes else was.cohort_size
                if (was.cohort, was.cohort_size) != (members[0] + 1, size):
                    self._enrolments[at] = replace(was, cohort=members[0] + 1, cohort_size=size)

    def _adopt(self, design: Design) -> None:
        if len(self.events) == 1:
            self.design = design
            return
        old, levels = self.design, new_levels(self.design, design)
        self._fix_cohorts(with_sizes=design.cohort_size != old.cohort_size)
        if self.entered:
            self._eras.append(_Era(old, self._enrolments, {level: level for level in levels}))
        self._eras = [
            era._replace(
                levels_now={a: levels[b] for a, b in era.levels_now.items() if b in levels}
            )
            for era in self._eras
        ]
        self._enrolments = [
            replace(enrolment, ordered_dose=None, highest_allowed=None)
            for enrolment in self._enrolments
        ]
        self.design, self._order = design, None
        self.excluded_from, self.excluded_by_committee, self.cap = (
            levels.get(level or 0)
            for level in (self.excluded_from, self.excluded_by_committee, self.cap)
        )
        if self.standing and self.standing["dose"]:
            self.standing = self.standing | {"dose": levels[self.standing["dose"]]}
        for position, patient in enumerate(self.entered):
            if patient.status is not Status.VOID:
                self.entered[position] = self._as_amended(patient, old, levels[patient.dose])

    def _as_amended(self, patient: Patient, old: Design, dose: int) -> Patient:
        patient = patient.model_copy(update={"dose": dose})
        same_window = (old.window, old.window_unit) == (self.design.window, self.design.window_unit)
        return patient if same_window else self._as_saved(patient)

    def _not_void(self) -> list[Patient]:
        return [patient for patient in self.entered if patient.status is not Status.VOID]

    # The state

    @cached_property
    def patients(self) -> list[Patient]:
        """In the order of entry, without the entries made in error."""
        return self._not_void()

    @cached_property
    def as_of(self) -> date:
        # A date that is tomorrow in UTC shows that it is already tomorrow at the trial's site.
        dates = (day for p in self.patients if (day := p.dlt_date or p.start_date))
        return self._as_of or max([today(), *dates])

    def position_of(self, code: str) -> int:
        pairs = enumerate(self.entered)
        return next(at for at, p in pairs if p.id == code and p.status is not Status.VOID)

    @property
    def flags(self) -> list[Flag]:
        return [f for f in self._flags if self.entered[f.position].status is not Status.VOID]

    @property
    def flagged(self) -> list[str]:
        return [self.entered[flag.position].id for flag in self.flags]

    @property
    def ordered_dose(self) -> int | None:
        """The dose that the committee has ordered, until a cohort has been enrolled since."""
        if not self._order:
            return None
        since = self.entered[self._order.first_position :]
        enrolled = sum(patient.counts and not patient.backfill for patient in since)
        return self._order.dose if enrolled < self._order.places else None

    @property
    def last_change(self) -> Event:
        """A signature changes nothing that a decision rests on."""
        return next(event for event in reversed(self.events) if event.kind != SIGNED)

    @property
    def held_exclusion(self) -> int | None:
        """The lowest dose that the design excludes now, or did at a recorded decision."""
        on_data = self.snapshot.replay.ceiling_on_data + 2
        lowest = min(on_data, self.excluded_from or on_data)
        return lowest if lowest <= self.design.dose_count else None

    @property
    def is_closed(self) -> bool:
        return bool(self.standing and self.standing["action"] == "close")

    def _by_code(self, enrolments: Sequence[Enrolment]) -> dict[str, Enrolment]:
        pairs = zip(self.entered, enrolments, strict=False)
        return {p.id: enrolment for p, enrolment in pairs if p.status is not Status.VOID}

    def _past(self) -> Past:
        """Each earlier design judges the moves of its own day, on the data as since corrected."""
        past = Past()
        for era in self._eras:
            then = {now: was for was, now in era.levels_now.items()}
            patients = [
                patient.model_copy(update={"dose": then[patient.dose]})
                for patient in self.entered[: len(era.enrolments)]
                if patient.dose in then
            ]
            reached = frozenset(then[dose + 1] - 1 for dose in past.reached if dose + 1 in then)
            rulings = Rulings(
                enrolments=self._by_code(era.enrolments), past=replace(past, reached=reached)
            )
            replay = Snapshot(era.design, patients, as_of=self.as_of, rulings=rulings).replay
            levels = {dose + 1 for dose in (*replay.came_to, replay.last_check().highest_reached)}
            in_last = replay.last_cohort.patients if replay.last_cohort else []
            past = Past(
                patients=frozenset(patient.id for patient in replay.counting),
                reached=frozenset(now - 1 for was, now in era.levels_now.items() if was in levels),
                departures=tuple(replay.departures),
                is_final=past.is_final and all(p in in_last for p in replay.unresolved),
            )
        return past

    @cached_property
    def snapshot(self) -> Snapshot:
        enrolments = self._by_code(self._enrolments)
        rulings = Rulings(self.cap, self.excluded_by_committee, enrolments, self._past())
        snapshot = Snapshot(
            self.design,
            self.patients,
            excluded_from=self.excluded_from,
            as_of=self.as_of,
            rulings=rulings,
        )
        for recent in list(_RECENT_SNAPSHOTS):
            if recent.design is snapshot.design and recent == snapshot:
                return recent
        _RECENT_SNAPSHOTS.append(snapshot)
        return snapshot

    @cached_property
    def upgrade_warning(self) -> str | None:
        """If the upgrade from 1.0.0 changed the recommendation; until the trial moves on."""
        old = [event for event in self.events if "version" not in event.payload]
        since = (event.payload for event in self.events[len(old) :])
        if not old or self.is_closed:
            return None
        if any(payload.get("patients") or payload.get("action") == "treat" for payload in since):
            return None
        then = self if len(old) == len(self.events) else TrialRecord(old, self.as_of)
        return upgrade_warning([(e.kind, e.payload) for e in old], then.snapshot)

    @cached_property
    def recommendation(self) -> Recommendation:
        """The design's, unless the committee has suspended or closed the trial."""
        result = recommendation_for(self.snapshot)
        if self.upgrade_warning:
            result = replace(result, warnings=(self.upgrade_warning, *result.warnings))
        if not self.standing:
            return result
        if self.is_closed:
            outcome = closing_in_words(self.standing, self.design.dose_labels)
            decision, reason = Decision.STOP, f"The committee has closed the trial, {outcome}."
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
            resumes_on=None,
            resumes_in=None,
            next_patient=result.next_patient and NOBODY,
            backfill_doses=tuple(
                replace(dose, is_open=False, places=0, reason=reason)
                for dose in result.backfill_doses
            ),
        )


def closing_in_words(payload: dict[str, Any], labels: Sequence[str]) -> str:
    mtd, phase_2 = payload["dose"], payload.get("phase_2_dose")
    words = f"with {labels[mtd - 1]} as the MTD" if mtd else "with no MTD"
    if phase_2:
        words += f" and {labels[phase_2 - 1]} as the recommended phase II dose"
    return words
