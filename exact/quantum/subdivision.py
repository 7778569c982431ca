"""Cover the angles with cells on which every constraint is at most 1 (quantum.md, "The certificate")."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product
from math import expm1, log, log2
from typing import TypeAlias

import numpy as np

from exact import limits
from exact.models.tables import Table
from exact.progress import report
from exact.quantum import floats
from exact.quantum.corners import LEAF, Bounds, Cover, flip_chance, row_maxima
from exact.quantum.floats import Array, Batch, Weights
from exact.quantum.strategies import Angles, State
from exact.quantum.witnesses import find_witnesses

_WHOLE = 1 << limits.QUANTUM_HALVINGS
_Box: TypeAlias = tuple[tuple[int, int], ...]
"""Intervals in units of 1/_WHOLE."""
_Cell: TypeAlias = tuple[int, _Box]
"""A settings distribution, and a box of angles."""


@dataclass(frozen=True)
class Obstacle:
    """Why there is no cover. Bounds of about 1 + `excess` were reached, and `suspects` had the largest constraints."""

    reason: str
    excess: float
    suspects: Batch
    is_limit: bool = True


def _halves(cell: _Cell, axis: int) -> list[_Cell]:
    place, box = cell
    low, high = box[axis]
    middle = (low + high) // 2
    return [(place, (*box[:axis], half, *box[axis + 1 :])) for half in ((low, middle), (middle, high))]


class _Search:
    """Halves cells, level by level, until floating point says that each is a leaf."""

    def __init__(self, bounds: Sequence[Bounds], weights: Weights, budget: int) -> None:
        self._bounds, self._weights, self._budget = bounds, weights, budget
        self._axes: dict[_Cell, int] = {}
        self._corners: dict[tuple[int, tuple[int, ...]], tuple[float, Array, Array]] = {}
        self._loss = cache(self._estimated_loss)
        self._pairs = cache(self._float_pairs)

    def _float_pairs(self, place: int, axis: int) -> list[list[tuple[float, float, float]]]:
        rows = self._bounds[place].pairs(axis)
        return [[(float(large - small), float(large), float(small)) for large, small in row] for row in rows]

    def _estimated_loss(self, place: int, axis: int, interval: tuple[int, int]) -> float:
        beta, eta = (
            self._weights.beta,
            float(flip_chance((Fraction(interval[0], _WHOLE), Fraction(interval[1], _WHOLE)))),
        )
        shortfall = -expm1(beta * log(eta))
        rows = self._pairs(place, axis)
        spread = sum(max(gap + beta * large + shortfall * small for gap, large, small in row) for row in rows)
        return float(2**beta * eta * spread)

    def _visit(self, cells: Sequence[_Cell]) -> tuple[Batch, float]:
        """Find a witness for each new corner. Gives the likeliest counterexamples, and the worst bound."""
        wanted = dict.fromkeys((place, corner) for place, box in cells for corner in product(*box))
        new = [key for key in wanted if key not in self._corners] or list(wanted)[:1]
        angles = np.array([corner for _, corner in new], np.longdouble) / _WHOLE
        found = find_witnesses(np.array([place for place, _ in new]), angles, self._weights)
        mirrors = floats.householder_vectors(found.states.frames)
        self._corners.update(
            zip(new, zip(map(float, found.uppers), mirrors, found.states.logs, strict=True), strict=True)
        )
        return found.states[np.argsort(-found.lowers)[:8]].as_type(float), float(found.uppers.max())

    def run(self, roots: list[_Cell]) -> Obstacle | None:
        cells, spent = roots, dict.fromkeys((place for place, _ in roots), 1)
        while cells:
            report("covering the angles", sum(spent.values()))
            suspects, worst = self._visit(cells)
            if not worst < 0:
                return Obstacle("the constraint cannot be shown to be below 1 at some angles", worst, suspects, False)
            following, excess = [], 0.0
            for place, box in cells:
                losses = [self._loss(place, axis, interval) for axis, interval in enumerate(box)]
                # A share of the room is kept for rounding the witnesses.
                bound = 0.98 * max(self._corners[place, corner][0] for corner in product(*box)) + sum(losses)
                if bound > 0:
                    axis = self._axes[place, box] = losses.index(max(losses))
                    if box[axis][1] - box[axis][0] == 1:
                        return Obstacle("the angles cannot be divided any finer", bound, suspects)
                    following += _halves((place, box), axis)
                    spent[place], excess = spent[place] + 1, max(excess, bound)
            if max(spent.values()) > self._budget:
                return Obstacle(f"the budget of {self._budget:,} cells is spent", excess, suspects)
            if sum(spent.values()) > limits.QUANTUM_TOTAL_CELLS:
                return Obstacle(f"the limit of {limits.QUANTUM_TOTAL_CELLS:,} cells is reached", excess, suspects)
            cells = following
        self.suspects = suspects
        return None

    def tree(self, cell: _Cell) -> str:
        if cell not in self._axes:
            return LEAF
        return str(self._axes[cell]) + "".join(map(self.tree, _halves(cell, self._axes[cell])))

    def witness(self, place: int, angles: Angles, ceiling: Fraction) -> State | None:
        """The corner's state, with as few bits as the exact test accepts."""
        upper, mirrors, logs = self._corners[place, tuple(int(t * _WHOLE) for t in angles)]
        slack = max(float(ceiling - 1) - upper, 1e-30)
        least = min(max(int(log2(self._weights.beta / slack)) + 6, 8), 61)
        for bits in dict.fromkeys((least, min(least + 4, 61), min(least + 14, 61), 61)):
            if self._bounds[place].holds_at(angles, state := floats.rounded(mirrors, logs, bits), ceiling):
                return state
        return None

    def corners(self) -> int:
        return len(self._corners)


def cover(
    table: Table[Fraction], settings: Table[Fraction], beta: Fraction, budget: int
) -> tuple[Cover | None, ...] | Obstacle:
    """A confirmed cover for each settings distribution, or None for one where the row maxima are proof enough."""
    bounds = [Bounds(table, mu, beta) for mu in settings]
    whole = ((0, _WHOLE),) * bounds[0].parties
    roots = [(place, whole) for place, mu in enumerate(settings) if row_maxima(table, mu) > 1]
    search = _Search(bounds, Weights.of(table, settings, beta), budget)
    if roots and (obstacle := search.run(roots)):
        return obstacle
    covers: list[Cover | None] = [None] * len(settings)
    confirmed = 0
    for place, box in roots:
        tree, witnesses = search.tree((place, box)), []
        for angles, ceiling in bounds[place].ceilings(tree).items():
            if (state := search.witness(place, angles, ceiling)) is None:
                return Obstacle("floating point is too coarse to find a witness at some angles", 0, search.suspects)
            witnesses.append(state)
            confirmed += 1
            report("confirming the corners", confirmed, search.corners())
        covers[place] = Cover(tree, tuple(witnesses))
    return tuple(covers)
