"""mTPI-2, which differs from mTPI only in how it cuts the DLT rates into ranges."""

import numpy as np

from dosefind.designs.interval.mtpi import Mtpi
from dosefind.numeric import Floats, is_above, is_below


class Mtpi2(Mtpi):
    """mTPI with every range as wide as the target interval. The Keyboard design is the same."""

    key = "mtpi-2"
    label = "mTPI-2 (Keyboard)"
    when_to_use = "A Bayesian interval design on DLTs that de-escalates sooner than mTPI."
    references = (
        "Guo W, Wang S-J, Yang S, Lynn H, Ji Y (2017). A Bayesian interval dose-finding design "
        "addressing Ockham's razor: mTPI-2. Contemp Clin Trials 58:23-33.",
    )

    def edges(self) -> Floats:
        low, high = self.dlt_interval
        width = high - low
        inner = np.concatenate([np.arange(low, 0, -width), np.arange(high, 1, width)])
        return np.unique([0, *inner[is_above(inner, 0) & is_below(inner, 1)], 1])

    def ranges_in_words(self) -> str:
        return "ranges as wide as itself, with shorter ones at 0% and 100%"
