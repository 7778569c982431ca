"""The JSON definition of a model (docs/models.md)."""

from typing import Any

from certificates.files.documents import fields
from exact import limits
from exact.errors import InputError, located
from exact.models.model import Model
from exact.models.shape import Shape
from exact.models.tables import as_list, to_cells
from exact.numbers.algebraic import to_number
from exact.numbers.parsing import to_fraction

FIELDS = ("shape", "base", "vertices", "equalities", "inequalities", "bias", "inputs")


def _constraints(items: Any, what: str, relations: tuple[str, ...], shape: Shape) -> list[tuple[Any, Any]]:
    pairs = []
    for number, item in enumerate(as_list(items, "constraints", limits.MODEL_CONSTRAINTS), 1):
        with located(f"{what} {number}"):
            found = fields(item, ("coefficients", *relations))
            if "coefficients" not in found or len(found) < 2:
                raise InputError(f"needs the fields coefficients and {' or '.join(relations)}")
            coefficients = to_cells(found.pop("coefficients"), to_fraction, shape)
            for relation, constant in found.items():
                sign = -1 if relation == "at_least" else 1
                pairs.append(([sign * c for c in coefficients], sign * to_number(constant)))
    return pairs


def from_definition(found: dict[str, Any], shape: Shape) -> Model:
    """The behaviours that the fields define, under uniform settings."""
    constrained = {"base", "equalities", "inequalities"} & set(found)
    if ("vertices" in found) == bool(constrained):
        raise InputError("a model is given either by vertices, or by base, equalities and inequalities")
    if "vertices" in found:
        return Model.from_vertices(found["vertices"], shape=shape)
    return Model.from_constraints(
        equalities=_constraints(found.get("equalities", []), "equality", ("equals",), shape),
        inequalities=_constraints(found.get("inequalities", []), "inequality", ("at_most", "at_least"), shape),
        base=base.strip().lower() if isinstance(base := found.get("base"), str) else base,
        shape=shape,
    )
