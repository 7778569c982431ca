"""Columns of symbols as cell numbers: what each symbol stands for, from the flags and from the data."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import chain
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.rows import KEEP_EVERY_TRIAL
from certificates.decoders.splitting import Chunk, Coder
from certificates.readers.columns import roles_in_words
from certificates.readers.names import plain_name
from certificates.readers.request import Reading, Request
from certificates.readers.symbols import (
    GROUPS,
    LARGEST,
    Coding,
    flag_for,
    is_signed,
    to_number_symbol,
    to_symbol,
    usual_symbols,
)
from exact.errors import InputError, quoted
from exact.models.shape import trial_names
from exact.models.trials import Cells, radices

_FIRST_WORD = LARGEST + 1
"""A number is its own code, and the word at index i of a flag has this code plus i."""
_STRAY = 4096
"""Above every cell number, and small enough that one from each column adds up within 16 bits."""


@dataclass
class Coded:
    """The columns of one file, their `names`, and the `roles` that pick them. It learns their codings as it reads."""

    request: Request
    names: Sequence[str]
    roles: Sequence[int]
    chosen: list[Coding | None] = field(init=False)
    signed: set[int] = field(default_factory=set)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.chosen = list(self.request.codings)

    @property
    def roles_are_assumed(self) -> bool:
        request = self.request
        return not (any(self.names) or request.columns or (request.layout and "layout" not in request.shared))

    def coders(self) -> list[Coder]:
        each_group = [lru_cache(maxsize=256)(partial(self._code, group)) for group in (0, 1)]
        return [coder for coder in each_group for _ in range(self.request.shape.parties)]

    def _code(self, group: int, cell: str) -> int:
        symbol, flag = to_symbol(cell), self.request.codings[group]
        if isinstance(symbol, str) and flag and symbol in flag.symbols:
            return _FIRST_WORD + flag.symbols.index(symbol)
        if (
            isinstance(symbol, str)
            and symbol.isalpha()
            and symbol not in ("nan", "na", "inf", *trial_names(self.request.shape))
        ):
            advice = (
                f"is not among those of --{GROUPS[group]}" if flag else f"needs --{GROUPS[group]}, to list the symbols"
            )
            raise InputError(f"the symbol {quoted(cell)} {advice}")
        if is_signed(cell):
            self.signed.add(group)
        return to_number_symbol(cell)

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
        flag = "--columns " + ",".join(
            f"{variable}={column}" for variable, column in zip(variables, swapped, strict=True)
        )
        doubt = f"the columns read as settings hold signs, as outcomes do; if they are the outcomes, give {flag}"
        if request.codings[0] is None or min(self.roles[parties:]) < min(self.roles[:parties]):
            raise InputError(doubt)
        self.warnings = (doubt,)

    def _observe(self, group: int, seen: Counter[int]) -> None:
        """Choose the coding that explains the most values, unless all of them fit several."""
        if self.chosen[group] is not None:
            return
        strays = {c: sum(n for value, n in seen.items() if value not in c.symbols) for c in self._usual(group)}
        if sum(count == 0 for count in strays.values()) > 1:
            return
        self.chosen[group] = coding = min(strays, key=strays.__getitem__)
        if strays[coding] and len(seen) == len(coding.symbols):
            raise InputError(
                f"the {GROUPS[group]} have unusual values; give them by index, like {flag_for(group, sorted(seen))}"
            )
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
            found = (np.unique(chunk[0][group * parties :][:parties], return_counts=True) for group in (0, 1))
            seen = [Counter(dict(zip(values.tolist(), counts.tolist(), strict=True))) for values, counts in found]
            if len(ahead) == 1 and 0 not in seen[0]:
                self._require_signs_in_outcomes(seen)
            for group in (0, 1):
                self._observe(group, seen[group])
        if not rows:
            raise InputError("the file holds no trials")
        return ahead

    def _settled(self, group: int) -> Coding:
        coding = self.chosen[group] or self.request.earlier[group]
        if coding is None:
            options = " or ".join(flag_for(group, coding.symbols) for coding in self._usual(group))
            raise InputError(f"the data do not show how the {GROUPS[group]} are coded; give {options}")
        return Coding(coding.symbols, group in self.signed)

    def _stray(self, column: int, code: int) -> str:
        group = column // self.request.shape.parties
        source = f"--{GROUPS[group]} says" if self.request.codings[group] else f"the {GROUPS[group]} are coded"
        name = trial_names(self.request.shape)[column]
        return f"{name} is {code}, but {source} {self._settled(group).listing()}; {KEEP_EVERY_TRIAL}"

    def cell_numbers(self, chunks: Iterable[Chunk], unit: str) -> Iterator[Cells]:
        """`unit` is what a row is called in a message."""
        chunks, shape = iter(chunks), self.request.shape
        ahead = self._read_ahead(chunks)
        # Negative codes index from the end.
        tables = np.full((2 * shape.parties, 3 * _FIRST_WORD), _STRAY, np.uint16)
        for column, table in enumerate(tables):
            symbols = self._settled(column // shape.parties).symbols
            codes = [symbol if isinstance(symbol, int) else _FIRST_WORD + i for i, symbol in enumerate(symbols)]
            table[codes] = np.arange(len(codes)) * prod(radices(shape)[column + 1 :])
        for columns, numbers in chain(ahead, chunks):
            cells = tables[0].take(columns[0])
            for table, values in zip(tables[1:], columns[1:], strict=True):
                cells += table.take(values)
            if cells.max(initial=0) >= _STRAY:
                row = int((cells >= _STRAY).argmax())
                column = next(i for i, values in enumerate(columns) if tables[i, values[row]] == _STRAY)
                raise InputError(f"{unit} {numbers[row]}: {self._stray(column, int(columns[column][row]))}")
            yield cells

    def reading(self) -> Reading:
        """Once all rows are read."""
        request, warnings = self.request, self.warnings
        given = zip((*GROUPS, "columns"), (*request.codings, request.columns), strict=True)
        used = {name for name, flag in given if flag}
        if not (any(self.names) or request.columns or self.roles_are_assumed):
            used.add("layout")
        if self.roles_are_assumed and request.layout not in (None, "canonical"):
            warnings += (f"--layout is not applied to trials; for them, give {request.layout_flag}",)
        structure = roles_in_words(self.names, self.roles, request)
        return Reading(
            "labelled", structure, (self._settled(0), self._settled(1)), (), warnings, frozenset(used), listed=True
        )


def array_chunks(blocks: Iterable[Sequence[NDArray[Any]]]) -> Iterator[Chunk]:
    """Blocks of numeric columns as their codes."""
    first = 1
    for columns in blocks:
        with np.errstate(invalid="ignore"):
            codes = [np.clip(column.astype(np.int16), -LARGEST, LARGEST) for column in columns]
        bad = np.stack([code != column for code, column in zip(codes, columns, strict=True)], axis=1)
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(f"row {first + row}, column {column + 1}: {columns[column][row]} is no setting or outcome")
        yield codes, range(first, first + len(bad))
        first += len(bad)
