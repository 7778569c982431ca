"""The symbols that stand for settings and outcomes, and the index that each is given."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from certificates.decoders.rows import clean
from exact.errors import InputError, argument, quoted
from exact.models.tables import flat, is_list
from exact.numbers.parsing import to_fraction
from exact.numbers.rounding import exact_text

Symbol: TypeAlias = int | str
"""A small whole number, or other text in lower case. The signs + and - are 1 and -1."""
LARGEST = 1023
GROUPS = ("settings", "outcomes")
BLANKS = ("blank", "", "nan", "<na>")
"""The word for a blank cell in a flag, and what files and frames have in one."""
_DECIMAL = re.compile(r"[-+]?[0-9]{1,20}([.,][0-9]{1,20})?")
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
        text = clean(str(cell)).lower()
    # An angle such as 22.50 is the same symbol in any spelling.
    return exact_text(Fraction(text.replace(",", "."))) if _DECIMAL.fullmatch(text) else text


def is_signed(cell: object) -> bool:
    return clean(str(cell)).startswith(("+", "-"))


@dataclass(frozen=True)
class Coding:
    """`symbols[i]` stands for index i. In a `signed` coding, 1 is written + and is no mere number.

    A flag may give each party its own symbols, or several for one index. Then `by_party[p][i]` has all of them, and
    `symbols` only the first party's first.
    """

    symbols: tuple[Symbol, ...]
    signed: bool = False
    by_party: tuple[tuple[tuple[Symbol, ...], ...], ...] = ()

    @property
    def merges(self) -> bool:
        return any(len(same) > 1 for own in self.by_party for same in own)

    def indices(self, party: int) -> dict[Symbol, int]:
        own = self.by_party[party % len(self.by_party)] if self.by_party else [(symbol,) for symbol in self.symbols]
        named = {symbol: index for index, same in enumerate(own) for symbol in same}
        return dict.fromkeys(BLANKS, named["blank"]) | named if "blank" in named else named

    def every_symbol(self) -> set[Symbol]:
        return {symbol for party in range(len(self.by_party) or 1) for symbol in self.indices(party)}

    def marks(self) -> dict[str, int]:
        """The index of each symbol that means the same in any file. A digit may be an index, so it is none."""
        signs = {1: "+", -1: "-"} if self.signed or -1 in self.symbols else {}
        shared = self.indices(0) if len(self.by_party) <= 1 else {}
        marks = {symbol if isinstance(symbol, str) else signs.get(symbol): index for symbol, index in shared.items()}
        return {mark: index for mark, index in marks.items() if mark}

    def is_usual(self, group: int) -> bool:
        return not self.by_party and self.symbols in usual_symbols(group, len(self.symbols))

    def listing(self) -> str:
        """As a flag takes it."""
        signs: dict[Symbol, str] = {1: "+", -1: "-"} if self.signed and -1 not in self.symbols else {}
        parties = self.by_party or [[(symbol,) for symbol in self.symbols]]
        return ";".join(",".join("=".join(signs.get(s, str(s))[:20] for s in same) for same in own) for own in parties)

    def words(self) -> str:
        return f"{self.listing()} read as {','.join(map(str, range(len(self.symbols))))}"


def usual_symbols(group: int, size: int) -> list[tuple[Symbol, ...]]:
    """The codings that need no flag: counting from 0 or from 1, and for two outcomes also +1 and -1."""
    signs: list[tuple[Symbol, ...]] = [(1, -1)] if group and size == 2 else []
    return [tuple(range(size)), *signs, tuple(range(1, size + 1))]


def _lists_of(values: str | Sequence[Any]) -> list[list[list[object]]]:
    """For each party, or once for all, the symbols of each index."""
    if isinstance(values, str) and re.search(r"[,;=\s]", values):
        values = [re.split(r"\s*,\s*|\s+", re.sub(r"\s*=\s*", "=", own).strip("[]() ")) for own in values.split(";")]
    parties = values if values and all(map(is_list, values)) else [values]
    return [[list(value.split("=")) if isinstance(value, str) else [value] for value in own] for own in parties]


def _symbol_of_flag(value: object) -> Symbol:
    return "blank" if value is None or (symbol := to_symbol(value)) == "" else symbol


def coding_of_flag(values: str | Sequence[Any] | None, size: int, parties: int) -> Coding | None:
    if values is None:
        return None
    lists = _lists_of(values)
    by_party = tuple(tuple(tuple(map(_symbol_of_flag, same)) for same in own) for own in lists)
    if len(by_party) not in (1, parties):
        raise InputError(f"give one list for all parties, or one for each of the {parties}, between semicolons")
    for own in by_party:
        if len(own) != size or len(set(flat(own))) < len(flat(own)):
            raise InputError(f"give {size} different values, in the order of their index")
    is_plain = len(set(by_party)) == 1 and len(flat(by_party[0])) == size
    signed = any(is_signed(value) for own in lists for value in flat(own))
    return Coding(tuple(same[0] for same in by_party[0]), signed, () if is_plain else by_party)


def flag_for(group: int, symbols: Collection[Symbol], signed: bool = False) -> str:
    """The argument that names these symbols."""
    return argument(GROUPS[group], Coding(tuple(symbols), signed).listing())


def clash(coding: Coding, other: Coding) -> str | None:
    """A symbol that the two codings give different indices."""
    theirs = other.marks()
    return next((mark for mark, index in coding.marks().items() if theirs.get(mark, index) != index), None)
