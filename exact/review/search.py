"""Search in floating point for the best valid table in a box, and for the weights that bound all others."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exact import limits
from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.tables import in_rows
from exact.numbers.interior import Floats, best_in_box, best_point
from exact.numbers.rounding import magnitude, round_down
from exact.proofs.constraints import ConstraintBounds
from exact.proofs.pef import Pef
from exact.proofs.validity import Verification, verify
from exact.quantum.prover import Candidate, covered
from exact.quantum.subdivision import Obstacle
from exact.review.printed import Printed
from exact.search.columns import Pool
from exact.search.mixture import Rows
from exact.search.optimum import Dual

_ALL_AT_ONCE = 1500
_ROUNDS = 60
_ATTEMPTS = 12


@dataclass(frozen=True)
class Proposal:
    """`table` breaks no known constraint by more than `violation`. The weights of `dual` are for one trial."""

    table: list[Fraction]
    dual: Dual
    violation: float


class Search:
    """The tables with the largest mean of ln F at one distribution, in a box or among all."""

    def __init__(self, model: Model, distribution: Sequence[Fraction], box: Printed | None) -> None:
        self._model, self._box, self._nu = model, box, np.array(distribution, float)
        self._corner = box.lowest if box else (Fraction(1),) * model.shape.cells
        self._less_one = np.array([entry - 1 for entry in self._corner], float)
        self._widths = np.array([b - a for a, b in zip(self._corner, box.highest, strict=True)] if box else [], float)
        self._pool = Pool(model.settings, distribution) if is_quantum(model) else None
        self._rows = None if self._pool else Rows(behaviours_of(model).vertices, model.settings)

    def _rise(self, rows: Floats, room: Floats, cells: Floats, gap: float) -> tuple[Floats, Floats]:
        """How far those cells can rise from the corner, and the rows' weights."""
        target = np.maximum(self._nu[cells], 1e-25)
        if self._box:
            return best_in_box(rows, room, target, 1 + self._less_one[cells], self._widths[cells], gap)
        return best_point(rows, room, target, 1.0, np.full(len(target), -0.1), gap)

    def _table(self, rise: Floats) -> list[Fraction]:
        return [entry + Fraction(step) for entry, step in zip(self._corner, rise.tolist(), strict=True)]

    def _for_polytope(self, rows: Floats, beta: Fraction, gap: float) -> Proposal:
        """A large model gives its rows as they are needed."""
        bounds = ConstraintBounds(Pef(in_rows(self._corner, self._model.shape.outputs), beta), self._model, 160)
        room, cells = np.array([(bounds.scale - low) / bounds.scale for low in bounds.lower]), rows.max(axis=0) > 0
        chosen = np.union1d(np.argsort(room)[:_ALL_AT_ONCE], rows.argmax(axis=0))
        rise = np.zeros(len(cells))
        for _ in range(_ROUNDS):
            used = chosen
            rise[cells], weights = self._rise(rows[used][:, cells], room[used], cells, gap / 1000)
            excess = rows @ rise - room
            chosen = np.union1d(used, [k for k in np.argsort(-excess)[:200] if excess[k] > gap]).astype(int)
            if len(chosen) == len(used):
                break
        # Leaving out a weight δ costs about δ²/ν.
        order, spared = np.argsort(weights), np.sqrt(gap * self._nu[self._nu > 0].min()) / 3
        heavy = order[np.cumsum(weights[order]) > spared][-4 * limits.CELLS :]
        dual = tuple((int(used[k]), Fraction(weights[k])) for k in sorted(heavy))
        return Proposal(self._table(rise), dual, max(float(excess.max()), 0))

    def _for_quantum(self, pool: Pool, beta: Fraction, gap: float) -> Proposal:
        cells = np.repeat(np.array(self._model.settings, float).any(axis=0), self._model.shape.outputs)

        def in_box(rows: Floats, room: Floats, wanted: float) -> tuple[Floats, Floats]:
            rise, weights = self._rise(rows, room - rows @ self._less_one[cells], cells, wanted)
            return rise + self._less_one[cells], weights

        found = pool.solve(float(beta), 1e-5, gap, in_box if self._box else None)
        weights = found.thinned_weights() if found.weights.any() else found.weights
        dual = tuple((found.strategies.strategy(int(k), 44), Fraction(weights[k])) for k in np.flatnonzero(weights))
        return Proposal(self._table((found.excess - self._less_one) * cells), dual, found.violation)

    def propose(self, beta: Fraction, gap: float) -> Proposal:
        """`gap` is what may be given up of the mean of ln F."""
        with np.errstate(all="ignore"):
            if self._pool:
                return self._for_quantum(self._pool, beta, max(gap, 1e-12 * float(beta)))
            assert self._rows is not None
            return self._for_polytope(self._rows.floats(1 + beta), beta, max(gap, 1e-17 * float(beta)))

    def best_valid(self, beta: Fraction, gap: float) -> Verification | None:
        """The proposal, pressed toward the box's lowest corner until it is proved."""
        assert self._box is not None
        model, box, found = self._model, self._box, self.propose(beta, gap)
        rate = abs(float(self._nu @ np.log(np.maximum(np.array(found.table, float), 1e-300))))
        margin = max(5e-5 * rate, 1e-9 * float(beta)) if self._pool else max(1e-13 * self._widths.max(), 1e-40)
        for _ in range(_ATTEMPTS):
            shrink, digits = 1 + Fraction(found.violation + margin), 3 - magnitude(Fraction(min(margin, 1)))
            ends = zip(found.table, box.lowest, box.highest, strict=True)
            pef = box.with_cells([min(max(round_down(f / shrink, digits), low), high) for f, low, high in ends], beta)
            candidate = Candidate(pef.table, model.settings, beta, limits.QUANTUM_CELLS)
            if not (self._pool and isinstance(covered(candidate), Obstacle)) and (result := verify(pef, model)):
                return result
            if pef == box.with_cells(box.lowest, beta):
                break
            margin *= 10
        return verify(box.with_cells(box.lowest, beta), model) or None
