"""A listed toxicity that was entered under another name."""

import random
from string import ascii_lowercase

import pytest

from dosefind.conduct.recommend import recommend
from dosefind.patients.misnamed import names_like
from dosefind.patients.patient import AdverseEvent


def with_event(patients, toxicity, grade):
    event = AdverseEvent(toxicity=toxicity, grade=grade)
    return [patient.replace(events=(*patient.events, event)) for patient in patients]


def doubts(design, patients):
    return [one for one in recommend(design, patients).warnings if "is not counted as" in one]


def test_grades_that_would_hold_the_dose_are_not_left_out_in_silence(ti3, history):
    # Grade 2 in everyone is a neuropathy burden of 0.11 / 0.42 = 0.26, within 0.25 to 0.35.
    misnamed = with_event(history("1:00,00,00"), "Peripheral neuropathy", 2)
    result = recommend(ti3(), misnamed)
    assert result.decision == "escalate"
    assert result.warnings[0] == (
        "The grade of “Peripheral neuropathy” in patients 1, 2 and 3 is not counted as "
        "“Neuropathy”, and is higher. If they are one toxicity, enter it as “Neuropathy”: the "
        "dose may change."
    )
    mended = with_event(history("1:20,20,20"), "Peripheral neuropathy", 2)
    assert recommend(ti3(), mended).decision == "stay"
    assert doubts(ti3(), mended) == []


@pytest.mark.parametrize(
    ("recorded", "grade", "changes", "is_doubted"),
    [
        ("1", 2, {}, True),
        ("?", 1, {}, True),
        ("1", 2, {"status": "pending"}, True),
        ("3", 5, {}, True),
        ("4", 5, {}, False),  # a death counts as grade 4
        ("2", 1, {}, False),
        ("0", None, {}, False),
        ("0", 2, {"status": "void"}, False),
        ("0", 2, {"status": "not evaluable", "status_reason": "Withdrew"}, False),
    ],
)
def test_only_a_higher_grade_in_a_patient_who_counts_is_doubted(
    ti3, history, recorded, grade, changes, is_doubted
):
    *others, last = history(f"1:00,00,{recorded}0")
    patients = [*others, *with_event([last.replace(**changes)], "Nueropathy", grade)]
    assert len(doubts(ti3(), patients)) == is_doubted


@pytest.mark.parametrize(("dlt_grade", "is_doubted"), [(2, True), (3, False)])
def test_a_design_on_dlts_doubts_only_what_would_be_a_dlt(i3, history, dlt_grade, is_doubted):
    types = [{"name": "Neuropathy", "dlt_grade": dlt_grade}, {"name": "Low platelets"}]
    patients = with_event(history("1:00"), "Neuropathy, sensory", 2)
    assert len(doubts(i3(toxicities=types), patients)) == is_doubted


@pytest.mark.parametrize(
    ("one", "other", "are_alike"),
    [
        ("Neuropathy", "Rash and neuropathy", True),
        ("Low platelets", "PLATELET", True),
        ("Low platelets", "Platelets, low", True),
        ("Nausea/vomiting", "Vomitting", True),
        ("Diarrhoea", "Diarrhea", True),
        ("Sensory neuropathy", "Motor neuropathy", False),
        ("Low platelets", "Low neutrophils", False),
        ("Hypokalaemia", "Hyperkalaemia", False),
        ("ALT increased", "AST increased", False),
        ("ALT", "Altered taste", False),
        ("Rash", "?", False),
    ],
)
def test_which_names_are_alike(one, other, are_alike):
    places = (1,) if are_alike else ()
    assert names_like(one, ("Fever", other)) == names_like(other, ("Fever", one)) == places


@pytest.mark.seeds(3)
def test_any_one_slip_of_the_keys_is_seen_through(seed):
    rng = random.Random(seed)
    for _ in range(100):
        word = rng.choice(["fever", "nausea", "neuropathy", "mucositis"])
        at, stray = rng.randrange(len(word) - 1), rng.choice(ascii_lowercase)
        first, second = word[at : at + 2]
        for typed in (first + stray + second, first, first + stray, second + first):
            assert names_like(word[:at] + typed + word[at + 2 :], (word.upper(),)) == (0,)
