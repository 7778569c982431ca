"""Hold trials, a seed and bits against the blocks of an accepted receipt."""

import hashlib
from collections.abc import Iterator

import numpy as np

from certificates.readers.seeds import Seed
from certificates.records.receipts import Entry, Receipt
from exact.extractors.seeds import SeedTest
from exact.generation.blocks import Contents
from exact.models.trials import Cells
from exact.plausibility.order import Order


class Mismatch(Exception):
    """The files are not those of the receipt."""


class Replay:
    """Deals trials out to the receipt's blocks, in order. `done` blocks have been matched so far."""

    def __init__(self, receipt: Receipt, order: Order) -> None:
        self._receipt, self._order = receipt, order
        self._contents, self.done = Contents(receipt.model.shape), 0
        self.rest: Cells = np.zeros(0, np.uint16)
        """What the last chunk held beyond the last block."""

    @property
    def is_complete(self) -> bool:
        return self.done == len(self._receipt.entries)

    def add(self, cells: Cells) -> Iterator[tuple[Entry, Contents]]:
        """Give each block that ends in these trials, with what it holds."""
        while len(cells) and not self.is_complete:
            entry, contents = self._receipt.entries[self.done], self._contents
            part = cells[: entry.trials - contents.trials]
            contents.add(part)
            self._order.add(part)
            cells = cells[len(part) :]
            if contents.trials == entry.trials:
                self.done, self._contents = self.done + 1, Contents(self._receipt.model.shape)
                if contents.counts != entry.counts or entry.sha256 not in (None, contents.sha256()):
                    raise Mismatch(f"the trials are not those of block {self.done}")
                self._order.pin()
                yield entry, contents
        self.rest = cells

    def require_complete(self) -> None:
        if not self.is_complete:
            raise Mismatch(f"the trials end before block {self.done + 1} does")


def recorded_seed(entry: Entry, number: int, seed: Seed, test: SeedTest) -> bytes:
    """The next bytes of the seed, which must be those that this block took."""
    piece = seed.read(entry.seed_bytes)
    if hashlib.sha256(piece).hexdigest() != entry.seed_sha256:
        raise Mismatch(f"the seed is not that of block {number}")
    if fault := test.fault(piece):
        raise Mismatch(f"in the seed of block {number}, {fault}")
    return piece
