"""The best QEF at one power, and the quantum behaviour that fits calibration data best."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exact import limits
from exact.models.model import Model
from exact.models.tables import Table, flat, in_rows
from exact.numbers.rounding import magnitude, round_down
from exact.proofs.optimality import strategy_gain_bounds
from exact.proofs.pef import Pef
from exact.proofs.validity import Verification, repaired_from, verify
from exact.quantum.prover import Candidate, covered
from exact.quantum.strategies import Strategy
from exact.quantum.subdivision import Obstacle
from exact.search.columns import Pool, Solution
from exact.search.mixture import short_weights
from exact.search.optimum import Optimum

NEGLIGIBLE_GAIN = 1e-9
"""Bits a trial below which no table is looked for."""
_MARGINS = {2: 5e-5, 3: 5.5e-4}
"""For each number of parties, the share of the gain that is given up to leave room for the proof."""
_ATTEMPTS = 6
_AS_GOOD_AS_QUANTUM = 1e-11


def _mixture(found: Solution, bits: int) -> list[tuple[Strategy, Fraction]]:
    """The strategies that carry weight, with weights that sum to exactly 1."""
    thinned = found.thinned_weights()
    weights = short_weights({int(k): Fraction(float(thinned[k])) for k in np.flatnonzero(thinned)}, 18)
    return [(found.strategies.strategy(k, bits), weight) for k, weight in weights.items()]


def shrunk(excess: Sequence[float], room: float) -> list[Fraction]:
    """The factors 1 + excess, divided by 1 + room, with no more digits than that room needs."""
    digits = 3 - magnitude(Fraction(min(room, 1)))
    return [round_down((1 + Fraction(value)) / (1 + Fraction(room)), digits) for value in excess]


class QuantumProblem:
    """The QEF optimisation for one model and one distribution, at any power."""

    powers, power_accuracy, no_gain = (1e-6, 1.0), 0.02, NEGLIGIBLE_GAIN

    def __init__(self, model: Model, distribution: Sequence[Fraction]) -> None:
        self.model, self.distribution = model, distribution
        self._pool = Pool(model.settings, distribution)

    def _solution(self, beta: Fraction, share: float) -> Solution:
        with np.errstate(all="ignore"):
            return self._pool.solve(float(beta), share, NEGLIGIBLE_GAIN * float(beta) / 10)

    def gain(self, beta: Fraction) -> float:
        """An estimate of g(β), with no proof."""
        return self._solution(beta, 3e-4).gain(beta)

    def _proved(self, beta: Fraction, margin: float) -> tuple[Verification, Solution]:
        """A strategy that the search missed joins the pool. A table that is too flat to prove gets more room."""
        model = self.model
        for _ in range(_ATTEMPTS):
            found = self._solution(beta, margin / 4)
            if found.rate - found.violation < NEGLIGIBLE_GAIN * float(beta) / 2:
                return verify(Pef(in_rows([1] * model.shape.cells, model.shape.outputs), beta), model), found
            table = in_rows(shrunk(found.excess.tolist(), found.violation + margin * found.rate), model.shape.outputs)
            obstacle = covered(Candidate(table, model.settings, beta, limits.QUANTUM_CELLS))
            if not isinstance(obstacle, Obstacle):
                break
            self._pool.add(obstacle.suspects)
            margin *= 4 if obstacle.is_limit else 1.2
        return repaired_from(verify(Pef(table, beta), model)), found

    def solve(self, beta: Fraction, tolerance: Fraction = Fraction(0)) -> Optimum:
        """A positive, proved QEF that gives up little more than `tolerance` of the best gain, and the proof of that."""
        result, found = self._proved(beta, max(_MARGINS[self.model.shape.parties], float(tolerance)))
        dual = _mixture(found, 44)
        return Optimum(result, strategy_gain_bounds(result, self.distribution, dual), tuple(dual))


def nearest_quantum(data: Table[Fraction]) -> tuple[list[Fraction], bool]:
    """The quantum behaviour of largest likelihood, and whether the data's frequencies are as good as quantum.

    The behaviour is a rational mixture of exact strategies, cut to 30 decimals in a way that keeps it non-signalling.
    """
    total = sum(flat(data))
    shares = tuple(sum(row, Fraction(0)) / total for row in data)
    with np.errstate(all="ignore"):
        found = Pool((shares,), [weight / total for weight in flat(data)]).solve(0, 1e-6, _AS_GOOD_AS_QUANTUM)
    cells = [Fraction(0)] * len(data) ** 2
    for strategy, weight in _mixture(found, 44):
        cells = [mass + weight * p for mass, p in zip(cells, flat(strategy.behaviour()), strict=True)]
    return _shortened(cells, len(data)), found.rate < _AS_GOOD_AS_QUANTUM


def _shortened(cells: Sequence[Fraction], size: int) -> list[Fraction]:
    """Round the correlator of each set of parties, with a trace of white noise that keeps each cell positive."""

    def sign(parties: int, outcomes: int) -> int:
        return -1 if (parties & outcomes).bit_count() % 2 else 1

    def correlator(parties: int, z: int) -> Fraction:
        value = sum((sign(parties, c) * cells[z * size + c] for c in range(size)), Fraction(0))
        return Fraction(round(value * (10**30 - 100)), 10**30) if parties else value

    rows = [[correlator(parties, z) for parties in range(size)] for z in range(size)]
    sums = [sum(sign(parties, c) * row[parties] for parties in range(size)) for row in rows for c in range(size)]
    return [Fraction(total, size) for total in sums]
