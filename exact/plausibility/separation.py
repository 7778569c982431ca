"""How far counts are from a polytope in relative entropy: proposed in floating point, and bounded exactly."""

from collections.abc import Sequence
from fractions import Fraction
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


def _distance_by_bet(counts: Table[int], vertices: VertexList, bet: Sequence[Fraction]) -> LogSum:
    """A lower bound on the distance, from any bet that is positive where the counts are (plausibility.md, lemma 1)."""
    stakes = [int(stake * 2**_BITS) + 1 for stake in bet]
    ceilings = power_bounds(vertices.values, Fraction(1), _BITS)[1].__getitem__
    largest = max(sum(map(mul, stakes, map(ceilings, vertices.row(v)))) for v in range(len(vertices)))
    trials, totals = sum(flat(counts)), [sum(row) for row in counts for _ in row]
    cells = zip(flat(counts), stakes, totals, strict=True)
    return LogSum.of(
        (count, Fraction(stake * trials << _BITS, total * largest)) for count, stake, total in cells if count
    )


def is_further_than(bits: int, counts: Table[int], vertices: VertexList) -> bool:
    """Whether Σ n(cz)·log2(frequency(c|z)/σ(c|z)) is proved to exceed `bits` for every mixture σ of the vertices."""
    cells = flat(counts)
    seen, trials = [cell for cell, count in enumerate(cells) if count], sum(cells)
    if not seen:
        return False
    values = np.array([float(value) for value in vertices.values])
    rows = values[np.array(vertices.index, np.int32).reshape(-1, vertices.cells)[:, seen]]
    if any(not any(vertices.values[i] for i in vertices.index[cell :: vertices.cells]) for cell in seen):
        return True
    target = np.array([cells[cell] / trials for cell in seen])
    shares = np.array([sum(counts[cell // len(counts[0])]) / trials for cell in seen])
    with np.errstate(all="ignore"):
        found = _best_bet(rows, target, bits * np.log(2) / trials + target @ np.log(shares))
    if found is None or not (np.isfinite(found).all() and (found > 0).all()):
        return False
    stakes = dict(zip(seen, map(Fraction, found.tolist()), strict=True))
    bet = [stakes.get(cell, Fraction(0)) for cell in range(len(cells))]
    return (_distance_by_bet(counts, vertices, bet) - bits).sign() == 1
