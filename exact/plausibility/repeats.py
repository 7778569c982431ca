"""Find a stretch of bits that repeats an earlier one, in flat memory (proofs_notes/plausibility.md, lemma 6).

The bits come in words of 64. Every word starts a *probe*. A thinning set of words are *anchors*, and each of those
keeps the 64 stretches that start inside it. So a copy at any offset has a probe that equals a kept stretch.
"""

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, log2
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from exact.numbers.logarithms import LogSum

Words = NDArray[np.uint64]
Places = NDArray[np.int64]
WORD = 64
LEVEL = 192
"""64 bits of surprise, and 128 for all pairs of starting points and all parties."""
_MOST_WORDS = 64
_MOST_PINS = 1024
_FILTER_BITS = 18
_FEW_WORDS = 1024
_MIXERS = np.array([pow(0x9E3779B97F4A7C15, i + 1, 1 << 64) for i in range(_MOST_WORDS)], np.uint64)


def is_anchor(place: Places | int, now: Places | int) -> NDArray[np.bool_]:
    """Whether a word is still an anchor at the word `now`. Anchors are 2 words apart, or under 1/256 of the run."""
    _, length = np.frexp(np.maximum(now // 256, 2))
    return np.asarray(place % (np.int64(1) << length - 1) == 0)


@dataclass(frozen=True)
class Repeat:
    """The `length` bits from `start` on are those from `source` on. `ones` of them are 1."""

    start: int
    source: int
    length: int
    ones: int


class _Anchors(NamedTuple):
    """Stretches that are kept, with the bit at which each starts, and its hash."""

    starts: Places
    keys: Words
    stretches: Words


class Repeats:
    """`caps` are the largest probabilities of 0 and of 1, and `share` is how often 1 is expected."""

    def __init__(self, caps: tuple[Fraction, Fraction], share: Fraction) -> None:
        self.caps = caps
        # A stretch is long enough for a typical one to be worth an eighth more than the level.
        typical = float(1 - share) * self._surprise(0) + float(share) * self._surprise(1)
        self._width = min(ceil(9 / 8 * LEVEL / WORD / max(typical, 0.01)), _MOST_WORDS)
        self._tail: Words = np.zeros(0, np.uint64)
        self._done = 0
        self._pins: list[int] = []
        self._kept = [_Anchors(np.zeros(0, np.int64), np.zeros(0, np.uint64), np.zeros((0, self._width), np.uint64))]
        self._keys: set[int] | None = None
        """Those of the kept stretches, while the words come few at a time."""
        self._count = 0

    def _surprise(self, bit: int) -> float:
        cap = self.caps[bit]
        return log2(cap.denominator) - log2(cap.numerator) if cap else 0.0

    def pin(self, position: int) -> None:
        """Make the first word from that coming bit on an anchor, however long the run grows."""
        self._pins = [*self._pins, -(-position // WORD)][-_MOST_PINS:]

    def _is_surprising(self, ones: int) -> bool:
        chance = LogSum.of_product(zip((WORD * self._width - ones, ones), self.caps, strict=True))
        return chance is not None and (chance + LEVEL).sign() == -1

    def _anchors(self, words: Words, first: int) -> _Anchors:
        """The stretches of the new anchors. `words` starts at the word `first`."""
        places = np.arange(first, first + len(words) - self._width)
        is_kept = is_anchor(places, places)
        is_kept[[pin - first for pin in self._pins[bisect_left(self._pins, first) :] if pin - first < len(places)]] = (
            True
        )
        places = places[is_kept]
        texts = words[(places - first)[:, None] + np.arange(self._width + 1)][:, None, :]
        shifts = np.arange(WORD, dtype=np.uint64)[:, None]
        stretches = (texts[..., :-1] << shifts | texts[..., 1:] >> np.uint64(1) >> 63 - shifts).reshape(-1, self._width)
        starts = (WORD * places[:, None] + np.arange(WORD)).ravel()
        # A stretch that is likely anyway would match all the time, and show nothing.
        ones = np.bitwise_count(stretches) @ np.ones(self._width, np.uint16)
        useful = ones * self._surprise(1) + (WORD * self._width - ones) * self._surprise(0) > LEVEL
        if not useful.all():
            stretches, starts = stretches[useful], starts[useful]
        return _Anchors(starts, stretches @ _MIXERS[: self._width], stretches)

    def _all_kept(self) -> _Anchors:
        self._kept = [_Anchors(*map(np.concatenate, zip(*self._kept, strict=True)))]
        return self._kept[0]

    def _are_kept(self, starts: Places, now: int) -> NDArray[np.bool_]:
        return np.asarray(is_anchor(starts // WORD, now) | np.isin(starts // WORD, self._pins))

    def _first_match(self, kept: _Anchors, probes: Words, keys: Words, first: int) -> Repeat | None:
        shift = np.uint64(64 - _FILTER_BITS)
        seen = np.zeros(1 << _FILTER_BITS, bool)
        seen[(keys >> shift).view(np.int64)] = True
        rows = np.flatnonzero(seen[(kept.keys >> shift).view(np.int64)])
        # An anchor always equals its own probe, so only the last probe with its key can show that it repeats.
        order = np.argsort(keys)
        ends = [np.searchsorted(keys[order], kept.keys[rows], side) for side in ("left", "right")]
        itself = order[ends[1] - 1] + first <= kept.starts[rows] // WORD
        rows = rows[ends[1] - ends[0] > itself]
        for probe in np.flatnonzero(np.isin(keys, kept.keys[rows])).tolist():
            equal = rows[kept.keys[rows] == keys[probe]]
            starts = kept.starts[equal[(kept.stretches[equal] == probes[probe]).all(axis=1)]]
            starts = starts[(starts // WORD < first + probe) & self._are_kept(starts, first + probe)]
            ones = int(np.bitwise_count(probes[probe]).sum())
            if len(starts) and self._is_surprising(ones):
                return Repeat(WORD * (first + probe), int(starts[0]), WORD * self._width, ones)
        return None

    def _is_plainly_new(self, anchors: _Anchors, keys: Words, first: int) -> bool:
        """Whether the probes differ, and none has the key of a stretch other than itself. Sets are quick for a few."""
        if len(keys) > _FEW_WORDS:
            self._keys = None
            return False
        known = set(self._all_kept().keys.tolist()) if self._keys is None else self._keys
        distinct, are_others = set(keys.tolist()), (anchors.starts % WORD > 0) | (anchors.starts < WORD * (first + 1))
        is_new = len(distinct) == len(keys) and distinct.isdisjoint(anchors.keys[are_others].tolist())
        is_new = is_new and known.isdisjoint(distinct)
        known.update(anchors.keys.tolist())
        self._keys = known
        return is_new

    def add(self, new: Words) -> Repeat | None:
        """Take the next words, and give the first repeat that ends in them."""
        words, first = np.concatenate([self._tail, new]), self._done - len(self._tail)
        self._tail, self._done = words[-self._width :].copy(), self._done + len(new)
        if len(words) <= self._width:
            return None
        anchors, probes = self._anchors(words, first), sliding_window_view(words[1:], self._width)
        keys = probes @ _MIXERS[: self._width]
        is_new = self._is_plainly_new(anchors, keys, first)
        self._kept.append(anchors)
        found = None if is_new else self._first_match(self._all_kept(), probes, keys, first + 1)
        self._count += len(anchors.keys)
        if self._count > WORD * (640 + len(self._pins)) or len(self._kept) > _MOST_PINS:
            is_kept = self._are_kept((old := self._all_kept()).starts, self._done - self._width)
            self._kept = [_Anchors(old.starts[is_kept], old.keys[is_kept], old.stretches[is_kept])]
            self._keys, self._count = None, len(self._kept[0].keys)
        return found
