"""Polytopes of settings distributions (proofs_notes/convexity.md)."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from math import floor, prod

from exact import limits
from exact.errors import InputError, located
from exact.models.shape import CHSH, Shape, joint
from exact.models.tables import Table, as_list, flat, is_list, to_table
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import non_negative, probability, to_fraction
from exact.numbers.rounding import brief


def to_bias(value: object) -> Fraction:
    with located("bias"):
        bias = to_fraction(value)
        if not 0 <= bias < Fraction(1, 2):
            raise InputError(f"{brief(bias)} is outside [0, 1/2)")
    return bias


def biased(bias: Fraction, shape: Shape) -> Table[Fraction]:
    """The product distributions in which each party chooses setting 0 with probability 1/2 ± bias."""
    if not bias:
        return ((Fraction(1, shape.inputs),) * shape.inputs,)
    if shape.settings != 2:
        raise InputError("bias: needs two settings for each party; list the settings distributions in inputs instead")
    low, high = Fraction(1, 2) - bias, Fraction(1, 2) + bias
    return tuple(
        tuple(
            prod((coin[x] for coin, x in zip(coins, z, strict=True)), start=Fraction(1))
            for z in joint(2, shape.parties)
        )
        for coins in product(((low, high), (high, low)), repeat=shape.parties)
    )


def _in_one_order(bias: Fraction, alice_first: bool) -> list[tuple[Fraction, ...]]:
    """The first bit leans either way, and the second leans either way for each value of the first."""
    low, high = Fraction(1, 2) - bias, Fraction(1, 2) + bias
    pairs = [z if alice_first else z[::-1] for z in joint(2, 2)]
    return [
        tuple(first[i] * seconds[i][j] for i, j in pairs)
        for first, *seconds in product(((low, high), (high, low)), repeat=3)
    ]


def from_a_weak_source(value: object, shape: Shape) -> Table[Fraction]:
    """The settings that two bits of a Santha–Vazirani source give, in either order (proofs_notes/convexity.md)."""
    with located("source bias"):
        bias = to_fraction(value)
        if not 0 <= bias < Fraction(1, 2):
            raise InputError(f"{brief(bias)} is outside [0, 1/2)")
        if shape != CHSH:
            raise InputError(f"it is for shape {CHSH} only")
    return tuple(dict.fromkeys([*_in_one_order(bias, True), *_in_one_order(bias, False)]))


def source_bias_of(settings: Table[Fraction]) -> Fraction:
    """The largest bias below 1/2 at which the list holds a weak source's vertices for one order, or 0."""
    if len(settings[0]) != CHSH.inputs or len(settings) < 8:
        return Fraction(0)
    held = set(settings)
    biases = {abs(mu[0] + mu[1] - Fraction(1, 2)) for mu in settings} - {Fraction(1, 2)}
    found = (e for e in biases for alice_first in (True, False) if held.issuperset(_in_one_order(e, alice_first)))
    return max(found, default=Fraction(0))


def spot_checks(value: object, shape: Shape) -> tuple[Fraction, ...]:
    """The settings are 00, but with that probability they are drawn uniformly from all four."""
    if shape != CHSH:
        raise InputError(f"spot checks are for shape {CHSH} only")
    share = probability(value, "spot check") / 4
    return 1 - 3 * share, share, share, share


def spot_check_of(settings: Table[Fraction]) -> Fraction | None:
    """The share of spot checks, if the settings are of that form and not uniform."""
    first, *others = settings[0]
    return 4 * others[0] if len(settings) == 1 and len(others) == 3 and min(others) == max(others) < first else None


def settings_bits(settings: Table[Fraction], totals: Sequence[int | Fraction]) -> int | None:
    """The bits that so many trials at each setting hold, rounded up. That is not defined under a bias."""
    chance = LogSum.of_product(zip(totals, settings[0], strict=True)) if len(settings) == 1 else None
    return None if chance is None else -floor(chance.enclosure(12).lower)


def _distribution(value: object, shape: Shape | None) -> tuple[Fraction, ...]:
    row = flat(to_table([value], non_negative))
    if shape and len(row) != shape.inputs:
        raise InputError(f"{len(row)} probabilities were given for {shape.inputs} joint settings")
    if sum(row) != 1:
        gap = brief(abs(sum(row, Fraction(-1))))
        raise InputError(
            f"the settings probabilities must sum to exactly 1, and miss by {gap}; write fractions like 1/3"
        )
    return row


def listed(inputs: object, shape: Shape | None) -> Table[Fraction]:
    """One fixed distribution, or the vertices of a polytope of them. Without a shape, any length is taken."""
    with located("inputs"):
        items = as_list(inputs, "probabilities")
        if not items or not is_list(items[0]):
            return (_distribution(items, shape),)
        rows = []
        for number, item in enumerate(as_list(items, "settings distributions", limits.SETTINGS_VERTICES), 1):
            with located(f"distribution {number}"):
                rows.append(_distribution(item, shape))
        return tuple(dict.fromkeys(rows))
