"""Tables, for code that may have none from pandas, which takes longer to load than a simulation."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = Mapping[str, NDArray[Any]]


def data_frame(data: Any = None, **options: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(data, **options)


def rows_where(table: Columns, name: str, value: Any) -> Columns:
    wanted = table[name] == value
    return {column: cells[wanted] for column, cells in table.items()}


def is_missing(cell: Any) -> bool:
    if isinstance(cell, float):
        return math.isnan(cell)
    if isinstance(cell, str | int):
        return False
    import pandas as pd

    return pd.isna(cell) is True


def records(table: "pd.DataFrame | Columns") -> list[dict[str, Any]]:
    """The rows, for JSON: with null for what is missing."""
    columns = {str(name): map(_for_json, cells.tolist()) for name, cells in table.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _for_json(cell: Any) -> Any:
    if is_missing(cell):
        return None
    return cell.item() if isinstance(cell, np.generic) else cell
