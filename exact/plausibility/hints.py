"""A guess at why a run scores far below zero: its data may be in another order than its table. It is never applied."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import log2

import numpy as np
from numpy.typing import NDArray

from exact.models.shape import Shape, variables
from exact.models.tables import Table

_FAR_BELOW = -4
_LOG_OF_ZERO = -1000.0


def _orders(counts: NDArray[np.float64], shape: Shape) -> Iterator[tuple[list[str], NDArray[np.float64]]]:
    """The counts, with an axis for each variable, as they would be had the file been in another layout."""
    parties = shape.parties
    yield [], counts
    if shape.settings == shape.outcomes:
        yield ["the table were transposed"], counts.transpose([*range(parties, 2 * parties), *range(parties)])
        if parties == 2:
            yield ["the table were read in the block layout"], counts.transpose(0, 2, 1, 3)
    if parties == 2:
        yield ["the parties were swapped"], counts.transpose(1, 0, 3, 2)


def _relabellings(counts: NDArray[np.float64], shape: Shape) -> Iterator[tuple[list[str], NDArray[np.float64]]]:
    settings, outcomes = variables(shape)
    names = settings + outcomes
    for flips in product((False, True), repeat=len(names)):
        flipped = [name for name, flip in zip(names, flips, strict=True) if flip]
        changes = [f"the labels of {' and '.join(flipped)} were reversed"] if flipped else []
        yield changes, np.flip(counts, tuple(axis for axis, flip in enumerate(flips) if flip))


def order_hint(factors: Table[Fraction], counts: Table[int], shape: Shape) -> str | None:
    """The simplest change of order that would undo most of a large loss."""
    sizes = [shape.settings] * shape.parties + [shape.outcomes] * shape.parties
    logs = np.reshape(
        [[log2(f.numerator) - log2(f.denominator) if f else _LOG_OF_ZERO for f in row] for row in factors], sizes
    )
    seen = np.array(counts, float).reshape(sizes)
    actual = float((logs * seen).sum())
    if actual > _FAR_BELOW:
        return None
    scored = [
        (float((logs * relabelled).sum()), len(order) + sum(text.count(" and ") + 1 for text in flips), order + flips)
        for order, reordered in _orders(seen, shape)
        for flips, relabelled in _relabellings(reordered, shape)
    ]
    best = max(score for score, _, _ in scored)
    if best < actual / 4:
        return None
    _, score, changes = min(
        (size, -score, changes) for score, size, changes in scored if score >= best - (best - actual) / 50
    )
    return (
        f"hint: log2 T is about {actual:.4g}, and would be about {-score:.4g} if, in the data, "
        f"{' and '.join(changes)}. Nothing was changed; check how the files were read, "
        "since an order chosen for its score voids the bound"
    )
