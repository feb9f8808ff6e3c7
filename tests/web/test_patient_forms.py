"""A form for a stored patient changes what was typed, and nothing else."""

import random
from datetime import date, timedelta

import pytest
from lxml import html

from dosefind.errors import InputError
from dosefind.patients.patient import Attribution, Patient
from dosefind.record import entries
from dosefind.web.conduct import pending_form
from dosefind.web.conduct.corrections import corrected, correction_form
from tests.record.steps import empty_record
from tests.web.clients import as_drawn

UNKNOWN_NO_OR_YES = (None, None, False, True)


def record_of(design, patients):
    record = empty_record(design)
    added = entries.addition(record, patients, "As it happened")
    return record.if_saved(added.kind, added.payload)


def correct(record, **typed):
    drawn = as_drawn(html.fromstring(str(correction_form(record, 0, "draft"))))
    assert typed.keys() <= drawn.keys()
    return corrected(record.design, record.entered[0], drawn | typed)


def random_patient(rng, design):
    names = [*design.toxicity_names, "Rash, <b>itchy</b>"]
    events = [
        {
            "toxicity": rng.choice(names + [None, None] * (not design.toxicities)),
            "grade": rng.choice([None, None, 0, 1, 3, 4]),
            "dlt": rng.choice(UNKNOWN_NO_OR_YES),
            "serious": rng.choice(UNKNOWN_NO_OR_YES),
            "attribution": rng.choice([None, *Attribution]),
            "weight": rng.choice([None, rng.random()]),
        }
        for _ in range(rng.randrange(4))
    ]
    start, dlt = rng.choice([None, date(2026, 1, 5)]), rng.choice(UNKNOWN_NO_OR_YES)
    response = rng.choice(UNKNOWN_NO_OR_YES)
    return Patient(
        id="A 1",
        dose=1,
        events=events,
        dlt=dlt,
        status=rng.choice(["pending", "pending", "evaluable", "not evaluable"]),
        status_reason="Moved “away”",
        cohort=rng.choice([None, "C1"]),
        site=rng.choice([None, "St. John's"]),
        followup=rng.choice([None, 0, 28 * rng.random()]),
        start_date=start,
        dlt_date=start + timedelta(9) if start and dlt else None,
        response=response,
        response_date=date(2026, 2, 1) if response else None,
    )


@pytest.mark.parametrize("key", ["ti3+3", "boin", "tite-boin", "eid"])
@pytest.mark.parametrize("types", [0, 1, 2])
def test_a_form_that_is_sent_as_it_was_drawn_changes_nothing(any_design, seeds, key, types):
    design = any_design(key)
    design = design.with_toxicities(design.toxicities[: max(types, key == "ti3+3")])
    for seed in seeds(12):
        patient = random_patient(random.Random(seed), design)
        record = record_of(design, [patient])
        assert correct(record) == record.entered[0]
        record = record_of(design, [patient.replace(status="pending")])
        form = html.fromstring(str(pending_form.pending_form(record, "draft", frozenset())))
        if not as_drawn(form):  # a late-onset design does not wait for a patient with a DLT
            assert design.treats_on_arrival
            continue
        with pytest.raises(InputError, match="Nothing was changed"):
            pending_form.changes(record, as_drawn(form))


@pytest.fixture
def ungraded(i3):
    """A file's row for an event whose grade is still to come."""
    events = [{"grade": 1}, {"serious": True}]
    return record_of(i3(), [Patient(id="A", dose=1, events=events)])


def test_correcting_the_site_does_not_settle_an_unknown_grade(ungraded):
    after = record_of(ungraded.design, [correct(ungraded, site="North")])
    assert after.recommendation.awaiting == ungraded.recommendation.awaiting == ("A",)


def test_an_event_is_removed_by_clearing_it(ungraded):
    assert correct(ungraded, grade1="").events == ungraded.entered[0].events[1:]


def test_a_new_event_that_is_only_marked_is_refused(ungraded):
    with pytest.raises(InputError, match="Event 3: give its toxicity or its grade"):
        correct(ungraded, serious3="True")
