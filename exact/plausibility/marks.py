"""Marks, by which trials are known when they come again at any offset (proofs_notes/plausibility.md, lemma 7).

A mark stands for the settings of a short stretch, and says nothing of its outcomes. Its 16 bytes are log2 of the
stretch's length, a rolling hash that finds candidates quickly, and the start of a SHA-256 that confirms them.
"""

import hashlib
from collections.abc import Iterable
from functools import cache, lru_cache
from math import ceil, log2

import numpy as np
from numpy.typing import NDArray

from exact.models.model import Model, nominal_settings
from exact.models.trials import Cells

MARK_BYTES = 16
_LEVEL = 128
"""The bits of surprise that a stretch needs to get a mark."""
_SHORTEST, _LONGEST = 7, 16
MOST_MARKS = 511
_STEP = 1 << 16
_BASE = 0x9E3779B1
_INVERSE = pow(_BASE, -1, 1 << 32)
_FILTER_BITS = 22


@cache
def _powers(base: int) -> NDArray[np.uint32]:
    """From the first power on, modulo 2^32."""
    return np.cumprod(np.full(_STEP + (1 << _LONGEST), base, np.uint32), dtype=np.uint32)


def _rolling_hashes(settings: Cells, length: int) -> NDArray[np.uint32]:
    """Σ z(i + j)·base^j over j < length, for each start i."""
    sums = np.zeros(len(settings) + 1, np.uint32)
    np.cumsum(settings * _powers(_BASE)[: len(settings)], dtype=np.uint32, out=sums[1:])
    return (sums[length:] - sums[:-length]) * _powers(_INVERSE)[: len(sums) - length]


def _mark(stretch: Cells) -> bytes:
    key = (int(stretch @ _powers(_BASE)[: len(stretch)]) * _INVERSE % (1 << 32)).to_bytes(4, "big")
    return bytes([len(stretch).bit_length() - 1]) + key + hashlib.sha256(stretch.astype(">u2").data).digest()[:11]


@lru_cache(maxsize=4)
def _surprises(model: Model) -> tuple[NDArray[np.float64], int]:
    """The least surprise of each setting, and the length at which a typical stretch has 1.5 times what it needs."""
    caps = [max(chances) for chances in zip(*model.settings, strict=True)]
    surprise = np.array([log2(cap.denominator) - log2(cap.numerator) if cap else 0 for cap in caps])
    typical = float(surprise @ np.array(nominal_settings(model), float))
    return surprise, 1 << min(max(ceil(log2(1.5 * _LEVEL / max(typical, 1e-9))), _SHORTEST), _LONGEST)


class Marker:
    """Takes settings in order, and gives up to `most` marks at even spacing, and one of the last stretch."""

    def __init__(self, model: Model, most: int = MOST_MARKS) -> None:
        self._most, (self._surprise, self._length) = most, _surprises(model)
        self.restart()

    def restart(self) -> None:
        self._spacing, self._trials = self._length, 0
        self._tail: Cells = np.zeros(0, np.uint16)
        self._stretches: dict[int, Cells] = {}

    def add(self, settings: Cells) -> None:
        first, done, length = self._trials - len(self._tail), self._trials, self._length
        text, self._trials = np.concatenate([self._tail, settings]), done + len(settings)
        while (self._trials - length) // self._spacing >= self._most:
            self._spacing *= 2
            self._stretches = {place: own for place, own in self._stretches.items() if place % self._spacing == 0}
        start = max(done - length + 1, 0)
        for place in range(start + -start % self._spacing, self._trials - length + 1, self._spacing):
            self._stretches[place] = text[place - first :][:length].copy()
        self._tail = text[-length:].copy()

    @property
    def marks(self) -> tuple[bytes, ...]:
        stretches = [*self._stretches.values(), *[self._tail] * (len(self._tail) == self._length)]
        return tuple(dict.fromkeys(_mark(own) for own in stretches if self._surprise[own].sum() > _LEVEL + 1))


class Recogniser:
    """Takes settings in order, and says where a stretch with one of the marks starts."""

    def __init__(self, marks: Iterable[bytes]) -> None:
        self._marks = frozenset(mark for mark in marks if _SHORTEST <= mark[0] <= _LONGEST)
        self._lengths = sorted({1 << mark[0] for mark in self._marks})
        self._keys = np.array([int.from_bytes(mark[1:5], "big") for mark in self._marks], np.uint32)
        self._filter = np.zeros(1 << _FILTER_BITS if self._marks else 0, bool)
        self._filter[self._keys >> 32 - _FILTER_BITS] = True
        self._tail: Cells = np.zeros(0, np.uint16)
        self._trials = 0

    def _first(self, text: Cells, length: int) -> int | None:
        keys = _rolling_hashes(text, length)
        starts = np.flatnonzero(self._filter.take(keys >> 32 - _FILTER_BITS))
        candidates = starts[np.isin(keys[starts], self._keys)].tolist() if len(starts) else []
        return next((start for start in candidates if _mark(text[start : start + length]) in self._marks), None)

    def add(self, settings: Cells) -> int | None:
        """The trial, counted from 0, at which a marked stretch starts that ends in these."""
        for start in range(0, len(settings) if self._marks else 0, _STEP):
            text = np.concatenate([self._tail, settings[start : start + _STEP]])
            first, self._trials = self._trials - len(self._tail), self._trials + len(text) - len(self._tail)
            self._tail = text[1 - self._lengths[-1] :]
            for length in self._lengths:
                if length <= len(text) and (place := self._first(text, length)) is not None:
                    return first + place
        return None
