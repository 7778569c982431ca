"""Bound a PEF's rate from below and every PEF's rate from above (proofs_notes/optimality.md)."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import ceil, floor

from flint import arb

from exact import limits
from exact.errors import InputError, LimitError
from exact.models.model import Model, behaviours_of
from exact.models.tables import Layout, TableLike, flat
from exact.numbers.balls import ball, enclose
from exact.numbers.enclosure import Enclosure
from exact.numbers.logarithms import LogSum
from exact.numbers.parsing import Numeric
from exact.numbers.rounding import round_down
from exact.proofs.goals import Goal
from exact.proofs.pef import Pef
from exact.proofs.validity import Verification, bounds_of, verify
from exact.quantum.strategies import Strategy, constraint_row

GAIN_PLACES = 40


def rationalise(
    candidate: TableLike, beta: Numeric, model: Model, *, digits: int = 17, layout: Layout | None = None
) -> Verification:
    """Turn any solver's candidate into a proved PEF whose entries have at most `digits` significant digits.

    The table is scaled, up or down, until its largest constraint is 1, and each entry is then rounded down.

    >>> rationalise([[1.001] * 4] * 4, "0.01", Model.ns(), digits=6).pef.table[0][0]
    Fraction(999999, 1000000)
    """
    if not (isinstance(digits, int) and 1 <= digits <= 1000):
        raise InputError("digits must be a whole number from 1 to 1000")
    pef = Pef(candidate, beta, layout=layout)
    scale = verify(pef, model).safe_scale
    return verify(Pef([[round_down(entry * scale, digits) for entry in row] for row in pef.table], pef.beta), model)


def log_rate(pef: Pef, distribution: Sequence[Fraction]) -> LogSum | None:
    """The expectation of log2 F, or None if F is 0 at a possible result."""
    return LogSum.of_product(zip(distribution, flat(pef.table), strict=True))


def gain_of(pef: Pef, distribution: Sequence[Fraction]) -> Enclosure | None:
    rate = log_rate(pef, distribution)
    return None if rate is None else (rate * (1 / pef.beta)).enclosure(GAIN_PLACES)


def _gain_bounds(
    result: Verification, distribution: Sequence[Fraction], weights: Sequence[Fraction], mixture: Sequence[Fraction]
) -> Enclosure:
    """From below, the gain of a proved table. From above, that of any, by a lower bound on a mixture of constraints."""
    own = gain_of(result.pef, distribution)
    if not result or own is None or min(weights) < 0 or sum(weights) != 1:
        raise InputError("optimality needs a proved PEF with a finite gain, and dual weights that sum to 1")
    if any(p and not q for p, q in zip(distribution, mixture, strict=True)):
        raise LimitError("the dual witness vanishes at a possible result within the precision; use a smaller beta")
    divergence = LogSum.of((p / result.pef.beta, p / q) for p, q in zip(distribution, mixture, strict=True) if p)
    return Enclosure(own.lower, divergence.enclosure(GAIN_PLACES).upper)


def gain_bounds(result: Verification, distribution: Sequence[Fraction], dual: Mapping[int, Fraction]) -> Enclosure:
    """Enclose the best gain for a polytope, whose `dual` puts weights on numbered constraints."""
    model, bounds = result.model, bounds_of(result)
    vertices = behaviours_of(model).vertices
    floors = {i: bounds.power(i).lower for k in dual for i in vertices.row(k // len(model.settings))}
    mixture = [Fraction(0)] * model.shape.cells
    for constraint, weight in dual.items():
        vertex, settings = divmod(constraint, len(model.settings))
        weights = [weight * chance for chance in model.settings[settings]]
        for cell, i in enumerate(vertices.row(vertex)):
            if floors[i]:
                mixture[cell] += weights[cell // model.shape.outputs] * floors[i]
    return _gain_bounds(result, distribution, list(dual.values()), mixture)


def strategy_gain_bounds(
    result: Verification, distribution: Sequence[Fraction], dual: Sequence[tuple[Strategy, Fraction]]
) -> Enclosure:
    """Enclose the best gain for the quantum model, whose `dual` puts weights on strategies."""
    mixture = [Fraction(0)] * result.model.shape.cells
    for strategy, weight in dual:
        for cell, bounds in enumerate(constraint_row(strategy, result.model.settings, result.pef.beta)):
            # Rounding down keeps the sums short, and leaves a checker room for its own rounding.
            mixture[cell] += weight * Fraction(max(floor(bounds.lower * 2**160) - 1, 0), 2**160)
    return _gain_bounds(result, distribution, [weight for _, weight in dual], mixture)


def trials_needed(gain: Fraction, beta: Fraction, goal: Goal) -> int:
    """Trials at which the expected log2 T meets the threshold, given a lower bound on the gain. Errs high."""
    return max(ceil(goal.threshold(beta).enclosure().upper / (beta * gain)), 1)


def expected_score(gain: Fraction, beta: Fraction, goal: Goal, trials: int) -> Fraction:
    """The expected score of that many trials, given a lower bound on the gain. Errs low."""
    return trials * gain + goal.errors(beta).enclosure().lower / beta


def trials_for_success(
    pef: Pef, distribution: Sequence[Fraction], threshold: LogSum, chance: Fraction, tilt: Fraction
) -> int:
    """Independent trials whose log2 T reaches the threshold with that chance, by Chernoff's bound at any `tilt` > 0."""
    terms = [(p, factor) for p, factor in zip(distribution, flat(pef.table), strict=True) if p]
    decay = enclose(
        lambda: -sum((ball(p) * ball(f) ** ball(-tilt) for p, f in terms), arb(0)).log() / arb.const_log2(), 60
    )
    if decay.lower <= 0:
        raise LimitError(f"the gain is too small to bound the chance of success within {limits.TRIALS:.0e} trials")
    return ceil((threshold * tilt - LogSum.log2(1 - chance)).enclosure().upper / decay.lower)
