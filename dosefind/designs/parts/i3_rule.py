"""The rule of i3+3, which Ti3+3 applies to each burden and the guard applies to DLTs."""

from typing import Any

import numpy as np

from dosefind.numeric import Floats, Ints, is_above, is_below


def i3_step(observed: Floats, without_one: Floats, low: Any, high: Any) -> Ints:
    """Below the interval, escalate. Above it, de-escalate, unless one patient tips it below."""
    escalates = is_below(observed, low)
    de_escalates = is_above(observed, high) & ~is_below(without_one, low)
    return escalates.astype(np.int8) - de_escalates  # ESCALATE is 1, and DE_ESCALATE is -1
