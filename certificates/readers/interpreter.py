"""Decide what a decoded data file is: trials, counts or probabilities. The answer comes with its reading."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import prod
from typing import Any

from certificates import limits
from certificates.decoders.arrays import Array
from certificates.decoders.frames import Frame, json_lines_frame, plain_frame, row_frame, text_frame, vector_frame
from certificates.decoders.parts import Variables
from certificates.decoders.rows import Row, record_rows
from certificates.decoders.source import Packed, Part, Source, Text, part_of
from certificates.files.documents import fields
from certificates.readers import curby_data
from certificates.readers.columns import bare_roles, lists_cells, roles_of
from certificates.readers.dictionaries import are_count_dictionaries
from certificates.readers.kinds import Tabled, tabled
from certificates.readers.listings import find_listing
from certificates.readers.records import Records, unknown_columns
from certificates.readers.request import Kind, Reading, Request, sheet_in, with_own_layout
from certificates.readers.symbols import Coding
from exact import limits as exact_limits
from exact.errors import InputError, argument, quoted
from exact.models.shape import CHSH
from exact.models.tables import is_list
from exact.models.trials import Cells

_KIND_FIELDS: tuple[Kind, ...] = ("counts", "distribution", "behaviour", "collins-gisin", "correlators", "trials")
_MOST_COLUMNS = 200
_WITHOUT_ROLES = ("collins-gisin", "correlators", "singles", "polarisers")


@dataclass(frozen=True)
class Trials:
    """Their `reading` is known once the `cells` are read. `others` says that the file has further columns."""

    cells: Iterable[Cells]
    reading: Callable[[], Reading]
    others: bool = False
    doubts: Callable[[], tuple[str, ...]] = tuple
    """About the rows so far."""


def trials_of(frame: Frame, roles: list[int], request: Request) -> Trials:
    records = Records(frame, roles, request)
    cells = (cells for cells, _ in records.numbered_cells())
    return Trials(cells, records.reading, any(frame.names[i] for i in records.others), records.doubts)


def _looks_like_records(frame: Frame, request: Request) -> bool:
    """Whether its rows outnumber a table's, and have columns of a few symbols each, as settings and outcomes are."""
    shape, columns = request.shape, [frame.sample(i) for i in range(min(len(frame.names), _MOST_COLUMNS))]
    rows = max(map(len, columns), default=0)
    if all(cell in ("0", "1", "2", "-1", "+1") for own in columns for cell in own):
        return rows > shape.inputs + 1
    few = [own for own in columns if 1 < len(set(own)) <= max(shape.settings, shape.outcomes) + 2]
    return rows >= shape.cells + 4 * shape.inputs and len(few) >= min(2, len(columns))


def _from_frame(frame: Frame, request: Request) -> Trials | Tabled:
    """Trials if the columns have roles. Any other short frame is read as the table that it shows."""
    named = [name for i, name in enumerate(frame.names) if name or i not in frame.index]
    roles = roles_of(frame.names, request) if any(named) else bare_roles(len(named), request)
    is_table = not any(named) and not (request.kind or request.columns) and frame.length == request.shape.inputs
    if roles and not is_table and not lists_cells(frame.names, request):
        return trials_of(frame, roles, request)
    are_records = request.kind == "trials" or (not (roles or request.kind) and _looks_like_records(frame, request))
    if not are_records and (text := frame.as_text(index_first=not request.columns)) is not None:
        return tabled(text, request, from_sheet=True)
    if roles:
        raise InputError(
            f"there are too many rows for one to be each cell; if they are trials, give {argument('kind', 'trials')}"
        )
    raise unknown_columns(frame, request)


def _are_bare_trials(rows: Any, request: Request) -> bool:
    """Whether rows without labels are trials. A small table of small numbers could be either."""
    shape = request.shape
    if request.kind or request.columns:
        return not lists_cells((), request)
    is_matrix = is_list(rows) and len(rows) and is_list(rows[0]) and len(rows[0]) == 2 * shape.parties
    if not is_matrix or is_list(rows[0][0]):
        return False
    small = all(
        str(entry).removesuffix(".0") in ("-1", "0", "1", "2") for row in rows[:100] if is_list(row) for entry in row
    )
    if (len(rows), len(rows[0])) != (shape.inputs, shape.outputs):
        return small or len(rows) > 2 * shape.inputs
    if small:
        raise InputError(
            f"these rows could be counts or trials; give {argument('kind', 'counts')} or {argument('kind', 'trials')}"
        )
    return False


def _contents(document: dict[str, Any], request: Request) -> tuple[Any, Request, Any]:
    """The data in a JSON object, and what its fields say of them."""
    found = fields(document, (*_KIND_FIELDS, "layout"), [])
    kinds = [kind for kind in _KIND_FIELDS if kind in found and not isinstance(found[kind], int)]
    if len(kinds) != 1:
        held = ", ".join(map(quoted, list(document)[:12]))
        raise InputError(f"found the fields {held}, and expected exactly one of {', '.join(map(quoted, _KIND_FIELDS))}")
    if request.kind not in (None, kinds[0]) and not (kinds[0] == "counts" and request.kind == "singles"):
        raise InputError(
            f"the field {quoted(kinds[0])} contradicts {argument('kind', request.kind)}; leave the flag out"
        )
    return found[kinds[0]], replace(request, kind=request.kind or kinds[0]), found.get("layout")


def _bare_rows(document: Any) -> Frame:
    if not (is_list(document) and len(document) and all(map(is_list, document))):
        raise InputError("the trials must be a list of rows")
    rows = (Row(number, list(map(str, row))) for number, row in enumerate(document, 1))
    return row_frame(Row(0, [""] * len(document[0])), rows, "trial")


def _from_document(document: Any, request: Request) -> Trials | Tabled:
    has_roles = isinstance(document, dict) and roles_of(list(document), request)
    are_counts = not has_roles and are_count_dictionaries(document, request)
    if isinstance(document, dict) and not (has_roles or are_counts):
        are_columns = len(document) >= 2 * request.shape.parties and set(map(str.lower, document)).isdisjoint(
            _KIND_FIELDS
        )
        if are_columns and (rows := record_rows(document)):
            raise unknown_columns(row_frame(rows[0], rows[1:], "trial"), request)
        inner, own, layout = _contents(document, request)
        if isinstance(inner, dict) and not are_count_dictionaries(inner, request) and not record_rows(inner):
            raise InputError(
                f"the field {quoted(own.kind)} must hold a list, or count dictionaries keyed by their settings"
            )
        own, mark = with_own_layout(own, layout)
        return _with_reading_changed(_from_document(inner, own), mark)
    rows = None if are_counts else record_rows(document)
    if rows and not lists_cells(rows[0].cells, request):
        is_long = len(rows) > 1 + 2 * request.shape.inputs
        if request.kind or is_long or roles_of(rows[0].cells, request):
            return _from_frame(row_frame(rows[0], rows[1:], "trial"), request)
    if rows is None and not are_counts and _are_bare_trials(document, request):
        return _from_frame(_bare_rows(document), request)
    if request.kind == "trials":
        raise InputError(
            f"count dictionaries are no trials, which contradicts {argument('kind', 'trials')}; leave the flag out"
        )
    return tabled(document, request)


def frame_of_text(text: Text, request: Request) -> Frame | None:
    """The records of a text, if it shows that it holds some, or if the flags say so."""
    if text.head.lstrip().startswith((b"{", b"[{")):
        lines = json_lines_frame(text.head, text.stream)
        return (
            lines
            if lines and not all(map(str.isdecimal, lines.names)) and not lists_cells(lines.names, request)
            else None
        )
    listing = None if request.kind in _WITHOUT_ROLES else find_listing(text.head, request)
    if text.opens_with_bracket and (listing is None or listing.names.line == 1):
        return None
    if listing:
        return (
            None
            if lists_cells(listing.names.cells, request)
            else text_frame(text.head, text.stream, listing.names, listing.separator)
        )
    if (request.kind == "trials" or request.columns) and not lists_cells((), request):
        return plain_frame(text.head, text.stream)
    return None


def _from_text(text: Text, request: Request) -> Trials | Tabled:
    """Records with roles, a JSON document, records without roles, or else a table."""
    if frame := frame_of_text(text, request):
        return _from_frame(frame, request)
    if not (text.opens_with_bracket or request.kind or find_listing(text.head, request)):
        frame = plain_frame(text.head, ())
        if _looks_like_records(frame, request):
            raise unknown_columns(frame, request)
    document = text.whole(limits.JSON_BYTES if text.opens_with_bracket else limits.TABLE_BYTES)
    if not isinstance(document, str):
        return _from_document(document, request)
    found = tabled(document, request, text.from_sheet)
    if found.kind == "counts" and not found.reading.layout.startswith("labelled"):
        _are_bare_trials(found.table, request)
    return found


def _from_array(array: Array, request: Request) -> Trials | Tabled:
    shape, size = request.shape, prod(array.shape)
    if not array.dtype.names and size <= (8 * exact_limits.CELLS if request.columns else exact_limits.CELLS):
        long = len(array.shape) == 2 and size != shape.cells and array.shape[1] == 2 * shape.parties
        if lists_cells((), request) or not (request.kind or request.columns or long):
            return _from_document(array.whole(limits.TABLE_BYTES).tolist(), request)
    return _from_frame(array.frame(), request)


def _as_columns(source: Source, request: Request) -> Frame | None:
    """Several vectors are the columns of a frame, if they have roles or the file holds nothing else."""
    if not isinstance(source, Variables) or request.sheet is not None:
        return None
    vectors = [(name, vector) for name, vector in source.vectors.items() if not vector.dtype.names]
    roles = roles_of([name for name, _ in vectors], request)
    if roles and lists_cells([name for name, _ in vectors], request):
        return vector_frame([(name, vector) for name, vector in vectors if len(vector) == len(vectors[roles[0]][1])])
    return vector_frame(vectors) if roles or 1 < len(vectors) == len(source.parts) else None


def _with_reading_changed(contents: Trials | Tabled, change: Callable[[Reading], Reading]) -> Trials | Tabled:
    if isinstance(contents, Tabled):
        return replace(contents, reading=change(contents.reading))
    return replace(contents, reading=lambda: change(contents.reading()))


def _from_packed(source: Packed, request: Request) -> Trials:
    if request.shape != CHSH:
        raise InputError(f"CURBy's data have shape {CHSH}, and the model has shape {request.shape}")
    if request.kind not in (None, "trials"):
        raise InputError(
            f"CURBy's data are trials, which contradicts {argument('kind', request.kind)}; leave the flag out"
        )
    codings = Coding((1, 2)), Coding((0, 1))
    used = {
        name for name, own, flag in zip(("settings", "outcomes"), codings, request.codings, strict=True) if own == flag
    }
    reading = Reading("curby", "CURBy's records, in which any outcome above 0 is 1", codings, used=frozenset(used))
    return Trials(curby_data.strict_cells(source.stream), lambda: reading)


def _part(source: Source, request: Request) -> tuple[Part, str | None]:
    request = replace(request, sheet=sheet_in(source, request.sheet, "sheet" in request.served))
    if frame := _as_columns(source, request):
        return frame, None
    return part_of(source, request.sheet, is_order_stated=bool(request.layout or request.columns))


def interpret(source: Source, request: Request) -> Trials | Tabled:
    part, name = _part(source, request)
    contents: Trials | Tabled
    if isinstance(part, Text):
        contents = _from_text(part, request)
    elif isinstance(part, Frame):
        contents = _from_frame(part, request)
    elif isinstance(part, Array):
        contents = _from_array(part, request)
    else:
        contents = _from_packed(part, request)
    return (
        contents
        if name is None
        else _with_reading_changed(contents, lambda reading: reading.with_notes(name).using("sheet"))
    )


def frame_of(whole: Source, request: Request) -> Frame:
    """The columns of any source of records, with no regard to what they mean."""
    source, _ = _part(whole, request)
    if isinstance(source, Packed):
        raise InputError("these are CURBy's records, which hold whole trials")
    if not isinstance(source, Text):
        return source if isinstance(source, Frame) else source.frame()
    if not source.opens_with_bracket:
        return plain_frame(source.head, source.stream)
    if lines := json_lines_frame(source.head, source.stream):
        return lines
    document = source.whole(limits.JSON_BYTES)
    rows = record_rows(document)
    return row_frame(rows[0], rows[1:], "record") if rows else _bare_rows(document)
