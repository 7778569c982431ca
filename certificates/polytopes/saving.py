"""Write a model as JSON, or in cddlib's format, whose coordinates are the cells of a table in the canonical order."""

import os
from collections.abc import Sequence
from fractions import Fraction

from certificates.files.documents import dumps
from certificates.files.output import write_atomically
from certificates.files.streams import Path
from certificates.records.values import encode_settings, encode_shape, encode_vertices
from exact.errors import InputError
from exact.models.enumeration import enumerate_facets
from exact.models.model import Model, behaviours_of
from exact.numbers.quadratic import Number, QSqrt2


def _cddlib_text(model: Model, listed: bool) -> str:
    behaviours, heading = behaviours_of(model), [f"* shape {model.shape}", f"{'V' if listed else 'H'}-representation"]
    irrational = InputError("cddlib's files hold rationals only, and this model needs sqrt2; write a .json file")
    rows: Sequence[Sequence[Number]]
    if any(isinstance(value, QSqrt2) for value in behaviours.vertices.values):
        raise irrational
    if listed:
        rows = [(Fraction(1), *vertex) for vertex in behaviours.vertices]
    else:
        system = behaviours.system or enumerate_facets(behaviours.vertices)
        rows = [(row.constant, *(-c for c in row.coefficients)) for row in system.equalities + system.inequalities]
        if any(isinstance(row[0], QSqrt2) for row in rows):
            raise irrational
        heading.append(" ".join(map(str, ["linearity", len(system.equalities), *range(1, len(system.equalities) + 1)])))
    body = [f" {len(rows)} {model.shape.cells + 1} rational", *(" " + " ".join(map(str, row)) for row in rows)]
    return "\n".join([*heading, "begin", *body, "end", ""])


def save_model(model: Model, path: Path) -> None:
    """Write a model's inequalities to a .ine file, or its vertices to a .ext or JSON file. Only JSON holds settings."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix in (".ine", ".ext"):
        text = _cddlib_text(model, suffix == ".ext")
    else:
        settings = {} if model.bias == 0 else encode_settings(model)
        text = dumps({**encode_shape(model), **settings, "vertices": encode_vertices(model)}) + "\n"
    write_atomically(path, [text.encode()])
