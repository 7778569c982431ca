"""NumPy's .npy files, read as a stream and never through pickle."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from math import prod
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.foreign import require_small
from certificates.decoders.frames import Frame, array_frame
from certificates.files.streams import BLOCK, joined, peek
from exact import limits as exact_limits
from exact.errors import InputError, LimitError

_CUT_SHORT = "the .npy file is cut short, still being written, or has stray bytes; save it again with numpy.save"


@dataclass(frozen=True)
class Array:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    column_major: bool
    body: Iterator[bytes]

    def whole(self, most: int) -> NDArray[Any]:
        size = prod(self.shape) * self.dtype.itemsize
        if size > most:
            raise LimitError(f"an array of shape {self.shape} is past the limit for this use; save trials in C order")
        data = joined(self.body, max(size, 1 << 20))
        if len(data) != size:
            raise InputError(_CUT_SHORT)
        return np.frombuffer(data, self.dtype).reshape(self.shape, order="F" if self.column_major else "C")

    @staticmethod
    def of(values: Any) -> "Array":
        """Of an array, or of anything that gives one when its rows are sliced."""
        # An array that cannot be read says why.
        values[:0]
        step = max(BLOCK // max(prod(values.shape[1:]) * values.dtype.itemsize, 1), 1)
        body = (
            np.asarray(values[start : start + step], values.dtype).tobytes() for start in range(0, len(values), step)
        )
        return Array(values.shape, values.dtype, False, body).numeric()

    def numeric(self) -> "Array":
        """Itself, unless it is empty, or holds text, objects or complex numbers. Fields may be of any plain type."""
        if self.dtype.hasobject or not (self.dtype.names or self.dtype.kind in "biuf") or not prod(self.shape):
            raise InputError(
                f"an array of shape {self.shape} and type {self.dtype} holds no real numbers; give floats or integers"
            )
        return self

    def frame(self) -> Frame:
        """Its fields, or the columns of a matrix."""
        fields = list(self.dtype.names or ())
        if len(self.shape) != (1 if fields else 2):
            raise InputError(
                f"wrong shape: an array of shape {self.shape} and type {self.dtype} is no table, and no trials"
            )
        require_small(prod(self.shape[1:]) * self.dtype.itemsize, limits.TABLE_BYTES)
        blocks = self.chunks()
        # A short array may be a table, which must be seen whole.
        first = next(blocks)
        while len(first) < self.shape[0] <= exact_limits.CELLS:
            first = np.concatenate([first, next(blocks)])

        def column(rows: NDArray[Any], i: int) -> NDArray[Any]:
            return rows[fields[i]] if fields else rows[:, i]

        def columns(wanted: Sequence[int]) -> Iterator[list[NDArray[Any]]]:
            return ([column(rows, i) for i in wanted] for rows in chain([first], blocks))

        return array_frame(fields or [""] * self.shape[1], self.shape[0], columns, partial(column, first))

    def chunks(self) -> Iterator[NDArray[Any]]:
        """The rows, a block at a time."""
        if self.column_major:
            array = self.whole(limits.WHOLE_ARRAY_BYTES)
            yield from (array[start : start + (1 << 17)] for start in range(0, len(array), 1 << 17))
            return
        size, left, pending = prod(self.shape[1:]) * self.dtype.itemsize, self.shape[0], b""
        for block in self.body:
            pending += block
            rows = len(pending) // size
            if rows > left:
                raise InputError(_CUT_SHORT)
            block_of_rows = np.frombuffer(pending[: rows * size], self.dtype).reshape(rows, *self.shape[1:])
            yield from (block_of_rows[start : start + (1 << 20)] for start in range(0, rows, 1 << 20))
            left, pending = left - rows, pending[rows * size :]
        if left or pending:
            raise InputError(_CUT_SHORT)


def open_array(stream: Iterator[bytes]) -> Array:
    head, stream = peek(stream, 12)
    # Only the header is waited for, since the rows may be live.
    length = 12 + int.from_bytes(head[8 : 10 if head[6:7] == b"\x01" else 12], "little")
    head, stream = peek(stream, min(length, limits.LINE_BYTES))
    header = io.BytesIO(head)
    try:
        read = npy.read_array_header_1_0 if npy.read_magic(header) == (1, 0) else npy.read_array_header_2_0
        shape, column_major, dtype = read(header)
    except (ValueError, TypeError, SyntaxError, TokenError, OverflowError, RecursionError, MemoryError):
        raise InputError("the header of the .npy file is damaged; save it again with numpy.save") from None
    if min(shape, default=0) < 0:
        raise InputError("the header of the .npy file is damaged; save it again with numpy.save")
    return Array(shape, dtype, column_major, chain([next(stream)[header.tell() :]], stream))
