"""What a caller gives in place of a file: a pandas, Polars or Arrow frame, an array, or a mapping of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from certificates.decoders.arrays import Array
from certificates.decoders.foreign import RECIPE
from certificates.decoders.frames import Frame, joint_labels, vector_frame, with_index
from certificates.decoders.stored import Stored, labelled
from exact.errors import InputError, quoted


def _with_blanks(values: Any) -> Any:
    """What is masked was not recorded, so it is a blank."""
    return np.where(np.ma.getmaskarray(values), None, values.data) if np.ma.is_masked(values) else np.asarray(values)


def _column(label: object, values: Any) -> Stored:
    refusal = f"{quoted(str(label))} is no column: each must be a vector with one value for each row"
    if hasattr(values, "dtype") and hasattr(values, "name"):
        # A column of a frame is converted only where it is read.
        rows = getattr(values, "iloc", values)
        return Stored((len(values),), np.dtype(object), lambda start, stop: np.asarray(rows[start:stop]))
    try:
        array = _with_blanks(values)
    except ValueError:
        return Stored.refused(1, refusal)
    if array.ndim == 0 or array.size != max(array.shape):
        return Stored.refused(len(array) if array.ndim else 1, refusal)
    return Stored.loaded(array.shape, array.dtype, lambda: array)


def _pandas_frame(value: Any) -> Frame:
    names, levels = list(value.columns), value.columns.names
    labels = joint_labels(levels, names) if len(levels) > 1 else list(map(str, names))
    columns = [(label, _column(label, value.iloc[:, i])) for i, label in enumerate(labels)]
    index = [
        (str(name or ""), _column(name, value.index.get_level_values(i))) for i, name in enumerate(value.index.names)
    ]
    return with_index(index, columns, "" if len(levels) > 1 else str(levels[0] or ""))


def _frame(value: Any) -> Frame:
    if hasattr(value, "reset_index") and hasattr(value, "iloc") and not hasattr(value, "compute"):
        return _pandas_frame(value)
    if hasattr(value, "schema") and hasattr(value, "column_names"):
        from certificates.decoders.arrow import table_frame

        return table_frame(value)
    if not (isinstance(value, Mapping) or hasattr(value, "get_column")):
        raise InputError(f"a {type(value).__name__} is no frame that pefcert reads; give a pandas frame, or arrays")
    labels = value if isinstance(value, Mapping) else value.columns
    return vector_frame([(str(label), _column(label, value[label])) for label in labels])


def from_memory(value: Any) -> Array | Frame:
    if np.ma.is_masked(value) and value.ndim == 2:
        found = labelled(Stored.loaded(value.shape, np.dtype(object), lambda: _with_blanks(value)), {})
        return found if isinstance(found, Frame) else Array.of(found)
    if isinstance(value, np.ma.MaskedArray):
        if np.ma.flatten_mask(np.ma.getmaskarray(value)).any():
            raise InputError(f"some entries of this array are masked, and so have no value; {RECIPE}")
        value = value.data
    if isinstance(value, np.ndarray) and value.ndim:
        return Array.of(value)
    frame = _frame(value.collect() if hasattr(value, "collect_schema") and hasattr(value, "collect") else value)
    if len(set(filter(None, frame.names))) < len(list(filter(None, frame.names))):
        raise InputError("two columns have the same name; give each its own")
    return frame
