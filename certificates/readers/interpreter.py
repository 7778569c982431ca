"""Decide what a decoded data file is: trials, counts or probabilities. The answer comes with its reading."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod
from typing import Any

from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.arrays import Array
from certificates.decoders.rows import Row, record_rows
from certificates.decoders.source import Packed, Sheets, Source, Text, Variables, chosen, text_of
from certificates.decoders.splitting import row_chunks, text_chunks
from certificates.files.documents import fields
from certificates.readers import curby_data
from certificates.readers.columns import bare_roles, lists_cells, roles_of
from certificates.readers.dictionaries import are_count_dictionaries
from certificates.readers.listings import Listing, bare_listing, find_listing
from certificates.readers.request import Kind, Reading, Request, with_own_layout, with_own_sheet
from certificates.readers.short_forms import fitting_forms, short_behaviour
from certificates.readers.symbols import Coding
from certificates.readers.tables import Entries, Found, read_table, text_or_matrix
from certificates.readers.trials import Coded, array_chunks
from exact import limits as exact_limits
from exact.errors import InputError, quoted
from exact.models.bases import FORMS
from exact.models.shape import CHSH
from exact.models.tables import Table, flat, is_list
from exact.models.trials import Cells
from exact.numbers.parsing import non_negative, to_count
from exact.numbers.rounding import figure

_KIND_FIELDS: tuple[Kind, ...] = ("counts", "distribution", "behaviour", "collins-gisin", "correlators", "trials")
_JOINT_ROUNDING, _ROW_ROUNDING = Fraction(1, 10**4), Fraction(2, 10**3)


@dataclass(frozen=True)
class Trials:
    """Their `reading` is known once the `cells` are read. `others` says that the file has further columns."""

    cells: Iterable[Cells]
    reading: Callable[[], Reading]
    others: bool = False


@dataclass(frozen=True)
class Tabled:
    kind: Kind
    table: Table[Any]
    reading: Reading


def _probabilities(found: Found[Fraction], request: Request) -> Tabled | InputError:
    """A joint distribution, or a behaviour. A setting that never occurs may have a row of zeros in either."""
    total, sums = sum(flat(found.table), Fraction(0)), [sum(row, Fraction(0)) for row in found.table]
    conditional = all(abs(own - 1) <= _ROW_ROUNDING for own in sums if own) and any(sums)
    if request.kind != "behaviour" and abs(total - 1) <= _JOINT_ROUNDING:
        return Tabled("distribution", found.table, found.reading)
    if request.kind != "distribution" and conditional:
        return Tabled("behaviour", found.table, found.reading)
    if request.kind == "distribution":
        return InputError(f"a distribution holds joint probabilities that sum to 1, and these sum to {figure(total)}")
    by_outcome = all(abs(sum(column) - 1) <= _ROW_ROUNDING for column in zip(*found.table, strict=True))
    if by_outcome and request.layout is None and not found.reading.layout.startswith("labelled"):
        return InputError(
            f"the columns sum to 1 and the rows do not; "
            f"if the columns are the settings, give {request.layout_flag} abxy"
        )
    return InputError("the probabilities of a behaviour sum to 1 at each setting, and these do not")


def _tabled(value: Any, request: Request, from_sheet: bool = False) -> Tabled:
    """Counts if all entries are whole, and otherwise probabilities."""
    value = text_or_matrix(value) if isinstance(value, str) else value
    if request.kind in FORMS:
        return Tabled("behaviour", *short_behaviour(value, request.kind, request))
    not_counts = None
    if request.kind in (None, "counts"):
        try:
            counts = read_table(value, Entries(to_count, from_sheet), request)
            return Tabled("counts", counts.table, counts.reading)
        except InputError as error:
            if request.kind:
                raise
            not_counts = error
    try:
        found = read_table(value, Entries(non_negative, from_sheet), request)
    except InputError as error:
        if forms := fitting_forms(value, request) if not_counts else []:
            advice = " or ".join(f"--data-kind {form}" for form in forms)
            raise InputError(f"this looks like a behaviour in a short form; say which, with {advice}") from None
        raise not_counts or error from None
    answer = _probabilities(found, request)
    if isinstance(answer, InputError):
        raise not_counts if not_counts and max(flat(found.table)) > 1 else answer
    return answer


def _are_bare_trials(rows: Any, request: Request) -> bool:
    """Whether rows without labels are trials. A small table of small numbers could be either."""
    shape = request.shape
    if request.kind or request.columns:
        return not lists_cells((), request)
    if not (is_list(rows) and len(rows) and is_list(rows[0]) and len(rows[0]) == 2 * shape.parties) or is_list(
        rows[0][0]
    ):
        return False
    small = all(
        str(entry).removesuffix(".0") in ("-1", "0", "1", "2") for row in rows[:100] if is_list(row) for entry in row
    )
    if (len(rows), len(rows[0])) != (shape.inputs, shape.outputs):
        return small or len(rows) > 2 * shape.inputs
    if small:
        raise InputError("these rows could be counts or trials; give --data-kind counts or --data-kind trials")
    return False


def _row_trials(listing: Listing, rows: Iterable[Row], request: Request) -> Trials:
    coded, header = listing.coded(request)
    cells = coded.cell_numbers(row_chunks(rows, header, "trial"), "trial")
    return Trials(cells, coded.reading, len(listing.names.cells) > len(listing.roles))


def _contents(document: dict[str, Any], request: Request) -> tuple[Any, Request, Any]:
    """The data in a JSON object, and what its fields say of them."""
    found = fields(document, (*_KIND_FIELDS, "layout"), [])
    kinds = [kind for kind in _KIND_FIELDS if kind in found and not isinstance(found[kind], int)]
    if len(kinds) != 1:
        raise InputError(f"expected exactly one of the fields {', '.join(map(quoted, _KIND_FIELDS))}")
    if request.kind not in (None, kinds[0]):
        raise InputError(f"the field {quoted(kinds[0])} contradicts --data-kind {request.kind}; leave the flag out")
    return found[kinds[0]], replace(request, kind=kinds[0]), found.get("layout")


def _from_document(document: Any, request: Request) -> Trials | Tabled:
    if isinstance(document, dict) and not are_count_dictionaries(document) and not roles_of(list(document), request):
        inner, own, layout = _contents(document, request)
        if isinstance(inner, dict) and not are_count_dictionaries(inner) and not record_rows(inner):
            raise InputError(
                f"the field {quoted(own.kind)} must hold a list, or count dictionaries keyed by their settings"
            )
        own, mark = with_own_layout(own, layout)
        return _noting(_from_document(inner, own), mark)
    rows = None if are_count_dictionaries(document) else record_rows(document)
    if rows and not lists_cells(rows[0].cells, request) and (roles := roles_of(rows[0].cells, request)):
        return _row_trials(Listing(rows[0], ",", roles), rows[1:], request)
    if rows is None and _are_bare_trials(document, request):
        if not (is_list(document) and len(document) and all(map(is_list, document))):
            raise InputError("the trials must be a list of rows")
        width = len(document[0])
        listing = Listing(Row(0, [""] * width), ",", bare_roles(width, request))
        return _row_trials(
            listing, (Row(number, list(map(str, row))) for number, row in enumerate(document, 1)), request
        )
    if request.kind == "trials":
        raise InputError("the records need a field for each setting and outcome, such as x, y, a and b")
    return _tabled(document, request)


def _from_text(text: Text, request: Request) -> Trials | Tabled:
    is_json = text.head.lstrip().startswith((b"{", b"[{"))
    listing = None if is_json or request.kind in FORMS else find_listing(text.head, request)
    if text.opens_with_bracket and (listing is None or listing.names.line == 1):
        listing = None
    elif listing is None and (request.kind == "trials" or request.columns):
        listing = bare_listing(text.head, request)
    if listing and not lists_cells(listing.names.cells, request):
        coded, header = listing.coded(request)
        cells = coded.cell_numbers(text_chunks(text.head, text.stream, header), "line")
        named = sum(map(bool, listing.names.cells)) or len(listing.names.cells)
        return Trials(cells, coded.reading, named > len(listing.roles))
    try:
        document = text.whole(limits.JSON_BYTES if text.opens_with_bracket else limits.TABLE_BYTES)
        if not isinstance(document, str):
            return _from_document(document, request)
        tabled = _tabled(document, request, text.from_sheet)
    except InputError as error:
        long = text.head.count(b"\n") >= request.shape.cells + 4 * request.shape.inputs
        if listing or text.opens_with_bracket or request.kind or not (long or _has_small_rows(text, request)):
            raise
        raise type(error)(
            f"{error}. If these are trials, add a header like x,y,a,b or give --data-kind trials"
        ) from None
    if tabled.kind == "counts" and not tabled.reading.layout.startswith("labelled"):
        _are_bare_trials(tabled.table, request)
    return tabled


def _has_small_rows(text: Text, request: Request) -> bool:
    return text.head.count(b"\n") > request.shape.inputs + 1 and not text.head.strip(b"012+-,; \t\r\n")


def _column_trials(
    names: list[str], roles: list[int], blocks: Iterator[list[NDArray[Any]]], request: Request
) -> Trials:
    coded = Coded(request, names, roles)
    return Trials(coded.cell_numbers(array_chunks(blocks), "row"), coded.reading, len(names) > len(roles))


def _from_array(array: Array, request: Request) -> Trials | Tabled:
    names, shape = list(array.dtype.names or ()), request.shape
    if names and len(array.shape) == 1 and (roles := roles_of(names, request)):
        if lists_cells(names, request) and array.shape[0] <= exact_limits.CELLS:
            return _tabled(
                [dict(zip(names, row, strict=True)) for row in array.whole(limits.TABLE_BYTES).tolist()], request
            )
        return _column_trials(names, roles, ([rows[names[i]] for i in roles] for rows in array.chunks()), request)
    if not names and prod(array.shape) <= (8 * exact_limits.CELLS if request.columns else exact_limits.CELLS):
        long = len(array.shape) == 2 and prod(array.shape) != shape.cells and array.shape[1] == 2 * shape.parties
        if lists_cells((), request) or not (request.kind or request.columns or long):
            return _from_document(array.whole(limits.TABLE_BYTES).tolist(), request)
    if names or len(array.shape) != 2 or request.kind not in (None, "trials"):
        raise InputError(
            f"wrong shape: an array of shape {array.shape} and type {array.dtype} fits neither a table nor trials"
        )
    places = bare_roles(array.shape[1], request)
    return _column_trials(
        [""] * array.shape[1], places, ([rows[:, i] for i in places] for rows in array.chunks()), request
    )


def _from_variables(arrays: Mapping[str, NDArray[Any]], request: Request) -> Trials | Tabled:
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1 and not array.dtype.names}
    names = list(vectors)
    if request.sheet is None and (roles := roles_of(names, request)):
        columns = [vectors[names[i]] for i in roles]
        if len(set(map(len, columns))) > 1:
            raise InputError("the columns have different lengths")
        if lists_cells(names, request) and len(columns[0]) <= exact_limits.CELLS:
            return _tabled({name: v.tolist() for name, v in vectors.items() if len(v) == len(columns[0])}, request)
        blocks = (
            [column[start : start + (1 << 17)] for column in columns] for start in range(0, len(columns[0]), 1 << 17)
        )
        return _column_trials(names, roles, blocks, request)
    name, array = chosen({name: array for name, array in arrays.items() if array.ndim}, request.sheet, "variable")
    contents = _from_array(Array.of(array), request)
    return _noting(contents, lambda reading: reading.with_notes(f"the variable {quoted(name)}").using("sheet"))


def _noting(contents: Trials | Tabled, change: Callable[[Reading], Reading]) -> Trials | Tabled:
    if isinstance(contents, Tabled):
        return replace(contents, reading=change(contents.reading))
    return replace(contents, reading=lambda: change(contents.reading()))


def _from_packed(source: Packed, request: Request) -> Trials:
    if request.shape != CHSH:
        raise InputError(f"CURBy's data have shape {CHSH}, and the model has shape {request.shape}")
    if request.kind not in (None, "trials"):
        raise InputError(f"CURBy's data are trials, which contradicts --data-kind {request.kind}; leave the flag out")
    codings = Coding((1, 2)), Coding((0, 1))
    used = {
        name for name, own, flag in zip(("settings", "outcomes"), codings, request.codings, strict=True) if own == flag
    }
    reading = Reading("curby", "CURBy's records, in which any outcome above 0 is 1", codings, used=frozenset(used))
    return Trials(curby_data.strict_cells(source.stream), lambda: reading)


def interpret(source: Source, request: Request) -> Trials | Tabled:
    if isinstance(source, Sheets | Variables) and "sheet" in request.served:
        request = with_own_sheet(request, source.texts if isinstance(source, Sheets) else source.arrays)
    if isinstance(source, Sheets):
        name, text = chosen(source.texts, request.sheet, "sheet")
        contents = _from_text(text_of([text], from_sheet=True), request)
        return _noting(contents, lambda reading: reading.with_notes(f"the sheet {quoted(name)}").using("sheet"))
    if isinstance(source, Variables):
        return _from_variables(source.arrays, request)
    if isinstance(source, Packed):
        return _from_packed(source, request)
    return _from_text(source, request) if isinstance(source, Text) else _from_array(source, request)
