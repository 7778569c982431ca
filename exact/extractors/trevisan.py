"""Trevisan's extractor as CURBy runs it, bit for bit, and the entropy that it needs (proofs_notes/extraction.md)."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import count
from math import ceil, floor, isqrt
from typing import Literal

import numpy as np
from flint import arb
from numpy.typing import NDArray

from exact import limits
from exact.errors import InputError, LimitError
from exact.extractors.sliced import Bits, Polynomial, reduced, sliced
from exact.numbers.balls import enclose
from exact.numbers.logarithms import LogSum

_POINTS_AT_ONCE = 512


@dataclass(frozen=True)
class Trevisan:
    """The sizes for `input_bits` in and `bits` out, with the error `error` for each output bit."""

    input_bits: int
    bits: int
    error: Fraction

    def __post_init__(self) -> None:
        if self.error >= 1:
            raise InputError("the extractor's error for each bit is 1 or more")
        small = self.bits <= limits.TREVISAN_BITS and self.degree <= limits.TREVISAN_DEGREE
        if not small or self.input_bits * max(self.bits, _POINTS_AT_ONCE) > limits.TREVISAN_WORK:
            raise LimitError("the extractor's sizes are past the limits of docs/limits.md")

    @property
    def degree(self) -> int:
        """ℓ = ⌈log2 n + 2·log2(2/ε)⌉."""
        return (ceil(self.input_bits * (2 / self.error) ** 2) - 1).bit_length()

    @property
    def prime(self) -> int:
        """w, the least prime above the 2ℓ seed bits of one output bit."""
        return next(n for n in count(2 * self.degree + 1) if all(n % d for d in range(2, isqrt(n) + 1)))

    def seed_bits(self, design: str = "basic") -> int:
        return self.prime**2 * (1 if design == "basic" else 2)

    def need(self, overlap: int) -> LogSum:
        """The entropy that the theorem asks of a design whose overlaps sum to that."""
        return LogSum.of([(-4, self.error)]) + overlap + 6

    def basic_need(self) -> LogSum:
        return self.need(max(_overlap(self.bits, self.prime, 2 * self.degree), self.bits))

    def least_basic_entropy(self) -> int:
        """The least whole entropy at which CURBy's program takes the basic design, whose overlap it puts at e·k."""
        return ceil(self.need(floor(enclose(lambda: arb.const_e() * self.bits).upper) + 1).enclosure().upper)

    def design(self, entropy: Fraction) -> Literal["basic", "block"] | None:
        """The design that CURBy's program chooses when it is told this entropy. None if it gives no output."""
        whole = floor(entropy)
        if whole + 1 >= self.input_bits or (self.need(self.bits) - whole).sign() == 1:
            return None
        return "basic" if whole >= self.least_basic_entropy() else "block"

    def extract(self, data: bytes, seed: bytes, progress: Callable[[int, int], object] | None = None) -> bytes:
        """The basic design's output. Bits are packed most significant first, and short data end in zeros."""
        degree = self.degree
        polynomial = Polynomial(self._coefficients(data), -(-self.input_bits // degree), degree)
        starts = range(0, self.bits, _POINTS_AT_ONCE)
        ticks, total = count(1), len(starts) * polynomial.step // 8
        output = []
        for start in starts:
            chosen = self._seed_rows(seed, np.arange(start, min(start + _POINTS_AT_ONCE, self.bits)))
            points = reduced(sliced(_in_byte_order(chosen[:, :degree])), degree)
            values = polynomial.at(points, lambda: progress and progress(next(ticks), total))
            parities = np.bitwise_xor.reduce(values & sliced(chosen[:, degree:]), axis=0)
            output.append(np.unpackbits(parities.view(np.uint8))[: len(chosen)])
        return np.packbits(np.concatenate(output)).tobytes()

    def _coefficients(self, data: bytes) -> Callable[[int, int], Bits]:
        """Consecutive pieces of ℓ bits, each with its highest power first. A short last piece is a smaller number."""
        degree, packed = self.degree, np.frombuffer(data, np.uint8)
        last, spare = divmod(self.input_bits, degree)

        def between(start: int, stop: int) -> Bits:
            bits = np.zeros((stop - start) * degree, np.uint8)
            given = np.unpackbits(packed[start * degree // 8 : stop * degree // 8])[: self.input_bits - start * degree]
            bits[: len(given)] = given
            rows = bits.reshape(-1, degree)
            if spare and last < stop:
                rows[last - start] = np.roll(rows[last - start], degree - spare)
            return rows[:, ::-1]

        return between

    def _seed_rows(self, seed: bytes, outputs: NDArray[np.intp]) -> Bits:
        """The 2ℓ seed bits of each output bit. The program reads each group of 64 backwards."""
        prime, places = self.prime, np.arange(2 * self.degree)
        bits = np.pad(np.unpackbits(np.frombuffer(seed, np.uint8))[: prime**2], (0, 64))
        return np.asarray(bits[(prime * places + _polynomial_values(outputs, prime, len(places))) ^ 63])


def _polynomial_values(numbers: NDArray[np.intp], prime: int, places: int) -> NDArray[np.intp]:
    """For each number, the polynomial whose coefficients are its digits in base `prime`, at 0 to places − 1."""
    values, power = np.zeros((len(numbers), places), np.intp), np.ones(places, np.intp)
    while numbers.any():
        numbers, digits = np.divmod(numbers, prime)
        values += digits[:, None] * power
        power = power * np.arange(places) % prime
    return values % prime


def _in_byte_order(bits: Bits) -> Bits:
    """The program fills ⌊ℓ/8⌋ + 1 bytes from their low bits, and then reads them as a big-endian number."""
    padded = np.pad(bits, ((0, 0), (0, 8 - bits.shape[1] % 8)))
    return padded.reshape(len(bits), -1, 8)[:, ::-1].reshape(len(bits), -1)


@lru_cache(maxsize=8)
def _overlap(bits: int, prime: int, places: int) -> int:
    """The largest, over output bits i, of the sum over j < i of 2 to the number of seed bits that they share.

    Two bits share as many as the difference of their polynomials has roots, so each difference is looked at once.
    """
    numbers, differences, weight = np.arange(bits, dtype=np.int32), np.zeros((bits, bits), np.int32), 1
    while weight < bits:
        digits = numbers // weight % prime
        differences += (digits[:, None] - digits) % prime * weight
        weight *= prime
    differences = np.tril(differences, -1)
    occurring = np.flatnonzero(np.bincount(differences.ravel()))
    roots = np.zeros(occurring[-1] + 1, np.intp)
    roots[occurring[1:]] = (_polynomial_values(occurring[1:], prime, places) == 0).sum(axis=1)
    return int(np.tril((1 << roots)[differences], -1).sum(axis=1).max())
