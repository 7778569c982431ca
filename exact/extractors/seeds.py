"""Faults that can be seen in a seed (proofs_notes/extraction.md, "Faults that can be seen")."""

from fractions import Fraction
from math import log2

import numpy as np

from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import brief
from exact.plausibility.laplace import log2_laplace, roughly_above_laplace
from exact.plausibility.repeats import Repeats

_SURPRISE_BITS = 70
"""64, and 6 for the ways in which a piece and the whole are counted."""
_STEP = 1 << 20
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.int64)
_CHANGES_IN_A_BYTE = np.abs(np.diff(_BITS, axis=1)).sum(axis=1)


def _leans_too_far(ones: int, total: int, cap: Fraction) -> bool:
    """Chernoff's bound, which holds for dependent bits too if none has a probability above the cap."""
    most = max(ones, total - ones)
    # The relative entropy is at most χ², which settles an honest seed without the logarithms.
    excess = most * cap.denominator - cap.numerator * total
    if excess <= 0 or 3 * excess**2 < 2 * _SURPRISE_BITS * total * cap.numerator * (cap.denominator - cap.numerator):
        return False
    share = Fraction(most, total)
    return (LogSum.of([(most, share / cap), (total - most, (1 - share) / (1 - cap))]) - _SURPRISE_BITS).sign() == 1


def _is_foreseen(counts: list[int], cap: Fraction) -> bool:
    """Whether Laplace's rule foretells these bytes better than bits within the cap allow."""
    total = sum(counts)
    if roughly_above_laplace([counts]) - 8 * total * log2(cap) < _SURPRISE_BITS:
        return False
    return (LogSum.of([(8 * total, cap)]) + _SURPRISE_BITS - log2_laplace([counts]).lower).sign() == -1


class SeedTest:
    """Takes the pieces of a seed in order. Each bit should be 0 with a probability within 1/2 ± `bias`."""

    def __init__(self, bias: Fraction = Fraction(0)) -> None:
        self._bias, self._cap = bias, Fraction(1, 2) + bias
        self._repeats = Repeats((self._cap, self._cap), Fraction(1, 2))
        self._counts = np.zeros(256, np.int64)
        self._loose = b""

    def _repeat(self, piece: bytes) -> str | None:
        self._repeats.pin(8 * int(self._counts.sum()))
        for start in range(0, len(piece), _STEP):
            data = self._loose + piece[start : start + _STEP]
            self._loose = data[len(data) // 8 * 8 :]
            if repeat := self._repeats.add(np.frombuffer(data, ">u8", len(data) // 8).astype(np.uint64)):
                return f"from byte {repeat.start // 8} on, the seed repeats itself from byte {repeat.source // 8} on"
        return None

    def fault(self, piece: bytes) -> str | None:
        """Why this piece, or the seed so far, cannot come from such a source. It errs less than once in 2^63."""
        repeat, values = self._repeat(piece), np.frombuffer(piece, np.uint8)
        counts = np.zeros(256, np.int64)
        for start in range(0, len(values), _STEP):
            counts += np.bincount(values[start : start + _STEP], minlength=256)
        self._counts += counts
        for seen in (counts, self._counts):
            ones, total = (seen @ _BITS).tolist(), int(seen.sum())
            tallies = [(sum(ones), 8 * total), (int(seen @ _CHANGES_IN_A_BYTE), 7 * total), *((n, total) for n in ones)]
            if _is_foreseen(seen.tolist(), self._cap) or any(_leans_too_far(*pair, self._cap) for pair in tallies):
                kind = f"more lopsided than a bias of {brief(self._bias)} allows" if self._bias else "not uniform"
                return f"these bytes are {kind}, but for a chance of 2^-64, so they are no seed"
        return repeat
