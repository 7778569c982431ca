"""A table as it was printed, and the box of all tables that print like it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

from exact.errors import InputError, LimitError, argument, quoted
from exact.models.model import Model, is_quantum
from exact.models.tables import Table, flat, in_rows
from exact.numbers.parsing import DECIMAL, non_negative
from exact.numbers.rounding import exact_text
from exact.proofs.pef import Pef
from exact.proofs.validity import Verification, verify

Rounding: TypeAlias = Literal["nearest", "down", "exact"]
_MOST_DECIMALS = 60
_AMPLE_DECIMALS = 10
"""With so many, a zero that was dropped widens the box by too little to ask about."""


@dataclass(frozen=True)
class Printed:
    """`figures` are exact texts. `decimals` has each entry's last place, or None for one that is exact."""

    figures: Table[str]
    rounding: Rounding
    decimals: tuple[int | None, ...]

    @property
    def table(self) -> Table[Fraction]:
        return tuple(tuple(map(Fraction, row)) for row in self.figures)

    def _corner(self, nearest: Fraction, down: int) -> tuple[Fraction, ...]:
        step = nearest if self.rounding == "nearest" else down
        units = (0 if places is None else Fraction(10) ** -places for places in self.decimals)
        return tuple(max(entry + step * unit, Fraction(0)) for entry, unit in zip(flat(self.table), units, strict=True))

    @property
    def lowest(self) -> tuple[Fraction, ...]:
        return self._corner(Fraction(-1, 2), 0)

    @property
    def highest(self) -> tuple[Fraction, ...]:
        return self._corner(Fraction(1, 2), 1)

    def with_cells(self, cells: Sequence[Fraction], beta: Fraction) -> Pef:
        return Pef(in_rows(cells, len(self.figures[0])), beta)

    def refutation(self, beta: Fraction, model: Model) -> Verification | None:
        """A witness against the lowest corner, which shows that no table of the box is valid (lemma 1)."""
        lowest = self.with_cells(self.lowest, beta)
        result = verify(lowest, model, tolerance=1, max_cells=1) if is_quantum(model) else verify(lowest, model)
        return result if result.verdict == "refuted" else None


def _as_printed(entry: object) -> Decimal | None:
    """None for a quotient or a power. A double stands for its shortest spelling, which is what was typed."""
    text = str(entry).replace("\u2212", "-").strip()
    if not DECIMAL.fullmatch(text):
        return None
    is_double = len(Decimal(text).as_tuple().digits) > 17 and Decimal(float(text)) == Decimal(text)
    return Decimal(repr(float(text)) if is_double else text)


def _places(number: Decimal) -> int:
    return -int(number.as_tuple().exponent)


def _require_even(numbers: Sequence[Decimal]) -> None:
    """All entries must have as many decimals, or as many digits."""
    digits = {len(number.as_tuple().digits) for number in numbers}
    short, long = min(numbers, key=_places), max(numbers, key=_places)
    if _places(short) < min(_places(long), _AMPLE_DECIMALS) and len(digits) > 1:
        raise InputError(
            f"the table has {short} beside {long}, so zeros may have been dropped; say how it was rounded, "
            f"like {argument('decimals', str(_places(long)))}, or give {argument('rounded', 'exact')}"
        )


def longest_decimals(entries: Table[object]) -> int:
    return max((_places(n) for n in map(_as_printed, flat(entries)) if n is not None), default=0)


def to_printed(entries: Table[object], rounding: Rounding, decimals: int | None) -> Printed:
    """The printed table that has these entries, as their file spells them."""
    if rounding not in get_args(Rounding):
        raise InputError(f"{argument('rounded')} takes nearest, down or exact, and not {quoted(rounding)}")
    if decimals is not None and (rounding == "exact" or not 0 <= decimals <= _MOST_DECIMALS):
        raise InputError(f"{argument('decimals')} takes 0 to {_MOST_DECIMALS}, for a table that was rounded")
    values = list(map(non_negative, flat(entries)))
    numbers = [None if rounding == "exact" else _as_printed(entry) for entry in flat(entries)]
    written = [number for number in numbers if number is not None]
    if any(abs(_places(number)) > 5 * _MOST_DECIMALS for number in written):
        raise LimitError(f"an entry is past the limit of {5 * _MOST_DECIMALS} decimals for a printed table")
    if decimals is None and written:
        _require_even(written)
    for number in written:
        if decimals is not None and (Fraction(number) * 10**decimals).denominator != 1:
            raise InputError(f"the entry {number} has more than the {decimals} decimals of {argument('decimals')}")
    figures = [
        exact_text(value) if n is None else f"{n.copy_abs():f}" for value, n in zip(values, numbers, strict=True)
    ]
    places = (None if n is None else _places(n) if decimals is None else decimals for n in numbers)
    return Printed(in_rows(figures, len(entries[0])), rounding, tuple(places))
