"""The labels of a table's rows and columns, such as 01, xy=01, x0y1, (0,1) or +-."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from exact.models.shape import Shape, joint, variables

_FILLER = {
    "f",
    "p",
    "n",
    "c",
    "z",
    "pef",
    "count",
    "counts",
    "setting",
    "settings",
    "outcome",
    "outcomes",
    "input",
    "output",
}
_FLOAT = re.compile(r"[0-9]{1,5}\.[0-9]+(e[+-][0-9]{1,2})?")
"""A label such as 10 that was saved as a number, 10.0."""


@dataclass(frozen=True)
class Axis:
    """`order[i]` is the canonical index of the i-th label. `group` is 0 if they name settings and 1 if outcomes."""

    order: list[int]
    group: int | None


def named(text: str, shape: Shape) -> tuple[int, list[int]] | None:
    """The group whose variables the text names, and the party of each in the order written."""
    letters = "".join(word for word in re.findall("[a-z]+", text.lower().partition("|")[0]) if word not in _FILLER)
    for group, names in enumerate(variables(shape)):
        if sorted(letters) == sorted(names):
            return group, [names.index(letter) for letter in letters]
    return None


def _symbols(label: str, shape: Shape) -> list[str] | None:
    text = label.lower().partition("|")[0]
    if max(shape.settings, shape.outcomes) <= 10 and _FLOAT.fullmatch(text):
        whole, _, part = f"{float(text):.9f}".partition(".")
        text = text if int(part) else whole
    if set(re.findall("[a-z]+", text)) - _FILLER and not named(text, shape):
        return None
    if text.isdecimal() and shape.parties > 1:
        # Spreadsheets turn 00 and 01 into 0 and 1.
        return list(text.zfill(shape.parties))
    for pattern in (r"[+-]?[0-9]{1,4}", r"[+-]1?|[0-9]"):
        if len(symbols := re.findall(pattern, text)) == shape.parties:
            return [{"+1": "+", "-1": "-"}.get(symbol, symbol) for symbol in symbols]
    return None


def resembles_label(label: str, shape: Shape) -> bool:
    return _symbols(label, shape) is not None


def read_axis(labels: Sequence[str], size: int, shape: Shape, corner: str = "") -> Axis | None:
    """The order that the labels state, if they name each joint value once. `corner` may name their variables."""
    groups, rows = set(), []
    for label in labels:
        group, parties = named(label, shape) or named(corner, shape) or (None, list(range(shape.parties)))
        if (symbols := _symbols(label, shape)) is None or len(symbols) != shape.parties:
            return None
        groups.add(group)
        rows.append([symbols[parties.index(party)] for party in range(shape.parties)])
    numbers = [str(i) for i in range(size + 1)]
    values = joint(size, shape.parties)
    for alphabet in (numbers[:-1], numbers[1:], ["+", "-"], ["1", "-"], ["0", "+"]):
        if len(groups) == 1 and {symbol for row in rows for symbol in row} == set(alphabet):
            found = [tuple(map(alphabet.index, row)) for row in rows]
            if sorted(found) == values:
                return Axis([values.index(value) for value in found], groups.pop())
    return None


def positional(labels: Sequence[str]) -> bool:
    """Whether the labels only count the rows or columns: 0, 1, 2 or V1, V2, V3 or A, B, C."""
    stem = labels[0].removesuffix("0") if labels[0].endswith("0") else labels[0].removesuffix("1")
    counted = [[f"{stem}{i + start}" for i in range(len(labels))] for start in (0, 1)]
    return list(labels) in (*counted, [chr(ord("A") + i) for i in range(len(labels))])
