"""Numbers, tables and models as terms of Coq. Only numbers and fixed words go into them, never a user's text."""

from collections.abc import Sequence
from typing import NamedTuple

from exact.models.model import Model
from exact.models.shape import joint
from exact.numbers.quadratic import Number, parts
from exact.numbers.rounding import exact_text

BOOLEANS = ("false", "true")


def real(value: Number) -> str:
    rational, root = parts(value)
    if root:
        return f"({real(rational)} + {real(root)} * sqrt 2)"
    text = exact_text(rational)
    return f"({text})" if "/" in text or "-" in text else text


def function(arguments: str, values: Sequence[Number]) -> str:
    cases = (", ".join(BOOLEANS[bit] for bit in bits) for bits in joint(2, len(arguments)))
    lines = "".join(f"  | {case} => {real(value)}\n" for case, value in zip(cases, values, strict=True))
    return f"fun {' '.join(arguments)} => match {', '.join(arguments)} with\n{lines}  end"


def behaviours(model: Model) -> str:
    name, _, variant = model.name.partition(":")
    return " ".join(["tsirelson_one", *(BOOLEANS[bit] for bit in joint(2, 3)[int(variant)])]) if variant else name


class Settings(NamedTuple):
    """The numbers to define, by name; the predicate of the allowed settings; a term for each of its vertices."""

    numbers: dict[str, str]
    allowed: str
    vertices: list[str]


def settings(model: Model) -> Settings:
    if model.bias:
        corners = [f"independent (corner bias {BOOLEANS[i]}) (corner bias {BOOLEANS[j]})" for i, j in joint(2, 2)]
        return Settings({"bias": real(model.bias)}, "biased bias", corners)
    names = [f"mu{number}" for number in range(1, len(model.settings) + 1)]
    numbers = {f"{name} : settings": function("xy", mu) for name, mu in zip(names, model.settings, strict=True)}
    return Settings(numbers, f"among [{'; '.join(names)}]", names)
