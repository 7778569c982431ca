"""Search, in floating point, for the key table with the largest gain at a power and a test share."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exact import limits
from exact.keys.table import KeyTable, KeyVerification, five_rows, repaired_from
from exact.models.tables import Table, flat, in_rows
from exact.numbers.interior import best_point
from exact.quantum.floats import Array, Batch
from exact.quantum.prover import Candidate, covered
from exact.quantum.subdivision import Obstacle
from exact.search.columns import Pool, Solution
from exact.search.quantum import NEGLIGIBLE_GAIN, shrunk

_MARGIN = 2e-4
"""The share of the gain that is given up to leave room for the proof."""
_ATTEMPTS = 6


def chances_of(behaviour: Table[Fraction], inputs: Sequence[Fraction]) -> list[Fraction]:
    """The probabilities of the 16 results of a test, and of a key trial."""
    return [chance * p for chance, row in zip(inputs, behaviour, strict=False) for p in row] + [inputs[4]]


class KeyProblem:
    """The optimisation for one behaviour. The strategies of one power and share are the start for the next."""

    def __init__(self, behaviour: Table[Fraction]) -> None:
        self._behaviour = behaviour
        self._known: Batch | None = None

    def _solution(self, beta: Fraction, inputs: tuple[Fraction, ...], share: float) -> Solution:
        chances, negligible = chances_of(self._behaviour, inputs), NEGLIGIBLE_GAIN * float(beta) / 10
        target = np.maximum(np.array(chances, float), negligible / 100)

        def with_one_key_factor(rows: Array, room: Array, gap: float) -> tuple[Array, Array]:
            merged = np.column_stack([rows[:, :16], rows[:, 16:].sum(axis=1)])
            excess, weights = best_point(merged, room, target, 1.0, np.full(17, -0.1), gap)
            return np.append(excess, [excess[16]] * 3), weights

        pool = Pool((inputs,), chances[:16] + [inputs[4] / 4] * 4)
        if self._known is not None:
            pool.add(self._known)
        with np.errstate(all="ignore"):
            found = pool.solve(float(beta), share, negligible, with_one_key_factor)
        self._known = found.strategies[np.argsort(-found.weights)[:60]]
        return found

    def gain(self, beta: Fraction, inputs: tuple[Fraction, ...]) -> float:
        """An estimate of the bits of score that a trial adds, with no proof."""
        return self._solution(beta, inputs, 3e-4).gain(beta)

    def proved(self, beta: Fraction, inputs: tuple[Fraction, ...]) -> KeyVerification:
        """A strategy that the search missed joins it. A table that is too flat to prove gets more room."""
        margin = _MARGIN
        for _ in range(_ATTEMPTS):
            found = self._solution(beta, inputs, margin / 4)
            if found.rate - found.violation < NEGLIGIBLE_GAIN * float(beta) / 2:
                return KeyTable([[1] * 4] * 4, beta, 1, inputs=inputs).verify()
            entries = shrunk(found.excess.tolist(), found.violation + margin * found.rate)
            table = KeyTable(in_rows(entries[:16], 4), beta, entries[16], inputs=inputs)
            obstacle = covered(Candidate(five_rows(table), (inputs,), beta, limits.QUANTUM_CELLS))
            if not isinstance(obstacle, Obstacle) or self._known is None:
                break
            self._known += obstacle.suspects
            margin *= 4 if obstacle.is_limit else 1.2
        return repaired_from(table.verify())


def factors_of(table: KeyTable) -> list[Fraction]:
    return [*flat(table.table), table.key]
