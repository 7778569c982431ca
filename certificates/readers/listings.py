"""Files with a row for each trial or for each cell: find the header, and read the rows under it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from certificates.decoders.rows import SEPARATORS, Row, is_numeral, picked, split_rows
from certificates.decoders.splitting import Header, first_lines, row_chunks
from certificates.readers.arranging import Cell, Grid
from certificates.readers.columns import bare_roles, roles_of, value_column
from certificates.readers.request import Request
from certificates.readers.symbols import to_symbol
from certificates.readers.trials import Coded
from exact.errors import InputError, located
from exact.models.shape import trial_names


@dataclass(frozen=True)
class Listing:
    """The row of names, whose line is the last before the data, and the columns of the settings and outcomes."""

    names: Row
    separator: str
    roles: Sequence[int]

    def coded(self, request: Request) -> tuple[Coded, Header]:
        coded = Coded(request, self.names.cells, self.roles)
        shown = [name or str(number) for number, name in enumerate(self.names.cells, 1)]
        named = any(self.names.cells)
        return coded, Header(
            self.names if named else replace(self.names, cells=shown), self.separator, self.roles, coded.coders()
        )


def _holds_data(line: str, listing: Listing, request: Request) -> bool:
    try:
        return any(row_chunks(split_rows([line], listing.separator), listing.coded(request)[1]))
    except InputError:
        return False


def _with_row_names(header: Row, rows: Sequence[Row]) -> Row:
    """R and pandas print no name over the column of row numbers, which must be seen to count."""
    first = [row.cells[0] for row in rows]
    counting = len(first) >= 4 and all(map(str.isdecimal, first)) and all(int(a) < int(b) for a, b in pairwise(first))
    if counting and all(len(row.cells) == len(header.cells) + 1 for row in rows):
        return replace(header, cells=["", *header.cells])
    return header


def _is_data(row: Row, request: Request) -> bool:
    """Whether a row that --columns fits by numbers has a symbol in a chosen column, so that it is no header."""
    flagged = [symbol for coding in request.codings if coding for symbol in coding.symbols]
    numbered = [
        row.cells[int(n) - 1]
        for n in (request.columns or {}).values()
        if n.isdecimal() and 0 < int(n[:6]) <= len(row.cells)
    ]
    return any(is_numeral(cell) or isinstance(to_symbol(cell), int) or to_symbol(cell) in flagged for cell in numbered)


def _candidates(lines: Sequence[str], number: int, request: Request) -> Iterator[Listing]:
    line = lines[number - 1]
    for separator in (s for s in SEPARATORS if s in line and any(map(str.isalpha, line))):
        for row in split_rows([line], separator, number):
            with located(f"line {number}"):
                if _is_data(row, request) or roles_of(row.cells, request) is None:
                    continue
                following = [r for text in lines[number : number + 9] for r in _rows_or_none(text, separator)]
                names = _with_row_names(row, following[:-1] if len(following) > 4 else following)
                yield Listing(names, separator, roles_of(names.cells, request) or [])


def _rows_or_none(line: str, separator: str) -> list[Row]:
    try:
        return [row for row in split_rows([line], separator) if not row.comment]
    except InputError:
        return []


def find_listing(head: bytes, request: Request) -> Listing | None:
    """The line that gives each variable a column. A title can list them too, so prefer one that data follow."""
    lines, found = first_lines(head), list[Listing]()
    for number, line in enumerate(lines, 1):
        if fitting := [listing for listing in found[-8:] if _holds_data(line, listing, request)]:
            listing = max(fitting, key=lambda listing: (not listing.names.comment, listing.names.line))
            break
        found += _candidates(lines, number, request)
    else:
        if not found:
            return None
        listing = found[0]
    for number, line in enumerate(lines[: listing.names.line - 1], 1):
        if _holds_data(line, listing, request):
            raise InputError(
                f"line {number} holds data, but the header is in line {listing.names.line}; put the header first"
            )
    return listing


def bare_listing(head: bytes, request: Request) -> Listing:
    """The columns of a file that has no header."""
    line = next((line for line in first_lines(head) if line.strip() and not line.startswith("#")), "")
    separator = next((s for s in SEPARATORS if s in line), ",")
    width = max((len(row.cells) for row in split_rows([line], separator)), default=0)
    if not request.columns:
        width = 2 * request.shape.parties
    elif not all(column.isdecimal() for column in request.columns.values()):
        raise InputError(
            f"no line has all the names of --columns, with a column for each of {', '.join(trial_names(request.shape))}"
        )
    return Listing(Row(0, [""] * width), separator, bare_roles(width, request))


def listed_cells(
    listing: Listing, rows: Sequence[Row], request: Request, absent: str | None, unit: str = "line"
) -> Grid:
    """A table with one row for each cell. `absent` is the value of a cell with no row, if that is allowed."""
    rows, (coded, header) = [row for row in rows if not row.comment], listing.coded(request)
    with located(f"line {listing.names.line}" if listing.names.line else "the columns"):
        column = value_column(listing.names.cells, listing.roles, request)
        if not rows:
            raise InputError("no rows follow the header")
    numbers = np.concatenate(list(coded.cell_numbers(row_chunks(rows, header, unit), unit))).tolist()
    found: dict[int, Cell] = {}
    for number, row in zip(numbers, rows, strict=True):
        if number in found:
            raise InputError(
                f"{unit} {row.line} repeats the cell of {found[number][1]}; add up the counts of each cell, "
                "or if the rows are trials give --data-kind trials"
            )
        found[number] = picked(row, header.row, [*listing.roles, column])[-1], f"{unit} {row.line}"
    reading = coded.reading().with_notes(f"values from the column {header.row.cells[column][:20]}")
    missing = [cell for cell in range(request.shape.cells) if cell not in found]
    if missing and absent is None:
        radices = [request.size(group) for group in (0, 1) for _ in range(request.shape.parties)]
        indices = ",".join(map(str, np.unravel_index(missing[0], radices)))
        raise InputError(f"the entry for the indices {indices} is missing; give a row for each cell")
    if missing:
        reading = reading.with_notes(f"{len(missing)} cells have no row, and were read as 0")
    return Grid([found.get(cell, (absent, "")) for cell in range(request.shape.cells)], reading)
