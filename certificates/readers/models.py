"""Model files, and the model that flags and files ask for together."""

import os
from typing import Any

from certificates import limits
from certificates.files.documents import dumps, fields, json_or_none
from certificates.files.output import write_atomically
from certificates.files.streams import Path, Progress, blocks, unpacked
from certificates.files.text import whole_text
from certificates.records.definitions import FIELDS, from_definition
from certificates.records.values import encode_settings, encode_shape, encode_vertices
from exact.errors import InputError, located, quoted
from exact.models.bell import NAMES
from exact.models.model import Inputs, Model, behaviours_of, model_of
from exact.models.shape import CHSH, Shape, ShapeLike, to_shape
from exact.numbers.parsing import Numeric

_Settings = tuple[Any, Any]
_UNSTATED: _Settings = (None, None)


def _defined(document: Any, shape: Shape | None) -> tuple[Model, _Settings]:
    found = fields(document, FIELDS)
    own = to_shape(found["shape"]) if "shape" in found else shape or CHSH
    if shape and own != shape:
        raise InputError(f"the model has shape {own}, and {shape} was asked for")
    return from_definition(found, own), (found.get("bias"), found.get("inputs"))


def _source(source: Any, folder: str, shape: Shape | None, progress: Progress | None) -> tuple[Model, _Settings]:
    """The model that a name, a definition or a file stands for, and the settings that it states."""
    if isinstance(source, Model):
        return source, (source.bias, None) if source.bias is not None else (None, source.settings)
    if isinstance(source, dict):
        with located("model"):
            model, settings = _defined(source, shape)
            return _prepared(model, progress), settings
    if isinstance(source, str) and source.strip().lower() in NAMES:
        return _prepared(Model.named(source.strip().lower(), shape=shape or CHSH), progress), _UNSTATED
    if not (
        isinstance(source, str | os.PathLike) and source != "-" and os.path.exists(path := os.path.join(folder, source))
    ):
        shown = quoted(os.fspath(source) if isinstance(source, os.PathLike) else source)
        raise InputError(
            f"unknown model {shown}; give local, ns, tsirelson, tsirelson-one:K with K = 0..7, or a model file"
        )
    with located(path):
        text = whole_text(unpacked(blocks(path)), limits.JSON_BYTES)
        if (document := json_or_none(text)) is not None:
            model, settings = _defined(document, shape)
        else:
            from certificates.polytopes.cddlib import read_cddlib

            model, settings = read_cddlib(text, shape, path.lower().endswith(".ext")), _UNSTATED
        return _prepared(model, progress), settings


def _prepared(model: Model, progress: Progress | None) -> Model:
    if behaviours_of(model).needs_cddlib:
        from certificates.polytopes.cache import cached_vertices

        behaviours_of(model).adopt(cached_vertices(model, progress))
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
) -> Model:
    """The model of a file with the fields `found`. Arguments override the file, and each a model that it names."""
    if model is None and "model" not in found:
        raise InputError(
            "validity depends on the model, and the file names none; give --model, such as --model tsirelson"
        )
    asked = found.get("shape") if shape is None else shape
    folder = "" if model is not None else os.path.dirname(path)
    chosen, stated = _source(
        found["model"] if model is None else model, folder, None if asked is None else to_shape(asked), progress
    )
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
) -> Model:
    """A built-in model by name, or a model file in JSON or cddlib's format. Enumerated vertices are cached.

    >>> len(load_model("examples/polarised-photon.json").settings)
    2
    """
    return choose_model({}, "", source, bias=bias, inputs=inputs, shape=shape, progress=progress)


def save_model(model: Model, path: Path) -> None:
    """Write a model's inequalities to a .ine file, or its vertices to a .ext or JSON file. Only JSON holds settings."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix in (".ine", ".ext"):
        from certificates.polytopes.cddlib import write_cddlib

        text = write_cddlib(model, suffix == ".ext")
    else:
        settings = {} if model.bias == 0 else encode_settings(model)
        text = dumps({**encode_shape(model), **settings, "vertices": encode_vertices(model)}) + "\n"
    write_atomically(path, [text.encode()])
