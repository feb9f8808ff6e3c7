"""Every way in which the unresolved patients could turn out, grouped by the move that follows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache
from itertools import product
from math import prod

import numpy as np

from dosefind.conduct.answer import Decision
from dosefind.conduct.cohorts import Cohort
from dosefind.conduct.look_ahead import predictive
from dosefind.conduct.once_resolved import kinds_once_resolved
from dosefind.conduct.replay import Replay, add_cohort, end_titration
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs import rules
from dosefind.designs.base import Design, Endpoint
from dosefind.designs.batch import DE_ESCALATE, Outcomes, Trials
from dosefind.numeric import Floats, Ints, distinct_rows
from dosefind.patients.assessment import Assessment, as_outcomes, assess, in_each_trial
from dosefind.patients.patient import AdverseEvent, Patient, Status
from dosefind.toxicity.types import GRADES, name_key
from dosefind.wording import counted, in_sentence, listed

_MOST_FOR_ONE_PATIENT = 125
_MOST_IN_A_BATCH = 16_000
_MOST_ONE_BY_ONE = 128
_SEVERITY = {Endpoint.GRADES: "overall burden", Endpoint.SCORE: "score"}


@dataclass(frozen=True)
class Possibility:
    outcomes: str
    """What the outcomes that lead here have in common."""
    example: str
    snapshot: Snapshot
    """After the example, which is of middling severity in its group."""
    chance: float | None
    dlts: tuple[int, ...]
    """The numbers of DLTs among the outcomes that lead here."""
    mild_and_severe: tuple[Snapshot, Snapshot]
    """After the outcomes that are a tenth of the way in from each end of the group."""


def possibilities(
    snapshot: Snapshot,
    *,
    by_count: bool = False,
    all_with_dlts: bool = False,
    with_chances: bool = False,
) -> tuple[list[Possibility], bool]:
    """From the mildest to the worst, and whether every outcome was looked at.

    `by_count` keeps each number of DLTs apart, under a design on DLTs. `all_with_dlts` gives
    each patient who still can have one a DLT by judgement, whatever their grades.
    """
    design, unresolved = snapshot.design, snapshot.replay.unresolved
    options, whole = zip(*(_completions(design, p, snapshot) for p in unresolved), strict=True)
    if all_with_dlts:
        options = tuple(
            [record.model_copy(update={"dlt": record.dlt is not False}) for record in records]
            for records in options
        )
    late = design.depends_on_time
    picks, all_picked = _combinations(
        list(map(len, options)), _MOST_ONE_BY_ONE if late else _MOST_IN_A_BATCH
    )
    is_complete, chances = all_picked and all(whole), None
    posterior = predictive.posteriors(snapshot.replay) if with_chances else None
    if posterior and not is_complete and design.endpoint is Endpoint.GRADES:
        options, picks, chances = _with_likely_outcomes(snapshot, posterior, options, picks)
    tables = [as_outcomes(design, [assess(design, p) for p in choices]) for choices in options]
    drawn = {
        p.id: table.picked(pick) for p, table, pick in zip(unresolved, tables, picks.T, strict=True)
    }
    if posterior and is_complete:
        chances = predictive.exact_chances(snapshot.replay, posterior, list(drawn.values()))
    severity = np.mean([_severity(design, outcomes) for outcomes in drawn.values()], axis=0)
    on_dlts = design.endpoint is Endpoint.DLT
    dlts = np.sum([outcomes.dlt[:, 0] for outcomes in drawn.values()], axis=0)

    def completed(row: int) -> list[Patient]:
        return [choices[pick] for choices, pick in zip(options, picks[row], strict=True)]

    @cache
    def after(row: int) -> Snapshot:
        return _once_followed(snapshot, completed(row))

    # The batch finds which outcomes act alike. The full rules of conduct then speak for each kind.
    if late and not on_dlts and not is_complete:
        kinds: Ints = kinds_once_resolved(snapshot.replay, drawn)
    elif late:
        kinds = np.arange(len(picks))
    else:
        kinds = _kinds(snapshot.replay, drawn, dlts if on_dlts else np.zeros_like(dlts), after)
    groups: dict[tuple[str, int], list[int]] = {}
    for kind in range(kinds.max() + 1):
        rows = np.flatnonzero(kinds == kind).tolist()
        kept_apart = dlts[rows[0]] if by_count and on_dlts else 0
        groups.setdefault((after(rows[0]).in_short, kept_apart), []).extend(rows)

    found = []
    for rows in sorted(groups.values(), key=lambda rows: severity[rows].mean()):
        rows = sorted(rows, key=severity.__getitem__)
        mild, typical, severe = (_quantile(rows, chances, share) for share in (0.1, 0.5, 0.9))
        counts = tuple(np.unique(dlts[rows]).tolist())
        outcomes = (
            dlts_in_words(counts, len(unresolved))
            if on_dlts
            else f"{_SEVERITY[design.endpoint]} about {severity[typical]:.2f}"
        )
        chance = None if chances is None else float(chances[rows].sum())
        example = _example(design, completed(typical))
        ends = after(mild), after(severe)
        found.append(Possibility(outcomes, example, after(typical), chance, counts, ends))
    return found, is_complete


def _once_followed(snapshot: Snapshot, finals: list[Patient]) -> Snapshot:
    """With these final records, once every window has ended.

    Dates are kept, as they say what was excluded or barred on the way.
    """
    by_code = {patient.id: patient for patient in finals}
    patients = [by_code.get(patient.id, patient) for patient in snapshot.replay.patients]
    return replace(snapshot.with_patients(patients), as_of=date.max if snapshot.as_of else None)


def _quantile(rows: list[int], chances: Floats | None, share: float) -> int:
    """Of rows that are in order of severity; by their chances, where they have any."""
    if chances is None or not chances[rows].any():
        return rows[int(share * len(rows))]
    so_far = chances[rows].cumsum()
    return rows[int(np.searchsorted(so_far, share * so_far[-1]))]


def with_final_grades(snapshot: Snapshot, kind: int, grades: Mapping[str, int]) -> Snapshot | None:
    """Had these patients ended on these grades of one type, and nothing else got worse.

    None if their records so far rule that out.
    """
    design, finals = snapshot.design, []
    for patient in snapshot.replay.unresolved:
        so_far, room = _room(design, patient, snapshot)
        rises = [0] * len(so_far)
        if patient.id in grades:
            rises[kind] = grades[patient.id] - min(so_far[kind], GRADES - 1)
        if rises[kind] not in range(room[kind]):
            return None
        finals.append(_completions(design, patient, snapshot, [rises])[0][0])
    return _once_followed(snapshot, finals)


def _with_likely_outcomes(
    snapshot: Snapshot, posterior: dict[int, Floats], options: Sequence[list[Patient]], picks: Ints
) -> tuple[tuple[list[Patient], ...], Ints, Floats]:
    """Draws from the predictive join the picks, which keep the rare moves in view."""
    design, unresolved = snapshot.design, snapshot.replay.unresolved
    rooms = [np.array(_room(design, patient, snapshot)) for patient in unresolved]
    lowest = [np.minimum(so_far, GRADES - 1)[:, None] for so_far, _ in rooms]
    grade = np.arange(GRADES)
    possible = [
        (low <= grade) & (grade < low + room[:, None])
        for low, (_, room) in zip(lowest, rooms, strict=True)
    ]
    draws, chances = predictive.drawn_grades(snapshot.replay, posterior, possible)
    wider, columns = [], []
    for patient, records, grades, low in zip(unresolved, options, draws, lowest, strict=True):
        first, kinds = distinct_rows(grades)
        rises = (grades[first] - low.T).tolist()
        wider.append([*records, *_completions(design, patient, snapshot, rises)[0]])
        columns.append(len(records) + kinds)
    all_picks = np.vstack([picks, np.transpose(columns)])
    return tuple(wider), all_picks, np.append(np.zeros(len(picks)), chances)


def branched(replay: Replay, drawn: Mapping[str, Outcomes], size: int) -> Trials:
    """The trial as a batch, in which each unresolved patient has a (trial, 1) outcome."""
    *_, (trials, _, _) = _each_cohort(replay, drawn, size)
    return _as_now(replay, trials)


def _each_cohort(
    replay: Replay, drawn: Mapping[str, Outcomes], size: int
) -> Iterator[tuple[Trials, Cohort, Outcomes]]:
    """The batch after each cohort, from the first that has an unresolved patient."""
    design, trials, has_branched = replay.design, rules.start(replay.design, 1), False
    for cohort in replay.cohorts:
        if not has_branched and any(patient.id in drawn for patient in cohort.patients):
            trials, has_branched = trials.take(np.zeros(size, int)), True
        outcomes = Outcomes.joined(
            [
                drawn.get(p.id) or in_each_trial(design, replay.assessments[p.id], len(trials))
                for p in cohort.patients
            ]
        )
        add_cohort(design, trials, cohort, outcomes)
        if has_branched:
            yield trials, cohort, outcomes


def _as_now(replay: Replay, trials: Trials) -> Trials:
    trials = replay.limited(trials)
    end_titration(replay.design, trials, trials.dose >= trials.ceiling)
    return trials


def _kinds(
    replay: Replay, drawn: Mapping[str, Outcomes], dlts: Ints, after: Callable[[int], Snapshot]
) -> Ints:
    """Outcomes are of one kind if they agree on everything that the rules of conduct look at."""
    design, signs, latest = replay.design, [dlts], None
    for trials, cohort, outcomes in _each_cohort(replay, drawn, len(dlts)):
        signs += _what_the_rules_see(design, trials)
        signs += _steps_that_change(design, trials, cohort.dose)
        latest = outcomes if cohort is replay.last_cohort else latest
    trials = _as_now(replay, trials)
    signs += _what_the_rules_see(design, trials)
    if (last := replay.last_cohort) and last.free_places:
        latest = latest or Outcomes.joined(
            [in_each_trial(design, replay.assessments[p.id], len(trials)) for p in last.patients]
        )
        at_best = replay.with_clear_patients(trials, last.free_places, latest)
        signs.append(np.sign(design.propose(at_best).dose - trials.dose))

    first, kinds = distinct_rows(*signs)
    mtd = np.zeros(len(trials), int)
    for kind, example in enumerate(map(after, first.tolist())):
        if example.move.decision is Decision.STOP:
            mtd[kinds == kind] = example.replay.select_mtd(trials.take(kinds == kind))
    return distinct_rows(kinds, mtd)[1]


def _what_the_rules_see(design: Design, trials: Trials) -> list[Ints]:
    signs = [trials.ceiling.copy(), trials.phase.copy()]
    if trials.patients[0, trials.dose[0]]:  # otherwise there has been only backfill
        advice = rules.advise(design, trials)
        signs += [advice.dose, advice.stop]
    if (limit := design.overdose_limit(trials)) is not None:
        signs.append(limit)
    return signs


def _steps_that_change(design: Design, trials: Trials, dose: int) -> list[Ints]:
    """The dose's own step, and that of each pool with it that the last check could ask for."""
    if not design.has_own_step:
        return []
    tried = np.flatnonzero(trials.patients[0]).tolist()
    own = {d: design.own_step(trials.pool(d)) for d in tried if d <= dose}
    pooled = [
        np.where(step == DE_ESCALATE, design.own_step(trials.pool(first, last)), 0)
        for first, step in own.items()
        if (step == DE_ESCALATE).any()
        for last in tried
        if last >= dose
    ]
    return [own[dose], *pooled]


def _combinations(sizes: list[int], most: int) -> tuple[Ints, bool]:
    """(combination, item). Past `most`, a fixed sample from the mildest of all to the worst."""
    if prod(sizes) <= most:
        return np.array(list(product(*map(range, sizes))), int).reshape(-1, len(sizes)), True
    rng = np.random.default_rng(0)
    return rng.binomial(np.array(sizes) - 1, np.linspace(0, 1, most)[:, None]), False


def _room(design: Design, patient: Patient, snapshot: Snapshot) -> tuple[list[int], list[int]]:
    """Each type's worst grade so far, and how many grades from that one up it could end as."""
    now = snapshot.replay.assessments[patient.id]
    may_worsen = patient.status is Status.PENDING or now.in_follow_up
    so_far = [
        max(
            (e.grade or 0 for e in patient.events if name_key(e.toxicity or n) == name_key(n)),
            default=0,
        )
        for n in design.toxicity_names or ("Toxicity",)
    ]
    open_types = [may_worsen or grade is None for grade in now.grades or [None]]
    return so_far, [
        max(GRADES - grade, 1) if is_open else 1
        for grade, is_open in zip(so_far, open_types, strict=True)
    ]


def _completions(
    design: Design, patient: Patient, snapshot: Snapshot, only: list[list[int]] | None = None
) -> tuple[list[Patient], bool]:
    """The final records that this one could become, mildest first, and whether that is all.

    `only` asks for just the records in which each type's grade rises by so much.
    """
    now = snapshot.replay.assessments[patient.id]
    may_worsen = patient.status is Status.PENDING or now.in_follow_up
    events = [event for event in patient.events if event.grade is not None or event.dlt]
    events = [event.replace(grade=0) if event.grade is None else event for event in events]
    followup = _final_follow_up(design, patient, now)
    final = patient.replace(status=Status.EVALUABLE, events=events, followup=followup)
    if design.endpoint is Endpoint.DLT:
        with_dlt = final.replace(dlt=True)
        return [with_dlt] if now.dlt else [final.replace(dlt=False), with_dlt], True

    names = design.toxicity_names or ("Toxicity",)
    so_far, room = _room(design, patient, snapshot)
    rises, whole = _rises(tuple(room), 1 if only else _MOST_FOR_ONE_PATIENT)
    dlt = None if may_worsen else patient.dlt
    if now.dlt:
        dlt = True
    records = [
        final.model_copy(
            update={
                "dlt": dlt,
                "events": (
                    *events,
                    *(
                        _event(name, grade + rise if rise else 0)
                        for name, grade, rise in zip(names, so_far, row, strict=True)
                    ),
                ),
            }
        )
        for row in only or rises
    ]
    # A score also rises with further events of any type, which cannot all be listed.
    return records, whole and design.endpoint is Endpoint.GRADES


def _final_follow_up(design: Design, patient: Patient, now: Assessment) -> float | None:
    """A patient with no time gets none, and a DLT keeps its time: both bear on past moves.

    A DLT that is yet to come is put at the window's end, so that it bears on none of them.
    """
    if now.elapsed is None:
        return design.window if design.needs_onset_times else None
    follows_past_a_dlt = design.treats_on_arrival and design.weighted
    return patient.followup if now.dlt and not follows_past_a_dlt else design.window


@lru_cache(maxsize=256)
def _rises(room: tuple[int, ...], most: int) -> tuple[list[list[int]], bool]:
    """By how much each type's grade could rise, the least first; and whether that is every way."""
    rises, whole = _combinations(list(room), most)
    return sorted(rises.tolist(), key=sum), whole


@lru_cache(maxsize=256)
def _event(toxicity: str, grade: int) -> AdverseEvent:
    return AdverseEvent(toxicity=toxicity, grade=grade)


def _severity(design: Design, outcomes: Outcomes) -> Floats:
    if design.weighted and outcomes.grades is not None:
        return design.weighted.scale.of_patients(outcomes.grades)[:, 0, 0]
    return (outcomes.dlt if outcomes.score is None else outcomes.score)[:, 0].astype(float)


def dlts_in_words(counts: Sequence[int], patients: int) -> str:
    many = (
        f"{listed(counts, 'or')} DLTs" if len(counts) < 4 else f"{counts[0]} to {counts[-1]} DLTs"
    )
    return f"{counted(counts[0], 'DLT') if len(counts) == 1 else many} in {patients}"


def _example(design: Design, patients: list[Patient]) -> str:
    if design.endpoint is Endpoint.DLT:
        toxic = [patient.id for patient in patients if patient.dlt]
        return f"a DLT in {listed(toxic)}" if toxic else "no DLT"
    if not design.toxicities:
        return "worst grades " + " ".join(
            str(max(e.grade or 0 for e in p.events)) for p in patients
        )
    by_type = zip(*(assess(design, patient).grades for patient in patients), strict=True)
    return "; ".join(
        f"{in_sentence(name)} {' '.join(map(str, grades))}"
        for name, grades in zip(design.toxicity_names, by_type, strict=True)
    )
