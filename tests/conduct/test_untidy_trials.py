"""Seeded properties of every design, on made-up histories as untidy as real ones."""

import random
from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
from scipy.stats import beta

from dosefind.conduct.look_ahead.pathways import outlook
from dosefind.conduct.look_ahead.what_if import possibilities
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.registry import DESIGNS
from dosefind.patients.follow_up import today
from dosefind.patients.patient import AdverseEvent, Patient
from dosefind.record import amendments, decisions, entries
from dosefind.record.trial_record import TrialRecord

TYPES, DLT_GRADES = ("Neuropathy", "Low platelets"), (3, 4)
LABELS = ["10 mg", "20 mg", "30 mg", "45 mg", "60 mg", "80 mg"]
WITH_BACKFILL = [f"{key} with backfill" for key in ("boin", "i3+3", "ti3+3")]
SLOW_PROPERTIES = ("outlook", "saving", "amending")
every_design = pytest.mark.parametrize("key", [*DESIGNS, *WITH_BACKFILL])

# A DLT at a low dose flattens a two-parameter curve, and so can lower its estimates higher up.
FLATTENS = {"blrm", "logistic-crm"}


def graded(grades):
    return [AdverseEvent(toxicity=name, grade=g) for name, g in zip(TYPES, grades, strict=True)]


def grades_of(patient):
    return [event.grade for event in patient.events]


def had_dlt(patient):
    return any(g >= limit for g, limit in zip(grades_of(patient), DLT_GRADES, strict=True))


def is_resolved(patient):
    return patient.status == "evaluable" or had_dlt(patient)


def random_design(any_design, key, rng):
    options = {
        "doses": LABELS,
        "sample_size": rng.choice([15, 60, 60]),
        "cohort_size": rng.choice([1, 2, 3, 3, 3]),
        "start_dose": rng.choice([1, 1, 2]),
        "stop_at": rng.choice([None, None, 9]),
        "titration": rng.random() < 0.15,
        "dlt_guard": rng.random() < 0.5,
        "max_increase": rng.choice([None, 1]),
    }
    if key in WITH_BACKFILL:
        key = key.split()[0]
        options |= {"backfill": True, "backfill_needs": "nothing", "titration": False}
    kind = DESIGNS[key]
    usable = {k: v for k, v in options.items() if k in kind.model_fields and k not in kind.fixed}
    return any_design(key, **usable)


def random_history(design, rng, pending=0.04):
    """Strays, skips, backfill, short cohorts, and patients who are pending or not evaluable."""
    patients, dose, frailty = [], design.start_dose, rng.uniform(0.03, 0.14)
    untidy = 0.3 if design.needs_own_history else 1  # or the 3+3 would never have an answer
    is_labelled = rng.random() < 0.4

    def treat(level, size, number, **fields):
        for _ in range(size):
            grades = [sum(rng.random() < frailty * (level + 0.5) for _ in range(4)) for _ in TYPES]
            patient = Patient(id=f"P{len(patients) + 1}", dose=level, events=graded(grades))
            luck = rng.random()
            if luck < pending:
                patient = patient.replace(status="pending", followup=rng.choice([3, 20]))
            elif luck < pending + 0.05:
                reviewed = rng.random() < 0.8
                patient = patient.replace(
                    status="not evaluable", status_reason="Left", reviewed=reviewed
                )
            patients.append(patient.replace(cohort=str(number) if is_labelled else None, **fields))

    for number in range(1, rng.randint(2, 9)):
        luck, size = rng.random() / untidy, design.cohort_size
        if luck < 0.12:
            treat(rng.randint(1, design.dose_count), 1, number)
        elif luck < 0.27 and dose > 1:
            treat(rng.randint(1, dose - 1), rng.randint(1, 5), number, backfill=True)
        else:
            treat(dose, rng.randint(1, size) if luck < 0.45 else size, number)
            dlts = sum(map(had_dlt, patients[-size:]))
            step = rng.choice([-1, 0, 1, 2]) if rng.random() < 0.3 * untidy else max(1 - dlts, -1)
            dose = min(max(dose + step, 1), design.dose_count)
    return patients


@pytest.fixture
def trials(any_design, seeds, key):
    def drawn(purpose, **options):
        is_slow = key in (*WITH_BACKFILL, "tite-gboin") and purpose in SLOW_PROPERTIES
        for seed in seeds(3 if is_slow else 10):
            rng = random.Random(f"{purpose} {key} {seed}")
            design = random_design(any_design, key, rng)
            yield design, random_history(design, rng, **options), rng

    return drawn


def dated(patients):
    first = date(2021, 1, 1)
    return [p.replace(start_date=first + timedelta(40 * at)) for at, p in enumerate(patients)]


def on_a_calendar(patients, pending, rng):
    """With the date of an analysis at which only the places `pending` can be in follow-up."""
    day, out = date(2021, 1, 1), []
    for at, patient in enumerate(patients):
        dlt_date = day + timedelta(rng.randint(1, 7)) if had_dlt(patient) else None
        out.append(patient.replace(start_date=day, dlt_date=dlt_date))
        later_are_pending = all(later in pending for later in range(at + 1, len(patients)))
        day += timedelta(28 if later_are_pending and at not in pending else rng.choice([1, 4, 30]))
    return out, max(day, out[-1].start_date + timedelta(7))


def answer(snapshot):
    move = snapshot.move
    return move.decision, move.dose, move.cohort_size, snapshot.replay.ceiling, snapshot.mtd


def shown(design, patients):
    rows = [(p.dose, *grades_of(p), p.status[0], p.backfill, p.cohort) for p in patients]
    return f"{design!r}\n{rows}"


def plain_step(design, patients):
    """Each interval design's table, written again. 1 escalates, and -1 de-escalates."""

    def i3(mean, without_one, low, high):
        if mean < low - 1e-9:
            return 1
        return -1 if mean > high + 1e-9 and without_one >= low - 1e-9 else 0

    def boin(rate):
        return 1 if rate <= 0.23649 else -1 if rate >= 0.35852 else 0

    size, dlts = len(patients), sum(map(had_dlt, patients))
    on_dlts = i3(dlts / size, (dlts - 1) / size, 0.25, 0.35)
    if design.key in ("i3+3", "boin"):
        return on_dlts if design.key == "i3+3" else boin(dlts / size)
    if design.key in ("mtpi", "mtpi-2"):
        edges = [0, 0.25, 0.35, 1] if design.key == "mtpi" else [0, *np.arange(0.05, 1, 0.1), 1]
        density = np.diff(beta.cdf(edges, 1 + dlts, 1 + size - dlts)) / np.diff(edges)
        return int(np.sign(round(0.25 - edges[density.argmax()], 6)))
    weights = np.array([toxicity.weights for toxicity in design.toxicities])
    by_type = np.array([weights[[0, 1], grades_of(p)] / weights[:, 4] for p in patients])
    overall = by_type @ weights.sum(axis=1) / weights.sum()
    if design.key == "gboin":
        step = 1 if overall.mean() <= 0.25 + 1e-9 else -1 if overall.mean() >= 0.35 - 1e-9 else 0
    else:
        burdens = (overall, *by_type.T)
        step = min(i3(b.mean(), (b.sum() - b.min()) / size, 0.25, 0.35) for b in burdens)
    return min(step, 0) if design.dlt_guard and on_dlts < 0 else step


def plain_bar(design, patients, reached, dose):
    """The bars that need no model, from the patients before. Doses count from 1."""

    def at(first, last):
        return [p for p in patients if first <= p.dose <= last]

    def step(first, last):
        some = at(first, last)
        return plain_step(design, some) if design.has_own_step and some else None

    def is_full(level):
        return sum(p.status == "evaluable" for p in at(level, level)) >= design.cohort_size

    levels = range(1, design.dose_count + 1)
    highest = max([*reached, *(d for d in levels if is_full(d) and step(d, d) != -1)])
    amounts = [float(label.split()[0]) for label in design.dose_labels]
    rise = getattr(design, "max_increase", None) or 0
    if dose > highest + 1 and amounts[dose - 1] > amounts[highest - 1] * (1 + rise):
        return "too far up"
    if design.titration and all(
        len(at(d, d)) < 2 and max(grades_of(p)) < 2 for p in patients for d in [p.dose]
    ):
        return None
    if design.backfilling:  # whose pools take the place of the other bars
        return None
    if dose > highest and step(highest, highest) in (0, -1):
        return "the highest dose reached does not say E"
    current = next((p.dose for p in reversed(patients) if not p.backfill), design.start_dose)
    for lower in (d for d in range(1, dose) if step(d, d) == -1):
        is_proven = is_full(dose) and dose <= current and step(lower, dose) != -1
        if step(lower, dose - 1) != 1 and not is_proven:
            return "above a dose that says D"
    return None


@every_design
def test_no_barred_dose_is_ever_given(trials, key):
    given = 0
    for design, patients, rng in trials("bars"):
        cap = rng.choice([None, None, 2, 4])
        record = entered(design, patients, rng, cap=cap)
        if not (dose := (result := record.recommendation).next_dose):
            continue
        given += 1
        counting, reached = [p for p in patients if p.counts], {design.start_dose}
        for cohort in record.snapshot.replay.cohorts:
            before = counting[: counting.index(cohort.patients[0])]
            if not cohort.is_backfill and not plain_bar(design, before, reached, cohort.dose + 1):
                reached.add(cohort.dose + 1)
        why = shown(design, patients)
        assert plain_bar(design, counting, reached, dose) is None, why
        assert dose <= (cap or dose) and dose not in result.excluded_doses, why
        if key == "blrm" and counting:
            assert result.doses[dose - 1].estimates[0].p_overdose < design.ewoc, why
        if key != "3+3" and getattr(design, "dlt_guard", True):
            for level in range(1, dose + 1):
                here = [had_dlt(p) for p in counting if p.dose == level]
                chance = beta.sf(0.3, 1 + sum(here), 1 + len(here) - sum(here))
                assert len(here) < 3 or chance <= 0.95, why
        here = [p for p in counting if p.dose == dose]
        if key in WITH_BACKFILL:
            highest = record.snapshot.replay.last_check().highest_reached + 1
            for lower in (d for d in result.backfill_doses if d.is_open):
                assert lower.dose <= min(cap or highest, highest, result.current_dose - 1), why
                for level in range(1, lower.dose + 1):
                    alone, pooled = (
                        [p for p in counting if level <= p.dose <= last and is_resolved(p)]
                        for last in (level, level + 1)
                    )
                    assert not alone or max(plain_step(design, s) for s in (alone, pooled)) >= 0, (
                        why
                    )
            continue
        if design.has_own_step and here and 1 < dose < result.current_dose:
            assert plain_step(design, here) != -1, why
        if design.has_own_step and not here and any(p.dose < dose for p in counting):
            below = [p for p in counting if p.dose == dose - 1]
            assert dose == design.start_dose or plain_step(design, below) == 1, why
    assert given


def entered(design, patients, rng, *, cap=None, most_at_once=99):
    """A stored trial, saved in lots of random size."""
    record = saved(TrialRecord([]), amendments.creation(design))
    left = list(patients)
    while left:
        size = rng.randint(1, most_at_once)
        record, left = saved(record, entries.addition(record, left[:size], "Made up")), left[size:]
    if cap:
        choice = decisions.CommitteeDecision(action="cap", dose=cap, reason="Made up")
        record = saved(record, decisions.decision(record, choice, seen=len(record.events)))
    return record


def saved(record, change):
    return record.if_saved(change.kind, change.payload | {"version": "this one"})


@every_design
def test_a_patient_who_does_not_count_changes_nothing(trials, key):
    for design, patients, rng in trials("extra"):
        others = list(patients)
        for number, status in enumerate(["void", "not evaluable"] * 2):
            grades = [rng.randint(0, 5), 4] if status == "void" else [rng.randint(0, 2), 3]
            extra = Patient(
                id=patients[0].id if status == "void" else f"X{number}",
                dose=rng.randint(1, design.dose_count),
                events=graded(grades),
                status=status,
                cohort=rng.choice([None, "1", "99"]),
                backfill=rng.random() < 0.2,
            )
            others.insert(rng.randint(0, len(others)), extra)
        ours, theirs = Snapshot(design, patients), Snapshot(design, others)
        assert answer(ours) == answer(theirs), shown(design, others)


@every_design
def test_the_order_of_rows_within_a_cohort_or_under_dates_changes_nothing(trials, key):
    for design, patients, rng in trials("order"):
        ours, shuffled = Snapshot(design, patients), list(patients)
        for cohort in ours.replay.cohorts:
            members = rng.sample(cohort.patients, len(cohort.patients))
            for was, now in zip(cohort.patients, members, strict=True):
                shuffled[patients.index(was)] = now
        assert answer(Snapshot(design, shuffled)) == answer(ours), shown(design, patients)

        in_turn = dated(patients)
        in_order, mixed = (
            Snapshot(design, rows, as_of=in_turn[-1].start_date + timedelta(30))
            for rows in (in_turn, rng.sample(in_turn, len(in_turn)))
        )
        assert answer(mixed) == answer(in_order), shown(design, patients)


@every_design
def test_the_way_of_saving_and_a_mistake_that_is_mended_change_nothing(trials, key):
    # Follow-up times alone do not say what a late-onset trial knew when each patient was saved.
    pending = 0 if DESIGNS[key.split()[0]].treats_on_arrival else 0.04
    for design, patients, rng in trials("saving", pending=pending):
        if key in WITH_BACKFILL:  # only dates say which backfill patients each decision saw
            patients = dated(patients)
        right, why = answer(Snapshot(design, patients, as_of=today())), shown(design, patients)
        assert answer(entered(design, patients, rng, most_at_once=2).snapshot) == right, why

        at = rng.randrange(len(patients))
        mistaken = [
            *patients[:at],
            patients[at].replace(events=graded([0, 0])),
            *patients[at + 1 :],
        ]
        record = entered(design, mistaken, rng)
        if patients[at].counts and record.patients != patients:
            change = entries.correction(record, at, patients[at], "Typing", seen=len(record.events))
            record = saved(record, change)
            if not record.excluded_from:  # which is held, whatever is corrected later
                assert answer(record.snapshot) == right, why


@every_design
def test_an_amendment_moves_no_patient_and_makes_no_past_move_a_departure(trials, key):
    for design, patients, rng in trials("amending", pending=0):
        before, size = entered(design, patients, rng), {"cohort_size": rng.randint(1, 4)}
        ladder = ["5 mg", *LABELS[:2], "25 mg", *LABELS[2:]]
        changes = {"doses": ladder} | ({} if "cohort_size" in design.fixed else size)
        after = saved(before, amendments.amendment(before, design.replace(**changes), "5.0", "New"))

        def cohorts(record):
            labels, replay = record.design.dose_labels, record.snapshot.replay
            return [(labels[c.dose], [p.id for p in c.patients]) for c in replay.cohorts]

        def excluded(record):
            return {d.label for d in record.recommendation.doses if d.excluded}

        why, replay = shown(design, patients), after.snapshot.replay
        assert cohorts(after) == cohorts(before), why
        assert replay.departures == before.snapshot.replay.departures, why
        assert excluded(before) <= excluded(after), why
        if dose := after.recommendation.next_dose:
            assert after.design.dose_labels[dose - 1] not in excluded(before), why
            highest = ladder.index(LABELS[before.snapshot.replay.last_check().highest_reached])
            assert replay.last_check().highest_reached >= highest, why


def pools(snapshot):
    return [pool.first[0] for pool in snapshot.design.pooled_doses(snapshot.replay.trial)]


@every_design
def test_worse_toxicity_never_raises_the_next_dose(trials, key):
    compared = 0
    for design, patients, rng in trials("worse"):
        if (dose := (before := Snapshot(design, patients)).move.dose) is None:
            continue
        for at in rng.sample(range(len(patients)), min(len(patients), 4)):
            grades, kind = grades_of(patients[at]), rng.randrange(2)
            grades[kind] = rng.randint(grades[kind], 4)
            worse = [
                *patients[:at],
                patients[at].replace(events=graded(grades)),
                *patients[at + 1 :],
            ]
            if key in FLATTENS and patients[at].dose <= dose:
                continue
            after = Snapshot(design, worse)
            if key in WITH_BACKFILL and pools(before) != pools(after):
                continue  # as published, a new conflict can pool away the one that held the trial
            if (other := after.move.dose) is not None:
                compared += 1
                assert other <= dose, (at, grades, shown(design, patients))
    assert compared


@every_design
def test_the_outlook_is_that_of_trying_every_outcome(trials, key, monkeypatch):
    listings = []

    def kept(*arguments, **options):
        listings.append(possibilities(*arguments, **options))
        return listings[-1]

    monkeypatch.setattr("dosefind.conduct.look_ahead.pathways.possibilities", kept)
    on_dlts = DESIGNS[key.split()[0]].endpoint == "dlt"
    for design, patients, rng in trials("outlook", pending=0):
        counting = [at for at, patient in enumerate(patients) if patient.counts]
        most = 3 if on_dlts else 1
        late = rng.choice([counting[-most:], counting[-4:], counting])
        places = rng.sample(late, min(len(late), most))
        times, as_of = rng.choice(["dates", "dates", "follow-up", "none"]), None
        if times == "dates":
            patients, as_of = on_a_calendar(patients, places, rng)
        for at in places:
            followup = 10 if times == "follow-up" else None
            patients[at] = patients[at].replace(status="pending", followup=followup)
        snapshot = Snapshot(design, patients, as_of=as_of)
        listings.clear()
        if not (found := outlook(snapshot)):
            continue

        def endings(patient):
            low, other = grades_of(patient)
            rises = (
                [(low, other), (4, other)] if on_dlts else product(range(low, 5), range(other, 5))
            )
            final = patient.replace(status="evaluable", followup=patient.followup and 28)
            return [final.replace(events=graded(grades)) for grades in rises]

        tried, later = set(), as_of and as_of + timedelta(28)
        for chosen in product(*(endings(patients[at]) for at in places)):
            final = [
                dict(zip(places, chosen, strict=True)).get(at, p) for at, p in enumerate(patients)
            ]
            tried.add(Snapshot(design, final, as_of=later).in_short)
        listed = {one.snapshot.in_short for one in listings[0][0]}
        assert listed == tried, shown(design, patients)
        assert not found.settled or len(tried) == 1
