"""Score trials in chunks as they arrive, and stop at the first one that meets the target."""

from dataclasses import replace
from fractions import Fraction
from math import ceil, floor
from operator import add

import numpy as np
from numpy.typing import ArrayLike

from exact.errors import InputError
from exact.models.model import Model
from exact.models.tables import flat, in_rows
from exact.models.trials import Cells, tally, to_cell_numbers
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import Numeric
from exact.proofs.entropy import Certification, Segment, conclude, log_product, require_compatible, to_goal, to_trials
from exact.proofs.pef import Pef
from exact.proofs.validity import verify

# A logarithm of an entry is under 2^13, so 2^16 of them in units of 2^-32 sum within 64 bits.
_WINDOW, _UNIT = 1 << 16, 1 << 32


class Accumulator:
    """The running state of one experiment. Unlike pefcert's values it is mutable, so feed it from one thread.

    With `stop_early`, which needs `bits` and `max_trials`, it takes trials up to the first at which the target is
    met, or up to `max_trials`. The result does not depend on how the trials are cut into chunks.

    >>> run = Accumulator(Pef([[1] * 4] * 4, beta=1), Model.ns(), epsilon="0.01")
    >>> run.add([[0, 1, 1, 0], [1, 1, 0, 0]])
    2
    >>> run.result().counts[1]
    (0, 0, 1, 0)
    """

    def __init__(
        self,
        pef: Pef,
        model: Model,
        *,
        epsilon: Numeric,
        bits: Numeric | None = None,
        kappa: Numeric | None = None,
        max_trials: int | None = None,
        stop_early: bool = False,
    ) -> None:
        self._goal = to_goal(epsilon, kappa, bits)
        self._max_trials = None if max_trials is None else to_trials(max_trials, "max_trials")
        if stop_early and (bits is None or max_trials is None):
            raise InputError(
                "stopping early needs a target and a largest number of trials: give --bits and --max-trials"
            )
        self._stop_early, self._met, self._trials = stop_early, False, 0
        self._segments = [Segment(verify(pef, model), in_rows([0] * model.shape.cells, model.shape.outputs))]
        self._shape, self._threshold = model.shape, self._goal.threshold(pef.beta)
        self._prepare()

    @property
    def trials(self) -> int:
        """The number of trials taken so far."""
        return self._trials

    @property
    def stopped(self) -> bool:
        """Whether early stopping has ended the run, so that further trials are ignored."""
        return self._stop_early and (self._met or self._trials == self._max_trials)

    def switch(self, pef: Pef, model: Model | None = None) -> None:
        """Score the coming trials with another PEF of the same power, chosen from the past trials only."""
        verification = verify(pef, model or self._segments[-1].verification.model)
        require_compatible([*(segment.verification for segment in self._segments), verification])
        if not self.stopped:
            self._segments.append(Segment(verification, in_rows([0] * self._shape.cells, self._shape.outputs)))
            self._prepare()

    def add(self, trials: ArrayLike) -> int:
        """Take rows of settings and then outcomes, counted from 0, and return how many were used.

        A chunk with a bad row is refused whole.
        """
        return self._add_cells(to_cell_numbers(trials, self._shape, self._trials + 1))

    def result(self) -> Certification:
        """The verdict on the trials so far."""
        return replace(conclude(self._segments, self._goal, self._max_trials), stopped_early=self._stop_early)

    def _prepare(self) -> None:
        """Bound, from above, what each cell adds to log2 T and, from below, what the closed segments leave to do."""
        if self._stop_early:
            factors = flat(self._segments[-1].verification.pef.table)
            self._steps = np.array([ceil(LogSum.log2(f).enclosure().upper * _UNIT) if f else 0 for f in factors])
            self._rises = np.array([factor > 1 for factor in factors])
            if len(self._segments) == 1:
                self._left: Fraction | None = self._threshold.enclosure().lower
            elif self._left is not None:
                closed = log_product(self._segments[-2:-1])
                self._left = None if closed is None else self._left - closed.enclosure().upper

    def _extended(self, counts: list[int]) -> Segment:
        last = self._segments[-1]
        return replace(last, counts=in_rows(list(map(add, flat(last.counts), counts)), self._shape.outputs))

    def _first_success(self, cells: Cells) -> int | None:
        """Integer upper bounds rule out most prefixes, and the exact condition is decided at the rest."""
        current = log_product(self._segments[-1:])
        if self._left is None or current is None:
            return None
        needed = floor((self._left - current.enclosure().upper) * _UNIT)
        running = np.cumsum(self._steps[cells], dtype=np.int64)
        if needed > int(running.max()):
            return None
        # The product can first reach the threshold only at a factor above 1.
        for last in np.flatnonzero((running >= max(needed, -1 << 62)) & self._rises[cells]).tolist():
            product = log_product([*self._segments[:-1], self._extended(tally(cells[: last + 1], self._shape))])
            if product is None:
                return None
            if (product - self._threshold).sign() in (0, 1):
                return int(last) + 1
        return None

    def _add_counts(self, counts: list[int]) -> None:
        if self._max_trials is not None and self._trials + sum(counts) > self._max_trials:
            raise InputError(f"the data hold more trials than the {self._max_trials} of --max-trials")
        self._segments[-1] = self._extended(counts)
        self._trials += sum(counts)

    def _add_cells(self, cells: Cells) -> int:
        if not self._stop_early or self._max_trials is None:
            self._add_counts(tally(cells, self._shape))
            return len(cells)
        used = 0
        while used < len(cells) and not self.stopped:
            window = cells[used : used + min(_WINDOW, self._max_trials - self._trials)]
            success = self._first_success(window)
            self._met = success is not None
            self._add_counts(tally(window[:success], self._shape))
            used += success or len(window)
        return used
