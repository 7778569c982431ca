"""A candidate probability estimation factor."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exact import limits
from exact.display import Shown
from exact.errors import InputError, LimitError, located
from exact.models.arrays import as_array
from exact.models.tables import Layout, Table, TableLike, sympy_matrix, to_table
from exact.numbers.parsing import Numeric, non_negative, to_fraction
from exact.numbers.rounding import brief


def to_beta(value: object) -> Fraction:
    with located("beta"):
        beta = to_fraction(value)
        if beta <= 0:
            raise InputError("the power must be above 0")
        if not limits.MIN_BETA <= beta <= limits.MAX_BETA:
            raise LimitError(f"the power is past the limits of 1e-20 to {limits.MAX_BETA}")
    return beta


@dataclass(frozen=True, init=False)
class Pef(Shown):
    """A table of non-negative rationals and the power β at which it is claimed to be a PEF.

    The table has a row for each joint setting and a column for each joint outcome, unless `layout` names another
    order. Text means exactly what it says, and a float means its exact binary value.

    >>> Pef([["0.1", 1, 1, 1]] * 4, beta="1/100").table[0][0]
    Fraction(1, 10)
    """

    table: Table[Fraction]
    beta: Fraction

    def __init__(self, table: TableLike, beta: Numeric, *, layout: Layout | None = None) -> None:
        with located("pef"):
            object.__setattr__(self, "table", to_table(table, non_negative, layout))
        object.__setattr__(self, "beta", to_beta(beta))

    def to_sympy(self) -> Any:
        """The table as an exact matrix of SymPy."""
        return sympy_matrix(self.table)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_array(self.table, dtype)

    def _in_brief(self) -> str:
        return f"<power {brief(self.beta)}>"

    def scaled(self, factor: Numeric) -> "Pef":
        """The table times a factor, at the same power."""
        exact = non_negative(factor)
        return Pef([[entry * exact for entry in row] for row in self.table], self.beta)
