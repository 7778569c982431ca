"""Rational powers of probabilities: bounds always, and the exact value when it lies in Q(√2)."""

from collections.abc import Sequence
from fractions import Fraction

from exact import limits
from exact.numbers.balls import ball, fixed_point, midpoint, precision
from exact.numbers.quadratic import SQRT2, Number, QSqrt2, integer_parts


def power_bounds(bases: Sequence[Number], exponent: Fraction, bits: int) -> tuple[list[int], list[int]]:
    """Integers with low ≤ base^exponent·2^bits ≤ high, for bases in [0, 1] and a positive exponent."""
    one = 1 << bits
    lows, highs = [], []
    with precision(bits + 24):
        power = ball(exponent)
        for base in bases:
            if not base or base == 1:
                low = high = one if base else 0
            else:
                low, high = fixed_point(ball(base) ** power, bits) or (0, one)
            lows.append(max(low, 0))
            highs.append(min(high, one))
    return lows, highs


def _height(value: Number) -> int:
    a, b, d = integer_parts(value)
    return max(d, abs(a) + 2 * abs(b)).bit_length()


def _root(base: Number, degree: int, height: int) -> QSqrt2 | None:
    """The positive root of that degree if it lies in Q(√2) (proofs_notes/ties.md, lemma 3)."""
    a, b, d = integer_parts(base)
    with precision(2 * height + 64):
        root = ball(base).root(degree) * d
        conjugate = ball(abs(QSqrt2(Fraction(a, d), Fraction(-b, d)))).root(degree) * d
        for other in (conjugate, -conjugate):
            u, v = (root + other) / 2, (root - other) / (2 * ball(SQRT2))
            if u.is_finite() and v.is_finite():
                guess = QSqrt2(Fraction(round(midpoint(u)), d), Fraction(round(midpoint(v)), d))
                # A true root is short (lemma 2), and raising a long wrong guess to the degree would be slow.
                plausible = (_height(guess) - 3) * degree <= 2 * height
                if plausible and guess > 0 and guess**degree == base:
                    return guess
    return None


def exact_power(base: Number, exponent: Fraction) -> Number | None:
    """base^exponent for base ≥ 0, or None if that is outside Q(√2) or too long to write down.

    >>> print(exact_power(Fraction(1, 2), Fraction(3, 2)), exact_power(Fraction(1, 2), Fraction(4, 3)))
    1/4*sqrt2 None
    """
    if base == 0 or base == 1:
        return base
    height = _height(base)
    # proofs_notes/ties.md, lemma 2: a number this short has no root of a higher degree in the field.
    if exponent.denominator > 2 * height or height * exponent > limits.EXACT_POWER_BITS:
        return None
    root = _root(base, exponent.denominator, height)
    return None if root is None else root**exponent.numerator
