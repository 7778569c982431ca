"""The symbols that stand for settings and outcomes, and the index that each is given."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from certificates.decoders.rows import clean
from exact.errors import InputError, quoted
from exact.numbers.parsing import to_fraction

Symbol: TypeAlias = int | str
"""A small whole number, or other text in lower case. The signs + and - are 1 and -1."""
LARGEST = 1023
GROUPS = ("settings", "outcomes")
_WORDS = {"true": 1, "false": 0, "+": 1, "-": -1}


def to_number_symbol(cell: object) -> int:
    if isinstance(cell, str):
        cell = clean(cell).replace(",", ".")
        cell = _WORDS.get(cell.lower(), cell)
    value = to_fraction(int(cell) if isinstance(cell, bool) else cell)
    if value.denominator != 1 or abs(value) > LARGEST:
        raise InputError(f"{quoted(cell)} is no setting or outcome")
    return int(value)


def to_symbol(cell: object) -> Symbol:
    try:
        return to_number_symbol(cell)
    except InputError:
        return clean(str(cell)).lower()


def is_signed(cell: object) -> bool:
    return clean(str(cell)).startswith(("+", "-"))


@dataclass(frozen=True)
class Coding:
    """`symbols[i]` stands for index i. In a `signed` coding, 1 is written + and is no mere number."""

    symbols: tuple[Symbol, ...]
    signed: bool = False

    def marks(self) -> dict[str, int]:
        """The index of each symbol that means the same in any file. A digit may be an index, so it is none."""
        signs = {1: "+", -1: "-"} if self.signed or -1 in self.symbols else {}
        marks = (symbol if isinstance(symbol, str) else signs.get(symbol) for symbol in self.symbols)
        return {mark: index for index, mark in enumerate(marks) if mark}

    def is_usual(self, group: int) -> bool:
        return self.symbols in usual_symbols(group, len(self.symbols))

    def listing(self) -> str:
        """As a flag takes it."""
        signs: dict[Symbol, str] = {1: "+", -1: "-"} if self.signed and -1 not in self.symbols else {}
        return ",".join(signs.get(symbol, str(symbol))[:20] for symbol in self.symbols)

    def words(self) -> str:
        return f"{self.listing()} read as {','.join(map(str, range(len(self.symbols))))}"


def usual_symbols(group: int, size: int) -> list[tuple[Symbol, ...]]:
    """The codings that need no flag: counting from 0 or from 1, and for two outcomes also +1 and -1."""
    signs: list[tuple[Symbol, ...]] = [(1, -1)] if group and size == 2 else []
    return [tuple(range(size)), *signs, tuple(range(1, size + 1))]


def coding_of_flag(values: Sequence[object] | None, size: int) -> Coding | None:
    if values is None:
        return None
    symbols = tuple(map(to_symbol, values))
    if not len(set(symbols)) == len(symbols) == size or "" in symbols:
        raise InputError(f"give {size} different values, in the order of their index")
    return Coding(symbols, any(map(is_signed, values)))


def flag_for(group: int, symbols: Collection[Symbol], signed: bool = False) -> str:
    """The flag that names these symbols. A value that starts with a minus needs the equals sign."""
    listing = Coding(tuple(symbols), signed).listing()
    return f"--{GROUPS[group]}{'=' if listing.startswith('-') else ' '}{listing}"


def clash(coding: Coding, other: Coding) -> str | None:
    """A symbol that the two codings give different indices."""
    theirs = other.marks()
    return next((mark for mark, index in coding.marks().items() if theirs.get(mark, index) != index), None)
