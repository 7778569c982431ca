"""Column generation over qubit strategies (proofs_notes/quantum.md, "Design"). Nothing here is a proof."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import log
from typing import TypeAlias

import numpy as np

from exact.models.shape import joint
from exact.models.tables import Table
from exact.numbers.interior import best_point
from exact.progress import report
from exact.quantum import floats
from exact.quantum.ascent import ascend, random_strategies
from exact.quantum.floats import Array, Batch, Weights

_ROUNDS = 150
_RANDOM_STARTS = 40
Solver: TypeAlias = Callable[[Array, Array, float], tuple[Array, Array]]
"""From rows, their room and a gap, to the best F − 1 and the rows' weights."""


@dataclass(frozen=True)
class Solution:
    """`excess` is F − 1 for each cell, and `rate` is Σ ν·ln F. No strategy was found above 1 + `violation`."""

    excess: Array
    rate: float
    violation: float
    strategies: Batch
    weights: Array
    rows: Array

    def gain(self, beta: Fraction) -> float:
        """An estimate of the best gain in bits a trial, with no proof."""
        return max(self.rate - self.violation / 2, 0) / log(2) / float(beta)

    def thinned_weights(self) -> Array:
        """Weights with the same mixture and the same sum, on hardly more strategies than there are cells."""
        from scipy.optimize import nnls

        columns = np.vstack([self.rows.T, np.ones(len(self.rows))])
        columns /= np.sqrt(np.maximum(columns @ self.weights, 1e-300))[:, None]
        return np.asarray(nnls(columns, columns @ self.weights, maxiter=50 * len(self.rows))[0])


def _deterministic(parties: int, distributions: int) -> Batch:
    size = 2**parties
    choices = list(product(range(distributions), joint(2, parties), range(size)))
    places, angles, firsts = (np.array(column) for column in zip(*choices, strict=True))
    logs = np.where(np.arange(size) == firsts[:, None], 0.0, -70.0)
    return Batch(places, angles.astype(float), np.tile(np.eye(size), (len(choices), 1, 1)), logs)


class Pool:
    """The strategies that have mattered so far for one distribution. They serve again at the next power."""

    def __init__(self, settings: Table[Fraction], distribution: Sequence[Fraction]) -> None:
        size = len(distribution) // len(settings[0])
        self._parties, self._generator = size.bit_length() - 1, np.random.default_rng(0)
        self._chances = np.repeat(np.array(settings, float), size, axis=1)
        self._cells, self._nu = self._chances.any(axis=0), np.array(distribution, float)
        self._always = _deterministic(self._parties, len(settings))
        self._found = self._fresh()

    def _fresh(self) -> Batch:
        return random_strategies(self._parties, len(self._chances), _RANDOM_STARTS, self._generator)

    def add(self, strategies: Batch) -> None:
        self._found += strategies

    def _constraints(self, batch: Batch, beta: float) -> tuple[Array, Array]:
        """The rows μ·p^(1+β)/tr S^(1+β), and what each lacks of summing to 1."""
        values = np.exp(batch.logs)
        p = (batch.overlaps(len(self._nu) == floats.KEY_CELLS) ** 2 @ values[:, :, None])[:, :, 0]
        plain, drops = self._chances[batch.settings] * p, np.expm1(beta * np.log(p))
        trace = np.exp((1 + beta) * batch.logs).sum(axis=1)
        room = (values * np.expm1(beta * batch.logs)).sum(axis=1) - (plain * drops).sum(axis=1)
        return (plain * (1 + drops) / trace[:, None])[:, self._cells], np.maximum(room / trace, 0)

    def solve(self, beta: float, share: float, negligible: float, best_excess: Solver | None = None) -> Solution:
        """Go on until the violation is under that share of the rate, or under `negligible`.

        `best_excess` stands in for the search among all tables, and may keep to some of them.
        """
        # A trace of weight on results that ν rules out keeps their factors above 0.
        target = np.maximum(self._nu[self._cells], negligible / 100)
        excess, wanted, calm = np.zeros(len(self._nu)), max(negligible, share * beta / 1000), 0

        def among_all(rows: Array, room: Array, gap: float) -> tuple[Array, Array]:
            return best_point(rows, room, target, 1.0, np.full(len(target), -0.1), gap)

        for done in range(_ROUNDS):
            report("designing the table", done)
            pool = self._always + self._found
            rows, room = self._constraints(pool, beta)
            excess[self._cells], weights = (best_excess or among_all)(rows, room, wanted / 20)
            rate = float(self._nu @ np.log1p(excess))
            wanted, order = max(share * rate, negligible), np.argsort(-weights)
            active = pool[order[: 2 * len(target)]]
            table = Weights(self._chances * (1 + excess), self._chances * excess, max(beta, 1e-12))
            climbed, values = ascend(active + self._fresh(), table, 6 + 24 * calm)
            calm = calm + 1 if values.max() < wanted else 0
            if calm == 2 or (rate < negligible and best_excess is None):
                break
            kept = order[order >= len(self._always)][: 6 * len(target)]
            self._found = pool[kept] + climbed[values > wanted / 4]
        return Solution(excess, rate, max(float(values.max()), 0), pool, weights, rows)
