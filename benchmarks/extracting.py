"""Toeplitz hashing, beside the package randextract.

The hash alone, on random bits that each rival is handed in its own form. The two outputs are compared first. The
target for ten times the size is the growth of n·log n.
"""

import sys
from collections.abc import Iterator
from math import log
from pathlib import Path

import numpy as np

from benchmarks.measure import Ratio, best_times, compared, peak_megabytes
from exact.extractors.toeplitz import seed_length, toeplitz

_HASH = (
    "import os; from exact.extractors.toeplitz import toeplitz; n, k = {}, {}; "
    "toeplitz(os.urandom(n // 8), n, os.urandom((n + k) // 8), k)"
)


def _rivals(n: int, k: int, with_theirs: bool = True) -> list:
    """Each is handed the bits in its own form, so that neither pays for converting them."""
    generator = np.random.default_rng(0)
    data, seed = (generator.integers(0, 2, size, np.uint8) for size in (n, seed_length(n, k)))
    packed_data, packed_seed = np.packbits(data).tobytes(), np.packbits(seed).tobytes()
    rivals = [lambda: toeplitz(packed_data, n, packed_seed, k)]
    if with_theirs:
        from galois import GF2
        from randextract import ToeplitzHashing

        hashing, their_data, their_seed = ToeplitzHashing(n, k), GF2(data), GF2(seed)
        rivals.append(lambda: np.packbits(np.array(hashing.extract(their_data, their_seed))).tobytes())
    return rivals


def run(folder: Path) -> Iterator[Ratio]:
    idle = peak_megabytes([sys.executable, "-c", _HASH.format(64, 8)])
    for n, k, factor in ((30_000_000, 512, 30), (3_000_000, 1_000_000, 4)):
        ours, theirs = _rivals(n, k)
        if ours() != theirs():
            raise AssertionError("the two hashes differ")
        small, rival, large = best_times(ours, theirs, *_rivals(10 * n, 10 * k if k > 512 else k, False), turns=2)
        yield compared(f"hashing {n:,} bits to {k:,} / randextract", small, rival, round(1 / factor, 4))
        growth, sizes = round(10 * log(10 * n) / log(n), 1), (10 * n, 10 * k if k > 512 else k)
        yield compared(f"time at {sizes[0]:,} bits to {sizes[1]:,} / that", large, small, growth)
        less, more = (peak_megabytes([sys.executable, "-c", _HASH.format(*size)]) - idle for size in ((n, k), sizes))
        yield Ratio("the same for memory", more / less, growth, f"{more:.0f} MB against {less:.0f} MB, above idle")
