"""How far counts are from a polytope in relative entropy: proposed in floating point, and bounded exactly."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from operator import mul

import numpy as np
from numpy.typing import NDArray

from exact.models.tables import Table, flat
from exact.models.vertices import VertexList
from exact.numbers.logarithms import LogSum
from exact.numbers.powers import power_bounds

_BITS = 160
_STEPS = 80


def _best_bet(rows: NDArray[np.float64], target: NDArray[np.float64], futile: float) -> NDArray[np.float64] | None:
    """The r > 0 with rows·r ≤ 1 and the largest Σ target·ln r, by a primal-dual interior method.

    None as soon as that largest value is seen to be below `futile`. SciPy is not used, since an audit cannot wait
    for its import.
    """
    weights = np.full(len(rows), 1 / len(rows))
    bet = target / (weights @ rows)
    bet /= 2 * (rows @ bet).max()
    slack = 1 - rows @ bet
    for _ in range(_STEPS):
        mixture = weights @ rows
        if target @ np.log(target * weights.sum() / mixture) < futile:
            return None
        gap = weights @ slack
        if gap < 1e-14 and np.abs(mixture * bet - target).sum() < 1e-12:
            break
        barrier = gap / len(rows) / 8
        scaled = rows * bet
        matrix = np.diag(mixture * bet) + scaled.T @ (scaled * (weights / slack)[:, None])
        try:
            bet_step = bet * np.linalg.solve(matrix, target - (barrier / slack) @ scaled)
        except np.linalg.LinAlgError:
            break
        slack_step = -rows @ bet_step
        weight_step = (barrier - weights * slack_step) / slack - weights
        shrinking = max(-(bet_step / bet).min(), -(slack_step / slack).min(), -(weight_step / weights).min())
        if not np.isfinite(shrinking):
            break
        step = 0.98 / max(shrinking, 0.98)
        bet, slack, weights = bet + step * bet_step, slack + step * slack_step, weights + step * weight_step
    return np.asarray(bet)


def _distance_by_bet(
    counts: Table[int], vertices: VertexList, settings: Table[Fraction], bet: Sequence[Fraction]
) -> LogSum:
    """Σ n·log2(r/h), where h is at least the mean of the bet r at each pair of vertices (plausibility.md, lemma 1)."""
    stakes = [int(stake * 2**_BITS) + 1 for stake in bet]
    ceilings = power_bounds(vertices.values, Fraction(1), _BITS)[1].__getitem__
    largest, width = 0, len(counts[0])
    for mu in settings:
        weights = [ceil(stake * mu[cell // width] * 2**_BITS) for cell, stake in enumerate(stakes)]
        largest = max(largest, *(sum(map(mul, weights, map(ceilings, vertices.row(v)))) for v in range(len(vertices))))
    cells = zip(flat(counts), stakes, strict=True)
    return LogSum.of((count, Fraction(stake << 2 * _BITS, largest)) for count, stake in cells if count)


def is_further_than(
    bits: Fraction | int, counts: Table[int], vertices: VertexList, settings: Table[Fraction] | None = None
) -> bool:
    """Whether Σ n(cz)·log2(frequency(c|z)/σ(c|z)) is proved to exceed `bits` for every mixture σ of the vertices.

    With `settings`, the same for the joint frequencies and every mixture of products μ·σ.
    """
    cells, width = flat(counts), len(counts[0])
    seen, trials = [cell for cell, count in enumerate(cells) if count], sum(cells)
    if not seen:
        return False
    if settings is None:
        settings = (tuple(Fraction(sum(row), trials) for row in counts),)
    for cell in seen:
        is_reached = any(vertices.values[i] for i in vertices.index[cell :: vertices.cells])
        if not (is_reached and any(mu[cell // width] for mu in settings)):
            return True
    values = np.array([float(value) for value in vertices.values])
    behaviours = values[np.array(vertices.index, np.int32).reshape(-1, vertices.cells)[:, seen]]
    rows = (behaviours[:, None, :] * np.array(settings, float)[:, np.array(seen) // width]).reshape(-1, len(seen))
    target = np.array([cells[cell] / trials for cell in seen])
    with np.errstate(all="ignore"):
        found = _best_bet(rows, target, float(bits) * np.log(2) / trials)
    if found is None or not (np.isfinite(found).all() and (found > 0).all()):
        return False
    stakes = dict(zip(seen, map(Fraction, found.tolist()), strict=True))
    bet = [stakes.get(cell, Fraction(0)) for cell in range(len(cells))]
    return (_distance_by_bet(counts, vertices, settings, bet) - bits).sign() == 1
