"""One table of numbers from text, nested lists or records, in the canonical order and with its reading."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic

from certificates import limits
from certificates.decoders.decimals import read_numerals
from certificates.decoders.foreign import RECIPE
from certificates.decoders.matrices import pasted_matrix, printed_array
from certificates.decoders.rows import SEPARATORS, Row, numerals, record_rows, split_rows
from certificates.readers.arranging import Grid, arrange, dimensions
from certificates.readers.columns import roles_of
from certificates.readers.dictionaries import are_count_dictionaries, dictionary_grid
from certificates.readers.grids import wide_grid
from certificates.readers.labels import Axis
from certificates.readers.orientation import UnclearAxes, UnclearLabels
from certificates.readers.request import Reading, Request
from certificates.readers.stacks import stacked_grid
from exact import limits as exact_limits
from exact.errors import InputError, LimitError, located
from exact.models.tables import T, Table, as_list, flat, in_rows, is_list, rectangle
from exact.numbers.parsing import to_count

_MATLAB_SCALE = re.compile(r"^[ \t]*1\.0e[-+]\d+ \*[ \t]*$", re.MULTILINE)


@dataclass(frozen=True)
class Found(Generic[T]):
    table: Table[T]
    reading: Reading


@dataclass(frozen=True)
class Entries(Generic[T]):
    """How to read a table's entries. Counts may group their thousands, unless a program wrote them."""

    convert: Callable[[Any], T]
    from_sheet: bool = False

    @property
    def absent(self) -> str | None:
        return "0" if self.convert is to_count else None

    def of_text(self, grid: Grid, request: Request) -> Found[T]:
        values, notes = read_numerals(grid.cells, self.convert, self.convert is to_count and not self.from_sheet)
        return Found(in_rows(values, request.shape.outputs), grid.reading.with_notes(*notes))

    def of_values(self, grid: Grid, request: Request) -> Found[T]:
        values = []
        for entry, place in grid.cells:
            with located(place):
                values.append(self.convert(entry))
        return Found(in_rows(values, request.shape.outputs), grid.reading)


def _as_matrix(value: Any, request: Request) -> list[list[Any]]:
    """An array with three or four indices as one with two."""
    rows = rectangle(value)
    if not is_list(rows[0][0]):
        return rows
    inner, flag = as_list(rows[0][0], "numbers"), request.layout_flag
    if inner and is_list(inner[0]):
        if request.layout is None:
            raise InputError(
                f"an array with four indices is ambiguous; give {flag} abxy for [a][b][x][y], "
                f"{flag} canonical for [x][y][a][b], or {flag} block for [x][a][y][b]"
            )
        return rectangle([flat(rectangle(block)) for block in flat(rows)])
    if len(rows) == dimensions(request, request.layout)[0]:
        return rectangle([flat(rectangle(block)) for block in rows])
    if request.layout is None:
        raise InputError(
            f"an array with three indices is ambiguous; give {flag} abxy for [a][b][xy], "
            f"or {flag} canonical for [x][y][ab]"
        )
    return rectangle(flat(rows))


def _list_grid(value: Any, request: Request) -> Grid:
    rows = _as_matrix(value, request)
    cells = [[(entry, f"row {i}, column {j}") for j, entry in enumerate(row, 1)] for i, row in enumerate(rows, 1)]
    return arrange(cells, Axis("row"), Axis("column"), request)


def _row_grid(rows: Sequence[Row], request: Request, spaced: bool) -> Grid:
    try:
        return wide_grid(rows, request, spaced)
    except InputError as error:
        if isinstance(error, UnclearLabels) or (stack := stacked_grid(rows, request)) is None:
            raise
        return stack


def _from_listing(text: str, entries: Entries[T], request: Request) -> Found[T] | None:
    """A table with a row for each cell, if the text has the header of one or the flag names its columns."""
    if not request.columns and not re.search("[A-Za-z]", text):
        return None
    from certificates.readers.listings import bare_listing, find_listing, listed_cells

    listing = find_listing(text.encode(), request) or (
        bare_listing(text.encode(), request) if request.columns else None
    )
    if listing is None:
        return None
    lines = text.split("\n")[listing.names.line :]
    rows = list(split_rows((line + "\n" for line in lines), listing.separator, listing.names.line + 1, blanks=True))
    return entries.of_text(listed_cells(listing, rows, request, entries.absent), request)


def _is_labelled(outcome: Found[Any] | InputError) -> bool:
    return isinstance(outcome, Found) and outcome.reading.layout.startswith("labelled")


def _from_separated(text: str, entries: Entries[T], request: Request) -> Found[T]:
    """Try each way to split the text. Those that give a table must agree."""
    attempts: list[tuple[int, Found[T] | InputError]] = []
    for separator in ["\t"] if entries.from_sheet else (s for s in SEPARATORS if s in text or s == " "):
        # Spaces are tried last. Where another separator gives a labelled table, they lie within its labels.
        if separator == " " and any(map(_is_labelled, (outcome for _, outcome in attempts))):
            break
        rows: list[Row] = []
        try:
            rows = list(split_rows(text.splitlines(keepends=True), separator))
            outcome: Found[T] | InputError = entries.of_text(_row_grid(rows, request, separator == " "), request)
        except InputError as error:
            outcome = error
        if not (
            separator == " " and isinstance(outcome, InputError) and any(isinstance(o, Found) for _, o in attempts)
        ):
            attempts.append((sum(numerals(row) for row in rows if len(row.cells) > 1), outcome))
    found = [outcome for _, outcome in attempts if isinstance(outcome, Found)]
    # Tabs are white space too, and splitting at spaces must not step around labels that were refused at tabs.
    blocking = UnclearAxes if any(map(_is_labelled, found)) else UnclearLabels if found else InputError
    if errors := [(n, error) for n, error in attempts if isinstance(error, blocking)]:
        raise max(errors, key=lambda attempt: attempt[0])[1]
    if any(other.table != found[0].table for other in found):
        raise InputError("the table reads differently with different separators; use one kind, such as semicolons")
    return found[0]


def text_or_matrix(text: str) -> Any:
    """A pasted matrix as nested lists, and other text as it is."""
    lines = text[: limits.TABLE_BYTES].splitlines(keepends=True)
    most_lines = limits.TITLE_ROWS + 2 * exact_limits.CELLS
    if len(text) > limits.TABLE_BYTES or len(lines) > most_lines or max(map(len, lines), default=0) > limits.LINE_BYTES:
        raise LimitError("the text is past the limits for a table; a file of trials needs a header, such as x,y,a,b")
    if scale := _MATLAB_SCALE.search(text):
        raise InputError(
            f"MATLAB scaled and rounded this display ({scale[0].strip()}); print it again with mat2str(F, 17)"
        )
    matrix = printed_array(text) or pasted_matrix(text)
    return text if matrix is None else matrix


def _from_records(rows: list[Row], entries: Entries[T], request: Request) -> Found[T]:
    roles = roles_of(rows[0].cells, request)
    if roles is None:
        if any(cell.startswith(("[", "{")) for cell in rows[1].cells):
            raise InputError(f"these records hold lists, whose order no plain rule gives; {RECIPE}")
        with located("counting records as lines"):
            return entries.of_text(wide_grid(rows, request, spaced=False), request)
    from certificates.readers.listings import Listing, listed_cells

    return entries.of_text(
        listed_cells(Listing(rows[0], ",", roles), rows[1:], request, entries.absent, "record"), request
    )


def _table(value: Any, entries: Entries[T], request: Request) -> Found[T]:
    if isinstance(value, str):
        return _from_listing(value, entries, request) or _from_separated(value, entries, request)
    if are_count_dictionaries(value, request) and not request.factors:
        return entries.of_values(dictionary_grid(value, request), request)
    if rows := record_rows(value):
        return _from_records(rows, entries, request)
    if request.columns and is_list(value) and all(map(is_list, value)):
        return _table("\n".join(",".join(map(str, row)) for row in value), entries, request)
    return entries.of_values(_list_grid(value, request), request)


def read_table(value: Any, entries: Entries[T], request: Request) -> Found[T]:
    """A layout that is shared with another file of the command is for a table that does not show its own order."""
    value = text_or_matrix(value) if isinstance(value, str) else value
    if "layout" in request.shared and request.layout and not request.factors:
        try:
            found = _table(value, entries, replace(request, layout=None))
            if found.reading.layout == "labelled":
                return replace(found, reading=replace(found.reading, used=found.reading.used - {"layout"}))
        except InputError:
            pass
    return _table(value, entries, request)
