"""Users' numbers of Q(√2), for the constants and vertices of a model."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from exact import limits
from exact.errors import InputError, quoted
from exact.numbers.parsing import is_sympys, sympy, to_fraction
from exact.numbers.quadratic import Number, QSqrt2, simplest

_ROOT = re.compile(r"sqrt\(2\)|sqrt2|√2")
_TERM_START = re.compile(r"(?<=[\d.r])(?=[+-])")


def _parse_sum(text: str) -> Number:
    total = QSqrt2()
    for term in _TERM_START.split(_ROOT.sub("r", text.replace(" ", ""))):
        before, root, after = term.partition("r")
        if not root:
            total += to_fraction(term)
        elif after[:1] in ("", "*", "/"):
            factor = before.removesuffix("*") if before.strip("+-") else before + "1"
            total += QSqrt2(0, factor + after)
        else:
            raise InputError(f"{quoted(text)} is not a number; write one like 2*sqrt2 or 1/2+sqrt2/4")
    return total


def _from_sympy(value: Any) -> Number:
    root = sympy().sqrt(2)
    if isinstance(value, sympy().Expr) and not value.atoms(sympy().Float):
        flat = sympy().expand(sympy().radsimp(value))
        parts = flat - flat.coeff(root) * root, flat.coeff(root)
        if all(part.is_Rational for part in parts):
            return QSqrt2(*parts)
    if getattr(value, "is_Float", False):
        return to_fraction(value)
    raise InputError("this SymPy value is not of the form r + s*sqrt(2), with rational r and s")


def to_number(value: object) -> Number:
    """Read a rational, a QSqrt2, `{"rational": r, "sqrt2": s}` a text, or such a number of SymPy.

    >>> print(to_number("1/2 + sqrt(2)/4"))
    1/2+1/4*sqrt2
    """
    if isinstance(value, str) and len(value) <= limits.NUMBER_CHARACTERS and _ROOT.search(value):
        value = _parse_sum(value)
    if is_sympys(value):
        value = _from_sympy(value)
    if isinstance(value, QSqrt2):
        return simplest(QSqrt2(to_fraction(value.rational), to_fraction(value.sqrt2)))
    if isinstance(value, str | Fraction) or not isinstance(value, Mapping):
        return to_fraction(value)
    if not value or not set(value) <= {"rational", "sqrt2"}:
        raise InputError('an irrational number is written {"rational": "r", "sqrt2": "s"}')
    return simplest(QSqrt2(to_fraction(value.get("rational", 0)), to_fraction(value.get("sqrt2", 0))))
