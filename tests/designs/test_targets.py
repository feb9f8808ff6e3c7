"""What a target means in DLTs, and targets fitted to decisions on made-up cohorts."""

import json
import random

import pytest

import dosefind
from dosefind.designs.graded import target_interview as interview
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.files.weights import read_weights
from dosefind.reports.calibration import answers_table
from dosefind.reports.protocol import protocol_section
from dosefind.toxicity.elicitation import Panel

THREE = [
    {"name": name, "weights": [0, *weights], "target": 0.3}
    for name, weights in {
        "A": (0.017, 0.044, 0.105, 0.238),
        "B": (0.014, 0.037, 0.09, 0.19),
        "C": (0.005, 0.022, 0.066, 0.164),
    }.items()
]
WORDS = ("de-escalate", "stay", "escalate")


@pytest.mark.parametrize(
    ("settings", "by_type", "any_type", "common"),
    [
        ({}, [0.349, 0.050], 0.381, 0.261),
        ({"toxicities": THREE}, [0.381, 0.358, 0.444], 0.779, 0.128),
    ],
)
def test_the_worked_values(ti3, command, tmp_path, settings, by_type, any_type, common):
    dosefind.save_design(design := ti3(**settings), tmp_path / "d.json")
    _, printed, warnings = command("table", tmp_path / "d.json", "--json")
    found = json.loads(printed)
    assert [round(rate, 3) for rate in found["implied_dlt_rate_by_type"].values()] == by_type
    assert round(found["implied_dlt_rate"], 3) == any_type
    assert ("78% of patients would have a DLT, far more" in warnings) == (any_type > 0.4)

    for toxicity in (calibrated := design.with_targets_for(0.3)).toxicities:
        assert toxicity.target == common
        in_proportion = (common * 25 / 30, common * 35 / 30)
        assert toxicity.interval == pytest.approx(in_proportion, abs=0.00051)  # to three decimals
    assert calibrated.caveats() == []


def test_new_types_start_from_the_target_that_gives_the_wanted_rate(ti3):
    matrix = "\n".join(",".join(map(str, [one["name"], *one["weights"]])) for one in THREE)
    assert [t.target for t in read_weights(matrix, ti3()).design.toxicities] == [0.128] * 3


def plain_step(design, cohort):
    """Ti3+3's rule after one cohort, written from the paper: 0 de-escalates and 2 escalates."""
    size, total = len(next(iter(cohort.values()))), sum(sum(t.weights) for t in design.toxicities)
    rows, overall, overall_low, overall_high = [], [0] * size, 0, 0
    for t in design.toxicities:
        burdens = [t.weights[g] / t.weights[4] for g in cohort.get(t.name, [0] * size)]
        share = sum(t.weights) / total
        overall = [sum_ + share * burden for sum_, burden in zip(overall, burdens, strict=True)]
        overall_low += share * t.interval[0]
        overall_high += share * t.interval[1]
        rows.append((burdens, *t.interval))

    def step(burdens, low, high):
        if sum(burdens) / size < low - 1e-9:
            return 2
        is_above = sum(burdens) / size > high + 1e-9
        return 0 if is_above and (sum(burdens) - min(burdens)) / size >= low - 1e-9 else 1

    return min(step(*row) for row in [*rows, (overall, overall_low, overall_high)])


def interviewed(design, truth, panel="Oncology"):
    while cohort := interview.next_cohort(design, panel):
        answer = {"panel": panel, "grades": cohort, "decision": WORDS[plain_step(truth, cohort)]}
        design = design.replace(cohort_answers=[*design.cohort_answers, answer])
    return design


def known_design(ti3, rng):
    toxicities = []
    for name in "ABC"[: rng.choice([2, 3])]:
        target, half = rng.uniform(0.12, 0.4), rng.uniform(0.03, 0.07)
        weights = [0, *sorted(rng.random() ** 1.5 for _ in range(3)), 1]
        scale = rng.uniform(0.3, 1)
        aims = {"target": target, "interval": (target - half, target + half)}
        toxicities.append({"name": name, "weights": [scale * w for w in weights], **aims})
    return ti3(toxicities=toxicities)


def agreement(truth, other, size, rng):
    """On 100 fresh cohorts each of E, S and D."""
    alike = {0: [], 1: [], 2: []}
    while min(map(len, alike.values())) < 100:
        risks = {name: rng.uniform(0, 0.7) for name in truth.toxicity_names}
        cohort = {
            name: [sum(rng.random() < risk for _ in range(4)) for _ in range(size)]
            for name, risk in risks.items()
        }
        if len(found := alike[step := plain_step(truth, cohort)]) < 100:
            found.append(plain_step(other, cohort) == step)
    return sum(map(sum, alike.values())) / 300


@pytest.mark.seeds(6, also=(14, 36))
def test_answers_by_a_known_design_give_it_back(ti3, seed):
    """Designs 14 and 36 each have a type with no "escalate" among its first six answers."""
    truth = known_design(ti3, rng := random.Random(seed))
    start = truth.replace(
        toxicities=[t.replace(target=0.6, interval=(0.55, 0.65)) for t in truth.toxicities]
    )
    answered = interviewed(start, truth)
    assert 6 <= (len(answered.cohort_answers) - 2) / len(truth.toxicities) <= 8
    for size in (3, 6):
        assert agreement(truth, interview.fitted(answered), size, rng) >= 0.85
    assert agreement(truth, start, 3, rng) < 0.85


def test_an_answer_that_no_interval_allows_is_shown(ti3):
    design = interviewed(ti3(), ti3())
    odd = {"panel": "Nurses", "grades": {"Neuropathy": (4, 4, 4)}, "decision": "escalate"}
    table = answers_table(
        interview.fitted(design.replace(cohort_answers=[*design.cohort_answers, odd]))
    )
    assert table[table.Fit != "Agrees"].values.tolist() == [
        ["Nurses", "neuropathy 4 4 4", "escalate", "de-escalate", "Contradicted"]
    ]


def test_answers_outlast_a_new_toxicity_and_reach_the_protocol(ti3):
    pattern = {"reference_grade": 3, "counts": [5, 2, 1, 2]}
    types = [{"scores": [5, 5, 5], "pattern": pattern}, {"scores": [2, 2, 2]}]
    panel = Panel.parse({"name": "Haematology", "reference_type": 1, "types": types})
    design = ti3().with_weights(panel.weights).replace(elicitation=[panel])
    with pytest.raises(InputError, match="the answers do not give these weights"):
        ti3().replace(elicitation=[panel])
    design = interviewed(design, design)
    wider = design.with_toxicities([*design.toxicities, THREE[0]])
    assert (wider.elicitation, wider.cohort_answers) == ((panel,), design.cohort_answers)
    assert design_from_dict(json.loads(json.dumps(design_to_dict(wider)))) == wider
    assert list(interview.next_cohort(wider, "Oncology")) == ["A"]
    with pytest.raises(InputError, match="Answer the cohorts of A first"):
        interview.fitted(wider)

    result = dosefind.sensitivity(wider, "random:1", vary="weights", values=["panels"], trials=10)
    assert result.overall.design[1] == "Haematology's weights"
    tables = [b.frame for b in protocol_section(result).blocks if hasattr(b, "frame")]
    assert [set(table.Panel) for table in tables if "Panel" in table] == [
        {"Haematology"},
        {"Oncology"},
    ]


def test_answers_follow_a_renamed_type_but_not_one_that_takes_its_place(ti3):
    design = interviewed(ti3(), ti3())
    first, second = design.toxicities
    tingling = first.replace(name="Tingling")
    renamed = design.with_toxicities([tingling, second])
    from_the_start = ti3(toxicities=[tingling, second])
    assert renamed == interviewed(from_the_start, from_the_start)

    another = tingling.replace(weights=[0, 0, 0, 0.1, 1])
    swapped = [first.replace(name=second.name), second.replace(name=first.name)]
    for toxicities in ([another, second], [second], [tingling, second, first], swapped):
        assert design.with_toxicities(toxicities).cohort_answers == design.cohort_answers
    # The answers on a type that was removed are never mixed with another's.
    alone = design.with_toxicities([first])
    taken = alone.with_toxicities([first.replace(name=second.name)])
    assert taken.cohort_answers == design.cohort_answers


def test_a_skipped_cohort_is_not_asked_again(ti3):
    first = interview.next_cohort(ti3(), "Oncology")
    assert interview.next_cohort(ti3(), "Oncology", [first]) not in (first, None)
    done = interviewed(ti3(), ti3())
    *earlier, last = done.cohort_answers
    short = done.replace(cohort_answers=earlier)
    assert [interview.cohorts_left(one, "Oncology") for one in (ti3(), short, done)] == [14, 1, 0]
    assert interview.next_cohort(short, "Oncology") == last.grades
    assert interview.next_cohort(short, "Oncology", [last.grades]) is None


def test_a_type_keeps_its_target_until_its_answers_say_something(ti3):
    def after(*answers):
        given = [{"panel": "A", "grades": {"Neuropathy": g}, "decision": d} for g, d in answers]
        return ti3().replace(cohort_answers=given)

    mild, worse = ((0, 0, 1), "escalate"), ((1, 1, 2), "de-escalate")
    assert interview.fitted_so_far(after(mild)) == (after(mild), [])
    fit, known = interview.fitted_so_far(after(mild, worse))
    assert (known, fit.toxicities[1]) == (["Neuropathy"], ti3().toxicities[1])
    assert 0.03 / 0.42 / 3 < fit.toxicities[0].target < 0.17 / 0.42 / 3
    assert not interview.has_enough_answers(after(mild, worse))
    assert interview.judged(fit)[1][1:] == (1, pytest.approx(0.17 / 0.42 / 3), "de-escalate")
