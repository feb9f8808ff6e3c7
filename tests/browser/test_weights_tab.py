"""The Weights tab: the interview, typed weights, and the target."""

import json
import re

import pytest
from playwright.sync_api import expect

import dosefind


def saved(user):
    user.page.get_by_role("button", name="Design file").click()
    return user.download("Save design to a file")


def test_a_blank_start_by_keyboard_gives_the_worked_weights_and_a_target(server, visitor):
    user = visitor(f"{server.address}?draft=new&tab=weights")
    for number, name in enumerate(("Neuropathy", "Low platelets"), 1):
        user.fill("New toxicity", name)
        user.page.keyboard.press("Enter")
        user.field(f"Name of type {number}").wait_for()
    user.page.keyboard.press("Enter")
    for effect, scores in (("survival", "104"), ("quality of life", "64"), ("treatment", "84")):
        user.answer(effect, scores)
    user.answer("know best", ["Tab", "Space"])
    user.answer("grade 1 neuropathy", "5")
    user.answer("grade 2 neuropathy", "6")
    user.sees("6 would make grade 1 worse than grade 2")
    user.fill("Another number", "1.66667")
    user.sees("So 5 patients with grade 2 weigh the same as 3 with grade 3")
    labels = user.page.locator("#weights-chart .bartext")
    expect(labels).to_have_text(["0.03", "0.09", "0.16", *"?????"])
    user.looks("question")
    user.page.keyboard.press("Enter")
    user.answer("grade 3 neuropathy", "2.5")
    user.answer("compare as those of neuropathy", ["Tab", "Space"])
    user.press("As a table")
    burdens = user.page.get_by_role("table", name="overall burden of a patient")
    expect(burdens.get_by_role("row", name="Neuropathy")).to_contain_text("0.67")
    user.press("Use these weights")

    user.sees("keeps the answers")
    user.page.keyboard.press("d")
    user.sees("Cohort 2 of about 14")
    expect(user.page.locator("#weights-answers_chart .point")).to_have_count(1)
    user.looks("cohort")
    user.press("Type it in")
    user.sees("about 30% of patients would have a DLT")
    user.field("Type 1: Target").clear()
    user.field("Type 1: Target").press_sequentially("0.12")
    expect(user.field("Type 1: Interval from")).to_have_value("0.1")  # as 0.25 is to 0.30
    user.sees(re.compile(r"Its target is 0\.1"))
    user.page.get_by_role("button", name="Toxicities").click()
    user.fill("Name of type 1", "Tingling")
    expect(user.page.locator(".alike")).to_contain_text("ingling")
    user.looks("renamed")
    design = json.loads(saved(user).read_text())  # with all the weights' digits, and the answers
    assert list(design["cohort_answers"][0]["grades"]) == ["Tingling"]
    assert design["toxicities"][0]["interval"] == [0.1, 0.14]
    assert design["toxicities"][1]["weights"] == pytest.approx(
        [0, 0.0155, 0.0465, 0.0775, 0.1938], abs=5e-5
    )
    assert design["elicitation"][0]["types"][0]["scores"] == [10, 6, 8]


def test_typing_that_is_ahead_of_a_redraw_is_kept(user):
    user.page.get_by_role("button", name="Grades").click()
    user.answer("know best", ["Tab", "Space"])
    # From within the page, so that the answer is typed before the new question can arrive.
    user.field("Compare each grade with").evaluate(
        """async (grade) => {
          const other = document.querySelector("[name=other]");
          other.focus();
          for (const [field, value] of [[grade, "4"], [other, "1"]]) {
            field.value = value;
            field.dispatchEvent(new Event("input", { bubbles: true }));
            await new Promise((sent) => setTimeout(sent));
          }
        }"""
    )
    user.sees("grade 1 neuropathy equal one with grade 4?")
    user.page.keyboard.type("2")
    user.sees("So 12 patients with grade 1 weigh the same as 1 with grade 4")


def test_typed_pasted_and_uploaded_weights(user):
    user.press("Type or paste them")
    user.fill("Type 1: Grade 2", 9)
    user.sees("must weigh at least as much as grade 2")
    user.looks("bad-weight")
    matrix = "<b>Rash</b>\t0\t1\t2\t3\t4\nFatigue"
    user.field("paste a line for each type", exact=False).fill(matrix)
    user.press("Use this matrix")
    user.sees("Row 2 was not read: a note")
    user.looks("weights-not-read")
    expect(user.page.locator(".alike")).to_contain_text("<b>Rash</b>")
    expect(user.page.locator("#weights-chart .annotation")).to_contain_text("<b>Rash</b>")
    assert "Rash" in user.download("SVG").read_text()
    assert user.download("PNG").read_bytes().startswith(b"\x89PNG")
    user.page.locator("#weights-file").evaluate(
        """(input) => {
          const chosen = new DataTransfer();
          chosen.items.add(new File([new ArrayBuffer(20_000_001)], "big"));
          input.files = chosen.files;
          input.dispatchEvent(new Event("change", { bubbles: true }));
        }"""
    )
    user.sees("larger than the limit of 20 MB")
    table = b"Type;G1;G2;G3;G4\nFever;1;2;3;4,5"
    user.page.locator("#weights-file").set_input_files(
        {"name": "made-up.csv", "mimeType": "text/plain", "buffer": table}
    )
    expect(user.field("Type 1: Grade 4")).to_have_value("4.5")
    assert "Fever,0.0,1.0,2.0,3.0,4.5" in user.download("Download these weights").read_text()


def test_tuning_and_adopting_a_design(server, visitor):
    user = visitor(f"{server.address}?draft=example&tab=simulation")
    user.sees("Results match these settings")
    user.choose("Question", "Which targets work best?")
    user.fill("Trials per design and scenario", 100)
    user.press("Run")
    user.sees("On fresh patients: 200 trials")
    user.sees("Accuracy against overdosing")
    user.looks("frontier")
    best = user.page.get_by_role("row").filter(has_text="Use the best design")
    target = float(best.locator("td").first.inner_text())
    user.press("Use the best design")
    user.sees("The design now has this target and interval.")
    assert dosefind.load_design(saved(user)).toxicities[0].target == target


def test_a_chart_asked_for_before_plotly_has_loaded_is_still_saved(server, visitor):
    user, held = visitor(f"{server.address}help/clinicians.md"), []
    user.page.route("**/lib/plotly-*", lambda route: held.append(route), times=1)
    user.page.goto(f"{server.address}?draft=example&tab=simulation", wait_until="commit")
    with user.page.expect_download() as download:
        user.page.get_by_title("Download this chart as SVG").first.dispatch_event("click")
        held[0].continue_()
    assert 'class="point' in download.value.path().read_text()
