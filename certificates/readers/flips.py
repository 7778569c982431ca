"""Swapping a party's two outcomes in the rows of one herald, as --flip asks."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from certificates.readers.columns import column_named
from certificates.readers.names import variable_of
from certificates.readers.request import Flip, Request
from certificates.readers.symbols import Coding, Symbol, to_symbol
from exact.errors import InputError, argument, quoted
from exact.models.shape import Shape, trial_names
from exact.models.trials import Cells, tally
from exact.numbers.logarithms import LogSum

_SURPRISE_BITS = 32
_MANY_ROWS = 200


@dataclass(frozen=True)
class Condition:
    column: int
    value: Symbol


def _depends_on_settings(inside: NDArray[np.int64], outside: NDArray[np.int64]) -> bool:
    """Whether two groups of rows differ in their settings by far more than chance would give."""
    table = [inside.sum(axis=1).tolist(), outside.sum(axis=1).tolist()]
    total, by_setting = sum(map(sum, table)), list(map(sum, zip(*table, strict=True)))
    terms = [(n, Fraction(n * total, sum(row) * m)) for row in table for n, m in zip(row, by_setting, strict=True) if n]
    return (LogSum.of(terms) - (_SURPRISE_BITS + 4 * len(by_setting))).sign() == 1


class Flipper:
    """One --flip in one frame. `heralds` are its conditions on columns that have no role."""

    def __init__(self, flip: Flip, names: Sequence[str], roles: Sequence[int], request: Request) -> None:
        self.flip, self._shape = flip, request.shape
        self.heralds, self._settings = list[Condition](), list[Symbol]()
        variables = trial_names(request.shape)
        for name, value in flip.conditions:
            column = column_named(name, names)
            column = roles[variables.index(name.lower())] if column is None and name.lower() in variables else column
            if column is None:
                raise InputError(f"{argument('flip')} names the column {quoted(name)}, which the file does not have")
            variable = roles.index(column) if column in roles else variable_of(names[column], request.shape)
            if variable is not None and (variable != flip.party or column not in roles):
                raise InputError(
                    f"{argument('flip')} cannot depend on {quoted(name)}, which is an outcome or another party's "
                    "setting: "
                    "that can feign any violation"
                )
            if column in roles:
                self._settings.append(to_symbol(value))
            else:
                self.heralds.append(Condition(column, to_symbol(value)))
        self._counts = np.zeros((2, request.shape.inputs, request.shape.outputs), np.int64)
        """Of the rows that meet the conditions on heralds, and of the others."""
        self.flipped = 0

    def _by_setting(self, cells: Cells, shape: Shape, coding: Coding) -> NDArray[np.bool_]:
        indices = coding.indices(self.flip.party)
        if strays := [symbol for symbol in self._settings if symbol not in indices]:
            raise InputError(
                f"{argument('flip')} names the setting {quoted(strays[0])}, and the file has {coding.listing()}"
            )
        own = cells // (shape.outputs * shape.settings ** (shape.parties - 1 - self.flip.party)) % shape.settings
        chosen = np.ones(len(cells), bool)
        for symbol in self._settings:
            chosen &= own == indices[symbol]
        return chosen

    def swaps(self, cells: Cells, is_heralded: NDArray[np.bool_], coding: Coding) -> Cells:
        """The bits that it changes in each of these cells, which are as the file has them."""
        shape = self._shape
        for counts, own in zip(self._counts, (cells[is_heralded], cells[~is_heralded]), strict=True):
            counts += np.reshape(tally(own, shape), counts.shape)
        chosen = is_heralded & self._by_setting(cells, shape, coding)
        self.flipped += int(np.count_nonzero(chosen))
        return chosen * np.uint16(1 << shape.parties - 1 - self.flip.party)

    def doubt(self) -> str | None:
        """A herald is fixed before the settings are drawn, so it can follow neither from them nor from the outcomes."""
        inside, outside = self._counts
        if not (inside.any() and outside.any()):
            return None
        is_derived = self._counts.sum() >= _MANY_ROWS and not np.minimum(inside, outside).any()
        if is_derived or _depends_on_settings(inside, outside):
            return (
                f"the condition of {argument('flip', str(self.flip))} depends on the settings or outcomes, so it is "
                "no herald, "
                "and can feign a violation"
            )
        return None
