"""Parquet and HDF5 files, MATLAB's v7.3 among them, and frames in memory. Long columns are read a piece at a time."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib import import_module
from math import prod
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.containers import MATLAB_NUMBERS, foreign
from certificates.decoders.frames import CHUNK_ROWS, SAMPLE_ROWS, Frame, array_frame, vector_frame
from exact.errors import InputError, LimitError, MissingExtraError

_WRITE_AGAIN = "write it again"
_READ_AT_ONCE = 1 << 16


def _library(name: str, extra: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise MissingExtraError(
            f'this file needs {name.partition(".")[0]}; in a clone of pefcert, run: pip install ".[{extra}]"'
        ) from None


def parquet_frame(file: str | IO[bytes]) -> Frame:
    parquet = _library("pyarrow.parquet", "parquet")
    with foreign(_WRITE_AGAIN):
        table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
        names = list(table.schema_arrow.names)
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name; write the file again with a name for each")

    def columns(wanted: Sequence[int], rows: int = CHUNK_ROWS) -> Iterator[list[NDArray[Any]]]:
        with foreign(_WRITE_AGAIN):
            for batch in table.iter_batches(rows, columns=list(dict.fromkeys(names[i] for i in wanted))):
                yield [batch.column(names[i]).to_numpy(zero_copy_only=False) for i in wanted]

    @cache
    def head(column: int) -> NDArray[Any]:
        return next(columns([column], SAMPLE_ROWS), [np.zeros(0)])[0]

    return array_frame(names, table.metadata.num_rows, columns, head)


class Stored:
    """A long data set that stays on disk. A slice of its rows is an array, in which a single column is a vector."""

    def __init__(self, dataset: Any, is_turned: bool) -> None:
        shape = dataset.shape[::-1] if is_turned else dataset.shape
        is_vector = len(shape) == 2 and 1 in shape
        self._dataset, self._is_turned = dataset, dataset.shape[0] == 1 if is_vector else is_turned
        self.shape, self.dtype, self.size = (prod(shape),) if is_vector else shape, dataset.dtype, prod(shape)
        self.ndim = len(self.shape)

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        with foreign(_WRITE_AGAIN):
            part = self._dataset[..., rows].T if self._is_turned else self._dataset[rows]
        return np.asarray(part).reshape(-1, *self.shape[1:])


def _holds_values(dataset: Any, is_matlab: bool) -> bool:
    """Data that lie in another file are not covered by this one's hash."""
    if dataset.shape is None or not dataset.size or dataset.is_virtual or dataset.external:
        return False
    if is_matlab:
        kind = bytes(dataset.attrs.get("MATLAB_class", b"")).decode()
        return kind in MATLAB_NUMBERS and not dataset.attrs.get("MATLAB_empty") and not dataset.dtype.names
    return bool(dataset.dtype.kind in "biuf" or (len(dataset.shape) == 1 and dataset.dtype.kind in "SOV"))


def hdf5_variables(file: str | IO[bytes], is_matlab: bool) -> dict[str, Any]:
    """Each data set by its path. MATLAB stores its arrays with the indices reversed."""
    h5py, variables = _library("h5py", "hdf5"), dict[str, Any]()

    def visit(name: str, item: Any) -> None:
        if len(variables) > limits.VARIABLES:
            raise LimitError(f"the file is past the limit of {limits.VARIABLES} data sets")
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or not _holds_values(item, is_matlab):
            return
        if item.chunks and prod(item.chunks) * item.dtype.itemsize > limits.WHOLE_ARRAY_BYTES:
            raise LimitError(f"the chunks of {name} are past the limit of {limits.WHOLE_ARRAY_BYTES >> 20} MiB")
        if item.size > _READ_AT_ONCE:
            variables[name] = Stored(item, is_matlab)
        else:
            variables[name] = np.asarray(item[()]).T if is_matlab else np.asarray(item[()])

    with foreign(_WRITE_AGAIN):
        # Rows are read in order, so a few chunks are all that is worth keeping.
        h5py.File(file, "r", rdcc_nbytes=16 << 20, rdcc_nslots=7).visititems(visit)
    return variables


def memory_frame(value: Any) -> Frame:
    """A pandas or Polars frame, or a mapping of arrays. An index that does more than count the rows is a column."""
    if hasattr(value, "reset_index"):
        levels = getattr(value.columns, "levels", None)
        if levels is not None:
            named = zip(value.columns.names, zip(*value.columns, strict=True), strict=True)
            parts = [[f"{name}={symbol}" if name else str(symbol) for symbol in symbols] for name, symbols in named]
            value = value.set_axis([",".join(label) for label in zip(*parts, strict=True)], axis=1)
        is_counting = value.index.nlevels == 1 and value.index.name is None and value.index.dtype.kind in "iu"
        if not is_counting:
            names = [name or "" for name in value.index.names]
            value = value.reset_index(allow_duplicates=True).set_axis([*names, *value.columns], axis=1)
    labels = list(value) if isinstance(value, Mapping) else list(value.columns)
    if len(set(map(str, labels))) < len(labels):
        raise InputError("two columns have the same name; give each its own")
    vectors = {}
    for label in labels:
        try:
            column = np.asarray(value[label])
        except ValueError:
            column = np.asarray(None)
        if np.ma.is_masked(value[label]) or column.ndim == 0 or column.size != max(column.shape):
            raise InputError(f"{str(label)[:40]!r} is no column: each must be a vector with one value for each row")
        vectors[str(label)] = column.ravel()
    return vector_frame(vectors)
