"""What release 1.0.0 recommended, so that a team can be told when the upgrade changes it.

Nothing here chooses a dose for a patient. These rules were wrong on untidy trials, and are kept
only to compare with. The tests hold them to answers that 1.0.0 itself gave. Doses count from 0.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from dosefind.conduct.answer import Decision
from dosefind.conduct.snapshot import Snapshot, move_in_words
from dosefind.designs import rules
from dosefind.designs.base import Design
from dosefind.designs.batch import NO_DOSE, Outcomes, Phase
from dosefind.designs.rules import Advice, Stop
from dosefind.patients.assessment import as_outcomes, assess
from dosefind.patients.follow_up import as_seen, share_followed
from dosefind.patients.patient import Patient
from dosefind.version import __version__


class Answer(NamedTuple):
    decision: Decision
    dose: int | None
    mtd: int
    """Where the trial stops."""
    ceiling: int

    def in_words(self, design: Design) -> str:
        words = move_in_words(design, self.decision, self.dose, self.mtd)
        if not 0 <= self.ceiling < design.dose_count - 1:
            return words
        return f"{words}, with {design.dose_labels[self.ceiling + 1]} and above excluded"


def upgrade_warning(events: Sequence[tuple[str, dict[str, Any]]], now: Snapshot) -> str | None:
    """`events` are the kinds and payloads that 1.0.0 stored, and `now` is what they add up to."""
    design, move = now.design, now.move
    before = answer_of_1_0(design, _patients(events), now.excluded_from, now.as_of)
    mtd = now.mtd if move.decision is Decision.STOP else NO_DOSE
    after = Answer(move.decision, move.dose, mtd, now.replay.ceiling)
    if before == after:
        return None
    return (
        f"The upgrade to dosefind {__version__} changed this trial's recommendation. On the record "
        f"up to entry {len(events)}, release 1.0.0 said to {before.in_words(design)}; the "
        f"corrected rules say to {after.in_words(design)}. The committee should see this before "
        "the next patient is treated. The manual's upgrade steps list the corrections."
    )


def _patients(events: Sequence[tuple[str, dict[str, Any]]]) -> list[Patient]:
    fields: list[dict[str, Any]] = []
    for entry, (kind, payload) in enumerate(events, 1):
        for correction in payload.get("corrections", [payload] if "position" in payload else []):
            fields[correction["position"]] = correction["patient"]
        fields += payload.get("patients", [])
        marks = (
            {"cohort": f"closed at entry {entry}"} if kind == "cohort_closed" else {"reviewed": 1}
        )
        codes = payload.get("ids") or payload.get("reviewed") or ()
        fields = [one | marks if one["id"] in codes else one for one in fields]
    return list(map(Patient.parse, fields))


def answer_of_1_0(
    design: Design, patients: Sequence[Patient], excluded_from: int | None, as_of: date | None
) -> Answer:
    trial = _Trial(_as_in_1_0(design), as_seen(design, patients, as_of)[0], as_of)
    trial.state.ceiling[:] = min(trial.ceiling, (excluded_from or design.dose_count + 1) - 2)
    return Answer(*trial.move(), trial.ceiling)


def _as_in_1_0(design: Design) -> Design:
    settings: dict[str, Any] = {"select_untried": True}
    if design.key == "logistic-crm":
        settings["coherent"] = False
    if design.key in ("blrm", "up-and-down") and not vars(design)["dose_values"]:
        settings["dose_values"] = design.made_up_amounts  # type: ignore[attr-defined]
    return design.replace(**settings)


def _places(patients: Sequence[Patient]) -> int:
    return sum(patient.counts for patient in patients)


class _Trial:
    def __init__(self, design: Design, patients: list[Patient], as_of: date | None) -> None:
        self.design, self.patients, self.state = design, patients, rules.start(design, 1)
        self.assessed = {patient.id: assess(design, patient, as_of) for patient in patients}
        self.unskipped, self.departed = design.start_dose - 2, False
        self.last_evaluated, cohorts = self.current, self._cohorts()
        main = [patient for patient in patients if not patient.backfill]
        self.last = next((cohort for cohort in cohorts if main and main[-1] in cohort), [])
        used = [patient for patient in patients if self._is_used(patient)]
        dated = all(p.start_date and (p.dlt_date or not self.assessed[p.id].dlt) for p in used)
        earlier: list[Patient] = []
        for cohort in cohorts:
            if not design.treats_on_arrival:
                self._treat(cohort)
            elif dated and design.window_unit and (day := cohort[0].start_date):
                self._observe([p for p in earlier if (p.start_date or day) <= day], day)
            if _places(cohort) and cohort[0].dose - 1 == self.unskipped + 1:
                self.unskipped += 1
            earlier += filter(self._is_used, cohort)
        if design.treats_on_arrival:
            self._observe(used, None)
        if main:
            self.state.dose[:] = main[-1].dose - 1

    @property
    def current(self) -> int:
        return int(self.state.dose[0])

    @property
    def ceiling(self) -> int:
        return int(self.state.ceiling[0])

    def _is_used(self, patient: Patient) -> bool:
        one = self.assessed[patient.id]
        return one.known or (self.design.treats_on_arrival and one.in_follow_up)

    def _cohorts(self) -> list[list[Patient]]:
        cohorts: list[list[Patient]] = []
        labelled: dict[tuple[str, int, bool], list[Patient]] = {}
        latest: dict[bool, list[Patient]] = {False: [], True: []}
        for patient in self.patients:
            cohort = latest[patient.backfill]
            is_alike = cohort and (cohort[0].cohort, cohort[0].dose) == (None, patient.dose)
            if patient.cohort is not None:
                cohort = labelled.setdefault((patient.cohort, patient.dose, patient.backfill), [])
            elif not is_alike or _places([*cohort, patient]) > self.design.cohort_size:
                cohort = []
            if not cohort:
                cohorts.append(cohort)
            cohort.append(patient)
            latest[patient.backfill] = cohort
        return cohorts

    def _advice(self) -> Advice:
        state = self.state.copy()
        if not state.assigned[0, self.current]:
            state.enrolled[:] = 0
        advice = rules.advise(self.design, state)
        if state.phase[0] == Phase.MAIN:
            return advice
        # Titration then knew nothing of BLRM's limit.
        rises = state.phase[0] == Phase.TITRATING and state.enrolled[0] > 0
        advice.dose[:], advice.stop[:] = min(self.current + rises, self.ceiling), Stop.CONTINUE
        return advice

    def _treat(self, cohort: list[Patient]) -> None:
        design, state, before, dose = self.design, self.state, self.current, cohort[0].dose - 1
        if design.needs_own_history:
            advice, size = self._advice(), _places(cohort)
            is_open = cohort is self.last and cohort[0].cohort is None
            self.departed |= (
                cohort[0].backfill
                or advice.stop[0] not in (Stop.CONTINUE, Stop.SAMPLE_SIZE)
                or dose != min(advice.dose[0], self.unskipped + 1)
                or not (is_open or size in (0, design.cohort_size, advice.cohort_size[0]))
            )
        state.dose[:] = dose
        if known := [self.assessed[p.id] for p in cohort if self.assessed[p.id].known]:
            seen, was_titrating = as_outcomes(design, known), state.phase[0] == Phase.TITRATING
            outcomes = Outcomes(seen.treated, seen.dlt, seen.grades, seen.score)
            rules.treat(design, state, outcomes, backfill=cohort[0].backfill)
            ended = design.ends_titration(outcomes).any() or dose >= self.ceiling
            is_short = state.patients[0, dose] < design.cohort_size and dose <= self.ceiling
            state.phase[:] = Phase.MAIN
            if was_titrating and (is_short or not ended):
                state.phase[:] = Phase.FILLING if ended else Phase.TITRATING
            self.last_evaluated = dose
        if cohort[0].backfill:
            state.dose[:] = before

    def _observe(self, patients: list[Patient], day: date | None) -> None:
        """Exclusion was on the resolved patients alone, after each in turn."""
        design, dlts, shares = self.design, [], []
        for patient in patients:
            dlt, share = bool(self.assessed[patient.id].dlt), self.assessed[patient.id].elapsed
            if day:
                dlt = bool(patient.dlt_date and patient.dlt_date <= day)
                share = share_followed(design, patient, dlt, day)
            dlts.append(dlt)
            shares.append(1 if share is None else share)
        doses, ceiling = np.array([[patient.dose - 1 for patient in patients]], int), self.ceiling
        self.state = state = rules.observe(
            design, doses, np.array([dlts], bool), np.array([shares], float), self.state.ceiling
        )
        for dose in range(ceiling, -1, -1):
            counts = (
                (state.memory[kind] & (doses == dose)).cumsum() for kind in ("dlt", "resolved")
            )
            if design.too_many_dlts(*counts).any():
                ceiling = dose - 1
        state.ceiling[:], self.last_evaluated = ceiling, self.current
        if main := [at for at, patient in enumerate(patients) if not patient.backfill]:
            state.dose[:] = doses[0, main[-1]]
            state.memory["latest_dlt"] |= dlts[main[-1]]

    def move(self) -> tuple[Decision, int | None, int]:
        design, assessments = self.design, self.assessed.values()
        room = design.max_patients - _places(self.patients)
        if any(one.unreviewed_death for one in assessments):
            return Decision.SUSPEND, None, NO_DOSE
        if self.ceiling == NO_DOSE:
            return Decision.STOP, None, NO_DOSE
        if design.needs_own_history and (self.departed or room < 0):
            return Decision.WAIT, None, NO_DOSE

        advice, must_leave = self._advice(), self.current > self.ceiling
        is_open = self.last and self.last[0].cohort is None and not must_leave
        fills = is_open and self.state.phase[0] != Phase.TITRATING
        fills = fills and _places(self.last) < design.cohort_size
        is_settled = advice.stop[0] == Stop.STOP_AT and self.current <= self.unskipped
        ends = room <= 0 or (not fills and (advice.stop[0] == Stop.DESIGN or is_settled))
        unresolved = [p for p in self.patients if p.counts and not self.assessed[p.id].known]
        if unresolved and (ends or not (must_leave or all(map(self._is_used, unresolved)))):
            return Decision.WAIT, None, NO_DOSE
        if ends:
            return Decision.STOP, None, self._mtd()

        dose = min(self.current if fills else int(advice.dose[0]), self.unskipped + 1)
        if dose > self.current and any(one.unreviewed_unlisted for one in assessments):
            return Decision.WAIT, None, NO_DOSE
        if dose == self.current:
            return Decision.STAY, dose, NO_DOSE
        return Decision.ESCALATE if dose > self.current else Decision.DE_ESCALATE, dose, NO_DOSE

    def _mtd(self) -> int:
        ended = self.state.copy()
        if not ended.assigned[0, self.current]:
            ended.dose[:] = self.last_evaluated
        return int(rules.select_mtd(self.design, ended)[0]) if ended.patients.any() else NO_DOSE
