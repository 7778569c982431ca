"""Long columns of short symbols in text. Regular blocks are split by NumPy, and all others by the csv module."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.rows import Row, clean, picked, split_rows
from certificates.files.text import decoded
from exact.errors import InputError, LimitError

Chunk: TypeAlias = tuple[Sequence[NDArray[np.int16]], Sequence[int]]
"""The codes in each wanted column, and the number of each row."""
Coder: TypeAlias = Callable[[str], int]
"""Gives a cell's code."""
_STEP = 1 << 17
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)


@dataclass(frozen=True)
class SymbolCoder:
    """The coder of a setting or an outcome. It `knows` the cells that could be one.

    Each whole number up to `largest` in size is its own code, so arrays need no calls.
    """

    coder: Coder
    largest: int
    knows: Callable[[str], bool]

    def __call__(self, cell: str) -> int:
        return self.coder(cell)


class StruckRows:
    """Counts the rows of a text that are struck out: records in a comment, and emptied rows that a record follows."""

    def __init__(self) -> None:
        self.count, self.first_line = 0, 0
        self._blanks, self._first_blank, self._has_records = 0, 0, False

    def _add(self, count: int, line: int) -> None:
        self.count, self.first_line = self.count + count, min(self.first_line or line, line)

    def add_record(self) -> None:
        if self._blanks:
            self._add(self._blanks, self._first_blank)
        self._blanks, self._has_records = 0, True

    def _add_blanks(self, count: int, line: int, header: "Header") -> None:
        if self._has_records or header.row.line:
            self._blanks, self._first_blank = self._blanks + count, self._first_blank if self._blanks else line

    def add_blank_lines(self, block: bytes, line: int, header: "Header") -> None:
        """Of these lines, those with a separator were rows."""
        mark = header.separator.encode()
        if mark != b" " and mark in block:
            count = block.translate(None, b" \t\r".replace(mark, b"")).count(mark + b"\n")
            self._add_blanks(count, line + block.count(b"\n", 0, block.index(mark)), header)

    def add_comment(self, row: Row, header: "Header") -> None:
        """A remark may stand before a record or after it, in its first or last cell too."""
        if not row.cells:
            self._add_blanks(1, row.line, header)
        known = {
            i: own.knows for i, own in zip(header.columns, header.coders, strict=True) if isinstance(own, SymbolCoder)
        }
        for cells in (row.cells, row.cells[-len(header.row.cells) :]) if len(row.cells) > max(known) else ():
            words = {i: cells[i].replace("#", " ").split() or [""] for i in known}
            if all(knows(words[i][0]) or knows(words[i][-1]) for i, knows in known.items()):
                self._add(1, row.line)
                return


@dataclass(frozen=True)
class Header:
    """The names of all columns, the wanted ones, and a coder for each of those. The data follow the row's line."""

    row: Row
    separator: str
    columns: Sequence[int]
    coders: Sequence[Coder]
    struck: StruckRows = field(default_factory=StruckRows)


def _lines(block: bytes) -> list[str]:
    """Lines end where the block splitter ends them, at line feeds, whatever carriage returns come before."""
    return [decoded(line.rstrip(b"\r").replace(b"\r", b" ")) + "\n" for line in block.removesuffix(b"\n").split(b"\n")]


def first_lines(head: bytes) -> list[str]:
    return _lines(head if b"\n" in head else head.replace(b"\r", b"\n"))[: limits.TITLE_ROWS]


def _require_short_lines(text: bytes) -> None:
    """A line that is too long covers one of the windows of half its length, so the rest needs no look."""
    half = limits.LINE_BYTES // 2
    has_gap = any(text.find(b"\n", end - half, end) < 0 for end in range(half, len(text) + 1, half))
    if has_gap and max(len(line.removesuffix(b"\r")) for line in text.split(b"\n")) > limits.LINE_BYTES:
        raise LimitError(f"a line is past the limit of {limits.LINE_BYTES} bytes")


def whole_lines(stream: Iterable[bytes], skip: int, old_mac: bool) -> Iterator[bytes]:
    """Blocks that fit the processor's cache and end with a line, after the first `skip` lines."""
    pending = b""
    for block in chain(stream, [b"\n"]):
        for start in range(0, len(block), _STEP):
            piece = block[start : start + _STEP]
            pending += piece.replace(b"\r", b"\n") if old_mac else piece
            _require_short_lines(pending)
            while skip and b"\n" in pending:
                skip, pending = skip - 1, pending.partition(b"\n")[2]
            end = pending.rfind(b"\n") + 1
            if end:
                yield pending[:end]
                pending = pending[end:]


def _column(
    padded: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp], coder: Coder, is_first: bool
) -> NDArray[np.int16] | None:
    """A column has few distinct spellings, so read each once and find its repeats by comparing words of 8 bytes.

    A blank cell in the first one may belong to a blank row, which only the slower route can tell.
    """
    lengths = ends - starts
    longest = int(lengths.max())
    if longest > 32:
        return None
    if longest == 1 == lengths.min():
        keys: list[NDArray[np.generic]] = [np.frombuffer(padded, np.uint8).take(starts)]
    else:
        words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
        keys = [words[starts + at] & _MASKS.take(lengths - at, mode="clip") for at in range(0, max(longest, 1), 8)]
    values, unread = np.zeros(len(starts), np.int16), np.ones(len(starts), bool)
    for _ in range(16):
        row = int(unread.argmax())
        if not unread[row]:
            return values
        same = keys[0] == keys[0][row]
        for key in keys[1:]:
            same &= key == key[row]
        cell = decoded(padded[starts[row] : ends[row]])
        if is_first and not clean(cell):
            return None
        values += same * np.int16(coder(cell))
        unread ^= same
    return None


def _regular(block: bytes, ends: NDArray[np.intp], lines: int, header: Header) -> list[NDArray[np.int16]] | None:
    """The columns of a block in which each line has the header's number of fields, and each value can be read."""
    width = len(header.row.cells)
    # A search for one byte is far quicker than one for two.
    if len(ends) != lines * width or any(mark[:1] in block and mark in block for mark in (b"#", b"%", b"//", b"\0")):
        return None
    ends = ends.reshape(lines, width)
    data, line_ends = np.frombuffer(block, np.uint8), ends[:, -1]
    if not (data.take(line_ends) == 10).all():
        return None
    returns = data.take(line_ends - 1) == 13 if b"\r" in block else 0
    if np.count_nonzero(returns) != (np.count_nonzero(data == 13) if b"\r" in block else 0):
        return None
    columns, padded = list[NDArray[np.int16]](), block + bytes(40)
    for column, coder in zip(header.columns, header.coders, strict=True):
        starts = ends[:, column - 1] + 1 if column else np.concatenate([[0], line_ends[:-1] + 1])
        values = _column(
            padded, starts, line_ends - returns if column == width - 1 else ends[:, column], coder, not columns
        )
        if values is None:
            return None
        columns.append(values)
    return columns


def row_chunks(rows: Iterable[Row], header: Header, unit: str = "line") -> Iterator[Chunk]:
    """Gather rows into chunks of columns. The rows before a bad one are given before it is refused."""
    values: list[int] = []
    lines: list[int] = []

    def taken() -> Iterator[Chunk]:
        if lines:
            yield list(np.array(values, np.int16).reshape(len(lines), -1).T), lines.copy()
        del values[:], lines[:]

    try:
        for row in rows:
            if row.comment:
                header.struck.add_comment(row, header)
                continue
            header.struck.add_record()
            cells = picked(row, header.row, header.columns, unit)
            values += [coder(cell) for coder, cell in zip(header.coders, cells, strict=True)]
            lines.append(row.line)
            if len(lines) == 1 << 13:
                yield from taken()
    except InputError:
        yield from taken()
        raise
    yield from taken()


def text_chunks(head: bytes, stream: Iterable[bytes], header: Header) -> Iterator[Chunk]:
    blocks, number = whole_lines(stream, header.row.line, b"\n" not in head), header.row.line + 1

    def by_rows(lines: Iterable[str]) -> Iterator[Chunk]:
        return row_chunks(split_rows(lines, header.separator, number, blanks=True), header)

    for block in blocks:
        if not block.lstrip(f" \t\r\n{header.separator}".encode()):
            header.struck.add_blank_lines(block, number, header)
            number += block.count(b"\n")
            continue
        data = np.frombuffer(block, np.uint8)
        newlines = data == 10
        lines, ends = int(np.count_nonzero(newlines)), np.flatnonzero(newlines | (data == ord(header.separator)))
        quoted = np.logical_xor.accumulate(data == 34) if b'"' in block else None
        if quoted is not None and quoted[newlines].any():
            # A quoted cell spans lines, so from here on a block need not end with a row.
            yield from by_rows(chain.from_iterable(map(_lines, chain([block], blocks))))
            return
        if quoted is not None:
            ends = ends[~quoted[ends]]
        if columns := _regular(block, ends, lines, header):
            header.struck.add_record()
            yield columns, range(number, number + lines)
        else:
            yield from by_rows(_lines(block))
        number += lines
