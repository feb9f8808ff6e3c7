"""Numbers as they are typed into the settings form."""

import pytest

from dosefind.errors import InputError
from dosefind.web.table.settings import from_settings_form
from dosefind.web.widgets.forms import as_typed, typed_number


def edited(design, **typed):
    shown = {name: as_typed(value) for name, value in design}
    return from_settings_form(design, "edit", shown | typed)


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
