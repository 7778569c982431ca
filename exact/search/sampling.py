"""Made trials and made weak sources. They come from a seed, and hold no real randomness."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from exact.errors import InputError, located
from exact.models.model import Model, nominal_settings
from exact.models.settings import source_bias_of
from exact.models.shape import CHSH, Shape
from exact.models.tables import Table, TableLike, fitted, flat, to_table
from exact.models.trials import radices
from exact.numbers.parsing import non_negative, to_count

Bits = NDArray[np.uint8]
_CHUNK = 1 << 18


class WeakSource:
    """Each bit equals the one before with probability 1/2 + bias, so it always leans as far as it may."""

    def __init__(self, bias: Fraction, generator: np.random.Generator) -> None:
        self._change, self._generator, self._last = 0.5 - float(bias), generator, np.uint8(0)

    def bits(self, count: int) -> Bits:
        changes = (self._generator.random(count) < self._change).view(np.uint8)
        bits: Bits = np.bitwise_xor.accumulate(changes) ^ self._last
        self._last = bits[-1]
        return bits


def _generator(seed: object, *stream: int) -> np.random.Generator:
    with located("seed"):
        number = to_count(seed)
    return np.random.Generator(np.random.PCG64([number, *stream] if stream else number))


def _edges(weights: tuple[Fraction, ...]) -> list[float]:
    total = sum(weights)
    return [float(part / total) for part in accumulate(weights)]


def _from_a_weak_source(table: Table[Fraction], bias: Fraction, sizes: Iterator[int], seed: int) -> Iterator[Bits]:
    source, generator = WeakSource(bias, _generator(seed, 1)), _generator(seed)
    edges = np.array([_edges(row) for row in table]).T
    for size in sizes:
        rows = np.empty((size, 4), np.uint8)
        rows[:, :2] = bits = source.bits(2 * size).reshape(size, 2)
        settings, draws = (2 * bits[:, 0] + bits[:, 1]).astype(np.intp), generator.random(size)
        outcomes = np.sum([draws >= edge.take(settings) for edge in edges[:3]], axis=0, dtype=np.uint8)
        rows[:, 2], rows[:, 3] = outcomes >> 1, outcomes & 1
        yield rows


def simulate(distribution: TableLike, trials: int, seed: int, *, model: Model | None = None) -> Iterator[Bits]:
    """Trials, as chunks of rows of settings and then outcomes. One seed always gives the same trials.

    With a `model`, the table gives only the outcomes at each setting. The settings then follow the mean of the model's
    distributions, or come from its weak source, in which each bit leans toward the one before as far as it may.

    >>> from exact import family
    >>> next(simulate(family("werner:1"), 3, seed=1)).shape
    (3, 4)
    """
    table = to_table(distribution, non_negative)
    shape = model.shape if model else Shape(3) if len(table) == Shape(3).inputs else CHSH
    if not any(flat(fitted(table, shape))):
        raise InputError("the distribution is 0 everywhere")
    if max(radices(shape)) > 256:
        raise InputError("made trials have at most 256 settings and outcomes")
    with located("trials"):
        total = to_count(trials)
    sizes, generator = (min(_CHUNK, total - done) for done in range(0, total, _CHUNK)), _generator(seed)
    if model:
        pairs = list(zip(nominal_settings(model), table, strict=True))
        if any(chance and not any(row) for chance, row in pairs):
            raise InputError("the table has no outcomes at a setting that the model draws")
        if bias := source_bias_of(model.settings):
            return _from_a_weak_source(table, bias, sizes, seed)
        table = tuple(tuple(chance * p / (sum(row) or 1) for p in row) for chance, row in pairs)
    edges, rows = np.array(_edges(flat(table))), np.array(list(np.ndindex(*radices(shape))), np.uint8)
    return (rows[np.searchsorted(edges, generator.random(size), side="right")] for size in sizes)


def source_bytes(model: Model, size: int, seed: int) -> Iterator[bytes]:
    """What the model's source gives after the trials: weak bits, or uniform ones."""
    source = WeakSource(source_bias_of(model.settings), _generator(seed, 2))
    return (np.packbits(source.bits(8 * min(_CHUNK, size - done))).tobytes() for done in range(0, size, _CHUNK))
