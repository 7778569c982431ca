"""The running score of an experiment, and the first trial that meets its target."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor
from operator import add

import numpy as np

from exact.errors import InputError, argument
from exact.models.tables import flat, in_rows
from exact.models.trials import Cells, tally
from exact.numbers.logarithms import LogSum
from exact.proofs.entropy import Certification, conclude, require_compatible, to_trials
from exact.proofs.goals import Goal
from exact.proofs.guard import Guard
from exact.proofs.segments import Segment, log_product, total_counts
from exact.proofs.validity import Verification

# A logarithm of an entry is under 2^13, so 2^16 of them in units of 2^-32 sum within 64 bits.
_WINDOW, _UNIT = 1 << 16, 1 << 32
_FIRST_BLOCK = 1000


class Scorer:
    """What the accumulators and the scoring of files share. It takes verified tables, and cell numbers or counts."""

    def __init__(self, first: Verification, goal: Goal, max_trials: int | None, stop_early: bool) -> None:
        self._goal = goal
        self._max_trials = None if max_trials is None else to_trials(max_trials, "max_trials")
        if stop_early and (goal.bits is None or max_trials is None):
            raise InputError(
                "stopping early needs a target and a largest number of trials: "
                f"give {argument('bits')} and {argument('max_trials')}"
            )
        self._stop_early, self._met, self._threshold = stop_early, False, goal.threshold(first.pef.beta)
        self._block_end: int | None = None
        self.shape, self.trials = first.model.shape, 0
        self.segments: list[Segment] = []
        self.guard = Guard(first.model)
        self.switch(first)

    @property
    def stopped(self) -> bool:
        return self._stop_early and (self._met or self.trials == self._max_trials)

    def switch(self, verification: Verification) -> None:
        require_compatible([*(segment.verification for segment in self.segments), verification])
        if not self.stopped:
            self.segments.append(Segment(verification, in_rows([0] * self.shape.cells, self.shape.outputs)))
            self.guard.switch(verification.model)
            self._prepare()

    def adapt(self, block: int | None, redesign: Callable[[Sequence[Segment]], Verification]) -> None:
        """From now on, choose a table from the past after each `block` trials, or after 1,000 and each doubling."""
        self._block, self._block_end, self._redesign = block, block or _FIRST_BLOCK, redesign

    def add_cells(self, cells: Cells) -> int:
        """Take trials in order, and return how many were used."""
        if self._block_end is None:
            return self._add_block(cells)
        used = 0
        while used < len(cells) and not self.stopped:
            if self.trials == self._block_end:
                self.switch(self._redesign(self.segments))
                self._block_end += self._block or self._block_end
            used += self._add_block(cells[used : used + self._block_end - self.trials])
        return used

    def result(self) -> Certification:
        findings = self.guard.in_trials(total_counts(segment.counts for segment in self.segments))
        result = conclude(self.segments, self._goal, self._max_trials, findings)
        return replace(result, stopped_early=self._stop_early)

    def _prepare(self) -> None:
        """Bound, from above, what each cell adds to log2 T and, from below, what the closed segments leave to do."""
        if self._stop_early:
            factors = flat(self.segments[-1].verification.pef.table)
            self._steps = np.array([ceil(LogSum.log2(f).enclosure().upper * _UNIT) if f else 0 for f in factors])
            self._rises = np.array([factor > 1 for factor in factors])
            if len(self.segments) == 1:
                self._left: Fraction | None = self._threshold.enclosure().lower
            elif self._left is not None:
                closed = log_product(self.segments[-2:-1])
                self._left = None if closed is None else self._left - closed.enclosure().upper

    def _extended(self, counts: list[int]) -> Segment:
        last = self.segments[-1]
        return replace(last, counts=in_rows(list(map(add, flat(last.counts), counts)), self.shape.outputs))

    def _first_success(self, cells: Cells) -> int | None:
        """Integer upper bounds rule out most prefixes, and the exact condition is decided at the rest."""
        current = log_product(self.segments[-1:])
        if self._left is None or current is None:
            return None
        needed = floor((self._left - current.enclosure().upper) * _UNIT)
        running = np.cumsum(self._steps[cells], dtype=np.int64)
        if needed > int(running.max()):
            return None
        # The product can first reach the threshold only at a factor above 1.
        for last in np.flatnonzero((running >= max(needed, -1 << 62)) & self._rises[cells]).tolist():
            product = log_product([*self.segments[:-1], self._extended(tally(cells[: last + 1], self.shape))])
            if product is None:
                return None
            if (product - self._threshold).sign() in (0, 1):
                return int(last) + 1
        return None

    def add_counts(self, counts: list[int]) -> None:
        if self._max_trials is not None and self.trials + sum(counts) > self._max_trials:
            raise InputError(f"the data hold more trials than the {self._max_trials} of {argument('max_trials')}")
        self.segments[-1] = self._extended(counts)
        self.trials += sum(counts)

    def _add_block(self, cells: Cells) -> int:
        if not self._stop_early or self._max_trials is None:
            self.add_counts(tally(cells, self.shape))
            self.guard.add(cells)
            return len(cells)
        used = 0
        while used < len(cells) and not self.stopped:
            window = cells[used : used + min(_WINDOW, self._max_trials - self.trials)]
            success = self._first_success(window)
            self._met = success is not None
            self.add_counts(tally(window[:success], self.shape))
            used += success or len(window)
        self.guard.add(cells[:used])
        return used
