"""What the Weights tab makes of its forms, with no browser."""

import pytest

from dosefind.designs.counterpart import counterpart
from dosefind.errors import InputError
from dosefind.examples import example_design
from dosefind.toxicity.elicitation import Panel
from dosefind.toxicity.implied_dlts import implied_dlts, with_target
from dosefind.toxicity.interview import Interview, Question, TypeAnswers
from dosefind.toxicity.preview import Preview
from dosefind.web.weights import questions, rows
from dosefind.web.weights.charts import weights_figure
from dosefind.web.weights.interview import listed_as_typed, with_answers, with_new_names

EXAMPLE = example_design()
PATTERN = {"reference_grade": 3, "counts": [5, 1 / 0.6, 1, 2.5]}
TYPES = [{"scores": [8, 7.5, 8.5], "pattern": PATTERN}, {"scores": [4, 4, 4]}]
ANSWERED = Interview.of(EXAMPLE.toxicities, [Panel.parse({"reference_type": 1, "types": TYPES})])


@pytest.mark.parametrize(
    ("grade", "typed", "message"),
    [
        (2, "6", "6 would make grade 1 worse than grade 2. Up to 5, your answer for grade 1."),
        (2, "0", "0 would make grade 1 worse than grade 2."),
        (2, "0.5", "0.5 would make grade 2 worse than grade 3. Answer 1 or more."),
        (4, "0", "0 would make grade 3 worse than grade 4."),
        (1, "-2", "from 1 to 1000"),
        (1, "many", "give a plain number"),
    ],
)
def test_a_count_that_cannot_stand_is_refused(grade, typed, message):
    with pytest.raises(InputError, match=message):
        questions.answered(ANSWERED.panels[0], Question("count", 0, grade), {"other": typed})


def test_passing_a_question_again_keeps_all_the_digits_of_its_answer():
    panel = ANSWERED.panels[0]
    assert questions.answered(panel, Question("count", 0, 2), {"other": "1.66667"}) == panel
    assert questions.answered(panel, Question("score", 0, 1), {"score 0": "7.5"}) == panel


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (1.5, "So 3 patients with grade 2 weigh the same as 2 with grade 3."),
        (2.37, "So 2.37 patients with grade 2 weigh the same as 1 with grade 3."),
        (0, "So grade 2 adds nothing"),
    ],
)
def test_an_answer_is_said_back(count, words):
    assert questions.reading(TypeAnswers().with_count(2, count), 2).startswith(words)


def test_new_weights_start_from_the_wanted_dlt_rate_unless_a_target_was_chosen():
    fresh = with_answers(EXAMPLE, ANSWERED, is_blank=False)
    assert implied_dlts(fresh.toxicities).any_type == pytest.approx(0.3, abs=0.002)
    first, second = EXAMPLE.toxicities
    chosen = EXAMPLE.with_toxicities([first.replace(target=0.27), second])
    assert [one.target for one in with_answers(chosen, ANSWERED, False).toxicities] == [0.27, 0.3]
    assert with_answers(chosen, ANSWERED, is_blank=True).toxicities == fresh.toxicities
    retyped = fresh.with_toxicities([with_target(one, 0.3) for one in fresh.toxicities])
    assert [one.target for one in with_answers(retyped, ANSWERED, False).toxicities] == [0.3, 0.3]


def test_new_weights_keep_the_scale_of_crm_mcs_thresholds():
    tenfold = [one.replace(weights=[10 * w for w in one.weights]) for one in EXAMPLE.toxicities]
    design = counterpart(EXAMPLE.with_toxicities(tenfold), "crm-mc", thresholds=(1.7, 2.6))
    weights = with_answers(design, ANSWERED, False).toxicities[0].weights
    assert weights == pytest.approx([0, 0.310, 0.930, 1.550, 3.876], abs=5e-4)


def test_a_renamed_type_keeps_its_answers_and_a_blank_name_is_refused():
    values = {"name 0": "Tingling", "dlt 0": "2", "name 1": "Low platelets", "dlt 1": "4"}
    renamed = listed_as_typed(ANSWERED, "edit", values)
    assert (renamed.names[0], renamed.panels) == ("Tingling", ANSWERED.panels)
    with pytest.raises(InputError, match="Type 2, name: type one"):
        listed_as_typed(ANSWERED, "edit", values | {"name 1": " "})


def test_a_name_that_the_design_still_has_waits_for_the_interview():
    design = with_answers(EXAMPLE, ANSWERED, is_blank=False)
    assert with_new_names(design, {"Neuropathy": "Tingling"}).toxicity_names[0] == "Tingling"
    assert with_new_names(design, {"Neuropathy": "low platelets"}) == design


def test_a_typed_row_with_no_weights_is_never_left_out_in_silence():
    typed = [*rows.rows_of(EXAMPLE.toxicities), rows.NEW_ROW]
    assert rows.design_from_rows(EXAMPLE, typed) == EXAMPLE
    with pytest.raises(InputError, match="Rash: type the weights"):
        rows.design_from_rows(EXAMPLE, rows.edited(typed, "edit", {"name 2": "Rash"}))


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        (
            {"w1": "-1"},
            "Neuropathy, weights: grade 1 (-1) must weigh at least as much as grade 0 (0).",
        ),
        ({"w4": "1e10"}, "Neuropathy, weights: grade 4 (1e+10) must weigh at most 1,000,000,000."),
        (
            {"low": "-1", "high": "0.9"},
            "Neuropathy, interval: both ends must be from 0 to 1 (got -1 to 0.9).",
        ),
        (
            {"low": "0", "high": "35"},
            "Neuropathy, interval: both ends must be from 0 to 1 (got 0 to 35).",
        ),
        ({"name": " "}, "A type with no name, name: a value is needed."),
    ],
)
def test_a_typed_row_is_refused_in_the_words_of_its_table(typed, said):
    first, second = rows.rows_of(example_design().toxicities)
    with pytest.raises(InputError) as refusal:
        rows.design_from_rows(example_design(), [first | typed, second])
    assert list(refusal.value.problems) == [said]


def test_a_guess_is_drawn_dashed_and_with_no_figure():
    panel = ANSWERED.panels[0]
    panel = panel.with_type(1, panel.types[1].replace(has_own_pattern=None))
    figure = weights_figure(Preview.of_answers(ANSWERED.toxicities, [panel]))
    labels = [bars["text"] for bars in figure["data"]]
    assert labels == [["0.03", "0.09", "0.16", "0.39"], ["?"] * 4]
    assert ["dash" in shape["line"] for shape in figure["layout"]["shapes"]] == [True] * 4
