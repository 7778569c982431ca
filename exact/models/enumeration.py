"""Exact vertex enumeration by cddlib, extended to constants in Q(√2) (proofs_notes/vertices.md)."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from types import ModuleType
from typing import Any

from exact.errors import InputError, MissingExtraError, located
from exact.models.bell import Linear, System
from exact.models.shape import Shape
from exact.models.vertices import Point, VertexList, require_behaviour
from exact.numbers.quadratic import SQRT2, parts, simplest

_HINT = 'add the missing constraints, or build on a base such as "behaviours" or "ns"'


def cddlib() -> ModuleType:
    try:
        import cdd.gmp
    except ImportError:
        raise MissingExtraError(
            "this needs pycddlib. Install libcdd-dev and libgmp-dev (Debian) or cddlib and gmp (Homebrew), "
            'then run in the pefcert checkout: pip install ".[polytope]"'
        ) from None
    return cdd.gmp


def _crossings(points: Sequence[Sequence[Fraction]], polyhedron: Any) -> Iterator[Point]:
    """Where the edges of the lifted polytope cross s = √2. No vertex lies there, since all are rational."""
    below = [point[-1] < SQRT2 for point in points]
    for i, neighbours in enumerate(cddlib().copy_adjacency(polyhedron)):
        for j in neighbours:
            if below[i] and not below[j]:
                start, end = points[i], points[j]
                share = (SQRT2 - start[-1]) / (end[-1] - start[-1])
                yield tuple(simplest(share * (e - s) + s) for s, e in zip(start[:-1], end[:-1], strict=True))


def enumerate_vertices(system: System, shape: Shape) -> VertexList:
    """Every vertex of the system, deterministic ones first, in an order that does not depend on cddlib."""
    gmp = cddlib()
    constraints = system.equalities + system.inequalities
    lifted = any(parts(constraint.constant)[1] for constraint in constraints)
    rows = []
    for constraint in constraints:
        rational, sqrt2 = parts(constraint.constant)
        rows.append([rational, *(-c for c in constraint.coefficients), *[sqrt2] * lifted])
    zeros = [Fraction(0)] * shape.cells
    # A row with a constant term also stops cddlib from reading a homogeneous system as a cone.
    rows += (
        [[Fraction(-7), *zeros, Fraction(5)], [Fraction(3), *zeros, Fraction(-2)]]
        if lifted
        else [[Fraction(1), *zeros]]
    )
    matrix = gmp.matrix_from_array(rows, lin_set=range(len(system.equalities)), rep_type=gmp.RepType.INEQUALITY)
    polyhedron = gmp.polyhedron_from_matrix(matrix)
    generators = gmp.copy_generators(polyhedron).array
    if any(row[0] == 0 for row in generators):
        raise InputError(f"the model is unbounded; {_HINT}")
    points = [tuple(row[1:]) for row in generators]
    vertices = list(_crossings(points, polyhedron)) if lifted and points else points
    if not vertices:
        raise InputError("the model is empty: no behaviour satisfies all of its constraints; look for a wrong sign")
    try:
        for vertex in vertices:
            with located("the model has a vertex that is no behaviour"):
                require_behaviour(vertex, shape)
    except InputError as error:
        raise InputError(f"{str(error).partition(';')[0]}; {_HINT}") from None
    vertices.sort(key=lambda vertex: (sum(map(bool, vertex)), [parts(-value) for value in vertex]))
    return VertexList.of(vertices, shape.cells)


def enumerate_facets(vertices: VertexList) -> System:
    """The equalities and inequalities of the convex hull of rational vertices."""
    gmp = cddlib()
    matrix = gmp.matrix_from_array([[1, *vertex] for vertex in vertices], rep_type=gmp.RepType.GENERATOR)
    facets = gmp.copy_inequalities(gmp.polyhedron_from_matrix(matrix))
    rows, equal = [Linear(tuple(-c for c in row[1:]), row[0]) for row in facets.array], facets.lin_set
    return System(
        tuple(row for i, row in enumerate(rows) if i in equal),
        tuple(row for i, row in enumerate(rows) if i not in equal),
    )
