"""Upper bounds on a table's constraints: at one choice of angles, between such choices, and everywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import ceil
from operator import mul
from typing import TypeAlias

from flint import arb, fmpq, fmpz_mat

from exact.models.tables import Table
from exact.numbers.balls import ball, enclose, fixed_point, precision
from exact.quantum.strategies import Angles, State, has_key_row, whole_numbers

Interval: TypeAlias = tuple[Fraction, Fraction]
Box: TypeAlias = tuple[Interval, ...]
LEAF = "."
_BITS = 160


@dataclass(frozen=True)
class Cover:
    """In `tree`, a digit halves that party's interval, lower half first, and a dot is a leaf.

    `witnesses` has a state for each corner of a leaf, in the order of first use.
    """

    tree: str
    witnesses: tuple[State, ...]


def halves(box: Box, axis: int) -> tuple[Box, Box]:
    low, high = box[axis]
    middle = (low + high) / 2
    return (*box[:axis], (low, middle), *box[axis + 1 :]), (*box[:axis], (middle, high), *box[axis + 1 :])


def leaves(tree: str, parties: int) -> list[Box]:
    pending: list[Box] = [((Fraction(0), Fraction(1)),) * parties]
    found = []
    for symbol in tree:
        box = pending.pop()
        if symbol == LEAF:
            found.append(box)
        else:
            pending += reversed(halves(box, int(symbol)))
    return found


def row_maxima(table: Table[Fraction], mu: Sequence[Fraction]) -> Fraction:
    """A bound on every constraint (lemma 5)."""
    return sum(map(mul, mu, map(max, table)), Fraction(0))


def flip_chance(interval: Interval) -> Fraction:
    """The η of lemma 4."""
    low, high = interval
    q = (high - low) ** 2 / ((1 - 2 * low * (1 - low)) * (1 - 2 * high * (1 - high)))
    return q / (2 * (2 - q))


class Bounds:
    """The exact tests of one table, under one settings distribution."""

    def __init__(self, table: Table[Fraction], mu: Sequence[Fraction], beta: Fraction) -> None:
        self.weights = [[chance * factor for factor in row] for chance, row in zip(mu, table, strict=True)]
        self.parties, self._beta = len(table[0]).bit_length() - 1, beta
        self._losses: dict[tuple[int, Interval], Fraction] = {}
        with precision(_BITS):
            self._power, self._balls = ball(beta), [ball(weight) for row in self.weights for weight in row]
        # Any checker that meets the specification's precision then accepts what is accepted here.
        self._margin = beta / 2**61 + Fraction(1, 2**80)

    def pairs(self, axis: int) -> list[list[tuple[Fraction, Fraction]]]:
        """For each setting at which that party has setting 1, the larger and the smaller weight of each pair."""
        bit, size = 1 << (self.parties - 1 - axis), len(self.weights[0])
        rows = [row for z, row in enumerate(self.weights) if z & bit]
        both = [[(row[c], row[c | bit]) for c in range(size) if not c & bit] for row in rows]
        return [[(max(pair), min(pair)) for pair in row] for row in both]

    def loss(self, axis: int, interval: Interval) -> Fraction:
        """How far a constraint can rise inside that party's interval, above its values at the ends (lemma 4)."""
        if (axis, interval) not in self._losses:
            eta, beta = flip_chance(interval), self._beta
            kept = enclose(lambda: ball(eta) ** ball(beta), 40).lower
            spread = sum(max((1 + beta) * large - kept * small for large, small in row) for row in self.pairs(axis))
            loss = enclose(lambda: 2 ** ball(beta), 40).upper * eta * spread
            self._losses[axis, interval] = Fraction(ceil(loss * 2**128), 2**128)
        return self._losses[axis, interval]

    def ceilings(self, tree: str) -> dict[Angles, Fraction]:
        """What the constraint may reach at each corner, if it is to stay at most 1 on all the leaves."""
        found: dict[Angles, Fraction] = {}
        for box in leaves(tree, self.parties):
            ceiling = 1 - sum((self.loss(axis, interval) for axis, interval in enumerate(box)), Fraction(0))
            for corner in product(*box):
                found[corner] = min(found.get(corner, ceiling), ceiling)
        return found

    def holds_at(self, angles: Angles, state: State, ceiling: Fraction) -> bool:
        """Whether G(S) ⪯ ceiling·S^β, so that no state has a larger constraint at these angles (lemma 3)."""
        if min(state.eigenvalues) <= 0:
            return False
        cells = state.cells(angles) + (state.key_cells(from_above=True) if has_key_row(self.weights) else [])
        eigenvalues, overlaps = whole_numbers(state.eigenvalues), fmpz_mat([cell.overlaps for cell in cells])
        largest, shift = max(eigenvalues), max(cell.norm for cell in cells).bit_length()
        weighted = []
        with precision(_BITS):
            for cell, weight in zip(cells, self._balls, strict=True):
                p = arb(cell.weight) / (cell.norm * largest)
                _, above = _integer_bounds(weight * p**self._power / cell.norm, _BITS + shift)
                weighted.append([above * entry for entry in cell.overlaps])
            level = ball(ceiling - self._margin)
            diagonal = [_integer_bounds(level * arb(fmpq(s, largest)) ** self._power, _BITS)[0] for s in eigenvalues]
        # Cutting the long entries moves each by less than 1, and so each eigenvalue by less than the size.
        size = len(diagonal)
        matrix = -fmpz_mat(size, size, [e >> shift for e in (overlaps.transpose() * fmpz_mat(weighted)).entries()])
        for j, entry in enumerate(diagonal):
            matrix[j, j] += entry - size
        # A symmetric matrix is positive definite exactly when det(x + matrix) has positive coefficients only.
        return all(coefficient > 0 for coefficient in (-matrix).charpoly().coeffs())


def _integer_bounds(value: arb, bits: int) -> tuple[int, int]:
    bounds = fixed_point(value, bits)
    assert bounds is not None, "a power of a positive number is finite"
    return bounds
