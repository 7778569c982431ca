"""cddlib's and lrs's matrices, and arrays of vertices, as models. Coordinates are cells in the canonical order."""

import re
from typing import Any

from certificates.decoders.polyhedra import Matrix, matrices_of
from exact.errors import InputError, MissingExtraError, argument
from exact.models.model import Model, behaviours_of
from exact.models.shape import CHSH, Shape, to_shape
from exact.models.vertices import require_few

_SHAPE = re.compile(r"^[ \t]*\*[ \t]*shape[ \t]+(\d+(?:,\d+){1,2})", re.MULTILINE)


def _model(matrix: Matrix, shape: Shape, listed: bool) -> Model:
    if matrix.width != shape.cells + 1:
        raise InputError(f"line {matrix.line}: found {matrix.width} columns, and shape {shape} needs {shape.cells + 1}")
    if not listed:
        pairs = {i: ([-c for c in row[1:]], row[0]) for i, row in enumerate(matrix.rows, 1)}
        equalities = [pairs.pop(i) for i in sorted(matrix.equal)]
        return Model.from_constraints(equalities=equalities, inequalities=list(pairs.values()), shape=shape)
    if matrix.equal or any(row[0] != 1 for row in matrix.rows):
        raise InputError("the model is unbounded: a row that does not start with 1 is a ray or a line, not a vertex")
    return Model.from_vertices([row[1:] for row in matrix.rows], shape=shape)


def _require_same(listed: Model, constrained: Model) -> None:
    """A vertex that was lost from the list would make the model too small. Only cddlib can show that none was."""
    from certificates.polytopes.cache import cached_vertices

    vertices, system = behaviours_of(listed).vertices, behaviours_of(constrained).system
    try:
        complete = set(cached_vertices(constrained, None)) <= set(vertices)
    except MissingExtraError:
        complete = True
    if not (complete and system and all(map(system.holds, vertices))):
        raise InputError("the file's vertices and its inequalities describe different polytopes; keep one of them")


def from_polyhedra(text: str, given: Shape | None, listed: bool) -> Model:
    """The model in a file of cddlib or lrs.

    `listed` says whether a file that names no representation holds vertices.
    """
    comment = _SHAPE.search(text)
    shape = given or (to_shape(comment[1]) if comment else CHSH)
    if comment and to_shape(comment[1]) != shape:
        raise InputError(f"the file has shape {comment[1]}, and {shape} was asked for")
    matrices = matrices_of(text)
    by_kind = {listed if matrix.listed is None else matrix.listed: matrix for matrix in matrices}
    if len(by_kind) < len(matrices):
        raise InputError("the file holds several polytopes; keep one")
    if not (given or comment) and matrices[0].width != shape.cells + 1:
        raise InputError(
            f"found {matrices[0].width} columns, and shape {shape} needs {shape.cells + 1}; give {argument('shape')}"
        )
    models = {kind: _model(matrix, shape, kind) for kind, matrix in by_kind.items()}
    if len(models) == 2:
        _require_same(models[True], models[False])
    return models[True in models]


def from_array(array: Any, shape: Shape) -> Model:
    """A stack of tables, or a row of cells for each vertex."""
    if array.shape[1:] not in ((shape.inputs, shape.outputs), (shape.cells,)) or array.dtype.names:
        raise InputError(
            f"wrong shape: the array is {array.shape}, and n vertices of shape {shape} need "
            f"(n, {shape.inputs}, {shape.outputs}) or (n, {shape.cells}), with settings before outcomes"
        )
    require_few(len(array), shape.cells)
    return Model.from_vertices((array + 0).tolist(), shape=shape)
