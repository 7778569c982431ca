"""The one replay of a run: hold trials against the segments or blocks that a certificate records."""

from collections.abc import Iterator, Sequence
from operator import add
from typing import NamedTuple

import numpy as np

from exact.generation.block_end import Filling
from exact.generation.blocks import Entry, Receipt
from exact.generation.gaps import Gaps
from exact.generation.seed_use import Mismatch
from exact.models.tables import Table, flat
from exact.models.trials import Cells, tally
from exact.plausibility.parts import Counted
from exact.proofs.guard import Guard


class Piece(NamedTuple):
    """Trials of the recorded part at `position`."""

    position: int
    cells: Cells
    is_last: bool


class Replay:
    """Deals trials out to the recorded parts, in order, and shows them to the guard. `done` parts have theirs."""

    def __init__(self, parts: Sequence[Counted], guard: Guard) -> None:
        self._parts, self._guard = parts, guard
        self._found: list[int] = []
        self.done, self.agrees = 0, True
        self.rest: Cells = np.zeros(0, np.uint16)
        """What the last chunk held beyond the last part."""

    @property
    def is_complete(self) -> bool:
        return self.done == len(self._parts)

    def _room(self) -> int:
        return sum(flat(self._parts[self.done][1])) - sum(self._found)

    def _count(self, counts: Sequence[int]) -> bool:
        """Add to the current part, and say whether that ends it."""
        self._found = list(map(add, self._found, counts)) if self._found else list(counts)
        if self._room() > 0:
            return False
        self.agrees &= tuple(self._found) == flat(self._parts[self.done][1])
        self._found, self.done = [], self.done + 1
        return True

    def add(self, cells: Cells) -> Iterator[Piece]:
        while not self.is_complete and (len(cells) or not self._room()):
            position, model = self.done, self._parts[self.done][0]
            own, cells = cells[: self._room()], cells[self._room() :]
            self._guard.switch(model)
            self._guard.add(own)
            yield Piece(position, own, self._count(tally(own, model.shape)))
        self.rest = cells

    def add_counts(self, counts: Table[int]) -> int:
        """Counts have no order, so they go to one part whole. Gives how many lie beyond the last."""
        list(self.add(self.rest[:0]))
        if self.is_complete:
            return sum(flat(counts))
        self._count(flat(counts))
        list(self.add(self.rest[:0]))
        return 0


class BlockReplay:
    """Finds a receipt's blocks again, and requires each to end where the rule ends it."""

    def __init__(self, receipt: Receipt, guard: Guard) -> None:
        self._receipt, self._guard = receipt, guard
        self.parts = Replay([(receipt.model, entry.counts) for entry in receipt.entries], guard)
        self._filling: Filling | None = None
        self._overrun, self.gaps, self.rest = 0, Gaps(receipt), self.parts.rest
        """What the last chunk held beyond the last block."""

    def add(self, cells: Cells, *, opens_file: bool = False, is_last: bool = False) -> Iterator[tuple[Entry, Filling]]:
        """Give each block that ends in these trials. The guard has its trials, and has not yet been told of its end."""
        self.rest = cells[:0]
        for piece in self.gaps.add(cells, opens_file=opens_file, is_last=is_last):
            yield from self._blocks_in(piece)
            self.rest = self.parts.rest

    def _blocks_in(self, cells: Cells) -> Iterator[tuple[Entry, Filling]]:
        for position, own, is_last in self.parts.add(cells):
            entry = self._receipt.entries[position]
            self._filling = filling = self._filling or Filling(
                entry.pef, self._receipt.rule(entry), self._receipt.terms
            )
            if len(beyond := own[filling.add(own) :]):
                filling.contents.add(beyond)
                self._overrun += len(beyond)
            if is_last:
                self._filling = None
                self._require_same(entry, filling, position + 1)
                yield entry, filling

    def _require_same(self, entry: Entry, filling: Filling, number: int) -> None:
        if not self.parts.agrees or entry.sha256 not in (None, filling.contents.sha256()):
            raise Mismatch(f"the trials are not those of block {number}")
        if self._overrun:
            raise Mismatch(
                f"the rule ends block {number} after {entry.trials - self._overrun} trials, and the receipt goes on to "
                f"{entry.trials}; an end that is chosen afterwards can feign a score and steer the bits"
            )
        if self._receipt.terms.bits and entry.ending not in (filling.ending, "doubted"):
            raise Mismatch(f"the rule does not end block {number} as the receipt says")

    def require_complete(self) -> None:
        if not self.parts.is_complete:
            number = self.parts.done + 1
            is_sought = self.parts.done in self._receipt.restarts
            raise Mismatch(
                f"the trials {f'do not hold block {number}' if is_sought else f'end before block {number} does'}"
            )
