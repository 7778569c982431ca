"""Bounds on every constraint Σ F·μ·σ^(1+β), in integer arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from operator import lshift, mul, sub

from exact import limits
from exact.errors import LimitError, located
from exact.models.model import Model, behaviours_of
from exact.models.tables import fitted, flat, in_rows
from exact.numbers.enclosure import Enclosure, on_grid
from exact.numbers.powers import exact_power, power_bounds
from exact.numbers.quadratic import Number
from exact.proofs.pef import Pef

FIRST_PRECISION = 160


def _integers(values: Sequence[Fraction]) -> tuple[list[int], int]:
    """The numerators over the least common denominator, and that denominator."""
    denominator = 1
    for other in {value.denominator for value in values}:
        denominator = lcm(denominator, other)
        if denominator.bit_length() > limits.COMMON_DENOMINATOR_BITS:
            raise LimitError(f"the common denominator is past the limit of {limits.COMMON_DENOMINATOR_BITS} bits")
    return [value.numerator * (denominator // value.denominator) for value in values], denominator


class ConstraintBounds:
    """All constraints of a PEF at one precision.

    Constraint k pairs vertex k // S with settings distribution k % S, where S is the number of distributions. Its
    value times `scale` lies between `lower[k]` and `upper(k)`, and `upper(k)` is at most `lower[k] + error`.
    """

    def __init__(self, pef: Pef, model: Model, precision: int) -> None:
        self._behaviours = behaviours_of(model)
        self._vertices = vertices = self._behaviours.vertices
        with located("pef"):
            factors, factor_scale = _integers(flat(fitted(pef.table, model.shape)))
        constraints = len(vertices) * len(model.settings)
        if constraints > limits.CONSTRAINTS:
            raise LimitError(f"the model is past the limit of {limits.CONSTRAINTS:,} vertices times settings")
        chances, chance_scale = _integers(flat(model.settings))
        self._factors, self._chances = in_rows(factors, model.shape.outputs), in_rows(chances, model.shape.inputs)
        self._denominator, self._exponent = factor_scale * chance_scale, 1 + pef.beta
        totals = list(map(sum, self._factors))
        heaviest = max(sum(map(mul, mu, totals)) for mu in self._chances)
        # Large entries magnify the error of a power, so the powers get that many more bits.
        self._headroom = (heaviest // self._denominator).bit_length()
        self._bits = precision + self._headroom
        self._field = heaviest.bit_length() + self._bits
        self._exact_powers: dict[int, Number | None] = {}
        self.places = precision * 3 // 10 - 8
        self.scale = self._denominator << self._bits
        if max(len(vertices.index), constraints * model.shape.inputs) * self._field > limits.MATRIX_BITS:
            raise LimitError("the numbers are too long for a model of this size; round the table to fewer digits")
        self._lows, self._highs = power_bounds(vertices.values, self._exponent, self._bits)
        self.error = heaviest * max(map(sub, self._highs, self._lows))
        self.lower = self._sums(self._lows)

    def _sums(self, powers: list[int]) -> list[int]:
        """Every constraint with these integers as the powers.

        The settings distributions share one long integer, each in its own field of bits. No sum carries into the
        next field, since its terms are non-negative and total at most the heaviest weight times 2^bits.
        """
        shifts, mask = range(0, self._field * len(self._chances), self._field), (1 << self._field) - 1
        packed = [sum(map(lshift, column, shifts)) for column in zip(*self._chances, strict=True)]
        rows, vertices = self._behaviours.distinct_rows
        power, factors = powers.__getitem__, self._factors
        part = [packed[z] * sum(map(mul, factors[z], map(power, row))) for z, row in rows].__getitem__
        totals = [sum(map(part, vertex)) for vertex in vertices]
        return [total >> shift & mask for total in totals for shift in shifts]

    def _terms(self, constraint: int) -> tuple[list[int], tuple[int, ...]]:
        vertex, settings = divmod(constraint, len(self._chances))
        pairs = zip(self._chances[settings], self._factors, strict=True)
        return [chance * factor for chance, row in pairs for factor in row], self._vertices.row(vertex)

    def upper(self, constraint: int) -> int:
        weights, row = self._terms(constraint)
        return sum(map(mul, weights, map(self._highs.__getitem__, row)))

    def reaching(self, level: int) -> dict[int, int]:
        """The upper bound of each constraint that may be at least `level`."""
        least = level - self.error
        return {k: self.upper(k) for k, low in enumerate(self.lower) if low >= least}

    def exact(self, constraint: int) -> Number | None:
        """The constraint's value, if every power that it uses lies in Q(√2)."""
        total: Number = Fraction(0)
        for weight, i in zip(*self._terms(constraint), strict=True):
            if weight:
                if i not in self._exact_powers:
                    self._exact_powers[i] = exact_power(self._vertices.values[i], self._exponent)
                if (power := self._exact_powers[i]) is None:
                    return None
                total += power * weight
        return total / self._denominator

    def enclosure(self, low: int, high: int) -> Enclosure:
        return on_grid(low, high, self.scale, self.places)

    def enclosures(self) -> list[Enclosure]:
        """Bounds on every constraint, rounded outward."""
        return list(map(self.enclosure, self.lower, self._sums(self._highs)))

    def power(self, value: int) -> Enclosure:
        """Bounds on the power of `vertices.values[value]`, rounded outward."""
        return on_grid(self._lows[value], self._highs[value], 1 << self._bits, self.places + self._headroom * 3 // 10)
