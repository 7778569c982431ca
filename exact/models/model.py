"""A trial model: the behaviours that the devices may have, and the distributions that the settings may have."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

from exact import limits
from exact.display import Shown
from exact.errors import InputError, located
from exact.models import bell, settings
from exact.models.behaviours import Behaviours, system_of
from exact.models.shape import CHSH, Shape, ShapeLike, to_shape
from exact.models.tables import Table, as_list, in_rows, sympy_matrix, to_cells
from exact.models.vertices import VertexList, require_behaviour, require_few
from exact.numbers.algebraic import to_number
from exact.numbers.parsing import Numeric, to_fraction
from exact.numbers.quadratic import Number

Inputs: TypeAlias = Iterable[Any] | None
Constraints: TypeAlias = Sequence[tuple[Iterable[Any], Any]]


@dataclass(frozen=True)
class Model(Shown):
    """Build one with the static methods below. Each takes one of three descriptions of the settings.

    `bias` lets each party's setting probability lie anywhere in 1/2 ± bias. `inputs` is a fixed distribution of the
    joint settings, or a list of the vertices of a polytope of them. `source_bias` says that one weak source gives
    the settings and then any seed, in bits that are each 0 with a probability within 1/2 ± source_bias, given the
    earlier ones. With none of them, the settings are uniform.

    >>> model = Model.tsirelson(bias="0.001")
    >>> len(model.vertices), len(model.settings)
    (80, 4)
    """

    _behaviours: Behaviours
    bias: Fraction | None
    """None if the settings were given as `inputs`."""
    settings: Table[Fraction]
    """The vertices of the polytope of settings distributions."""

    @property
    def name(self) -> str:
        """The built-in name, or "custom" for every model that a user defined."""
        return self._behaviours.name

    @property
    def shape(self) -> Shape:
        return self._behaviours.shape

    @property
    def vertices(self) -> tuple[Table[Number], ...]:
        """The extreme behaviours, as tables of conditional probabilities."""
        return tuple(in_rows(vertex, self.shape.outputs) for vertex in self._behaviours.vertices)

    def to_sympy(self) -> list[Any]:
        """An exact matrix of SymPy for each vertex."""
        return list(map(sympy_matrix, self.vertices))

    def _shown(self) -> dict[str, Any]:
        settings = {"settings": self.settings} if self.bias is None else {"bias": self.bias}
        return {"name": self.name, "shape": str(self.shape), **settings}

    def _in_brief(self) -> str:
        return f"<{self.name}>"

    def with_settings(
        self, *, bias: Numeric | None = None, inputs: Inputs = None, source_bias: Numeric | None = None
    ) -> Model:
        """The same behaviours with other settings."""
        return model_of(self._behaviours, bias, inputs, source_bias)

    @staticmethod
    def named(
        name: str,
        *,
        bias: Numeric | None = None,
        inputs: Inputs = None,
        shape: ShapeLike = CHSH,
        source_bias: Numeric | None = None,
    ) -> Model:
        """The built-in model `local`, `ns`, `tsirelson`, `tsirelson-one:K` or `quantum`."""
        shape = to_shape(shape)
        bell.require_name(name, shape)
        return model_of(Behaviours(shape, name), bias, inputs, source_bias)

    @staticmethod
    def local(
        *,
        bias: Numeric | None = None,
        inputs: Inputs = None,
        shape: ShapeLike = CHSH,
        source_bias: Numeric | None = None,
    ) -> Model:
        """Mixtures of local deterministic behaviours."""
        return Model.named("local", bias=bias, inputs=inputs, source_bias=source_bias, shape=shape)

    @staticmethod
    def ns(
        *,
        bias: Numeric | None = None,
        inputs: Inputs = None,
        shape: ShapeLike = CHSH,
        source_bias: Numeric | None = None,
    ) -> Model:
        """All non-signalling behaviours."""
        return Model.named("ns", bias=bias, inputs=inputs, source_bias=source_bias, shape=shape)

    @staticmethod
    def tsirelson(*, bias: Numeric | None = None, inputs: Inputs = None, source_bias: Numeric | None = None) -> Model:
        """Non-signalling behaviours in which no CHSH variant exceeds 2√2."""
        return Model.named("tsirelson", bias=bias, inputs=inputs, source_bias=source_bias)

    @staticmethod
    def tsirelson_one(
        variant: int = 0, *, bias: Numeric | None = None, inputs: Inputs = None, source_bias: Numeric | None = None
    ) -> Model:
        """Non-signalling behaviours in which that one CHSH variant does not exceed 2√2."""
        return Model.named(f"tsirelson-one:{variant}", bias=bias, inputs=inputs, source_bias=source_bias)

    @staticmethod
    def quantum(
        *,
        bias: Numeric | None = None,
        inputs: Inputs = None,
        shape: ShapeLike = CHSH,
        source_bias: Numeric | None = None,
    ) -> Model:
        """All quantum devices of shape 2,2,2 or 3,2,2, entangled with an adversary. Its valid tables are the QEFs."""
        return Model.named(bell.QUANTUM, bias=bias, inputs=inputs, source_bias=source_bias, shape=shape)

    @staticmethod
    def from_vertices(
        vertices: Iterable[Any],
        *,
        shape: ShapeLike = CHSH,
        bias: Numeric | None = None,
        inputs: Inputs = None,
        source_bias: Numeric | None = None,
    ) -> Model:
        """The convex hull of behaviours whose rows sum to exactly 1."""
        shape = to_shape(shape)
        items = as_list(vertices, "vertices", limits.VERTICES)
        require_few(len(items), shape.cells)
        if not items:
            raise InputError("the model is empty: it lists no vertex")
        from_text = cache(to_number)
        points = []
        for number, item in enumerate(items, 1):
            with located(f"vertex {number}"):
                points.append(to_cells(item, lambda v: from_text(v) if isinstance(v, str) else to_number(v), shape))
                require_behaviour(points[-1], shape)
        return model_of(Behaviours(shape, listed=VertexList.of(points, shape.cells)), bias, inputs, source_bias)

    @staticmethod
    def from_constraints(
        *,
        inequalities: Constraints = (),
        equalities: Constraints = (),
        base: str | None = None,
        shape: ShapeLike = CHSH,
        bias: Numeric | None = None,
        inputs: Inputs = None,
        source_bias: Numeric | None = None,
    ) -> Model:
        """The points that satisfy each pair (coefficients, constant), with ≤ for inequalities.

        `base` adds the constraints of a built-in model, or with "behaviours" only positivity and normalisation.
        Nothing else is implied. The vertices are enumerated by pycddlib when they are first needed.
        """
        shape = to_shape(shape)
        if base is not None:
            with located("base"):
                if base == bell.QUANTUM:
                    raise InputError("the model quantum is no polytope, so no constraint can be added to it")
                if base != bell.ANY_BEHAVIOUR:
                    bell.require_name(base, shape)
                system_of(base, shape)
        own = bell.System(_linears(equalities, "equality", shape), _linears(inequalities, "inequality", shape))
        return model_of(Behaviours(shape, base=base, own=own), bias, inputs, source_bias)


def _linears(constraints: object, what: str, shape: Shape) -> tuple[bell.Linear, ...]:
    linears = []
    for number, pair in enumerate(as_list(constraints, "constraints", limits.MODEL_CONSTRAINTS), 1):
        with located(f"{what} {number}"):
            if len(as_list(pair, "coefficients and a constant")) != 2:
                raise InputError("expected a pair (coefficients, constant)")
            linears.append(bell.Linear(to_cells(pair[0], to_fraction, shape), to_number(pair[1])))
    return tuple(linears)


def model_of(behaviours: Behaviours, bias: object, inputs: object, source_bias: object = None) -> Model:
    if source_bias is not None:
        if bias is not None or inputs is not None:
            raise InputError("a source bias excludes bias and inputs; give one of them")
        inputs = settings.from_a_weak_source(source_bias, behaviours.shape)
    if inputs is None:
        exact_bias = settings.to_bias(0 if bias is None else bias)
        return Model(behaviours, exact_bias, settings.biased(exact_bias, behaviours.shape))
    if bias is not None:
        raise InputError("bias and inputs exclude each other; give one of them")
    return Model(behaviours, None, settings.listed(inputs, behaviours.shape))


def behaviours_of(model: Model) -> Behaviours:
    """The part of a model that is private to pefcert."""
    if not isinstance(model, Model):
        raise InputError("expected a Model, such as Model.tsirelson()")
    return model._behaviours


def is_quantum(model: Model) -> bool:
    return behaviours_of(model).is_quantum


def with_behaviours(model: Model, behaviours: Behaviours) -> Model:
    """Other behaviours under the same settings."""
    return Model(behaviours, model.bias, model.settings)


def nominal_settings(model: Model) -> tuple[Fraction, ...]:
    """The settings distribution that an honest run is expected to have: the mean of the polytope's vertices."""
    return tuple(sum(column, Fraction(0)) / len(column) for column in zip(*model.settings, strict=True))
