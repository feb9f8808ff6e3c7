"""The Weights tab over the websocket: what is kept, what is held back, and what can be undone."""

import pytest

from dosefind.designs.counterpart import counterpart
from dosefind.designs.registry import design_from_dict
from dosefind.examples import example_design
from dosefind.toxicity.elicitation import Panel
from dosefind.web.access.gate import LOCAL_USER
from dosefind.web.state.workspace import starting_items

HELD_BACK, READY = "cannot be saved to a file yet", "Save design to a file"


@pytest.fixture
def weights_of(page_at, drafts):
    """Opens the tab on a new draft of a design."""

    def opened(design):
        draft, _ = drafts.create("Made up", LOCAL_USER, starting_items(design))
        return page_at(f"draft={draft}&tab=weights"), draft

    return opened


def stored_design(drafts, draft):
    return design_from_dict(drafts.load(draft)[0]["design"])


def press(visit, form, action, screen, typed=None, output="weights-stage"):
    visit.submit(visit.part(output, screen), f"weights-{form}", action, typed or {})


def answer(visit, question, values):
    (place,) = visit.part("weights-stage", question).xpath("//input[@name='place']/@value")
    visit.act("weights-question", "next", {"place": place, "other": ""} | values)


def interview(visit, counts):
    """Of a design with one type."""
    for effect in ("survival", "quality of life", "later treatment"):
        answer(visit, effect, {"score 0": "7"})
    for grade, count in enumerate(counts, 1):
        answer(visit, f"patients with grade {grade} neuropathy", {"other": count})


def undo(visit, page_at, draft, change):
    (version,) = visit.part("file-undo", change).xpath("//button[.='Undo']/@data-action")
    visit.act("file-back", version)
    visit.hears("again")
    return page_at(f"draft={draft}&tab=weights")


def test_an_interview_holds_the_design_back_until_it_is_used_or_set_aside(
    weights_of, page_at, drafts
):
    visit, draft = weights_of(example_design())
    press(visit, "toxicities", "remove 1", "Low platelets")
    visit.sees("file-saver", HELD_BACK)
    visit.act("weights-steps", "0 score 0 0")
    interview(visit, ("5", "2", "3"))
    press(visit, "panels", "add", "another panel")
    interview(visit, ("4", "2"))
    visit.sees("weights-stage", "one with grade 4?")

    visit = page_at(f"draft={draft}&tab=weights")  # as after a closed tab
    visit.sees("file-saver", HELD_BACK)
    visit.sees("weights-stage", "Panel 2 · Question 3 of 3")
    answer(visit, "one with grade 4?", {})
    visit.sees("weights-outcome", "Answer this first")
    answer(visit, "one with grade 4?", {"answer": "2"})
    mean = "0.586 (0.533 to 0.638)"  # grade 4: 2 / 3.75 and 3 / 4.7
    assert mean in visit.part("weights-compared", "2 panels").text_content()

    press(visit, "panels", "remove 0", "another panel")
    visit = undo(visit, page_at, draft, "Removed Panel 1")
    assert mean in visit.part("weights-compared").text_content()

    visit.act("weights-steps", "matrix")
    press(visit, "types", "edit", "sets its answers aside", {"w4 0": "0.5"})
    visit.act("weights-steps", "set aside")
    visit.sees("file-undo", "Set the unfinished answers aside")
    visit.sees("file-saver", READY)
    assert stored_design(drafts, draft) == example_design()

    visit = undo(visit, page_at, draft, "Set the unfinished answers aside")
    visit.act("weights-steps", "panels")
    press(visit, "panels", "use", "another panel")
    visit.sees("weights-outcome", "keeps the answers")
    visit.sees("file-saver", READY)
    (toxicity,) = stored_design(drafts, draft).toxicities
    assert toxicity.weights[4] == pytest.approx((2 / 3.75 + 3 / 4.7) / 2)

    visit.act("weights-steps", "matrix")
    press(visit, "types", "edit", "Type or paste", {"w4 0": "0.7"})
    visit.sees("file-undo", "Typed weights replaced the interview")


@pytest.mark.parametrize("action", ["edit", "remove 1"])
def test_a_corrected_name_keeps_its_chosen_target(weights_of, drafts, action):
    pattern = {"reference_grade": 3, "counts": [5, 2, 1, 2]}
    types = [{"scores": [5, 5, 5], "pattern": pattern}, {"scores": [2, 2, 2]}]
    panel = Panel.parse({"reference_type": 1, "types": types})
    design = example_design().with_weights(panel.weights).replace(elicitation=[panel])
    first, second = design.toxicities
    chosen = first.replace(name="Nueropathy", target=0.12, interval=(0.1, 0.14))
    visit, draft = weights_of(design.with_toxicities([chosen, second]))
    visit.act("weights-steps", "toxicities")
    press(visit, "toxicities", action, "Which toxicities", {"name 0": "Neuropathy"})
    visit.act("weights-steps", "panels")
    press(visit, "panels", "use", "another panel")
    visit.sees("weights-cohort", "Would you escalate")
    visit.sees("file-saver", READY)
    kept = stored_design(drafts, draft).toxicities[0]
    assert (kept.name, kept.target, kept.interval) == ("Neuropathy", 0.12, (0.1, 0.14))


def test_a_name_typed_over_the_examples_does_not_take_its_weights(weights_of):
    visit, _ = weights_of(example_design())
    press(visit, "toxicities", "edit", "Low platelets", {"name 0": "Diarrhoea"})
    visit.sees("file-saver", HELD_BACK)


def test_refused_typing_comes_back_on_the_screen_that_can_mend_it(weights_of, page_at):
    visit, draft = weights_of(example_design())
    visit.act("weights-steps", "typed targets")
    press(visit, "types", "edit", "What burden", {"high 0": "0.1"})
    visit.sees("weights-refusal", "must hold the target")
    visit = page_at(f"draft={draft}&tab=weights")
    visit.sees("weights-refusal", "must hold the target")
    visit.sees("file-saver", HELD_BACK)
    assert visit.part("weights-stage").xpath("//input[@name='high 0']/@value") == ["0.1"]
    press(visit, "rate", "use", "What burden", {"rate": "30"})
    visit.sees("weights-stage", "0.261")
    visit.sees("file-saver", READY)


def test_targets_from_decisions(weights_of, drafts):
    visit, draft = weights_of(example_design().with_targets_for(0.1))
    visit.act("weights-steps", "target")
    visit.act("weights-whose", "edit", {"panel": "Oncology"})
    for number in range(20):
        shown = visit.part("weights-cohort", f"{number} 0 Oncology")
        if "Oncology has finished" in shown.text_content():
            break
        rows = [row.xpath("td/span[contains(@class, 'tile')]") for row in shown.xpath("//tbody/tr")]
        worst = max(sum(int(tile.text) for tile in tiles) / len(tiles) for tiles in rows)
        decision = "escalate" if worst < 1.6 else "stay" if worst < 2.2 else "de-escalate"
        for _click in range(2):  # the second is of a cohort that has gone
            visit.submit(shown, "weights-cohort", decision, {})
    visit.sees("file-saver", "targets are not in use yet")

    visit.act("weights-steps", "review")
    press(visit, "review", "edit", "beside the fit", {"answer 0": "escalate"}, "weights-review")
    visit.sees("file-undo", "Changed an answer")
    against = visit.part("weights-cohort", "The fit contradicts").xpath("(//tbody)[2]/tr")[0]
    assert "333" in against.text_content()  # the first cohort, three grade 3 neuropathies
    press(visit, "cohort", "use", "The fit contradicts", output="weights-cohort")
    visit.sees("weights-cohort", "These targets are in use")
    visit.sees("file-saver", READY)
    design = stored_design(drafts, draft)
    assert [one.panel for one in design.cohort_answers] == ["Oncology"] * number
    # They stay at a mean grade of 2, and three grade 2 neuropathies have a burden of 0.11 / 0.42.
    assert 0.2 < design.toxicities[0].target < 0.35


def test_a_cohort_can_be_skipped_and_an_answer_taken_back(weights_of, drafts):
    visit, draft = weights_of(example_design())
    visit.act("weights-steps", "target")

    def act(action, turn):
        """A turn is the number of answers, and of skips. It returns the grades that were shown."""
        shown = visit.part("weights-cohort", f"{turn} Panel 1")
        visit.submit(shown, "weights-cohort", action, {})
        return shown.xpath("//td/span[contains(@class, 'tile')]/text()")

    skipped, answered = act("skip", "0 0"), act("stay", "0 1")
    act("back", "1 1")
    visit.sees("file-undo", "Took back the last answer")
    assert not stored_design(drafts, draft).cohort_answers
    assert act("stay", "0 1") == answered != skipped


def test_the_target_score(weights_of, drafts):
    visit, draft = weights_of(counterpart(example_design(), "eid"))
    visit.act("weights-steps", "target")
    press(visit, "score", "next", "With a DLT", {"With a DLT": "133"})
    visit.sees("weights-outcome", "With a DLT: give a number from 1 to 99")
    press(visit, "score", "next", "With a DLT", {"With a DLT": "33"})
    press(visit, "score", "next", "Grade 3 DLT", {"Grade 3 DLT": "1", "Grade 4 DLT": "1"})
    visit.sees("file-saver", HELD_BACK)
    press(visit, "score", "next", "With no toxicity", {"With no toxicity": "7"})
    press(visit, "score", "use", "Worst grade 1", {f"Worst grade {g}": "1" for g in range(1, 5)})
    visit.sees("weights-outcome", "The target score is now 0.476")
    visit.sees("file-saver", READY)
    assert stored_design(drafts, draft).target == pytest.approx(0.47625)


@pytest.mark.parametrize(
    ("key", "words"),
    [("ti3+3", "about 38% of"), ("crm-mc", "0.420"), ("eid", "scores all"), ("i3+3", "for 30% of")],
)
def test_a_trials_weights_can_only_be_read(page_at, stored, key, words):
    trial = stored(counterpart(example_design(), key))
    visit = page_at(f"trial={trial.id}&tab=weights")
    assert not visit.part("weights-stage", words).xpath("//*[@name or @data-action]")


@pytest.mark.parametrize(
    ("key", "hint"), [("i3+3", "does not weigh grades"), ("eid", "scores grades by a fixed rule")]
)
def test_a_design_without_weights_shows_which_grades_are_dlts(weights_of, key, hint):
    visit, _ = weights_of(counterpart(example_design(), key))
    visit.sees("weights-stage", hint)
    rows = visit.part("weights-in_dlts", "What counts as a DLT").xpath("//tbody/tr")
    marked = [
        row.xpath(".//*[contains(@class, 'tile')][*[@class='diamond']]/text()") for row in rows
    ]
    assert marked == [["3", "4"], ["4"]]
