"""Find a stretch of bits that repeats an earlier one, in flat memory (proofs_notes/plausibility.md, lemma 6).

The bits come in words of 64. Every word starts a *probe*. A thinning set of words are *anchors*, and each of those
keeps the 64 stretches that start inside it. So a copy at any offset has a probe that equals a kept stretch.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, log2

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
        self._starts: Places = np.zeros(0, np.int64)
        self._keys: Words = np.zeros(0, np.uint64)
        self._stretches: Words = np.zeros((0, self._width), np.uint64)

    def _surprise(self, bit: int) -> float:
        cap = self.caps[bit]
        return log2(cap.denominator) - log2(cap.numerator) if cap else 0.0

    def pin(self, position: int) -> None:
        """Make the first word from that coming bit on an anchor, however long the run grows."""
        self._pins = [*self._pins, -(-position // WORD)][-_MOST_PINS:]

    def _is_surprising(self, ones: int) -> bool:
        chance = LogSum.of_product(zip((WORD * self._width - ones, ones), self.caps, strict=True))
        return chance is not None and (chance + LEVEL).sign() == -1

    def _keep(self, words: Words, first: int) -> None:
        """Keep the stretches of the new anchors. `words` starts at the word `first`."""
        places = np.arange(first, first + len(words) - self._width)
        places = places[is_anchor(places, places) | np.isin(places, [p for p in self._pins if p >= first])]
        if not len(places):
            return
        texts = words[(places - first)[:, None] + np.arange(self._width + 1)][:, None, :]
        shifts = np.arange(WORD, dtype=np.uint64)[:, None]
        stretches = (texts[..., :-1] << shifts | texts[..., 1:] >> np.uint64(1) >> 63 - shifts).reshape(-1, self._width)
        starts = (WORD * places[:, None] + np.arange(WORD)).ravel()
        # A stretch that is likely anyway would match all the time, and show nothing.
        ones = np.bitwise_count(stretches) @ np.ones(self._width, np.uint16)
        useful = ones * self._surprise(1) + (WORD * self._width - ones) * self._surprise(0) > LEVEL
        if not useful.all():
            stretches, starts = stretches[useful], starts[useful]
        self._starts = np.concatenate([self._starts, starts])
        self._stretches = np.concatenate([self._stretches, stretches])
        self._keys = np.concatenate([self._keys, stretches @ _MIXERS[: self._width]])

    def _are_kept(self, starts: Places, now: int) -> NDArray[np.bool_]:
        return np.asarray(is_anchor(starts // WORD, now) | np.isin(starts // WORD, self._pins))

    def _first_match(self, probes: Words, first: int) -> Repeat | None:
        keys, shift = probes @ _MIXERS[: self._width], np.uint64(64 - _FILTER_BITS)
        seen = np.zeros(1 << _FILTER_BITS, bool)
        seen[(keys >> shift).view(np.int64)] = True
        rows = np.flatnonzero(seen[(self._keys >> shift).view(np.int64)])
        # An anchor always equals its own probe, so only the last probe with its key can show that it repeats.
        order = np.argsort(keys)
        ends = [np.searchsorted(keys[order], self._keys[rows], side) for side in ("left", "right")]
        itself = order[ends[1] - 1] + first <= self._starts[rows] // WORD
        rows = rows[ends[1] - ends[0] > itself]
        for probe in np.flatnonzero(np.isin(keys, self._keys[rows])).tolist():
            equal = rows[self._keys[rows] == keys[probe]]
            starts = self._starts[equal[(self._stretches[equal] == probes[probe]).all(axis=1)]]
            starts = starts[(starts // WORD < first + probe) & self._are_kept(starts, first + probe)]
            ones = int(np.bitwise_count(probes[probe]).sum())
            if len(starts) and self._is_surprising(ones):
                return Repeat(WORD * (first + probe), int(starts[0]), WORD * self._width, ones)
        return None

    def add(self, new: Words) -> Repeat | None:
        """Take the next words, and give the first repeat that ends in them."""
        words, first = np.concatenate([self._tail, new]), self._done - len(self._tail)
        self._tail, self._done = words[-self._width :].copy(), self._done + len(new)
        if len(words) <= self._width:
            return None
        self._keep(words, first)
        found = self._first_match(sliding_window_view(words[1:], self._width), first + 1)
        if len(self._keys) > WORD * (640 + len(self._pins)):
            kept = self._are_kept(self._starts, self._done - self._width)
            self._starts, self._keys, self._stretches = self._starts[kept], self._keys[kept], self._stretches[kept]
        return found
