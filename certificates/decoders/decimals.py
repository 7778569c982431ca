"""The numerals of one table, which may have decimal commas or grouped thousands."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from exact.errors import InputError, located, quoted

T = TypeVar("T")


def _plain(cell: str, point: str, grouping: bool) -> str:
    """The cell with `point` as its decimal mark, in Python's spelling."""
    other = "," if point == "." else "."
    if grouping and (match := re.fullmatch(rf"([1-9]\d{{0,2}}(?:[{other}' _]\d{{3}})+)([{point}]\d*)?", cell)):
        cell = re.sub(r"\D", "", match[1]) + (match[2] or "")
    if other in cell:
        raise InputError(f"{quoted(cell)} is unclear, since the table mixes decimal points and commas; use one of them")
    return cell.replace(",", ".")


def read_numerals(
    cells: Sequence[tuple[str, str]], convert: Callable[[str], T], grouping: bool
) -> tuple[list[T], tuple[str, ...]]:
    """The values of pairs (text, place), and notes. They are read with each decimal mark, and must not differ."""
    readings: list[list[T]] = []
    failures: list[tuple[int, InputError]] = []
    for point in ".," if any("," in cell or "." in cell for cell, _ in cells) else ".":
        values: list[T] = []
        try:
            for cell, place in cells:
                with located(place):
                    values.append(convert(_plain(cell, point, grouping)))
            readings.append(values)
        except InputError as error:
            failures.append((sum(point in cell for cell, _ in cells), error))
    if not readings:
        raise max(failures, key=lambda failure: failure[0])[1]
    for (cell, place), first, last in zip(cells, readings[0], readings[-1], strict=True):
        if first != last:
            raise InputError(
                f"{place}: {quoted(cell)} could be {first} or {last}; save the counts as plain whole numbers"
            )
    for (cell, _), value in zip(cells, readings[0], strict=True):
        if re.fullmatch(r"\d+[.,]\d{3}", cell) and str(value) == re.sub(r"\D", "", cell):
            return readings[0], (f"thousands separators were read, so that {cell} is {value}",)
    return readings[0], ()
