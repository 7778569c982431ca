"""What a file holds, with no regard to what it means: its columns or variables, and their first distinct values."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from certificates import limits
from certificates.decoders.arrays import Array
from certificates.decoders.frames import Frame, json_lines_frame, row_frame, spelt, vector_frame
from certificates.decoders.parts import Sheets, Variables
from certificates.decoders.rows import record_rows
from certificates.decoders.source import Packed, Source, Text, text_of
from certificates.readers.interpreter import frame_of, frame_of_text
from certificates.readers.request import Request
from exact.errors import InputError

_MOST_VALUES = 8
_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Column:
    """`values` are the first distinct ones among its first rows, and `more` says that those rows have others too."""

    name: str
    values: tuple[str, ...]
    more: bool = False


def _cut(text: str) -> str:
    return text if len(text) <= 48 else f"{text[:45]}..."


def _of_frame(frame: Frame, prefix: str = "") -> Iterator[Column]:
    for column in range(min(len(frame.names), _MOST_COLUMNS)):
        values = list(dict.fromkeys(frame.sample(column)))
        name = prefix + (frame.names[column] or str(column + 1))
        yield Column(name, tuple(map(_cut, values[:_MOST_VALUES])), len(values) > _MOST_VALUES)


def _of_array(array: Array) -> Iterator[Column]:
    if len(array.shape) == (1 if array.dtype.names else 2):
        yield from _of_frame(array.frame())
    else:
        yield Column("the array", (f"an array of shape {array.shape}",))


def _outline(value: Any) -> str:
    if isinstance(value, dict):
        return f"an object with the fields {', '.join(key[:24] for key in list(value)[:_MOST_VALUES])}"
    return (
        f"a list of {len(value)}, of which the first is {_outline(value[0])}"
        if isinstance(value, list) and value
        else _cut(str(value))
    )


def _of_text(text: Text, request: Request, prefix: str = "") -> Iterator[Column]:
    with suppress(InputError):
        if frame := frame_of_text(text, request):
            yield from _of_frame(frame, prefix)
            return
    if not text.opens_with_bracket or json_lines_frame(text.head, ()):
        yield from _of_frame(frame_of(text, request), prefix)
        return
    document = text.whole(limits.JSON_BYTES)
    if rows := None if isinstance(document, dict) and len(document) < 2 else record_rows(document):
        yield from _of_frame(row_frame(rows[0], rows[1:], "record"))
    elif isinstance(document, dict):
        yield from (Column(key, (_outline(value),)) for key, value in list(document.items())[:_MOST_COLUMNS])
    else:
        yield Column("the text", (_outline(document),))


def overview(source: Source, request: Request) -> Iterator[Column]:
    if isinstance(source, Sheets):
        for name, text in source.parts.items():
            mark = " (hidden)" * (name in source.hidden)
            yield from _of_text(text_of([text], from_sheet=True), request, f"sheet {name}{mark}, column ")
    elif isinstance(source, Variables):
        yield from (Column(name, (spelt(number),)) for name, number in source.numbers.items())
        for name, part in source.parts.items():
            if isinstance(part, Frame):
                yield from _of_frame(part, f"{name}, column ")
            elif part.dtype.names:
                yield Column(name, (f"records with the fields {_cut(', '.join(part.dtype.names))}",))
            elif len(part.shape) == 1:
                yield from _of_frame(vector_frame([(name, part)]))
            elif len(part.shape) == 2 and part.shape[1] <= _MOST_COLUMNS:
                yield from _of_frame(vector_frame([("", column) for column in part.columns()]), f"{name}, column ")
            else:
                yield Column(name, (f"an array of shape {part.shape}",))
    elif isinstance(source, Packed):
        yield Column("SA, SB, OA, OB", ("CURBy's records",))
    elif isinstance(source, Text):
        yield from _of_text(source, request)
    else:
        yield from _of_frame(source) if isinstance(source, Frame) else _of_array(source)
