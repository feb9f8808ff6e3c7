"""Pending patients, pathways, and the rest of a trial."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest

import dosefind
from dosefind.conduct.cautions import warnings_for
from dosefind.conduct.look_ahead.forecast import TRIALS, forecast
from dosefind.conduct.look_ahead.pathways import (
    full_recommendation,
    outlook,
    pathways,
    pathways_frame,
)
from dosefind.conduct.look_ahead.what_if import possibilities
from dosefind.conduct.recommend import recommend
from dosefind.conduct.snapshot import Snapshot
from dosefind.designs.registry import DESIGNS
from dosefind.errors import InputError
from dosefind.scenarios.published import LIBRARY
from dosefind.scenarios.scenario import Scenario
from dosefind.toxicity.elicitation import Panel, pooled

FIRST_DAY = date(2021, 1, 1)
RESTS_ON_THE_PENDING = "would not be if the pending patients have no further toxicity"


def test_a_pending_patient_who_cannot_change_the_decision(i3, history):
    found = outlook(Snapshot(i3(), history("1NNN 2NNT 2NNN 2NNP")))  # 1 or 2 of 9: below 0.25
    assert found.settled
    assert found.summary.endswith("the design will escalate to dose 3.")
    assert outlook(Snapshot(i3(), history("1NNN"))) is None


def test_what_the_decision_hangs_on(i3, history):
    found = outlook(Snapshot(i3(), history("1NNN 2NPP")))
    assert (found.settled, found.summary) == (False, "The decision hangs on patients 5 and 6.")
    assert [(case[:6], case.split(": ")[1]) for case in found.cases] == [
        ("0 DLTs", "escalate to dose 3."),
        ("1 DLT ", "stay at dose 2."),
        ("2 DLTs", "de-escalate to dose 1."),
    ]


@pytest.mark.parametrize("key", ["ti3+3", "gboin", "crm-mc", "crm", "3+3", "tite-ir"])
@pytest.mark.parametrize("known", ["00", "31"])
def test_the_possible_moves_are_those_of_trying_each_outcome(any_design, history, key, known):
    design, start = any_design(key), f"1:00,00,00 2:{known},2"
    blank = Snapshot(design, history(f"{start}?,?3"))
    tried = {
        Snapshot(design, history(f"{start}{a},{b}3")).in_short
        for a, b in product(range(5), repeat=2)
    }
    found, complete = possibilities(blank)
    assert ({possibility.snapshot.in_short for possibility in found}, complete) == (tried, True)


def test_a_pending_patients_grades_can_only_rise(ti3, history):
    *others, last = history("1:00,00,00 2:40,40,40")
    assert outlook(Snapshot(ti3(), [*others, last.replace(status="pending")])).settled


def test_a_stop_on_partial_follow_up_is_not_settled(i3, history):
    """A plain integral over the power model gives 75.8% on day 7, and 55.0% on day 28."""
    design = i3(design="tite-crm", target=0.25, window=28, safety_stop=[0.25, 0.72])
    toxic, *pending = history("1TPP")
    patients = [toxic.replace(followup=3), *(p.replace(followup=7) for p in pending)]
    result = full_recommendation(Snapshot(design, patients), [])
    assert result.decision == "stop"
    assert "75.8%" in result.reason
    assert RESTS_ON_THE_PENDING in result.warnings[0]
    assert not result.outlook.settled
    moves = [case.split(": ")[1] for case in result.outlook.cases]
    assert moves == ["stay at dose 1.", "stop with no MTD."]


def test_an_exclusion_on_resolved_backfill_alone_is_not_settled(i3, history):
    """5 DLTs in 8 exclude dose 2 (97.5%), but 5 in 11 do not (88.2%)."""
    design = i3(design="boin", backfill=True, backfill_needs="nothing")
    result = full_recommendation(Snapshot(design, history("1NNN 2NNN 3N b2TTTTTPPP 3NN")), [])
    assert (result.next_dose, result.excluded_doses[0]) == (1, 2)
    assert any(RESTS_ON_THE_PENDING in warning for warning in result.warnings)
    assert not result.outlook.settled
    assert "excluded" not in result.outlook.cases[0]


@pytest.mark.parametrize(("text", "held"), [("1TTTP", None), ("1TPP", 1)])
def test_a_stop_that_no_outcome_can_lift_is_settled(i3, history, text, held):
    design = i3(design="tite-crm", target=0.25, window=28, safety_stop=[0.25, 0.72])
    snapshot = Snapshot(design, history(text), excluded_from=held)
    assert snapshot.move.decision == "stop"
    assert outlook(snapshot).settled
    assert not any(RESTS_ON_THE_PENDING in warning for warning in warnings_for(snapshot))


def on_days(patients, days):
    starts = [FIRST_DAY + timedelta(day) for day in days]
    return [
        p.replace(start_date=start, dlt_date=start + timedelta(5) if p.dlt else None)
        for p, start in zip(patients, starts, strict=True)
    ]


@pytest.mark.parametrize("has_dates", [True, False])
def test_a_dose_that_was_barred_stays_so_when_its_patient_is_followed(i3, history, has_dates):
    """1 DLT in 3 at dose 2 did not allow dose 3, and no outcome of one patient there can."""
    design = i3(design="tite-boin", window=28, window_unit="days")
    snapshot = Snapshot(design, history("1NNN 2NTN 3P"))
    if has_dates:
        patients = on_days(snapshot.patients, [0, 1, 2, 40, 41, 42, 80])
        snapshot = Snapshot(design, patients, as_of=FIRST_DAY + timedelta(82))
    assert outlook(snapshot).summary.endswith("the design will de-escalate to dose 2.")
    assert [step.next_dose for step in pathways(snapshot)] == [2, 2]


def test_a_dose_that_was_barred_stays_so_along_a_pathway(i3, history):
    """Dose 3 was never properly reached, so it cannot be the MTD on two patients."""
    design = i3(design="tite-boin", window=28, window_unit="days", sample_size=11)
    days, today = [0, 1, 2, 40, 41, 42, 80, 81], FIRST_DAY + timedelta(120)
    snapshot = Snapshot(design, on_days(history("1NNN 2NTN 3NN"), days), as_of=today)
    assert pathways(snapshot)[0].then == "stop with dose 2 as the MTD"


def test_pathways_by_hand(i3, history):
    steps = pathways(Snapshot(i3(), history("1NNN")), 2)
    assert [(step.dose, step.outcomes, step.next_dose) for step in steps] == [
        (2, "0 DLTs in 3", 3),
        (2, "1 DLT in 3", 2),
        (2, "2 DLTs in 3", 1),
        (2, "3 DLTs in 3", 1),
    ]
    assert [step.next_dose for step in steps[1].following] == [3, 2, 1, 1]  # 1 to 4 of 6
    assert steps[3].following[0].then == "stay at dose 1, with dose 2 and above excluded"


@pytest.mark.parametrize("key", DESIGNS)
def test_pathways_stay_readable(any_design, history, key):
    design = any_design(key)
    steps = pathways(Snapshot(design, history("1:00,10,01")), 2)
    assert 2 <= len(steps) <= 6
    assert len(pathways_frame(design, steps)) <= 36


def test_a_forecast_from_the_start_is_a_simulation(i3):
    scenario = LIBRARY["dlt_30"].scenarios()[5]
    exact = (
        dosefind.simulate(i3(doses=6), "published:dlt_30")
        .by_dose.query("scenario == @scenario.name")
        .selection
    )
    doses, _ = forecast(Snapshot(i3(doses=6), []), scenario)
    assert np.abs(doses.selection.to_numpy() - exact.to_numpy()).max() < 4 * (0.25 / TRIALS) ** 0.5


@pytest.mark.parametrize("key", ["i3+3", "crm", "tite-ir", "tite-crm"])
def test_a_forecast_keeps_the_patients_and_exclusions_so_far(i3, history, key):
    snapshot = Snapshot(i3(design=key, window=28, sample_size=18), history("1NNN 2NNN 3TTT 2NP"))
    doses, no_mtd = forecast(snapshot, Scenario(name="Harmless", p_dlt=(0,) * 5))
    assert (doses.patients.sum(), doses.patients[2:].tolist()) == (18, [3, 0, 0])
    assert (doses.selection[1], no_mtd) == (1, 0)


def test_a_forecast_keeps_the_grades_that_pending_patients_already_have(ti3, history):
    design = ti3(sample_size=9)
    harmless = Scenario(
        name="Harmless", grades=dict.fromkeys(design.toxicity_names, ((1, 0, 0, 0, 0),) * 5)
    )
    # A burden of (0.42 + 0.11) / 0.42 / 3 = 0.42 is above the interval, so dose 3 is not reached.
    doses, _ = forecast(Snapshot(design, history("1:00,00,00 2:4?,2?,0?")), harmless)
    assert (doses.patients.sum(), doses.patients[2]) == (9, 0)
    doses, _ = forecast(Snapshot(design, history("1:00,00,00 2:0?,0?,0?")), harmless)
    assert doses.patients.tolist() == [3, 3, 3, 0, 0]


def test_a_trial_that_has_stopped_has_no_forecast(i3, history):
    with pytest.raises(InputError, match="recommends no further patients"):
        forecast(Snapshot(i3(), history("1TTT")), Scenario(name="Harmless", p_dlt=(0,) * 5))


def test_a_recommendation_that_one_panel_would_change_is_flagged(ti3, history):
    def panel(grade_2_to_3):
        pattern = {"reference_grade": 3, "counts": [20, grade_2_to_3, 1, 2]}
        return Panel.parse(
            {
                "reference_type": 1,
                "types": [{"scores": [5] * 3, "pattern": pattern}, {"scores": [5] * 3}],
            }
        )

    panels = [panel(10), panel(1)]
    design = ti3().with_weights(pooled(panels)[0]).replace(elicitation=panels)
    result = recommend(design, history("1:00,00,00 2:20,20,00"))  # panel 2's burden is a third
    assert result.next_dose == 3
    assert dosefind.table(design).equals(dosefind.table(design.replace(elicitation=())))
    assert set(result.warnings) - set(result.mtd_caveats) == {
        "Under panel 2's weights alone, the design would stay at dose 2."
    }
    named = design.replace(elicitation=[panels[0], panels[1].replace(name="Neurology")])
    warnings = recommend(named, history("1:00,00,00 2:20,20,00")).warnings
    assert "Under Neurology's weights alone, the design would stay at dose 2." in warnings


def test_nothing_is_settled_that_a_dlt_by_judgement_could_change(ti3, history):
    *others, last = history("1:00,00,00 2:00,00,00,00,00,00,00,00,00")
    judged = [p.replace(dlt=True) if p.id in ("7", "10", "11") else p for p in others]
    found = outlook(Snapshot(ti3(), [*judged, last.replace(events=(), status="pending")]))
    assert not found.settled
    assert outlook(Snapshot(ti3(), [*others, last.replace(status="pending")])).settled


def test_pathways_pass_the_last_check(i3, history):
    steps = pathways(Snapshot(i3(), history("1NNN 2NNN 3NNN b2TTNTTN")))
    assert [(step.dose, step.next_dose) for step in steps] == [(3, 3), (3, 3), (3, 1), (3, 1)]
