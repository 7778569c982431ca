"""Columns of coded settings and outcomes as cell numbers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.readers.arrays import Array
from certificates.readers.coding import LARGEST, Codings
from certificates.readers.rows import Row, trial_columns
from certificates.readers.trial_text import Chunk
from exact.errors import InputError
from exact.models.shape import Shape
from exact.models.trials import Cells, radices

_STRAY = 4096
"""Above every cell number, and small enough that one from each column adds up within 16 bits."""


def _observe(chunks: Iterator[Chunk], codings: Codings) -> list[Chunk]:
    """Read ahead until the data show their coding."""
    ahead: list[Chunk] = []
    parties, rows = codings.shape.parties, 0
    while None in codings.chosen and rows < limits.CODING_LOOKAHEAD and (chunk := next(chunks, None)):
        ahead.append(chunk)
        rows += len(chunk[1])
        for group in (0, 1):
            values, counts = np.unique(chunk[0][group * parties :][:parties], return_counts=True)
            codings.observe(group, Counter(dict(zip(values.tolist(), counts.tolist(), strict=True))))
    if not rows and None in codings.chosen:
        raise InputError("the file holds no trials")
    return ahead


def cell_numbers(chunks: Iterable[Chunk], codings: Codings, unit: str) -> Iterator[Cells]:
    """`unit` is what a row is called in a message."""
    chunks, shape = iter(chunks), codings.shape
    ahead = _observe(chunks, codings)
    tables = np.full((2 * shape.parties, 2 * LARGEST + 2), _STRAY, np.uint16)
    for column, table in enumerate(tables):
        coding = codings.settled()[column // shape.parties]
        table[list(coding)] = np.arange(len(coding)) * prod(radices(shape)[column + 1 :])
    for columns, numbers in chain(ahead, chunks):
        cells = tables[0].take(columns[0])
        for table, values in zip(tables[1:], columns[1:], strict=True):
            cells += table.take(values)
        if cells.max(initial=0) >= _STRAY:
            row = int((cells >= _STRAY).argmax())
            column = next(i for i, values in enumerate(columns) if tables[i, values[row]] == _STRAY)
            raise InputError(f"{unit} {numbers[row]}: {codings.stray(column, int(columns[column][row]))}")
        yield cells


def array_chunks(array: Array, shape: Shape) -> Iterator[Chunk]:
    """An array with a row for each trial, or one of records with named fields."""
    names, first = array.dtype.names, 1
    places = trial_columns(Row(0, names), shape) if names else range(2 * shape.parties)
    if not places or array.shape[1:] != (() if names else (2 * shape.parties,)):
        raise InputError(
            f"wrong shape: an array of trials has {2 * shape.parties} columns, and this has shape {array.shape}"
        )
    for rows in array.chunks():
        columns: list[NDArray[Any]] = [rows[names[i]] if names else rows[:, i] for i in places]
        with np.errstate(invalid="ignore"):
            codes = [np.clip(column.astype(np.int16), -LARGEST, LARGEST) for column in columns]
        bad = np.stack([code != column for code, column in zip(codes, columns, strict=True)], axis=1)
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(f"row {first + row}, column {column + 1}: {columns[column][row]} is no setting or outcome")
        yield codes, range(first, first + len(rows))
        first += len(rows)
