"""Rational bounds on a real number."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from exact.numbers.quadratic import Number
from exact.numbers.rounding import figure


@dataclass(frozen=True)
class Enclosure:
    """A real number is proved to lie between `lower` and `upper`, both included.

    `float()` and format specifications give the midpoint, which bounds nothing.

    >>> third = Enclosure(Fraction(3, 10), Fraction(1, 3))
    >>> third, Fraction(5, 16) in third, f"{third:.2f}"
    (<Enclosure 0.3 to 0.33333333333333334>, True, '0.32')
    """

    lower: Fraction
    upper: Fraction

    @property
    def width(self) -> Fraction:
        return self.upper - self.lower

    def __contains__(self, value: Number | int) -> bool:
        return self.lower <= value <= self.upper

    def __float__(self) -> float:
        return float((self.lower + self.upper) / 2)

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else repr(self)

    def __repr__(self) -> str:
        return f"<Enclosure {figure(self.lower, 17)} to {figure(self.upper, 17, up=True)}>"


def on_grid(low: int, high: int, denominator: int, places: int) -> Enclosure:
    """The interval [low, high]/denominator, rounded outward to a number of decimal places."""
    unit = 10**places
    return Enclosure(Fraction(low * unit // denominator, unit), Fraction(-(-high * unit // denominator), unit))


def outward(lower: Fraction, upper: Fraction, places: int) -> Enclosure:
    """The interval rounded outward to a number of decimal places."""
    denominator = lower.denominator * upper.denominator
    return on_grid(lower.numerator * upper.denominator, upper.numerator * lower.denominator, denominator, places)
