"""Enclose the largest constraint of a table over all quantum trials."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from math import isfinite

import numpy as np

from exact.models.tables import Table
from exact.numbers.rounding import magnitude, round_down
from exact.quantum.ascent import random_strategies, summit
from exact.quantum.corners import Cover, row_maxima
from exact.quantum.floats import Batch, Weights
from exact.quantum.strategies import Strategy, best_deterministic, constraint
from exact.quantum.subdivision import Obstacle, cover

_STARTS = 96
_ATTEMPTS = 8
_FINEST_ROOM = Fraction(1, 10**18)
"""In units of β. No search in floating point finds witnesses for less."""


@dataclass(frozen=True)
class Candidate:
    """A table, the settings distributions and the power, and the budget of cells for each distribution."""

    table: Table[Fraction]
    settings: Table[Fraction]
    beta: Fraction
    budget: int

    def scaled(self, factor: Fraction) -> "Candidate":
        return replace(self, table=tuple(tuple(entry * factor for entry in row) for row in self.table))

    def plain_bound(self) -> Fraction:
        return max(row_maxima(self.table, mu) for mu in self.settings)


@dataclass(frozen=True)
class Evidence:
    """`strategy` has a constraint of at least `lower`. If there are `covers`, no strategy has one above 1."""

    strategy: Strategy
    lower: Fraction
    covers: tuple[Cover | None, ...] | None = None
    obstacle: str | None = None


@lru_cache(maxsize=8)
def covered(candidate: Candidate) -> tuple[Cover | None, ...] | Obstacle:
    """Cover the angles for a table, or say what stood in the way.

    It is cached, since a table that was just designed or repaired is about to be verified.
    """
    with np.errstate(all="ignore"):
        return cover(candidate.table, candidate.settings, candidate.beta, candidate.budget)


def _climbed(candidate: Candidate, starts: Batch, evidence: Evidence) -> Evidence:
    """The evidence with a better strategy, if one is reached from these."""
    near_one = candidate.scaled(1 / evidence.lower)
    with np.errstate(all="ignore"):
        top = summit(starts, Weights.of(near_one.table, candidate.settings, candidate.beta))
    # Of two strategies that are as good as each other, the one with shorter numbers is kept.
    for bits in (10, 24, 52):
        strategy = top.strategy(0, bits)
        lower = round_down(constraint(strategy, candidate.table, candidate.settings, candidate.beta).lower, 40)
        if lower > evidence.lower * (1 + _FINEST_ROOM * candidate.beta) or lower > 1 >= evidence.lower:
            evidence = replace(evidence, strategy=strategy, lower=lower)
    return evidence


def examine(candidate: Candidate) -> Evidence:
    """Look for a strategy with a constraint above 1, and failing that for a proof that there is none."""
    evidence = Evidence(*best_deterministic(candidate.table, candidate.settings))
    if candidate.plain_bound() <= 1:
        return replace(evidence, covers=(None,) * len(candidate.settings))
    parties = len(evidence.strategy.angles)
    starts = random_strategies(parties, len(candidate.settings), _STARTS, np.random.default_rng(0))
    evidence = _climbed(candidate, starts, evidence)
    if evidence.lower > 1 - _FINEST_ROOM * candidate.beta:
        return replace(evidence, obstacle="the largest constraint is too close to 1 for any cover of the angles")
    found = covered(candidate)
    if isinstance(found, Obstacle):
        return replace(_climbed(candidate, found.suspects, evidence), obstacle=found.reason)
    return replace(evidence, covers=found)


def narrowed(candidate: Candidate, evidence: Evidence, tolerance: Fraction) -> tuple[Evidence, Fraction]:
    """The evidence with the best strategy that turns up, and a factor that makes the table a proved QEF.

    1/factor exceeds the largest constraint by under `tolerance`, unless the budget is too small for that. For a
    largest constraint above 2 or below 1, the tolerance is taken in proportion.
    """
    plain = candidate.plain_bound()
    gap = tolerance / 2 / min(max(evidence.lower, Fraction(1)), Fraction(2))
    for _ in range(_ATTEMPTS):
        level = evidence.lower * (1 + gap)
        if level >= plain:
            break
        factor = round_down(1 / level, 4 - magnitude(min(gap, Fraction(1))))
        found = covered(candidate.scaled(factor))
        if not isinstance(found, Obstacle):
            # The losses and G scale with the table, so the covers of a larger multiple are the table's own too.
            return replace(evidence, covers=found) if factor >= 1 else evidence, factor
        evidence = _climbed(candidate, found.suspects, evidence)
        if evidence.lower * (1 + gap / 2) < level:
            gap = 4 * gap + (Fraction(found.excess) if isfinite(found.excess) else 1)
    return evidence, round_down(1 / plain, 32) if plain else Fraction(1)
