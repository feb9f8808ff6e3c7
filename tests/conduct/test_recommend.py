"""The rules for a real trial, and mistakes that other programs have shipped."""

from datetime import date, timedelta

import pytest

from dosefind.conduct.recommend import recommend
from dosefind.conduct.snapshot import Snapshot
from dosefind.errors import InputError
from dosefind.patients.patient import AdverseEvent, Patient

CLEAR = "1:00,00,00"


def move(result):
    return result.decision, result.next_dose


def others(result):
    """The warnings that are not about the MTD."""
    return tuple(warning for warning in result.warnings if warning not in result.mtd_caveats)


def with_event(patient, **event):
    return patient.replace(events=(*patient.events, AdverseEvent(**event)))


@pytest.mark.parametrize(
    ("text", "settings", "decision", "next_dose", "excluded"),
    [
        ("", {"start_dose": 2}, "stay", 2, ()),
        ("1NNN", {}, "escalate", 2, ()),
        ("1NNN 2NNT", {}, "stay", 2, ()),
        ("1NNN 2NTT", {}, "de-escalate", 1, ()),
        ("1NTT", {}, "stay", 1, ()),
        ("1NNN 2NNN", {"doses": 2}, "stay", 2, ()),
        # Open cohorts and pending patients; an exclusion outranks both.
        ("1NNN 2N", {}, "stay", 2, ()),
        ("1NNX", {}, "stay", 1, ()),
        ("1NXNN", {}, "escalate", 2, ()),
        ("1NNN 2XXX", {}, "escalate", 2, ()),
        ("1NN 2NNN", {}, "escalate", 3, ()),
        ("1NNN 2N", {"sample_size": 4}, "stop", None, ()),
        ("1NNP", {}, "wait", None, ()),
        ("1NNN 2NNP", {"sample_size": 6}, "wait", None, ()),
        ("1NNN 2TT", {}, "de-escalate", 1, (2, 3, 4, 5)),
        ("1NNN 2TTP", {}, "wait", None, ()),  # 2 of 3 would not exclude the dose
        ("1NNN 2QQQ", {}, "de-escalate", 1, (2, 3, 4, 5)),
        ("1TTP", {"target": 0.2}, "stop", None, (1, 2, 3, 4, 5)),
        ("1NNN 2NNQ", {}, "wait", None, ()),
        ("1NNN 2TT", {"design": "boin"}, "de-escalate", 1, ()),
        ("1TT", {"design": "boin"}, "stay", 1, ()),
        # Who counts.
        ("1NNN 2NTT 5X", {}, "de-escalate", 1, ()),
        ("1NNN 2NV 4V 2NN", {}, "escalate", 3, ()),
        ("1NNN 2NNYN", {}, "wait", None, ()),
        # The current dose leaves backfill aside, but backfill can exclude.
        ("1NNN 2NNN b1N", {}, "escalate", 3, ()),
        ("1NNN 2NN b1N 2N", {}, "escalate", 3, ()),
        ("1NNN 2NNN 3NNN b2TTTTT", {}, "de-escalate", 1, (2, 3, 4, 5)),
        # Never more than one level above the highest dose reached, which a full cohort does.
        ("1NNN 3NNN", {}, "escalate", 4, ()),
        ("1NNN 4NTT", {}, "de-escalate", 2, ()),
        ("1NNN 4N", {}, "de-escalate", 2, ()),
        ("3N", {}, "de-escalate", 1, ()),
        # An untried dose needs the one below it to say E.
        ("1NNT 3NNN 3NTT 3TTN", {}, "de-escalate", 1, ()),
        ("1NNN 3NNN 3NTT 3TTN", {}, "de-escalate", 2, ()),
        # Above a dose that says D: the pool 2..3 is 2 of 9 (E), 2 of 6 (S) or 4 of 6 (D).
        ("1NNN 2NTT 3NNN 3NNN", {}, "escalate", 4, ()),
        ("1NNN 2NTT 3NNN", {}, "stay", 3, ()),
        ("1NNN 2NTT 3NTT", {}, "de-escalate", 1, ()),
        # No way back to an excluded dose, and no exclusion on too few patients.
        ("2TTT 1NNN", {"start_dose": 2, "target": 0.25}, "stay", 1, (2, 3, 4, 5)),
        ("1NNN 2TTT 2NNN 2NNN 2NNN", {}, "de-escalate", 1, (2, 3, 4, 5)),
        ("1T", {"target": 0.1}, "stay", 1, ()),
        ("1TT", {"exclusion_min_patients": 3}, "stay", 1, ()),
        ("1TTT", {"exclusion_cutoff": None}, "stay", 1, ()),
        # 0.35 + 0.05 is just under 0.4 in floating point.
        ("1NNN 2NNNNNNTTTT", {"target": 0.35, "sample_size": 40, "cohort_size": 10}, "stay", 2, ()),
        # stop_at looks at the dose that the trial would stay at.
        ("1NNT 1NNT 1NNN 2NTT", {"stop_at": 9}, "de-escalate", 1, ()),
        ("1NNT 1NNT 1NNT", {"stop_at": 9}, "stop", None, ()),
        # Titration.
        ("3N", {"titration": True, "start_dose": 3}, "escalate", 4, ()),
        ("1N 2T", {"titration": True}, "stay", 2, ()),
        ("1N 2TT", {"titration": True, "design": "boin"}, "stay", 2, ()),
        ("1N 2N 3N b1T", {"titration": True}, "stay", 3, ()),
        ("1N 2TNN 2NNN", {"titration": True}, "escalate", 3, ()),
    ],
)
def test_i3plus3(i3, history, text, settings, decision, next_dose, excluded):
    result = recommend(i3(**settings), history(text))
    assert (*move(result), result.excluded_doses) == (decision, next_dose, excluded)


@pytest.mark.parametrize("option", [{}, {"stop_at": 3}, {"titration": True}, {"sample_size": 3}])
@pytest.mark.parametrize("text", ["1TTT", "1TTT 1NNN 1NNN 1NNN", "1TTT 2NNN 2P"])
def test_a_safety_stop_is_final(i3, history, option, text):
    result = recommend(i3(target=0.25, **option), history(text))
    assert (*move(result), result.mtd) == ("stop", None, None)


@pytest.mark.parametrize(
    ("text", "mtd"),
    [
        ("1NNN 2NNT 2NTT 2TTN", 1),  # the last cohort's exclusion counts
        ("1NNNNNNNNNN 4T", 1),  # untried doses stay out of the fit
        ("1NNN 2NNTNNT 3NNNNNT", 3),  # of doses tied below the target, the highest
        ("1NTT", None),  # above the interval
    ],
)
def test_mtd(i3, history, text, mtd):
    assert recommend(i3(), history(text)).mtd == mtd


def test_estimates_stay_on_their_dose(i3, history):
    doses = recommend(i3(start_dose=2), history("2NNN 3NNT 3NNT")).doses
    assert [[e.observed for e in dose.estimates] for dose in doses] == [[], [0], [1 / 3], [], []]
    # Beta(1, 4) has the quantiles 1 - (1 - q) ** (1 / 4).
    assert doses[1].estimates[0].interval == pytest.approx((1 - 0.975**0.25, 1 - 0.025**0.25))


def test_a_short_cohort_is_open_until_it_is_closed(i3, history):
    patients = history("1N")
    result = recommend(i3(), patients)
    assert (result.open_cohort, result.next_cohort_size) == (True, 2)
    assert "2 more patients" in result.reason
    assert move(recommend(i3(), patients, close_cohort=True)) == ("escalate", 2)
    assert move(recommend(i3(), [patients[0].replace(cohort="A")])) == ("stay", 1)
    assert move(recommend(i3(), [patients[0].replace(cohort_closed=True)])) == ("escalate", 2)


def test_the_last_cohort_is_cut_to_fit(i3, history):
    assert recommend(i3(sample_size=4), history("1NNN")).next_cohort_size == 1


def test_a_recorded_exclusion_survives_a_correction(i3, history):
    corrected = history("1NNN 2NNN")
    assert move(recommend(i3(), corrected)) == ("escalate", 3)
    result = recommend(i3(), corrected, excluded_from=2)
    assert (*move(result), result.mtd) == ("de-escalate", 1, 1)
    assert "stays excluded" in result.warnings[0]


def test_each_departure_is_a_warning(i3, history):
    assert others(recommend(i3(), history("1NNN 2NNT 2NNN 3N"))) == ()
    assert others(recommend(i3(design="boin"), history("1NNN 2TT 1NNN"))) == ()  # cut by design
    assert others(recommend(i3(sample_size=10), history("1NN 3TTT 3NNN 1NNN"))) == (
        "Patients 1 and 2 at dose 1 formed a cohort of 2, not 3.",
        "Patients 3, 4 and 5 received dose 3, skipping a level, where the design pointed to "
        "dose 2.",
        "Patients 6, 7 and 8 received dose 3, which the design had excluded.",
        "Patients 9, 10 and 11 received dose 1 where the design pointed to dose 2.",
        "The trial has 11 patients, past its sample size of 10.",
    )


def test_impossible_patients_are_refused(i3):
    twice = [Patient(id="A", dose=1, dlt=False), Patient(id="A", dose=6, dlt=False)]
    with pytest.raises(InputError, match=r"(?s)A is listed 2 times.*no dose 6"):
        recommend(i3(), twice)


@pytest.mark.parametrize(
    ("grades", "high", "burdens", "steps", "chances"),
    [
        ("23,32,32", 0.33, (0.3443, 0.3571, 0.3095), "S D S", (0.840, 0.8439, 0.5310)),
        # By hand, overall: 0.73 × 0.67 / 0.42 / 5 + 0.27 × 0.27 / 0.14 / 5 = 0.337048.
        ("22,21,23,30,34", 0.33, (0.3370, 0.3190, 0.3857), "D S D", (0.781, 0.6758, 0.7108)),
        ("00,11,12", 0.33, (0.0733, 0.0476, 0.1429), "E E E", (0.024, 0.0322, 0.0667)),
        ("30,30,30", 0.35, (0.2955, 0.4048, 0), "S D E", (0.463, 0.9472, 0.0291)),
        ("04,04,03", 0.35, (0.2250, 0, 0.8333), "E E DU", (0.135, 0.0259, 0.9972)),
    ],
)
def test_ti3plus3_worked_values(ti3, history, grades, high, burdens, steps, chances):
    result = recommend(ti3((0.25, high)), history(f"1:{grades}"), close_cohort=True)
    assert [step.observed for step in result.steps] == pytest.approx(burdens, abs=5e-5)
    assert [step.step for step in result.steps] == steps.split()
    assert [step.p_overdose for step in result.steps] == pytest.approx(chances, abs=0.002)


def test_the_reason_names_the_burden_that_decided(ti3, history):
    design = ti3((0.25, 0.33), doses=["0.7 mg", "1.0 mg"])
    result = recommend(design, history(f"{CLEAR} 2:23,32,32"))
    assert result.reason.startswith(
        "De-escalate to 0.7 mg: the neuropathy burden of 0.36 is above 0.33, and "
    )
    assert [step.burden for step in result.steps if step.decides] == ["Neuropathy"]


def test_exclusion_scope(ti3, history):
    patients = history(f"{CLEAR} 2:04,04,03")
    assert recommend(ti3(), patients).excluded_doses == (2, 3, 4, 5)
    assert recommend(ti3(preset="published"), patients).excluded_doses == ()


def test_grade_5_suspends_until_it_is_reviewed(ti3, history):
    *others, died = history(f"{CLEAR} 2:00,00,50")
    for patient in (died, died.replace(status="not evaluable"), died.replace(status="pending")):
        result = recommend(ti3(), [*others, patient])
        assert (*move(result), result.mtd, result.needs_review) == ("suspend", None, None, ("6",))

    counted = recommend(ti3(), [*others, died.replace(reviewed=True, dlt=False)])
    assert counted.doses[1].dlts == 1
    assert counted.steps[1].observed == pytest.approx(1 / 3)
    dropped = recommend(ti3(), [*others, died.replace(reviewed=True, status="not evaluable")])
    assert (dropped.doses[1].patients, dropped.open_cohort) == (2, True)


def test_grade_5_of_any_type_suspends_a_design_on_dlts(i3, history):
    *others, last = history("1NNN")
    patients = [*others, with_event(last, toxicity="Sepsis", grade=5)]
    assert move(recommend(i3(), patients)) == ("suspend", None)


@pytest.mark.parametrize(
    ("event", "decision"),
    [({"grade": 3}, "wait"), ({"grade": 2, "dlt": True}, "wait"), ({"grade": 2}, "escalate")],
)
def test_a_serious_unlisted_toxicity_holds_escalation(ti3, history, event, decision):
    *others, last = history(CLEAR)
    last = with_event(last, toxicity="Rash", **event)
    assert recommend(ti3(), [*others, last]).decision == decision
    assert recommend(ti3(), [*others, last.replace(reviewed=True)]).decision == "escalate"


def test_an_unlisted_toxicity_does_not_hold_de_escalation(ti3, history):
    *others, last = history(f"{CLEAR} 2:30,30,30")
    result = recommend(ti3(), [*others, with_event(last, toxicity="Rash", grade=4)])
    assert move(result) == ("de-escalate", 1)
    assert any("rash" in warning for warning in result.warnings)


def test_escalating_past_dlts_is_flagged(ti3, history):
    design, patients = ti3(cohort_size=6), history("1:30,30,30,00,00,00")
    result = recommend(design, patients)
    assert move(result) == ("escalate", 2)
    assert Snapshot(design, patients).cross_check.in_short == "stay at dose 1"
    assert result.warnings[0].endswith("would have acted. With it the design would stay at dose 1.")
    assert "i3+3 is more cautious" in result.warnings[1]
    assert others(recommend(ti3(), history(CLEAR))) == ()


def test_unknown_is_not_none(ti3, i3, history):
    blank = recommend(ti3(), history("1:00,00,0?"))
    assert move(blank) == ("wait", None)
    assert "patient 3 has no grade for low platelets" in blank.reason

    *others, last = history(CLEAR)
    no_row = recommend(ti3(), [*others, last.replace(events=last.events[:1])])
    assert move(no_row) == ("wait", None)
    assert "patient 3 has no grade for low platelets" in no_row.reason
    assert move(recommend(i3(), [Patient(id="1", dose=1)])) == ("wait", None)


def test_a_given_dlt_overrides_the_grade_and_any_row_counts(ti3, history):
    first, second, third = history("1:30,30,10")
    patients = [
        first,
        second.replace(dlt=False),
        with_event(third, toxicity="neuropathy", grade=2, dlt=True),
    ]
    result = recommend(ti3(), patients)
    assert result.doses[0].dlts == 2
    assert result.steps[1].observed == pytest.approx((0.17 + 0.17 + 0.11) / 0.42 / 3)


@pytest.mark.parametrize("key", ["ti3+3", "gboin", "crm-mc"])
@pytest.mark.parametrize("unweighed", [{"dlt": True}, {"toxicity": "Sepsis", "grade": 5}])
def test_dlts_that_no_grade_accounts_for_hold_a_graded_design(any_design, history, key, unweighed):
    *patients, fifth, sixth = history(f"{CLEAR} 2:00,00,00")
    for patient in (fifth, sixth):
        toxic = (
            with_event(patient, **unweighed) if "grade" in unweighed else patient.replace(dlt=True)
        )
        patients.append(toxic.replace(reviewed=True))
    result = recommend(any_design(key), patients)
    assert move(result) == ("stay", 2)
    assert "2 DLTs in 3 patients are too many to escalate" in result.reason
    assert (result.deaths, result.doses[1].deaths) == (
        (("5", "6"), 2) if "grade" in unweighed else ((), 0)
    )


def test_a_review_sets_aside_the_dlt_of_a_patient_who_is_not_evaluable(i3, history):
    patients = history("1NNYN")
    assert recommend(i3(), patients).needs_review == ("3",)
    patients[2] = patients[2].replace(reviewed=True)
    assert move(recommend(i3(), patients)) == ("escalate", 2)


def test_a_pending_patients_grades_show_in_the_counts(ti3, history):
    *patients, last = history(f"{CLEAR} 2:00,00,3?")
    here = recommend(ti3(), [*patients, last.replace(status="pending")]).doses[1]
    assert (here.patients, here.dlts, here.pending) == (3, 1, 1)
    assert here.estimates[1].observed == pytest.approx(0.17 / 0.42 / 3)


def test_dates_then_cohort_numbers_outrank_the_order_of_rows(i3, history):
    patients = history("2NTT 1NNN")
    assert move(recommend(i3(), patients)) == ("escalate", 2)
    numbered = [p.replace(cohort="Cohort 10" if p.dose == 2 else "Cohort 9") for p in patients]
    assert move(recommend(i3(), numbered)) == ("de-escalate", 1)
    dated = [p.replace(start_date=f"2025-0{3 - p.dose}-01") for p in numbered]
    assert move(recommend(i3(), dated)) == ("escalate", 2)


def three_weeks_apart(patients):
    """Of nine, the last three start on 5 January, 26 January and 16 February 2026."""
    first = date(2025, 9, 1)
    return [p.replace(start_date=first + timedelta(21 * at)) for at, p in enumerate(patients)]


def with_last_years_date(patients, places):
    return [
        p.replace(start_date=p.start_date.replace(year=p.start_date.year - 1))
        if at in places
        else p
        for at, p in enumerate(patients)
    ]


def about_the_year(result):
    return [warning for warning in result.warnings if warning.startswith("Check the year")]


@pytest.mark.parametrize(
    ("slips", "who", "day"),
    [
        ([6, 7, 8], "patients 7, 8 and 9", "2025-01-05"),
        ([8], "patient 9", "2025-02-16"),
        ([1, 7], "patients 2 and 8", "2024-09-22"),
    ],
)
def test_a_start_date_with_last_years_number_is_the_first_warning(i3, history, slips, who, day):
    patients = with_last_years_date(three_weeks_apart(history("1NNN 2NNN 3NTT")), slips)
    result = recommend(i3(), patients, as_of=date(2026, 3, 20))
    assert result.warnings[0].startswith(f"Check the year in which {who} started: {day} is ")


def test_other_orders_of_the_list_are_not_taken_for_a_wrong_year(i3, history):
    patients = three_weeks_apart(history("1NNN 2NNN 3NTT"))
    entered_late = [*patients[:4], *patients[5:], patients[4]]
    by_site = [*patients[::2], *patients[1::2]]
    mended = [*patients, with_last_years_date(patients, [8])[8].replace(status="void")]
    placeholders = [p.replace(start_date=date(9999, 12 - 3 * p.dose, 1)) for p in patients]
    for rows in (patients, patients[::-1], entered_late, by_site, mended, placeholders):
        assert about_the_year(recommend(i3(), rows, as_of=date(2026, 3, 20))) == []
    for rows in (patients[::-1], by_site):  # when a year later would no longer be in the future
        assert about_the_year(recommend(i3(), rows, as_of=date(2028, 1, 1))) == []


@pytest.mark.parametrize(
    ("text", "settings", "caveat"),
    [
        ("1NNN 2NNT", {}, "The MTD so far, dose 2, rests on only 3 patients"),
        ("1NNN 2NTT 3NNN 3NNN", {}, "dose 3, is above dose 2, whose own patients say to de-esc"),
        ("1NNN 2NNN 2NNN", {"doses": 2}, "No MTD was reached: dose 2 is the highest dose"),
        ("1NNN 2NNN 2NNN", {"doses": 2, "design": "crm"}, "No MTD was reached"),
        ("1TTT", {"design": "boin", "exclusion_cutoff": None}, "The DLTs alone would exclude it"),
    ],
)
def test_the_mtd_comes_with_its_caveats(i3, history, text, settings, caveat):
    result = recommend(i3(**settings), history(text))
    assert any(caveat in warning for warning in result.mtd_caveats)
    assert set(result.mtd_caveats) <= set(result.warnings)


def test_a_trial_that_ends_at_a_harmless_top_dose_found_no_mtd(i3, history):
    result = recommend(i3(doses=2, sample_size=9), history("1NNN 2NNN 2NNN"))
    assert result.reason.endswith("No MTD was reached: the highest dose, dose 2, is selected.")


def test_a_replacement_completes_a_3_plus_3_cohort_under_any_label(i3, history):
    patients = history("1NNXN")
    labelled = [p.replace(cohort=label) for p, label in zip(patients, "1112", strict=True)]
    assert move(recommend(i3(design="3+3"), labelled)) == ("escalate", 2)


def test_a_dlt_after_the_window_is_counted_and_pointed_out(i3, history):
    start = date(2026, 1, 5)
    patients = [patient.replace(start_date=start) for patient in history("1NNT")]
    patients[2] = patients[2].replace(dlt_date=start + timedelta(40))
    result = recommend(i3(window=28, window_unit="days"), patients, as_of=start + timedelta(50))
    assert move(result) == ("stay", 1)
    assert "Patient 3's DLT came after the window, but is counted." in result.warnings
