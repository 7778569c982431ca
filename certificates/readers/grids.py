"""Find a table among rows of cells, and put its entries in the canonical order."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from certificates.readers.coding import Codings, to_code
from certificates.readers.labels import Axis, named, positional, read_axis, resembles_label
from certificates.readers.rows import COUNT_NAMES, Row, picked, plain_name
from exact.errors import InputError, located, quoted
from exact.models.shape import Shape, labels
from exact.models.tables import party_swap

_NUMERIC = re.compile(
    r"[-+]?(nan|inf|\.?\d([\d.,' _*/^()]*[\d.)])?(e[-+]?\d+)?|0x[\da-f.]+(p[-+]?\d+)?|[\d.*]+(\^|\*\*)-\d+)",
    re.IGNORECASE,
)
_VALUE_NAMES = (*COUNT_NAMES, "pef", "f", "value", "probability", "p", "n")


class UnclearLabels(InputError):
    """A table has labels that do not show its order."""


@dataclass(frozen=True)
class Grid:
    """The cells of a table in the canonical order, each with its place in the file."""

    cells: list[tuple[str, str]]
    layout: str
    notes: tuple[str, ...] = ()


def numerals(row: Row) -> int:
    return 0 if row.comment else sum(bool(_NUMERIC.fullmatch(cell)) for cell in row.cells)


def long_grid(header: Row, columns: list[int], rows: Sequence[Row], codings: Codings, absent: str | None) -> Grid:
    """A table with one row for each cell. `absent` is the value of a cell with no row, if that is allowed."""
    shape, names = codings.shape, [plain_name(cell) for cell in header.cells]
    others = [i for i, name in enumerate(names) if name and i not in columns]
    values = (
        others
        if len(others) == 1
        else [i for i in others if names[i] in COUNT_NAMES] or [i for i in others if names[i] in _VALUE_NAMES]
    )
    if len(values) != 1:
        raise InputError(f"line {header.line}: exactly one column must hold the values; name it count or pef")
    entries = []
    for row in (row for row in rows if not row.comment):
        *codes, value = picked(row, header, [*columns, *values])
        with located(f"line {row.line}"):
            entries.append((row.line, list(map(to_code, codes)), value))
    if not entries:
        raise InputError(f"line {header.line}: no rows follow the header")
    for group in (0, 1):
        codings.observe(
            group, Counter(c for _, codes, _ in entries for c in codes[group * shape.parties :][: shape.parties])
        )
    alphabets = [coding for coding in codings.settled() for _ in range(shape.parties)]
    found: dict[tuple[int, ...], tuple[str, str]] = {}
    for line, key, value in entries:
        for column, code in enumerate(key):
            if code not in alphabets[column]:
                raise InputError(f"line {line}: {codings.stray(column, code)}")
        if tuple(key) in found:
            raise InputError(
                f"line {line} repeats the cell of {found[tuple(key)][1]}; keep one row for each cell, "
                "or for trials give --data-kind trials"
            )
        found[tuple(key)] = value, f"line {line}"
    missing = [key for key in product(*alphabets) if key not in found]
    if missing and absent is None:
        raise InputError(f"the entry for {','.join(map(str, missing[0]))} is missing; give a row for each cell")
    notes = (codings.words(), *[f"{len(missing)} cells have no row, and were read as 0"] * bool(missing))
    return Grid([found.get(key, (absent or "", "")) for key in product(*alphabets)], "labelled", notes)


def _mostly_labels(texts: Sequence[str], shape: Shape) -> bool:
    return 2 * len({text for text in texts if resembles_label(text, shape)}) > len(texts)


def _is_header(cells: Sequence[str], shape: Shape) -> bool:
    """Whether numerals such as 00, 01, 10, 11 are labels beyond doubt."""
    return (
        shape.parties > 1
        and all(len(cell) <= shape.parties for cell in cells)
        and (read_axis(cells, shape.outcomes, shape) is not None and any(cell.startswith("0") for cell in cells))
    )


def _body(rows: Sequence[Row], height: int, width: int, shape: Shape) -> tuple[Row | None, list[Row]]:
    """The row above the table, and the table's rows. Titles and notes have too few numbers to count."""
    rows = [row for row in rows if not all(re.fullmatch(r":?[-=+]{3,}:?|", cell) for cell in row.cells)]
    numeric = [i for i, row in enumerate(rows) if numerals(row) >= max(2, width - 1)]
    if not numeric:
        raise InputError(f"found no table of {height} rows by {width} columns of numbers")
    above = rows[numeric[0] - 1] if numeric[0] else None
    body = [row for row in rows[numeric[0] : numeric[-1] + 1] if not row.comment]
    top = [cell for cell in body[0].cells if cell][-width:]
    if _is_header(top, shape) or (len(body) == height + 1 and (positional(top) or _mostly_labels(top, shape))):
        above, body = body[0], body[1:]
    if len(body) != height:
        lines = f" in lines {body[0].line} to {body[-1].line}" if body else ""
        raise InputError(
            f"wrong shape: found {len(body)} rows{lines}, and shape {shape} needs {height}; "
            "remove totals and other numbers, or give --shape"
        )
    return above, body


def _axis(what: str, texts: Sequence[str], size: int, shape: Shape, corner: str, strict: bool) -> Axis | None:
    axis = read_axis(texts, size, shape, corner)
    if axis or positional(texts):
        return axis
    listing = quoted(", ".join(texts))
    if what == "row" and all(_NUMERIC.fullmatch(text) for text in texts):
        raise InputError(f"wrong shape: there is a column too many, {listing}; remove it, or give --shape")
    if strict or _mostly_labels(texts, shape):
        example = ", ".join(labels(size, shape.parties)[:4])
        raise UnclearLabels(
            f"the {what} labels {listing} do not show the order; label each once, like {example}, or give --layout"
        )
    return None


def _transposed(rows: Axis | None, columns: Axis | None, layout: str | None) -> bool:
    groups = (rows.group if rows else None, columns.group if columns else None)
    said = {group == flipped for group, flipped in zip(groups, (1, 0), strict=True) if group is not None}
    if layout is not None:
        if said - {layout == "abxy"}:
            raise InputError(f"the labels contradict --layout {layout}; leave the flag out")
        return layout == "abxy"
    # Labs also write A0B1 for settings, so outcomes down the side are believed only if the top names the settings.
    if True in said and groups != (1, 0):
        raise InputError("the labels do not show which axis holds the settings; name them xy and ab, or give --layout")
    return True in said


def wide_grid(rows: Sequence[Row], shape: Shape, layout: str | None, spaced: bool) -> Grid:
    """A table with a row for each setting, or as its labels or `layout` say. `spaced` rows were split at spaces."""
    sizes = (shape.outcomes, shape.settings) if layout == "abxy" else (shape.settings, shape.outcomes)
    height, width = (size**shape.parties for size in sizes)
    above, body = _body(rows, height, width, shape)
    used = sorted({i for row in body for i, cell in enumerate(row.cells) if cell})
    cells = [[row.cells[i] if i < len(row.cells) else "" for i in used] for row in body]
    lead = len(used) - width
    if not 0 <= lead <= shape.parties + 1 or (lead and not all(row[0] and row[-1] for row in cells)):
        odd = max(body, key=lambda row: abs(sum(map(bool, row.cells)) - width))
        raise InputError(
            f"wrong shape: line {odd.line} has {sum(map(bool, odd.cells))} entries, and shape {shape} needs {width}; "
            "with decimal commas, separate the entries by semicolons"
        )
    top = [cell for cell in above.cells if cell] if above else []
    side = [row[0] for row in cells]
    if not lead and (_is_header(side, shape) or (positional(side) and len(top) == width - 1)):
        raise InputError(
            f"wrong shape: the first column holds labels, and {width - 1} columns follow where {width} must"
        )
    corner = " ".join(top[:-width] if len(top) >= width else top)
    corners = ["", ""] if re.search(r"[|(]", corner) else [*re.split(r"[\\/]", corner), ""]
    across = down = None
    if len(top) >= width:
        strict = layout is None and not spaced and len(top) <= len(used) and not (above and above.comment)
        across = _axis("column", top[-width:], sizes[1], shape, corners[1], strict)
    if lead:
        skip = lead > 1 and positional(side)
        down = _axis("row", [",".join(row[skip:lead]) for row in cells], sizes[0], shape, corners[0], layout is None)
    if not down and (said := named(corners[0], shape)) and corners[1]:
        down = Axis(list(range(height)) if said[1] == sorted(said[1]) else party_swap(height), said[0])
    orders = []
    for axis, count in ((down, height), (across, width)):
        default = party_swap(count) if layout == "curby" else list(range(count))
        if axis and layout == "curby" and axis.order != default:
            raise InputError("the labels contradict --layout curby; leave the flag out, or remove the labels")
        order = axis.order if axis else default
        orders.append(sorted(range(count), key=order.__getitem__))
    if _transposed(down, across, layout):
        if (width, height) != (shape.inputs, shape.outputs):
            raise InputError("wrong shape: the labels put the outcomes down the side; give --layout abxy")
        places = [(i, j) for j, i in product(orders[1], orders[0])]
    else:
        places = list(product(orders[0], orders[1]))
    found = [(cells[i][lead + j], f"line {body[i].line}, column {used[lead + j] + 1}") for i, j in places]
    assumed = layout or "canonical"
    if bool(down) != bool(across):
        return Grid(found, f"labelled rows, {assumed} columns" if down else f"labelled columns, {assumed} rows")
    return Grid(found, "labelled" if down else assumed)
