"""The matrices in cddlib's and lrs's files, and in what those programs print."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from exact import limits
from exact.errors import InputError, LimitError, located
from exact.numbers.parsing import to_count, to_fraction

_Line = tuple[int, list[str]]
_COMMENT = re.compile(r"\s*(\*(?!\*+\s+\d+\s+r)|[VRF]#\d)")
_CUT_SHORT = re.compile(r"^\W*(maxdepth|mindepth|maxoutput|maxcobases|restart|truncate|estimates|bound)\b", re.I | re.M)
_REPRESENTATIONS = {"v-representation": True, "h-representation": False}


@dataclass
class Matrix:
    """`listed` is true for generators, false for inequalities, and None if unsaid. `equal` rows count from 1."""

    listed: bool | None = None
    line: int = 0
    width: int = 0
    rows: list[list[Fraction]] = field(default_factory=list)
    equal: set[int] = field(default_factory=set)


def _fill(matrix: Matrix, words: list[tuple[int, str]]) -> None:
    matrix.line, entries = words[0][0], words[3:]
    with located(f"line {matrix.line}"):
        matrix.width = width = max(to_count(words[1][1]), 1)
        # lrs writes stars for a number of rows that it does not know yet.
        height = len(entries) // width if set(words[0][1]) == {"*"} else to_count(words[0][1])
        if len(entries) != height * width:
            raise InputError(f"{height} rows of {width} numbers are announced, and {len(entries)} numbers follow")
    numbers: dict[str, Fraction] = {}
    for line, word in entries:
        if word not in numbers:
            with located(f"line {line}"):
                numbers[word] = to_fraction(word)
    matrix.rows = [[numbers[word] for _, word in entries[i : i + width]] for i in range(0, len(entries), width)]


def _option(matrix: Matrix, words: list[str]) -> None:
    name = words[0].lower()
    if name in ("linearity", "equality", "partial_enum"):
        count, *rows = [to_count(word) for word in words[1:]] or [-1]
        if count != len(rows):
            raise InputError("linearity takes a count, and then that many row numbers")
        matrix.equal.update(rows)
    elif name in ("nonnegative", "project"):
        raise InputError(f"the option {name} is not supported; write the rows out in full")


def _close(matrices: list[Matrix], body: list[_Line]) -> None:
    """A block of incidences or adjacencies has no number type, and is passed over."""
    if sum(len(words) for _, words in body) > 2 * limits.VERTEX_ENTRIES:
        raise LimitError(f"the model is past the limit of {limits.VERTEX_ENTRIES:,} coordinates")
    words = [(number, word) for number, line in body for word in line]
    if len(words) >= 3 and words[2][1].lower() in ("rational", "integer", "real"):
        if matrices[-1].width:
            matrices.append(Matrix())
        _fill(matrices[-1], words)
    elif not any(word == ":" for _, word in words):
        raise InputError("after begin, give the number of rows, the number of columns, and rational")


def matrices_of(text: str) -> list[Matrix]:
    """Each whole matrix. lrs starts again when its integers overflow, and the part before is dropped."""
    if option := _CUT_SHORT.search(text):
        raise InputError(f"lrs was run with {option[1]}, so its list may be incomplete; run it without")
    matrices = [Matrix()]
    body: list[_Line] | None = None
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or _COMMENT.match(line):
            continue
        first = words[0].lower()
        if first in _REPRESENTATIONS:
            if matrices[-1].width or body is not None:
                matrices.append(Matrix())
            matrices[-1].listed, body = _REPRESENTATIONS[first], None
        elif first == "begin":
            body = [(number, words[1:])]
        elif first == "end" and body is not None:
            _close(matrices, body)
            body = None
        elif body is not None:
            body.append((number, words))
        else:
            with located(f"line {number}"):
                _option(matrices[-1], words)
    if body is not None or not matrices[-1].width:
        raise InputError("this is no model file: expected JSON, an array, or cddlib's format with begin and end")
    whole = [matrix for matrix in matrices if matrix.width]
    if not all(1 <= row <= len(matrix.rows) for matrix in whole for row in matrix.equal):
        raise InputError("linearity takes a count, and then that many row numbers")
    totals = re.findall(r"^\*Totals: vertices=(\d{1,9})\b", text, re.MULTILINE)
    if totals and whole[-1].listed and int(totals[-1]) > len(whole[-1].rows):
        raise InputError(f"lrs counted {totals[-1]} vertices, and the file lists {len(whole[-1].rows)}")
    return whole
