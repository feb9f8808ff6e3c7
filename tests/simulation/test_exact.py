"""Exact operating characteristics, against an independent enumeration and against Monte Carlo."""

import numpy as np
import pandas as pd
import pytest

import dosefind
from dosefind.designs.registry import DESIGNS
from dosefind.errors import InputError
from dosefind.simulation.engines.exact import end_states
from dosefind.simulation.engines.metrics import METRICS

RATES = pd.DataFrame(
    {"scenario": "A", "dose": range(1, 7), "p_dlt": [0.05, 0.1, 0.2, 0.3, 0.4, 0.5]}
)
I3 = ".00021 .00349 .08133 .33612 .37416 .16832 .03637 7.56137"
ON_COUNTS = [key for key, kind in DESIGNS.items() if kind.endpoint == "dlt" and "tite" not in key]


@pytest.mark.parametrize(
    ("settings", "printed"),
    [
        ({}, I3),
        ({"design": "mtpi-2"}, I3),
        ({"design": "mtpi"}, ".00021 .00310 .07581 .36748 .38382 .14459 .02498 7.60244"),
        ({"design": "boin"}, ".00021 .00262 .05168 .29637 .40274 .19749 .04890 7.54531"),
        ({"variant": "standard"}, ".02718 .09712 .27704 .32484 .19918 .06419 .01045 3.18988"),
        ({"variant": "L"}, ".02718 .20153 .34709 .28401 .11367 .02393 .00259 1.63316"),
        ({"variant": "H"}, ".00824 .05231 .18548 .32645 .27731 .12184 .02837 3.03255"),
        (
            {"design": "crm", "select_untried": True},
            ".0002 .0025 .0411 .2444 .4384 .2273 .0460 8.525",
        ),
        ({"design": "blrm"}, ".0084 .0037 .0784 .4088 .3710 .1092 .0205"),
    ],
)
def test_to_every_printed_digit(i3, settings, printed):
    three = {"design": "3+3", "sample_size": None} if "variant" in settings else {}
    result = dosefind.simulate(i3(doses=6, **settings, **three), RATES)
    ours = [result.summary.no_selection[0], *result.by_dose.selection, result.by_dose.patients[3]]
    assert result.method == "exact"
    for text, value in zip(printed.split(), ours, strict=False):
        assert round(value, len(text.split(".")[1])) == float(text)


@pytest.mark.parametrize(("sample_size", "states"), [(30, 7829), (36, 31_569)])
def test_the_number_of_end_states(i3, sample_size, states):
    assert len(end_states(i3(doses=6, sample_size=sample_size), 10**6)[1]) == states


@pytest.mark.parametrize("options", [{}, {"stop_at": 9, "titration": True, "start_dose": 2}])
@pytest.mark.parametrize("key", ON_COUNTS)
def test_monte_carlo_agrees_within_its_error(i3, key, options):
    design = i3(
        design=key,
        doses=6,
        sample_size=20,
        **{k: v for k, v in options.items() if k not in DESIGNS[key].fixed},
    )
    exact, sampled = (
        dosefind.simulate(design, RATES, exact=True),
        dosefind.simulate(design, RATES, trials=20_000),
    )
    for frame, columns in (
        ("by_dose", ["selection", "patients", "dlts"]),
        ("summary", list(METRICS)),
    ):
        truth, ours = getattr(exact, frame)[columns].to_numpy(), getattr(sampled, frame)
        errors = ours[[f"{column}_se" for column in columns]].to_numpy()
        # An event too rare to be drawn has no sampled error; 4 in 20,000 bounds its chance.
        assert (np.abs(ours[columns].to_numpy() - truth) <= 4 * errors + 4 / 20_000).all()


def test_rates_of_0_and_1(i3):
    result = dosefind.simulate(i3(doses=3), RATES[:3].assign(p_dlt=[0, 0, 1]))
    assert (result.by_dose.selection.tolist(), result.by_dose.patients.tolist()) == (
        [0, 1, 0],
        [3, 24, 3],
    )


def test_past_the_budget_it_falls_back_and_says_so(i3):
    result = dosefind.simulate(i3(doses=6, sample_size=90), RATES)
    assert (result.method, result.trials) == ("monte-carlo", 10_000)
    assert "more states than the budget" in result.conventions[0]


def test_insisting_explains_what_cannot_be_had(i3, ti3):
    with pytest.raises(InputError, match="Ti3\\+3 does not decide on counts"):
        dosefind.simulate(ti3(), "random:1", exact=True)
    with pytest.raises(InputError, match="time is modelled"):
        dosefind.simulate(i3(window=1), "random:1", exact=True, accrual=1)
