"""Finding equal rows, against Python's own sorting."""

import numpy as np
import pytest

from dosefind.numeric import distinct_rows


@pytest.mark.parametrize("columns", [1, 3, 40])  # 40 are too many for one number
@pytest.mark.parametrize("rows", [0, 1, 500])
def test_kinds_are_numbered_in_rising_order_and_each_is_shown_by_its_first_row(rows, columns):
    rng = np.random.default_rng([rows, columns])
    kinds = rng.integers(-1, rng.choice([2, 300, 30_000], columns), (60, columns))
    table = kinds[rng.integers(60, size=rows)]
    listed = list(map(tuple, table.tolist()))
    in_order = sorted(set(listed))

    examples, kind_of_row = distinct_rows(table)

    assert examples.tolist() == [listed.index(row) for row in in_order]
    assert kind_of_row.tolist() == [in_order.index(row) for row in listed]
