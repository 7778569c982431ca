"""Tables in text: any usual separator, with decimal commas or grouped thousands."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from certificates import limits
from certificates.readers.coding import Codings
from certificates.readers.grids import Grid, UnclearLabels, long_grid, numerals, wide_grid
from certificates.readers.matrices import pasted_matrix
from certificates.readers.rows import SEPARATORS, Row, split_rows, trial_columns
from exact import limits as exact_limits
from exact.errors import InputError, LimitError, located, quoted
from exact.models.shape import Shape
from exact.models.tables import T, Table, fitted, in_rows, to_table
from exact.numbers.parsing import to_count

_MATLAB_SCALE = re.compile(r"^[ \t]*1\.0e[-+]\d+ \*[ \t]*$", re.MULTILINE)


@dataclass(frozen=True)
class Found(Generic[T]):
    table: Table[T]
    layout: str
    notes: tuple[str, ...] = ()


def from_lists(value: object, convert: Callable[[Any], T], shape: Shape, layout: str | None) -> Found[T]:
    return Found(fitted(to_table(value, convert, layout), shape), layout or "canonical")


def _plain(cell: str, point: str, grouping: bool) -> str:
    """The cell with `point` as its decimal mark, in Python's spelling."""
    other = "," if point == "." else "."
    if grouping and (match := re.fullmatch(rf"([1-9]\d{{0,2}}(?:[{other}' _]\d{{3}})+)([{point}]\d*)?", cell)):
        cell = re.sub(r"\D", "", match[1]) + (match[2] or "")
    if other in cell:
        raise InputError(f"{quoted(cell)} is unclear, since the table mixes decimal points and commas; use one of them")
    return cell.replace(",", ".")


def _converted(grid: Grid, convert: Callable[[Any], T], shape: Shape) -> Found[T]:
    """Read the whole table with decimal points and with decimal commas. Only counts may group their thousands."""
    readings: list[list[T]] = []
    failures: list[tuple[int, InputError]] = []
    for point in ".," if any("," in cell or "." in cell for cell, _ in grid.cells) else ".":
        values: list[T] = []
        try:
            for cell, place in grid.cells:
                with located(place):
                    values.append(convert(_plain(cell, point, convert is to_count)))
            readings.append(values)
        except InputError as error:
            failures.append((sum(point in cell for cell, _ in grid.cells), error))
    if not readings:
        raise max(failures, key=lambda failure: failure[0])[1]
    for (cell, place), first, last in zip(grid.cells, readings[0], readings[-1], strict=True):
        if first != last:
            raise InputError(
                f"{place}: {quoted(cell)} could be {first} or {last}; save the counts as plain whole numbers"
            )
    grouped = [
        (cell, value)
        for (cell, _), value in zip(grid.cells, readings[0], strict=True)
        if re.fullmatch(r"\d+[.,]\d{3}", cell) and str(value) == re.sub(r"\D", "", cell)
    ]
    notes = tuple(f"thousands separators were read, so that {cell} is {value}" for cell, value in grouped[:1])
    return Found(in_rows(readings[0], shape.outputs), grid.layout, grid.notes + notes)


def from_rows(
    rows: Sequence[Row], convert: Callable[[Any], T], codings: Codings, layout: str | None, spaced: bool = False
) -> Found[T]:
    shape = codings.shape
    for i, row in enumerate(rows):
        if columns := trial_columns(row, shape):
            return _converted(
                long_grid(row, columns, rows[i + 1 :], codings, "0" if convert is to_count else None), convert, shape
            )
    return _converted(wide_grid(rows, shape, layout, spaced), convert, shape)


def from_text(text: str, convert: Callable[[Any], T], codings: Codings, layout: str | None) -> Found[T]:
    """Try each way to split the text. Those that give a table must agree."""
    lines = text[: limits.TABLE_BYTES].splitlines(keepends=True)
    if (
        len(text) > limits.TABLE_BYTES
        or len(lines) > limits.TITLE_ROWS + 2 * exact_limits.CELLS
        or max(map(len, lines)) > limits.LINE_BYTES
    ):
        raise LimitError("the text is past the limits for a table; a file of trials needs a header, such as x,y,a,b")
    if scale := _MATLAB_SCALE.search(text):
        raise InputError(
            f"MATLAB scaled and rounded this display ({scale[0].strip()}); print it again with mat2str(F, 17)"
        )
    if (matrix := pasted_matrix(text)) is not None:
        return from_lists(matrix, convert, codings.shape, layout)
    attempts: list[tuple[int, Found[T] | InputError]] = []
    for separator in (s for s in SEPARATORS if s in text or s == " "):
        rows: list[Row] = []
        try:
            rows = list(split_rows(lines, separator))
            outcome: Found[T] | InputError = from_rows(rows, convert, codings, layout, separator == " ")
        except InputError as error:
            outcome = error
        attempts.append((sum(numerals(row) for row in rows if len(row.cells) > 1), outcome))
    found = [outcome for _, outcome in attempts if isinstance(outcome, Found)]
    # Tabs are white space too, and splitting at spaces must not step around labels that were refused at tabs.
    errors = [(n, e) for n, e in attempts if isinstance(e, InputError) and (not found or isinstance(e, UnclearLabels))]
    if errors and not any(table.layout.startswith("labelled") for table in found):
        raise max(errors, key=lambda attempt: attempt[0])[1]
    if any(other.table != found[0].table for other in found):
        raise InputError("the table reads differently with different separators; use one kind, such as semicolons")
    return found[0]


def record_rows(value: Any) -> list[Row] | None:
    """JSON records, or an object of columns, as a header and rows. None for a value of another kind."""
    if isinstance(value, dict) and value and all(isinstance(column, list) for column in value.values()):
        if len(set(map(len, value.values()))) > 1:
            raise InputError("the columns have different lengths")
        value = [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    if not (isinstance(value, list) and value and all(isinstance(record, dict) for record in value)):
        return None
    names = list(value[0])
    cells = (["" if (cell := record.get(name)) is None else str(cell) for name in names] for record in value)
    return [Row(0, names), *(Row(number, row) for number, row in enumerate(cells, 1))]


def from_document(value: Any, convert: Callable[[Any], T], codings: Codings, layout: str | None) -> Found[T]:
    """A table from text, nested lists or JSON records."""
    if isinstance(value, str):
        return from_text(value, convert, codings, layout)
    if isinstance(value, list) and (rows := record_rows(value)):
        with located("counting records as lines"):
            return from_rows(rows, convert, codings, layout)
    return from_lists(value, convert, codings.shape, layout)
