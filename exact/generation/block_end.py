"""Where a block ends. Floats rule out most trials, and the rule is decided exactly at the rest."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from exact import limits
from exact.errors import LimitError, argument
from exact.generation.blocks import Contents, Ending, Terms
from exact.models.shape import bits_of_a_trial
from exact.models.tables import flat
from exact.models.trials import Cells, tally
from exact.numbers.logarithms import LogSum
from exact.proofs.pef import Pef
from exact.proofs.prices import Rule, least_field, score_of

_WINDOW = 1 << 16
_LOG_OF_ZERO = -1e40


def _as_float(value: LogSum) -> float:
    return float(value.enclosure(30).lower)


@lru_cache(maxsize=4)
def _steps(pef: Pef) -> NDArray[np.float64]:
    """What a trial in each cell adds to the score."""
    return np.array([_as_float(LogSum.of([(1 / pef.beta, f)])) if f else _LOG_OF_ZERO for f in flat(pef.table)])


@lru_cache(maxsize=4)
def _levels(rule: Rule, bits: int) -> tuple[LogSum, float, float]:
    """The score at which a block has no hope, exactly and roughly, and roughly what a bit of the seed costs."""
    hopeless = (rule.error_price() + bits) * -1
    return hopeless, _as_float(hopeless), _as_float(rule.weakness())


class Filling:
    """One block. It ends at the first trial at which it may give its bits, has no hope, or reaches its largest length.

    That trial is fixed by the trials up to it, so the chunks in which they come play no part.
    """

    def __init__(self, pef: Pef, rule: Rule, terms: Terms) -> None:
        self._pef, self._rule, self._terms = pef, rule, terms
        self._steps, self._width = _steps(pef), bits_of_a_trial(rule.shape)
        self._longest = min(limits.HASH_INPUT_BITS // self._width, terms.max_trials or limits.TRIALS)
        self._hopeless, self._floor, self._weakness = _levels(rule, terms.bits or 0)
        self.contents = Contents(rule.shape)
        self.ending: Ending | None = None
        self.reason = "the trials ended before the block was full"

    def score(self) -> LogSum | None:
        return score_of(self._pef, self.contents.cells)

    def _rough_score(self) -> float:
        return float(self._steps @ np.array(self.contents.cells, float))

    def _least_costs(self, lengths: NDArray[np.int64], bits: int) -> NDArray[np.float64] | float:
        """At most the cost at those coming lengths, since the leak and the field only grow."""
        leak = self._rule.leak(self.contents.totals)
        if not self._weakness:
            return leak - self._floor
        inputs, field = lengths * self._width, least_field(self._rule, bits, leak)
        widths = inputs if field is None else np.where(inputs > 2 * field, field, inputs)
        return leak - self._floor + self._weakness * (widths + bits - 1)

    def fullness(self) -> float:
        """Roughly the share of its cost that the block has scored."""
        cost = self._least_costs(np.array([self.contents.trials]), self._terms.bits or 0)
        return min(max(self._rough_score() / float(np.max(cost)), 0), 1)

    def _first_candidate(self, cells: Cells, counts: list[int], bits: int) -> int | None:
        """How many of these trials lead up to the first at which the block might end."""
        start, parts, done = self._rough_score(), self._steps * counts, self.contents.trials
        # Far more than the rounding of the sums below.
        margin = 1e-9 * (np.abs(self._steps[self._steps > _LOG_OF_ZERO]).max() * (done + len(cells)) - self._floor)
        least = self._least_costs(np.array([0]), bits)
        if start + parts[parts > 0].sum() + margin < least and start + parts[parts < 0].sum() - margin > self._floor:
            return None
        scores = start + np.cumsum(self._steps.take(cells))
        costs = self._least_costs(np.arange(done + 1, done + len(cells) + 1), bits)
        might_end = (scores >= costs - margin) | (scores <= self._floor + margin)
        return int(might_end.argmax()) + 1 if might_end.any() else None

    def _decide(self, bits: int) -> None:
        score = self.score()
        if self._rule.allows(score, self.contents.totals, bits):
            self.ending = "full"
        elif score is None:
            self.ending, self.reason = "given-up", "a trial fell in a cell where the table is 0"
        elif (score - self._hopeless).sign() in (-1, 0):
            self.ending, self.reason = "given-up", "its score fell so far that the block had no hope"

    def add(self, cells: Cells) -> int:
        """Take trials up to the block's end, and return how many."""
        used, bits = 0, self._terms.bits
        while used < len(cells) and self.ending is None:
            room = self._longest - self.contents.trials
            if not room:
                raise LimitError(
                    "one block is past the limit of 2^32 bits of outcomes; "
                    f"give {argument('bits')} and {argument('repeat')}"
                )
            window = cells[used : used + min(max(self.contents.trials, _WINDOW // 4), _WINDOW, room)]
            counts = tally(window, self._rule.shape)
            candidate = bits and self._first_candidate(window, counts, bits)
            if bits and candidate:
                self.contents.add(window := window[:candidate])
                self._decide(bits)
            else:
                self.contents.add(window, counts)
            used += len(window)
            if self.ending is None and self.contents.trials == (self._longest if bits else self._terms.max_trials):
                self.ending = "given-up" if bits else "unfinished"
                self.reason = f"the block was not full after {self.contents.trials} trials, the most that it may have"
        return used

    def shortfall(self, bits: int) -> Fraction | None:
        """How much the score lacks for so many bits, rounded up."""
        score = self.score()
        return None if score is None else (self._rule.price(self.contents.totals, bits).cost - score).enclosure(3).upper
