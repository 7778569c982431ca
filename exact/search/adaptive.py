"""Redesign the PEF for each block of trials, from the earlier trials only."""

from collections.abc import Sequence
from fractions import Fraction

from exact.models.model import Model, is_quantum
from exact.models.tables import Table, flat, in_rows
from exact.numbers.parsing import Numeric
from exact.proofs.accumulator import Accumulator, scorer_of
from exact.proofs.entropy import impossible_cell, to_trials
from exact.proofs.goals import SideInformation
from exact.proofs.optimality import gain_of
from exact.proofs.pef import Pef
from exact.proofs.scoring import Scorer
from exact.proofs.segments import Segment, total_counts
from exact.proofs.validity import Verification
from exact.search.design import to_design_beta
from exact.search.likelihood import design_fit
from exact.search.problems import problem_for

_TELLING_BITS = 20
_LEAST_IMPROVEMENT = Fraction(102, 100)


def _fit_to(counts: Table[int], model: Model) -> tuple[Fraction, ...]:
    """One extra trial in each possible cell keeps a rare result from getting a ruinous factor."""
    cells = enumerate(flat(counts))
    padded = [Fraction(0 if impossible_cell(model, [0] * cell + [1]) else count + 1) for cell, count in cells]
    return flat(design_fit(in_rows(padded, model.shape.outputs), model))


def _tolerance(model: Model) -> Fraction:
    """A QEF that gives up more has a much shorter proof."""
    return Fraction(1, 200) if is_quantum(model) else Fraction(1, 10**6)


def _redesigned(segments: Sequence[Segment]) -> Verification:
    model, beta = segments[-1].verification.model, segments[-1].verification.pef.beta
    distribution = _fit_to(total_counts(segment.counts for segment in segments), model)
    return problem_for(model, distribution).solve(beta, _tolerance(model)).verification


def improved(table: Verification, counts: Table[int]) -> Verification:
    """The best table of that power for the counts, if it gains more than noise could feign, or else the same table."""
    model, beta = table.model, table.pef.beta
    distribution = _fit_to(counts, model)
    problem, old = problem_for(model, distribution), gain_of(table.pef, distribution)
    best = Fraction(problem.gain(beta))
    telling = (_TELLING_BITS + model.shape.cells) / (beta * sum(flat(counts)))
    if best <= telling or (old and best <= max(old.upper * _LEAST_IMPROVEMENT, old.upper + telling)):
        return table
    found = problem.solve(beta, _tolerance(model))
    return found.verification if found.verification and found.gain.lower > 0 else table


def make_adaptive(scorer: Scorer, block: int | None) -> None:
    first = scorer.segments[0].verification
    to_design_beta(first.pef.beta, first.model)
    scorer.adapt(None if block is None else to_trials(block, "block"), _redesigned)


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
        side_information: SideInformation | None = None,
    ) -> None:
        super().__init__(
            pef,
            model,
            epsilon=epsilon,
            bits=bits,
            kappa=kappa,
            max_trials=max_trials,
            stop_early=stop_early,
            side_information=side_information,
        )
        make_adaptive(scorer_of(self), block)
