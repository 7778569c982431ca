"""Which bytes of the seed each block takes: the next unused ones, or the start of one seed that all share."""

import hashlib
from collections.abc import Callable
from fractions import Fraction

from exact.extractors.seeds import SeedTest
from exact.generation.blocks import Entry

_STEP = 1 << 20


class Mismatch(Exception):
    """The files are not those of the certificate."""


class SeedUse:
    """`read` gives the next bytes, or fewer at the end. `offset` is where the next block's seed starts."""

    def __init__(self, read: Callable[[int], bytes], source_bias: Fraction, *, is_shared: bool) -> None:
        self._read, self._is_shared, self._test = read, is_shared, SeedTest(source_bias)
        self._shared, self.offset = b"", 0

    def take(self, size: int, read: Callable[[int], bytes] | None = None) -> tuple[bytes, str | None]:
        """So many bytes, or fewer at the end, and any fault in those that are new."""
        new = (read or self._read)(size - len(self._shared)) if size > len(self._shared) else b""
        seed = (self._shared + new)[:size]
        fault = self._test.fault(new) if new and len(seed) == size else None
        if self._is_shared:
            self._shared += new
        return seed, fault

    def pass_over(self, entry: Entry) -> None:
        if entry.bits and not self._is_shared:
            self.offset = entry.seed_offset + entry.seed_bytes

    def recorded(self, entry: Entry, number: int, read: Callable[[int], bytes]) -> bytes:
        """The seed of a recorded block, from a reader that stands at `offset`. A stop may have left bytes unused."""
        for start in range(self.offset, entry.seed_offset, _STEP):
            read(min(_STEP, entry.seed_offset - start))
        seed, fault = self.take(entry.seed_bytes, read)
        if hashlib.sha256(seed).hexdigest() != entry.seed_sha256:
            raise Mismatch(f"the seed is not that of block {number}")
        if fault:
            raise Mismatch(f"in the seed of block {number}, {fault}")
        self.pass_over(entry)
        return seed
