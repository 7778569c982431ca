"""The powers above which only the deterministic constraints matter (proofs_notes/rates.md)."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from math import isqrt

from flint import arb

from exact.models.behaviours import CUSTOM, Behaviours
from exact.models.model import Model, behaviours_of, with_behaviours
from exact.models.shape import CHSH
from exact.models.tables import flat, in_rows
from exact.models.vertices import VertexList
from exact.numbers.balls import ball, enclose
from exact.numbers.enclosure import Enclosure, outward
from exact.numbers.quadratic import SQRT2, Number
from exact.proofs.pef import Pef
from exact.proofs.validity import verify

_ZERO = Enclosure(Fraction(0), Fraction(0))


def _last(holds: Callable[[Fraction], bool]) -> Enclosure:
    """Bisect [0, 1/2]: the test holds at the lower end and fails at the upper, where those have moved."""
    low, high = Fraction(0), Fraction(1, 2)
    for _ in range(46):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return Enclosure(low, high)


@cache
def _threshold(share: Number) -> Enclosure:
    def excess(beta: Fraction) -> Enclosure:
        def value() -> arb:
            return ball(1 - share / 2) ** ball(1 + beta) + ball(share / 2) ** ball(1 + beta) * 5 / 3 - 1

        return enclose(value)

    return outward(
        _last(lambda beta: excess(beta).lower > 0).lower, _last(lambda beta: excess(beta).upper > 0).upper, 16
    )


def threshold_power(model: Model) -> Enclosure | None:
    """The least power at which every PEF for `local` is one for a built-in CHSH model with fixed settings."""
    if model.name == CUSTOM or model.shape != CHSH or len(model.settings) > 1 or not all(model.settings[0]):
        return None
    return _ZERO if model.name == "local" else _threshold(SQRT2 - 1 if model.name == "tsirelson" else Fraction(1))


def at_infinite_power(model: Model) -> Model:
    """The constraints that remain as β grows without bound: each probability below 1 becomes 0."""
    vertices = behaviours_of(model).vertices
    limit = VertexList.of(([Fraction(p == 1) for p in vertex] for vertex in vertices), vertices.cells)
    return with_behaviours(model, Behaviours(model.shape, listed=limit))


def saturating_power(model: Model, distribution: Sequence[Fraction], best: Pef, gap: Fraction) -> Enclosure | None:
    """β0, the least power at which β·g(β) reaches the certificate rate, for a built-in CHSH model.

    `best` is a PEF at infinite power whose expected logarithm is within `gap` bits of the optimum.
    """
    if model.name == CUSTOM or model.shape != CHSH:
        return None
    if model.name == "local":
        return _ZERO
    distance = Fraction(2 * isqrt(int(gap / min(filter(None, distribution)) * 10**60)) + 2, 10**30)
    if distance >= Fraction(1, 2):
        return None
    random = VertexList.of((vertex for vertex in behaviours_of(model).vertices if 1 not in vertex), CHSH.cells)
    others = with_behaviours(model, Behaviours(CHSH, listed=random))

    def verdict(beta: Fraction, ratio: Fraction) -> str:
        table = [factor / ratio if p else 0 for p, factor in zip(distribution, flat(best.table), strict=True)]
        return verify(Pef(in_rows(table, CHSH.outputs), beta), others).verdict

    below = _last(lambda beta: verdict(beta, 1 + distance) == "refuted").lower
    return outward(below, _last(lambda beta: verdict(beta, 1 - distance) != "proved").upper, 16)
