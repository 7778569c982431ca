"""Parquet and Feather files, and Arrow tables, with the labels that pandas keeps in their metadata."""

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.foreign import RECIPE, Unreadable, foreign, library, unfinished
from certificates.decoders.frames import CHUNK_ROWS, SAMPLE_ROWS, Frame, array_frame, joint_labels
from exact.errors import InputError, LimitError, quoted

_WRITE_AGAIN = "write it again"
_ROWS_OF_ANY_FILE = 1 << 24
_Path: TypeAlias = tuple[str, ...]
"""A column, and the fields that lead into it if it is a struct."""
_Batches: TypeAlias = Callable[[Sequence[_Path], int], Iterator[Any]]
"""Gives batches of up to so many rows, which hold at least those columns."""


def _leaves(fields: Any, above: _Path = ()) -> Iterator[tuple[_Path, Any]]:
    for field in fields:
        if library("pyarrow", "parquet").types.is_struct(field.type):
            yield from _leaves(field.type, (*above, field.name))
        else:
            yield (*above, field.name), field.type


def _values(batch: Any, path: _Path) -> NDArray[Any]:
    """Text that repeats is held once, however long it is."""
    arrow, column = library("pyarrow", "parquet"), batch.column(path[0])
    for name in path[1:]:
        column = column.flatten()[column.type.get_field_index(name)]
    if arrow.types.is_dictionary(column.type):
        entries = np.array([*column.dictionary.to_pylist(), None], object)
        return entries[column.indices.cast(arrow.int64()).fill_null(-1).to_numpy()]  # type: ignore[no-any-return]
    if arrow.types.is_nested(column.type):
        raise Unreadable(f"the column {quoted('.'.join(path))} holds more than a symbol a row; {RECIPE}")
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _with_pandas_labels(frame: Frame, stored: Any, counted: range | None) -> Frame:
    """pandas writes the index as further columns, and a label of several levels as the text of a tuple."""
    names, levels = list(frame.names), [level["name"] for level in stored.get("column_indexes") or [{"name": None}]]
    index = [names.index(name) for name in stored["index_columns"] if isinstance(name, str) and name in names]
    own = [i for i in range(len(names) - bool(counted)) if i not in index]
    if len(levels) > 1:
        symbols = [[symbol.strip("'\"") for symbol in re.split(r",\s", names[i][1:-1])] for i in own]
        for i, label in zip(own, joint_labels(levels, symbols), strict=True):
            names[i] = label
    for i in index:
        names[i] = re.sub(r"__index_level_\d+__", "", names[i])
    title = "" if len(levels) > 1 else str(levels[0] or "")
    return replace(frame, names=names, index=(*index, *[len(names) - 1] * bool(counted)), title=title)


def _frame(schema: Any, length: int, batches: _Batches, shows: Callable[[Any], bool] = lambda _: True) -> Frame:
    """`shows` says whether the first rows of a column of that type can be had cheaply."""
    leaves, stored = list(_leaves(schema)), json.loads((schema.metadata or {}).get(b"pandas", "null"))
    names = [".".join(path) for path, _ in leaves]
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name; write the file again with a name for each")
    counted = None
    for own in stored["index_columns"] if stored else ():
        # An index of equal steps is kept in the metadata alone.
        if isinstance(own, dict) and (own["start"], own["step"], own["name"]) != (0, 1, None):
            counted = range(own["start"], own["start"] + length * own["step"], own["step"])
            names.append(str(own["name"] or ""))

    def columns(wanted: Sequence[int], rows: int = CHUNK_ROWS) -> Iterator[list[NDArray[Any]]]:
        done = 0
        with foreign(_WRITE_AGAIN):
            for batch in batches([leaves[i][0] for i in wanted if i < len(leaves)] or [leaves[0][0]], rows):
                steps = (counted or range(0))[done : (done := done + len(batch))]
                yield [_values(batch, leaves[i][0]) if i < len(leaves) else np.array(steps) for i in wanted]

    @cache
    def head(column: int) -> NDArray[Any]:
        pieces = [np.zeros(0, object)]
        if column == len(leaves) or length <= SAMPLE_ROWS or shows(leaves[column][1]):
            for [piece] in columns([column], SAMPLE_ROWS):
                pieces.append(np.fromiter(piece, object))
                if sum(map(len, pieces)) >= SAMPLE_ROWS:
                    break
        return np.concatenate(pieces)

    frame = array_frame(names, length, columns, head)
    return _with_pandas_labels(frame, stored, counted) if stored else frame


def _size_of_closed(file: str | IO[bytes], end: bytes) -> int:
    """These formats are written from the start, and read from their end."""
    with open(file if isinstance(file, str) else file.fileno(), "rb", closefd=isinstance(file, str)) as own:
        size = own.seek(0, os.SEEK_END)
        own.seek(max(size - len(end), 0))
        if size <= 2 * len(end) or own.read() != end:
            raise unfinished()
    return size


def _require_backed(rows: int, size: int, rows_a_byte: int) -> None:
    """Random settings cannot be compressed without end."""
    if rows > _ROWS_OF_ANY_FILE + rows_a_byte * size:
        raise LimitError(f"{rows} rows in {size} bytes are past the limit of {rows_a_byte} rows a byte")


def parquet_frame(file: str | IO[bytes]) -> Frame:
    parquet, size = library("pyarrow.parquet", "parquet"), _size_of_closed(file, b"PAR1")
    with foreign(_WRITE_AGAIN):
        about, texts, large = (plain := parquet.ParquetFile(file)).metadata, dict[str, bool](), set()
        for group in map(about.row_group, range(about.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                name, is_delta = chunk.path_in_schema, any("DELTA" in encoding for encoding in chunk.encodings)
                texts[name] = texts.get(name, True) and chunk.physical_type == "BYTE_ARRAY" and not is_delta
                if chunk.total_uncompressed_size > limits.WHOLE_ARRAY_BYTES // 4 + 16 * group.num_rows:
                    large.add(name)
        _require_backed(sum(about.row_group(i).num_rows for i in range(about.num_row_groups)), size, 2048)
        coded = [name for name, is_text in texts.items() if is_text]
        table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20, read_dictionary=coded)

        def batches(paths: Sequence[_Path], rows: int) -> Iterator[Any]:
            names = list(dict.fromkeys(map(".".join, paths)))
            if too_large := sorted(large.intersection(names)):
                raise LimitError(f"the cells of {quoted(too_large[0])} are past the limit for settings and outcomes")
            yield from table.iter_batches(rows, columns=names)

        return _frame(plain.schema_arrow, about.num_rows, batches)


def feather_frame(file: str | IO[bytes]) -> Frame:
    arrow, size = library("pyarrow", "parquet"), _size_of_closed(file, b"ARROW1")
    with foreign(_WRITE_AGAIN):
        source = arrow.memory_map(file) if isinstance(file, str) else arrow.PythonFile(file, "r")
        schema = arrow.ipc.open_file(source).schema
        length = library("pyarrow.dataset", "parquet").IpcFileFormat().make_fragment(source).count_rows()
        _require_backed(length, size, 128)

        def batches(paths: Sequence[_Path], rows: int) -> Iterator[Any]:
            fields = sorted({schema.get_field_index(path[0]) for path in paths})
            reader = arrow.ipc.open_file(source, options=arrow.ipc.IpcReadOptions(included_fields=fields))
            for batch in map(reader.get_batch, range(reader.num_record_batches)):
                yield from (batch.slice(start, rows) for start in range(0, len(batch), rows))

        # A batch is decompressed whole, and nothing says beforehand how long its texts are.
        return _frame(schema, length, batches, lambda kind: kind.num_buffers == 2 and not kind.num_fields)


def table_frame(table: Any) -> Frame:
    """The frame of an Arrow table or batch in memory."""
    whole = library("pyarrow", "parquet").table(table)
    with foreign(RECIPE):
        return _frame(whole.schema, whole.num_rows, lambda _, rows: iter(whole.to_batches(rows)))
