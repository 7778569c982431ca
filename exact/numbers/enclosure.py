"""Rational bounds on a real number."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from exact.numbers.quadratic import Number


@dataclass(frozen=True)
class Enclosure:
    """A real number is proved to lie between `lower` and `upper`, both included.

    >>> Fraction(1, 2) in Enclosure(Fraction(0), Fraction(1))
    True
    """

    lower: Fraction
    upper: Fraction

    @property
    def width(self) -> Fraction:
        return self.upper - self.lower

    def __contains__(self, value: Number | int) -> bool:
        return self.lower <= value <= self.upper


def on_grid(low: int, high: int, denominator: int, places: int) -> Enclosure:
    """The interval [low, high]/denominator, rounded outward to a number of decimal places."""
    unit = 10**places
    return Enclosure(Fraction(low * unit // denominator, unit), Fraction(-(-high * unit // denominator), unit))


def outward(lower: Fraction, upper: Fraction, places: int) -> Enclosure:
    """The interval rounded outward to a number of decimal places."""
    denominator = lower.denominator * upper.denominator
    return on_grid(lower.numerator * upper.denominator, upper.numerator * lower.denominator, denominator, places)
