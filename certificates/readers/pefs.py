"""PEFs as users have them: our JSON, certificates, tables, arrays and CURBy's documents."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from certificates import limits
from certificates.files.documents import fields, json_or_none
from certificates.files.streams import Path, Progress, blocks, name_of, peek, unpacked
from certificates.files.text import whole_text
from certificates.readers.models import choose_model
from certificates.records.claims import claim_of, pef_fields_of
from exact.errors import InputError, located
from exact.models.model import Inputs, Model
from exact.models.settings import to_bias
from exact.models.shape import ShapeLike
from exact.models.tables import Layout, Table, as_list, fitted, is_list, to_table
from exact.numbers.parsing import Numeric, nearest_double, non_negative, to_count
from exact.proofs.pef import Pef
from exact.proofs.validity import verify

Floats: TypeAlias = Literal["exact", "binary64"]
NPY_MAGIC = b"\x93NUMPY"
_FIELDS = ("pef", "beta", "model", "bias", "inputs", "shape", "layout")


@dataclass(frozen=True)
class Origin:
    """What pefcert's own guards need to know of a PEF file."""

    sources: tuple[str, ...] = ()
    """The file and any model file that it names, which no output may replace."""
    calibration: tuple[tuple[Table[int], str | None], ...] = ()
    other_reading: tuple[str, Pef, Model] | None = None


@dataclass(frozen=True)
class PefFile:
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
    other = verify(pef, model).verdict
    return None if other == verdict else f"the verdict depends on how decimals are read: {how} the table is {other}"


def beacon_parameters(document: Any) -> dict[str, Any] | None:
    """The parameters in a CURBy round, pulse or parameter document."""
    for item in document if isinstance(document, list) else [document]:
        for key in ("data", "content", "payload", "parameters"):
            item = item.get(key, item) if isinstance(item, dict) else item
        if isinstance(item, dict) and "pefs" in item:
            return item
    return None


def _fields_of(document: Any, notes: list[str]) -> dict[str, Any]:
    if isinstance(document, dict) and "format" in document:
        return pef_fields_of(claim_of(document))
    parameters = beacon_parameters(document)
    if parameters is not None:
        if parameters.get("isQuantum"):
            notes.append("the document says isQuantum: true, and a PEF proves nothing against quantum side information")
        found = {"pef": parameters["pefs"], "beta": parameters.get("beta"), "model": "tsirelson", "layout": "curby"}
        return found | {"bias": parameters.get("epsilonBias", "")}
    if isinstance(document, list) and not document:
        raise InputError("the list is empty; a CURBy round with no pulses does not exist yet")
    return {"pef": document} if isinstance(document, list) else fields(document, _FIELDS, notes)


def _read_fields(path: Path, notes: list[str]) -> dict[str, Any]:
    """The file's fields. The table of a text file stays text until the shape is known."""
    head, stream = peek(unpacked(blocks(path)), len(NPY_MAGIC))
    if head == NPY_MAGIC:
        from certificates.readers.arrays import open_array

        return {"pef": open_array(stream).table()}
    text = whole_text(stream, limits.JSON_BYTES)
    document = json_or_none(text)
    return {"pef": text} if document is None else _fields_of(document, notes)


def _table(value: Any, read: Callable[[Any], Any], model: Model, layout: str | None) -> tuple[Table[Fraction], str]:
    def convert(entry: object) -> Fraction:
        return non_negative(read(entry))

    if is_list(value) and not any(isinstance(row, dict) for row in value):
        return fitted(to_table(value, convert, layout), model.shape), layout or "canonical"
    from certificates.readers.coding import Codings
    from certificates.readers.tables import from_document

    found = from_document(value, convert, Codings(model.shape), layout)
    return found.table, found.layout


def _calibration(sources: Any) -> tuple[tuple[Table[int], str | None], ...]:
    with located("calibration"):
        records = [fields(source, ("counts", "sha256")) for source in as_list(sources, "sources", 10**5)]
        return tuple((to_table(record.get("counts"), to_count), record.get("sha256")) for record in records)


def load_pef(
    path: Path,
    *,
    model: Model | Path | None = None,
    beta: Numeric | None = None,
    bias: Numeric | None = None,
    inputs: Inputs = None,
    shape: ShapeLike | None = None,
    layout: Layout | None = None,
    floats: Floats = "exact",
    progress: Progress | None = None,
) -> PefFile:
    """Read a PEF file of any supported kind. The arguments supply or override its fields.

    `model` is a Model, a built-in name or a model file. With `floats="binary64"`, the decimals of the file's table,
    power and bias are read as the nearest doubles.

    >>> file = load_pef("examples/curby-28297.json")
    >>> verify(file.pef, file.model).verdict
    'proved'
    """
    if floats not in ("exact", "binary64"):
        raise InputError('floats must be "exact" or "binary64"')
    with located(name_of(path)):
        notes: list[str] = []
        found = _read_fields(path, notes)
        if "pef" not in found:
            raise InputError('the field "pef" is missing; it holds the table')
        chosen = choose_model(found, path, model, bias=bias, inputs=inputs, shape=shape, progress=progress)
        bias_of_file = bias is None and chosen.bias and found.get("bias") and chosen.bias == to_bias(found["bias"])

        named = found.get("model")
        sources = (os.fspath(path), *([os.path.join(os.path.dirname(path), named)] if isinstance(named, str) else []))

        def reading(read: Callable[[Any], Any]) -> PefFile:
            table, order = _table(found["pef"], read, chosen, layout or found.get("layout"))
            if beta is None and found.get("beta") is None:
                raise InputError("the file names no power; give --beta")
            pef = Pef(table, read(found["beta"]) if beta is None else beta)
            return PefFile(
                pef,
                chosen.with_settings(bias=read(found["bias"])) if bias_of_file else chosen,
                order,
                tuple(notes),
                Origin(sources),
            )

        readers = {"exact": ("as written", lambda value: value), "binary64": ("as doubles", nearest_double)}
        file = reading(readers.pop(floats)[1])
        if "calibration" in found:
            return replace(file, _origin=Origin(sources, _calibration(found["calibration"])))
        [(how, read)] = readers.values()
        try:
            other = reading(read)
        except InputError:
            return file
        return file if other == file else replace(file, _origin=Origin(sources, (), (how, other.pef, other.model)))


def load_table(
    path: Path, *, beta: Numeric | None, shape: ShapeLike | None, layout: Layout | None, floats: Floats
) -> PefFile:
    """A PEF file for the sake of its table and power alone, so that it need not name a model."""
    with located(name_of(path)):
        names_model = path != "-" and "model" in _read_fields(path, [])
    model = None if names_model else Model.from_constraints(shape=shape or "2,2,2")
    return load_pef(path, model=model, beta=beta, shape=shape, layout=layout, floats=floats)
