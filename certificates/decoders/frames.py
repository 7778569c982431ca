"""The one form that every source of records takes: named columns, which are read a chunk at a time."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice, zip_longest
from math import isfinite
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from certificates.decoders.rows import SEPARATORS, Row, filled, is_numeral, split_rows
from certificates.decoders.splitting import (
    Chunk,
    Coder,
    Header,
    StruckRows,
    SymbolCoder,
    first_lines,
    row_chunks,
    text_chunks,
    whole_lines,
)
from exact.errors import InputError, located

SAMPLE_ROWS = 4096
CHUNK_ROWS = 1 << 17
_LONGEST_CELL = 2700
"""Past the limit for a number, so that a cell which is cut here is never read as one."""
Columns: TypeAlias = Callable[[Sequence[int]], Iterable[Sequence[NDArray[Any]]]]
"""Gives the wanted columns, a block of rows at a time."""


@dataclass(frozen=True)
class Frame:
    """A column without a name has "". `unit` is what a row is called in a message.

    `sample` gives a column's first cells, or none if it cannot be read. `chunks` gives the codes of the wanted columns,
    and may be called once. `length` is the number of rows, if that is known beforehand. `index` are the columns that
    label the rows, and `title` names the labels of the others.
    """

    names: Sequence[str]
    unit: str
    sample: Callable[[int], Sequence[str]]
    chunks: Callable[[Sequence[int], Sequence[Coder]], Iterator[Chunk]]
    length: int | None = None
    index: Sequence[int] = ()
    title: str = ""
    struck: Sequence[StruckRows] = ()
    lengths: Sequence[int] = ()
    """Of each column, where they can differ."""

    def label(self, column: int) -> str:
        return self.names[column][:40] or str(column + 1)

    def as_text(self, *, index_first: bool) -> str | None:
        """All of a short frame, with tabs between the cells."""
        if self.length is None or self.length > SAMPLE_ROWS:
            return None
        order = dict.fromkeys([*(self.index if index_first else ()), *range(len(self.names))])
        rows = zip_longest(*map(self.sample, order), fillvalue="unreadable")
        top = [["", self.title]] * bool(self.title) + [[self.names[i] for i in order]] * any(self.names)
        return "".join("\t".join(" ".join(cell.split()) for cell in line) + "\n" for line in chain(top, rows))


def spelt(value: Any, exactly: bool = False) -> str:
    """A cell as text. A float is a symbol by its shortest spelling, and a number by its exact value."""
    if isinstance(value, float | np.floating) and isfinite(value):
        return str(int(value)) if float(value).is_integer() else str(Decimal(float(value)) if exactly else value)
    if isinstance(value, bytes):
        return value[:_LONGEST_CELL].decode(errors="replace")
    return "" if value is None else str(value)[:_LONGEST_CELL]


def _coded(values: NDArray[Any], coder: Coder) -> NDArray[np.int16]:
    if values.ndim > 1:
        raise InputError("a column holds more than a symbol a row")
    if values.dtype.kind not in "biufSU":
        texts = list(map(spelt, values))
        known = {text: coder(text) for text in dict.fromkeys(texts)}
        return np.fromiter(map(known.__getitem__, texts), np.int16)
    if (
        values.dtype.kind in "biuf"
        and isinstance(coder, SymbolCoder)
        and -coder.largest <= values.min() <= values.max() <= coder.largest
    ):
        codes = values.astype(np.int16)
        if values.dtype.kind != "f" or (codes == values).all():
            return codes
    distinct = np.unique(values)
    return np.array([coder(spelt(value)) for value in distinct], np.int16)[np.searchsorted(distinct, values)]


def array_frame(names: Sequence[str], length: int, columns: Columns, head: Callable[[int], NDArray[Any]]) -> Frame:
    """The frame of columns that are arrays. `head` gives at least a column's first rows."""

    def chunks(wanted: Sequence[int], coders: Sequence[Coder]) -> Iterator[Chunk]:
        first = 1
        for block in columns(wanted):
            rows = range(first, first + len(block[0]))
            if rows:
                yield list(map(_coded, block, coders)), rows
            first += len(rows)

    @lru_cache(maxsize=4)
    def sample(column: int) -> list[str]:
        try:
            values = head(column)[:SAMPLE_ROWS]
        except InputError:
            return []
        return [spelt(value, exactly=True) for value in values] if values.ndim == 1 else []

    return Frame(names, "row", sample, chunks, length)


def vector_frame(vectors: Sequence[tuple[str, Any]]) -> Frame:
    """The frame of named vectors that give an array when they are sliced.

    Those that are read together must be equally long.
    """
    names, items = [name for name, _ in vectors], [item for _, item in vectors]

    def columns(wanted: Sequence[int]) -> Iterator[list[NDArray[Any]]]:
        for i in wanted:
            # A column that cannot be read says why.
            items[i][:0]
        if len({len(items[i]) for i in wanted}) > 1:
            raise InputError(
                f"the columns have different lengths: {', '.join(f'{names[i]} has {len(items[i])}' for i in wanted)}"
            )
        for start in range(0, len(items[wanted[0]]), CHUNK_ROWS):
            yield [items[i][start : start + CHUNK_ROWS] for i in wanted]

    frame = array_frame(names, max(map(len, items), default=0), columns, lambda i: items[i][:SAMPLE_ROWS])
    return replace(frame, lengths=list(map(len, items)))


def joint_labels(levels: Sequence[object], labels: Iterable[Sequence[object]]) -> list[str]:
    """Labels of several levels, each as one text like a=0,b=1."""
    pairs = (zip(levels, label, strict=True) for label in labels)
    return [",".join(f"{name}={symbol}" if name else str(symbol) for name, symbol in own) for own in pairs]


def with_index(index: Sequence[tuple[str, Any]], columns: Sequence[tuple[str, Any]], title: str = "") -> Frame:
    """A frame with pandas' labels. An unnamed integer index takes no column's number, and goes if it only counts."""
    name, start = index[0][0], index[0][1][:SAMPLE_ROWS]
    if len(index) > 1 or name or start.dtype.kind not in "iu":
        return replace(vector_frame([*index, *columns]), index=range(len(index)), title=title)
    if np.array_equal(start, range(len(start))):
        return replace(vector_frame(columns), title=title)
    return replace(vector_frame([*columns, *index]), index=[len(columns)], title=title)


def _cells_of(rows: Sequence[Row]) -> Callable[[int], list[str]]:
    return lambda column: [row.cells[column] for row in rows if column < len(row.cells) and not row.comment]


def row_frame(header: Row, rows: Iterable[Row], unit: str) -> Frame:
    rows = iter(rows)
    first, struck = list(islice(rows, SAMPLE_ROWS)), StruckRows()

    def chunks(wanted: Sequence[int], coders: Sequence[Coder]) -> Iterator[Chunk]:
        return row_chunks(chain(first, rows), Header(header, ",", wanted, coders, struck), unit)

    return Frame(header.cells, unit, _cells_of(first), chunks, struck=[struck])


def _head_rows(head: bytes, separator: str, skip: int = 0) -> list[Row]:
    """Line by line, so that one which is cut short or broken spoils no other."""
    lines, rows = first_lines(head), list[Row]()
    for number, line in enumerate(
        lines[skip : len(lines) - (not head.endswith((b"\n", b"\r")) and len(lines) > 9)], skip + 1
    ):
        try:
            rows += split_rows([line], separator, number)
        except InputError:
            continue
    return rows


def text_frame(head: bytes, stream: Iterable[bytes], header: Row, separator: str) -> Frame:
    """The rows follow the header's line, which is 0 if there is none."""
    rows, struck = list[Row](), StruckRows()

    def sample(column: int) -> list[str]:
        rows[:] = rows or _head_rows(head, separator, header.line)
        return _cells_of(rows)(column)

    def chunks(wanted: Sequence[int], coders: Sequence[Coder]) -> Iterator[Chunk]:
        return text_chunks(head, stream, Header(header, separator, wanted, coders, struck))

    return Frame(header.cells, "line", sample, chunks, struck=[struck])


def plain_frame(head: bytes, stream: Iterable[bytes]) -> Frame:
    """Text whose columns mean nothing yet. Its first full row is a header if no cell of it is a number or recurs."""
    best: tuple[int, str, list[Row]] = 0, ",", []
    for separator in (s for s in SEPARATORS if s.encode() in head):
        rows = [row for row in _head_rows(head, separator) if not row.comment]
        width, count = Counter(len(row.cells) for row in rows).most_common(1)[0] if rows else (0, 0)
        if width > 1 and count > best[0]:
            best = count, separator, [row for row in rows if len(row.cells) >= width and not any(row.cells[width:])]
    _, separator, rows = best
    rows = rows or [row for row in _head_rows(head, separator) if not row.comment] or [Row(1, [""])]
    top, below = rows[0], _cells_of(rows[1:])
    is_header = not any(is_numeral(cell) or cell in below(i) for i, cell in enumerate(top.cells) if cell)
    return text_frame(head, stream, top if is_header and filled(top) else Row(0, [""] * len(top.cells)), separator)


def _record(line: bytes, number: int) -> dict[str, Any]:
    try:
        pairs = json.loads(line, object_pairs_hook=tuple, parse_float=str)
    except (ValueError, RecursionError):
        pairs = None
    if not isinstance(pairs, tuple) or len(dict(pairs)) < len(pairs):
        raise InputError(f"line {number}: this is not one JSON object with each field once, as the lines before it are")
    return dict(pairs)


def json_lines_frame(head: bytes, stream: Iterable[bytes]) -> Frame | None:
    """The frame of JSON lines, or None unless the text starts with a whole object in one line, and another follows."""
    first, _, rest = head.lstrip().partition(b"\n")
    try:
        names = list(_record(first, 1)) if rest.lstrip().startswith(b"{") else []
    except InputError:
        return None
    if not names:
        return None
    sample = [Row(0, [spelt(record.get(name)) for name in names]) for record in _whole_records(head)]

    def rows(lines: list[bytes], start: int) -> Iterator[Row]:
        records = ((n, _record(line, n)) for n, line in enumerate(lines, start) if line.strip(b" \t\r\x1a"))
        return (Row(number, [spelt(record.get(name)) for name in names]) for number, record in records)

    def chunks(wanted: Sequence[int], coders: Sequence[Coder]) -> Iterator[Chunk]:
        number = 1
        for block in whole_lines(stream, 0, old_mac=False):
            lines = block.split(b"\n")[:-1]
            yield from row_chunks(rows(lines, number), Header(Row(1, names), ",", wanted, coders))
            number += len(lines)

    return Frame(names, "line", _cells_of(sample), chunks)


def _whole_records(head: bytes) -> Iterator[dict[str, Any]]:
    for line in head.split(b"\n"):
        try:
            yield _record(line, 0)
        except InputError:
            continue


def side_by_side(frames: Sequence[tuple[str, Frame]]) -> Frame:
    """The columns of several named files as one frame, whose rows are counted from 1."""
    homes = [(part, column) for part, (_, frame) in enumerate(frames) for column in range(len(frame.names))]

    def of_one(part: int, wanted: Sequence[int], coders: Sequence[Coder]) -> Iterator[NDArray[np.int16]]:
        own = [(homes[i][1], coder) for i, coder in zip(wanted, coders, strict=True) if homes[i][0] == part]
        with located(frames[part][0]):
            yield from (np.stack(codes) for codes, _ in frames[part][1].chunks(*zip(*own, strict=True)))

    def chunks(wanted: Sequence[int], coders: Sequence[Coder]) -> Iterator[Chunk]:
        streams = [of_one(part, wanted, coders) for part in range(len(frames))]
        order = np.argsort(np.argsort([homes[i][0] for i in wanted], kind="stable"))
        held: list[NDArray[np.int16] | None] = [next(stream, None) for stream in streams]
        done = 0
        while len(blocks := [block for block in held if block is not None]) == len(held):
            size = min(block.shape[1] for block in blocks)
            yield list(np.concatenate([block[:, :size] for block in blocks])[order]), range(done + 1, done + size + 1)
            held = [b[:, size:] if b.shape[1] > size else next(s, None) for b, s in zip(blocks, streams, strict=True)]
            done += size
        if blocks:
            ended = frames[[block is None for block in held].index(True)][0]
            raise InputError(
                f"{ended} ends after {done} rows, and another file goes on; each needs a row for every trial"
            )

    names = [frames[part][1].names[column] for part, column in homes]
    struck = [own for _, frame in frames for own in frame.struck]
    lengths = [frames[part][1].lengths[column] for part, column in homes] if all(f.lengths for _, f in frames) else ()
    return Frame(
        names, "row", lambda i: frames[homes[i][0]][1].sample(homes[i][1]), chunks, struck=struck, lengths=lengths
    )
