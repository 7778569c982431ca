"""The mixture of given rows that is nearest to a distribution in relative entropy.

One problem serves three jobs: with the constraint rows it is the dual of the PEF optimisation, with the vertices it
is the maximum-likelihood fit, and with the local vertices it gives the statistical strength. Doubles find the
neighbourhood of the answer. Newton's method then finishes in high precision, since at a small power β the rows
differ by about β and the curvature by β².
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from exact.errors import LimitError
from exact.models.tables import Table
from exact.models.vertices import VertexList
from exact.numbers.balls import ball, midpoint, precision
from exact.numbers.rounding import round_down

Floats: TypeAlias = NDArray[np.float64]
_BITS = 384
_WORKING_SET = 96
_NEWTON_STEPS = 5000


class Rows:
    """Row k is μ(z)·σ(c|z)^exponent, for vertex k // S and settings distribution k % S."""

    def __init__(self, vertices: VertexList, settings: Table[Fraction]) -> None:
        self.vertices, self.settings = vertices, settings
        self._outputs = vertices.cells // len(settings[0])
        self._values = np.array([float(value) for value in vertices.values])
        self._index = np.array(vertices.index, np.int32).reshape(-1, vertices.cells)
        self._chances = np.repeat(np.array(settings, float), self._outputs, axis=1)

    def floats(self, exponent: Fraction) -> Floats:
        powers = (self._values ** float(exponent))[self._index]
        return np.asarray(powers[:, None, :] * self._chances).reshape(-1, self.vertices.cells)

    def precise(self, k: int, exponent: Fraction, cells: Sequence[int], powers: dict[int, arb]) -> list[arb]:
        """Some cells of row k at the current precision. `powers` keeps the powers between calls."""
        vertex, settings = divmod(k, len(self.settings))
        row, chances = self.vertices.row(vertex), list(map(ball, self.settings[settings]))
        for i in set(row).difference(powers):
            value = self.vertices.values[i]
            powers[i] = ball(value) ** ball(exponent) if value else arb(0)
        return [(powers[row[cell]] * chances[cell // self._outputs]).mid() for cell in cells]


@dataclass(frozen=True)
class Mixture:
    """`weights` on the rows give q, and `ratios` is ν/q, with 0 where ν is 0."""

    weights: dict[int, Fraction]
    ratios: list[Fraction]


def rough_mixture(rows: Floats, target: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Rows and their weights, in doubles, for a positive target.

    Each step minimises the quadratic model over the rows in use and the most violated others.
    """
    from scipy.optimize import nnls

    if not (rows.max(axis=0) > 1e-290).all():
        raise LimitError("a possible result has a vanishing weight in every constraint; use a smaller beta")
    support = np.unique(rows.argmax(axis=0))
    weights, root = np.full(len(support), 1 / len(support)), np.sqrt(target)
    unit = np.append(np.zeros(len(target)), 1.0)
    for _ in range(300):
        q = weights @ rows[support]
        gradient = rows @ (target / q)
        if gradient.max() < 1 + 4e-16:
            break
        wanted = max(_WORKING_SET, 3 * len(target))
        top = np.argpartition(gradient, -wanted)[-wanted:] if len(rows) > wanted else np.arange(len(rows))
        chosen = np.union1d(support, top)
        ratios = rows[chosen] / q
        try:
            # With a row of ones, non-negative least squares finds the nearest point of a convex hull, up to scale.
            proposal = nnls(np.vstack([((ratios - 2) * root).T, np.ones(len(chosen))]), unit, maxiter=50 * len(chosen))[
                0
            ]
        except (RuntimeError, ValueError):
            break
        if not proposal.sum() > 0:
            break
        current = np.zeros(len(chosen))
        current[np.searchsorted(chosen, support)] = weights
        direction = proposal / proposal.sum() - current
        change = direction @ ratios
        step = min(1.0, 0.9 / max(-change.min(), 0.9))
        while step > 1e-6 and target @ np.log1p(step * change) < -1e-16:
            step /= 2
        if step <= 1e-6:
            break
        current += step * direction
        support, weights = chosen[current > 0], current[current > 0]
        if target @ change**2 < 1e-26:
            break
    return support, weights


def _newton_step(rows: arb_mat, q: list[arb], ratios: list[arb], residual: list[arb]) -> list[arb]:
    size, cells = rows.nrows(), len(q)
    curvature = arb_mat(cells, cells)
    for c in range(cells):
        curvature[c, c] = ratios[c] / q[c]
    hessian = rows * curvature * rows.transpose()
    # The ridge turns a dependence among the rows into a long step along it, which ends by dropping one of them.
    ridge = arb(2) ** -266
    for i in range(size):
        hessian[i, i] += ridge
    step = hessian.mid().solve(arb_mat(size, 1, residual), nonstop=True, algorithm="approx")
    return [entry.mid() for entry in step.entries()]


def best_mixture(rows: Rows, exponent: Fraction, distribution: Sequence[Fraction]) -> Mixture:
    """The weights that maximise Σ ν·log q, with every row·(ν/q) at most 1 to about 40 digits."""
    cells = [cell for cell, p in enumerate(distribution) if p]
    floats = rows.floats(exponent)[:, cells]
    rough = rough_mixture(floats, np.array([max(float(distribution[cell]), 1e-100) for cell in cells]))
    with precision(_BITS):
        target = [ball(distribution[cell]).mid() for cell in cells]
        weights = {int(k): arb(float(weight)) for k, weight in zip(*rough, strict=True)}
        known: dict[int, list[arb]] = {}
        powers: dict[int, arb] = {}

        def matrix(chosen: Sequence[int]) -> arb_mat:
            known.update((k, rows.precise(k, exponent, cells, powers)) for k in chosen if k not in known)
            return arb_mat([known[k] for k in chosen])

        def excesses(chosen: arb_mat, ratios: list[arb]) -> list[arb]:
            return [(value - 1).mid() for value in (chosen * arb_mat(len(cells), 1, ratios)).entries()]

        def most_violated(ratios: list[arb]) -> int | None:
            values = floats @ np.array([float(ratio) for ratio in ratios])
            if values.max() > 1 + 1e-10:
                return int(values.argmax())
            near = [k for k in np.flatnonzero(values > 1 - 1e-13).tolist() if k not in weights]
            if not near:
                return None
            excess, k = max(zip(map(float, excesses(matrix(near), ratios)), near, strict=True))
            return int(k) if excess > 1e-42 else None

        for _ in range(_NEWTON_STEPS):
            active = matrix(list(weights))
            q = [entry.mid() for entry in (arb_mat([list(weights.values())]) * active).entries()]
            ratios = [(p / mass).mid() for p, mass in zip(target, q, strict=True)]
            residual = excesses(active, ratios)
            if max(abs(float(value)) for value in residual) < 1e-50:
                if (entering := most_violated(ratios)) is None:
                    break
                weights[entering] = arb(0)
                continue
            direction = _newton_step(active, q, ratios, residual)
            if not all(d.is_finite() for d in direction):
                break
            weights = _advance(weights, direction, (arb_mat([direction]) * active).entries(), q)
    found = dict(zip(cells, map(midpoint, ratios), strict=True))
    return Mixture(
        {k: midpoint(weight) for k, weight in weights.items() if weight > 0},
        [found.get(cell, Fraction(0)) for cell in range(len(distribution))],
    )


def _advance(weights: dict[int, arb], direction: list[arb], change: list[arb], q: list[arb]) -> dict[int, arb]:
    """Step until a weight reaches 0. A step that at most halves each entry of q always improves the objective."""
    shrink = max(-float(delta / mass) for delta, mass in zip(change, q, strict=True))
    step, leaving = arb(0.5 / shrink if shrink > 0.5 else 1), None
    for (k, weight), d in zip(weights.items(), direction, strict=True):
        if d < 0 and (room := (-weight / d).mid()) < step:
            step, leaving = room, k
    return {
        k: (weight + step * d).mid() for (k, weight), d in zip(weights.items(), direction, strict=True) if k != leaving
    }


def short_weights(weights: dict[int, Fraction], digits: int) -> dict[int, Fraction]:
    """The weights to that many significant digits, in order of row, and summing to exactly 1."""
    total = sum(weights.values())
    short = {k: round_down(weights[k] / total, digits) for k in sorted(weights)}
    short[max(short, key=short.__getitem__)] += 1 - sum(short.values())
    return short
