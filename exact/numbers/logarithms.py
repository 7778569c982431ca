"""Sums of logarithms of rationals, whose sign can be decided, ties included."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from math import floor, gcd
from typing import TypeAlias

from flint import arb

from exact.numbers.balls import ball, enclose, fixed_point, precision, rising
from exact.numbers.enclosure import Enclosure

_Rational: TypeAlias = Fraction | int
_QUICK_BITS = 48


@lru_cache(maxsize=1 << 14)
def _quick_log2(numerator: int, denominator: int) -> tuple[int, int]:
    """Integers around log2(numerator/denominator)·2^_QUICK_BITS."""
    with precision(_QUICK_BITS + 32):
        bounds = fixed_point((arb(numerator) / denominator).log() / arb.const_log2(), _QUICK_BITS)
    return bounds or (-denominator << _QUICK_BITS, numerator << _QUICK_BITS)


def _scaled_sum(terms: Iterable[tuple[_Rational, tuple[int, int]]]) -> tuple[int, int]:
    """Integers around Σ coefficient·x, given integers around each x."""
    low = high = 0
    for coefficient, (below, above) in terms:
        top, bottom = coefficient.numerator, coefficient.denominator
        low += top * (below if top > 0 else above) // bottom
        high += top * (above if top > 0 else below) // bottom + 1
    return low, high


@dataclass(frozen=True)
class LogSum:
    """The sum of coefficient·log2(base) over its `terms`, for rational coefficients and positive rational bases.

    >>> (LogSum.log2(Fraction(9, 4)) - LogSum.log2(3) * 2 + 2).sign()
    0
    """

    parts: tuple[tuple[_Rational, tuple[tuple[_Rational, _Rational], ...]], ...] = ()
    """Each is a factor and pairs (coefficient, base), so that adding and scaling take no arithmetic."""

    @cached_property
    def terms(self) -> tuple[tuple[Fraction, Fraction], ...]:
        """The pairs with each base once."""
        merged: dict[Fraction, Fraction] = defaultdict(Fraction)
        for factor, pairs in self.parts:
            for coefficient, base in pairs:
                merged[Fraction(base)] += factor * coefficient
        return tuple((c, base) for base, c in merged.items() if c and base != 1)

    @staticmethod
    def log2(base: Fraction | int) -> LogSum:
        return LogSum.of([(1, base)])

    @staticmethod
    def of(terms: Iterable[tuple[Fraction | int, Fraction | int]]) -> LogSum:
        """From pairs (coefficient, base). A term with coefficient 0 is left out, whatever its base."""
        return LogSum(((1, tuple([term for term in terms if term[0]])),))

    @staticmethod
    def of_product(terms: Iterable[tuple[Fraction | int, Fraction]]) -> LogSum | None:
        """log2 of the product of base^coefficient, where a base may be 0. None if the product is 0."""
        used = [(coefficient, base) for coefficient, base in terms if coefficient]
        return LogSum.of(used) if all(base for _, base in used) else None

    def __add__(self, other: LogSum | Fraction | int) -> LogSum:
        return LogSum(self.parts + (other if isinstance(other, LogSum) else LogSum.of([(other, 2)])).parts)

    def __sub__(self, other: LogSum | Fraction | int) -> LogSum:
        return self + other * -1

    def __mul__(self, factor: Fraction | int) -> LogSum:
        return LogSum(tuple([(own * factor, pairs) for own, pairs in self.parts]))

    def ball(self) -> arb:
        """A ball around the sum, at the current precision. Powers of 2 add no rounding of their own."""
        rational, logarithms = Fraction(0), arb(0)
        for c, base in self.terms:
            if base.numerator.bit_count() == base.denominator.bit_count() == 1:
                rational += c * (base.numerator.bit_length() - base.denominator.bit_length())
            else:
                logarithms += ball(c) * ball(base).log()
        return logarithms / arb.const_log2() + ball(rational)

    def enclosure(self, places: int = 24) -> Enclosure:
        """Bounds rounded outward to `places` decimals."""
        return enclose(self.ball, places)

    def floor(self) -> int:
        """The largest integer that the sum is proved to reach. An undecided tie gives one less."""
        most = floor(self.enclosure().upper)
        return most if (self - most).sign() in (0, 1) else most - 1

    def _vanishes(self) -> bool:
        """Refine the bases by gcds until they are coprime (proofs_notes/ties.md, lemma 4)."""
        pending = [pair for c, base in self.terms for pair in ((base.numerator, c), (base.denominator, -c))]
        coprime: dict[int, Fraction] = {}
        while pending:
            n, c = pending.pop()
            if n == 1 or not c:
                continue
            m = next((m for m in coprime if gcd(m, n) > 1), None)
            if m is None:
                coprime[n] = c
            else:
                g, d = gcd(m, n), coprime.pop(m)
                pending += [(m // g, d), (n // g, c), (g, c + d)]
        return not coprime

    def _quick_sign(self) -> int:
        """The sign if short bounds in integers show it, and otherwise 0."""
        low = high = 0
        for factor, pairs in self.parts:
            own_low, own_high = _scaled_sum([(c, _quick_log2(base.numerator, base.denominator)) for c, base in pairs])
            own_low, own_high = _scaled_sum([(factor, (own_low, own_high))])
            low, high = low + own_low, high + own_high
        return (low > 0) - (high < 0)

    def sign(self) -> int | None:
        """−1, 0 or 1, or None if the limit of precision is reached first."""
        if quick := self._quick_sign():
            return quick
        for attempt, bits in enumerate(rising(192)):
            with precision(bits):
                low, high = fixed_point(self.ball(), bits) or (0, 0)
            if low > 0 or high < 0:
                return 1 if low > 0 else -1
            if attempt == 0 and self._vanishes():
                return 0
        return None
