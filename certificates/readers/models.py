"""Model files, and the model that flags and files ask for together."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from certificates import limits
from certificates.decoders.parts import Variables
from certificates.decoders.source import Text, decode_file, part_of
from certificates.files.documents import fields
from certificates.files.streams import Path, Progress
from certificates.records.definitions import FIELDS, from_definition
from exact.errors import InputError, argument, located, quoted
from exact.models.bell import NAMES
from exact.models.model import Inputs, Model, behaviours_of, model_of
from exact.models.shape import CHSH, Shape, ShapeLike, to_shape
from exact.numbers.parsing import Numeric

_Settings = tuple[Any, Any]
_UNSTATED: _Settings = (None, None)
_BY_DEFAULT = "canonical, by default"


@dataclass
class Remarks:
    """How a model's definition was read, and what is odd about it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, name: str, model: Model, layout: str) -> None:
        behaviours = behaviours_of(model)
        self.notes.append(f"{name}: {len(behaviours.vertices)} vertices of shape {model.shape}; layout {layout}")
        if model.shape.parties > 1 and not behaviours.contains_local:
            self.warnings.append(
                f"{name} cuts off a local deterministic behaviour, which any devices can show; "
                'check the order of its numbers, which the field "layout" of a JSON model can state'
            )


class _StatedModel(NamedTuple):
    """What a source says of a model."""

    model: Model
    settings: _Settings = _UNSTATED
    layout: str = _BY_DEFAULT


def _defined(document: Any, shape: Shape | None) -> _StatedModel:
    found = fields(document, FIELDS)
    own = to_shape(found["shape"]) if "shape" in found else shape or CHSH
    if shape and own != shape:
        raise InputError(f"the model has shape {own}, and {shape} was asked for")
    settings = found.get("bias"), found.get("inputs")
    return _StatedModel(from_definition(found, own), settings, found.get("layout", _BY_DEFAULT))


def _from_file(path: str, shape: Shape | None) -> _StatedModel:
    from certificates.decoders.arrays import Array
    from certificates.readers.polyhedra import from_array, from_polyhedra

    source = decode_file(path)
    if isinstance(source, Text):
        document = source.whole(limits.JSON_BYTES)
        if isinstance(document, str):
            return _StatedModel(from_polyhedra(document, shape, path.lower().endswith(".ext")))
        return _defined(document, shape)
    if isinstance(source, Variables) and len(source.parts) == 1:
        source, _ = part_of(source, None, is_order_stated=False)
    if not isinstance(source, Array):
        raise InputError("this is no model file: expected JSON, cddlib's format, or one array of vertices")
    return _StatedModel(from_array(source.whole(limits.JSON_BYTES), shape or CHSH))


def _source(
    source: Any, folder: str, shape: Shape | None, prepare: Callable[[Model], Model], remarks: Remarks
) -> tuple[Model, _Settings]:
    """The model that a name, a definition or a file stands for, and the settings that it states."""
    if isinstance(source, Model):
        return source, (source.bias, None) if source.bias is not None else (None, source.settings)
    if isinstance(source, dict):
        with located("model"):
            model, settings, layout = _defined(source, shape)
            remarks.add("the model", prepare(model), layout)
            return model, settings
    if isinstance(source, str) and source.strip().lower() in NAMES:
        return prepare(Model.named(source.strip().lower(), shape=shape or CHSH)), _UNSTATED
    if not (
        isinstance(source, str | os.PathLike) and source != "-" and os.path.exists(path := os.path.join(folder, source))
    ):
        shown = quoted(os.fspath(source) if isinstance(source, os.PathLike) else source)
        raise InputError(
            f"unknown model {shown}; give local, ns, tsirelson, quantum, tsirelson-one:K with K = 0..7, or a model file"
        )
    with located(path):
        model, settings, layout = _from_file(path, shape)
        remarks.add(f"the model {path}", prepare(model), layout)
        return model, settings


def _prepared(model: Model, progress: Progress | None, enumerate_now: bool) -> Model:
    if enumerate_now or behaviours_of(model).needs_cddlib:
        from certificates.polytopes.cache import cached_vertices, fresh_vertices

        behaviours_of(model).adopt((fresh_vertices if enumerate_now else cached_vertices)(model, progress))
    return model


def choose_model(
    found: dict[str, Any],
    path: Path,
    model: Model | Path | None,
    *,
    bias: Numeric | None,
    inputs: Inputs,
    shape: ShapeLike | None,
    progress: Progress | None,
    enumerate_now: bool = False,
    source_bias: Numeric | None = None,
    remarks: Remarks | None = None,
) -> Model:
    """The model of a file with the fields `found`. Arguments override the file, and each a model that it names."""
    if model is None and "model" not in found:
        raise InputError(
            f"validity depends on the model, and the file names none; give {argument('model')}, such as "
            f"{argument('model', 'tsirelson')}"
        )
    asked = found.get("shape") if shape is None else shape
    folder = "" if model is not None else os.path.dirname(path)
    chosen, stated = _source(
        found["model"] if model is None else model,
        folder,
        None if asked is None else to_shape(asked),
        partial(_prepared, progress=progress, enumerate_now=enumerate_now),
        remarks or Remarks(),
    )
    if source_bias is not None:
        return model_of(behaviours_of(chosen), bias, inputs, source_bias)
    of_file = found.get("bias"), found.get("inputs")
    order = [(bias, inputs), *((of_file, stated) if model is None else (stated, of_file))]
    settings = next((pair for pair in order if pair[0] is not None or pair[1] is not None), _UNSTATED)
    return model_of(behaviours_of(chosen), *settings)


def load_model(
    source: Path,
    *,
    bias: Numeric | None = None,
    inputs: Inputs = None,
    shape: ShapeLike | None = None,
    progress: Progress | None = None,
    source_bias: Numeric | None = None,
) -> Model:
    """A built-in model by name, or a model file in JSON or cddlib's format. Enumerated vertices are cached.

    >>> len(load_model("examples/polarised-photon.json").settings)
    2
    """
    return choose_model(
        {}, "", source, bias=bias, inputs=inputs, shape=shape, progress=progress, source_bias=source_bias
    )
