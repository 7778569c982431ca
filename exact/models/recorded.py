"""Calibration data that come with their meaning: a labelled frame, or what a reader has made of a file."""

from typing import Any, Protocol

from exact.lazy import FRAME_READERS
from exact.models.model import Model, nominal_settings
from exact.models.tables import Table, TableLike, fitted


class Recorded(Protocol):
    """What a reader has made of a file."""

    @property
    def table(self) -> Table[Any]: ...


def weighted(behaviour: Table[Any], model: Model) -> Table[Any]:
    """A table whose rows are in proportion to a behaviour's, as a distribution under the model's nominal settings."""
    pairs = zip(nominal_settings(model), behaviour, strict=True)
    return tuple(tuple(chance * p / (sum(row) or 1) for p in row) for chance, row in pairs)


def table_and_warnings(data: Any, model: Model) -> tuple[TableLike, tuple[str, ...]]:
    """The counts or joint probabilities, and what their reader warned of. A plain table is passed on as it is."""
    if hasattr(data, "columns"):
        if not FRAME_READERS:
            return data, ()
        data = FRAME_READERS[0](data, model.shape)
    if not hasattr(data, "is_record"):
        return data, ()
    table = fitted(data.table, model.shape)
    return weighted(table, model) if data.kind == "behaviour" else table, data.warnings
