"""Worst-case entropies: the cheapest way to write ν as a mixture of vertices, by an exact simplex method."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from heapq import nsmallest

from exact.models.model import Model, behaviours_of
from exact.models.tables import in_rows
from exact.numbers.balls import ball, enclose, log2
from exact.numbers.enclosure import Enclosure, outward
from exact.numbers.quadratic import Number, simplest

_Column = list[tuple[int, Number]]
_PENALTY = Fraction(2**200)
_PLACES = 30


def _dot(row: Sequence[Number], column: _Column) -> Number:
    return sum((row[cell] * entry for cell, entry in column if row[cell]), Fraction(0))


def _less_a_multiple(row: Sequence[Number], factor: Number, other: Sequence[Number]) -> list[Number]:
    return [simplest(p - factor * q) if q else p for p, q in zip(row, other, strict=True)]


def _cheapest(columns: list[_Column], costs: list[Number], target: Sequence[Fraction]) -> Number | None:
    """The least Σ weight·cost over weights ≥ 0 with Σ weight·column = target, or None if none are found.

    It starts from unit columns at a penalty. A row of `basis` is a weight and then a row of the inverse basis matrix;
    comparing whole rows in the ratio test rules out cycling.
    """
    size = len(target)
    basis: list[list[Number]] = [[p, *(Fraction(i == j) for j in range(size))] for i, p in enumerate(target)]
    prices: list[Number] = [_PENALTY * sum(target), *[_PENALTY] * size]
    penalised = set(range(size))

    def reduced(k: int) -> Number:
        return costs[k] - _dot(prices[1:], columns[k])

    while candidates := [
        k for value, k in nsmallest(2 * size, ((reduced(k), k) for k in range(len(columns)))) if value < 0
    ]:
        while (entering := min((reduced(k), k) for k in candidates))[0] < 0:
            slopes = [_dot(row[1:], columns[entering[1]]) for row in basis]
            ratios = {i: basis[i][0] / slope for i, slope in enumerate(slopes) if slope > 0}
            least = min(ratios.values())
            pivot, leaving = min(([simplest(p / slopes[i]) for p in basis[i]], i) for i in ratios if ratios[i] == least)
            basis = [
                _less_a_multiple(row, slope, pivot) if slope else row for row, slope in zip(basis, slopes, strict=True)
            ]
            basis[leaving], prices = pivot, _less_a_multiple(prices, -entering[0], pivot)
            penalised.discard(leaving)
    return None if any(basis[i][0] for i in penalised) else prices[0]


def _least_mean(
    model: Model, distribution: Sequence[Fraction], cost: Callable[[Sequence[Number]], Number]
) -> Number | None:
    """The least mean, over decompositions of the distribution, of a cost of the outcome probabilities."""
    columns, costs, outputs = [], [], model.shape.outputs
    for vertex in behaviours_of(model).vertices:
        by_setting = [cost(row) for row in in_rows(vertex, outputs)]
        for mu in model.settings:
            columns.append([(cell, p * mu[cell // outputs]) for cell, p in enumerate(vertex) if p])
            costs.append(simplest(sum((c * chance for c, chance in zip(by_setting, mu, strict=True)), Fraction(0))))
    return _cheapest(columns, costs, distribution)


def worst_case_entropy(model: Model, distribution: Sequence[Fraction]) -> Enclosure | None:
    """g0, the least H(C|ZE) (proofs_notes/rates.md). None if the distribution is outside the model."""

    def term(p: Number) -> Fraction:
        return max(enclose(lambda: -ball(p) * log2(p), _PLACES).lower, Fraction(0)) if p else Fraction(0)

    terms = {p: term(p) for p in behaviours_of(model).vertices.values}
    least = _least_mean(model, distribution, lambda row: sum((terms[p] for p in row), Fraction(0)))
    if least is None:
        return None
    # Each term errs low by at most 2 in the last place, and so does every mixture of them.
    bounds = enclose(lambda: ball(least), _PLACES)
    return outward(bounds.lower, bounds.upper + Fraction(2 * model.shape.outputs, 10**_PLACES), 24)


def single_trial_min_entropy(model: Model, distribution: Sequence[Fraction]) -> Enclosure | None:
    """−log2 of the best average chance of guessing the outputs. None if the distribution is outside the model."""
    miss = _least_mean(model, distribution, lambda row: 1 - max(row))
    return None if miss is None else enclose(lambda: -log2(1 - miss))
