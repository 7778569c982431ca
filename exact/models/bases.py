"""Two short ways to write a non-signalling behaviour, or an inequality on one: Collins–Gisin and correlators.

Each party has an index. Index 0 leaves the party out. In the Collins–Gisin form the others are its pairs of a setting
and an outcome, without the last outcome. For correlators they are its settings, with outcome 0 as +1.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from math import prod

from exact.errors import InputError
from exact.models.shape import Shape, joint
from exact.models.tables import as_list
from exact.numbers.parsing import to_fraction

FORMS = ("collins-gisin", "correlators")


def side(form: str, shape: Shape) -> int:
    """The number of values of each party's index."""
    if form == "correlators" and shape.outcomes != 2:
        raise InputError(f"correlators need two outcomes, and the shape is {shape}")
    return 1 + shape.settings * (shape.outcomes - 1)


def entries_of(value: object, form: str, shape: Shape) -> list[Fraction]:
    """The entries of lists nested once for each party. Correlators may leave out every index 0, whose entries are 0."""
    length = side(form, shape)
    full_only = form == "correlators" and len(as_list(value, "numbers")) == length - 1
    items = [value]
    for _ in range(shape.parties):
        lists = [as_list(item, "numbers") for item in items]
        if any(len(own) != length - full_only for own in lists):
            raise InputError(f"wrong shape: the form {form} of shape {shape} has {length} entries for each party")
        items = [item for own in lists for item in own]
    given = iter(map(to_fraction, items))
    return [Fraction(0) if full_only and 0 in index else next(given) for index in joint(length, shape.parties)]


def _share(form: str, shape: Shape, index: int, x: int, a: int) -> Fraction:
    """What the entry at `index` adds to one party's probability of a at x."""
    setting, outcome = divmod(index - 1, shape.outcomes - 1)
    if form == "correlators":
        return Fraction(1, 2) if index == 0 else Fraction((-1) ** a * (setting == x), 2)
    if a == shape.outcomes - 1:
        return Fraction(1 if index == 0 else -(setting == x))
    return Fraction(index > 0 and (setting, outcome) == (x, a))


def _weight(form: str, shape: Shape, index: int, x: int, a: int) -> Fraction:
    """What one party's probability of a at x adds to the entry at `index`. A party left out is at its setting 0."""
    if index == 0:
        return Fraction(x == 0)
    setting, outcome = divmod(index - 1, shape.outcomes - 1)
    return Fraction((setting == x) * ((-1) ** a if form == "correlators" else outcome == a))


def to_cells(entries: Sequence[Fraction], form: str, shape: Shape, *, inequality: bool) -> list[Fraction]:
    """A behaviour's probabilities, or an inequality's coefficients of them, from the entries in lexicographic order.

    >>> to_cells([Fraction(1), Fraction(1, 2)], "correlators", Shape(1, 1, 2), inequality=False)
    [Fraction(3, 4), Fraction(1, 4)]
    """
    factor = _weight if inequality else _share
    terms = [
        (entry, index) for entry, index in zip(entries, joint(side(form, shape), shape.parties), strict=True) if entry
    ]
    cells = []
    for z, c in product(joint(shape.settings, shape.parties), joint(shape.outcomes, shape.parties)):
        parts = (
            entry * prod(factor(form, shape, *own) for own in zip(index, z, c, strict=True)) for entry, index in terms
        )
        cells.append(sum(parts, Fraction(0)))
    return cells
