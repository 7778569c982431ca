"""Redesign the PEF for each block of trials, from the earlier trials only."""

from fractions import Fraction

from exact.models.model import Model
from exact.models.tables import flat, in_rows
from exact.models.trials import Cells
from exact.numbers.parsing import Numeric
from exact.proofs.accumulator import Accumulator
from exact.proofs.entropy import impossible_cell, to_trials, total_counts
from exact.proofs.pef import Pef
from exact.search.design import to_design_beta
from exact.search.likelihood import fit
from exact.search.optimum import Problem

_FIRST_BLOCK = 1000


class AdaptiveAccumulator(Accumulator):
    """An Accumulator that scores the first block with `pef`, and each later one with the best PEF for all before it.

    Blocks hold `block` trials. By default the first holds 1,000, and each later one doubles the run.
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
        block: int | None = None,
    ) -> None:
        super().__init__(
            pef, model, epsilon=epsilon, bits=bits, kappa=kappa, max_trials=max_trials, stop_early=stop_early
        )
        self._beta = to_design_beta(pef.beta)
        self._block = None if block is None else to_trials(block, "block")
        self._block_end = self._block or _FIRST_BLOCK

    def _redesign(self) -> None:
        model = self._segments[-1].verification.model
        past = flat(total_counts(segment.counts for segment in self._segments))
        # One extra trial in each possible cell keeps a rare result from getting a ruinous factor.
        padded = [0 if impossible_cell(model, [0] * cell + [1]) else count + 1 for cell, count in enumerate(past)]
        distribution = flat(fit(in_rows(padded, model.shape.outputs), model))
        self.switch(Problem(model, distribution).solve(self._beta, Fraction(1, 10**6)).verification.pef)

    def _add_cells(self, cells: Cells) -> int:
        used = 0
        while used < len(cells) and not self.stopped:
            if self.trials == self._block_end:
                self._redesign()
                self._block_end += self._block or self._block_end
            used += super()._add_cells(cells[used : used + self._block_end - self.trials])
        return used
