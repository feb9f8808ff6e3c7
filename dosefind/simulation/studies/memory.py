"""Keeping the memory that a simulation frees, as it wants the same again at the next cohort.

It is for a process that is there to simulate. The app's server would only grow by it.
"""

from functools import cache

import numpy as np

_BYTES_KEPT = 16 * 2**20


@cache
def keep_freed_memory() -> None:
    """On Linux this saves about a tenth of a run's time. Elsewhere it does nothing.

    The C library gives memory back as soon as it is freed, and each page of it then costs a fault,
    until a larger block has been freed (see M_MMAP_THRESHOLD in mallopt(3)). Free only one: a
    second would come from the heap, for which NumPy would then ask for huge pages. On a virtual
    machine, touching those can take longer than a short simulation.
    """
    np.empty(_BYTES_KEPT, np.uint8)
