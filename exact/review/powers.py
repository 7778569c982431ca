"""Bound the score of every valid table on a run's counts, at one power or at all."""

from bisect import insort
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, sqrt

from exact import limits
from exact.models.model import Model, behaviours_of, is_quantum
from exact.models.tables import Table, flat
from exact.numbers.rounding import round_down
from exact.progress import report
from exact.proofs.validity import Verification, decision_of
from exact.review.bounds import Need, Step, product_of, step_of, stretches
from exact.review.printed import Printed
from exact.review.search import Search

_FIRST_POWER = Fraction(1, 100)
_POWER_RATIO = 8


@dataclass(frozen=True)
class Bound:
    """No valid table scores above `score`, at any power that the `steps` cover. It is None if they leave a gap.

    `reached` is about what the best table for these very counts scores. It is None if no table has a score.
    """

    steps: tuple[Step, ...]
    score: Fraction | None
    reached: Fraction | None
    misses_from: Fraction | None = None
    """If the small powers have no bound: a power from which on no table reaches the claim."""

    @property
    def is_empty(self) -> bool:
        return self.reached is None and bool(self.steps) and self.score is None


def _rounded_up(value: Fraction) -> Fraction:
    return Fraction(ceil(value * 10**4) + 1, 10**4)


def empty_step(refuted: Verification) -> Step:
    """A witness against the lowest corner, as a step."""
    model, witness = refuted.model, refuted.witness
    assert witness is not None
    if is_quantum(model):
        return Step(refuted.pef.beta, ((decision_of(refuted).evidence.strategy, Fraction(1)),), None)
    vertex = list(behaviours_of(model).vertices).index(flat(witness.behaviour))
    constraint = vertex * len(model.settings) + model.settings.index(witness.settings)
    return Step(refuted.pef.beta, ((constraint, Fraction(1)),), None)


class Bounder:
    """The bounds for one run, in a box or among all tables."""

    def __init__(self, counts: Table[int], box: Printed | None, model: Model, need: Need) -> None:
        self._counts, self._box, self._model, self._need = flat(counts), box, model, need
        self._trials = sum(self._counts)
        self._search = Search(model, [Fraction(count, self._trials) for count in self._counts], box)

    def _step(self, beta: Fraction, bits: float) -> Step | None:
        """It may be too high by about so many bits of score."""
        if self._box and (refuted := self._box.refutation(beta, self._model)) is not None:
            return empty_step(refuted)
        found = self._search.propose(beta, bits * float(beta) / self._trials)
        dual = tuple((row, round_down(weight * self._trials, 18)) for row, weight in found.dual)
        steps = [step_of(self._counts, self._box, self._model, beta, own) for own in (dual, ())]
        return min(filter(None, steps), key=lambda step: (step.bound is not None, step.bound), default=None)

    def at(self, beta: Fraction) -> Bound:
        if (step := self._step(beta, 1e-3 if is_quantum(self._model) else 1e-7)) is None:
            return Bound((), None, None)
        score = None if step.bound is None else _rounded_up(self._need.score(step.bound, beta))
        return Bound((step,), score, score)

    def _next_power(self, steps: list[Step], place: int) -> Fraction | None:
        """Where to look in the stretch before that step, or after the last."""
        least = limits.MIN_QUANTUM_DESIGN_BETA if is_quantum(self._model) else limits.MIN_DESIGN_BETA
        if place == 0:
            beta = max(steps[0].beta / _POWER_RATIO, least)
        elif place == len(steps):
            beta = min(steps[-1].beta * _POWER_RATIO, Fraction(1 if is_quantum(self._model) else limits.MAX_BETA))
        else:
            beta = Fraction(sqrt(steps[place - 1].beta * steps[place].beta))
        beta = round_down(beta, 7)
        return None if any(step.beta == beta for step in steps) else beta

    def at_every_power(self, claim: Fraction) -> Bound:
        """Halve the stretch of powers with the largest bound, until that is near a score and settles the claim."""
        most, slack = (limits.QUANTUM_REVIEW_POWERS, 10) if is_quantum(self._model) else (limits.REVIEW_POWERS, 30)
        product = self._box and product_of(self._counts, self._box.highest)
        top = product.enclosure().upper if product else None
        largest = Fraction(1) if is_quantum(self._model) else None
        steps, scores, beta = list[Step](), dict[Step, Fraction](), _FIRST_POWER
        result = Bound((), None, None)
        while len(steps) < most and (step := self._step(beta, max(float(claim) / 1e4, 1e-3))):
            insort(steps, step, key=lambda own: own.beta)
            report("bounding the powers", len(steps))
            if step.bound is not None:
                scores[step] = self._need.score(step.bound, beta)
            bounds = stretches(steps, self._need, top, self._box is not None, largest)
            reached, finite = max(scores.values(), default=None), [own for own in bounds if own is not None]
            if len(finite) == len(bounds):
                score, best = _rounded_up(max([*finite, *scores.values()])), max(reached or Fraction(0), Fraction(0))
                result, place = Bound(tuple(steps), score, reached), finite.index(max(finite))
                if score <= best + best / slack + 1 and (score < claim or best >= claim):
                    break
            elif self._next_power(steps, 0):
                result, place = Bound(tuple(steps), None, reached), 0
            else:
                # Noise alone pays the price of the error, so all that is left to find is where that ends.
                place = max(i for i, own in enumerate(bounds) if own is None or own >= claim)
                result = Bound(tuple(steps), None, reached, steps[place].beta if place < len(steps) else None)
                if 0 < place < len(steps) and steps[place].beta < steps[place - 1].beta * Fraction(11, 10):
                    break
            if (following := self._next_power(steps, place)) is None:
                break
            beta = following
        return result
