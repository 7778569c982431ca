"""Find one table among rows of cells, with the labels and titles of its two axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from certificates.decoders.rows import Row, filled, is_numeral, numerals
from certificates.readers.arranging import Grid, arrange, dimensions
from certificates.readers.labels import Axis, axis_of, number_tokens, positional, resembles_label, split_labels
from certificates.readers.names import Naming, naming_of, variable_of
from certificates.readers.orientation import UnclearLabels
from certificates.readers.request import Request
from exact.errors import InputError, quoted
from exact.models.shape import Shape

_MARGIN = re.compile(r"(grand )?(totals?|sum|all|mean):?", re.IGNORECASE)


@dataclass(frozen=True)
class _Outline:
    """A table's rows, its header, the line over that, and the line under it in which pandas and R name the rows."""

    body: list[Row]
    header: Row | None = None
    over: str = ""
    under: Sequence[str] = ()
    has_levels: bool = False


def _is_header(cells: Sequence[str], shape: Shape) -> bool:
    """Whether numerals such as 00, 01, 10, 11 are labels beyond doubt."""
    short = shape.parties > 1 and all(len(cell) <= shape.parties for cell in cells)
    return short and any(cell.startswith("0") for cell in cells) and _labels_by_number(cells, shape)


def _labels_by_number(cells: Sequence[str], shape: Shape) -> bool:
    return all(resembles_label(cell, shape) for cell in cells) and split_labels(cells, shape) is not None


def _merged_levels(rows: Sequence[Row], width: int, shape: Shape) -> tuple[int, Row, str] | None:
    """A header with a line for each variable: the position after it, its labels as one row, and its names."""
    for start in range(len(rows) - shape.parties) if shape.parties > 1 else ():
        lines = [filled(row) for row in rows[start : start + shape.parties]]
        if not all(len(line) > 2 and variable_of(line[0], shape) is not None for line in lines):
            continue
        if len(lines[-1]) == width + 1 and all(width % (len(line) - 1) == 0 for line in lines):
            levels = [[symbol for symbol in line[1:] for _ in range(width // (len(line) - 1))] for line in lines]
            labels = [",".join(symbols) for symbols in zip(*levels, strict=True)]
            if split_labels(labels, shape):
                return start + len(lines), Row(rows[start].line, labels), " ".join(line[0] for line in lines)
    return None


def _above_and_body(rows: Sequence[Row], height: int, width: int) -> tuple[list[Row], list[Row]]:
    """The body runs from the first row of numbers to the last, less a row of totals. Titles have too few numbers."""
    numeric = [i for i, row in enumerate(rows) if numerals(row) >= max(2, width - 1)]
    if not numeric:
        raise InputError(f"found no table of {height} rows by {width} columns of numbers")
    body = [row for row in rows[numeric[0] : numeric[-1] + 1] if not row.comment]
    if len(body) > height and _MARGIN.fullmatch(filled(body[-1])[0]):
        body.pop()
    return list(rows[: numeric[0]]), body


def _are_labels(cells: Sequence[str], width: int, shape: Shape) -> bool:
    """Whether most of a row's last cells are distinct labels, or they only count the columns."""
    labels = [cell for cell in cells if resembles_label(cell, shape)]
    return positional(cells[-width:]) or 2 * len(set(labels[-width:])) > width


def _lacks_its_corner(top: Sequence[str], last: Sequence[str], width: int) -> bool:
    """A row of angles is told from a row of counts by having no number over the column of labels."""
    if sum(map(is_numeral, top)) != width or len(last) <= width:
        return False
    return len(top) == width or (not is_numeral(top[0]) and is_numeral(last[0]))


def _has_row_names(body: Sequence[Row], shape: Shape) -> bool:
    """Whether the second row is the line in which pandas and R name the rows' variables."""
    return len(body) > 1 and not numerals(body[1]) and len(filled(body[1])) <= shape.parties


def _header_rows(body: Sequence[Row], height: int, width: int, shape: Shape) -> int:
    """How many of the body's first rows are a header, though it is made of numbers."""
    if not body:
        return 0
    top, count = filled(body[0]), 1 + _has_row_names(body, shape)
    if _is_header(top[-width:], shape):
        return count
    is_spare = len(body) == height + count
    return (
        count if is_spare and (_are_labels(top, width, shape) or _lacks_its_corner(top, filled(body[-1]), width)) else 0
    )


def _require_height(body: Sequence[Row], height: int, shape: Shape) -> None:
    if len(body) != height:
        lines = f" in lines {body[0].line} to {body[-1].line}" if body else ""
        raise InputError(
            f"wrong shape: found {len(body)} rows{lines}, and a table of shape {shape} has {height}; "
            "keep totals and notes apart from a table, or check the shape"
        )


def _is_under_a_header(above: Sequence[Row], width: int) -> bool:
    return len(above) > 1 and len(filled(above[-1])) < width <= len(filled(above[-2])) and not numerals(above[-1])


def _outline(rows: Sequence[Row], height: int, width: int, shape: Shape, spaced: bool) -> _Outline:
    if levels := _merged_levels(rows, width, shape):
        end, header, names = levels
        above, body = _above_and_body(rows[end:], height, width)
        _require_height(body, height, shape)
        return _Outline(body, header, names, filled(above[-1]) if above else (), has_levels=True)
    above, body = _above_and_body(rows, height, width)
    has_row_names, count = _has_row_names(body, shape), _header_rows(body, height, width, shape)
    above, body = above + body[:count], body[count:]
    _require_height(body, height, shape)
    under: Sequence[str] = ()
    if _is_under_a_header(above, width) and (has_row_names or naming_of(" ".join(filled(above[-1])), shape)):
        under = filled(above.pop())
    top = above.pop() if above else None
    # Between separators, a line names the columns only if it stands over them. Otherwise it is a title.
    stands_over = bool(above) and (spaced or not above[-1].cells[0]) and not above[-1].comment
    return _Outline(body, top, " ".join(filled(above[-1])) if stands_over else "", under)


def _aligned(outline: _Outline, spaced: bool) -> tuple[list[int], list[list[str]], list[str]]:
    """The numbers of the columns in use, the body's cells in them, and the header's cell over each."""
    rows = [list(row.cells) for row in outline.body]
    longest = max(map(len, rows))
    if spaced and outline.under and len(rows[0]) == longest:
        # A label that repeats the one above is left out.
        rows = [[""] * (longest - len(row)) + row for row in rows]
    used = sorted({i for row in rows for i, cell in enumerate(row) if cell})
    cells = [[row[i] if i < len(row) else "" for i in used] for row in rows]
    header = outline.header
    if header and not spaced and not outline.has_levels and len(header.cells) == longest:
        return used, cells, [header.cells[i] for i in used]
    names = filled(header) if header else []
    return used, cells, ([""] * len(used) + names)[-len(used) :]


def _value_columns(names: Sequence[str], width: int, shape: Shape) -> list[int] | None:
    """The columns whose names are the labels of an axis, among others such as totals or correlators."""
    numbered = [i for i, name in enumerate(names) if number_tokens(name, shape)]
    runs = [list(range(start, start + width)) for start in range(len(names) - width, -1, -1)]
    found = [c for c in (numbered, *runs) if len(c) == width and split_labels([names[i] for i in c], shape)]
    distinct = {tuple(columns) for columns in found}
    return found[0] if len(distinct) == 1 else None


def _row_labels(
    cells: list[list[str]], names: list[str], others: list[int], shape: Shape
) -> tuple[list[int], list[str]]:
    """The columns that label the rows, and each row's label."""

    def joined(columns: Sequence[int]) -> list[str]:
        labels, previous = [], [""] * len(columns)
        for row in cells:
            previous = [row[i] or before for i, before in zip(columns, previous, strict=True)]
            labels.append(",".join(previous))
        return labels

    named = [i for i in others if variable_of(names[i], shape) is not None]
    lead = [i for place, i in enumerate(others) if place == i]
    if len(lead) > 1 and positional([row[0] for row in cells]):
        lead = lead[1:]
    choices = [named, *(lead[:end] for end in range(len(lead), 0, -1)), *([i] for i in lead)]
    best = next((columns for columns in choices if columns and split_labels(joined(columns), shape)), lead)
    return best, joined(best) if best else []


def _titles(outline: _Outline, corner: str, shape: Shape) -> tuple[Naming | None, Naming | None]:
    """What names the rows, and what names the columns."""
    if outline.under or outline.has_levels:
        return naming_of(" ".join(outline.under), shape), naming_of(
            outline.over if outline.has_levels else corner, shape
        )
    if re.search(r"[|(]", corner):
        return None, None
    side, _, top = re.sub(r"\\+", "/", corner).partition("/")
    return naming_of(side, shape), naming_of(top or outline.over, shape)


def _require_no_settings(names: Sequence[str], shape: Shape) -> None:
    settings = [name for name in names if len(name) > 2 and variable_of(name, shape) in range(shape.parties)]
    if settings:
        raise UnclearLabels(
            f"{quoted(', '.join(settings))} are settings, which leaves {len(names) - len(settings)} columns of counts "
            f"where {len(names)} are needed. With only trials and coincidences, the singles are missing"
        )


def _require_even(outline: _Outline, is_ragged: bool, width: int, shape: Shape) -> None:
    if is_ragged:
        odd = max(outline.body, key=lambda row: abs(len(filled(row)) - width))
        raise InputError(
            f"wrong shape: line {odd.line} has {len(filled(odd))} entries, and shape {shape} needs {width}; "
            "with decimal commas, separate the entries by semicolons"
        )


def _grid(rows: Sequence[Row], height: int, width: int, request: Request, spaced: bool) -> Grid:
    shape, outline = request.shape, _outline(rows, height, width, request.shape, spaced)
    used, cells, names = _aligned(outline, spaced)
    chosen = _value_columns(names, width, shape)
    values = chosen or list(range(len(used) - width, len(used)))
    others = [i for i in range(len(used)) if i not in values]
    has_gaps = bool(others) and not all(row[values[-1]] and (row[0] or chosen or len(others) > 1) for row in cells)
    has_too_many = len(others) > shape.parties + 1 and not chosen
    _require_even(outline, values[0] < 0 or has_gaps or has_too_many, width, shape)
    _require_no_settings([names[i] for i in values], shape)
    top, side = filled(outline.header) if outline.header else [], [row[0] for row in cells]
    open_corner = not spaced and not names[0] and all(names[1:])
    if not others and (open_corner or _is_header(side, shape) or (positional(side) and len(top) == width - 1)):
        raise InputError(
            f"wrong shape: the first column holds labels, and {width - 1} columns follow where {width} must"
        )
    label_columns, labels = _row_labels(cells, names, others, shape)
    has_header = len(top) >= width
    doubtful = spaced or len(top) > len(used) or bool(outline.header and outline.header.comment)
    corner = (
        " ".join(names[i] for i in label_columns)
        if others and has_header
        else " ".join(top[: -width if has_header else None])
    )
    row_title, column_title = _titles(outline, corner, shape)
    if not has_header and len(top) and not re.search(r"[\\/]", corner):
        row_title, column_title = None, row_title if spaced else None
    across = axis_of("column", [names[i] for i in values] if has_header else (), column_title, shape, doubtful=doubtful)
    down = axis_of("row", labels, row_title, shape)
    if _is_stray_column(down, across):
        raise InputError(
            f"wrong shape: there is a column too many, {quoted(', '.join(labels))}; remove it, or check the shape"
        )
    entries = [
        [(row[i], f"line {source.line}, column {used[i] + 1}") for i in values]
        for row, source in zip(cells, outline.body, strict=True)
    ]
    grid = arrange(entries, down, across, request)
    ignored = [quoted(names[i]) for i in others if i not in label_columns and names[i]]
    return (
        replace(grid, reading=grid.reading.with_notes(f"left out the columns {', '.join(ignored)}"))
        if ignored
        else grid
    )


def _is_stray_column(down: Axis, across: Axis) -> bool:
    """Numbers that are no labels, beside columns that are not headed by such numbers either."""
    numbers = [
        bool(axis.labels) and axis.tokens is None and all(map(is_numeral, axis.labels)) for axis in (down, across)
    ]
    return numbers[0] and not numbers[1]


def wide_grid(rows: Sequence[Row], request: Request, spaced: bool) -> Grid:
    """A table with a row for each setting, or as its labels or the layout say. `spaced` rows were split at spaces."""
    layouts = [request.layout] if request.layout else ["canonical", "abxy", *["block"] * (request.shape.parties == 2)]
    errors = []
    for height, width in dict.fromkeys(dimensions(request, layout) for layout in layouts):
        try:
            return _grid(rows, height, width, request, spaced)
        except InputError as error:
            errors.append(error)
    raise min(errors, key=lambda error: type(error) is InputError)
