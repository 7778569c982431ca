"""The inequalities and special points of the built-in models (proofs_notes/vertices.md)."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from exact.errors import InputError, quoted
from exact.models.shape import CHSH, Shape, joint
from exact.models.vertices import Point, require_few
from exact.numbers.quadratic import SQRT2, Number

VARIANTS = range(8)
POLYTOPES = ("local", "ns", "tsirelson", *(f"tsirelson-one:{k}" for k in VARIANTS))
QUANTUM = "quantum"
NAMES = (*POLYTOPES, QUANTUM)
ANY_BEHAVIOUR = "behaviours"
"""The base that asks only for non-negative, normalised probabilities."""


@dataclass(frozen=True)
class Linear:
    """The sum of coefficient·probability over the cells, set against a constant."""

    coefficients: tuple[Fraction, ...]
    constant: Number

    def excess(self, point: Point) -> Number:
        return sum((c * p for c, p in zip(self.coefficients, point, strict=True) if c), -self.constant)


@dataclass(frozen=True)
class System:
    """Each equality has an excess of 0, and each inequality an excess of at most 0."""

    equalities: tuple[Linear, ...] = ()
    inequalities: tuple[Linear, ...] = ()

    def __add__(self, other: "System") -> "System":
        return System(self.equalities + other.equalities, self.inequalities + other.inequalities)

    def holds(self, point: Point) -> bool:
        return not any(e.excess(point) for e in self.equalities) and all(
            i.excess(point) <= 0 for i in self.inequalities
        )


def _linear(coefficients: Iterator[int], constant: Number | int) -> Linear:
    return Linear(tuple(map(Fraction, coefficients)), constant + Fraction(0))


def _cells(shape: Shape) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    return list(product(joint(shape.settings, shape.parties), joint(shape.outcomes, shape.parties)))


def chsh_signs(variant: int) -> tuple[int, ...]:
    """The coefficients of CHSH variant 4p + 2q + r, which are (−1)^(a + b + xy + px + qy + r)."""
    p, q, r = variant >> 2, variant >> 1 & 1, variant & 1
    return tuple((-1) ** (a + b + x * y + p * x + q * y + r) for (x, y), (a, b) in _cells(CHSH))


def pr_box(variant: int) -> Point:
    """The behaviour at which that CHSH variant is 4."""
    return tuple(Fraction(1 + sign, 4) for sign in chsh_signs(variant))


def deterministic(shape: Shape) -> Iterator[Point]:
    """The behaviours in which each party's outcome is a function of its own setting."""
    require_few(shape.outcomes ** (shape.settings * shape.parties), shape.cells)
    cells, numbers = _cells(shape), (Fraction(0), Fraction(1))
    for strategies in product(joint(shape.outcomes, shape.settings), repeat=shape.parties):
        answer = {z: tuple(s[x] for s, x in zip(strategies, z, strict=True)) for z, _ in cells[:: shape.outputs]}
        yield tuple(numbers[answer[z] == c] for z, c in cells)


def _probabilities(shape: Shape) -> System:
    cells = range(shape.cells)
    return System(
        tuple(_linear((i // shape.outputs == z for i in cells), 1) for z in range(shape.inputs)),
        tuple(_linear((-(i == j) for i in cells), 0) for j in cells),
    )


def _non_signalling(shape: Shape) -> System:
    """Summed over one party's outcome, no probability depends on that party's setting."""
    cells, equalities = _cells(shape), []
    for party in range(shape.parties):
        rest = [(z[:party] + z[party + 1 :], c[:party] + c[party + 1 :]) for z, c in cells]
        for others, x in product(dict.fromkeys(rest), range(1, shape.settings)):
            signs = ((z[party] == x) - (z[party] == 0) for z, _ in cells)
            equalities.append(_linear((s * (r == others) for s, r in zip(signs, rest, strict=True)), 0))
    return System(tuple(equalities))


def require_name(name: object, shape: Shape) -> None:
    if name not in NAMES:
        raise InputError(
            f"unknown model {quoted(name)}; choose local, ns, tsirelson, quantum or tsirelson-one:K with K = 0..7"
        )
    if name == QUANTUM and shape not in (CHSH, Shape(3)):
        raise InputError(f"the model quantum exists for the shapes {CHSH} and {Shape(3)} only")
    if name not in ("local", "ns", QUANTUM) and shape != CHSH:
        raise InputError(f"the model {name} exists for shape {CHSH} only; use quantum, ns, local or a model file")


def system(name: str, shape: Shape) -> System:
    """The equalities and inequalities that define a built-in model."""
    if name == ANY_BEHAVIOUR:
        return _probabilities(shape)
    require_name(name, shape)
    if name == "local" and shape != CHSH:
        raise InputError(f"the inequalities of local are built in for shape {CHSH} only; build on ns, or list vertices")
    variants = () if name == "ns" else [int(name[-1])] if ":" in name else VARIANTS
    bound = Fraction(2) if name == "local" else 2 * SQRT2
    bounds = System((), tuple(_linear(iter(chsh_signs(k)), bound) for k in variants))
    return _probabilities(shape) + _non_signalling(shape) + bounds
