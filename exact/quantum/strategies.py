"""Exact qubit strategies, and the constraint that each puts on a table (quantum.md, theorem 2)."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import isqrt, lcm
from operator import mul
from typing import NamedTuple, TypeAlias

from flint import fmpz_mat

from exact.models.naming import behaviour_name
from exact.models.shape import Shape, joint
from exact.models.tables import Table, flat, in_rows
from exact.numbers.enclosure import Enclosure
from exact.numbers.powers import power_bounds
from exact.numbers.rounding import brief, figure

Angles: TypeAlias = tuple[Fraction, ...]
"""For each party a number t in [0, 1]. Its setting 1 measures along (1−t, t), and its setting 0 along (1, 0)."""
_BITS, _BASIS_BITS = 256, 160


def has_key_row(rows: Sized) -> bool:
    """Whether a table or a settings distribution is a key's. A QEF has four rows or eight."""
    return len(rows) == 5


class Cell(NamedTuple):
    """A unit vector v is overlaps/√norm in the eigenbasis of S, and p = vᵀSv is weight/norm for whole eigenvalues."""

    overlaps: list[int]
    norm: int
    weight: int


def _eigenvector(gap: int, cross: int) -> tuple[int, int]:
    """Nearly an eigenvector of [[gap, cross], [cross, −gap]]. It is never 0."""
    if not cross:
        return 1, 0
    size = max(abs(gap), abs(cross))
    gap, cross = (gap << _BASIS_BITS) // size, (cross << _BASIS_BITS) // size
    root = isqrt(gap * gap + cross * cross)
    return (root + gap, cross) if gap >= 0 else (cross, root - gap)


@dataclass(frozen=True)
class State:
    """The matrix S with these eigenvalues, whose eigenvectors are the columns of the product of the reflections.

    The devices' density matrix is S^(1+β), normalised.
    """

    eigenvalues: tuple[Fraction, ...]
    mirrors: Table[int]

    def frame(self) -> tuple[fmpz_mat, int]:
        """An integer matrix of eigenvectors, and the squared length that they all have."""
        size = len(self.eigenvalues)
        frame, length = fmpz_mat([[int(i == j) for j in range(size)] for i in range(size)]), 1
        for mirror in self.mirrors:
            norm, row = sum(map(mul, mirror, mirror)), fmpz_mat([list(mirror)])
            frame = frame * norm - frame * row.transpose() * row * 2
            length *= norm * norm
        return frame, length

    def key_cells(self, *, from_above: bool) -> list[Cell]:
        """For each of Alice's outcomes, a basis in which that block of S is nearly diagonal.

        From above, each weight also has the entry off the diagonal, which makes a matrix that is above the block.
        """
        (frame, length), eigenvalues = self.frame(), whole_numbers(self.eigenvalues)
        rows, cells = [list(map(int, row)) for row in frame.tolist()], []

        def entry(left: Sequence[int], right: Sequence[int]) -> int:
            return sum(map(mul, eigenvalues, map(mul, left, right)))

        for first, second in (rows[:2], rows[2:]):
            x, y = _eigenvector(entry(first, first) - entry(second, second), 2 * entry(first, second))
            pair = [[p * i + q * j for i, j in zip(first, second, strict=True)] for p, q in ((x, y), (-y, x))]
            rest = abs(entry(*pair)) if from_above else 0
            cells += [Cell(own, length * (x * x + y * y), entry(own, own) + rest) for own in pair]
        return cells

    def cells(self, angles: Angles) -> list[Cell]:
        """One for each cell of a QEF."""
        (vectors, lengths), (frame, length) = measurements(angles), self.frame()
        eigenvalues, rows = whole_numbers(self.eigenvalues), (vectors * frame).tolist()
        return [
            Cell(row, length * own, sum(map(mul, eigenvalues, map(mul, row, row))))
            for row, own in zip((list(map(int, row)) for row in rows), lengths, strict=True)
        ]

    def shares(self, cells: Sequence[Cell]) -> list[Fraction]:
        """Each cell's p, for S with trace 1."""
        trace = sum(whole_numbers(self.eigenvalues))
        return [Fraction(cell.weight, cell.norm * trace) for cell in cells]

    def matrix(self) -> Table[Fraction]:
        """S itself, with trace 1."""
        frame, length = self.frame()
        rows = [list(map(int, row)) for row in frame.tolist()]
        trace = length * sum(self.eigenvalues, Fraction(0))
        return tuple(
            tuple(sum(map(mul, self.eigenvalues, map(mul, left, right))) / trace for right in rows) for left in rows
        )


@dataclass(frozen=True)
class Strategy:
    """`settings` is the position of a distribution in the model's list."""

    settings: int
    angles: Angles
    state: State

    def behaviour(self) -> Table[Fraction]:
        """The conditional probabilities that the matrix S would give, with trace 1."""
        return in_rows(self.state.shares(self.state.cells(self.angles)), len(self.state.eigenvalues))

    def words(self) -> str:
        eigenvalues = sorted(self.state.eigenvalues, reverse=True)
        if not self.state.mirrors and not eigenvalues[1] and set(self.angles) <= {0, 1}:
            shape = Shape(len(self.angles))
            return behaviour_name(flat(self.behaviour()), shape) or ""
        shares = ", ".join(figure(value / sum(eigenvalues), 4) for value in eigenvalues)
        angles = ", ".join(map(brief, self.angles))
        return f"qubits measured at the angles t = {angles}, in a state whose matrix S has the eigenvalues {shares}"


@lru_cache(maxsize=4096)
def measurements(angles: Angles) -> tuple[fmpz_mat, list[int]]:
    """An integer vector for each cell of the table, as the rows of a matrix, and their squared lengths."""
    blocks: list[list[list[int]]] = [[[1]]]
    for t in angles:
        near, far = t.denominator - t.numerator, t.numerator
        bases = (((1, 0), (0, 1)), ((near, far), (-far, near)))
        blocks = [
            [[x * y for x in vector for y in own] for vector in block for own in basis]
            for block in blocks
            for basis in bases
        ]
    rows = [vector for block in blocks for vector in block]
    return fmpz_mat(rows), [sum(map(mul, row, row)) for row in rows]


def whole_numbers(values: Sequence[Fraction]) -> list[int]:
    """Integers in the same proportions."""
    common = lcm(*(value.denominator for value in values))
    return [value.numerator * (common // value.denominator) for value in values]


def constraint_row(strategy: Strategy, settings: Table[Fraction], beta: Fraction) -> list[Enclosure]:
    """For each cell, μ·p^(1+β)/tr S^(1+β). Every QEF has Σ F·row ≤ 1."""
    eigenvalues = strategy.state.eigenvalues
    lows, highs = power_bounds([value / sum(eigenvalues) for value in eigenvalues], 1 + beta, _BITS)
    row, mu, rows = [], settings[strategy.settings], list(strategy.behaviour())
    if has_key_row(mu):
        rows.append(tuple(strategy.state.shares(strategy.state.key_cells(from_above=False))))
    for chance, probabilities in zip(mu, rows, strict=True):
        for low, high in zip(*power_bounds(probabilities, 1 + beta, _BITS), strict=True):
            row.append(Enclosure(chance * Fraction(low, sum(highs)), chance * Fraction(high, sum(lows))))
    return row


def constraint(strategy: Strategy, table: Table[Fraction], settings: Table[Fraction], beta: Fraction) -> Enclosure:
    pairs = list(zip(flat(table), constraint_row(strategy, settings, beta), strict=True))
    return Enclosure(
        sum((factor * bounds.lower for factor, bounds in pairs), Fraction(0)),
        sum((factor * bounds.upper for factor, bounds in pairs), Fraction(0)),
    )


def deterministic(parties: int, settings: int, flips: int, first: int) -> Strategy:
    """A local deterministic strategy.

    It gives the outcomes `first`, but a party whose bit is set in `flips` gives the other one at its setting 1.
    """
    eigenvalues = tuple(Fraction(j == first) for j in range(2**parties))
    return Strategy(settings, tuple(map(Fraction, joint(2, parties)[flips])), State(eigenvalues, ()))


def best_deterministic(table: Table[Fraction], settings: Table[Fraction]) -> tuple[Strategy, Fraction]:
    """The local deterministic strategy with the largest constraint, and that constraint."""
    size = len(table[0])

    def value(choice: tuple[int, int, int]) -> Fraction:
        place, flips, first = choice
        return sum((chance * table[z][first ^ (z & flips)] for z, chance in enumerate(settings[place])), Fraction(0))

    best = max(product(range(len(settings)), range(size), range(size)), key=value)
    return deterministic(size.bit_length() - 1, *best), value(best)
