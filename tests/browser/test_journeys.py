"""Three users, from start to finish, by keyboard on a laptop and by touch on a phone.

All data are made up."""

import json
import re

import docx
import pandas as pd
import pytest
from playwright.sync_api import expect

import dosefind
from dosefind.examples import example_design

PASSWORD = "a made-up password"
OWN_PASSWORD = "another made-up password"


@pytest.fixture(params=["laptop", "phone"])
def visit(visitor, request):
    is_laptop = request.param == "laptop"
    return lambda address: visitor(address, 1366 if is_laptop else 390, by_keyboard=is_laptop)


def words_in(path):
    word = docx.Document(path)
    cells = [cell.text for table in word.tables for row in table.rows for cell in row.cells]
    return "\n".join([*(paragraph.text for paragraph in word.paragraphs), *cells])


def test_a_clinician(server, visit):
    user = visit(f"{server.address}?draft=example&tab=weights")
    user.sees("Does this ring true?")
    user.looks("start")
    user.fill("New toxicity", "Rash")
    user.press("Next: score them")
    for scores, counts in (("843", ("5", "2", "2.5")), ("753", ("4", "2", "2"))):
        for effect in ("survival", "quality of life", "later treatment"):
            user.answer(effect, scores)
        user.answer("know best", ["Tab", "Space"])
        for grade, count in enumerate(counts, 1):
            user.answer(f"grade {grade} neuropathy", count)
        for name in ("low platelets", "rash"):
            user.answer(f"the grades of {name}", ["Tab", "Space"])
        if scores == "843":
            user.press("Add a panel")
    user.sees("0.283 (0.249 to 0.317)")  # grade 4 neuropathy: 7/15 × 2/3.75 and 8/15 × 2.5/4.2
    user.looks("interview")
    user.press("Use these weights")
    user.sees("keeps the answers")
    user.sees("about 30% of patients would have a DLT")  # new weights start from the wanted rate
    user.press("Type it in")
    for kind in (1, 2, 3):
        for field, value in (("Target", 0.3), ("Interval from", 0.25), ("Interval to", 0.35)):
            user.fill(f"Type {kind}: {field}", value)
    user.sees("Its target is 0.30, and its interval 0.25 to 0.35")
    user.sees("far more than the 30% that is wanted")

    user.open("Decision table")
    user.sees("All 35 outcomes of 3 patients")
    user.looks("table")
    assert user.printed_pages() == 1

    user.create_trial()
    user.looks("first-cohort")
    user.enter("P1 0 0 1", "P2 1 0 0", "P3 0 1 0")
    user.is_advised("Escalate to 1.0 mg")
    user.enter("P4 1 1 0", "P5 1 0 2", "P6 0 1 1")
    user.is_advised("Escalate to 1.3 mg")
    user.enter("P7 2 1 0", "P8 4 2 1", "P9 2 1 1")
    user.is_advised("De-escalate to 1.0 mg", "The neuropathy burden of 0.48 is above 0.35")
    user.looks("mistake")
    user.open("Patients")
    user.press("Correct P8")
    user.fill("Event 1 grade", 3)
    user.fill("Reason for the correction", "Typing error")
    user.looks("correction")
    user.press("Save correction")
    user.is_advised(
        "Stay at 1.3 mg",
        "The neuropathy burden of 0.30 is within its target interval of 0.25 to 0.35.",
    )


def test_a_statistician(server, visit, command, tmp_path):
    own = dosefind.scenarios(example_design(), "random:3", seed=5).to_csv(index=False)
    user = visit(server.address)
    user.has_begun()
    user.follow(lambda: user.click(user.page.get_by_role("link", name="Simulate")))
    user.sees("picks the true MTD in")
    user.looks("start")
    user.press("Edit or add")
    user.choose("Take scenarios from", "A scenario file")
    user.upload("simulation-sources-file", own)
    user.press("Use these scenarios")
    user.sees("of 3 in the list")

    user.choose("Question", "How many patients?")
    user.fill("Sample sizes to try", "12 24 36")
    user.fill("Wanted correct selection (%)", 45)
    user.press("Run")
    user.sees("at least 45%")
    user.looks("sample-size")
    user.click(user.page.get_by_role("button", name=re.compile(r"Use \d+ patients")))
    user.sees("The design now has")

    user.choose("Question", "Which design does better?")
    user.press("Run")
    user.sees("Accuracy against overdosing")
    user.sees("Results match these settings")
    user.looks("compare")
    user.press("Export")
    protocol = words_in(user.download("Protocol section (Word)"))
    study = user.download("Study file (JSON)")
    shown = pd.read_csv(user.download("Summary (CSV)")).correct_selection.tolist()
    assert all(f"{share:.1%} ± " in protocol for share in shown[:3])

    (tmp_path / "own.csv").write_text(own)
    user.page.keyboard.press("Escape")
    design, rivals = user.saved_design(), ["gboin", "i3+3", "boin", "crm", "3+3"]
    for arguments in (
        ["rerun", study],
        ["compare", design, tmp_path / "own.csv", "--trials", 2000, "--against", *rivals],
    ):
        assert [
            row["correct_selection"]
            for row in json.loads(command(*arguments, "--json")[1])["scenarios"]
        ] == shown
    assert (
        dosefind.compare(
            [design, *rivals], tmp_path / "own.csv", trials=2000
        ).summary.correct_selection.tolist()
        == shown
    )


def test_a_trial_team(serve, shared_server, visit, command, tmp_path):
    rows = [[f"00{n}", "0.7 mg", f"Grade {n % 2}", 0] for n in (1, 2, 3)]
    pd.DataFrame(
        rows, columns=["Subject ID", "Dose level", "Neuropathy", "Low platelets"]
    ).to_excel(tmp_path / "site.xlsx", index=False, startrow=2)
    with serve("--require-login") as server:
        admin = visit(server.address)
        admin.looks("first-login")
        admin.fill("One-time code", re.search(r"administrator: (\S+)", server.log.read_text())[1])
        admin.fill("User name", "admin")
        admin.fill("New password, of 12 characters or more", PASSWORD)
        admin.follow(lambda: admin.press("Create and log in"))
        admin.pick("admin (administrator)", "Team")
        admin.sees("There has been no sound backup")
        for name, role in (("nurse", "Data entry"), ("chair", "Committee")):
            admin.fill("New user's name", name)
            admin.choose("New user's role", role)
            admin.fill("First password", PASSWORD)
            admin.press("Add user")
            admin.sees(f"Added {name}.")
        admin.looks("users")

        chair = visit(f"{server.address}?draft=example&tab=conduct")
        chair.log_in("chair", PASSWORD, chooses=OWN_PASSWORD)
        chair.create_trial()
        nurse = visit(server.address)
        nurse.log_in("nurse", PASSWORD, chooses=OWN_PASSWORD)
        nurse.sees("You have no trial yet")
        chair.pick("Design file", "Members")
        chair.choose("User", "nurse")
        chair.choose("Role here", "Data entry")
        chair.press("Set the role")
        chair.sees("nurse is now a member")
        chair.looks("members")
        chair.press("Close")
        nurse.follow(lambda: nurse.click(nurse.page.get_by_role("link", name="Made up")))
        nurse.open("Patients")
        nurse.upload("conduct-file-file", tmp_path / "site.xlsx", "site.xlsx")
        nurse.sees("3 patients would be added")
        nurse.looks("preview")
        nurse.press("Import these patients")
        nurse.open("Committee")
        nurse.sees("This needs the committee role.")

        chair.is_advised("Escalate to 1.0 mg")
        chair.click(chair.page.get_by_role("link", name="Record decision"))
        chair.choose("At dose", "0.7 mg")
        chair.fill("Reason for the decision", "Drug levels are awaited")
        chair.press("Record the decision")
        chair.sees("differs from the recommendation")
        chair.is_advised("Treat at 0.7 mg", "That overrides the recommendation")
        chair.choose("Decision to sign", "Entry 3: Treat at 0.7 mg")
        chair.choose("Meaning", "I approve this decision")
        for password, answer in ((PASSWORD, "Nothing was signed"), (OWN_PASSWORD, "Signed: I")):
            chair.fill("Your password", password)
            chair.press("Sign")
            chair.sees(answer)
        chair.looks("signed")
        nurse.type_patients("Half-typed")
        expect(nurse.field("Dose received")).to_have_value("1")
        chair.open("Record")
        report = words_in(chair.download("Committee report (Word)"))
        assert "Drug levels are awaited" in report
        assert "I approve this decision" in report
        whole = chair.download("Whole trial").read_text()

        admin.unfold("Change a user")
        admin.choose("User to change", "nurse")
        admin.choose("Change", "Disable")
        admin.press("Apply")
        nurse.sees("The connection has ended")
        assert not re.search("Made up|001|0.7 mg", nurse.page.inner_text("body"))
        nurse.page.reload()
        nurse.log_in("chair", OWN_PASSWORD)  # the next user, at the same browser tab
        nurse.press("New patients")
        expect(nurse.field("Patient 1 code")).to_have_value("")
        chair.pick("chair (committee)", "Log out")
        expect(chair.field("Password")).to_be_visible()
        admin.fill("Current password", PASSWORD)
        admin.fill("New password", OWN_PASSWORD)
        admin.press("Change my password")
        expect(admin.page.locator("#disconnected.alert-success")).to_contain_text("been changed")
        assert command("backup", tmp_path / "backup", "--data", server.data)[0] == 0

    server = shared_server("--require-login")  # another server, with an empty store
    assert command("restore", tmp_path / "backup", "--data", server.data)[0] == 0
    chair = visit(f"{server.address}?trial=1&tab=conduct&panel=record")
    chair.log_in("chair", OWN_PASSWORD)
    chair.sees("The chain of hashes is intact")
    chair.looks("restored")
    assert chair.download("Whole trial").read_text() == whole
