"""Numbers, tables and models as terms of Coq. Only numbers and fixed words go into them, never a user's text."""

from collections.abc import Sequence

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


def settings(model: Model) -> tuple[str, str, list[str]]:
    """Definitions, the predicate of the allowed settings, and a term for each of its vertices."""
    if model.bias:
        corners = [f"independent (corner bias {BOOLEANS[i]}) (corner bias {BOOLEANS[j]})" for i, j in joint(2, 2)]
        return f"Definition bias := {real(model.bias)}.\n", "biased bias", corners
    names = [f"mu{number}" for number in range(1, len(model.settings) + 1)]
    lines = (
        f"Definition {name} : settings := {function('xy', mu)}.\n"
        for name, mu in zip(names, model.settings, strict=True)
    )
    return "".join(lines), f"among [{'; '.join(names)}]", names
