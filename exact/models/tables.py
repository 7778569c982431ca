"""Nested lists and arrays as tables in the canonical layout."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from math import isqrt
from typing import Any, Literal, TypeAlias, TypeVar

from exact import limits
from exact.errors import InputError, LimitError, argument, quoted
from exact.models.shape import Shape
from exact.numbers.parsing import is_sympys, sympy
from exact.numbers.quadratic import Number, to_sympy

T = TypeVar("T")
Table: TypeAlias = tuple[tuple[T, ...], ...]
TableLike: TypeAlias = Iterable[Iterable[Any]]
Layout: TypeAlias = Literal["canonical", "curby", "abxy"]
LAYOUTS: tuple[Layout, ...] = ("canonical", "curby", "abxy")


def flat(table: Iterable[Iterable[T]]) -> tuple[T, ...]:
    return tuple(chain.from_iterable(table))


def in_rows(cells: Sequence[T], width: int) -> Table[T]:
    return tuple(tuple(cells[i : i + width]) for i in range(0, len(cells), width))


def _is_matrix(value: object) -> bool:
    return is_sympys(value) and hasattr(value, "tolist")


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0 or _is_matrix(value)


def as_list(value: Any, what: str, most: int = limits.CELLS) -> list[Any]:
    """The items of a list, tuple or array."""
    if hasattr(value, "columns"):
        raise InputError(
            "the labels of a data frame would be lost; read it with load_data or load_pef, or pass frame.to_numpy() "
            "in the canonical order"
        )
    if not is_list(value):
        raise InputError(f"expected a list of {what}, found {quoted(value)}")
    if _is_matrix(value):
        value = value.tolist()
    if len(value) > most:
        raise LimitError(f"{len(value)} {what} are past the limit of {most}")
    return list(value.tolist() if getattr(value, "ndim", 0) in (1, 2) else value)


def rectangle(value: object) -> list[list[Any]]:
    rows = [as_list(row, "numbers for each row") for row in as_list(value, "rows")]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"wrong shape: row {number} has {len(row)} entries and row 1 has {len(rows[0])}")
    if not rows or not rows[0]:
        raise InputError("the table is empty")
    if len(rows) * len(rows[0]) > limits.CELLS:
        raise LimitError(f"the table is past the limit of {limits.CELLS} cells")
    return rows


def sympy_matrix(table: Table[Number]) -> Any:
    return sympy().Matrix([list(map(to_sympy, row)) for row in table])


def party_swap(count: int) -> list[int]:
    """The order of `count` joint values of two parties when the first party's index runs fastest."""
    side = isqrt(count)
    if side * side != count:
        raise InputError("wrong shape: the curby layout is for tables of two parties")
    return [i % side * side + i // side for i in range(count)]


def to_table(value: object, convert: Callable[[Any], T], layout: str | None = None) -> Table[T]:
    """Convert each entry, naming the place of a bad one, and put the table in the canonical layout."""
    if layout is not None and layout not in LAYOUTS:
        raise InputError(f"unknown layout {quoted(layout)}; choose one of {', '.join(LAYOUTS)}")
    rows = rectangle(value)
    if is_list(rows[0][0]):
        blocks = [rectangle(block) for block in flat(rows)]
        if layout is None:
            raise InputError(
                "an array with four indices is ambiguous; "
                f"give {argument('layout', 'abxy')} for [a][b][x][y] "
                f"or {argument('layout', 'canonical')} for [x][y][a][b]"
            )
        rows = rectangle([flat(block) for block in blocks])
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            try:
                row[j] = convert(entry)
            except InputError as error:
                raise type(error)(f"row {i + 1}, column {j + 1}: {error}") from None
    if layout == "abxy":
        return tuple(zip(*rows, strict=True))
    if layout == "curby":
        return tuple(tuple(rows[i][j] for j in party_swap(len(rows[0]))) for i in party_swap(len(rows)))
    return tuple(map(tuple, rows))


def fitted(table: Table[T], shape: Shape) -> Table[T]:
    """The table itself, if it has the shape."""
    if (len(table), len(table[0])) != (shape.inputs, shape.outputs):
        raise InputError(
            f"wrong shape: the table is {len(table)} by {len(table[0])}, and shape {shape} "
            f"needs {shape.inputs} rows of settings by {shape.outputs} columns of outcomes"
        )
    return table


def to_cells(value: object, convert: Callable[[Any], T], shape: Shape) -> tuple[T, ...]:
    """The entries of a table of this shape, given in rows or as one list."""
    items = as_list(value, "numbers")
    if items and not is_list(items[0]):
        if len(items) != shape.cells:
            raise InputError(f"wrong shape: {len(items)} entries, and shape {shape} has {shape.cells} cells")
        value = in_rows(items, shape.outputs)
    return flat(fitted(to_table(value, convert), shape))
