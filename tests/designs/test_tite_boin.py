"""TITE-BOIN and TITE-gBOIN in a real trial. Their published tables are in `validation`."""

from datetime import date, timedelta

import numpy as np
import pytest

from dosefind.conduct.recommend import recommend
from dosefind.designs.late_onset._pending import AtDose
from dosefind.patients.patient import Patient
from dosefind.tables.decision_table import table_note
from dosefind.tables.pending import in_words, pending_table

DAY_0 = date(2025, 3, 1)
LETTERS = {"escalate": "E", "stay": "S", "de-escalate": "D", "wait": "P"}


@pytest.fixture
def tite(i3):
    base = {"design": "tite-boin", "window": 100, "window_unit": "days", "start_dose": 2}
    return lambda **settings: i3(**base | settings)


def at_dose(patients, dlts, days, dose=2):
    """The last patients are pending, and have been followed for these days."""
    resolved = [
        Patient(id=f"R{n}", dose=dose, dlt=n < dlts, followup=100)
        for n in range(patients - len(days))
    ]
    return resolved + [
        Patient(id=f"P{n}", dose=dose, status="pending", followup=day) for n, day in enumerate(days)
    ]


@pytest.mark.parametrize(
    ("patients", "dlts", "days", "imputed", "effective", "steps"),
    [
        (3, 0, [50], 0.0088, 0, "EEE"),
        (3, 0, [10], 0.0158, 0, "PEP"),
        (3, 0, [60, 30], 0.0297, 0, "PPP"),
        (3, 1, [50], 0.4369, 0.4, "DDD"),
        (3, 1, [90], 0.3541, 0.3448, "SSS"),
        (6, 1, [25, 30], 0.2389, 0.2198, "SSE"),
        (6, 1, [90, 70, 50], 0.2272, 0.1961, "PEP"),
        (6, 3, [50, 40, 30], 1.6118, 0.7143, "DDD"),
        (12, 3, [30] * 5, 0.4394, 0.3529, "SSS"),
    ],
)
def test_cases_worked_by_hand(tite, patients, dlts, days, imputed, effective, steps):
    default, of_2018, ess = tite(), tite(preset="published"), tite(pending_rule="ess")
    answers = [recommend(d, at_dose(patients, dlts, days)) for d in (default, of_2018, ess)]
    assert "".join(LETTERS[answer.decision] for answer in answers) == steps
    here = AtDose(*map(np.array, (patients, dlts, len(days), sum(days) / 100, 1)))
    assert default.estimate(here) == pytest.approx(imputed, abs=5e-5)
    assert ess.estimate(here) == pytest.approx(effective, abs=5e-5)


def test_the_example_of_the_2018_paper(tite):
    design = tite(preset="published", target=0.2, window=90)
    result = recommend(design, at_dose(9, 1, [75, 60, 45, 30]))
    assert result.decision == "escalate"
    assert "4 pending, followed for 2.33 windows" in result.reason
    rows = in_words(pending_table(design)).query("Patients == 9 and DLTs == '1'")
    assert rows[rows.Pending == "4"].Decision.tolist() == ["S, but E if STFT ≥ 2.15"]


def test_the_table_warns_of_a_follow_up_that_its_rounding_misleads_on(tite):
    # 12 of 28 days is 0.4286. That is under the printed limit, and over the exact one.
    design = tite(window=28)
    rows = in_words(pending_table(design)).query("Patients == 12 and DLTs == '4'")
    assert rows[rows.Pending == "1"].Decision.tolist() == ["S, but D if STFT ≤ 0.43"]
    assert recommend(design, at_dose(12, 4, [12])).decision == "stay"
    assert "An STFT within 0.01 of a limit is too close to call" in table_note(design)


def test_onset_weights(tite):
    # With 1 DLT in 3, D needs the one share to count for at most 0.88.
    patients = at_dose(3, 1, [85])
    assert recommend(tite(), patients).decision == "de-escalate"
    assert recommend(tite(onset_weights=[0.5, 0.3, 0.2]), patients).decision == "stay"  # 0.91
    reason = recommend(tite(onset_weights=[0.5, 0.3, 0.2]), at_dose(3, 0, [50])).reason
    assert "followed for 0.65 windows" in reason


@pytest.mark.parametrize(
    ("patients", "settings", "days_left", "why"),
    [
        (at_dose(3, 0, [60, 30]), {}, 40, "2 of 3 patients are still in follow-up"),
        (at_dose(3, 0, [10]), {}, 15, "followed for 25% of the window, and the latest has had 10%"),
        (at_dose(3, 0, [95, 10]), {}, 15, "at most 49% may be"),  # one pause runs into the next
        (at_dose(3, 0, [50]), {"min_completed": 3}, 50, "needs 3 patients there"),
        (at_dose(3, 2, [20], dose=1), {}, 80, "The lowest dose, dose 1, says to de-escalate"),
    ],
)
def test_a_pause_says_what_ends_it_and_when(tite, patients, settings, days_left, why):
    design = tite(start_dose=patients[0].dose, **settings)
    result = recommend(design, patients)
    assert (result.decision, result.resumes_in, result.resumes_on) == ("wait", days_left, None)
    assert why in result.reason and f"resume in {days_left} days" in result.reason

    dated = [p.replace(start_date=DAY_0 - timedelta(p.followup), followup=None) for p in patients]
    last_day = DAY_0 + timedelta(days_left - 1)
    assert recommend(design, dated, as_of=DAY_0).resumes_on == str(DAY_0 + timedelta(days_left))
    well = [p.replace(status="evaluable", dlt=bool(p.dlt)) for p in dated]
    assert recommend(design, well, as_of=last_day).next_dose is None
    assert recommend(design, well, as_of=last_day + timedelta(1)).next_dose


def test_a_pause_outranks_stop_at_but_not_an_exclusion(tite):
    design = tite(stop_at=6)
    assert recommend(design, at_dose(6, 2, [10, 10, 10])).resumes_in == 90
    assert recommend(design, at_dose(9, 5, [10] * 4)).next_dose == 1
    assert recommend(design, at_dose(6, 2, [])).decision == "stop"


def test_late_dlts_at_a_lower_dose(tite):
    above = [Patient(id=f"A{n}", dose=3, dlt=False, followup=100) for n in range(3)]
    result = recommend(tite(), at_dose(6, 3, []) + above)
    assert result.next_dose == 4
    assert any("Dose 4 is above dose 2, whose own patients" in w for w in result.warnings)
    assert recommend(tite(), at_dose(6, 4, []) + above).next_dose == 1


def test_a_stray_patient_above_a_dose_that_says_to_stay_is_not_followed(tite, history):
    assert recommend(tite(start_dose=1), history("1NNN 2NNT 3N")).next_dose == 2


def test_a_cohort_that_is_sure_to_de_escalate_is_filled_only_as_published(tite, history):
    patients = history("1NNN 2TT")
    assert recommend(tite(start_dose=1), patients).next_dose == 1
    assert recommend(tite(start_dose=1, preset="published"), patients).next_dose == 2


def test_a_graded_patient_stays_pending_and_their_burden_so_far_counts(any_design, history):
    design = any_design("tite-gboin", start_dose=2)
    *resolved, last = history("2:20,20,30")  # overall burdens of 0.191, 0.191 and 0.295
    starts = [DAY_0 - timedelta(40)] * 2 + [DAY_0 - timedelta(7)]

    def result(design, patient):
        dated = zip([*resolved, patient], starts, strict=True)
        return recommend(design, [p.replace(start_date=day) for p, day in dated], as_of=DAY_0)

    # 0.678 over 2.25 effective patients is 0.30, and over 3 patients is 0.23.
    ours = result(design, last.replace(start_date=starts[2], dlt_date=DAY_0 - timedelta(5)))
    assert (ours.decision, ours.awaiting, ours.follow_up) == ("stay", ("3",), {"3": 7})
    assert "over 2.25 effective patients is 0.30" in ours.reason
    assert result(design.replace(resolved_by="first-toxicity"), last).decision == "escalate"
    worst = history("2:44,44,44")[-1].replace(status="pending")
    assert result(design, worst).awaiting == ()
