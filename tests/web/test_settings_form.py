"""What is typed into the settings form."""

from functools import partial
from itertools import permutations

import pytest

from dosefind.designs.prose import rules_in_words
from dosefind.designs.registry import DESIGNS, design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.web.table import settings
from dosefind.web.table.design_choice import switched
from dosefind.web.table.settings_form import dose_rows, groups, size_fields
from dosefind.web.widgets.forms import typed_number


def edited(design, **typed):
    return settings.with_typed(design, settings.as_text(design) | typed)


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"sample_size": "1,000"}, "Sample size"),
        ({"window": "1,000"}, "Assessment window"),
        ({"dose_values": "1,000; 2,000"}, "Dose amounts"),
    ],
)
def test_a_comma_that_may_mark_thousands_is_refused(i3, typed, field):
    with pytest.raises(InputError, match=f"{field}.*1,000"):
        edited(i3(design="blrm", doses=2), **typed)


def test_a_decimal_comma_is_read(i3):
    design = edited(i3(design="blrm", doses=2), target="0,250", dose_values="1,5; 3")
    assert (design.target, design.dose_values) == (0.25, (1.5, 3))
    assert typed_number("Window", "1,5") == 1.5
    with pytest.raises(InputError, match="Window"):
        typed_number("Window", "1,000")


@pytest.mark.parametrize("key", DESIGNS)
def test_every_setting_has_one_control_and_comes_back_unchanged(any_design, key):
    design = any_design(key)
    typed = settings.as_text(design)
    parts = [dose_rows(typed, None, is_locked=True), size_fields(design, typed)]
    drawn = "".join(map(str, [*parts, *groups(design, typed, set())]))
    controls = {name: drawn.count(f'name="{name}"') for name in typed}
    assert controls == dict.fromkeys(typed, 1) | {"start_dose": design.dose_count}
    assert edited(design) == design


def test_the_calculators(i3):
    def words(design):
        return str(rules_in_words(design))

    crm = edited(i3(design="crm"), prior_mtd="4")
    assert "0.0625, 0.123, 0.204, 0.3 and 0.402" in words(crm)
    blrm = edited(i3(design="blrm", doses=6), prior_quantiles="0.4; 0.2")
    assert "means 0.188 and 0.599" in words(blrm)


@pytest.mark.parametrize(
    ("removed", "start", "guess"), [(1, "b", "c"), (2, "a", "c"), (3, "b", "b"), (4, "b", "c")]
)
def test_removing_a_dose_never_raises_the_start(i3, removed, start, guess):
    design = i3(design="crm", doses=list("abcd"), start_dose=2, prior_mtd=3)
    after = settings.with_typed(
        design, settings.without_dose(design, settings.as_text(design), removed)
    )
    assert "abcd"[removed - 1] not in after.doses
    assert (after.doses[after.start_dose - 1], after.doses[after.prior_mtd - 1]) == (start, guess)


@pytest.mark.parametrize(
    ("text", "doses", "start"),
    [("z; a; b;", ("z", "a", "b"), 3), ("x; y", ("x", "y"), 1), (" 4 ", 4, 1)],
)
def test_a_list_of_doses_keeps_the_start_or_takes_the_lowest(i3, text, doses, start):
    design = i3(doses=["a", "b"], start_dose=2)
    after = settings.with_typed(
        design, settings.with_dose_list(design, settings.as_text(design), text)
    )
    assert (after.doses, after.start_dose) == (doses, start)


@pytest.mark.parametrize("key", ["crm", "tite-crm", "crm-mc"])
def test_a_list_of_doses_keeps_the_prior_guess_at_its_dose(any_design, key):
    design = any_design(key, doses=list("abc"), prior_mtd=2)
    typed = settings.with_dose_list(design, settings.as_text(design), "z; a; b; c")
    assert settings.with_typed(design, typed).prior_mtd == 3


@pytest.mark.parametrize(
    ("key", "name", "values"),
    [
        ("blrm", "dose_values", (10, 20, 60)),
        ("crm", "skeleton", (0.1, 0.3, 0.5)),
        ("i3+3", "level_names", ("Level -1", "Level 1", "Level 2")),
    ],
)
def test_removing_a_dose_removes_its_value_from_each_list(i3, key, name, values):
    design = i3(design=key, doses=list("abc"), **{name: values})
    after = settings.with_typed(design, settings.without_dose(design, settings.as_text(design), 2))
    assert (after.doses, getattr(after, name)) == (("a", "c"), (values[0], values[2]))


@pytest.mark.parametrize("text", ["1; 2,5; 4;", "1 2.5  4", " 1, 2.5, 4"])
def test_the_ways_to_separate_a_list(i3, text):
    assert edited(i3(design="blrm", doses=3), dose_values=text).dose_values == (1, 2.5, 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _, typed: settings.with_dose_added(typed), "^Dose 2: give it a name"),
        (partial(settings.without_dose, level=1), "^Doses: a trial needs at least one"),
        (partial(settings.with_dose_list, text=" ; "), "^All doses: give"),
        (partial(settings.with_dose_list, text="9" * 5000), "^Doses: give at most 100"),
        (partial(settings.with_dose_list, text="a; a"), "^Doses: "),
        (lambda _, typed: typed | {"dose 2": "x" * 101}, "^Dose 2: must have at most 100"),
        (lambda _, typed: typed | {"low": "20"}, "answer both"),
    ],
)
def test_a_refusal_names_its_row(i3, change, message):
    design = i3(doses=["a"])
    with pytest.raises(InputError, match=message):
        settings.with_typed(design, change(design, settings.as_text(design)))


def test_what_was_refused_is_laid_over_another_design(i3, ti3):
    design = ti3(doses=["a", "b"])
    typed = settings.as_text(design) | {"dose 3": "", "sample_size": "many", "dlt_target": "x"}
    other = i3(doses=["a", "b"], cohort_size=2)
    shown = settings.laid_over(other, settings.changes_in(typed, design))
    assert shown == settings.as_text(other) | {"dose 3": "", "sample_size": "many"}


@pytest.mark.parametrize("key", ["isotonic", "tite-boin", "crm"])
def test_a_preset_leaves_nothing_of_the_one_before(key):
    trial = {"design": key, "doses": 5, "sample_size": 24, "target": 0.3, "window": 28}
    for first, second in permutations(DESIGNS[key].presets, 2):
        used = design_from_dict(trial | {"preset": first})
        assert settings.with_preset(used, second) == design_from_dict(trial | {"preset": second})


def test_coming_back_to_a_design_keeps_its_settings_and_the_trials_target(i3):
    boin = i3(design="boin", target=0.3, interval=[0.2, 0.4], exclusion_cutoff=0.9)
    last, other = design_to_dict(boin), switched(boin, "mtpi", {})
    assert switched(other, "boin", last) == boin
    back = switched(other.replace(target=0.25), "boin", last)
    assert back == boin.replace(target=0.25, interval=None)


def test_coming_back_to_a_design_puts_no_old_amounts_on_new_doses(i3):
    blrm = i3(design="blrm", doses=["A", "B", "C"], dose_values=[10, 20, 40], ewoc=0.3)
    last, other = design_to_dict(blrm), switched(blrm, "boin", {})
    assert switched(other, "blrm", last).dose_values == (10, 20, 40)
    back = switched(other.replace(doses=["B", "C", "D"]), "blrm", last)
    assert (back.dose_values, back.ewoc) == (None, 0.3)


@pytest.mark.parametrize("key", DESIGNS)
@pytest.mark.parametrize("toxicities", [[], [{"name": "Rash"}]])
def test_each_design_can_be_chosen_from_one_with_no_weights_and_no_window(i3, key, toxicities):
    chosen = switched(i3(toxicities=toxicities), key, {})
    assert (chosen.key, chosen.dose_count) == (key, 5)
    assert chosen.window == (28 if chosen.treats_on_arrival else None)
