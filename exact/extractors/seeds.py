"""Faults that can be seen in a seed (proofs_notes/extraction.md, "Faults that can be seen")."""

from fractions import Fraction
from math import log2

import numpy as np

from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import brief
from exact.plausibility.laplace import log2_laplace
from exact.plausibility.repeats import Repeats

_SURPRISE_BITS = 69
"""64, and 5 for the ten ways in which a piece and the whole are counted."""
_STEP = 1 << 20
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.int64)


def _is_lopsided(counts: list[int], width: int, bias: Fraction) -> bool:
    """Whether Laplace's rule foretells these groups of `width` bits better than a source of that bias allows."""
    cap, trials = Fraction(1, 2) + bias, sum(counts)
    # No rule gives more than the frequencies do, which settles an honest seed without the exact sum.
    if sum(n * log2(n / trials) for n in counts if n) - width * trials * log2(cap) < _SURPRISE_BITS - 1:
        return False
    return (LogSum.of([(width * trials, cap)]) + _SURPRISE_BITS - log2_laplace([counts]).lower).sign() == -1


class SeedTest:
    """Takes the pieces of a seed in order. Each bit should be 0 with a probability within 1/2 ± `bias`."""

    def __init__(self, bias: Fraction = Fraction(0)) -> None:
        self._bias, cap = bias, Fraction(1, 2) + bias
        self._repeats = Repeats((cap, cap), Fraction(1, 2))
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
            tests = [(seen.tolist(), 8), ([8 * total - sum(ones), sum(ones)], 1), *(([total - n, n], 1) for n in ones)]
            if any(_is_lopsided(*test, self._bias) for test in tests):
                kind = f"more lopsided than a bias of {brief(self._bias)} allows" if self._bias else "not uniform"
                return f"these bytes are {kind}, but for a chance of 2^-64, so they are no seed"
        return repeat
