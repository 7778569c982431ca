"""Data as labs keep it: counts, trials or a distribution, recognised by their contents."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import add
from typing import Any, Literal, TypeAlias

from certificates import limits
from certificates.files.documents import fields, json_or_none
from certificates.files.streams import Path, Progress, blocks, name_of, peek, tapped, unpacked
from certificates.files.text import narrowed, whole_text
from certificates.readers import curby_data
from certificates.readers.arrays import open_array
from certificates.readers.coding import Coding, Codings
from certificates.readers.pefs import NPY_MAGIC
from certificates.readers.rows import COUNT_NAMES, Row, plain_name, trial_columns
from certificates.readers.tables import Found, from_document, from_rows, record_rows
from certificates.readers.trial_text import Header, bare_header, find_header, row_chunks, text_chunks
from certificates.readers.trials import array_chunks, cell_numbers
from exact.errors import InputError, located
from exact.models.shape import CHSH, Shape, ShapeLike, to_shape, trial_names
from exact.models.tables import Layout, Table, flat, in_rows, is_list
from exact.models.trials import Cells, tally
from exact.numbers.parsing import non_negative, to_count
from exact.numbers.rounding import figure

Kind: TypeAlias = Literal["counts", "trials", "distribution"]
_BASE64_ZLIB = re.compile(rb"\s*e[AFJN][A-Za-z0-9+/]{8}[A-Za-z0-9+/=\s]*")
_JSON = re.compile(rb"\s*[\[{]")


@dataclass(frozen=True)
class DataFormat:
    """What a data file cannot always show.

    `settings` and `outcomes` list the values that stand for index 0, 1 and so on. `layout` applies to tables.
    """

    kind: Kind | None = None
    layout: Layout | None = None
    settings: Sequence[int | str] | None = None
    outcomes: Sequence[int | str] | None = None


@dataclass(frozen=True)
class Data:
    """One data file. `table` holds its counts, or the probabilities of a distribution."""

    kind: Kind
    table: Table[Any]
    sha256: str
    note: str
    """How the file was read."""


@dataclass(frozen=True)
class _Trials:
    cells: Iterable[Cells]
    mapping: Callable[[], str]
    others: bool = False
    """Whether the file has columns besides the settings and outcomes."""


_Contents: TypeAlias = _Trials | tuple[Kind, Found[Any]]


def _distribution(found: Found[Fraction]) -> tuple[Kind, Found[Any]]:
    total = sum(flat(found.table), Fraction(0))
    if abs(total - 1) > Fraction(1, 10**4):
        raise InputError(f"a distribution holds joint probabilities that sum to 1, and these sum to {figure(total)}")
    return "distribution", found


def _table(read: Callable[[Callable[[Any], Any]], Found[Any]], kind: Kind | None) -> tuple[Kind, Found[Any]]:
    """Counts if all entries are whole, and otherwise a distribution if they sum to 1."""
    if kind == "distribution":
        return _distribution(read(non_negative))
    try:
        return "counts", read(to_count)
    except InputError as error:
        if kind is not None:
            raise
        try:
            return _distribution(read(non_negative))
        except InputError:
            raise error from None


def _bare_kind(rows: Any, shape: Shape, kind: Kind | None) -> Kind | None:
    """Whether rows without labels are trials. A small table of small numbers could be either."""
    if kind or not (is_list(rows) and len(rows) and is_list(rows[0]) and len(rows[0]) == 2 * shape.parties):
        return kind
    if is_list(rows[0][0]):
        return None
    small = all(
        str(entry).removesuffix(".0") in ("-1", "0", "1", "2") for row in rows[:100] if is_list(row) for entry in row
    )
    if (len(rows), len(rows[0])) != (shape.inputs, shape.outputs):
        return "trials" if small or len(rows) > 2 * shape.inputs else None
    if small:
        raise InputError("these rows could be counts or trials; give --data-kind counts or --data-kind trials")
    return None


def _is_tally(header: Row, kind: Kind | None) -> bool:
    return kind != "trials" and (
        kind is not None or any(plain_name(cell) in (*COUNT_NAMES, "probability") for cell in header.cells)
    )


def _from_json(document: Any, codings: Codings, given: DataFormat) -> _Contents:
    kind, shape = given.kind, codings.shape
    if isinstance(document, dict) and not trial_columns(Row(0, list(document)), shape):
        found = fields(document, ("counts", "trials", "distribution", "layout"), [])
        kinds: list[Kind] = [
            key
            for key in ("counts", "distribution", "trials")
            if key in found and (key != "trials" or not isinstance(found[key], int))
        ]
        if len(kinds) != 1:
            raise InputError('expected exactly one of the fields "counts", "trials" and "distribution"')
        kind, document = kinds[0], found[kinds[0]]
        given = DataFormat(kind, given.layout or found.get("layout"))
    rows = record_rows(document)
    if rows is None and (kind := _bare_kind(document, shape, kind)) == "trials":
        if not (is_list(document) and all(map(is_list, document))):
            raise InputError("the trials must be a list of rows")
        names = trial_names(shape)
        rows = [Row(0, names), *(Row(number, list(map(str, row))) for number, row in enumerate(document, 1))]
    if rows is None:
        return _table(lambda convert: from_document(document, convert, codings, given.layout), kind)
    columns = trial_columns(rows[0], shape)
    if columns is None:
        raise InputError("the records need a field for each setting and outcome, such as x, y, a and b")
    if _is_tally(rows[0], kind):
        return _table(lambda convert: from_rows(rows, convert, codings, given.layout), kind)
    chunks = row_chunks(rows[1:], rows[0], columns, "trial")
    return _Trials(cell_numbers(chunks, codings, "trial"), codings.words, len(rows[0].cells) > len(columns))


def _from_array(stream: Iterator[bytes], codings: Codings, given: DataFormat) -> _Contents:
    array, shape = open_array(stream), codings.shape
    tabular = len(array.shape) == 4 or sorted(array.shape) == sorted((shape.inputs, shape.outputs))
    if given.kind == "trials" or (given.kind is None and not tabular):
        return _Trials(cell_numbers(array_chunks(array, shape), codings, "row"), codings.words)
    table = array.table()
    return _from_json(table.tolist(), codings, given)


def _contents(stream: Iterator[bytes], codings: Codings, given: DataFormat) -> _Contents:
    head, stream = peek(unpacked(stream))
    if head.startswith(NPY_MAGIC):
        return _from_array(stream, codings, given)
    curby_data.require_current_form(head)
    head, stream = peek(narrowed(stream))
    if _BASE64_ZLIB.fullmatch(head):
        if codings.shape != CHSH:
            raise InputError(f"CURBy's data have shape {CHSH}, and the model has shape {codings.shape}")
        return _Trials(curby_data.strict_cells(stream), lambda: curby_data.MAPPING)
    header: Header | None = find_header(head, codings.shape)
    if _JSON.match(head) and (header is None or header.row.line == 1 or head.lstrip().startswith((b"{", b"[{"))):
        header = None
    elif header is None and given.kind == "trials":
        header = bare_header(head, codings.shape)
    if header and not _is_tally(header.row, given.kind):
        chunks = text_chunks(head, stream, header)
        return _Trials(
            cell_numbers(chunks, codings, "line"), codings.words, sum(map(bool, header.row.cells)) > len(header.columns)
        )
    try:
        text = whole_text(stream, limits.JSON_BYTES if _JSON.match(head) else limits.TABLE_BYTES)
        if (document := json_or_none(text)) is not None:
            return _from_json(document, codings, given)
        contents = _table(lambda convert: from_document(text, convert, codings, given.layout), given.kind)
    except InputError as error:
        if header or _JSON.match(head) or head.count(b"\n") < 3 * codings.shape.inputs:
            raise
        raise type(error)(
            f"{error}. If these are trials, add a header like x,y,a,b or give --data-kind trials"
        ) from None
    if not contents[1].layout.startswith("labelled"):
        _bare_kind(contents[1].table, codings.shape, given.kind)
    return contents


class DataReader:
    """Reads the files of one run in order. A file that cannot show its coding takes that of the file before."""

    def __init__(self, shape: Shape, given: DataFormat | None, progress: Progress | None) -> None:
        self._shape, self._given, self._progress = shape, given or DataFormat(), progress
        self._earlier: Sequence[Coding | None] = (None, None)
        if self._given.kind not in (None, "counts", "trials", "distribution"):
            raise InputError("the kind of data must be counts, trials or distribution")

    def read(self, path: Path, sink: Callable[[Cells], object] | None = None) -> Data:
        """Read one file to its end. If it holds trials, `sink` gets them in order."""
        given, shape, digest = self._given, self._shape, hashlib.sha256()
        codings = Codings(shape, (given.settings, given.outcomes), self._earlier)
        kind: Kind
        with located(name_of(path)):
            contents = _contents(tapped(blocks(path, self._progress), digest.update), codings, given)
            if isinstance(contents, _Trials):
                kind, table, how = "trials", self._counted(contents, sink), contents.mapping()
            else:
                kind, table, how = (
                    contents[0],
                    contents[1].table,
                    "; ".join((f"layout {contents[1].layout}", *contents[1].notes)),
                )
            if not any(flat(table)):
                raise InputError("the file holds no trials")
        self._earlier = [new or old for new, old in zip(codings.chosen, self._earlier, strict=True)]
        size = (
            "a distribution"
            if kind == "distribution"
            else f"{'counts of ' * (kind == 'counts')}{sum(flat(table))} trials"
        )
        return Data(kind, table, digest.hexdigest(), f"{name_of(path)}: {size}; {how}")

    def read_record(self, path: Path, sink: Callable[[Cells], object] | None = None) -> Data:
        """The same, for a file that must record what happened."""
        data = self.read(path, sink)
        if data.kind == "distribution":
            raise InputError(f"{name_of(path)}: a distribution is no record of trials; give counts or trials")
        return data

    def _counted(self, trials: _Trials, sink: Callable[[Cells], object] | None) -> Table[int]:
        counts = [0] * self._shape.cells
        for cells in trials.cells:
            counts = list(map(add, counts, tally(cells, self._shape)))
            if sink:
                sink(cells)
        if trials.others and max(counts) == 1 and 4 * sum(counts) >= 3 * len(counts) and self._given.kind is None:
            raise InputError(
                "no result has two rows, so another column may hold its count; "
                "name that column count, or give --data-kind trials or --data-kind distribution"
            )
        return in_rows(counts, self._shape.outputs)


def load_data(
    path: Path, *, shape: ShapeLike = CHSH, data_format: DataFormat | None = None, progress: Progress | None = None
) -> Data:
    """Read counts, trials or a distribution from a file of any supported kind, or from standard input for "-".

    >>> load_data("examples/ions-counts.csv").table[0]
    (293, 94, 70, 295)
    """
    return DataReader(to_shape(shape), data_format, progress).read(path)
