"""The bridge to FLINT's ball arithmetic.

Balls are never compared. They leave this module as integer bounds made from their exact midpoint and radius, so a
precision changed by foreign code can widen a bound and cannot falsify it.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction

from flint import arb, ctx, fmpq

from exact import limits
from exact.errors import LimitError
from exact.numbers.enclosure import Enclosure, on_grid
from exact.numbers.quadratic import Number, QSqrt2

_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Hold FLINT's process-wide precision at `bits`, and put it back afterwards."""
    with _LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def rising(first: int) -> Iterator[int]:
    """Precisions that double from `first` and end at the limit."""
    while first < limits.PRECISION:
        yield first
        first *= 2
    yield limits.PRECISION


def ball(value: Number | int) -> arb:
    """A ball that contains the value, with a small relative radius."""
    if not isinstance(value, QSqrt2):
        return arb(fmpq(value.numerator, value.denominator))
    r, s = (fmpq(part.numerator, part.denominator) for part in (value.rational, value.sqrt2))
    root = arb(2).sqrt() * s
    # With opposite signs the sum cancels, and dividing the norm by the conjugate does not.
    return arb(r * r - 2 * s * s) / (r - root) if r * s < 0 else root + r


def _floor(point: arb, bits: int, sign: int) -> int:
    mantissa, exponent = point.man_exp()
    shift = int(exponent) + bits
    return sign * int(mantissa) << shift if shift >= 0 else sign * int(mantissa) >> -shift


def fixed_point(value: arb, bits: int) -> tuple[int, int] | None:
    """Integers with low ≤ value·2^bits ≤ high, or None if the ball is not finite."""
    if not value.is_finite():
        return None
    middle, radius = value.mid(), -_floor(value.rad(), bits, -1)
    return _floor(middle, bits, 1) - radius, -_floor(middle, bits, -1) + radius


def enclose(evaluate: Callable[[], arb], places: int = 24) -> Enclosure:
    """Bounds on a ball expression, rounded outward to `places` decimals and at most 2 in the last place apart."""
    for bits in rising(4 * places + 64):
        with precision(bits):
            bounds = fixed_point(evaluate(), bits)
        if bounds and (bounds[1] - bounds[0]) * 10**places < 1 << bits:
            return on_grid(*bounds, 1 << bits, places)
    raise LimitError(f"a value could not be bounded within the limit of {limits.PRECISION} bits of precision")


def log2(value: Number | int) -> arb:
    return ball(value).log() / arb.const_log2()


def midpoint(value: arb) -> Fraction:
    """The centre of a finite ball. It bounds nothing, and serves only to propose candidates."""
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
