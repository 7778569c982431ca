"""The field Q(√2), where Tsirelson's vertices lie."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import total_ordering
from math import isqrt, lcm
from typing import Any, TypeAlias

from exact.numbers.parsing import Numeric, sympy, to_fraction


@total_ordering
@dataclass(frozen=True, eq=False, init=False)
class QSqrt2:
    """The number `rational + sqrt2·√2`. Arithmetic and comparison are exact, and mix with Fractions.

    >>> QSqrt2(-1, 1) * QSqrt2(1, 1) == 1
    True
    >>> Fraction(140, 99) < QSqrt2(0, 1) < Fraction(99, 70)
    True
    """

    rational: Fraction
    sqrt2: Fraction

    def __init__(self, rational: Numeric = 0, sqrt2: Numeric = 0) -> None:
        for name, part in (("rational", rational), ("sqrt2", sqrt2)):
            object.__setattr__(self, name, part if type(part) is Fraction else to_fraction(part))

    def __add__(self, other: Number | int) -> QSqrt2:
        r, s = parts(other)
        return QSqrt2(self.rational + r, self.sqrt2 + s)

    __radd__ = __add__

    def __neg__(self) -> QSqrt2:
        return QSqrt2(-self.rational, -self.sqrt2)

    def __sub__(self, other: Number | int) -> QSqrt2:
        r, s = parts(other)
        return QSqrt2(self.rational - r, self.sqrt2 - s)

    def __rsub__(self, other: Number | int) -> QSqrt2:
        return -self + other

    def __mul__(self, other: Number | int) -> QSqrt2:
        r, s = parts(other)
        if not s:
            return QSqrt2(self.rational * r, self.sqrt2 * r)
        return QSqrt2(self.rational * r + 2 * self.sqrt2 * s, self.rational * s + self.sqrt2 * r)

    __rmul__ = __mul__

    def __truediv__(self, other: Number | int) -> QSqrt2:
        r, s = parts(other)
        norm = r * r - 2 * s * s
        return self * QSqrt2(r / norm, -s / norm)

    def __rtruediv__(self, other: Number | int) -> QSqrt2:
        return QSqrt2(*parts(other)) / self

    def __pow__(self, exponent: int) -> QSqrt2:
        if exponent < 0:
            return 1 / self**-exponent
        result = QSqrt2(1)
        for bit in bin(exponent)[2:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def __abs__(self) -> QSqrt2:
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self.rational or self.sqrt2)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, QSqrt2 | Fraction | int):
            return NotImplemented
        return (self.rational, self.sqrt2) == parts(other)

    def __hash__(self) -> int:
        return hash((self.rational, self.sqrt2)) if self.sqrt2 else hash(self.rational)

    def __lt__(self, other: Number | int) -> bool:
        r, s, _ = integer_parts(self - other)
        # t·|t| rises with t, so r < −s√2 exactly when r·|r| < −2s·|s|.
        return r * abs(r) + 2 * s * abs(s) < 0

    def __float__(self) -> float:
        return float(rational_near(self, 40))

    def to_sympy(self) -> Any:
        """The same number in SymPy, exactly."""
        return to_sympy(self)

    _sympy_ = to_sympy

    def __repr__(self) -> str:
        return f"QSqrt2('{self.rational}', '{self.sqrt2}')"

    def __str__(self) -> str:
        if not self.sqrt2:
            return str(self.rational)
        root = "sqrt2" if abs(self.sqrt2) == 1 else f"{abs(self.sqrt2)}*sqrt2"
        return f"{self.rational or ''}{'-' if self.sqrt2 < 0 else '+'}{root}".removeprefix("+")


Number: TypeAlias = Fraction | QSqrt2
SQRT2 = QSqrt2(0, 1)
_ZERO = Fraction(0)


def parts(value: Number | int) -> tuple[Fraction, Fraction]:
    """The pair (r, s) with value = r + s√2."""
    if isinstance(value, QSqrt2):
        return value.rational, value.sqrt2
    if isinstance(value, Fraction):
        return value, _ZERO
    if isinstance(value, int):
        return Fraction(value), _ZERO
    raise TypeError(f"exact arithmetic does not mix with {type(value).__name__}")


def to_sympy(value: Number) -> Any:
    r, s = (sympy().Rational(part.numerator, part.denominator) for part in parts(value))
    return r + s * sympy().sqrt(2)


def integer_parts(value: Number) -> tuple[int, int, int]:
    """Integers (a, b, d) with value = (a + b√2)/d and the least d > 0."""
    r, s = parts(value)
    d = lcm(r.denominator, s.denominator)
    return r.numerator * (d // r.denominator), s.numerator * (d // s.denominator), d


def simplest(value: Number) -> Number:
    """The same number, as a Fraction if it is rational."""
    return value.rational if isinstance(value, QSqrt2) and not value.sqrt2 else value


def rational_near(value: Number, digits: int) -> Fraction:
    """The value with √2 cut off after `digits` decimals. The map is linear, so it keeps rational equalities."""
    r, s = parts(value)
    return r + s * Fraction(isqrt(2 * 100**digits), 10**digits) if s else r
