"""The Word documents and the page to print, read back."""

import html
import io
import re
import zipfile

import docx
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dosefind
from dosefind.designs.prose import rules_in_words
from dosefind.designs.registry import DESIGNS
from dosefind.patients.patient import AdverseEvent
from dosefind.reports.committee import committee_report
from dosefind.reports.document import Banner, Counts, Document, Heading, Lead, Picture, cell_text
from dosefind.reports.page import to_page
from dosefind.reports.protocol import protocol_section
from dosefind.reports.result_tables import with_error
from dosefind.reports.word import to_word
from dosefind.tables.decision_table import table_note
from dosefind.tables.printed import Table, printed_tables


def read_back(content):
    word = docx.Document(io.BytesIO(content))
    cells = [cell.text for table in word.tables for row in table.rows for cell in row.cells]
    text = "\n".join([*(paragraph.text for paragraph in word.paragraphs), *cells])
    return text, len(word.inline_shapes)


def rows_of(table):
    return [[cell_text(cell) for cell in row] for row in table.frame.to_numpy(dtype=object)]


def under(document, heading):
    return document.blocks[document.blocks.index(Heading(heading)) + 1]


@pytest.fixture
def lettering(monkeypatch):
    """The words of each picture, which is laid out but not painted, as painting is slow."""
    found = []
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, *_, **__: found.append(figure.axes[0].texts)
    )
    return lambda: [[text.get_text() for text in texts] for texts in found]


@pytest.mark.parametrize("key", DESIGNS)
def test_every_design_has_a_protocol_section_and_a_committee_report(
    any_design, stored, history, lettering, key
):
    design = any_design(key, sample_size=6)
    result = dosefind.simulate(design, "random:1", trials=20, seed=4321)
    page = html.unescape(to_page(protocol_section(result)))
    rules = [sentence for sentences in rules_in_words(design).values() for sentence in sentences]
    selected = f">{100 * result.by_dose.selection.max():.1f}<"
    for words in (*rules, *design.references, selected, "seed 4321", dosefind.__version__):
        assert words in page
    for reference in design.references:  # a volume and pages, or an address
        assert re.search(r"\d+:\d+|doi:|\.org/", reference), reference

    trial = stored(design)
    trial.add(history("1:00,10,01"))
    page = html.unescape(to_page(committee_report("Made up", trial.record)))
    assert trial.record.recommendation.reason.partition(": ")[2][1:] in page
    assert all(words in page for words in ("Looking ahead", "Signature", "Low platelets"))
    assert len(lettering()) == page.count("<img") + (3 if design.weighted else 2)


def test_all_scenarios_are_in_one_table_and_one_figure(i3):
    truth = pd.DataFrame({"scenario": [*"AABB"], "dose": [1, 2, 1, 2], "p_dlt": [0, 0, 1, 1]})
    document = protocol_section(dosefind.simulate(i3(doses=2, sample_size=9), truth))
    results = document.blocks[document.blocks.index(Heading("Operating characteristics")) :]
    assert sum(isinstance(block, Picture) for block in results) == 1
    # With no DLT, 3 patients pass dose 1. With nothing but DLTs, 3 patients stop the trial.
    assert rows_of(next(block for block in results if isinstance(block, Table))) == [
        ["A. True MTD: dose 2", "", "", ""],
        ["True DLT rate (%)", "0.0", "0.0", ""],
        ["Selected as MTD (%)", "0.0", "100.0", "0.0"],
        ["Patients treated", "3.0", "6.0", ""],
        ["Patients with a DLT", "0.0", "0.0", ""],
        ["B. True MTD: none", "", "", ""],
        ["True DLT rate (%)", "100.0", "100.0", ""],
        ["Selected as MTD (%)", "0.0", "0.0", "100.0"],
        ["Patients treated", "3.0", "0.0", ""],
        ["Patients with a DLT", "3.0", "0.0", ""],
    ]
    text, pictures = read_back(to_word(document))
    assert ("B. True MTD: none" in text, pictures) == (True, 2)


@pytest.mark.parametrize("key", ["ti3+3", "gboin", "tite-gboin", "tite-boin"])
def test_a_table_of_rounded_limits_says_what_is_too_close_to_call(any_design, key):
    design = any_design(key, sample_size=6)
    in_the_app = [table_note(design), *(table.caption for table in printed_tables(design))]
    assert " ".join(in_the_app).count("too close to call") == 1
    assert to_page(protocol_section(design)).count("too close to call") == 1


def test_the_protocol_has_the_scorecard(ti3):
    blocks = protocol_section(ti3(sample_size=6, dlt_guard=True)).blocks
    points, limits = (
        rows_of(next(b for b in blocks if isinstance(b, Table) and b.caption.startswith(step)))
        for step in ("1.", "2.")
    )
    assert points[0] == ["Neuropathy", "0", "7.1", "26.2", "40.5", "100"]  # 0.03 / 0.42, and so on
    assert [row[1:] for row in limits if row[1]] == [
        *(["75", "150"], ["105", "210"]),  # 25 and 35 points for each patient
        *(["2", "3"], ["3", "4"]),  # i3+3's table at 0.3
    ]


@pytest.fixture
def untidy(stored, ti3, history):
    """Patient 4 died, 5 had a DLT and withdrew, and 6 is pending, with a rash and a blank."""
    patients = history("1:00,10,21 2:52,30,1?")
    patients[4] = patients[4].replace(status="not evaluable", status_reason="Withdrew")
    rash = AdverseEvent(toxicity="Rash", grade=2)
    patients[5] = patients[5].replace(status="pending", events=[*patients[5].events, rash])
    trial = stored(ti3(doses=["1 mg", "2 mg", "3 mg"]))
    trial.add(patients, "As the site reported it")
    return trial


def test_a_report_opens_with_the_decision_the_deaths_and_the_dlts(untidy):
    _, banner, counts, deaths, dlts, *_ = committee_report("Made up", untidy.record).blocks
    assert isinstance(banner, Banner)
    assert (banner.kind, banner.headline) == ("suspend", "Suspend the trial")
    assert isinstance(counts, Counts)
    assert [counts.figures[name].text for name in ("Deaths", "DLTs", "Enrolled")] == [*"126"]
    assert deaths == Lead("Deaths:", "patient 4 at 2 mg")
    assert dlts == Lead("DLTs:", "patients 4 and 5 (not evaluable) at 2 mg")


def test_toxicity_by_grade_and_dose_counts_everyone_and_guesses_nothing(untidy, lettering):
    report = committee_report("Made up", untidy.record)
    table = under(report, "Toxicity by grade and dose")
    assert [" ".join(row).strip() for row in rows_of(table)] == [
        *("Treated 3 3 6", "◆ DLT 0 2 2", "Deaths 0 1 1"),
        *("Neuropathy", "Grade 0 1 0 1", "Grade 1 1 1 2", "Grade 2 1 0 1", "Grade 3 0 1 1"),
        *("Grade 4 0 0 0", "Grade 5 0 1 1"),
        *("Low platelets", "Grade 0 2 1 3", "Grade 1 1 0 1", "Grade 2 0 1 1", "Grade 3 0 0 0"),
        *("Grade 4 0 0 0", "Unknown 0 1 1"),
        *("Rash (not listed in the design)", "Grade 2 0 1 1"),
    ]
    assert rows_of(under(report, "Weights of the toxicities"))[0] == [
        *("Neuropathy", "0", "0.03", "0.11", "0.17", "0.42", "73%", "3")
    ]
    under(report, "Course of the trial").draw()
    assert lettering()[0][-14:] == ["Neuropathy", *"012531", "Low platelets", *"00120?"]


def test_only_the_final_report_has_the_flow_of_patients(untidy):
    flow = "Flow of patients by dose"
    assert Heading(flow) not in committee_report("Made up", untidy.record).blocks
    untidy.decide(action="resume", reason="Reviewed")
    untidy.decide(action="close", dose=1, reason="Too toxic")
    report = committee_report("Made up", untidy.record)
    assert report.blocks[1].headline == "Closed: the MTD is 1 mg"
    # Treated, not evaluable, awaited, evaluable, without a DLT, with one, and deaths.
    assert rows_of(under(report, flow)) == [
        ["1 mg", *"3003300"],
        ["2 mg", *"3111011"],
        ["All doses", *"6114311"],
    ]
    assert Lead("Not evaluable:", "5 at 2 mg (Withdrew)") in report.blocks


def test_a_trial_with_no_patient_has_a_report(stored, i3):
    report = committee_report("Made up", stored(i3()).record)
    assert report.blocks[1].headline == "Start at dose 1"
    assert under(report, "Patients") == "No patient has been enrolled."


def test_a_date_is_never_broken():
    document = Document("", "", [Table("", pd.DataFrame({"DLT": ["Yes, on 2026-03-04"]}))])
    assert "Yes, on <time>2026-03-04</time>" in to_page(document)
    content = to_word(document)
    assert (
        zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml").count(b"noBreakHyphen") == 2
    )
    assert "Yes, on 2026-03-04" in read_back(content)[0]


def test_the_final_report_and_users_text(stored, ti3, history, command, tmp_path):
    trial = stored(ti3(doses=["$1_^{ <b>", "_2 & mg$"]), "<script>A")
    trial.add(history("1:00,10,01"))
    trial.decide(action="close", dose=1, reason="<img src=x> & more")
    page = to_page(committee_report("<script>A", trial.record))
    assert "Final report: &lt;script&gt;A" in page
    assert not any(markup in page for markup in ("<script>", "<b>", "<img src=x", "http"))
    for name in ("report.docx", "report.html", "data.xlsx", "audit.csv"):
        assert command("export", "<script>A", tmp_path / name, "--data", tmp_path / "data")[0] == 0
    text, _ = read_back((tmp_path / "report.docx").read_bytes())
    assert all(
        words in text
        for words in (
            "with $1_^{ <b> as the MTD",
            "<img src=x> & more",
            trial.record.events[-1].hash,
        )
    )


def test_a_result_is_shown_with_its_error():
    assert with_error(0.58, 0.0049, is_share=True) == "58.0% ± 0.5"
    assert with_error(14.943, None, is_share=False) == "14.94"
    assert with_error(-0.0001, 0, is_share=True, signed=True) == "+0.0% ± 0.0"


def test_a_protocol_needs_no_simulation(i3, command, tmp_path):
    dosefind.save_design(i3(), design := tmp_path / "design.json")
    assert command("table", design, "--output", tmp_path / "p.docx", "--ctcae", "4.03")[0] == 0
    dosefind.save_protocol(design, tmp_path / "p.html", ctcae="4.03")
    for text in (
        read_back((tmp_path / "p.docx").read_bytes())[0],
        (tmp_path / "p.html").read_text(),
    ):
        assert "(CTCAE), version 4.03" in text
        assert "no simulation results" in text
    with pytest.raises(dosefind.InputError, match="ctcae_version"):
        dosefind.save_protocol(design, tmp_path / "p.docx", ctcae=" ")
    with pytest.raises(dosefind.InputError, match=r"must end in \.docx or \.html"):
        dosefind.save_protocol(design, tmp_path / "p.pdf")
