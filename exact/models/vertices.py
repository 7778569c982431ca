"""Lists of vertices, stored so that each distinct probability is raised to a power once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from exact import limits
from exact.errors import InputError, LimitError
from exact.models.shape import Shape
from exact.models.tables import in_rows
from exact.numbers.quadratic import Number, rational_near
from exact.numbers.rounding import figure

Point = tuple[Number, ...]


def require_few(vertices: int, cells: int) -> None:
    if vertices > limits.VERTICES or vertices * cells > limits.VERTEX_ENTRIES:
        raise LimitError(
            f"the model is past the limit of {limits.VERTICES:,} vertices or {limits.VERTEX_ENTRIES:,} "
            "coordinates in all; use a smaller shape or a coarser outer polytope"
        )


@dataclass(frozen=True, repr=False)
class VertexList:
    """Coordinate j of vertex i is `values[index[i·cells + j]]`."""

    values: tuple[Number, ...]
    index: tuple[int, ...]
    cells: int

    @staticmethod
    def of(points: Iterable[Sequence[Number]], cells: int) -> VertexList:
        """The points in their given order, without repeats."""
        places: dict[Number, int] = {}
        rows = dict.fromkeys(
            tuple(places.setdefault(value, len(places)) for value in point)
            for point in islice(points, limits.VERTICES + 1)
        )
        require_few(len(rows), cells)
        return VertexList(tuple(places), tuple(i for row in rows for i in row), cells)

    def __len__(self) -> int:
        return len(self.index) // self.cells

    def row(self, vertex: int) -> tuple[int, ...]:
        return self.index[vertex * self.cells : (vertex + 1) * self.cells]

    def __getitem__(self, vertex: int) -> Point:
        return tuple(self.values[i] for i in self.row(vertex))

    def __iter__(self) -> Iterator[Point]:
        return (self[vertex] for vertex in range(len(self)))

    def __repr__(self) -> str:
        return f"<{len(self)} vertices>"


def require_behaviour(point: Sequence[Number], shape: Shape) -> None:
    """Refuse a point unless each of its rows is exactly a probability distribution."""
    for number, row in enumerate(in_rows(point, shape.outputs), 1):
        if any(value < 0 for value in row):
            raise InputError(f"row {number} has a negative probability")
        excess = sum(row, Fraction(-1))
        if excess:
            size = abs(rational_near(excess, 40))
            advice = (
                "; floats and rounded decimals are read exactly, so write fractions such as 1/3, "
                "or set one entry of each row to 1 minus the others"
            )
            raise InputError(
                f"not normalised: row {number} sums to 1 {'+' if excess > 0 else '-'} {figure(size, 3)}"
                + (advice if size < Fraction(1, 1000) else "; each row of a behaviour must sum to 1")
            )
