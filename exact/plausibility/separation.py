"""How far counts are from a polytope in relative entropy: proposed in floating point, and bounded exactly."""

from collections import deque
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import ceil
from operator import mul

import numpy as np

from exact.models.tables import Table, flat
from exact.models.vertices import VertexList
from exact.numbers.interior import Floats, best_point
from exact.numbers.logarithms import LogSum
from exact.numbers.powers import power_bounds

_BITS = 160


class _Polytope:
    """The vertices in floating point, and the weights of some mixtures that lay near earlier counts."""

    def __init__(self, vertices: VertexList) -> None:
        self.vertices, values = vertices, np.array([float(value) for value in vertices.values])
        index = np.array(vertices.index, np.int32).reshape(-1, vertices.cells)
        self.points, self.is_reached = values[index], np.array(list(map(bool, vertices.values)))[index].max(axis=0)
        self.near: tuple[Floats, ...] = ()


_RECENT: deque[_Polytope] = deque(maxlen=4)


def _polytope_of(vertices: VertexList) -> _Polytope:
    """The blocks of a run ask about the same ones again and again."""
    found = next((own for own in tuple(_RECENT) if own.vertices is vertices or own.vertices == vertices), None)
    if found is None:
        _RECENT.append(found := _Polytope(vertices))
    return found


def _best_bet(polytope: _Polytope, rows: Floats, target: Floats, futile: float) -> Floats | None:
    """The r > 0 with rows·r ≤ 1 and the largest Σ target·ln r. None if that largest value is below `futile`.

    The distance from any one mixture bounds that value, so a mixture that was near before can spare the search.
    """

    def is_within(level: float, weights: Floats) -> bool:
        return bool(target @ np.log(target * weights.sum() / (weights @ rows)) < level)

    if any(len(weights) == len(rows) and is_within(futile, weights) for weights in polytope.near):
        return None
    start, is_close = target / rows.mean(axis=0), partial(is_within, futile / 8)
    bet, weights = best_point(rows, np.ones(len(rows)), target, 0.0, start / 2 / (rows @ start).max(), 1e-14, is_close)
    polytope.near = (weights, *polytope.near[:1])
    return None if is_within(futile, weights) else bet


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
    polytope = _polytope_of(vertices)
    if not all(polytope.is_reached[cell] and any(mu[cell // width] for mu in settings) for cell in seen):
        return True
    rows = (polytope.points[:, None, seen] * np.array(settings, float)[:, np.array(seen) // width]).reshape(
        -1, len(seen)
    )
    target = np.array([cells[cell] / trials for cell in seen])
    with np.errstate(all="ignore"):
        found = _best_bet(polytope, rows, target, float(bits) * np.log(2) / trials)
    if found is None or not (np.isfinite(found).all() and (found > 0).all()):
        return False
    stakes = dict(zip(seen, map(Fraction, found.tolist()), strict=True))
    bet = [stakes.get(cell, Fraction(0)) for cell in range(len(cells))]
    return (_distance_by_bet(counts, vertices, settings, bet) - bits).sign() == 1
