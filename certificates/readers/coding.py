"""Which values stand for which settings and outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from certificates.readers.rows import clean
from exact.errors import InputError, located, quoted
from exact.models.shape import Shape, variables
from exact.numbers.parsing import to_fraction

Coding: TypeAlias = tuple[int, ...]
"""The value that stands for index 0, for index 1, and so on."""
LARGEST = 1023
GROUPS = ("settings", "outcomes")
_WORDS = {"true": 1, "false": 0, "+": 1, "-": -1}


def to_code(cell: object) -> int:
    if isinstance(cell, str):
        cell = clean(cell).replace(",", ".")
        cell = _WORDS.get(cell.lower(), cell)
    value = to_fraction(int(cell) if isinstance(cell, bool) else cell)
    if value.denominator != 1 or abs(value) > LARGEST:
        raise InputError(f"{quoted(cell)} is no setting or outcome")
    return int(value)


@dataclass
class Codings:
    """The codings of the settings (group 0) and outcomes (group 1) of one file, as flags or the data reveal them."""

    shape: Shape
    flags: Sequence[Sequence[int | str] | None] = (None, None)
    earlier: Sequence[Coding | None] = (None, None)
    """Those of the file before, which serve where this one cannot show its own."""
    chosen: list[Coding | None] = field(init=False)

    def __post_init__(self) -> None:
        self.chosen = [None, None]
        for group, flag in enumerate(self.flags):
            if flag is not None:
                with located(f"--{GROUPS[group]}"):
                    self.chosen[group] = coding = tuple(map(to_code, flag))
                    if not len(set(coding)) == len(coding) == self._size(group):
                        raise InputError(f"give {self._size(group)} different values, in the order of their index")

    def _size(self, group: int) -> int:
        return self.shape.outcomes if group else self.shape.settings

    def _candidates(self, group: int) -> list[Coding]:
        size = self._size(group)
        return [tuple(range(size)), (1, -1) if group and size == 2 else tuple(range(1, size + 1))]

    def observe(self, group: int, seen: Mapping[int, int]) -> None:
        """Choose the coding that explains the most values, unless all of them fit both."""
        if self.chosen[group] is None:
            strays = {c: sum(n for value, n in seen.items() if value not in c) for c in self._candidates(group)}
            if any(strays.values()):
                self.chosen[group] = min(strays, key=strays.__getitem__)

    def settled(self) -> list[Coding]:
        codings = []
        for group, name in enumerate(GROUPS):
            coding = self.chosen[group] = self.chosen[group] or self.earlier[group]
            if coding is None:
                options = " or ".join(f"--{name} {','.join(map(str, c))}" for c in self._candidates(group))
                raise InputError(f"the data do not show how the {name} are coded; give {options}")
            codings.append(coding)
        return codings

    def stray(self, column: int, value: int) -> str:
        """The message for a value outside the coding of its column."""
        group, party = divmod(column, self.shape.parties)
        return (
            f"{variables(self.shape)[group][party]} is {value}, but the {GROUPS[group]} are coded "
            f"{','.join(map(str, self.settled()[group]))}; mend the row, or name the coding with --{GROUPS[group]}"
        )

    def words(self) -> str:
        return "; ".join(
            f"{name} {','.join(map(str, coding))} read as {','.join(map(str, range(len(coding))))}"
            for name, coding in zip(GROUPS, self.settled(), strict=True)
        )
