"""CDISC SDTM, on made-up files."""

import io
import json
import math
import struct
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import dosefind
from dosefind.conduct.recommend import recommend
from dosefind.errors import InputError
from dosefind.files.patients import read_patients
from dosefind.files.sdtm import SdtmMapping, draft_mapping, read_domains
from dosefind.files.sdtm import subjects as importer
from dosefind.patients.assessment import assess
from tests.samples import SAMPLES

FOLDER = Path(__file__).parent / "made_up_sdtm"
AE, EX, DM = ((FOLDER / f"{domain}.csv").read_bytes() for domain in ("ae", "ex", "dm"))
TERMS = {
    "PERIPHERAL NEUROPATHY": "Neuropathy",
    "PARAESTHESIA": "Neuropathy",
    "THROMBOCYTOPENIA": "Low platelets",
}


def transport(text):
    """The table as a SAS transport file, version 5."""
    frame = pd.read_csv(io.BytesIO(text), dtype=str, keep_default_na=False)

    def header(kind, digits="0" * 30):
        return f"HEADER RECORD*******{kind:8}HEADER RECORD!!!!!!!{digits}  ".encode()

    def ibm(value):
        if not value:
            return bytes(8)
        exponent = math.floor(math.log(value, 16)) + 1
        return bytes([64 + exponent]) + round(value / 16**exponent * 2**56).to_bytes(7, "big")

    def padded(content):
        return content + b" " * (-len(content) % 80)

    stamp, names, at = "01JAN26:00:00:00", b"", 0
    for number, name in enumerate(frame.columns, 1):
        kind, width = (1, 8) if name == "EXDOSE" else (2, 40)
        names += struct.pack(
            ">hhhh8s40s8shhh2s8shhl52s",
            kind,
            0,
            width,
            number,
            name.ljust(8).encode(),
            b"",
            b"",
            0,
            0,
            0,
            b"",
            b"",
            0,
            0,
            at,
            b"",
        )
        at += width
    rows = b"".join(
        ibm(float(cell)) if name == "EXDOSE" else cell.ljust(40).encode()
        for row in frame.to_dict("records")
        for name, cell in row.items()
    )
    return b"".join(
        [
            header("LIBRARY"),
            f"{'SAS     SAS     SASLIB  9.4     X':64}{stamp}{stamp:80}".encode(),
            header("MEMBER", "000000000000000001600000000140"),
            header("DSCRPTR"),
            f"{'SAS     DATA    SASDATA 9.4     X':64}{stamp}{stamp:80}".encode(),
            header("NAMESTR", f"000000{len(frame.columns):04}{'0' * 20}"),
            padded(names),
            header("OBS"),
            padded(rows),
        ]
    )


@pytest.fixture
def design(ti3):
    return ti3(doses=["0.7 mg", "1.0 mg"])


def convert(design, files=(AE, EX, DM), as_of=date(2026, 3, 10), **settings):
    domains = read_domains(*files)
    mapping = draft_mapping(domains, design).replace(terms=TERMS, **settings)
    return importer.sdtm_patients(domains, mapping, design, as_of)


@pytest.mark.parametrize("as_file", [bytes, transport])
def test_the_worst_grade_of_each_type_in_the_window(design, as_file):
    result = convert(design, list(map(as_file, (AE, EX, DM))))
    found = {p.id: (p.dose, p.status, *assess(design, p).grades) for p in result.file.patients}
    assert found == {
        "S1": (1, "evaluable", 3, 0),  # day 28 counts, and day 29 does not
        "S2": (1, "evaluable", None, 2),  # February may be in the window
        "S3": (1, "evaluable", 0, 0),
        "S4": (2, "pending", 1, None),  # the window has not passed
        "S7": (2, "pending", None, None),  # left the study early
    }
    assert result.listed[importer.PLACEBO] == ["S5"]
    assert result.listed[importer.UNDOSED] == ["S6"]
    assert result.listed[importer.NO_START] == ["S8"]
    assert result.listed[importer.UNMAPPED] == ["RASH (1 event)"]
    assert len(result.listed[importer.PARTIAL]) == 3
    assert sum(result.events.values()) == len(AE.splitlines()) - 1


def test_the_users_choices_count(design):
    def grades(**settings):
        return assess(design, convert(design, **settings).file.patients[0]).grades

    assert grades(window_days=29) == (4, 0)
    assert grades(relationships={"NONE": True}) == (3, 4)
    assert [p.dose for p in convert(design, dose_from="highest").file.patients if p.id == "S3"] == [
        2
    ]


def test_severity_is_a_grade_only_by_a_confirmed_mapping(design):
    files = (b"USUBJID,AEDECOD,AESEV,AESTDTC\nS1,Paraesthesia,SEVERE,2026-01-10", EX)
    with pytest.raises(InputError, match="Confirm the grade of each of: SEVERE"):
        convert(design, files)
    assert (
        convert(design, files, severity_grades={"SEVERE": 4}).file.patients[0].events[0].grade == 4
    )


def test_a_death_suspends_whatever_its_term_or_attribution(design):
    files = (b"USUBJID,AEDECOD,AETOXGR,AEREL,AEOUT,AESTDTC\nS1,Sepsis,,NONE,FATAL,2026-03-01", EX)
    assert recommend(design, convert(design, files).file.patients).decision == "suspend"


def test_an_unmapped_dose_and_a_bad_date_are_refused(design):
    with pytest.raises(InputError, match='which dose level "DRUG 1 mg" is'):
        convert(design, doses={"DRUG 0.7 mg": 1})
    with pytest.raises(InputError, match="Subject S1: Row 2, AESTDTC"):
        convert(design, (AE.replace(b"2026-01-10", b"10/01/2026", 1), EX))


def test_the_command_drafts_a_mapping_and_then_prints_a_patient_file(design, command, tmp_path):
    dosefind.save_design(design, tmp_path / "d.json")
    arguments = [
        "sdtm",
        tmp_path / "d.json",
        *(part for d in ("ae", "ex", "dm") for part in (f"--{d}", FOLDER / f"{d}.csv")),
    ]
    (tmp_path / "m.json").write_text(
        json.dumps(json.loads(command(*arguments)[1]) | {"terms": TERMS})
    )
    _, printed, listed = command(
        *arguments, "--mapping", tmp_path / "m.json", "--as-of", "2026-03-10"
    )
    assert read_patients(printed, design).patients == convert(design).file.patients
    assert "Placebo subjects, left out (1): S5" in listed


def test_a_version_1_mapping_opens():
    saved = json.loads((SAMPLES / "sdtm_mapping_1.json").read_text())
    assert saved.items() <= SdtmMapping.parse(saved).model_dump().items()


NO_EVENTS = "USUBJID,AEDECOD,AETOXGR,AESTDTC\n"


def dosing(*rows, header="USUBJID,EXTRT,EXDOSE,EXDOSU,EXDOSFRQ,EXSTDTC"):
    return "\n".join([header, *(f"{row},2026-01-05T10:00" for row in rows)]).encode()


def in_the_open(result):
    return {heading: items for heading, items in result.listed.items() if heading in importer.GRAVE}


@pytest.mark.parametrize(
    ("window", "said"),
    [
        (4, None),
        (6, ["events are read up to day 28, but the design's window ends on day 42"]),
        (3, ["events are read up to day 28, but the design's window ends on day 21"]),
    ],
)
def test_a_window_that_is_not_the_designs_is_warned_of(design, window, said):
    result = convert(design.replace(window=window, window_unit="weeks"), window_days=28)
    assert in_the_open(result).get(importer.OTHER_WINDOW) == said


@pytest.mark.parametrize(
    ("term", "as_of", "said"),
    [
        ("Platelet count decreased", date(2026, 3, 10), ["Low platelets"]),
        ("Platelet count decreased", date(2026, 1, 20), None),  # nobody gets grade 0 yet
        ("Neuropathy", date(2026, 3, 10), None),  # no term is left that could be the other
    ],
)
def test_grade_0_for_want_of_a_mapped_term_is_warned_of(design, term, as_of, said):
    domains = read_domains(f"{NO_EVENTS}S1,{term},2,2026-01-10", dosing("S1,DRUG,0.7,mg,QD"))
    mapping = draft_mapping(domains, design).replace(terms={"NEUROPATHY": "Neuropathy"})
    result = importer.sdtm_patients(domains, mapping, design, as_of)
    assert in_the_open(result).get(importer.NO_TERM) == said


def test_a_relationship_or_seriousness_that_is_not_understood_is_listed(design):
    ae = (
        "USUBJID,AEDECOD,AETOXGR,AESTDTC,AEREL,AESER\n"
        "S1,Neuropathy,3,2026-01-10,DOUBTFUL,N\n"
        "S1,Neuropathy,2,2026-01-11,DOUBTFUL,Hospital\n"
        "S1,Neuropathy,1,2026-01-12,POSSIBLY RELATED,\n"
        "S1,Neuropathy,1,2026-01-13,,Y"
    )
    result = convert(design, (ae, dosing("S1,DRUG,0.7,mg,QD")))
    assert result.listed[importer.NOT_UNDERSTOOD] == [
        'AEREL "DOUBTFUL" (2 events)',
        'AESER "Hospital" (1 event)',
    ]
    assert assess(design, result.file.patients[0]).grades[0] == 3
    assert importer.NOT_UNDERSTOOD not in convert(design).listed


def test_an_interval_that_ends_before_it_begins_is_refused(design):
    ae = f"{NO_EVENTS}S1,Neuropathy,3,2026-01-20/2026-01-10"
    with pytest.raises(InputError, match=r"Subject S1: .*2026-01-20/2026-01-10.* is not an ISO"):
        convert(design, (ae, dosing("S1,DRUG,0.7,mg,QD")))


def test_a_mapping_that_answers_twice_is_refused():
    with pytest.raises(InputError, match='"NAUSEa" is given twice'):
        SdtmMapping.parse({"window_days": 28, "terms": {"nausea": "A", "NAUSEa": "B"}})


@pytest.mark.parametrize(
    ("flags", "said"),
    [([], "--as-of: give the date"), (["--as-of", "03/04/2026"], '"03/04/2026" is not a date')],
)
def test_the_command_never_guesses_how_far_the_files_go(design, command, tmp_path, flags, said):
    dosefind.save_design(design, tmp_path / "d.json")
    files = ["--ae", FOLDER / "ae.csv", "--ex", FOLDER / "ex.csv"]
    mapping = ["--mapping", SAMPLES / "sdtm_mapping_1.json"]
    code, printed, error = command("sdtm", tmp_path / "d.json", *files, *mapping, *flags)
    assert (code, printed, said in error) == (2, "", True)


def test_frequency_tells_exposures_apart(ti3):
    ex = dosing("S1,DRUG,10,mg,QD", "S2,DRUG,10,mg,BID")
    files = (NO_EVENTS.encode(), ex)
    patients = convert(ti3(doses=["10 mg QD", "10 mg BID"]), files).file.patients
    assert [p.dose for p in patients] == [1, 2]

    with pytest.raises(InputError, match='which dose level "DRUG 10 mg BID" is'):
        convert(ti3(doses=["10 mg", "20 mg"]), files)


def test_a_mapping_without_frequencies_serves_only_where_it_is_plain(design):
    older = {"drug 0.7 MG": 1}
    once = (NO_EVENTS.encode(), dosing("S1,DRUG,0.7,mg,QD"))
    assert convert(design, once, doses=older).file.patients[0].dose == 1
    both = (NO_EVENTS.encode(), dosing("S1,DRUG,0.7,mg,QD", "S2,DRUG,0.7,mg,BID"))
    with pytest.raises(InputError, match="which dose level"):
        convert(design, both, doses=older)


def test_a_dose_given_as_text_is_an_exposure(design):
    header = "USUBJID,EXTRT,EXDOSE,EXDOSTXT,EXDOSU,EXSTDTC"
    ex = dosing("S1,DRUG,,0.5-0.7,mg", "S2,DRUG,NA,0.8-1,mg", header=header)
    doses = {"DRUG 0.5-0.7 mg": 1, "DRUG 0.8-1 mg": 2}
    assert [
        p.dose for p in convert(design, (NO_EVENTS.encode(), ex), doses=doses).file.patients
    ] == [1, 2]


def test_a_companion_drug_gets_no_dose_level(design):
    ex = dosing("S1,DRUG,0.7,mg,QD", "S1,DEX,1,mg,QD", "S2,DRUG,1,mg,QD", "S2,DEX,1,mg,QD")
    draft = draft_mapping(read_domains(NO_EVENTS.encode(), ex), design)
    assert draft.doses == {"DRUG 0.7 mg QD": 1, "DRUG 1 mg QD": 2}


@pytest.mark.parametrize(
    ("onset", "grade"),
    [
        ("2026-01-05T09:59", 0),  # before the first dose
        ("2026-01-05T10:01", 3),
        ("2026-01-05", 3),
        ("2026-01-10/2026-01-20", 3),
        ("2026-01-20/2026-02-20", None),  # may be after the window
        ("2026-02-10/2026-02-20", 0),
    ],
)
def test_times_of_day_and_intervals(design, onset, grade):
    files = (f"{NO_EVENTS}S1,Paraesthesia,3,{onset}".encode(), dosing("S1,DRUG,0.7,mg,QD"))
    assert assess(design, convert(design, files).file.patients[0]).grades == (grade, 0)


@pytest.mark.parametrize(("grade", "counted"), [(4, None), (5, 5)])
def test_an_event_with_a_wrong_year_is_not_taken_to_be_outside_the_window(design, grade, counted):
    ae = f"{NO_EVENTS}S1,Paraesthesia,{grade},2126-01-10".encode()
    result = convert(design, (ae, dosing("S1,DRUG,0.7,mg,QD")))
    assert result.file.patients[0].events[0].grade == counted
    assert result.listed[importer.FUTURE][0].startswith("S1, PARAESTHESIA, 2126-01-10")


def test_a_severe_event_with_last_years_date_is_listed(design):
    rows = ("2,2025-01-10", "3,2025-01-11", "4,2026-03-01")
    ae = NO_EVENTS + "\n".join(f"S1,Paraesthesia,{row}" for row in rows)
    result = convert(design, (ae.encode(), dosing("S1,DRUG,0.7,mg,QD")))
    assert result.listed == {importer.SEVERE_BEFORE: ["S1, PARAESTHESIA, 2025-01-11"]}


def test_such_an_event_is_listed_as_before_the_first_dose_with_a_dlt_flag_too(design):
    ae = b"USUBJID,AEDECOD,AETOXGR,AEDLT,AESTDTC\nS1,Paraesthesia,4,Y,2025-01-11"
    result = convert(design, (ae, dosing("S1,DRUG,0.7,mg,QD")))
    assert result.listed == {importer.SEVERE_BEFORE: ["S1, PARAESTHESIA, 2025-01-11"]}


@pytest.mark.parametrize("first_dose", ["2026-01-05", "2026-01", "2126-01-05"])
def test_a_death_that_is_not_counted_is_listed(design, first_dose):
    ae = f"{NO_EVENTS}S1,Sepsis,5,2026-03-11".encode()
    ex = f"USUBJID,EXDOSE,EXDOSU,EXSTDTC\nS1,0.7,mg,{first_dose}".encode()
    assert convert(design, (ae, ex)).listed[importer.UNCOUNTED_DEATHS] == ["S1, SEPSIS, 2026-03-11"]


@pytest.mark.parametrize("in_ex", ["", "S2,0.7,mg,", "S2,0.7,mg,2026-01", "S2,0.7,mg,2126-01-05"])
def test_a_subject_who_is_left_out_takes_no_grave_event_away_unseen(design, in_ex):
    ae = """USUBJID,AEDECOD,AETOXGR,AESEV,AEREL,AEDLT,AESTDTC
S1,Rash,1,,,,2026-01-10
S2,Rash,2,,,,2026-01-10
S2,Itch,illegible,,,perhaps,2026-01-10
S2,Fracture,3,,NONE,,2026-01-10
S2,Nausea,2,,NONE,Y,2026-01-11
S2,Paraesthesia,3,,,,2026-01-12
S2,Vomiting,,SEVERE,,,2026-01-13
S2,Sepsis,5,,NONE,,2026-01-14"""
    ex = f"USUBJID,EXDOSE,EXDOSU,EXSTDTC\nS1,0.7,mg,2026-01-05\n{in_ex}"
    assert in_the_open(convert(design, (ae, ex), severity_grades={"SEVERE": 3})) == {
        importer.UNCOUNTED_DEATHS: ["S2, SEPSIS, 2026-01-14"],
        importer.SEVERE_LEFT_OUT: [
            "S2, NAUSEA, 2026-01-11",
            "S2, PARAESTHESIA, 2026-01-12",
            "S2, VOMITING, 2026-01-13",
        ],
    }


def test_the_events_of_a_placebo_subject_bring_no_warning(design):
    files = f"{NO_EVENTS}S1,Sepsis,5,2026-01-10", dosing("S1,PLACEBO,0,mg,QD")
    assert convert(design, files).listed == {importer.PLACEBO: ["S1"]}


def test_a_grade_that_cannot_be_read_is_refused_of_a_patient(design):
    with pytest.raises(InputError, match='Row 2, AETOXGR: "3/4" is not a grade'):
        convert(design, (f"{NO_EVENTS}S1,Rash,3/4,2026-01-10", dosing("S1,DRUG,0.7,mg,QD")))


def test_a_flagged_dlt_after_the_window_is_warned_of(design):
    ae = "USUBJID,AEDECOD,AETOXGR,AEDLT,AESTDTC\nS1,Paraesthesia,3,Y,2026-02-10"
    result = convert(design, (ae, dosing("S1,DRUG,0.7,mg,QD")))
    assert in_the_open(result) == {importer.LATE_DLT: ["S1, PARAESTHESIA, 2026-02-10"]}


@pytest.mark.parametrize(
    ("rows", "as_of", "named"),
    [
        ("", date(2026, 3, 10), ["S1", "S2"]),
        ("S1,Rash,1,2026-03-01", date(2026, 3, 10), ["S2"]),
        ("", date(2026, 1, 20), None),  # both are pending, and get no grade
    ],
)
def test_grade_0_for_want_of_any_row_is_warned_of(design, rows, as_of, named):
    files = NO_EVENTS + rows, dosing("S1,DRUG,0.7,mg,QD", "S2,DRUG,0.7,mg,QD")
    assert in_the_open(convert(design, files, as_of)).get(importer.NOT_IN_AE) == named


def test_an_event_that_a_later_date_would_count_is_listed(design):
    rows = (f"S1,Paraesthesia,4,2026-{day}" for day in ("01-20", "01-21", "02-01", "02-02"))
    files = (NO_EVENTS + "\n".join(rows)).encode(), dosing("S1,DRUG,0.7,mg,QD")
    assert convert(design, files, as_of=date(2026, 1, 20)).listed == {
        "Events in the window but after 2026-01-20, not counted": [
            "S1, PARAESTHESIA, 2026-01-21",
            "S1, PARAESTHESIA, 2026-02-01",  # day 28
        ]
    }


def test_a_dlt_flag_counts_whatever_the_grade_or_attribution(design):
    ae = b"USUBJID,AEDECOD,AETOXGR,AEREL,AEDLT,AESTDTC\nS1,Paraesthesia,2,NONE,Y,2026-01-10"
    file = convert(design, (ae, EX)).file
    assert assess(design, file.patients[0]).dlt
    # Only such a file may replace a judgement that the trial holds.
    assert file.fields - convert(design, (NO_EVENTS.encode(), EX)).file.fields == {"event_dlt"}


def test_a_death_in_dm_alone_is_not_a_patient_without_toxicity(design):
    files = (NO_EVENTS.encode(), dosing("S1,DRUG,0.7,mg,QD"), b"USUBJID,DTHFL\nS1,Y")
    result = convert(design, files)
    assert (result.file.patients[0].status, result.listed[importer.DIED]) == ("pending", ["S1"])


def test_a_mapping_matches_in_any_case(design):
    domains = read_domains(AE, EX, DM)
    lower = draft_mapping(domains, design).replace(
        terms={term.lower(): name for term, name in TERMS.items()}, relationships={"none": False}
    )
    read = importer.sdtm_patients(domains, lower, design, date(2026, 3, 10))
    assert read.file.patients == convert(design).file.patients


def domains_of(in_ae, in_ex, in_dm=()):
    return read_domains(
        f"USUBJID,AESTDTC,AETERM,AETOXGR\n{in_ae},2026-01-05,Sepsis,4",
        f"USUBJID,EXSTDTC,EXDOSE\n{in_ex},2026-01-01,10",
        "\n".join(["USUBJID", *in_dm]) if in_dm else None,
    )


@pytest.mark.parametrize(
    ("one", "other"),
    [("7", "007"), ("ab-007", "AB-007"), ("01-007", "MADEUP-01-007"), ("S 7", "S_07")],
)
def test_a_subject_who_is_written_in_two_ways_does_not_lose_their_events(one, other):
    for code, in_ex in ((one, other), (other, one)):
        with pytest.raises(InputError, match=f'AE: Row 2, USUBJID: "{code}" .* has "{in_ex}"'):
            domains_of(code, in_ex)
        with pytest.raises(InputError, match=f'DM: Row 2, USUBJID: "{code}" is not in EX'):
            domains_of(in_ex, in_ex, [code])
        assert len(domains_of(code, in_ex, [code, in_ex]).ae) == 1


@pytest.mark.parametrize("undosed", ["01-008", "02-007", "01-070", "17", "01"])
def test_an_undosed_subject_is_not_taken_for_a_dosed_one(undosed):
    assert [row.text("USUBJID") for row in domains_of(undosed, "01-007").ae] == [undosed]
