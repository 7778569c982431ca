"""What a block of trials must score to give k uniform bits (proofs_notes/generation.md, "The rule")."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import comb, prod

from exact import limits
from exact.errors import InputError, LimitError
from exact.models.model import Model
from exact.models.settings import source_bias_of
from exact.models.shape import Shape, bits_of_a_trial
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import probability
from exact.proofs.pef import Pef

MERSENNE_EXPONENTS = (
    *(521, 607, 1279, 2203, 2281, 3217, 4253, 4423, 9689, 9941, 11213, 19937, 21701, 23209, 44497, 86243, 110503),
    *(132049, 216091, 756839, 859433, 1257787, 1398269, 2976221, 3021377, 6972593, 13466917, 20996011, 24036583),
    *(25964951, 30402457, 32582657, 37156667, 42643801, 43112609, 57885161, 74207281, 77232917, 82589933, 136279841),
)
DEFAULT_ERROR = Fraction(1, 2**64)


def to_error(value: object) -> Fraction:
    error = probability(value, "error")
    if error == 1:
        raise InputError("error: must be below 1, since any bits are within 1 of uniform")
    return error


def _is_not_negative(value: LogSum) -> bool:
    sign = value.sign()
    if sign is None:
        raise LimitError(f"the rule is not decided at the limit of {limits.PRECISION} bits of precision")
    return sign >= 0


def score_of(pef: Pef, counts: Iterable[int]) -> LogSum | None:
    """log2(T)/β for the count of each cell, or None if T is 0."""
    product = LogSum.of_product(zip(counts, flat(pef.table), strict=True))
    return product and product * (1 / pef.beta)


@dataclass(frozen=True)
class Price:
    """`leak` is ℓ, and `field` is m if the input is first hashed by a polynomial. `cost` is in bits of score."""

    leak: int
    field: int | None
    seed_bits: int
    cost: LogSum


@dataclass(frozen=True)
class Rule:
    """All that is fixed before a block starts. `source_bias` is 0 for a uniform seed."""

    shape: Shape
    beta: Fraction
    error: Fraction
    hashed: bool
    source_bias: Fraction

    @staticmethod
    def of(model: Model, beta: Fraction, error: Fraction, hashed: bool = True) -> "Rule":
        return Rule(model.shape, beta, error, hashed, source_bias_of(model.settings))

    def leak(self, totals: Sequence[int]) -> int:
        """ℓ, for so many trials at each setting."""
        cells = self.shape.outputs
        tables = prod(comb(total + cells - 1, cells - 1) for total in totals)
        return 128 + (tables - 1).bit_length() + 256 * self.hashed + 64 * bool(self.source_bias)

    def weakness(self) -> LogSum:
        """1 − r, which each bit of Toeplitz hashing's seed costs."""
        return LogSum.log2(1 + 2 * self.source_bias)

    def error_price(self) -> LogSum:
        return LogSum.of([(1 + 1 / self.beta, 2 / self.error)])

    def cost(self, bits: int, leak: int, width: int) -> LogSum:
        return self.error_price() + self.weakness() * (width + bits - 1) + (bits + leak)

    def spare_field(self, bits: int, leak: int, field: int) -> LogSum:
        """r·m − (cost(m) + 2/β + 64), which must not be negative."""
        return (self.cost(bits, leak, field) + self.weakness() * field) * -1 + (field - 2 / self.beta - 64)

    def price(self, totals: Sequence[int], bits: int) -> Price:
        leak, input_bits = self.leak(totals), sum(totals) * bits_of_a_trial(self.shape)
        field = least_field(self, bits, leak)
        if field is None or 2 * field >= input_bits:
            return Price(leak, None, input_bits + bits - 1, self.cost(bits, leak, input_bits))
        return Price(leak, field, 2 * field + bits - 1, self.cost(bits, leak, field))

    def allows(self, score: LogSum | None, totals: Sequence[int], bits: int) -> bool:
        """Whether a block with that log2(T)/β may give so many bits."""
        return score is not None and _is_not_negative(score - self.price(totals, bits).cost)

    def most_bits(self, score: LogSum | None, totals: Sequence[int], ceiling: int) -> int:
        """The most bits in whole bytes, up to the ceiling. The cost rises with the bits."""
        low, high = 0, ceiling // 8
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self.allows(score, totals, 8 * middle) else (low, middle - 1)
        return 8 * low


@lru_cache(maxsize=256)
def least_field(rule: Rule, bits: int, leak: int) -> int | None:
    """The least m with r·m ≥ cost(m) + 2/β + 64, whatever the input's length."""
    for field in MERSENNE_EXPONENTS:
        could_do = field - 2 / rule.beta - 64 > bits + leak  # This spares the logarithms for most fields.
        if could_do and _is_not_negative(rule.spare_field(bits, leak, field)):
            return field
    return None
