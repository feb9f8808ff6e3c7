"""The box of other events. It reads what was typed, whole, or says why it cannot."""

import random

import pytest

from dosefind.errors import InputError
from dosefind.web.conduct.typed_events import typed_events

NAMES = [
    "Vomiting",
    "Bleeding",
    "Rash, maculo-papular",
    "CD4 lymphocytes decreased",
    "Type 1 diabetes",
    "COVID-19",
    "SARS-CoV-2 infection",
    "Low IgG",
    "Weight loss",
    "3rd degree heart block",
]
MARKS = {
    "dlt": {"DLT": True, "no DLT": False},
    "serious": {"serious": True, "Not serious": False},
    "attribution": {"Possible": "possible", "unrelated": "unrelated", "related": "related"},
    "weight": {"weight 0.5": 0.5, "weight 0,25": 0.25, "weight 1": 1},
}


def random_event(rng):
    """As it is typed, and as it is meant."""
    name, grade = rng.choice(NAMES), str(rng.randint(0, 5))
    between = rng.choice([" ", "  ", ": ", ":", " - ", ", ", " G", " g ", " grade ", " Gr. "])
    typed, meant = f"{name}{between}{grade}", {"toxicity": name, "grade": grade}
    for kind in rng.sample(list(MARKS), rng.randint(0, 4)):
        words, meant[kind] = rng.choice(list(MARKS[kind].items()))
        typed += f" {words}"
    return typed, meant


@pytest.mark.seeds(3)
def test_events_are_read_as_they_were_meant(ti3, seed):
    rng = random.Random(seed)
    typed, meant = zip(*(random_event(rng) for _ in range(500)), strict=True)
    assert typed_events(ti3(), "; ".join(typed)) == list(meant)


@pytest.mark.parametrize("between", [", ", ",", " ", " and ", " / ", "/", " + ", ". ", "\n", " - "])
def test_two_events_with_no_semicolon_are_never_read_as_one(ti3, between):
    design, rng = ti3(), random.Random(between)
    for _ in range(200):
        with pytest.raises(InputError, match="between events"):
            typed_events(design, between.join(random_event(rng)[0] for _ in range(2)))


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("Sepsis 5, Rash 1", "“Sepsis 5, Rash 1” seems to hold more than one grade"),
        ("Sepsis5, Rash 1", "more than one grade"),
        ("Sepsis IV, Rash 1", "more than one grade"),
        ("Rash 4 - 3", "more than one grade"),
        ("Rash 3 or 4", "more than one grade"),
        ("Rash 4-3", "must be a name, a space and a grade"),
        ("Rash 1/2", "must be a name"),
        ("Rash -1", "must be a name"),
        ("Rash 2.5", "must be a name"),
        ("Rash 6", "must be a name"),
        ("Rash", "must be a name"),
        ("Low CD4", "must be a name"),
        ("SARS-CoV-2", "must be a name"),
        ("Rash 3 DLT no DLT", "answers “DLT” twice"),
        ("Rash 3 possible unrelated", "answers “attribution” twice"),
        pytest.param("Rash " * 100 + "3", "too long for one event", id="long"),
        pytest.param("Rash 1; " * 500 + "Sepsis 5", "at most 500", id="many"),
    ],
)
def test_what_is_unclear_is_refused(ti3, text, why):
    with pytest.raises(InputError, match=f"other events: .*{why}"):
        typed_events(ti3(), text)


@pytest.mark.parametrize(
    ("listed", "text", "toxicity"),
    [
        (["Vomiting", "Rash"], "vomiting 3", "Vomiting"),
        (["Neuropathy", "Rash"], "Neuropathy: 3", "Neuropathy"),
        (["Factor 5 deficiency", "Rash"], "factor 5 deficiency 3", "Factor 5 deficiency"),
        (["Rash"], "3", "Rash"),
        ([], "G3", None),
    ],
)
def test_a_listed_type_is_known_by_its_name(i3, listed, text, toxicity):
    design = i3(toxicities=[{"name": name} for name in listed])
    assert typed_events(design, text) == [{"toxicity": toxicity, "grade": "3"}]
