"""What doses, headers, spellings and layouts are taken to mean. All data are made up."""

from datetime import date

import pytest

import dosefind
from dosefind.conduct.recommend import recommend
from dosefind.errors import InputError, Question
from dosefind.files.cells import as_flag, as_grade
from dosefind.files.export import csv_file
from dosefind.files.patients import patients_frame, read_patients
from dosefind.files.rows import ReadOptions
from dosefind.files.scenarios import read_scenarios

MG = ["5 mg", "10 mg", "20 mg", "40 mg"]
NAMED = {"doses": MG, "level_names": [-1, 1, 2, "2a"], "start_dose": 2}


def levels(design, header, *doses, **options):
    rows = [f"P{number};{dose};no" for number, dose in enumerate(doses)]
    text = "\n".join([f"patient;{header};dlt", *rows])
    return [
        patient.dose for patient in read_patients(text, design, ReadOptions(**options)).patients
    ]


@pytest.mark.parametrize(
    ("settings", "header", "doses", "right"),
    [
        (NAMED, "dose", ["Level 1", "DL−1", "dose level 2A"], [2, 1, 4]),
        (NAMED, "dose", ["1", "-1"], [2, 1]),
        ({"doses": ["DL-1", "DL1", "DL2"]}, "dose", ["Level 1", "dl 2"], [2, 3]),
        ({"doses": ["Level 0 (5 mg)", "Level 1 (10 mg)"]}, "dose", ["DL1", "5 mg"], [2, 1]),
        ({"doses": MG, "start_dose": 2}, "dose", ["DL1", "DL-1", "DL2"], [2, 1, 3]),
        ({"doses": MG, "start_dose": 2}, "dose", ["2", "1"], [2, 1]),
        ({"doses": ["DL1: 1 mg", "DL2: 2 mg", "DL3: 3 g"]}, "Dose (mg)", ["2", "3000"], [2, 3]),
        ({"doses": ["0.1 mg", "100 mg"]}, "Dose in mcg", ["100"], [1]),
        ({"doses": ["10 µg", "20 µg"]}, "dose", ["10 ug", "0.02 mg"], [1, 2]),
        ({"doses": ["1x10^6 cells/kg", "1x10^7 cells/kg"]}, "dose", ["10×10⁶ cells/kg"], [2]),
        ({"doses": ["1x10^6 cells/kg", "1x10^7 cells/kg"]}, "Dose (10^6 cells/kg)", ["10"], [2]),
        ({"doses": ["0.7 mg", "7 mg", "110 mg"]}, "dose", ["7E-01", "7.0e-001"], [1, 1]),
        ({"doses": ["0.7 mg", "7 mg", "110 mg"]}, "dose", ["7E+000", "1.1E+02"], [2, 3]),
        ({"doses": ["0.7 mg", "7 mg", "110 mg"]}, "Dose (g)", ["7E-04", "1.1E-01"], [1, 3]),
        ({"doses": ["0.7 mg", "7 mg"]}, "dose", ["7E-01 mg", "7×10⁻¹ mg"], [1, 1]),
        ({"doses": ["10 mg/m2", "20 mg/m2"]}, "Dose (mg/m²)", ["20"], [2]),
        ({"doses": ["10 mg daily", "20 mg daily"]}, "dose", ["20 mg"], [2]),
        ({"doses": MG}, "dose", ["Cohort 4 (10 mg)"], [2]),
    ],
)
def test_doses(i3, settings, header, doses, right):
    assert levels(i3(**settings), header, *doses) == right


@pytest.mark.parametrize(
    ("settings", "header", "dose", "message"),
    [
        (NAMED, "dose", "1", "“1” is 5 mg or “1” is 10 mg"),
        ({"doses": MG, "start_dose": 2}, "dose", "Level 1", "level, from-start"),
        ({"doses": MG}, "dose", "DL-1", "level_names"),
        (NAMED, "dose", "Level 1 (20 mg)", "is not one of"),
        ({"doses": MG}, "Dose (mg/kg)", "10", "the header's unit is mg/kg"),
        ({"doses": 4}, "Dose (mg)", "2", "the header's unit is mg"),
        ({"doses": ["10 mg QD", "10 mg BID"]}, "dose", "10 mg", "is not one of"),
        ({"doses": ["10 mg/kg"]}, "dose", "10 mg", "is not one of"),
        ({"doses": ["7 mg", "70 mg"]}, "dose", "7E-01", "is not one of"),
    ],
)
def test_a_dose_that_could_be_another_is_never_guessed(i3, settings, header, dose, message):
    with pytest.raises(InputError, match=message):
        levels(i3(**settings), header, dose)


def test_an_outcome_string_uses_the_levels_names(i3):
    assert [p.dose for p in read_patients("1NT -1N 2aN", i3(**NAMED)).patients] == [2, 2, 1, 4]
    with pytest.raises(InputError, match="no dose 3 among levels -1, 1, 2 and 2a"):
        read_patients("3N", i3(**NAMED))
    with pytest.raises(Question, match="from-start"):
        read_patients("1NNN", i3(start_dose=2))


def test_an_export_reads_back_whatever_the_levels_are_called(i3, history):
    patients = history("2NN 1T")
    assert read_patients(csv_file(patients_frame(patients)), i3(**NAMED)).patients == patients


def test_level_names_are_checked(i3):
    for names in ([1, 2], [1, 2, 3, "1"], ["low", "mid", "high", "top"]):
        with pytest.raises(InputError, match="level_names: give 4 different names"):
            i3(doses=MG, level_names=names)


def test_words_in_brackets(i3, ti3):
    file = read_patients("patient,dose,DLT (evaluable),DLT (Y/N)\nA,1,Y,N\nB,1,N,N\nC,1,,N", i3())
    assert [(p.status, p.dlt) for p in file.patients] == [
        ("evaluable", False),
        ("not evaluable", False),
        ("pending", False),
    ]
    with pytest.raises(InputError, match=r"Neuropathy \(baseline\)\" was not read"):
        read_patients("patient,dose,Neuropathy (baseline),Low platelets\nA,1,0,0", ti3())
    text = "patient,dose,Neuropathy,Low platelets,DLT (0=yes)\nA,1,0,0,1"
    with pytest.raises(InputError, match='may or may not mean "DLT"'):
        read_patients(text, ti3())
    assert (
        read_patients(text, ti3(), ReadOptions(columns={"DLT (0=yes)": ""})).patients[0].dlt is None
    )


def test_max_grade_makes_no_file_long_and_hides_no_death(ti3):
    text = "patient,dose,Neuropathy,Low platelets,Max grade\nA,1,1,0,{}"
    file = read_patients(text.format(4), ti3())
    assert [event.grade for event in file.patients[0].events] == [1, 0]
    assert "no listed toxicity shows" in file.warnings[1]
    with pytest.raises(InputError, match="a death that no other column shows"):
        read_patients(text.format(5), ti3())


def test_start_date_in_a_listing_of_events(i3):
    both = "patient,dose,AE,Grade,Start date,First dose date\nA,1,Rash,3,2026-01-09,2026-01-05"
    (patient,) = read_patients(both, i3()).patients
    assert (patient.start_date, patient.dlt_date) == (date(2026, 1, 5), date(2026, 1, 9))
    alone = "patient,dose,AE,Grade,Start date\nA,1,Rash,3,2026-01-09"
    with pytest.raises(Question, match="first dose or the onset"):
        read_patients(alone, i3())
    starts = [
        read_patients(alone, i3(), ReadOptions(start_date_is=a)).patients[0].start_date
        for a in ("first-dose", "onset")
    ]
    assert starts == [date(2026, 1, 9), None]


def test_a_date_of_enrolment_gives_the_order_and_no_follow_up(i3):
    text = "patient,dose,dlt,Date enrolled\nB,2,no,2026-02-01\nA,1,no,2026-01-01"
    assert [(p.id, p.start_date) for p in read_patients(text, i3()).patients] == [
        ("A", None),
        ("B", None),
    ]


def test_follow_up_in_another_unit(i3):
    text = "patient,dose,dlt,Follow-up (days)\nA,1,no,14\nB,1,no,3 weeks"
    assert [
        p.followup for p in read_patients(text, i3(window=4, window_unit="weeks")).patients
    ] == [2, 3]
    with pytest.raises(InputError, match="is in days, and the design has no unit"):
        read_patients(text, i3(window=4))


def test_a_short_year_that_could_be_a_day_is_asked_about(i3):
    text = "patient,dose,dlt,{}\nA,1,no,26/01/05"
    with pytest.raises(Question, match="dmy, ymd"):
        read_patients(text.format("start_date"), i3())
    assert read_patients(text.format("Start date (yy/mm/dd)"), i3()).patients[0].start_date == date(
        2026, 1, 5
    )


def test_spellings():
    grades = {"IV": 4, "Grade 2 - Moderate": 2, "3 (severe)": 3, "none": 0, "Gr. ii": 2}
    grades |= dict.fromkeys(["2-3", "Grade 1 - Severe", "Moderate", "2 or 3", "VI", ">3"])
    assert {text: as_grade(text) for text in grades} == grades
    flags = {"Checked": True, "No DLT": False, "1, Yes": True, "0 - No": False}
    flags |= dict.fromkeys(["1, No", "2", "maybe", "no*"])
    assert {text: as_flag(text) for text in flags} == flags


def test_redcap_with_visits_and_a_repeating_form_of_grades(ti3):
    text = """\
record_id,redcap_event_name,redcap_repeat_instrument,dose_level,neuropathy,low_platelets
1,baseline_arm_1,,2,3,0
1,cycle_1_arm_1,toxicity,,1,0
1,cycle_1_arm_1,toxicity,,2,0
2,baseline_arm_1,,2,,"""
    file = read_patients(text, ti3())
    assert [(p.dose, [e.grade for e in p.events]) for p in file.patients] == [
        (2, [2, 0]),
        (2, [None, None]),
    ]
    assert "Row 2 was not read: outcomes at baseline or screening." in file.warnings


@pytest.mark.parametrize(
    ("visit", "grades"),
    [
        ("screening_day_7_arm_1", [None, None]),
        ("Visit 1 - Screening (Arm 2: Expansion)", [None, None]),
        ("Baseline (Day 0)", [None, None]),
        ("Baseline C1D1", [None, None]),
        ("pretreatment_arm_1", [None, None]),
        ("post_baseline_arm_1", [0, 1]),
        ("Baseline to day 28", [0, 1]),
        ("Screening/Cycle 1", [0, 1]),
        ("Day 8 pre-dose", [0, 1]),
        ("Cycle 1 Day 15 (Arm 1: Prior therapy)", [0, 1]),
        ("End of window (Arm 1: Prior therapy)", [0, 1]),
    ],
)
def test_only_a_visit_on_treatment_gives_an_outcome(ti3, visit, grades):
    text = f"record_id,redcap_event_name,dose_level,neuropathy,low_platelets\n1,{visit},2,0,1"
    (patient,) = read_patients(text, ti3()).patients
    assert [event.grade for event in patient.events] == grades


def test_cohort_numbers_that_move_the_current_dose_are_pointed_out(i3):
    rows = ["A,1,1,0,2026-01-01", "B,2,2,0,2026-02-01", "C,3,3,1,2026-03-01", "D,2,2,1,2026-04-01"]

    def warnings(last_column, rows):
        text = "\n".join([f"patient,dose,cohort,dlt,{last_column}", *rows])
        return [w for w in read_patients(text, i3()).warnings if "was not read" not in w]

    (warning,) = warnings("unused", rows)
    assert "the current dose is dose 3, although the last patient listed had dose 2" in warning
    assert not warnings("start_date", rows)
    assert not warnings("unused", [rows[1], rows[0], rows[2]])


def test_redcaps_codes_are_not_taken_for_unlisted_toxicities(ti3):
    with pytest.raises(InputError, match="is a code, not a name"):
        read_patients(
            "record_id,dose,ae_term,ae_grade\n1,1,2,2", ti3(), ReadOptions(unlisted_is_none=True)
        )


@pytest.mark.parametrize("key", ["boin", "3+3", "crm"])
def test_counts_by_dose(i3, tmp_path, key):
    (tmp_path / "counts.csv").write_text("Dose,N,DLTs\n1,3,0\n2,6,1\n3,3,2\n4,0,0\nTotal,12,3")
    ours, clean = (
        dosefind.decide(i3(design=key), source)
        for source in (tmp_path / "counts.csv", "1NNN 2NNT 2NNN 3NTT")
    )
    assert (ours.decision, ours.next_dose, ours.mtd, ours.doses) == (
        clean.decision,
        clean.next_dose,
        clean.mtd,
        clean.doses,
    )
    assert any("dose 3, was taken as the current dose" in warning for warning in ours.warnings)
    with pytest.raises(InputError, match=r"Row 2, dlts.*more than"):
        read_patients("dose,n,dlts\n1,3,4", i3())


def test_scenarios_as_papers_print_them(i3):
    (first, _) = read_scenarios(
        "Scenario,5 mg,10 mg\nA,0.1,0.3*\nB,5%,20%", i3(doses=MG[:2])
    ).scenarios
    assert first.p_dlt == (0.1, 0.3)
    rows = [
        f"{'A,Rash' if not grade else ','},{grade},{low},{high}"
        for grade, (low, high) in enumerate([(0.6, 0.2), (0.4, 0.2), (0, 0.2), (0, 0.2), (0, 0.2)])
    ]
    (graded,) = read_scenarios(
        "\n".join(["Scenario,Toxicity,Grade,Dose 1,Dose 2", *rows])
    ).scenarios
    assert graded.grades == {"Rash": ((0.6, 0.4, 0, 0, 0), (0.2,) * 5)}


def test_an_unknown_layout_shows_the_known_ones(i3):
    with pytest.raises(InputError, match=r"(?s)A row for each patient.*REDCap.*counts by dose"):
        read_patients("a,b\n1,2", i3())
    with pytest.raises(InputError, match="A column for each dose"):
        read_scenarios("a,b\n1,2")


def test_rows_that_were_sorted_above_the_header_are_reported(i3):
    file = read_patients("Made-up trial\n101,1,1\n102,1,1\npatient,dose,dlt\nS1,1,0", i3())
    assert file.warnings == ["Rows 2 and 3 were not read: above the header."]


def test_none_is_not_grade_0_on_a_row_with_a_dlt(ti3):
    text = "patient,dose,toxicity,grade,dlt\nA,1,None,,no\nB,1,None,,yes"
    without, with_dlt = read_patients(text, ti3()).patients
    assert [event.grade for event in without.events] == [0, 0]
    assert [(event.grade, event.dlt) for event in with_dlt.events] == [(None, True)]


def test_a_serious_event_with_no_name_and_no_grade_is_not_dropped(i3, ti3):
    text = "patient,dose,toxicity,grade,serious\nA,1,Rash,1,\nA,1,,,{}\nB,1,None,0,\nC,1,None,0,"

    def awaited(serious):
        patients = read_patients(text.format(serious), i3()).patients
        return recommend(i3(), patients).awaiting

    assert (awaited("yes"), awaited("no")) == (("A",), ())
    with pytest.raises(InputError, match="Row 3, toxicity"):
        read_patients(text.format("yes"), ti3())


def test_a_dlts_date_is_the_onset_of_the_first_event_that_is_one(ti3):
    text = (
        "patient,dose,toxicity,grade,dlt,start_date,onset\n"
        "A,1,Low platelets,4,no,2026-01-05,2026-01-07\n"
        "A,1,Neuropathy,2,yes,2026-01-05,2026-01-09\n"
        "A,1,Neuropathy,3,,2026-01-05,2026-01-20"
    )
    assert read_patients(text, ti3()).patients[0].dlt_date == date(2026, 1, 9)


def test_an_event_from_before_the_first_dose_is_counted_and_pointed_out(ti3):
    text = "patient,dose,toxicity,grade,start_date,onset\nA,1,Neuropathy,3,2026-01-05,2026-01-02"
    file = read_patients(text, ti3())
    assert [event.grade for event in file.patients[0].events] == [3]
    assert "Row 2: the event began before the first dose, but is counted" in file.warnings[-1]


@pytest.mark.parametrize(("cell", "status"), [("-", "evaluable"), ("?", "pending")])
def test_a_dash_is_no_status_and_an_unknown_one_is_waited_for(i3, cell, status):
    assert (
        read_patients(f"patient,dose,dlt,status\nA,1,no,{cell}", i3()).patients[0].status == status
    )


def test_a_response_at_any_visit_counts(any_design):
    text = (
        "record_id,redcap_event_name,dose,dlt,response\n"
        "A,Week 2,1,no,no\nA,Week 4,1,no,yes\nA,Week 6,1,no,no"
    )
    assert read_patients(text, any_design("boin", backfill=True)).patients[0].response is True


@pytest.mark.parametrize(
    ("groups", "grades"), [("Baseline,,Cycle 1,", "1,0,3,2"), ("Cycle 1,,Baseline,", "3,2,1,0")]
)
def test_grades_under_a_heading_of_baseline_are_not_read(ti3, groups, grades):
    text = f"patient,dose,{groups}\n,{',Neuropathy,Low platelets' * 2}\nA,1,{grades}"
    assert [event.grade for event in read_patients(text, ti3()).patients[0].events] == [3, 2]


@pytest.mark.parametrize("note", ["Y/N", "1=yes, 0=no", "0/1", "n", "number", "%", "level"])
def test_a_flag_or_a_count_under_a_toxicitys_name_is_not_its_grade(ti3, note):
    header = f'patient,dose,Low platelets,"Neuropathy ({note})"'
    with pytest.raises(InputError, match='may or may not mean "grade of Neuropathy"'):
        read_patients(f"{header}\nA,1,0,1", ti3())
    (patient,) = read_patients(f"{header},Neuropathy (0-5)\nA,1,0,1,3", ti3()).patients
    assert [event.grade for event in patient.events] == [3, 0]


@pytest.mark.parametrize("sign", "?#%")
def test_a_sign_after_a_toxicitys_name_counts_unless_the_name_has_it(ti3, sign):
    file = f"patient,dose,Neuropathy{sign},Low platelets\nA,1,1,0"
    with pytest.raises(InputError, match="needs a column for Neuropathy"):
        read_patients(file, ti3())
    first, second = ti3().toxicities
    design = ti3(toxicities=[first.replace(name=f"Neuropathy{sign}"), second])
    assert read_patients(file, design).patients[0].events[0].grade == 1


@pytest.mark.parametrize(
    "header", ["Neuropathy (CTCAE v5.0)", "Neuropathy (worst grade)", "Neuropathy grade (number)"]
)
def test_a_grades_scale_in_brackets_raises_no_doubt(ti3, header):
    (patient,) = read_patients(f"patient,dose,{header},Low platelets\nA,1,3,0", ti3()).patients
    assert [event.grade for event in patient.events] == [3, 0]
