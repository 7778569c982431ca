"""Tests on the order of the outcomes, which their counts cannot show."""

from fractions import Fraction

import numpy as np

from exact.models.shape import Shape, joint, variables
from exact.models.tables import Table
from exact.models.trials import Cells

_LEAST_CHANGES = 100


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
