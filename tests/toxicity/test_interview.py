"""The interview while it is under way, and the weights that are shown meanwhile."""

import random

import pytest

from dosefind.errors import InputError
from dosefind.toxicity.interview import Interview, Question, TypeAnswers
from dosefind.toxicity.preview import Preview
from dosefind.toxicity.types import Toxicity


def started(*names):
    return Interview().with_toxicities([Toxicity(name=name) for name in names])


def scored(panel, *scores):
    for kind, score in enumerate(scores):
        for effect in range(3):
            panel = panel.with_score(kind, effect, score)
    return panel


def counted(answers, **counts):
    for grade, count in counts.items():
        answers = answers.with_count(int(grade[1]), count)
    return answers


def worked_example():
    interview = started("Neuropathy", "Low platelets")
    panel = scored(interview.panels[0], 8, 4).with_reference(0)
    panel = panel.with_type(0, counted(panel.types[0], g1=5, g2=1 / 0.6, g4=2.5))
    panel = panel.with_type(1, panel.types[1].replace(has_own_pattern=False))
    return interview.with_panel(0, panel)


def test_the_papers_answers_give_its_weights():
    first, second = worked_example().finished()[0].weights
    assert first == pytest.approx([0, 0.0310, 0.0930, 0.1550, 0.3876], abs=5e-5)
    assert second == pytest.approx([0, 0.0155, 0.0465, 0.0775, 0.1938], abs=5e-5)


def test_an_answer_out_of_order_is_asked_again_and_not_discarded():
    answers = counted(TypeAnswers(), g1=6, g2=3, g4=2)
    assert [answers.allows(2, count) for count in (0, 0.5, 1, 6, 7)] == [0, 0, 1, 1, 0]
    assert [answers.allows(4, count) for count in (0, 0.5, 1)] == [0, 0, 1]
    clash = answers.with_count(1, 2)
    assert (clash.pattern, clash.count(2), clash.bounding_grade(2)) == (None, 3, 1)
    assert clash.with_count(1, 0).pattern.weights == [0, 0, 1 / 3, 1, 2]


def test_another_reference_grade_keeps_the_one_comparison_that_they_share():
    moved = counted(TypeAnswers(), g1=6, g2=3, g4=2).replace(reference_grade=4)
    assert moved.known_weights == {4: 1, 3: 0.5}
    assert moved.replace(reference_grade=3).pattern.counts == (6, 3, 1, 2)


def test_a_new_type_needs_only_its_own_answers():
    interview = worked_example()
    wider = interview.with_toxicities([Toxicity(name="Rash"), *interview.toxicities])
    assert [q.about for q in wider.panels[0].open_questions] == ["score"] * 3 + ["pattern"]
    assert wider.panels[0].reference == 1
    with pytest.raises(InputError, match="Panel 1 has not answered every question"):
        wider.finished()


def test_the_same_pattern_is_asked_again_once_the_reference_type_changes():
    interview = worked_example()
    alone = interview.with_toxicities(interview.toxicities[1:])
    assert alone.panels[0].open_questions == [Question("count", 0, grade) for grade in (1, 2, 4)]
    assert Question("pattern", 1) in (
        interview.panels[0].with_reference(1).with_reference(0).open_questions
    )


def test_names_must_differ():
    with pytest.raises(InputError, match='"rash" is listed twice'):
        started("Rash", "rash")


def answer_at_random(panel, question, rng):
    answers = panel.types[question.kind]
    if question.about == "score":
        return panel.with_score(
            rng.randrange(len(panel.types)), question.number, rng.randint(1, 10)
        )
    if question.about == "reference":
        return panel.with_reference(rng.randrange(len(panel.types)))
    if question.about == "pattern":
        return panel.with_type(question.kind, answers.replace(has_own_pattern=rng.random() < 0.5))
    if rng.random() < 0.1:
        return panel.with_type(question.kind, answers.replace(reference_grade=rng.randint(1, 4)))
    count = rng.choice([0, 0.5, 1, 1.5, 2, 6])
    return panel.with_type(question.kind, answers.with_count(question.number, count))


@pytest.mark.seeds(12)
def test_guesses_are_shown_until_the_last_answer_and_never_used(seed):
    rng = random.Random(seed)
    interview = started(*"ABC"[: seed % 3 + 1])
    while questions := interview.panels[0].open_questions:
        shown = Preview.of_answers(interview.toxicities, interview.panels)
        assert shown.guessed.any()
        assert shown.weights.sum() == pytest.approx(1)
        assert all(list(row) == sorted(row) for row in shown.weights)
        with pytest.raises(InputError):
            interview.finished()
        panel = answer_at_random(interview.panels[0], questions[0], rng)
        interview = Interview.parse(interview.with_panel(0, panel).model_dump(mode="json"))
    shown = Preview.of_answers(interview.toxicities, interview.panels)
    assert not shown.guessed.any()
    assert shown.weights == pytest.approx(interview.finished()[0].weights)
    reopened = Interview.of(interview.toxicities, interview.finished())
    assert reopened.finished() == interview.finished()


def test_a_guessed_grade_is_in_no_comparison():
    interview = worked_example()
    panel = interview.panels[0]
    panel = panel.with_type(0, counted(panel.types[0].replace(counts={}), g1=6, g2=1.5))
    shown = Preview.of_answers(interview.toxicities, [panel])
    assert shown.guessed[:, 1:].tolist() == [[False, False, False, True]] * 2
    grades = {grade for alike in shown.alike_patients() for _, grade in alike.one + alike.other}
    assert grades == {1, 2, 3}
    assert [trade.patients for trade in shown.trades()] == pytest.approx([4, 1.5] * 2)


def test_patients_who_weigh_alike():
    shown = Preview.of_weights(
        [
            Toxicity(name="Neuropathy", weights=(0, 0.03, 0.11, 0.17, 0.42)),
            Toxicity(name="Low platelets", weights=(0, 0.03, 0.03, 0.07, 0.14)),
        ]
    )
    found = {alike.one: alike for alike in shown.alike_patients()}
    assert found[(0, 2),].other == ((0, 1), (1, 3))
    assert found[(0, 3),][1:] == (pytest.approx(0.17 / 0.42 * 0.73), ((1, 4),), pytest.approx(0.27))
    assert ((0, 4),) not in found  # 0.73, and the most that anything else comes to is 0.57
