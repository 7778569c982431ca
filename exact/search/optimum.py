"""The best PEF at one power: searched in floating point, then rationalised and handed to the provers."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import log
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from exact.models.model import Model, behaviours_of
from exact.models.tables import in_rows
from exact.numbers.balls import ball, precision
from exact.numbers.enclosure import Enclosure
from exact.numbers.rounding import magnitude, round_down
from exact.proofs.optimality import gain_bounds, rationalise
from exact.proofs.pef import Pef
from exact.proofs.validity import Verification, verify
from exact.search.mixture import Mixture, Rows, best_mixture, short_weights

NO_GAIN = 1e-22
"""Below this many bits a trial, the table of ones is as good as any."""
Dual: TypeAlias = tuple[tuple[Any, Fraction], ...]
"""Weights on constraints, which for a polytope are numbers and for the quantum model strategies."""


@dataclass(frozen=True)
class Optimum:
    verification: Verification
    gain: Enclosure
    dual: Dual


class Problem:
    """The PEF optimisation for one model and one distribution, at any power."""

    powers, power_accuracy, no_gain = (1e-7, 10.0), 2e-5, NO_GAIN
    """Where the best power is looked for, and how closely in its logarithm."""

    def __init__(self, model: Model, distribution: Sequence[Fraction]) -> None:
        self.model, self.distribution = model, distribution
        self.rows = Rows(behaviours_of(model).vertices, model.settings)

    def _rate(self, mixture: Mixture) -> float:
        """Σ ν·ln(ν/q) in nats. The terms cancel almost wholly, so they are summed in high precision."""
        with precision(192):
            terms = zip(self.distribution, mixture.ratios, strict=True)
            return float(sum((ball(p) * ball(ratio).log() for p, ratio in terms if p), arb(0)))

    def gain(self, beta: Fraction) -> float:
        """An estimate of g(β), with no proof."""
        return self._rate(best_mixture(self.rows, 1 + beta, self.distribution)) / log(2) / float(beta)

    def _made_positive(self, table: list[Fraction], beta: Fraction, share: Fraction) -> list[Fraction]:
        """Mix in a share of the valid table of ones, then raise the cells that ν rules out into the slack."""
        table = [(1 - share) * entry + share for entry in table]
        unseen = [cell for cell, p in enumerate(self.distribution) if not p]
        rows = self.rows.floats(1 + beta)
        slack = np.maximum(1 - 1e-12 - rows @ np.array(table, float), 0)
        load = rows[:, unseen].sum(axis=1)
        for cell in unseen:
            touched = rows[:, cell] > 0
            room = np.min(slack[touched] / np.maximum(load[touched], 1e-200), initial=1.0)
            table[cell] = min(table[cell] + Fraction(room), Fraction(1))
        return table

    def solve(self, beta: Fraction, tolerance: Fraction = Fraction(1, 10**13)) -> Optimum:
        """A positive, proved PEF that gives up about `tolerance` of the best gain, and the proof that it does."""
        model, mixture = self.model, best_mixture(self.rows, 1 + beta, self.distribution)
        rate = self._rate(mixture)
        if rate < NO_GAIN * float(beta):
            result = verify(Pef(in_rows([1] * model.shape.cells, model.shape.outputs), beta), model)
        else:
            digits = min(2 - magnitude(min(Fraction(rate), Fraction(1)) * tolerance), 40)
            table = mixture.ratios
            if not all(table):
                table = self._made_positive(table, beta, Fraction(1, 10 ** (digits - 2)))
            # Stepping just inside first lets one verification do: the search is right to more digits than these.
            inside = 1 - Fraction(1, 10 ** (digits + 1))
            short = in_rows([round_down(entry * inside, digits) for entry in table], model.shape.outputs)
            result = verify(Pef(short, beta), model) or rationalise(short, beta, model, digits=digits)
        dual = short_weights(mixture.weights, 24)
        return Optimum(result, gain_bounds(result, self.distribution, dual), tuple(dual.items()))
