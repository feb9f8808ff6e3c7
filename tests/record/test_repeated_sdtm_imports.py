"""A trial that imports each new cut of its SDTM files. The subjects are made up."""

import random
from datetime import date, timedelta

import pytest

from dosefind.files.sdtm import draft_mapping, read_domains, sdtm_patients
from dosefind.patients.assessment import assess
from dosefind.record import imports
from tests.record.steps import empty_record

FIRST_DOSES = {f"S{n}": date(2026, 1, 5) + timedelta(9 * n) for n in range(3)}


def random_event(rng):
    subject = rng.choice(list(FIRST_DOSES))
    day = FIRST_DOSES[subject] + timedelta(rng.randint(-3, 40))
    grade, cause = rng.choice(["", *"1122345"]), rng.choice(["POSSIBLE", "NONE"])
    return day, f"{subject},{rng.choice('ABC')},{grade},{cause},{day}"


def plan_of(record, events, terms, as_of):
    ae = [row for day, row in events if day <= as_of]
    ex = [f"{subject},DRUG,1,mg,{day}" for subject, day in FIRST_DOSES.items() if day <= as_of]
    domains = read_domains(
        "\n".join(["USUBJID,AEDECOD,AETOXGR,AEREL,AESTDTC", *ae]),
        "\n".join(["USUBJID,EXTRT,EXDOSE,EXDOSU,EXSTDTC", *ex]),
    )
    mapping = draft_mapping(domains, record.design).replace(terms=terms)
    file = sdtm_patients(domains, mapping, record.design, as_of).file
    return imports.plan_import(record, file.patients, file.fields, file.only_types, file.void)


def carried_out(plan):
    if not plan.added and not plan.changed:
        return plan.record
    change = plan.change("SDTM", "A new cut")
    return plan.record.if_saved(change.kind, change.payload)


def outcomes(record):
    return [(p.id, p.status, assess(record.design, p, record.as_of)) for p in record.patients]


@pytest.mark.parametrize("key", ["ti3+3", "tite-boin", "eid"])
def test_earlier_cuts_leave_nothing_behind(any_design, seeds, key):
    """Between the cuts an event is corrected, and the terms are mapped anew."""
    design = any_design(key, doses=["1 mg", "2 mg"])
    empty = empty_record(design)
    for seed in seeds(12):
        rng, record = random.Random(seed), empty
        events = [random_event(rng) for _ in range(8)]
        for day in sorted(rng.sample(range(5, 70), 3)):
            events[rng.randrange(len(events))] = random_event(rng)
            terms = {term: rng.choice(design.toxicity_names) for term in rng.sample("ABC", 2)}
            cut = events, terms, FIRST_DOSES["S0"] + timedelta(day)
            record = carried_out(plan_of(record, *cut))
            assert outcomes(record) == outcomes(carried_out(plan_of(empty, *cut)))
            assert plan_of(record, *cut).unchanged == len(record.patients)
