"""Columns of symbols as cell numbers: what each symbol stands for, from the flags and from the data."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import chain
from math import prod

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.rows import KEEP_EVERY_TRIAL
from certificates.decoders.splitting import Chunk, Coder, SymbolCoder
from certificates.readers.columns import roles_in_words
from certificates.readers.names import plain_name
from certificates.readers.request import Reading, Request
from certificates.readers.symbols import (
    BLANKS,
    GROUPS,
    LARGEST,
    Coding,
    Symbol,
    flag_for,
    is_signed,
    to_symbol,
    usual_symbols,
)
from exact.errors import InputError, argument, quoted
from exact.models.shape import CHSH, trial_names
from exact.models.trials import Cells, radices

_FIRST_WORD = LARGEST + 1
"""A small whole number is its own code. Other cells get the codes from this one on, as they are met."""
_MOST_WORDS = 2048
_NO_VALUES = ("", "nan", "na", "<na>", "none", "null", "inf", "-inf", "...")
_STRAY = 4096
"""Above every cell number, and small enough that one from each column adds up within 16 bits."""


class FurtherSetting(InputError):
    """A setting has a value that the shape has no room for."""


@dataclass
class Coded:
    """The columns of one file, their `names`, and the `roles` that pick them. It learns their codings as it reads."""

    request: Request
    names: Sequence[str]
    roles: Sequence[int]
    chosen: list[Coding | None] = field(init=False)
    signed: set[int] = field(default_factory=set)
    warnings: tuple[str, ...] = ()
    words: dict[Symbol, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.chosen = list(self.request.codings)
        for coding in filter(None, self.chosen):
            for party in range(self.request.shape.parties):
                for symbol in coding.indices(party):
                    self._code_of(symbol)

    @property
    def roles_are_assumed(self) -> bool:
        request = self.request
        return not (any(self.names) or request.columns or (request.layout and "layout" not in request.shared))

    def _code_of(self, symbol: Symbol) -> int:
        if isinstance(symbol, int):
            return symbol
        if symbol not in self.words and len(self.words) == _MOST_WORDS:
            return _FIRST_WORD + _MOST_WORDS
        return self.words.setdefault(symbol, _FIRST_WORD + len(self.words))

    def _symbol_of(self, code: int) -> Symbol:
        return code if code < _FIRST_WORD else next((word for word, own in self.words.items() if own == code), "...")

    def _code(self, group: int, cell: str) -> int:
        symbol = to_symbol(cell)
        if isinstance(symbol, int) and is_signed(cell):
            self.signed.add(group)
        return self._code_of(symbol)

    def _knows(self, group: int, cell: str) -> bool:
        flag = self.request.codings[group]
        return any(to_symbol(cell) in coding.every_symbol() for coding in ([flag] if flag else self._usual(group)))

    def coders(self) -> list[Coder]:
        """They refuse no cell, since a row may yet be left out. `cell_numbers` finds those that mean nothing."""
        each_group = [
            SymbolCoder(lru_cache(maxsize=256)(partial(self._code, group)), LARGEST, partial(self._knows, group))
            for group in (0, 1)
        ]
        return [coder for coder in each_group for _ in range(self.request.shape.parties)]

    def _usual(self, group: int) -> list[Coding]:
        return [Coding(symbols) for symbols in usual_symbols(group, self.request.size(group))]

    def _require_signs_in_outcomes(self, seen: Sequence[Counter[int]]) -> None:
        """Signs in the settings and none in the outcomes suggest that the two have changed places."""
        request, parties = self.request, self.request.shape.parties
        letters = all(len(plain_name(self.names[i])) == 1 for i in self.roles)
        if (
            request.columns
            or -1 not in seen[0]
            or -1 in seen[1]
            or 1 in self.signed
            or (any(self.names) and not letters)
        ):
            return
        variables = trial_names(request.shape)
        swapped = [self.names[i] or str(i + 1) for i in (*self.roles[parties:], *self.roles[:parties])]
        flag = argument("columns", ",".join(map("=".join, zip(variables, swapped, strict=True))))
        doubt = f"the columns read as settings hold signs, as outcomes do; if they are the outcomes, give {flag}"
        if request.codings[0] is None or min(self.roles[parties:]) < min(self.roles[:parties]):
            raise InputError(doubt)
        self.warnings = (doubt,)

    def _require_usual(self, group: int, by_party: Sequence[Counter[int]]) -> None:
        """Each party may have just the right number of symbols, though they are not the usual ones."""
        alphabets = [[self._symbol_of(code) for code in sorted(seen)] for seen in by_party]
        is_whole = all(len(alphabet) == self.request.size(group) for alphabet in alphabets)
        if is_whole and not any(symbol in _NO_VALUES for alphabet in alphabets for symbol in alphabet):
            is_shared = all(alphabet == alphabets[0] for alphabet in alphabets)
            own = ";".join(Coding(tuple(alphabet)).listing() for alphabet in alphabets)
            flag = flag_for(group, alphabets[0]) if is_shared else argument(GROUPS[group], own)
            raise InputError(f"the {GROUPS[group]} have unusual values; give them by index, like {flag}")

    def _observe(self, group: int, by_party: Sequence[Counter[int]]) -> None:
        """Choose the coding that explains the most values, unless all of them fit several."""
        if self.chosen[group] is not None:
            return
        seen = sum(by_party, Counter[int]())
        strays = {c: sum(n for value, n in seen.items() if value not in c.symbols) for c in self._usual(group)}
        if sum(count == 0 for count in strays.values()) > 1:
            return
        self.chosen[group] = coding = min(strays, key=strays.__getitem__)
        if strays[coding]:
            self._require_usual(group, [seen] if len(seen) == len(coding.symbols) else by_party)
        if group and coding.symbols == (1, 2) and self.roles_are_assumed:
            flag = self.request.layout_flag
            raise InputError(
                "the columns have no names, and their values do not show which are the settings; "
                f"give {flag} abxy if the outcomes come first, or {flag} canonical if the settings do"
            )

    def _read_ahead(self, chunks: Iterator[Chunk]) -> list[Chunk]:
        """Read until the data show their coding."""
        ahead: list[Chunk] = []
        parties, rows = self.request.shape.parties, 0
        while (None in self.chosen or not ahead) and rows < limits.CODING_LOOKAHEAD and (chunk := next(chunks, None)):
            ahead.append(chunk)
            rows += len(chunk[1])
            seen = [_tallied(column) for column in chunk[0]]
            groups = seen[:parties], seen[parties:]
            if len(ahead) == 1 and not any(0 in own for own in groups[0]):
                self._require_signs_in_outcomes([sum(own, Counter[int]()) for own in groups])
            for group in (0, 1):
                self._observe(group, groups[group])
        if not rows:
            raise InputError("the file holds no trials")
        return ahead

    def settled(self, group: int) -> Coding:
        coding = self.chosen[group] or self.request.earlier[group]
        if coding is None:
            options = " or ".join(flag_for(group, coding.symbols) for coding in self._usual(group))
            raise InputError(f"the data do not show how the {GROUPS[group]} are coded; give {options}")
        return replace(coding, signed=group in self.signed)

    def _more_settings(self) -> str:
        shape = self.request.shape
        wider = f"{shape.parties},{shape.settings + 1},{shape.outcomes}"
        for_a_key = ", or for a key use `pefcert key`" * (shape == CHSH)
        return (
            f"if it is a further setting, give {argument('shape', wider)}{for_a_key}; "
            f"{argument('settings')} lists their symbols, and no row may be dropped"
        )

    def _stray(self, column: int, code: int) -> str:
        """No advice may invite dropping the row."""
        shape, symbol = self.request.shape, self._symbol_of(code)
        group, name = column // shape.parties, trial_names(shape)[column]
        coding, flag = self.settled(group), argument(GROUPS[group])
        named = partial(argument, GROUPS[group])
        source = f"{flag} says" if self.request.codings[group] else f"the {GROUPS[group]} are coded"
        found = f"{name} is {quoted(symbol)}, but {source} {coding.listing()}"
        if symbol in BLANKS and group:
            return (
                f"{found}; every trial must be kept, so if a blank stands for no click, name it among the outcomes, "
                f"like {named('blank,1')} or {named(f'{coding.listing()}=blank')}"
            )
        if symbol in _NO_VALUES or coding.by_party:
            return f"{found}; {KEEP_EVERY_TRIAL}"
        if not group:
            return f"{found}; {self._more_settings()}"
        wider, shown = f"{shape.parties},{shape.settings},{shape.outcomes + 1}", str(symbol)[:20]
        merged, apart = (named(f"{coding.listing()}{mark}{shown}") for mark in "=,")
        return (
            f"{found}; if it stands for no click, merge it with an outcome by {merged}, or "
            f"keep it apart by {argument('shape', wider)} {apart}; otherwise {KEEP_EVERY_TRIAL}"
        )

    def _table(self, column: int) -> NDArray[np.uint16]:
        """What each code adds to a cell number. Negative codes index from the end."""
        shape = self.request.shape
        table = np.full(2 * _FIRST_WORD + _MOST_WORDS + 1, _STRAY, np.uint16)
        for symbol, index in self.settled(column // shape.parties).indices(column % shape.parties).items():
            table[self._code_of(symbol)] = index * prod(radices(shape)[column + 1 :])
        return table

    def cell_numbers(self, chunks: Iterable[Chunk], unit: str) -> Iterator[tuple[Cells, Sequence[int]]]:
        """The cells, and the numbers of their rows. `unit` is what a row is called in a message."""
        chunks = iter(chunks)
        ahead = self._read_ahead(chunks)
        tables = [self._table(column) for column in range(len(self.roles))]
        for columns, numbers in chain(ahead, chunks):
            cells = _looked_up(tables[0], columns[0])
            for table, values in zip(tables[1:], columns[1:], strict=True):
                cells += _looked_up(table, values)
            if cells.max(initial=0) >= _STRAY:
                row = int((cells >= _STRAY).argmax())
                column = next(i for i, values in enumerate(columns) if tables[i][values[row]] == _STRAY)
                if row:
                    yield cells[:row], numbers[:row]
                kind = FurtherSetting if column < self.request.shape.parties else InputError
                raise kind(f"{unit} {numbers[row]}: {self._stray(column, int(columns[column][row]))}")
            yield cells, numbers

    def reading(self) -> Reading:
        """Once some rows are read."""
        request, warnings = self.request, self.warnings
        given = zip((*GROUPS, "columns"), (*request.codings, request.columns), strict=True)
        used = {name for name, flag in given if flag}
        if not (any(self.names) or request.columns or self.roles_are_assumed):
            used.add("layout")
        if self.roles_are_assumed and request.layout not in (None, "canonical"):
            warnings += (f"{argument('layout')} is not applied to trials; for them, give {request.layout_flag}",)
        structure = roles_in_words(self.names, self.roles, request)
        return Reading(
            "labelled", structure, (self.settled(0), self.settled(1)), (), warnings, frozenset(used), listed=True
        )


def _tallied(codes: NDArray[np.int16]) -> Counter[int]:
    counts = np.bincount(codes + _FIRST_WORD)
    return Counter({code - _FIRST_WORD: int(counts[code]) for code in np.flatnonzero(counts).tolist()})


def _looked_up(table: NDArray[np.uint16], codes: NDArray[np.int16]) -> Cells:
    """Two neighbouring codes lie on a line, and a line is much quicker than a table."""
    low, high = int(codes.min()), int(codes.max())
    if high - low > 1:
        return table.take(codes)
    slope = int(table[high]) - int(table[low])
    return ((codes - np.int16(low)) * np.int16(slope) + np.int16(table[low])).view(np.uint16)
