"""Polytopes of settings distributions (proofs_notes/convexity.md)."""

from fractions import Fraction
from itertools import product
from math import prod

from exact import limits
from exact.errors import InputError, located
from exact.models.shape import Shape, joint
from exact.models.tables import Table, as_list, flat, is_list, to_table
from exact.numbers.parsing import non_negative, to_fraction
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
