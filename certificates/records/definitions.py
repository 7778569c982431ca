"""The JSON definition of a model (docs/models.md)."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from certificates.files.documents import fields
from exact import limits
from exact.errors import InputError, located, quoted
from exact.models import bases
from exact.models.bell import ANY_BEHAVIOUR
from exact.models.model import Model
from exact.models.shape import Shape
from exact.models.tables import as_list, flat, in_rows, is_list, rectangle, to_cells, to_table
from exact.numbers.algebraic import to_number
from exact.numbers.parsing import to_fraction

FIELDS = ("shape", "base", "vertices", "equalities", "inequalities", "form", "layout", "bias", "inputs")
_CELLS = "probabilities"


def _from_blocks(items: Sequence[Any], shape: Shape) -> list[Any]:
    """Numbers in the order [x][a][y][b], however they are nested."""
    while items and is_list(items[0]):
        items = flat(rectangle(items))
    if shape.parties != 2 or len(items) != shape.cells:
        raise InputError(f"the layout block needs two parties, and a number for each cell of shape {shape}")
    settings, outcomes = range(shape.settings), range(shape.outcomes)
    numbers = dict(zip(product(settings, outcomes, settings, outcomes), items, strict=True))
    return [numbers[x, a, y, b] for x, y, a, b in product(settings, settings, outcomes, outcomes)]


def _in_order(value: Any, layout: Any, shape: Shape) -> Any:
    """A table of the model, in the canonical layout."""
    items = as_list(value, "numbers")
    if layout is None:
        if items and is_list(items[0]) and len(items[0]) and is_list(items[0][0]):
            raise InputError(
                'an array with four indices is ambiguous; add the field "layout": "abxy" for [a][b][x][y], '
                'or "layout": "canonical" for [x][y][a][b]'
            )
        return value
    if layout == "block":
        return _from_blocks(items, shape)
    if items and not is_list(items[0]):
        items = list(in_rows(items, shape.inputs if layout == "abxy" else shape.outputs))
    return to_table(items, lambda entry: entry, layout)


def _coefficients(value: Any, form: Any, shape: Shape, base: Any, layout: Any) -> Sequence[Fraction]:
    if form in (None, _CELLS):
        side = 1 + shape.settings * (shape.outcomes - 1)
        rows = as_list(value, "numbers")
        short = len(rows) == side and is_list(rows[0]) and len(rows[0]) == side
        if short and form is None and (side, side) != (shape.inputs, shape.outputs):
            raise InputError(
                f"wrong shape: {side} by {side} coefficients are not those of the probabilities; "
                'add the field "form": "correlators" or "form": "collins-gisin", to say which they are'
            )
        return to_cells(_in_order(value, layout, shape), to_fraction, shape)
    if layout not in (None, "canonical"):
        raise InputError(f"the layout {quoted(layout)} is for coefficients of probabilities, and not of {quoted(form)}")
    if form not in bases.FORMS:
        raise InputError(f"unknown form {quoted(form)}; choose {_CELLS}, {' or '.join(bases.FORMS)}")
    if base in (None, ANY_BEHAVIOUR) and shape.parties > 1:
        raise InputError(
            f'a marginal means nothing if the devices can signal, so the form {form} needs a base such as "ns"'
        )
    return bases.to_cells(bases.entries_of(value, form, shape), form, shape, inequality=True)


def _constraints(
    items: Any, what: str, relations: tuple[str, ...], read: Callable[[Any, Any], Sequence[Fraction]]
) -> list[tuple[Any, Any]]:
    pairs = []
    for number, item in enumerate(as_list(items, "constraints", limits.MODEL_CONSTRAINTS), 1):
        with located(f"{what} {number}"):
            found = fields(item, ("coefficients", "form", *relations))
            form = found.pop("form", None)
            if "coefficients" not in found or len(found) < 2:
                raise InputError(f"needs the fields coefficients and {' or '.join(relations)}")
            coefficients = read(found.pop("coefficients"), form)
            for relation, constant in found.items():
                sign = -1 if relation == "at_least" else 1
                pairs.append(([sign * c for c in coefficients], sign * to_number(constant)))
    return pairs


def from_definition(found: dict[str, Any], shape: Shape) -> Model:
    """The behaviours that the fields define, under uniform settings."""
    constrained = {"base", "equalities", "inequalities", "form"} & set(found)
    if ("vertices" in found) == bool(constrained):
        raise InputError("a model is given either by vertices, or by base, equalities and inequalities")
    if "vertices" in found:
        vertices = as_list(found["vertices"], "vertices", limits.VERTICES)
        with located("vertices"):
            ordered = [
                _in_order(vertex, found.get("layout"), shape) if is_list(vertex) else vertex for vertex in vertices
            ]
        return Model.from_vertices(ordered, shape=shape)
    base = base.strip().lower() if isinstance(base := found.get("base"), str) else base

    def read(value: Any, form: Any) -> Sequence[Fraction]:
        return _coefficients(value, form or found.get("form"), shape, base, found.get("layout"))

    return Model.from_constraints(
        equalities=_constraints(found.get("equalities", []), "equality", ("equals",), read),
        inequalities=_constraints(found.get("inequalities", []), "inequality", ("at_most", "at_least"), read),
        base=base,
        shape=shape,
    )
