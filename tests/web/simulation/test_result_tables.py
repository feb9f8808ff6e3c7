from math import nan

from dosefind.web.simulation.result_tables import with_error


def test_a_result_is_shown_with_its_error():
    assert with_error(0.58, 0.0049, is_share=True) == "58.0% ± 0.5"
    assert with_error(14.943, 0.061, is_share=False) == "14.94 ± 0.06"


def test_what_is_undefined_is_never_shown_as_a_number():
    assert with_error(nan, nan, is_share=True) == "n/a"
    assert with_error(3, nan, is_share=False) == "3.00"
