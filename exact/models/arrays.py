"""Tables as NumPy arrays, which is imported only when one is asked for."""

from typing import Any

from exact.models.tables import Table, flat


def as_array(table: Table[Any], dtype: Any) -> Any:
    """A table as a NumPy array: counts as integers, and other numbers as floats, unless a type is asked for."""
    import numpy as np

    return np.array(table, dtype or (np.int64 if all(type(entry) is int for entry in flat(table)) else float))
