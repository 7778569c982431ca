"""Tests on the order of the outcomes, which their counts cannot show."""

from fractions import Fraction

import numpy as np

from exact.models.shape import Shape, joint, variables
from exact.models.tables import Table, flat
from exact.models.trials import Cells

_LEAST_CHANGES = 100
_FILL_BITS = 30


class OutcomeOrder:
    """Takes consecutive trials, and counts how often each party's outcome changes."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._outcomes = np.array(joint(shape.outcomes, shape.parties), np.uint16).T
        self._last: Cells = np.zeros(0, np.uint16)
        self._changes = [0] * shape.parties

    def add(self, cells: Cells) -> None:
        linked, shape = np.concatenate([self._last, cells]), self._shape
        self._last = linked[-1:].copy()
        for party in range(shape.parties):
            if shape.outcomes == 2:
                own = linked & np.uint16(1 << shape.parties - 1 - party)
            else:
                own = self._outcomes[party].take(linked % np.uint16(shape.outputs))
            self._changes[party] += int(np.count_nonzero(own[1:] != own[:-1]))

    def sign_of_sorting(self, counts: Table[int]) -> str | None:
        """Why the trials with these counts seem sorted, which keeps their score and destroys their randomness."""
        columns = np.array(counts).sum(axis=0)
        trials = int(columns.sum())
        for name, outcomes, changes in zip(variables(self._shape)[1], self._outcomes, self._changes, strict=True):
            totals = [int(columns[outcomes == outcome].sum()) for outcome in range(self._shape.outcomes)]
            expected = sum(Fraction(total * (trials - total), trials) for total in totals if total)
            if expected >= _LEAST_CHANGES and 10 * changes < expected:
                return (
                    f"the trials seem to be sorted: the outcome {name} changes {changes} times, where about "
                    f"{round(expected)} are expected; give them in the order in which they happened"
                )
        return None


class Ending:
    """Takes consecutive trials, and counts how many equal ones stand at their end."""

    def __init__(self) -> None:
        self._cell, self._length = 0, 0

    def add(self, cells: Cells) -> None:
        if not len(cells):
            return
        last = int(cells[-1])
        near = cells[-64:] if (cells[-64:] != last).any() else cells
        others = np.flatnonzero(near != last)
        before = self._length * (self._cell == last)
        self._cell, self._length = last, len(near) - 1 - int(others[-1]) if len(others) else before + len(cells)

    def sign_of_filling(self, counts: Table[int]) -> str | None:
        """Why the last trials seem to be rows that were never written (proofs_notes/plausibility.md, lemma 8)."""
        share, length = Fraction(flat(counts)[self._cell], sum(flat(counts))), self._length
        # For a long stretch, share^n ≤ 2^(−1.44·n·(1 − share)) spares the power.
        if share ** min(length, 64) > Fraction(1, 2**_FILL_BITS) and length * (1 - share) * 144 < 100 * _FILL_BITS:
            return None
        return (
            f"the last {length} trials are all alike, which chance would not give; if they are the fill value of rows "
            "that were never written, cut the file where the run ended"
        )
