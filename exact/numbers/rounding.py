"""Directed decimal rounding, and exact numbers as text."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from math import gcd


def magnitude(value: Fraction) -> int:
    """The integer e with 10^e ≤ |value| < 10^(e+1), for a value other than 0."""
    value = abs(value)
    exponent = (value.numerator.bit_length() - value.denominator.bit_length()) * 30103 // 100000 + 2
    while Fraction(10) ** exponent > value:
        exponent -= 1
    return exponent


def round_down(value: Fraction, digits: int) -> Fraction:
    """The largest number of `digits` significant decimal digits that is at most the value."""
    if not value:
        return value
    unit = Fraction(10) ** (magnitude(value) + 1 - digits)
    return value // unit * unit


def round_up(value: Fraction, digits: int) -> Fraction:
    """The smallest number of `digits` significant decimal digits that is at least the value."""
    return -round_down(-value, digits)


def _decimal(value: Fraction) -> str | None:
    """The value's decimal expansion, if that ends within 4,000 digits."""
    twos = (value.denominator & -value.denominator).bit_length() - 1
    places = max(twos, (value.denominator >> twos).bit_length() * 44 // 100)
    if places + abs(int(value)).bit_length() * 31 // 100 > 4000:
        return None
    unit = 10**places
    if gcd(unit, value.denominator) != value.denominator:
        return None
    whole, part = divmod(abs(value.numerator) * (unit // value.denominator), unit)
    return f"{'-' * (value < 0)}{whole}.{part:0{places}}".rstrip("0").rstrip(".")


def exact_text(value: Fraction) -> str:
    """Text that `Fraction` reads back exactly: a decimal, unless a quotient is clearly shorter.

    >>> exact_text(Fraction(1, 1000)), exact_text(Fraction(1, 3)), exact_text(Fraction(1, 2**20))
    ('0.001', '1/3', '1/1048576')
    """
    quotient, decimal = str(value), _decimal(value)
    return decimal if decimal is not None and len(decimal) <= len(quotient) + 4 else quotient


def figure(value: Fraction, digits: int = 6, *, up: bool = False) -> str:
    """A short figure for people, rounded down unless `up` is set.

    >>> figure(Fraction(2, 3), 3), figure(Fraction(2, 3 * 10**16), 3, up=True)
    ('0.666', '6.67e-17')
    """
    rounded = round_up(value, digits) if up else round_down(value, digits)
    exponent = magnitude(rounded) if rounded else 0
    if -5 < exponent < max(digits, 12):
        return str(_decimal(rounded))
    return f"{_decimal(rounded / Fraction(10) ** exponent)}e{exponent}"


def brief(value: Fraction) -> str:
    """A parameter for people: exact if that is short, and otherwise marked as approximate."""
    if value.numerator == 1 and value.denominator.bit_count() == 1 and value.denominator > 64:
        return f"2^-{value.denominator.bit_length() - 1}"
    short = figure(value, 17)
    if Fraction(short) == value:
        return short
    return str(value) if max(abs(value.numerator), value.denominator) < 10**6 else f"about {figure(value, 10)}"


def bound(value: Fraction) -> str:
    """An error for people: exact if that is short, and otherwise rounded up."""
    return min(brief(value), figure(value, 3, up=True), key=lambda text: len(text) > 8)


def in_ranges(names: Sequence[int | str]) -> str:
    """A list in which consecutive numbers stand as ranges.

    >>> in_ranges([1, 3, 4, 5, "last"])
    '1, 3-5, last'
    """
    runs = groupby(enumerate(names), key=lambda pair: pair[1] - pair[0] if isinstance(pair[1], int) else str(pair))
    spans = ([name for _, name in run] for _, run in runs)
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 2 else ", ".join(map(str, span)) for span in spans)
