"""Small tables one under another, one for each pair of settings, read as the rows of one table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from certificates.decoders.rows import Row, filled, is_numeral
from certificates.readers.arranging import Cell, Grid, arrange
from certificates.readers.labels import Axis, axis_of
from certificates.readers.names import Naming, naming_of, worded_group
from certificates.readers.orientation import UnclearLabels
from certificates.readers.request import Request
from certificates.readers.symbols import to_symbol, usual_symbols
from exact.models.shape import Shape

_ONE_NAME = re.compile(r"[abxy]|alice|bob|[so][ab]", re.IGNORECASE)


@dataclass(frozen=True)
class _Block:
    """`sides` and `tops` label its rows and columns. `names` are those of the two axes."""

    title: str
    names: tuple[str, str]
    sides: list[str]
    tops: list[str]
    cells: list[list[Cell]]


def _holds_numbers(row: Row, size: int) -> bool:
    cells = filled(row)
    fits = size <= len(cells) <= size + 1 and all(map(is_numeral, cells[-size:]))
    return fits and not row.comment and worded_group(cells[0]) != 0


def _block(heading: list[Row], body: Sequence[Row], size: int) -> _Block | None:
    rows, lines = [filled(row) for row in body], [filled(row) for row in heading]
    if len({len(row) for row in rows}) > 1:
        return None
    sides = [row[0] for row in rows if len(row) > size]
    tops, corner = [], ""
    if lines and size <= len(lines[-1]) <= size + 1:
        symbols = {to_symbol(cell) for cell in lines[-1][-size:]}
        known = [set(usual) for usual in usual_symbols(1, size)]
        named = all(re.fullmatch(r"[abxy]\s*=?\s*[-+\d]+", cell, re.IGNORECASE) for cell in lines[-1][-size:] + sides)
        if symbols in (*known, set(map(to_symbol, sides))) or (named and sides):
            header = lines.pop()
            tops, corner = header[-size:], " ".join(header[:-size])
    side_name, _, top_name = re.sub(r"\\+", "/", corner).partition("/")
    if not top_name and lines and len(lines[-1]) == 1 and _ONE_NAME.fullmatch(lines[-1][0]):
        top_name = lines.pop()[0]
    title = " ".join(lines[-1]).strip(", ") if lines else ""
    if not top_name and side_name and not _ONE_NAME.fullmatch(side_name):
        title, side_name = side_name, ""
    cells = [[(cell, f"line {source.line}") for cell in row[-size:]] for row, source in zip(rows, body, strict=True)]
    return _Block(title, (side_name.strip(), top_name.strip()), sides, tops, cells)


def _blocks(rows: Sequence[Row], shape: Shape) -> list[_Block] | None:
    size = shape.outcomes
    numeric = [i for i, row in enumerate(rows) if _holds_numbers(row, size)]
    # A header of numerals makes one more such row in each block.
    each, left = divmod(len(numeric), shape.inputs)
    if left or each not in (size, size + 1):
        return None
    blocks, start = [], 0
    for number in range(shape.inputs):
        first, last = numeric[(number + 1) * each - size], numeric[(number + 1) * each - 1]
        block = _block(list(rows[start:first]), rows[first : last + 1], size) if last - first == size - 1 else None
        if block is None or (each > size and not block.tops):
            return None
        blocks.append(block)
        start = last + 1
    return blocks


def _inner_labels(block: _Block) -> list[str]:
    """A label for each cell of the block. An axis without labels is taken to be in the order of the other."""
    sides, tops = block.sides or block.tops, block.tops or block.sides
    return [f"{side},{top}" for side in sides for top in tops]


def _inner_title(block: _Block, shape: Shape) -> Naming | None:
    """The letters A and B name the parties here, and say nothing of settings and outcomes."""
    names = [name.lower() for name in block.names]
    if "x" in names or "y" in names:
        return naming_of(" ".join(names), shape)
    owners = [{"a": 0, "b": 1}.get(name.removeprefix("o")[:1]) for name in names]
    if owners[0] is not None and owners[0] == owners[1]:
        raise UnclearLabels("both axes of a small table are named after one party")
    return Naming(parties=(1, 0)) if owners[0] == 1 or owners[1] == 0 else None


def stacked_grid(rows: Sequence[Row], request: Request) -> Grid | None:
    """The one table that a stack of small ones makes, or None if the rows are no such stack."""
    shape = request.shape
    blocks = _blocks(rows, shape) if shape.parties == 2 and shape.inputs > 1 and request.layout != "block" else None
    if blocks is None:
        return None
    if any(side.startswith("[") for block in blocks for side in block.sides):
        raise UnclearLabels("these printed tables do not show which index is which; name them, or save the array")
    labels, entries = _inner_labels(blocks[0]), []
    for number, block in enumerate(blocks, 1):
        own, cells = _inner_labels(block), [cell for row in block.cells for cell in row]
        if sorted(own) != sorted(labels) or block.names != blocks[0].names:
            raise UnclearLabels(f"small table {number} is labelled otherwise than the first; label them all alike")
        entries.append([cells[own.index(label)] for label in labels] if labels else cells)
    titles = [block.title for block in blocks]
    # A title over the first table alone is that of the whole file.
    down = axis_of("row", titles, None, shape) if len(set(titles[1:])) > 1 else Axis("row")
    across = axis_of("column", labels, _inner_title(blocks[0], shape), shape)
    if down.own.variables == (2, 3) and across.naming.variables != (0, 1) and across.naming.variables != (1, 0):
        down = replace(down, own=Naming(parties=(0, 1)))
    grid = arrange(entries, down, across, request)
    return replace(grid, reading=grid.reading.with_notes(f"each of {len(blocks)} small tables was read as one row"))
