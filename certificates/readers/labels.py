"""The labels along one axis of a table, such as 01, xy=01, x0y1, (0,1), +- or HV, as symbols and names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product, takewhile
from math import prod

from certificates.readers.names import Naming, naming_of
from certificates.readers.symbols import Symbol, to_symbol
from exact.models.shape import Shape

_FLOAT = re.compile(r"[0-9]{1,5}\.[0-9]+(e[+-][0-9]{1,2})?")
"""A label such as 10 that was saved as a number, 10.0."""
_NO_NAMING = Naming()
_SIGNED_NUMBERS = (r"[+-]?[0-9]{1,4}", r"[+-]1?|[0-9]", r"[+-]|[0-9]")
_OTHER_SYMBOLS = (r"[^\s,;:/_()\[\]{}]+", r"\w|[+-]", r"[^\W\d_][\d'+*′-]*")


@dataclass(frozen=True)
class Axis:
    """The rows or the columns of a table. `tokens` has each label's symbols as written, if they all split cleanly."""

    what: str
    labels: Sequence[str] = ()
    tokens: Sequence[tuple[str, ...]] | None = None
    own: Naming = _NO_NAMING
    """What each label says."""
    title: Naming = _NO_NAMING
    """What the text beside the labels says."""
    doubtful: bool = False
    """Whether the labels may be a mere line of text above the table."""

    @property
    def naming(self) -> Naming:
        return self.own | self.title

    def symbols_at(self, place: int) -> list[Symbol]:
        """The distinct symbols at one place of the labels, in the order in which they first stand."""
        return list(dict.fromkeys(to_symbol(label[place]) for label in self.tokens or ()))

    def is_signed_at(self, place: int) -> bool:
        return any(label[place].startswith(("+", "-")) for label in self.tokens or ())


def number_tokens(label: str, shape: Shape) -> tuple[str, ...] | None:
    """One digit, number or sign for each party, if the label has no other words than names."""
    text = label.lower().partition("|")[0]
    if max(shape.settings, shape.outcomes) <= 10 and _FLOAT.fullmatch(text):
        whole, _, part = f"{float(text):.9f}".partition(".")
        text = text if int(part) else whole
    if naming_of(text, shape) is None:
        return None
    if text.isdecimal() and shape.parties > 1:
        # Spreadsheets turn 00 and 01 into 0 and 1.
        return tuple(text.zfill(shape.parties)) if len(text) <= shape.parties else None
    for pattern in _SIGNED_NUMBERS:
        if len(tokens := re.findall(pattern, text)) == shape.parties:
            return tuple(tokens)
    return None


def resembles_label(label: str, shape: Shape) -> bool:
    return number_tokens(label, shape) is not None


def _is_product(tokens: Sequence[tuple[str, ...]], parties: int) -> bool:
    """Whether the labels give each combination of their symbols once."""
    symbols = [tuple(map(to_symbol, label)) for label in tokens]
    if any(len(label) != parties for label in symbols):
        return False
    sizes = [len(set(place)) for place in zip(*symbols, strict=True)]
    return len(set(symbols)) == len(symbols) == prod(sizes) and (min(sizes) > 1 or len(symbols) == 1)


def _without_names(label: str, shape: Shape) -> tuple[str, Naming]:
    """The symbols of a label like ab=HV or "a=H, b=V", and what its names say."""
    names = re.findall(r"([A-Za-z]+)\s*=", label)
    naming = naming_of(" ".join(names), shape) if names else None
    return (
        (re.sub(r"[A-Za-z]+\s*=", " ", label), naming) if naming else (re.sub(r"^[NPCFnpcf][_(]", "", label), Naming())
    )


def split_labels(labels: Sequence[str], shape: Shape) -> tuple[list[tuple[str, ...]], Naming] | None:
    """The symbols of labels that are a full product, and the naming that they share."""
    numbers = [tokens for label in labels if (tokens := number_tokens(label, shape))]
    if len(numbers) == len(labels) and _is_product(numbers, shape.parties):
        return _in_one_order(numbers, [naming_of(label, shape) or Naming() for label in labels])
    bodies, namings = zip(*(_without_names(label, shape) for label in labels), strict=True)
    # What all labels start with, like the N of Npp and Npm, tells none from another.
    shared = len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*bodies, strict=False))))
    for start, pattern in product((0, shared), _OTHER_SYMBOLS):
        symbols = [tuple(re.findall(pattern, body[start:])) for body in bodies]
        if _is_product(symbols, shape.parties):
            return _in_one_order(symbols, namings)
    return None


def _in_one_order(
    tokens: list[tuple[str, ...]], namings: Sequence[Naming]
) -> tuple[list[tuple[str, ...]], Naming] | None:
    """Labels may each name their variables in an order of their own, as x0y1 and y1x0 do."""
    first = namings[0]
    if all(naming == first for naming in namings):
        return tokens, first
    if first.variables is None or any(sorted(n.variables or ()) != sorted(first.variables) for n in namings):
        return None
    by_variable = [
        dict(zip(naming.variables or (), label, strict=True)) for naming, label in zip(namings, tokens, strict=True)
    ]
    return [tuple(label[variable] for variable in first.variables) for label in by_variable], first


def positional(labels: Sequence[str]) -> bool:
    """Whether the labels only count the rows or columns: 0, 1, 2 or V1, V2, V3 or [1,], [2,] or A, B, C."""
    number = re.search(r"[01](?=\D*$)", labels[0])
    if number is None:
        return list(labels) == [chr(ord("A") + i) for i in range(len(labels))]
    before, after = labels[0][: number.start()], labels[0][number.end() :]
    return list(labels) == [f"{before}{int(number[0]) + i}{after}" for i in range(len(labels))]


def axis_of(what: str, labels: Sequence[str], title: Naming | None, shape: Shape, *, doubtful: bool = False) -> Axis:
    axis = Axis(what, title=title or Naming(), doubtful=doubtful)
    if not labels:
        return axis
    if split := split_labels(labels, shape):
        return replace(axis, labels=labels, tokens=split[0], own=split[1])
    return axis if positional(labels) else replace(axis, labels=labels)


def angle_of(label: str) -> Fraction | None:
    """The degrees in a label like 22.5, -45° or α=90."""
    found = re.fullmatch(r"(?:[^=]{1,20}=)?\s*([-+]?[0-9]{1,12}(?:[.,][0-9]{1,20})?)\s*(?:°|deg)?", label)
    return Fraction(found[1].replace(",", ".")) if found else None


def angle_pairs(angles: Sequence[Fraction], turn: int) -> list[tuple[Fraction, Fraction]] | None:
    """Each angle with the one that is `turn` degrees from it, if each has just one. The smaller comes first."""
    partners = [[other for other in angles if (other - angle) % (2 * turn) == turn] for angle in angles]
    if any(len(own) != 1 for own in partners):
        return None
    return sorted((angle, other) for angle, [other] in zip(angles, partners, strict=True) if angle < other)
