"""Trials in CSV or TSV. Regular blocks are split by NumPy, and all others by the csv module, with the same result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.files.text import decoded
from certificates.readers.coding import to_code
from certificates.readers.rows import SEPARATORS, Row, picked, split_rows, trial_columns
from exact.errors import InputError, LimitError
from exact.models.shape import Shape, trial_names

Chunk: TypeAlias = tuple[Sequence[NDArray[np.int16]], Sequence[int]]
"""The values in each column, as they were written, and the number of each row."""
_STEP = 1 << 17
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)
_code = lru_cache(maxsize=256)(to_code)


@dataclass(frozen=True)
class Header:
    row: Row
    separator: str
    columns: list[int]


def _lines(block: bytes) -> list[str]:
    """Lines end where the block splitter ends them, at line feeds, whatever carriage returns come before."""
    return [decoded(line.rstrip(b"\r").replace(b"\r", b" ")) + "\n" for line in block.removesuffix(b"\n").split(b"\n")]


def _first_lines(head: bytes) -> list[str]:
    return _lines(head if b"\n" in head else head.replace(b"\r", b"\n"))[: limits.TITLE_ROWS]


def _holds_trial(line: str, header: Header) -> bool:
    try:
        return any(row_chunks(split_rows([line], header.separator), header.row, header.columns))
    except InputError:
        return False


def find_header(head: bytes, shape: Shape) -> Header | None:
    """The line that names every setting and outcome. A title can list them too, so prefer one that a trial follows."""
    lines, found = _first_lines(head), []
    for number, line in enumerate(lines, 1):
        for separator in (s for s in SEPARATORS if s in line and any(map(str.isalpha, line))):
            rows = split_rows([line], separator, number)
            found += [Header(row, separator, columns) for row in rows if (columns := trial_columns(row, shape))]
        if fitting := [header for header in found[-8:] if _holds_trial(line, header)]:
            header = max(fitting, key=lambda header: (not header.row.comment, header.row.line))
            break
    else:
        if not found:
            return None
        header = found[0]
    for number, line in enumerate(lines[: header.row.line - 1], 1):
        if _holds_trial(line, header):
            raise InputError(
                f"line {number} holds data, but the header is in line {header.row.line}; put the header first"
            )
    return header


def bare_header(head: bytes, shape: Shape) -> Header:
    """The header of a file that has none, whose columns are the settings and then the outcomes."""
    names = trial_names(shape)
    line = next((line for line in _first_lines(head) if line.strip() and not line.startswith("#")), "")
    return Header(Row(0, names), next((s for s in SEPARATORS if s in line), ","), list(range(len(names))))


def _whole_lines(stream: Iterable[bytes], skip: int, old_mac: bool) -> Iterator[bytes]:
    """Blocks that fit the processor's cache and end with a line, after the first `skip` lines."""
    pending = b""
    for block in chain(stream, [b"\n"]):
        for start in range(0, len(block), _STEP):
            piece = block[start : start + _STEP]
            pending += piece.replace(b"\r", b"\n") if old_mac else piece
            while skip and b"\n" in pending:
                skip, pending = skip - 1, pending.partition(b"\n")[2]
            end = pending.rfind(b"\n") + 1
            if len(pending) - end > limits.LINE_BYTES:
                raise LimitError(f"a line is past the limit of {limits.LINE_BYTES} bytes")
            if end:
                yield pending[:end]
                pending = pending[end:]


def _column(padded: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> NDArray[np.int16] | None:
    """A column has few distinct spellings, so read each once and find its repeats by comparing words of 8 bytes."""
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
        values += same * np.int16(_code(decoded(padded[starts[row] : ends[row]])))
        unread ^= same
    return None


def _regular(block: bytes, ends: NDArray[np.intp], lines: int, header: Header) -> list[NDArray[np.int16]] | None:
    """The columns of a block in which each line has the header's number of fields, and each value can be read."""
    width = len(header.row.cells)
    if len(ends) != lines * width or any(mark in block for mark in (b"#", b"%", b"//", b"\0")):
        return None
    ends = ends.reshape(lines, width)
    data, line_ends = np.frombuffer(block, np.uint8), ends[:, -1]
    if not (data.take(line_ends) == 10).all():
        return None
    returns = data.take(line_ends - 1) == 13 if b"\r" in block else 0
    if np.count_nonzero(returns) != (np.count_nonzero(data == 13) if b"\r" in block else 0):
        return None
    columns, padded = [], block + bytes(40)
    for column in header.columns:
        starts = ends[:, column - 1] + 1 if column else np.concatenate([[0], line_ends[:-1] + 1])
        try:
            values = _column(padded, starts, line_ends - returns if column == width - 1 else ends[:, column])
        except InputError:
            return None
        if values is None:
            return None
        columns.append(values)
    return columns


def row_chunks(rows: Iterable[Row], header: Row, columns: Sequence[int], unit: str = "line") -> Iterator[Chunk]:
    data = (row for row in rows if not row.comment)
    while batch := list(islice(data, 1 << 13)):
        values = []
        for row in batch:
            for column, cell in zip(columns, picked(row, header, columns), strict=True):
                try:
                    values.append(_code(cell))
                except InputError as error:
                    raise InputError(f"{unit} {row.line}, column {header.cells[column][:20]}: {error}") from None
        yield list(np.array(values, np.int16).reshape(len(batch), -1).T), [row.line for row in batch]


def text_chunks(head: bytes, stream: Iterable[bytes], header: Header) -> Iterator[Chunk]:
    blocks, number = _whole_lines(stream, header.row.line, b"\n" not in head), header.row.line + 1

    def by_rows(lines: Iterable[str]) -> Iterator[Chunk]:
        return row_chunks(split_rows(lines, header.separator, number), header.row, header.columns)

    for block in blocks:
        if not block.lstrip(f" \t\r\n{header.separator}".encode()):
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
            yield columns, range(number, number + lines)
        else:
            yield from by_rows(_lines(block))
        number += lines
