"""Exact values as JSON. Numbers are strings, so that no reader can round them."""

from collections.abc import Iterable
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from exact.models.behaviours import CUSTOM
from exact.models.bell import ANY_BEHAVIOUR, Linear
from exact.models.model import Model, behaviours_of
from exact.models.shape import CHSH
from exact.models.tables import in_rows
from exact.numbers.enclosure import Enclosure
from exact.numbers.quadratic import QSqrt2
from exact.numbers.rounding import exact_text


def encode(value: object) -> Any:
    """Numbers, enclosures and the containers that hold them. Integers and text stay as they are."""
    if isinstance(value, Fraction):
        return exact_text(value)
    if isinstance(value, Enclosure):
        return {"lower": exact_text(value.lower), "upper": exact_text(value.upper)}
    if isinstance(value, QSqrt2):
        return {"rational": exact_text(value.rational), "sqrt2": exact_text(value.sqrt2)}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    return value


def encode_vertices(model: Model) -> list[list[list[Any]]]:
    vertices = behaviours_of(model).vertices
    values = encode(vertices.values)
    return [
        [[values[i] for i in row] for row in in_rows(vertices.row(v), model.shape.outputs)]
        for v in range(len(vertices))
    ]


def encode_definition(model: Model) -> Any:
    """The name of a built-in model, or the whole definition of any other."""
    behaviours = behaviours_of(model)

    def rows(linears: Iterable[Linear], relation: str) -> Any:
        return encode(
            [
                {"coefficients": in_rows(row.coefficients, model.shape.outputs), relation: row.constant}
                for row in linears
            ]
        )

    if model.name != CUSTOM:
        return model.name
    if behaviours.listed is not None:
        return {"vertices": encode_vertices(model)}
    return {
        "base": behaviours.base or ANY_BEHAVIOUR,
        "equalities": rows(behaviours.own.equalities, "equals"),
        "inequalities": rows(behaviours.own.inequalities, "at_most"),
    }


def encode_shape(model: Model) -> dict[str, Any]:
    return {} if model.shape == CHSH else {"shape": asdict(model.shape)}


def encode_settings(model: Model) -> dict[str, Any]:
    if model.bias is not None:
        return {"bias": encode(model.bias)}
    return {"inputs": encode(model.settings if len(model.settings) > 1 else model.settings[0])}
