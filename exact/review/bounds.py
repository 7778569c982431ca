"""Upper bounds on what any valid table can score on given counts. Everything here is exact."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from math import ceil, floor, lcm
from operator import mul

from exact.models.model import Model, behaviours_of, is_quantum
from exact.numbers.logarithms import LogSum
from exact.numbers.powers import power_bounds
from exact.quantum.strategies import constraint_row
from exact.review.printed import Printed
from exact.search.optimum import Dual

_BITS = 224
_UNIT = 10**24


@dataclass(frozen=True, eq=False)
class Step:
    """At this power no valid table has a log2 T above `bound`, as the weights of `dual` show.

    The bound is None if no table of the box is valid, or all have a product of 0.
    """

    beta: Fraction
    dual: Dual
    bound: Fraction | None


def _rows(dual: Dual, model: Model, beta: Fraction) -> Iterator[list[int]]:
    """Lower bounds in units of 2^−_BITS, which leave a checker room for its own rounding."""
    if is_quantum(model):
        for strategy, _ in dual:
            yield [max(floor(own.lower * 2**_BITS) - 1, 0) for own in constraint_row(strategy, model.settings, beta)]
        return
    vertices, outputs = behaviours_of(model).vertices, model.shape.outputs
    lows, _ = power_bounds(vertices.values, 1 + beta, _BITS)
    for constraint, _ in dual:
        vertex, settings = divmod(constraint, len(model.settings))
        chances = (model.settings[settings][cell // outputs] for cell in range(model.shape.cells))
        yield [
            max(lows[i] * p.numerator // p.denominator - 1, 0)
            for i, p in zip(vertices.row(vertex), chances, strict=True)
        ]


def _above(value: LogSum) -> Fraction:
    return Fraction(ceil(value.enclosure(30).upper * _UNIT) + 1, _UNIT)


def product_of(counts: Sequence[int], table: Sequence[Fraction]) -> LogSum | None:
    return LogSum.of_product(zip(counts, table, strict=True))


def step_of(counts: Sequence[int], box: Printed | None, model: Model, beta: Fraction, dual: Dual) -> Step | None:
    """The bound of lemma 2. None if the weights leave some observed cell without any."""
    weights, sums = [weight for _, weight in dual], [0] * len(counts)
    unit = lcm(*(weight.denominator for weight in weights))
    for weight, row in zip(weights, _rows(dual, model, beta), strict=True):
        whole = int(weight * unit)
        sums = [own + whole * entry for own, entry in zip(sums, row, strict=True)]
    mixture = [Fraction(own, unit << _BITS) for own in sums]
    best = [n / q if q else None if n else Fraction(0) for n, q in zip(counts, mixture, strict=True)]
    if box:
        ends = zip(best, box.lowest, box.highest, strict=True)
        best = [high if own is None else min(max(own, low), high) for own, low, high in ends]
    table = [own for own in best if own is not None]
    if len(table) < len(best):
        return None
    total, product = sum(counts), product_of(counts, table)
    mean = 1 + (sum(weights, Fraction(0)) - sum(map(mul, mixture, table))) / total
    if product is None or mean <= 0:
        return Step(beta, dual, None)
    return Step(beta, dual, _above(product + LogSum.of([(total, mean)])))


@dataclass(frozen=True, eq=False)
class Need:
    """A claim of B bits needs log2 T ≥ β·(B + offset) + price."""

    offset: LogSum
    price: LogSum

    def score(self, product: Fraction, beta: Fraction) -> Fraction:
        """An upper bound on the B that this log2 T meets."""
        return ((self.price * -1 + product) * (1 / beta) - self.offset).enclosure(12).upper


@lru_cache(maxsize=1024)
def between(low: Step, high: Step, need: Need, is_boxed: bool) -> Fraction:
    """A bound on the score at the powers between two steps, or 0 if that is more (lemma 3)."""
    if high.bound is None:
        return Fraction(0)
    bound = need.score(high.bound, low.beta)
    if not is_boxed and low.bound is not None:
        bound = min(bound, need.score(low.bound * high.beta / low.beta, high.beta))
    return max(bound, Fraction(0))


def stretches(
    steps: Sequence[Step], need: Need, top: Fraction | None, is_boxed: bool, largest: Fraction | None
) -> list[Fraction | None]:
    """Bound the score at the powers below the first step, between each two, and above the last.

    None stands for no bound.

    `top` bounds log2 T in the whole box, and `largest` is the largest power that a table can have.
    """
    first, last = steps[0], steps[-1]
    is_small = first.bound is None or (need.price - first.bound).sign() == 1
    if last.beta == largest or (is_boxed and top is None):
        above = Fraction(0)
    elif top is not None:
        above = need.score(top, last.beta)
    else:
        above = (need.offset * -1 + (last.bound or 0) / last.beta).enclosure(12).upper
    inner = (between(low, high, need, is_boxed) for low, high in pairwise(steps))
    return [Fraction(0) if is_small else None, *inner, max(above, Fraction(0))]
