"""The two forms that photon laboratories keep: singles with coincidences, and coincidences by polariser angle."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certificates import limits
from certificates.decoders.decimals import read_numerals
from certificates.decoders.rows import SEPARATORS, Row, filled, record_rows, split_rows
from certificates.readers.columns import column_named
from certificates.readers.labels import angle_of, angle_pairs
from certificates.readers.request import Reading, Request
from certificates.readers.tables import Found
from exact.errors import InputError, argument
from exact.models.shape import CHSH
from exact.models.tables import Table, in_rows, is_list
from exact.numbers.parsing import to_count
from exact.numbers.rounding import brief
from exact.proofs.protocols import raw_chsh

COINCIDENCES_ALONE = (
    "coincidences alone leave out the trials without two clicks, so they can calibrate, but certify nothing"
)
_Entries = dict[tuple[Fraction, Fraction], tuple[str, str]]


def _without_coincidences(table: Table[int]) -> Table[int]:
    return tuple((none, bob - both, alice - both, both) for none, alice, bob, both in table)


def from_singles(found: Found[int], request: Request) -> Found[int]:
    """The counts that singles and coincidences imply.

    The columns are no click, Alice's singles, Bob's singles and coincidences. Singles include the coincidences.
    """
    if request.shape != CHSH or found.reading.codings[1] or request.layout in ("curby", "block"):
        raise InputError(
            f"{argument('kind', 'singles')} is for a row at each of four settings, with the columns no click, Alice's "
            "singles, "
            "Bob's singles and coincidences; this file is laid out otherwise"
        )
    table = _without_coincidences(found.table)
    for number, row in enumerate(table, 1):
        if min(row) < 0:
            raise InputError(f"setting {number} has more coincidences than singles, so its singles do not include them")
    note = "no click, Alice's singles, Bob's singles and coincidences, where the singles include those; a click is 1"
    return Found(table, found.reading.with_notes(note))


def singles_doubt(found: Found[int], request: Request) -> Found[int]:
    """The table, with a warning if its counts show a Bell violation only when they are read as singles."""
    if request.shape != CHSH or request.kind or found.reading.codings[1]:
        return found
    if not all(row[0] > max(row[1:]) and min(row[1:3]) >= row[3] > 0 for row in found.table):
        return found
    if not (raw_chsh(found.table, CHSH) or 0) <= 2 < (raw_chsh(_without_coincidences(found.table), CHSH) or 0):
        return found
    doubt = (
        f"if the columns are no click, Alice's singles, Bob's singles and coincidences, "
        f"give {argument('kind', 'singles')}"
    )
    return replace(found, reading=replace(found.reading, warnings=(*found.reading.warnings, doubt)))


def _by_angles(rows: Sequence[Row], side: int) -> _Entries | None:
    """Rows of two angles and a count, or Bob's angles across and Alice's down."""
    lines = [(row.line, filled(row)) for row in rows if not row.comment]
    body = [
        (line, cells) for line, cells in lines if len(cells) > 2 and all(angle_of(c) is not None for c in cells[:2])
    ]
    if len(body) == side * side and all(len(cells) == 3 for _, cells in body):
        triples = [(cells[0], cells[1], cells[2], line) for line, cells in body]
    else:
        wide = [(line, cells) for line, cells in lines if len(cells) >= side and angle_of(cells[-1]) is not None]
        if len(wide) != side + 1 or len(wide[0][1]) > side + 1 or any(len(cells) != side + 1 for _, cells in wide[1:]):
            return None
        across = wide[0][1][-side:]
        triples = [
            (cells[0], top, n, line) for line, cells in wide[1:] for top, n in zip(across, cells[1:], strict=True)
        ]
    entries = {(angle_of(first), angle_of(second)): (count, f"line {line}") for first, second, count, line in triples}
    known = {(a, b): entry for (a, b), entry in entries.items() if a is not None and b is not None}
    return known if len(known) == side * side else None


def _in_columns(rows: Sequence[Row], request: Request) -> Sequence[Row]:
    """The two angles and the count of each row, from the columns that the flag names."""
    if not (given := request.columns):
        return rows
    wanted = [given.get("x", "x"), given.get("y", "y"), given.get("count", given.get("value", "count"))]
    for start, header in enumerate(rows[: limits.TITLE_ROWS]):
        columns = [i for name in wanted if (i := column_named(name, header.cells)) is not None]
        if len(set(columns)) == len(wanted):
            body = [row for row in rows[start:] if len(row.cells) > max(columns)]
            return [replace(row, cells=[row.cells[i] for i in columns]) for row in body]
    return []


def _rows_of(value: Any) -> list[Sequence[Row]]:
    if isinstance(value, str):
        return [list(split_rows(value.splitlines(keepends=True), s)) for s in SEPARATORS if s in value]
    if is_list(value) and all(map(is_list, value)):
        return [[Row(number, [str(cell).removeprefix("nan") for cell in row]) for number, row in enumerate(value, 1)]]
    return [record_rows(value) or []]


def from_polarisers(value: Any, request: Request, from_sheet: bool) -> Found[int]:
    """Read coincidences by the angles of two polarisers.

    Angles 90 degrees apart, or 45 for wave plates, are the two outcomes of one setting.
    """
    shape, side = request.shape, 2 * request.shape.settings
    entries = next(filter(None, (_by_angles(_in_columns(rows, request), side) for rows in _rows_of(value))), None)
    if entries is None or (shape.parties, shape.outcomes) != (2, 2):
        raise InputError(
            f"{argument('kind', 'polarisers')} needs {side} angles for each of two parties: a table with Alice's down "
            "the side "
            "and Bob's across the top, or a row of two angles and a count for each pair. "
            f"Among other columns, name those with {argument('columns', 'x=COL,y=COL,count=COL')}"
        )
    angles = [sorted({pair[party] for pair in entries}) for party in (0, 1)]
    for turn in (90, 45):
        alice, bob = (angle_pairs(own, turn) for own in angles)
        if alice and bob and len(alice) == len(bob) == shape.settings:
            break
    else:
        raise InputError("each party's angles must fall into pairs that are 90 degrees apart, or 45 for wave plates")
    cells = [entries[a, b] for xs in alice for ys in bob for a in xs for b in ys]
    counts, notes = read_numerals(cells, to_count, not from_sheet)
    words = [" and ".join("/".join(map(brief, pair)) for pair in own) for own in (alice, bob)]
    structure = f"Alice's settings at {words[0]} degrees, and Bob's at {words[1]}, with the smaller angle as outcome 0"
    reading = Reading("polarisers", structure, notes=notes, warnings=(COINCIDENCES_ALONE,))
    return Found(in_rows(counts, shape.outputs), reading.using("columns"))
