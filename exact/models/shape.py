"""How many parties, settings and outcomes a trial has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

from exact import limits
from exact.errors import InputError, LimitError, located
from exact.numbers.parsing import to_count


@dataclass(frozen=True)
class Shape:
    """Each of `parties` parties has `settings` settings and `outcomes` outcomes.

    A table has a row for each joint setting and a column for each joint outcome, and the last party's index runs
    fastest. Plain inputs and outputs are the shape of one party.

    >>> Shape(2, 2, 3).inputs, Shape(2, 2, 3).outputs
    (4, 9)
    """

    parties: int = 2
    settings: int = 2
    outcomes: int = 2

    def __post_init__(self) -> None:
        for name, least in (("parties", 1), ("settings", 1), ("outcomes", 2)):
            with located(f"shape, {name}"):
                object.__setattr__(self, name, to_count(getattr(self, name)))
                if getattr(self, name) < least:
                    raise InputError(f"must be at least {least}")
        if self.parties > limits.PARTIES or self.cells > limits.CELLS:
            raise LimitError(f"shape {self} is past the limit of {limits.PARTIES} parties or {limits.CELLS} cells")

    @property
    def inputs(self) -> int:
        """The number of joint settings: the rows of a table."""
        return int(self.settings**self.parties)

    @property
    def outputs(self) -> int:
        """The number of joint outcomes: the columns of a table."""
        return int(self.outcomes**self.parties)

    @property
    def cells(self) -> int:
        return self.inputs * self.outputs

    def __str__(self) -> str:
        return f"{self.parties},{self.settings},{self.outcomes}"


CHSH = Shape()
ShapeLike: TypeAlias = Shape | str | Sequence[int] | Mapping[str, int]


def to_shape(value: object) -> Shape:
    if isinstance(value, Shape):
        return value
    if isinstance(value, str):
        value = value.split(",")
    if isinstance(value, Mapping) and set(value) == {"inputs", "outputs"}:
        return Shape(1, value["inputs"], value["outputs"])
    if isinstance(value, Mapping) and set(value) == {"parties", "settings", "outcomes"}:
        return Shape(**value)
    if isinstance(value, Sequence) and len(value) in (2, 3):
        return Shape(*value) if len(value) == 3 else Shape(1, *value)
    raise InputError("shape: give parties, settings and outcomes, like 2,2,3, or inputs and outputs, like 2,2")


def joint(count: int, parties: int) -> list[tuple[int, ...]]:
    """Every assignment of one of `count` values to each party, in table order."""
    return list(product(range(count), repeat=parties))


def labels(count: int, parties: int) -> list[str]:
    """The labels of a table's rows or columns, like 00, 01, 10, 11."""
    return [("" if count <= 10 else ".").join(map(str, values)) for values in joint(count, parties)]


def variables(shape: Shape) -> tuple[list[str], list[str]]:
    """The names of the parties' settings and of their outcomes."""
    if shape.parties <= 3:
        return list("xyz"[: shape.parties]), list("abc"[: shape.parties])
    return [f"x{i + 1}" for i in range(shape.parties)], [f"a{i + 1}" for i in range(shape.parties)]


def trial_names(shape: Shape) -> list[str]:
    """The columns of a trial: the settings, then the outcomes."""
    settings, outcomes = variables(shape)
    return settings + outcomes


def bits_of_a_trial(shape: Shape) -> int:
    """How many bits its outcomes take as an extractor's input."""
    return shape.parties * (shape.outcomes - 1).bit_length()
