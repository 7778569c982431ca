"""Arithmetic in GF(2^ℓ) on many elements at once.

An array of shape (ℓ, words) holds one element for each bit of a row: row j has the coefficients of z^j. Adding is then
XOR, and multiplying by z^b moves the rows down by b.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations
from math import isqrt
from typing import TypeAlias

import numpy as np
from flint import fmpz_mod_poly_ctx
from numpy.typing import NDArray

Sliced: TypeAlias = NDArray[np.uint64]
Bits: TypeAlias = NDArray[np.uint8]


def _middle_exponents(degree: int) -> Iterator[tuple[int, ...]]:
    yield from ((a,) for a in range(1, degree // 2 + 1))
    for a in range(3, degree):
        yield from sorted((a, b, c) for c, b in combinations(range(1, a), 2))


@cache
def low_exponents(degree: int) -> tuple[int, ...]:
    """The other exponents of the first irreducible trinomial of that degree, or else of the first pentanomial.

    >>> low_exponents(178), low_exponents(19)
    ((31, 0), (5, 2, 1, 0))
    """
    ring = fmpz_mod_poly_ctx(2)
    for middle in _middle_exponents(degree):
        if ring([int(j in (0, degree, *middle)) for j in range(degree + 1)]).is_irreducible():
            return (*middle, 0)
    raise ValueError(f"no trinomial or pentanomial of degree {degree} is irreducible")


def sliced(bits: Bits) -> Sliced:
    """Slice many elements, given a row of coefficients for each."""
    padded = np.pad(bits.T, ((0, 0), (0, -len(bits) % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)


def reduced(rows: Sliced, degree: int) -> Sliced:
    """Polynomials of any degree, modulo that of the field. `rows` is overwritten."""
    exponents = low_exponents(degree)
    while len(rows) > degree:
        # These top rows fold into rows below themselves.
        start = max(degree, len(rows) - degree + exponents[0])
        rows, top = rows[:start], rows[start:]
        for exponent in exponents:
            rows[start - degree + exponent : start - degree + exponent + len(top)] ^= top
    return rows


def multiplier(factor: Sliced) -> Callable[[Sliced], Sliced]:
    """Multiplication by fixed elements, whose multiples by each z^b are found once."""
    degree, words = factor.shape
    multiples = np.empty((words, degree, degree), np.uint64)
    multiple = factor
    for b in range(degree):
        multiples[:, b] = multiple.T
        multiple = reduced(np.vstack([np.zeros((1, words), np.uint64), multiple]), degree)
    terms = np.empty_like(multiples)

    def multiply(other: Sliced) -> Sliced:
        np.bitwise_and(multiples, other.T[:, :, None], out=terms)
        return np.ascontiguousarray(np.bitwise_xor.reduce(terms, axis=1).T)

    return multiply


class Polynomial:
    """A long polynomial over GF(2^ℓ), laid out to be evaluated at many points.

    It is cut into pieces of `step` coefficients. `_bytes[g, r, b]` holds the bits at z^b of coefficients 8g to 8g + 7
    of piece r. One byte then adds a row of a table of 256 sums of powers, moved down by b, and a zero byte, as most
    are in photon data, costs nothing.
    """

    def __init__(self, coefficients: Callable[[int, int], Bits], count: int, degree: int) -> None:
        """`coefficients(start, stop)` gives a row of bits for each, lowest power of z first, and zeros past the end."""
        self.degree, self.step = degree, 8 * (isqrt(count) // 8 + 1)
        starts = range(0, count, self.step)
        self._bytes = np.empty((self.step // 8, len(starts), degree), np.uint8)
        for piece, start in enumerate(starts):
            self._bytes[:, piece] = np.packbits(coefficients(start, start + self.step), axis=0, bitorder="little")

    def at(self, points: Sliced, tick: Callable[[], object]) -> Sliced:
        """The values at the points. `tick` is called step/8 times."""
        degree, words = points.shape
        pieces = np.zeros((self._bytes.shape[1], 2 * degree, words), np.uint64)
        flat = pieces.reshape(len(pieces), -1)
        moved = [piece[b * words : (b + degree) * words] for piece in flat for b in range(degree)]
        sums = np.zeros((256, degree * words), np.uint64)
        rows = list(sums)
        power, times_point = np.zeros_like(points), multiplier(points)
        power[0] = ~power[0]
        for group in self._bytes.reshape(len(self._bytes), -1):
            for bit in range(8):
                np.bitwise_xor(sums[: 1 << bit], power.ravel(), out=sums[1 << bit : 2 << bit])
                power = times_point(power)
            places = np.flatnonzero(group)
            targets = list(map(moved.__getitem__, places.tolist()))
            # Each target is updated in place, in a loop that runs outside the interpreter.
            deque(map(np.bitwise_xor, targets, map(rows.__getitem__, group[places].tolist()), targets), maxlen=0)
            tick()
        total, times_step = np.zeros_like(points), multiplier(power)
        for piece in pieces[::-1]:
            total = times_step(total) ^ reduced(piece, degree)
        return total
