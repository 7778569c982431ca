"""Find the trials of a log's starts in one stream, past those of the blocks that its stops abandoned."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from exact.generation.block_end import Filling
from exact.generation.blocks import Entry, Receipt
from exact.models.tables import flat
from exact.models.trials import Cells

_LEAST_SCAN = 1 << 12


class Gaps:
    """Takes all the trials in order, and gives those of the recorded blocks, and all that follow the last."""

    def __init__(self, receipt: Receipt) -> None:
        self._receipt, entries = receipt, receipt.entries
        edges = [*receipt.restarts, len(entries)] if receipt.restarts else []
        self._sessions = [(entries[a], sum(e.trials for e in entries[a:b])) for a, b in pairwise(edges)]
        self._sessions.reverse()
        self._left = sum(entry.trials for entry in entries[: edges[0]]) if edges else 0
        self._held: list[Cells] = []
        self._openings: list[int] = []
        """Where files start among the trials that are held."""
        self._weights = np.random.default_rng(0).integers(0, 2**63, receipt.model.shape.cells, np.uint64)
        self.skipped = 0

    def _is_block(self, entry: Entry, cells: Cells) -> bool:
        filling = Filling(entry.pef, self._receipt.rule(entry), self._receipt.terms)
        is_whole = filling.add(cells) == len(cells) and filling.contents.counts == entry.counts
        return is_whole and entry.sha256 in (None, filling.contents.sha256())

    def _start_of(self, entry: Entry, cells: Cells, openings: Sequence[int]) -> int | None:
        """Without a hash, neighbouring stretches can have the same counts, so the start of a file is tried first."""
        sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(self._weights.take(cells))])
        wanted = (self._weights * np.array(flat(entry.counts), np.uint64)).sum()
        places = np.flatnonzero(sums[entry.trials :] - sums[: len(sums) - entry.trials] == wanted).tolist()
        places.sort(key=lambda place: place not in openings)
        return next((place for place in places if self._is_block(entry, cells[place : place + entry.trials])), None)

    def add(self, cells: Cells, *, opens_file: bool = False, is_last: bool = False) -> Iterator[Cells]:
        while self._sessions:
            taken, cells = cells[: self._left], cells[self._left :]
            self._left -= len(taken)
            if len(taken):
                yield taken
            elif opens_file:
                self._openings.append(sum(map(len, self._held)))
            self._held.append(cells)
            (entry, trials), size, opens_file = self._sessions[-1], sum(map(len, self._held)), False
            if self._left or size < (entry.trials if is_last else 2 * entry.trials + _LEAST_SCAN):
                return
            cells, self._held = np.concatenate(self._held), []
            place = self._start_of(entry, cells, self._openings)
            gone = size - entry.trials + 1 if place is None else place
            self.skipped, cells = self.skipped + gone, cells[gone:]
            passed = gone + (0 if place is None else trials)
            self._openings = [own - passed for own in self._openings if own >= passed]
            if place is not None:
                self._left = trials
                self._sessions.pop()
        yield cells
