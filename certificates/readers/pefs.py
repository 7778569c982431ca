"""PEFs as users have them: our JSON, certificates, tables, arrays, workbooks and CURBy's documents."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from math import prod
from typing import Any, Literal, TypeAlias

from certificates import limits
from certificates.decoders.parts import Variables
from certificates.decoders.source import Packed, Text, decode_file, part_of
from certificates.files.documents import fields
from certificates.files.streams import Path, Progress, Readable, as_path, name_of
from certificates.readers.curby_documents import beacon_parameters
from certificates.readers.models import Remarks, choose_model
from certificates.readers.request import (
    Columns,
    CommandFormat,
    DataFormat,
    Layout,
    Reading,
    Request,
    sheet_in,
    to_request,
    unused_flags,
    with_own_layout,
)
from certificates.readers.tables import Entries, Found, read_table
from certificates.records.claims import claim_of, decode_marks, pef_fields_of
from exact import limits as exact_limits
from exact.display import Shown
from exact.errors import InputError, argument, located
from exact.keys.table import KeyTable, model_of_tests, to_inputs
from exact.models.bell import QUANTUM
from exact.models.model import Inputs, Model, is_quantum
from exact.models.settings import to_bias
from exact.models.shape import CHSH, ShapeLike, to_shape
from exact.models.tables import T, Table, as_list, flat, is_list, to_table
from exact.numbers.parsing import Numeric, nearest_double, non_negative, to_count
from exact.proofs.pef import Pef
from exact.proofs.validity import verify

Floats: TypeAlias = Literal["exact", "binary64"]
_FIELDS = ("pef", "beta", "model", "bias", "inputs", "shape", "layout")
_KEY_FIELDS = ("key", "test_share")
_PLAIN_READING = Reading("canonical", "")


@dataclass(frozen=True)
class Origin:
    """What pefcert's own guards need to know of a PEF file."""

    reading: Reading = _PLAIN_READING
    sources: tuple[str, ...] = ("the PEF",)
    """The file and any model file that it names, which no output may replace."""
    calibration: tuple[tuple[Table[int], str], ...] = ()
    other_reading: tuple[str, Pef, Model] | None = None
    planned_bits: Fraction | None = None
    """The target of min-entropy that a design was made for."""
    planned_error: Fraction | None = None
    """The error of the uniform bits that it was made for."""
    planned_block: tuple[int, int] | None = None
    """Their number, and the trials that they should take."""
    calibration_starts: frozenset[str] = frozenset()
    calibration_marks: tuple[bytes, ...] = ()
    figures: Callable[[], Table[object]] = field(default=tuple, compare=False)
    """Gives the entries as the file spells them."""
    has_power: bool = True
    is_order_assumed: bool = False
    key: KeyTable | None = None
    """A key table, of which the file's `pef` is only a part."""


@dataclass(frozen=True)
class PefFile(Shown):
    """A PEF and its model, as read from a file. `layout` is the order that the table was read in."""

    pef: Pef
    model: Model
    layout: str
    notes: tuple[str, ...] = ()
    _origin: Origin = Origin()


def origin_of(file: PefFile) -> Origin:
    return file._origin


def other_reading(file: PefFile, verdict: str) -> str | None:
    """A warning if the file's decimals, read the other way, get another verdict."""
    if file._origin.other_reading is None:
        return None
    how, pef, model = file._origin.other_reading
    if is_quantum(model):
        # A second proof would double the wait, so only a counterexample is looked for.
        refuted = verify(pef, model, tolerance=1, max_cells=1).verdict == "refuted"
        other = verdict if refuted == (verdict == "refuted") else "refuted" if refuted else "not refuted"
    else:
        other = verify(pef, model).verdict
    return None if other == verdict else f"the verdict depends on how decimals are read: {how} the table is {other}"


def readings_of(files: Sequence[PefFile]) -> list[tuple[str, Reading]]:
    return [(name_of(file._origin.sources[0]), file._origin.reading) for file in files]


def _is_for_a_key(document: Mapping[str, Any]) -> bool:
    """In the file of a polytope's table, a field `key` may be some label of its author's."""
    own = {str(name).strip().lower(): value for name, value in document.items() if value is not None}
    is_quantums = str(own.get("model")).strip().lower() == QUANTUM
    has_five_inputs = is_list(own.get("inputs")) and len(own["inputs"]) == 5 and "shape" not in own
    return "test_share" in own or ("key" in own and (is_quantums or has_five_inputs))


def _fields_of(document: Any, notes: list[str]) -> dict[str, Any]:
    if isinstance(document, dict) and "format" in document:
        return pef_fields_of(claim_of(document))
    parameters = beacon_parameters(document)
    if parameters is not None:
        if parameters.get("isQuantum"):
            notes.append(
                "the document says isQuantum: true, and a PEF proves nothing against quantum side information; "
                f"{argument('model', 'quantum')} tests the table as it stands, and `audit` as the beacon uses it"
            )
        found = {"pef": parameters["pefs"], "beta": parameters.get("beta"), "model": "tsirelson", "layout": "curby"}
        return found | {"bias": parameters.get("epsilonBias"), "needs bias": True}
    if isinstance(document, list) and not document:
        raise InputError("the list is empty; a CURBy round with no pulses does not exist yet")
    if not isinstance(document, dict):
        return {"pef": document}
    return fields(document, _FIELDS + _KEY_FIELDS * _is_for_a_key(document), notes)


def _read_fields(path: Path, given: DataFormat, notes: list[str]) -> dict[str, Any]:
    """The file's fields. The table of a text file stays text until the shape is known."""
    source = decode_file(path)
    sheet = sheet_in(source, given.sheet, isinstance(given, CommandFormat) and "sheet" in given.shared)
    part, name = part_of(source, sheet, is_order_stated=bool(given.layout or given.columns))
    if isinstance(part, Packed):
        raise InputError("these are CURBy's trial data, and no PEF")
    if isinstance(part, Text) and name is None:
        return _fields_of(part.whole(limits.JSON_BYTES), notes)
    # Single numbers beside the table are fields, as in a JSON file.
    found = (
        fields(dict(source.numbers), ("beta", "bias", *_KEY_FIELDS * _is_for_a_key(source.numbers)), notes)
        if isinstance(source, Variables)
        else {}
    )
    found |= {"part": name, "sheet": sheet} if name else {}
    if isinstance(part, Text):
        return found | {"pef": b"".join(part.stream).decode()}
    from certificates.decoders.frames import Frame

    if isinstance(part, Frame):
        if (rows := part.as_text(index_first=not given.columns)) is None:
            raise InputError(f"wrong shape: {part.length} rows are too many for a table")
        return found | {"pef": rows}
    if prod(part.shape) > 8 * exact_limits.CELLS or part.dtype.names:
        raise InputError(f"wrong shape: an array of shape {part.shape} and type {part.dtype} is no table")
    return found | {"pef": part.whole(limits.TABLE_BYTES)}


def _table(found: dict[str, Any], convert: Callable[[Any], T], request: Request) -> Found[T]:
    """Flags that may be meant for the command's data are used only if the table cannot be read without them."""
    if "calibration" in found and request.layout not in (None, "canonical"):
        if "layout" not in request.shared:
            raise InputError(f"a certificate's table is always canonical, which contradicts {request.layout_flag}")
        request = replace(request, served=frozenset({"layout"}))
    request, mark = with_own_layout(request, "canonical" if "calibration" in found else found.get("layout"))
    entries = Entries(convert, "part" in found)
    plain = replace(request, codings=(None, None), columns=None) if "outcomes" in request.shared else request
    try:
        table = read_table(found["pef"], entries, plain)
    except InputError:
        if plain == request:
            raise
        table = read_table(found["pef"], entries, request)
    reading = mark(table.reading)
    if "part" in found:
        reading = reading.with_notes(found["part"]).using(*["sheet"] * bool(found["sheet"]))
    return replace(table, reading=reading)


def _figures(found: dict[str, Any], request: Request) -> Table[object]:
    def spelling(entry: object) -> object:
        non_negative(entry)
        return entry

    return _table(found, spelling, request).table


def _as_designed(origin: Origin, found: dict[str, Any]) -> Origin:
    """With what a certificate says of its table's design."""
    with located("calibration"):
        records = [fields(source, ("counts", "sha256")) for source in as_list(found["calibration"], "sources", 10**5)]
        entries = [(to_table(record.get("counts"), to_count), str(record.get("sha256"))) for record in records]
        calibration = tuple(entry for entry in entries if any(flat(entry[0])))
        marks = decode_marks(text for counts, text in entries if not any(flat(counts)))
    with located("plan"):
        plan = found["plan"] if isinstance(found["plan"], dict) else {}
        bits, error = (non_negative(plan[name]) if name in plan else None for name in ("target_bits", "error"))
        starts = frozenset(map(str, as_list(plan.get("calibration_starts", []), "hashes", 10**5)))
        block = (to_count(plan["bits"]), to_count(plan.get("trials_needed"))) if "bits" in plan else None
    origin = replace(origin, calibration_marks=marks, planned_block=block)
    return replace(origin, calibration=calibration, planned_bits=bits, planned_error=error, calibration_starts=starts)


@dataclass(frozen=True)
class Overrides:
    """What supplies or overrides a file's fields. With `table_only`, the file need not name a model."""

    model: Model | Path | None = None
    beta: Numeric | None = None
    bias: Numeric | None = None
    inputs: Inputs = None
    shape: ShapeLike | None = None
    floats: Floats = "exact"
    table_only: bool = False
    default_beta: Numeric | None = None
    source_bias: Numeric | None = None
    may_be_for_a_key: bool = False


def _key_inputs(found: dict[str, Any], overrides: Overrides) -> tuple[Fraction, ...]:
    if not overrides.may_be_for_a_key:
        raise InputError("this is a key table, which is no PEF or QEF; it serves `pefcert key length`")
    if "key" not in found:
        raise InputError('the field "key" is missing; it holds the factor of a key trial')
    if ("test_share" in found) == ("inputs" in found):
        raise InputError('a key table has either the field "test_share", or "inputs" with five probabilities')
    others = [found.get("bias")]
    models = [found.get("model")]
    if not overrides.table_only:
        others += [overrides.bias, overrides.inputs, overrides.source_bias]
        models.append(overrides.model)
    if any(value is not None for value in others) or any(
        str(own or QUANTUM).strip().lower() != QUANTUM for own in models
    ):
        raise InputError("a key table is for the model quantum and its own test share; give no other model or settings")
    if to_shape(overrides.shape or found.get("shape") or CHSH) != CHSH:
        raise InputError(f"the tests of a key table have the shape {CHSH}")
    return to_inputs(found.get("test_share"), found.get("inputs"))


def _model(found: dict[str, Any], path: Path, overrides: Overrides, progress: Progress | None, said: Remarks) -> Model:
    if overrides.table_only:
        own = found["model"].get("shape") if isinstance(found.get("model"), dict) else None
        return Model.from_constraints(shape=to_shape(overrides.shape or found.get("shape") or own or CHSH))
    stated = (found.get("bias"), overrides.bias, overrides.inputs, overrides.source_bias)
    if "needs bias" in found and all(value is None for value in stated) and not isinstance(overrides.model, Model):
        raise InputError(
            f"this message of CURBy's states no epsilonBias; give {argument('bias')}, such as "
            f"{argument('bias', '0.001')}"
        )
    return choose_model(
        found,
        path,
        overrides.model,
        bias=overrides.bias,
        inputs=overrides.inputs,
        source_bias=overrides.source_bias,
        shape=overrides.shape,
        progress=progress,
        remarks=said,
    )


def read_pef(path: Path, overrides: Overrides, given: DataFormat, progress: Progress | None) -> PefFile:
    readers = {"exact": ("as written", lambda value: value), "binary64": ("as doubles", nearest_double)}
    if overrides.floats not in readers:
        raise InputError('floats must be "exact" or "binary64"')
    with located(name_of(path)):
        notes: list[str] = []
        found = _read_fields(path, given, notes)
        if "pef" not in found:
            raise InputError('the field "pef" is missing; it holds the table')
        remarks = Remarks()
        key_inputs = None if found.keys().isdisjoint(_KEY_FIELDS) else _key_inputs(found, overrides)
        model = model_of_tests(key_inputs) if key_inputs else _model(found, path, overrides, progress, remarks)
        notes += remarks.warnings
        request = to_request(given, model.shape, factors=True)
        bias_of_file = (
            overrides.bias is None and model.bias and found.get("bias") and model.bias == to_bias(found["bias"])
        )
        named = found.get("model")
        sources = (os.fspath(path), *([os.path.join(os.path.dirname(path), named)] if isinstance(named, str) else []))

        def reading(read: Callable[[Any], Any]) -> PefFile:
            table = _table(found, lambda entry: non_negative(read(entry)), request)
            stated = overrides.default_beta if found.get("beta") is None else read(found["beta"])
            beta = stated if overrides.beta is None else overrides.beta
            if beta is None:
                raise InputError(f"the file names no power; give {argument('beta')}")
            pef = Pef(table.table, beta)
            unused = unused_flags(request, table.reading.used | request.shared)
            own = model.with_settings(bias=read(found["bias"])) if bias_of_file else model
            is_stated = request.layout or "layout" in found or "calibration" in found
            origin = Origin(
                table.reading.with_notes(*remarks.notes),
                sources,
                figures=partial(_figures, found, request),
                has_power=overrides.beta is not None or found.get("beta") is not None,
                is_order_assumed=not (is_stated or table.reading.layout == "labelled"),
                key=KeyTable(pef.table, beta, read(found["key"]), inputs=key_inputs) if key_inputs else None,
            )
            return PefFile(pef, own, table.reading.layout, (*notes, *table.reading.warnings, *unused), origin)

        file = reading(readers.pop(overrides.floats)[1])
        if "calibration" in found:
            return replace(file, _origin=_as_designed(file._origin, found))
        if key_inputs:
            return file
        [(how, read)] = readers.values()
        try:
            other = reading(read)
        except InputError:
            return file
        if (other.pef, other.model) == (file.pef, file.model):
            return file
        return replace(file, _origin=replace(file._origin, other_reading=(how, other.pef, other.model)))


def load_pef(
    path: Readable,
    *,
    model: Model | Path | None = None,
    beta: Numeric | None = None,
    bias: Numeric | None = None,
    inputs: Inputs = None,
    shape: ShapeLike | None = None,
    layout: Layout | None = None,
    floats: Floats = "exact",
    settings: Sequence[int | str] | None = None,
    outcomes: Sequence[int | str] | None = None,
    columns: Columns | None = None,
    sheet: str | None = None,
    progress: Progress | None = None,
    source_bias: Numeric | None = None,
) -> PefFile:
    """Read a PEF file of any supported kind. The arguments supply or override its fields.

    `model` is a Model, a built-in name or a model file. With `floats="binary64"`, the decimals of the file's table,
    power and bias are read as the nearest doubles. `layout`, `settings`, `outcomes`, `columns` and `sheet` are as in
    a DataFormat.

    >>> file = load_pef("examples/curby-28297.json")
    >>> verify(file.pef, file.model).verdict
    'proved'
    """
    given = DataFormat(None, layout, settings, outcomes, columns, None, sheet)
    return read_pef(
        as_path(path), Overrides(model, beta, bias, inputs, shape, floats, source_bias=source_bias), given, progress
    )
