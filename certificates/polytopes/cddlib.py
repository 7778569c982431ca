"""cddlib's .ine and .ext files, whose coordinates are the cells of a table in the canonical order."""

import re
from collections.abc import Sequence
from fractions import Fraction

from exact import limits
from exact.errors import InputError, LimitError, located
from exact.models.enumeration import enumerate_facets
from exact.models.model import Model, behaviours_of
from exact.models.shape import CHSH, Shape, to_shape
from exact.numbers.parsing import to_count, to_fraction
from exact.numbers.quadratic import Number, QSqrt2

_SHAPE = re.compile(r"^[ \t]*\*[ \t]*shape[ \t]+(\d+(?:,\d+){1,2})", re.MULTILINE)


def _rows(words: list[tuple[int, str]], shape: Shape) -> list[list[Fraction]]:
    if len(words) < 3 or words[2][1].lower() not in ("rational", "integer", "real"):
        raise InputError("after begin, give the number of rows, the number of columns, and rational")
    with located(f"line {words[0][0]}"):
        width, entries = to_count(words[1][1]), words[3:]
        if width != shape.cells + 1:
            raise InputError(f"found {width} columns, and shape {shape} needs {shape.cells + 1}; give --shape")
        # lrs writes stars for a number of rows that it does not know yet.
        height = len(entries) // width if set(words[0][1]) == {"*"} else to_count(words[0][1])
        if len(entries) != height * width:
            raise InputError(f"{height} rows of {width} numbers are announced, and {len(entries)} numbers follow")
    numbers: dict[str, Fraction] = {}
    for line, word in entries:
        if word not in numbers:
            with located(f"line {line}"):
                numbers[word] = to_fraction(word)
    return [[numbers[word] for _, word in entries[start : start + width]] for start in range(0, len(entries), width)]


def read_cddlib(text: str, given: Shape | None, listed: bool) -> Model:
    """`listed` says whether a file that names no representation holds vertices."""
    comment = _SHAPE.search(text)
    shape = given or (to_shape(comment[1]) if comment else CHSH)
    if comment and to_shape(comment[1]) != shape:
        raise InputError(f"the file has shape {comment[1]}, and {shape} was asked for")
    lines = [
        (n, line.split()) for n, line in enumerate(text.split("\n"), 1) if not re.match(r"\s*\*(?!\*+\s+\d+\s+r)", line)
    ]
    marks = [[word.lower() for word in words[:1]] for _, words in lines]
    if ["begin"] not in marks or ["end"] not in marks:
        raise InputError("this is no model file: expected JSON, or cddlib's format with begin and end")
    begin, end = marks.index(["begin"]), marks.index(["end"])
    if sum(len(words) for _, words in lines[begin:end]) > 2 * limits.VERTEX_ENTRIES:
        raise LimitError(f"the model is past the limit of {limits.VERTEX_ENTRIES:,} coordinates")
    rows = _rows([(n, word) for n, words in lines[begin:end] for word in words][1:], shape)
    equal: set[int] = set()
    for (n, words), mark in zip(lines[:begin] + lines[end:], marks[:begin] + marks[end:], strict=True):
        with located(f"line {n}"):
            if mark in (["linearity"], ["equality"], ["partial_enum"]):
                count, *chosen = [to_count(word) for word in words[1:]] or [-1]
                if count != len(chosen) or not all(1 <= i <= len(rows) for i in chosen):
                    raise InputError("linearity takes a count, and then that many row numbers")
                equal.update(chosen)
            elif mark in (["nonnegative"], ["project"]):
                raise InputError(f"the option {mark[0]} is not supported; write the rows out in full")
        listed = {"v-representation": True, "h-representation": False}.get("".join(mark), listed)
    if not listed:
        pairs = {i: ([-c for c in row[1:]], row[0]) for i, row in enumerate(rows, 1)}
        equalities = [pairs.pop(i) for i in sorted(equal)]
        return Model.from_constraints(equalities=equalities, inequalities=list(pairs.values()), shape=shape)
    if equal or any(row[0] != 1 for row in rows):
        raise InputError("the model is unbounded: a row that does not start with 1 is a ray or a line, not a vertex")
    return Model.from_vertices([row[1:] for row in rows], shape=shape)


def write_cddlib(model: Model, listed: bool) -> str:
    behaviours, heading = behaviours_of(model), [f"* shape {model.shape}", f"{'V' if listed else 'H'}-representation"]
    irrational = InputError("cddlib's files hold rationals only, and this model needs sqrt2; write a .json file")
    rows: Sequence[Sequence[Number]]
    if any(isinstance(value, QSqrt2) for value in behaviours.vertices.values):
        raise irrational
    if listed:
        rows = [(Fraction(1), *vertex) for vertex in behaviours.vertices]
    else:
        system = behaviours.system or enumerate_facets(behaviours.vertices)
        rows = [(row.constant, *(-c for c in row.coefficients)) for row in system.equalities + system.inequalities]
        if any(isinstance(row[0], QSqrt2) for row in rows):
            raise irrational
        heading.append(" ".join(map(str, ["linearity", len(system.equalities), *range(1, len(system.equalities) + 1)])))
    body = [f" {len(rows)} {model.shape.cells + 1} rational", *(" " + " ".join(map(str, row)) for row in rows)]
    return "\n".join([*heading, "begin", *body, "end", ""])
