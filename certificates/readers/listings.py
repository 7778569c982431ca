"""Files with a row for each trial or for each cell: find the header, and read the rows under it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from certificates.decoders.frames import row_frame
from certificates.decoders.rows import SEPARATORS, Row, is_numeral, picked, split_rows
from certificates.decoders.splitting import first_lines
from certificates.readers.arranging import Cell, Grid
from certificates.readers.columns import bare_roles, column_named, roles_of, value_column
from certificates.readers.records import Records
from certificates.readers.request import Request
from certificates.readers.symbols import to_symbol
from exact.errors import InputError, argument, located
from exact.models.shape import trial_names
from exact.models.trials import radices
from exact.numbers.parsing import to_count


@dataclass(frozen=True)
class Listing:
    """The row of names, whose line is the last before the data, and the columns of the settings and outcomes."""

    names: Row
    separator: str
    roles: Sequence[int]


def _holds_data(line: str, listing: Listing, request: Request) -> bool:
    rows = [row.cells for row in _rows_or_none(line, listing.separator) if len(row.cells) > max(listing.roles)]
    width = len(listing.names.cells)
    fitting = [cells for cells in rows if not any(cells[width:]) and not any(listing.names.cells[len(cells) + 1 :])]
    return any(all(_is_symbol(cells[i], request) for i in listing.roles) for cells in fitting)


def _is_symbol(cell: str, request: Request) -> bool:
    symbol = to_symbol(cell)
    return isinstance(symbol, int) or any(symbol in coding.every_symbol() for coding in request.codings if coding)


def _with_row_names(header: Row, rows: Sequence[Row]) -> Row:
    """R and pandas print no name over the column of row numbers, which must be seen to count."""
    first = [row.cells[0] for row in rows]
    counting = len(first) >= 4 and all(map(str.isdecimal, first)) and all(int(a) < int(b) for a, b in pairwise(first))
    if counting and all(len(row.cells) == len(header.cells) + 1 for row in rows):
        return replace(header, cells=["", *header.cells])
    return header


def _without_spare_names(listing: Listing, rows: Sequence[Row], request: Request) -> Listing:
    """LabVIEW names a last column that its rows leave out. Only the user can say that no other name is the spare."""
    widths, names = {len(row.cells) for row in rows}, listing.names.cells
    width = max(widths, default=0)
    if len(rows) < 4 or len(widths) > 1 or not any(names[width:]) or max(listing.roles) < len(listing.roles):
        return listing
    given = list((request.columns or {}).values())
    if len(given) < len(listing.roles) or not all(own.isdecimal() and int(own) <= width for own in given):
        raise InputError(
            f"the header in line {listing.names.line} has {len(names)} names, and its rows have {width} fields; "
            f"give each column by its number in {argument('columns')}"
        )
    return replace(listing, names=replace(listing.names, cells=[*names[:width], *[""] * (len(names) - width)]))


def _is_data(row: Row, request: Request) -> bool:
    """Whether a row that --columns fits by numbers has a symbol in a chosen column, so that it is no header."""
    numbered = [
        row.cells[int(n) - 1]
        for n in (request.columns or {}).values()
        if n.isdecimal() and 0 < int(n[:6]) <= len(row.cells)
    ]
    return any(is_numeral(cell) or _is_symbol(cell, request) for cell in numbered)


def _candidates(lines: Sequence[str], number: int, request: Request) -> Iterator[Listing]:
    line = lines[number - 1]
    for separator in (s for s in SEPARATORS if s in line and any(map(str.isalpha, line))):
        for row in split_rows([line], separator, number):
            with located(f"line {number}"):
                if _is_data(row, request) or roles_of(row.cells, request) is None:
                    continue
                following = [r for text in lines[number : number + 9] for r in _rows_or_none(text, separator)]
                names = _with_row_names(row, following[:-1] if len(following) > 4 else following)
                if roles := roles_of(names.cells, request):
                    yield Listing(names, separator, roles)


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
    following = [row for text in lines[listing.names.line :][:9] for row in _rows_or_none(text, listing.separator)]
    is_unlabelled = bool(following) and not any(row.cells[0] for row in following)
    for number, line in enumerate(lines[: listing.names.line - 1], 1):
        # Over rows whose first cell is blank, a line that starts with a word is a field of the file's head.
        if _holds_data(line, listing, request) and not (is_unlabelled and line[:1].isalpha()):
            raise InputError(
                f"line {number} holds data, but the header is in line {listing.names.line}; put the header first"
            )
    return _without_spare_names(listing, following[:-1], request)


def bare_listing(head: bytes, request: Request) -> Listing:
    """The columns of a list of cells that has no header."""
    line = next((line for line in first_lines(head) if line.strip() and not line.startswith("#")), "")
    separator = next((s for s in SEPARATORS if s in line), ",")
    width = max((len(row.cells) for row in split_rows([line], separator)), default=0)
    if (roles := bare_roles(width, request)) is None:
        names = ", ".join(trial_names(request.shape))
        raise InputError(
            f"no line has all the names or numbers of {argument('columns')}, with a column for each of {names}"
        )
    return Listing(Row(0, [""] * width), separator, roles)


def _added(first: Cell, second: Cell, request: Request) -> Cell:
    """Two rows fall in one cell only if a flag has merged or flipped their symbols."""
    if request.factors:
        raise InputError(f"{second[1]} repeats the cell of {first[1]}; a PEF has one factor for each cell")
    if not (request.flips or any(coding and coding.merges for coding in request.codings)):
        raise InputError(
            f"{second[1]} repeats the cell of {first[1]}; add up the counts of each cell, "
            f"or if the rows are trials give {argument('kind', 'trials')}"
        )
    with located(f"{first[1]} and {second[1]}"):
        return str(to_count(first[0]) + to_count(second[0])), first[1]


def listed_cells(
    listing: Listing, rows: Sequence[Row], request: Request, absent: str | None, unit: str = "line"
) -> Grid:
    """A table with one row for each cell. `absent` is the value of a cell with no row, if that is allowed."""
    by_line = {row.line: row for row in rows if not row.comment}
    frame = row_frame(listing.names, rows, unit)
    conditions = [*request.where, *(own for flip in request.flips for own in flip.conditions)]
    filtered = [column for name, _ in conditions if (column := column_named(name, frame.names)) is not None]
    with located(f"line {listing.names.line}" if listing.names.line else "the columns"):
        column = value_column(frame.names, [*listing.roles, *filtered], request)
        if not by_line:
            raise InputError("there are no rows of cells")
    records, found = Records(frame, listing.roles, request, [column]), dict[int, Cell]()
    for cells, lines in records.numbered_cells():
        for number, line in zip(cells.tolist(), lines, strict=True):
            entry = picked(by_line[line], listing.names, [*listing.roles, column], unit)[-1], f"{unit} {line}"
            found[number] = _added(found[number], entry, request) if number in found else entry
    reading = records.reading().with_notes(f"values from the column {frame.label(column)}")
    missing = [cell for cell in range(request.shape.cells) if cell not in found]
    if missing and absent is None:
        indices = ",".join(map(str, np.unravel_index(missing[0], radices(request.shape))))
        raise InputError(f"the entry for the indices {indices} is missing; give a row for each cell")
    if missing:
        reading = reading.with_notes(f"{len(missing)} cells have no row, and were read as 0")
    elif not request.flips:
        # Each cell has its row, so no comment or blank row has taken the place of one.
        reading = replace(reading, doubts=())
    return Grid([found.get(cell, (absent, "")) for cell in range(request.shape.cells)], reading)
