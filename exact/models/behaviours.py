"""A set of behaviours: its definition, and for a polytope its vertices when they are first needed."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import cycle

from exact import limits
from exact.errors import InputError, LimitError
from exact.models import bell
from exact.models.shape import CHSH, Shape
from exact.models.stored import stored_vertices
from exact.models.tables import Table, in_rows
from exact.models.vertices import VertexList

CUSTOM = "custom"


@dataclass(frozen=True)
class Behaviours:
    """A built-in set by `name`, the hull of `listed`, or the constraints `own` on top of `base`."""

    shape: Shape
    name: str = CUSTOM
    listed: VertexList | None = None
    base: str | None = None
    own: bell.System = field(default_factory=bell.System)

    def __post_init__(self) -> None:
        if self.name == "ns" and self.needs_cddlib and self.shape.cells > limits.NS_CELLS:
            raise LimitError(
                f"ns of shape {self.shape} is past the limit of {limits.NS_CELLS} cells, beyond which it has too "
                "many vertices to enumerate; use a smaller shape or a model file"
            )

    @property
    def is_quantum(self) -> bool:
        return self.name == bell.QUANTUM

    def _require_polytope(self) -> None:
        if self.is_quantum:
            raise InputError(
                "the model quantum is no polytope, so it has no vertices; tsirelson is a polytope around it"
            )

    @property
    def needs_cddlib(self) -> bool:
        if self.name == "ns":
            # With one party or one setting nobody can signal, so ns and local are the same.
            return self.shape != CHSH and self.shape.parties > 1 and self.shape.settings > 1
        return self.name == CUSTOM and self.listed is None

    @property
    def system(self) -> bell.System | None:
        """All the constraints, or None for a polytope that is known only by its vertices."""
        self._require_polytope()
        if self.listed is not None or (self.name == "local" and self.shape != CHSH):
            return None
        base = self.base if self.name == CUSTOM else self.name
        return self.own if base is None else system_of(base, self.shape) + self.own

    def enumerated(self) -> VertexList:
        """The vertices, found afresh from the definition."""
        from exact.models.enumeration import enumerate_vertices

        system = self.system
        return self.vertices if system is None else enumerate_vertices(system, self.shape)

    @cached_property
    def vertices(self) -> VertexList:
        self._require_polytope()
        if self.listed is not None:
            return self.listed
        if self.needs_cddlib:
            return self.enumerated()
        if self.shape == CHSH:
            return stored_vertices(self.name)
        return VertexList.of(bell.deterministic(self.shape), self.shape.cells)

    @cached_property
    def distinct_rows(self) -> tuple[list[tuple[int, tuple[int, ...]]], Table[int]]:
        """The distinct pairs of a setting and its row of value numbers, and each vertex as a choice among them."""
        places: dict[tuple[int, tuple[int, ...]], int] = {}
        rows = zip(cycle(range(self.shape.inputs)), in_rows(self.vertices.index, self.shape.outputs))
        choices = [places.setdefault(row, len(places)) for row in rows]
        return list(places), in_rows(choices, self.shape.inputs)

    def adopt(self, vertices: VertexList) -> None:
        """Take the result of `enumerated` from a caller that ran it elsewhere or earlier."""
        self.__dict__["vertices"] = vertices
        self.__dict__.pop("distinct_rows", None)

    @cached_property
    def contains_local(self) -> bool:
        """Whether this is a Bell test in which every local deterministic behaviour is allowed."""
        if self.shape.parties == 1 or self.name != CUSTOM:
            return self.shape.parties > 1
        if self.shape.outcomes ** (self.shape.settings * self.shape.parties) > len(self.vertices):
            return False
        return set(self.vertices).issuperset(bell.deterministic(self.shape))


system_of = lru_cache(maxsize=16)(bell.system)
